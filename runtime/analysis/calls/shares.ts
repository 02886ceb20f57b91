import type { Row } from '../../protocol/rows.js';
import {
  type CallNode,
  getCriticalPathTimes,
  getMethodKey,
  getRunningTime,
  listSubtree,
  maxBy,
  sum,
} from './call-trees.js';

export type Share = Row<'operations'>['shares'][number];

/** A method, and its estimated share of an operation including its callees. */
export interface Branch {
  node: CallNode;
  time: number;
}

/** A branch above this fraction of the time is too general to report, and one below `MIN_BRANCH_RATIO` too small. */
const MAX_BRANCH_RATIO = 0.9;
const MIN_BRANCH_RATIO = 0.2;

/** Returns `false` for `UNTIMED_CODE`, `OTHER_WORK` and `AGENT_WORK`. */
export const isTimed = (share: Share) => share.component !== null;

/** Returns the key that `getMethodKey` returns for the calls of the share's method. */
export const getShareKey = (share: Share) =>
  isTimed(share) ? `${share.path ?? share.component}.${share.name}` : share.name;

/** Sums `shares` by `getKey`, and sorts them by descending time. */
export function mergeShares(shares: Share[], getKey: (share: Share) => unknown = getShareKey): Share[] {
  return [...Map.groupBy(shares, getKey).values()]
    .map((parts) => ({
      ...(parts[0] as Share),
      time: sum(parts.map(({ time }) => time)),
      running: sum(parts.map(({ running }) => running)),
      calls: sum(parts.map(({ calls }) => calls)),
    }))
    .sort((a, b) => b.time - a.time);
}

/** Computes the shares of a top-level call from its call tree. */
export function computeShares(root: CallNode): Share[] {
  return mergeShares(
    getCriticalPathTimes(root).map(([{ call }, time]) => ({
      method: null,
      component: call.component,
      path: call.path ?? null,
      name: call.method,
      time,
      running: Math.min(time, call.async ? (call.running ?? 0) : time),
      calls: 1,
    })),
  );
}

/**
 * Distributes each share among its method's calls: running time by running time, and waiting time by critical path
 * time.
 */
export function getCallTimes(root: CallNode, shares: Share[]): Map<CallNode, number> {
  const criticalTimes = new Map(getCriticalPathTimes(root));
  const getWaitingTime = (node: CallNode) => Math.max(0, (criticalTimes.get(node) ?? 0) - getRunningTime(node));
  const byMethod = Map.groupBy(listSubtree(root), getMethodKey);
  const times = new Map<CallNode, number>();
  for (const share of shares) {
    const nodes = byMethod.get(getShareKey(share)) ?? [];
    const distributeTime = (time: number, getWeight: (node: CallNode) => number) => {
      const total = sum(nodes.map(getWeight));
      for (const node of nodes)
        times.set(node, (times.get(node) ?? 0) + time * (total ? getWeight(node) / total : 1 / nodes.length));
    };
    distributeTime(share.running, getRunningTime);
    distributeTime(share.time - share.running, getWaitingTime);
  }
  return times;
}

/** Returns the sum of `times` over each call's subtree. */
export function getSubtreeTimes(root: CallNode, times: Map<CallNode, number>): Map<CallNode, number> {
  const subtreeTimes = new Map<CallNode, number>();
  for (const node of listSubtree(root).reverse())
    subtreeTimes.set(node, (times.get(node) ?? 0) + sum(node.callees.map((callee) => subtreeTimes.get(callee) ?? 0)));
  return subtreeTimes;
}

/**
 * Finds the innermost caller with most of the timed time. If that exceeds `MAX_BRANCH_RATIO`, finds the largest minor
 * branch.
 */
export function findHeaviestBranch(root: CallNode, times: Map<CallNode, number>): Branch | undefined {
  const subtreeTimes = getSubtreeTimes(root, times);

  // A recursive method is counted only at its outermost call.
  const branches = new Map<string, Branch & { own: number }>();
  const queue = root.callees.map((node) => ({ node, ancestorKeys: [] as string[] }));
  for (const { node, ancestorKeys } of queue) {
    const key = getMethodKey(node);
    const branch = branches.get(key) ?? { node, time: 0, own: 0 };
    branches.set(key, branch);
    branch.own += times.get(node) ?? 0;
    if (!ancestorKeys.includes(key)) branch.time += subtreeTimes.get(node) ?? 0;
    const path = ancestorKeys.includes(key) ? ancestorKeys : [...ancestorKeys, key];
    for (const callee of node.callees) queue.push({ node: callee, ancestorKeys: path });
  }

  const total = subtreeTimes.get(root) ?? 0;
  const callers = [...branches.values()].filter(
    ({ time, own }) => time > own * 1.25 && time >= total * MIN_BRANCH_RATIO,
  );
  const dominant = callers.filter(({ time }) => time > total / 2);
  // Ties go to the innermost branch, which was visited last.
  const innermost = maxBy(dominant.toReversed(), ({ time }) => -time);
  if (innermost && innermost.time < total * MAX_BRANCH_RATIO) return innermost;
  const minor = callers.filter((branch) => !dominant.includes(branch));
  return maxBy(minor, ({ time }) => time) ?? innermost;
}
