// The tables for timing data.
import { amount, flag, id, list, maybe, openEnum, optional, record, text } from '../schema.js';
import { MAX_ITEMS, operationKind, span } from './common.js';

/** The totals of one method of a component. */
export const methods = record({
  id,
  component: id,
  name: text,
  /** Whether the method is currently timed. */
  active: flag,
  /** The reason why the method cannot be timed, or null. */
  refused: maybe(text),
  /** Whether `refused` is set because it is a field, which a rule with `fields` would time. */
  requiresFields: optional(flag),
  /** The number of calls. `errors` counts those that threw or rejected. */
  calls: amount,
  errors: amount,
  /** The time until its calls returned. `self` excludes their timed callees. */
  total: amount,
  self: amount,
  /** The maximum elapsed time of one call. `p95` is the 95th percentile, accurate to 9%. */
  max: amount,
  p95: amount,
  /** The number of returned promises that have settled. `settleTotal` is their total time. */
  settled: amount,
  settleTotal: amount,
  /** If set, the statistics cover the component at `path` in every context of `group`. */
  group: optional(id),
  path: optional(text),
  /** The time until its promises settled. */
  elapsed: amount,
  /** The part of `elapsed` outside timed callees. `running` is the part of that in which its code ran. */
  selfElapsed: amount,
  running: amount,
  /** The number of calls that have not ended. */
  pending: amount,
  /** The number of calls whose promise could not be observed. They are timed only until they returned. */
  unmeasured: optional(amount),
  /** Whether the user has excluded the method from timing. Its statistics predate the exclusion. */
  isLeftOut: optional(flag),
  /** While `calls` is 0: the variable or field to which its object's source passes it, possibly before timing began. */
  handedTo: optional(text),
});

/** At most one row: a lower bound on the timing overhead since the rules last changed, once that is measurable. */
export const timingCosts = record({
  id,
  time: amount,
  /** The app's busy time in that period, including the overhead. In a page, only timed calls and interactions count. */
  busy: amount,
  /** The most frequently called methods, each with its share of the overhead. */
  methods: list(record({ method: id, calls: amount, time: amount }), MAX_ITEMS),
});

/** The totals of one call path. */
export const frames = record({
  id,
  /** The caller's frame. */
  parent: maybe(id),
  /** A row of `methods`. */
  method: id,
  /** The number of calls on this path. */
  calls: amount,
  /** Their time until they returned. `elapsed` is the time until their promises settled. */
  total: amount,
  elapsed: amount,
  /** The number of those calls whose caller was inferred. */
  guessed: optional(amount),
});

/** One call of a component's method. */
export const calls = record({
  id,
  component: id,
  /** The method's name. */
  method: text,
  start: amount,
  /** The time until it returned, excluding the agent's overhead. */
  duration: amount,
  /** The caller, whose row may have been dropped. */
  parent: maybe(id),
  /** The row of `operations` that it belongs to. */
  operation: optional(id),
  /** Whether its parent was inferred. */
  guessed: optional(flag),
  /** The end time, or null until its promise settles. */
  end: maybe(amount),
  /** Whether it returned a promise. */
  async: optional(flag),
  /** Whether it returned a promise that could not be observed. It is then recorded as a synchronous call. */
  isUnmeasured: optional(flag),
  /** The component's path, for use after its row is removed. */
  path: optional(text),
  /** The time until it ended, excluding the agent's overhead. `running` is the time for which its own code ran. */
  elapsed: optional(amount),
  running: optional(amount),
  /** The number of descendant calls that have no row. */
  omitted: optional(amount),
  /** Whether it threw or rejected. */
  threw: flag,
  /** Its arguments, and its settled value or error. Both are null unless the method is logged. */
  args: maybe(text),
  result: maybe(text),
});

/**
 * The division of an operation's time, largest first. `method` is a row of `methods`. It, `component` and `path` are
 * null for untimed code, other work and the agent's overhead.
 */
const shares = list(
  record({
    method: maybe(id),
    component: maybe(id),
    path: maybe(text),
    /** Present if the share does not belong to a method. */
    kind: optional(openEnum('untimed', 'other', 'agent')),
    name: text,
    time: amount,
    running: amount,
    calls: amount,
  }),
  MAX_ITEMS,
);

/** A retained request, message, job, interaction or top-level call. */
export const operations = record({
  id,
  kind: operationKind,
  /** Such as `GET /books/:id`. */
  name: text,
  /** A request's HTTP status. */
  status: maybe(amount),
  failed: flag,
  ...span,
  /** The sum of `shares`. It is 0 while the operation is pending, since the critical path is not yet known. */
  elapsed: amount,
  /** Present if it opened a stream, or was aborted. */
  outcome: optional(openEnum('stream', 'aborted', 'result unknown')),
  /** For an interaction: how long it blocked the page. `events` is its number of events. */
  blocked: optional(amount),
  events: optional(amount),
  /** The number of its calls, at any depth, that have no row. */
  omitted: amount,
  shares,
  /** Whether a migration created it from a top-level call. Its shares are then derived from its calls. */
  isReconstructed: optional(flag),
  /** The totals of its queries and outgoing requests, for each distinct statement and caller, by descending time. */
  io: optional(
    list(
      record({
        system: text,
        text,
        count: amount,
        time: amount,
        errors: amount,
        /** The caller: its component's id and path, and its method's name and id. */
        component: maybe(id),
        path: maybe(text),
        method: text,
        methodId: maybe(id),
        /** The method whose single call led to all the executions, if that is not the caller itself. */
        calledFrom: optional(text),
        isPoolWait: optional(flag),
        /** Whether this entry aggregates different statements that exceeded the limit. */
        isMixed: optional(flag),
      }),
      MAX_ITEMS,
    ),
  ),
});

/** One query or outgoing request. */
export const io = record({
  id,
  operation: id,
  /** The parent call, or null for a direct child of the operation. */
  call: maybe(id),
  /** Such as `postgresql`. */
  system: text,
  /** The statement, with placeholders for its values. */
  text,
  ...span,
  /** Whether it is a wait for a pooled connection. */
  isPoolWait: optional(flag),
  /** The error message, if it failed. */
  error: maybe(text),
  /** Its HTTP status. */
  status: maybe(amount),
});

/** The totals of all operations with one kind and name, whether or not they are retained. */
export const operationGroups = record({
  id,
  kind: operationKind,
  name: text,
  count: amount,
  failures: amount,
  /** Elapsed times. The median is that of the latest 255 operations. */
  total: amount,
  median: amount,
  slowest: amount,
  shares,
});
