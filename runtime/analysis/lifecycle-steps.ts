import type { ComponentRow, RowView } from './view.js';

export interface Step {
  name: string;
  start: number;
  end: number;
  /** The end of the step's wait for other components, and the start of its own work. */
  waitedUntil: number;
  /** When its last dependency was available. Later than `waitedUntil` if others were created during the step. */
  suppliedAt: number;
  /** The id of the component that it waited for longest. */
  waitedFor: number | undefined;
  finished: boolean;
}

export function createStep(name: string, start: number, end: number, finished: boolean): Step {
  return { name, start, end, waitedUntil: start, suppliedAt: start, waitedFor: undefined, finished };
}

/** Lists the lifecycle steps of `component`, each divided into waiting and working. */
export function listSteps(component: ComponentRow, view: RowView, now: number): Step[] {
  return component.steps.map(({ name, start, end, resumed, own }) => {
    const stop = Math.max(start, end ?? now);
    const step = createStep(name, start, stop, end !== null);
    for (const wait of component.waits) {
      if (wait.start < start || wait.start > stop) continue;
      const until = view.get('components', wait.on)?.availableAt ?? stop;
      // With a coarse clock, a wait at the exact end of a step belongs to the next step.
      if (until <= stop && until > step.waitedUntil) Object.assign(step, { waitedUntil: until, waitedFor: wait.on });
    }
    // Other components may have run between the dependency's availability and this step's resumption.
    step.waitedUntil = Math.min(stop, Math.max(step.waitedUntil, resumed ?? 0));
    const arrived = step.waitedUntil;
    if (own !== undefined) step.waitedUntil = Math.max(start, Math.min(end === null ? arrived : stop, stop - own));
    step.suppliedAt = Math.max(arrived, step.waitedUntil);
    return step;
  });
}

/** Lists the components that `component` is currently waiting for. */
export function listBlockers(component: ComponentRow, view: RowView): ComponentRow[] {
  const awaited = new Set(component.waits.map((wait) => view.get('components', wait.on)));
  return [...awaited].filter((other): other is ComponentRow => other?.availableAt === null);
}
