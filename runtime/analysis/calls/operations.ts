import type { OperationKind } from '../../protocol/operations.js';
import type { Row } from '../../protocol/rows.js';
import { getComponentName } from '../names.js';
import type { RowView } from '../view.js';
import { buildCallTrees, type CallNode, listSubtree, sum } from './call-trees.js';
import { computeShares, getShareKey, isTimed, mergeShares, type Share } from './shares.js';
import { abbreviateStatement } from './statements.js';

type Operation = Row<'operations'>;
type GroupStatistics = Omit<Row<'operationGroups'>, 'id'>;

/** A retained operation with its calls. */
export interface Run {
  operation: Operation;
  /** The top-level call for an operation of kind `call`, and otherwise an entry node above all top-level calls. */
  root: CallNode;
  /** For a pending operation, the time up to `now`. */
  elapsed: number;
  /** The queries and outgoing requests that have rows. */
  io: Row<'io'>[];
}

/** The operations with one name. The statistics cover every run, and `runs` has the retained ones. */
export type OperationGroup = GroupStatistics & { runs: Run[] };

export const getGroupKey = ({ kind, name }: { kind: string; name: string }) => `${kind} ${name}`;

/** Groups the app's operations by kind and name. */
export function listOperationGroups(view: RowView, now: number): OperationGroup[] {
  const callsByOperation = Map.groupBy(view.all('calls'), ({ operation }) => operation);
  const ioByOperation = Map.groupBy(view.all('io'), ({ operation }) => operation);
  const runs = view
    .all('operations')
    .map((row) => getCachedRun(row, callsByOperation.get(row.id) ?? [], ioByOperation.get(row.id) ?? [], now));
  const runsByKey = Map.groupBy(runs, ({ operation }) => getGroupKey(operation));
  const groupsByKey = Map.groupBy(view.all('operationGroups'), getGroupKey);
  return [...new Set([...groupsByKey.keys(), ...runsByKey.keys()])].map((key) => {
    const groupRuns = runsByKey.get(key) ?? [];
    return { ...mergeStatistics(groupsByKey.get(key) ?? groupRuns.map(getRunStatistics)), runs: groupRuns };
  });
}

/** Changed rows are replaced, so a run is unchanged if its rows are identical objects. */
const endedRuns = new WeakMap<Operation, { calls: Row<'calls'>[]; run: Run }>();

const areShallowEqual = <Item>(some: Item[], others: Item[]) =>
  some.length === others.length && some.every((item, index) => item === others[index]);

/** Returns the same `Run` while its rows are unchanged, so that views can memoize on it. */
function getCachedRun(operation: Operation, calls: Row<'calls'>[], io: Row<'io'>[], now: number): Run {
  const cached = endedRuns.get(operation);
  if (cached && areShallowEqual(cached.calls, calls) && areShallowEqual(cached.run.io, io)) return cached.run;
  const run = { ...createRun(operation, buildCallTrees(calls, now), now), io };
  // Pending runs and calls depend on `now`, so they are not cached.
  if (operation.end !== null && calls.every(({ end }) => end !== null)) endedRuns.set(operation, { calls, run });
  return run;
}

function createRun(operation: Operation, roots: CallNode[], now: number): Omit<Run, 'io'> {
  const { id, kind, name, start, end, failed, outcome } = operation;
  const elapsed = end === null && !outcome ? Math.max(operation.elapsed, now - start) : operation.elapsed;
  const [only] = roots;
  if (operation.isReconstructed && only)
    return { operation: { ...operation, shares: computeShares(only) }, root: only, elapsed };
  if (kind === 'call' && only && roots.length === 1) return { operation, root: only, elapsed };
  const call = {
    id,
    component: 0,
    method: name,
    parent: null,
    start,
    end,
    duration: 0,
    elapsed,
    threw: failed,
    args: null,
    result: null,
  };
  const root = { call, start, end: end ?? start + elapsed, finished: end !== null, callees: roots, isEntry: true };
  return { operation, root, elapsed };
}

function getRunStatistics({ operation: { kind, name, end, failed, elapsed, shares } }: Run): GroupStatistics {
  if (end === null) return { kind, name, count: 0, failures: 0, total: 0, median: 0, slowest: 0, shares: [] };
  return { kind, name, count: 1, failures: Number(failed), total: elapsed, median: elapsed, slowest: elapsed, shares };
}

/**
 * Merges statistics with one name, such as from two contexts. The median is that of the parts' medians, weighted by
 * count.
 */
function mergeStatistics(parts: GroupStatistics[]): GroupStatistics {
  const first = parts[0] as GroupStatistics;
  if (parts.length === 1) return first;
  const count = sum(parts.map((part) => part.count));
  let cumulativeCount = 0;
  const middle = parts
    .toSorted((a, b) => a.median - b.median)
    .find((part) => {
      cumulativeCount += part.count;
      return cumulativeCount >= count / 2;
    });
  return {
    ...first,
    count,
    failures: sum(parts.map(({ failures }) => failures)),
    total: sum(parts.map(({ total }) => total)),
    median: middle?.median ?? 0,
    slowest: parts.reduce((max, { slowest }) => Math.max(max, slowest), 0),
    shares: mergeShares(
      parts.flatMap(({ shares }) => shares),
      (share) => share.method ?? getShareKey(share),
    ),
  };
}

/** Filters `groups` and their runs to those whose name, status, methods, arguments, results or statements match. */
export function searchGroups(
  view: RowView,
  groups: OperationGroup[],
  matches: (text: string) => boolean,
): OperationGroup[] {
  const getShareLabel = (share: Share) =>
    isTimed(share) ? `${share.path ?? getComponentName(view, share.component ?? 0)}.${share.name}` : share.name;
  const listSearchTerms = ({ kind, name, shares }: Operation | OperationGroup) => [
    kind,
    name,
    ...shares.map(getShareLabel),
  ];
  const listCallSearchTerms = ({ call, isEntry }: CallNode) =>
    isEntry ? [] : [`${call.path ?? getComponentName(view, call.component)}.${call.method}`, call.args, call.result];
  const isMatch = ({ operation, root, io }: Run) => {
    const { status, outcome, failed } = operation;
    const inside = [
      ...listSubtree(root).flatMap(listCallSearchTerms),
      ...(operation.io ?? []).flatMap(({ system, text }) => [system, text, abbreviateStatement(text)]),
      ...io.map(({ error }) => error),
    ];
    return matches([...listSearchTerms(operation), status, outcome, failed ? 'failed' : '', ...inside].join('\n'));
  };
  return groups.flatMap((group) => {
    const runs = group.runs.filter(isMatch);
    const matchesDroppedRun = group.count > group.runs.length && matches(listSearchTerms(group).join('\n'));
    return runs.length || matchesDroppedRun ? [{ ...group, runs }] : [];
  });
}

/** One request, message, job, interaction or top-level call. Times are in milliseconds. */
export interface OperationTimes {
  kind: OperationKind;
  /** Such as `GET /books/:id`, `query products` or `click button#pay`. */
  name: string;
  /** A request's HTTP status. */
  status: number | null;
  failed: boolean;
  elapsed: number;
  /** Largest first, and summing to `elapsed`. `component` is null for a share that is not a method's. */
  shares: { component: string | null; method: string; time: number }[];
  /** Its queries and outgoing requests: one for each distinct statement and caller. */
  io: {
    system: string;
    text: string;
    count: number;
    time: number;
    component: string | null;
    method: string;
    poolWait?: true;
  }[];
  /** Present if its response is a stream, the client aborted, or its GraphQL response could not be read. */
  outcome?: 'stream' | 'aborted' | 'result unknown';
  /** How long an interaction blocked the page. */
  blocked?: number;
}

/** Lists the completed operations, oldest first. With `component`, lists only those that called it. */
export function listOperations(view: RowView, component?: number): OperationTimes[] {
  const calls = component === undefined ? undefined : view.all('calls').filter((call) => call.component === component);
  const operationIds = calls && new Set(calls.map(({ operation }) => operation));
  return view
    .all('operations')
    .filter(({ id, end }) => end !== null && (!operationIds || operationIds.has(id)))
    .sort((a, b) => a.start - b.start || a.id - b.id)
    .map(({ kind, name, status, failed, elapsed, shares, outcome: recordedOutcome, blocked, io = [] }) => {
      const outcome = recordedOutcome as OperationTimes['outcome'];
      return {
        ...{ kind: kind as OperationKind, name, status, failed, elapsed },
        shares: shares
          .filter(({ time }) => time > 0)
          .map(({ path, name: method, time }) => ({ component: path, method, time })),
        io: io.map(({ system, text, count, time, path, method, isPoolWait }) => ({
          ...{ system, text, count, time, component: path, method },
          ...(isPoolWait && { poolWait: true as const }),
        })),
        ...(outcome && { outcome }),
        ...(blocked !== undefined && { blocked }),
      };
    });
}
