// Values derived from the `methods` table: times, captured methods and timing overhead.
import type { Row } from '../../protocol/rows.js';
import { type ComponentRow, memoizeByTables, type RowView } from '../view.js';

/** Returns the times of `method`, with its self time divided into running and waiting. */
export function getMethodStatistics(method: Row<'methods'>) {
  const { calls, elapsed, selfElapsed, pending } = method;
  const running = Math.min(selfElapsed, method.running);
  return {
    elapsed,
    selfElapsed,
    running,
    waiting: selfElapsed - running,
    ended: Math.max(0, calls - pending),
    pending,
  };
}

export type MethodStatistics = ReturnType<typeof getMethodStatistics>;

interface CapturedMethod {
  method: Row<'methods'>;
  /** The dependency that received the method, such as a command bus. */
  owner: ComponentRow;
}

/** Lists timed methods without calls that another component may be calling through an earlier reference. */
export const listCapturedMethods = memoizeByTables(['methods', 'components'], (view) =>
  view.all('methods').flatMap((method): CapturedMethod | [] => {
    const receiver = method.handedTo?.toLowerCase();
    if (!receiver) return [];
    const owner = view
      .get('components', method.component)
      ?.refs.map(({ to }) => view.get('components', to))
      .find((dependency) => dependency?.name.toLowerCase() === receiver);
    return owner ? { method, owner } : [];
  }),
);

/** Timing overhead is reported only above this fraction of the app's busy time. */
const MIN_NOTABLE_COST_RATIO = 0.1;
/** A method is suggested only if excluding it saves at least this fraction of the overhead. */
const MIN_SAVING_RATIO = 0.02;
/** A method whose self time is this multiple of its overhead may be the bottleneck, so it is not suggested. */
const MAX_SELF_TIME_TO_COST_RATIO = 5;
const MAX_SUGGESTED_METHODS = 10;

interface TimingCost {
  time: number;
  busy: number;
  /** Methods with high overhead and little self time, by descending overhead. `saving` is their total overhead. */
  costliest: Row<'methods'>[];
  saving: number;
}

/** Returns the timing overhead, or `undefined` if it does not exceed `MIN_NOTABLE_COST_RATIO`. */
export function getTimingCost(view: RowView): TimingCost | undefined {
  const [cost] = view.all('timingCosts');
  if (!cost || cost.time <= MIN_NOTABLE_COST_RATIO * cost.busy) return;
  const suggested = cost.methods
    .flatMap(({ method: id, calls, time }) => {
      const method = view.get('methods', id);
      if (!method?.active || time < MIN_SAVING_RATIO * cost.time) return [];
      const ownTime = (getMethodStatistics(method).selfElapsed * calls) / Math.max(1, method.calls);
      return ownTime < MAX_SELF_TIME_TO_COST_RATIO * time ? { method, time } : [];
    })
    .slice(0, MAX_SUGGESTED_METHODS);
  return {
    time: cost.time,
    busy: cost.busy,
    costliest: suggested.map(({ method }) => method),
    saving: suggested.reduce((sum, { time }) => sum + time, 0),
  };
}
