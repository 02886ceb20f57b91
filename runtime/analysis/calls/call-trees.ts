import type { Row } from '../../protocol/rows.js';

type Call = Row<'calls'>;

/** A call, with its callees in chronological order. */
export interface CallNode {
  call: Call;
  start: number;
  end: number;
  finished: boolean;
  callees: CallNode[];
  /** Whether the node represents a whole operation, and not a method call. */
  isEntry?: boolean;
}

export const getWallTime = ({ start, end }: CallNode) => end - start;

/** Returns a call's elapsed time, excluding the agent's overhead where that is known. */
export const getElapsedTime = (node: CallNode) =>
  node.finished ? (node.call.elapsed ?? node.call.duration) : getWallTime(node);

/** Returns the agent's overhead during a call, such as logging. */
export const getOverhead = (node: CallNode) => Math.max(0, getWallTime(node) - getElapsedTime(node));

/** Returns the root nodes of `calls`, oldest first. A pending call ends at `now`. */
export function buildCallTrees(calls: Call[], now: number): CallNode[] {
  const nodes = new Map<number, CallNode>();
  for (const call of calls.toSorted((a, b) => a.start - b.start || a.id - b.id)) {
    const { end } = call;
    nodes.set(call.id, {
      call,
      start: call.start,
      end: Math.max(call.start, end ?? now),
      finished: end !== null,
      callees: [],
    });
  }
  const callees = Map.groupBy(nodes.values(), (node) => nodes.get(node.call.parent ?? -1));
  for (const [caller, children] of callees) if (caller) caller.callees = children;
  return callees.get(undefined) ?? [];
}

/** Lists `root` and its descendants, breadth first. */
export function listSubtree(root: CallNode): CallNode[] {
  const all = [root];
  for (const node of all) for (const callee of node.callees) all.push(callee);
  return all;
}

/** The minimum number of calls of one method that counts as a repetition. */
export const MIN_REPEAT_COUNT = 5;
/** A repetition or saving below this fraction of the total is not reported. */
const MIN_NOTABLE_RATIO = 0.1;

interface CallExplanation {
  /** The origin of a failure: the innermost call in a chain of failed calls. */
  failure: CallNode | undefined;
  repeated: { nodes: CallNode[]; isSequential: boolean; time: number } | undefined;
  /** Sequential waits by one caller, and their estimated time if they ran concurrently. */
  serial: { nodes: CallNode[]; time: number; concurrentTime: number } | undefined;
}

export const getMethodKey = ({ call }: CallNode) => `${call.path ?? call.component}.${call.method}`;

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
export const maxBy = <T>(items: T[], getSize: (item: T) => number) =>
  items.reduce<T | undefined>((max, item) => (max && getSize(max) >= getSize(item) ? max : item), undefined);

/** Returns the time for which a call's own code ran. */
export const getRunningTime = ({ call, callees }: CallNode) =>
  call.running ?? Math.max(0, call.duration - sum(callees.map((callee) => callee.call.duration)));

/** Only waits can overlap, since all code runs on one thread. */
const estimateConcurrentTime = (nodes: CallNode[]) =>
  Math.max(...nodes.map(getElapsedTime), sum(nodes.flatMap(listSubtree).map(getRunningTime)));

/**
 * Finds the failure, repetition and sequential waits under `root`. `costs` has each call's critical path time,
 * including callees.
 */
export function explainCall(root: CallNode, costs: Map<CallNode, number>): CallExplanation {
  const all = listSubtree(root);
  let failure: CallNode | undefined;
  const findFailedCallee = (node: CallNode) => node.callees.findLast(({ call, end }) => call.threw && end <= node.end);
  for (let node = root.call.threw ? root : undefined; node; node = findFailedCallee(node)) failure = node;
  const minNotableTime = getElapsedTime(root) * MIN_NOTABLE_RATIO;
  const repeats = all.flatMap((node) => findRepeatedCalls(node, costs)).filter(({ time }) => time >= minNotableTime);
  // The framework orders an operation's top-level calls, such as a guard and a handler.
  const serials = all
    .filter((node) => !node.isEntry)
    .flatMap((node) => findSerialWaits(node, minNotableTime / 2))
    .filter(({ time, concurrentTime }) => time - concurrentTime >= minNotableTime);
  return {
    failure,
    repeated: maxBy(repeats, ({ time }) => time),
    serial: maxBy(serials, ({ time, concurrentTime }) => time - concurrentTime),
  };
}

/** Assigns each instant of `root` to one call. Among overlapping callees, the last to end is on the critical path. */
export function getCriticalPathTimes(root: CallNode): [CallNode, number][] {
  const times: [CallNode, number][] = [];
  const spans: [node: CallNode, until: number][] = [[root, root.end]];
  for (const [node, until] of spans) {
    let cursor = until;
    let selfTime = 0;
    // A callee that ends after its caller was not awaited, and blocked the caller only until it returned.
    const getBlockingEnd = (callee: CallNode) =>
      callee.end > node.end ? callee.start + callee.call.duration : callee.end;
    for (const callee of node.callees.toSorted((a, b) => getBlockingEnd(b) - getBlockingEnd(a))) {
      if (callee.start >= cursor) continue;
      const end = Math.min(getBlockingEnd(callee), cursor);
      selfTime += cursor - end;
      spans.push([callee, end]);
      cursor = callee.start;
    }
    const overhead = Math.max(0, getOverhead(node) - sum(node.callees.map(getOverhead)));
    times.push([node, Math.max(0, selfTime + Math.max(0, cursor - node.start) - overhead)]);
  }
  return times;
}

const startsAfterPrevious = (node: CallNode, index: number, nodes: CallNode[]) =>
  !index || node.start >= (nodes[index - 1] as CallNode).end;

function findRepeatedCalls(
  { callees }: CallNode,
  costs: Map<CallNode, number>,
): NonNullable<CallExplanation['repeated']>[] {
  return [...Map.groupBy(callees, getMethodKey).values()]
    .filter((nodes) => nodes.length >= MIN_REPEAT_COUNT)
    .map((nodes) => ({
      nodes,
      isSequential: nodes.every(startsAfterPrevious),
      time: sum(nodes.map((node) => costs.get(node) ?? 0)),
    }));
}

function findSerialWaits({ callees, end }: CallNode, minElapsed: number): NonNullable<CallExplanation['serial']>[] {
  const counts = Map.groupBy(callees, getMethodKey);
  const waits = callees.filter(
    (node) =>
      node.call.async &&
      node.end <= end &&
      getElapsedTime(node) >= minElapsed &&
      (counts.get(getMethodKey(node))?.length ?? 0) < MIN_REPEAT_COUNT,
  );
  const runs: CallNode[][] = [];
  waits.forEach((node, index) => {
    if (index && startsAfterPrevious(node, index, waits)) runs.at(-1)?.push(node);
    else runs.push([node]);
  });
  return runs
    .filter((nodes) => nodes.length > 1)
    .map((nodes) => ({ nodes, time: sum(nodes.map(getElapsedTime)), concurrentTime: estimateConcurrentTime(nodes) }));
}
