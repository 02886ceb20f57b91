// Arranges a run's calls and I/O as the rows of a waterfall.
import type { Row } from '../../protocol/rows.js';
import { type CallNode, getElapsedTime, getMethodKey, listSubtree, MIN_REPEAT_COUNT, sum } from './call-trees.js';
import type { Run } from './operations.js';
import { getCallTimes, getSubtreeTimes, type Share } from './shares.js';
import { findRepeatedStatements, getTextKey } from './statements.js';

/** Calls below this fraction of the total are initially hidden. */
const MIN_VISIBLE_RATIO = 0.005;
/** With more lanes, a callee is initially hidden unless its critical path time reaches `MIN_COSTLY_RATIO`. */
const MAX_CALL_LANES = 20;
const MIN_COSTLY_RATIO = 0.04;

/** One call, or repeated calls of one method by one caller. The callees of repeated calls are collapsed likewise. */
export interface Lane {
  nodes: CallNode[];
  depth: number;
  /** `undefined` unless the lane is an expandable repetition. */
  expanded: boolean | undefined;
}

export function buildLanes(root: CallNode, expandedIds: ReadonlySet<number>): Lane[] {
  const lanes: Lane[] = [];
  const stack: Lane[] = [{ nodes: [root], depth: root.isEntry ? -1 : 0, expanded: undefined }];
  for (let lane = stack.pop(); lane; lane = stack.pop()) {
    if (lane.depth >= 0) lanes.push(lane);
    const { nodes, depth, expanded } = lane;
    const createLane = (laneNodes: CallNode[]): Lane => ({
      nodes: laneNodes,
      depth: depth + 1,
      expanded: laneNodes.length > 1 ? expandedIds.has(getLaneId(laneNodes)) : undefined,
    });
    const calleesByMethod = [
      ...Map.groupBy(
        nodes.flatMap(({ callees }) => callees),
        getMethodKey,
      ).values(),
    ];
    const parts = expanded
      ? nodes.map((node) => [node])
      : calleesByMethod.flatMap((laneNodes) =>
          laneNodes.length >= MIN_REPEAT_COUNT || nodes.length > 1 ? [laneNodes] : laneNodes.map((node) => [node]),
        );
    for (const laneNodes of parts.sort(
      (a, b) => (b[0]?.start ?? 0) - (a[0]?.start ?? 0) || getLaneId(b) - getLaneId(a),
    ))
      stack.push(createLane(laneNodes));
  }
  return lanes;
}

/** Returns the length of the union of the calls' intervals, so that concurrent calls are not counted twice. */
export function getCoveredTime(nodes: CallNode[]): number {
  let covered = 0;
  let cursor = 0;
  for (const node of nodes.toSorted((a, b) => a.start - b.start)) {
    covered += Math.min(getElapsedTime(node), Math.max(0, node.end - Math.max(cursor, node.start)));
    cursor = Math.max(cursor, node.end);
  }
  return covered;
}

/**
 * Only the total running time after a call's first wait is recorded. This assigns it to the longest gaps between
 * callees.
 */
export function estimateResumedIntervals({ call, start, end, callees }: CallNode): [from: number, to: number][] {
  const gaps: [number, number][] = [];
  let cursor = start + call.duration;
  for (const callee of [...callees.filter((node) => node.end <= end), { start: end, end }]) {
    if (callee.start > cursor) gaps.push([cursor, callee.start]);
    cursor = Math.max(cursor, callee.end);
  }
  let remaining = (call.running ?? 0) - call.duration;
  const spans: [number, number][] = [];
  for (const [from, to] of gaps.sort((a, b) => b[1] - b[0] - (a[1] - a[0]))) {
    if (remaining > 0) spans.push([Math.max(from, to - remaining), to]);
    remaining -= to - from;
  }
  // Any remainder ran while a callee was waiting.
  return remaining > 0 ? [[end - ((call.running ?? 0) - call.duration), end]] : spans;
}

/** Returns whether a call in the subtree failed, or ended after `node`. */
const hasFailedOrLateDescendant = (node: CallNode) =>
  listSubtree(node).some(({ call, end }) => call.threw || end > node.end);

/**
 * Selects the initially visible lanes. It includes their callers, since indentation would otherwise imply a wrong
 * parent.
 */
export function selectNotableLanes(lanes: Lane[], root: CallNode, shares: Share[]): Lane[] {
  const visible = new Set(selectSignificantLanes(lanes, root, shares));
  let callerDepth = -1;
  for (const lane of lanes.toReversed()) {
    if (lane.depth === callerDepth) visible.add(lane);
    if (visible.has(lane)) callerDepth = lane.depth - 1;
  }
  return lanes.filter((lane) => visible.has(lane));
}

function selectSignificantLanes(lanes: Lane[], root: CallNode, shares: Share[]): Lane[] {
  const costs = getSubtreeTimes(root, getCallTimes(root, shares));
  const isCostly = ({ nodes }: Lane) =>
    sum(nodes.map((node) => costs.get(node) ?? 0)) >= getElapsedTime(root) * MIN_COSTLY_RATIO;
  const long = lanes.filter(
    (lane) =>
      isCostly(lane) ||
      lane.nodes.length >= MIN_REPEAT_COUNT * 10 ||
      getCoveredTime(lane.nodes) >= getElapsedTime(root) * MIN_VISIBLE_RATIO ||
      lane.nodes.some(hasFailedOrLateDescendant),
  );
  const expandedNodes = new Set(lanes.flatMap(({ nodes, expanded }) => (expanded ? nodes : [])).flatMap(listSubtree));
  const isInExpandedLane = ({ nodes, expanded }: Lane) => !expanded && nodes.every((node) => expandedNodes.has(node));
  if (long.filter((lane) => !isInExpandedLane(lane)).length <= MAX_CALL_LANES) return long;
  const hasFailure = (node: CallNode) => listSubtree(node).some(({ call }) => call.threw);
  return long.filter(
    (lane) => !lane.depth || lane.expanded || isInExpandedLane(lane) || isCostly(lane) || lane.nodes.some(hasFailure),
  );
}

export const getLaneId = (nodes: CallNode[]) => nodes[0]?.call.id ?? 0;

/** A query, outgoing request or pool wait. For a pending one, `until` is the end of its run. */
export type IoSpan = Row<'io'> & { until: number };

/** One span, or repetitions of one statement under one call lane. */
export interface IoLane {
  spans: IoSpan[];
  depth: number;
  /** `undefined` unless the lane is an expandable repetition. */
  expanded: boolean | undefined;
  /** The call lanes that contain it, outermost first. */
  ancestors: Lane[];
}

/** With more I/O lanes, only failures, the costliest repetitions and the longest spans are initially visible. */
const MAX_IO_LANES = 12;
const TOP_IO_LANE_COUNT = 3;

export const isIoLane = (lane: Lane | IoLane) => 'spans' in lane;
export const hasFailed = ({ error, status }: Row<'io'>) => error !== null || (status ?? 0) >= 400;
/** Negative, so that it cannot collide with a call id. */
export const getIoLaneId = (spans: IoSpan[]) => -1 - (spans[0]?.id ?? 0);

const getLaneStart = (lane: Lane | IoLane) => (isIoLane(lane) ? lane.spans[0] : lane.nodes[0])?.start ?? 0;
const getLaneTime = ({ spans }: IoLane) => sum(spans.map(({ start, until }) => until - start));

/** Returns the length of the union of the spans' intervals. */
export function getCoveredSpanTime(spans: IoSpan[]): number {
  let covered = 0;
  let cursor = 0;
  for (const { start, until } of spans) {
    covered += Math.max(0, until - Math.max(cursor, start));
    cursor = Math.max(cursor, until);
  }
  return covered;
}

/** Inserts a run's I/O into `lanes`, in chronological order under the calls that issued it. */
export function insertIoLanes(lanes: Lane[], { root, io }: Run, expandedIds: ReadonlySet<number>): (Lane | IoLane)[] {
  const callIds = new Set(listSubtree(root).flatMap(({ call, isEntry }) => (isEntry ? [] : call.id)));
  const spans = io.map((row) => ({ ...row, until: row.end ?? Math.max(row.start, root.end) }));
  const byCall = Map.groupBy(spans, ({ call }) => (call !== null && callIds.has(call) ? call : null));

  function collapseSpans(ownSpans: IoSpan[], ancestors: Lane[]): IoLane[] {
    const parent = ancestors.at(-1);
    const depth = (parent?.depth ?? -1) + 1;
    const createSingleLane = (span: IoSpan, laneDepth: number): IoLane => ({
      spans: [span],
      depth: laneDepth,
      expanded: undefined,
      ancestors,
    });
    const inOrder = ownSpans.toSorted((a, b) => a.start - b.start);
    return [...Map.groupBy(inOrder, getTextKey).values()]
      .flatMap((sameTextSpans): IoLane[] =>
        sameTextSpans.length >= (parent && parent.nodes.length > 1 ? 2 : MIN_REPEAT_COUNT)
          ? [{ spans: sameTextSpans, depth, expanded: expandedIds.has(getIoLaneId(sameTextSpans)), ancestors }]
          : sameTextSpans.map((span) => createSingleLane(span, depth)),
      )
      .sort((a, b) => getLaneStart(b) - getLaneStart(a));
  }

  const all: (Lane | IoLane)[] = [];
  const stack: { ancestors: Lane[]; pending: IoLane[] }[] = [
    { ancestors: [], pending: collapseSpans(byCall.get(null) ?? [], []) },
  ];
  function flushLanesBefore(pending: IoLane[], time: number) {
    for (let lane = pending.at(-1); lane && getLaneStart(lane) < time; lane = pending.at(-1)) {
      all.push(pending.pop() as IoLane);
      const { expanded, depth, ancestors } = lane;
      if (expanded)
        all.push(...lane.spans.map((span) => ({ spans: [span], depth: depth + 1, expanded: undefined, ancestors })));
    }
  }
  const unwindStack = (size: number) => {
    while (stack.length > size) flushLanesBefore(stack.pop()?.pending ?? [], Infinity);
  };
  for (const lane of lanes) {
    unwindStack(lane.depth + 1);
    const parent = stack.at(-1);
    flushLanesBefore(parent?.pending ?? [], getLaneStart(lane));
    all.push(lane);
    const ancestors = [...(parent?.ancestors ?? []), lane];
    const ownSpans = lane.expanded ? [] : lane.nodes.flatMap(({ call }) => byCall.get(call.id) ?? []);
    stack.push({ ancestors, pending: collapseSpans(ownSpans, ancestors) });
  }
  unwindStack(0);
  return all;
}

/** Selects the initially visible lanes: `calls`, the significant I/O lanes, and their ancestors. */
export function selectNotableIoLanes(all: (Lane | IoLane)[], calls: Lane[], { operation }: Run): (Lane | IoLane)[] {
  const lanes = all.filter(isIoLane);
  const expandedSpans = new Set(lanes.flatMap(({ spans, expanded }) => (expanded ? spans : [])));
  const isInExpandedLane = ({ spans, ancestors }: IoLane) =>
    spans.some((span) => expandedSpans.has(span)) || ancestors.some(({ expanded }) => expanded);
  const longest = lanes.filter((lane) => !isInExpandedLane(lane)).sort((a, b) => getLaneTime(b) - getLaneTime(a));
  const repeats = new Set(findRepeatedStatements(operation).slice(0, TOP_IO_LANE_COUNT).map(getTextKey));
  const isSignificant = (lane: IoLane) =>
    isInExpandedLane(lane) ||
    longest.indexOf(lane) < TOP_IO_LANE_COUNT ||
    lane.spans.some(hasFailed) ||
    (lane.spans.length >= MIN_REPEAT_COUNT && lane.spans.some((span) => repeats.has(getTextKey(span))));
  const selected = longest.length <= MAX_IO_LANES ? lanes : lanes.filter(isSignificant);
  const visible = new Set([...calls, ...selected, ...selected.flatMap(({ ancestors }) => ancestors)]);
  return all.filter((lane) => visible.has(lane));
}
