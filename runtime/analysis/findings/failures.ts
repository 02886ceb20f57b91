// The findings for components that threw, and for wiring that hangs.
import { listBlockers } from '../lifecycle-steps.js';
import { getComponentName, getComponentPath } from '../names.js';
import { memoizeByTables, type RowView } from '../view.js';
import { diagnoseProblem } from './diagnosis.js';
import { createRuleFinding, type LinkedFinding } from './finding.js';

/** Returns a finding for each `problems` row, newest first. */
export function findFailures(view: RowView): LinkedFinding[] {
  return view
    .all('problems')
    .reverse()
    .map((problem) => {
      const { component, cycle, step, chain, message, mend: reportedFix } = problem;
      const components = [...new Set(component === null ? cycle : [component, ...cycle])];
      const diagnosis = diagnoseProblem(view, problem);
      if (diagnosis) {
        const { rule, supplier, fix } = diagnosis;
        if (typeof supplier === 'number') components.push(supplier);
        return { ...createRuleFinding(rule, components, diagnosis.message), fix, problem };
      }
      const name =
        component === null
          ? undefined
          : view.get('components', component)
            ? getComponentName(view, component)
            : chain.at(-1);
      const sentence = name ? `\`${name}\` failed in its ${step} step: ${message}` : message;
      const finding = createRuleFinding(cycle.length ? 'dependency-cycle' : 'failure', components, sentence);
      return { ...finding, fix: reportedFix ?? finding.fix, problem };
    });
}

/** Wiring that takes longer is reported as hanging. */
const HANG_THRESHOLD_MS = 3000;

/** Groups by context id the unfinished components that have no blockers, and so are the root cause. */
const getStalledByContext = memoizeByTables(['components'], (view) =>
  Map.groupBy(
    view.all('components').filter((component) => component.state === 'wiring' && !listBlockers(component, view).length),
    ({ context }) => context,
  ),
);

const formatHangMessage = (name: string, time: number) =>
  `\`${name}\` hangs: it has been starting for ${(time / 1000).toFixed(1)} s.`;

/** Finds contexts whose wiring hangs. A parent that only waits for such a child is not reported. */
export function findHangingContexts(view: RowView, now: number): LinkedFinding[] {
  const overdue = view
    .all('contexts')
    .filter(({ state, start }) => state === 'wiring' && now - start > HANG_THRESHOLD_MS);
  const parents = new Set(overdue.map(({ parent }) => parent));
  return overdue
    .filter(({ id }) => !parents.has(id))
    .map((context) => {
      const stalled = (getStalledByContext(view).get(context.id) ?? []).map(({ id }) => id);
      return {
        ...createRuleFinding(
          'wiring-hangs',
          stalled,
          formatHangMessage(context.label ?? context.name, now - context.start),
        ),
        context,
      };
    });
}

/** Lists the ids of the unfinished components that have no blockers, in all contexts. */
export const listStalledComponents = (view: RowView): number[] =>
  [...getStalledByContext(view).values()].flat().map(({ id }) => id);

/**
 * Returns `false` if an ancestor failed: pending work may then never finish, and the failure is the cause to report.
 */
function isRunning(view: RowView, id: number): boolean {
  const context = view.get('contexts', id);
  const seen = new Set<number>();
  for (let ancestor = context; ancestor && !seen.has(ancestor.id); ancestor = view.get('contexts', ancestor.parent)) {
    if (ancestor.state === 'failed') return false;
    seen.add(ancestor.id);
  }
  return context?.state === 'ready';
}

/** Finds lazily created components whose instantiation hangs in a `ready` context. */
export function findHangingComponents(view: RowView, now: number): LinkedFinding[] {
  return [...getStalledByContext(view)]
    .flatMap(([context, stalled]) => (isRunning(view, context) ? stalled : []))
    .flatMap((component) => {
      const time = now - (component.steps[0]?.start ?? now);
      return time > HANG_THRESHOLD_MS
        ? createRuleFinding('wiring-hangs', [component.id], formatHangMessage(getComponentPath(view, component), time))
        : [];
    });
}
