import { useMemo, useState } from 'preact/hooks';
import {
  type CallNode,
  getElapsedTime,
  getMethodKey,
  listSubtree,
} from '../../../runtime/analysis/calls/call-trees.js';
import {
  buildLanes,
  estimateResumedIntervals,
  getCoveredSpanTime,
  getCoveredTime,
  getIoLaneId,
  getLaneId,
  hasFailed,
  type IoLane,
  type IoSpan,
  insertIoLanes,
  isIoLane,
  type Lane,
  selectNotableIoLanes,
  selectNotableLanes,
} from '../../../runtime/analysis/calls/lanes.js';
import type { Run } from '../../../runtime/analysis/calls/operations.js';
import { getShareKey, isTimed } from '../../../runtime/analysis/calls/shares.js';
import { abbreviateStatement } from '../../../runtime/analysis/calls/statements.js';
import { Bar, Legend, Scale } from '../../widgets/bars.js';
import { Switch } from '../../widgets/controls.js';
import { ScrollRegion } from '../../widgets/layout.js';
import { useVirtualList } from '../../widgets/lists.js';
import { useDurationFormatter } from '../../widgets/session-context.js';
import { formatCount } from '../../widgets/text.js';
import { CallName, formatCallOutcome, UnmeasuredTag } from './call-labels.js';

const getIndentStyle = (depth: number) => ({ paddingLeft: `${Math.min(depth, 12) * 8}px` });

function RepeatButton({ count, expanded, onToggle }: { count: number; expanded: boolean; onToggle(): void }) {
  return (
    <button
      type="button"
      class="plain tag repeat"
      aria-expanded={expanded}
      title="Expand or collapse these repeated calls"
      onClick={onToggle}
    >
      {` × ${formatCount(count)}`}
    </button>
  );
}

const getSpanKind = (span: IoSpan) => (hasFailed(span) ? 'failed' : span.isPoolWait ? 'pool wait' : 'I/O');

const formatSpanOutcome = ({ end, error, status }: IoSpan) =>
  end === null ? 'pending' : (error ?? String(status ?? ''));

interface IoLaneRowProps {
  lane: IoLane;
  /** The waterfall's start time. `total` is its duration. */
  origin: number;
  total: number;
  onToggle(): void;
  onRead(span: IoSpan): void;
}

/** A waterfall row for a query, outgoing request or pool wait, or for repetitions of one. */
function IoLaneRow({ lane: { spans, depth, expanded }, origin, total, onToggle, onRead }: IoLaneRowProps) {
  const formatDuration = useDurationFormatter();
  const first = spans[0] as IoSpan;
  const failed = spans.filter(hasFailed);
  const outcomes = [...new Set((failed.length ? failed : spans).map(formatSpanOutcome))].filter(Boolean).join(', ');
  const outcome = failed.length && spans.length > 1 ? `${formatCount(failed.length)} failed: ${outcomes}` : outcomes;
  return (
    <li class="lane call io" data-pool-wait={first.isPoolWait || undefined}>
      <span class="lane-name" style={getIndentStyle(depth)}>
        <span class="tag system">{first.system} </span>
        <button type="button" class="plain code" title="Read its whole text" onClick={() => onRead(first)}>
          {abbreviateStatement(first.text)}
        </button>
        {expanded !== undefined && <RepeatButton count={spans.length} expanded={expanded} onToggle={onToggle} />}
        {outcome && (
          <span class={failed.length ? 'outcome error' : 'outcome muted'} title={outcome}>{` ${outcome}`}</span>
        )}
      </span>
      <span class="number">{formatDuration(getCoveredSpanTime(spans))}</span>
      <span class="bars">
        {spans.map((span) => (
          <Bar
            key={span.id}
            kind={getSpanKind(span)}
            title={`${formatDuration(span.until - span.start)} ${formatSpanOutcome(span)}`}
            from={span.start - origin}
            to={span.until - origin}
            total={total}
          />
        ))}
      </span>
    </li>
  );
}

const MAX_BARS = 300;

/** The calls, queries and outgoing requests of `run`, in chronological order. */
export function CallWaterfall({ run, onRead }: { run: Run; onRead(span: IoSpan): void }) {
  const { root, io } = run;
  const { shares } = run.operation;
  const formatDuration = useDurationFormatter();
  const [expandedIds, setExpandedIds] = useState<ReadonlySet<number>>(new Set());
  const [showsAll, setShowsAll] = useState(false);
  const [allLanes, notable] = useMemo(() => {
    const calls = buildLanes(root, expandedIds);
    const all = insertIoLanes(calls, run, expandedIds);
    return [all, selectNotableIoLanes(all, selectNotableLanes(calls, root, shares), run)];
  }, [run, expandedIds]);
  const topShare = shares.find(isTimed);
  const lanes = showsAll ? allLanes : notable;
  const list = useVirtualList(lanes.length);
  const total =
    [...listSubtree(root), ...io].reduce((last, { start, end }) => Math.max(last, end ?? start), 0) - root.start || 1;
  const toggleLane = (id: number) =>
    setExpandedIds(
      new Set(expandedIds.has(id) ? [...expandedIds].filter((other) => other !== id) : [...expandedIds, id]),
    );

  function renderBars(node: CallNode) {
    const { call, start, end } = node;
    const title = `${formatDuration(getElapsedTime(node))} ${formatCallOutcome(call)}`;
    const renderBar = (kind: string, from: number, to: number) => (
      <Bar kind={kind} title={title} from={from - root.start} to={to - root.start} total={total} />
    );
    if (call.threw) return renderBar('failed', start, end);
    if (!call.async) return renderBar('running', start, end);
    const resumedIntervals = estimateResumedIntervals(node).filter(([from, to]) => to - from > total / 200);
    return [
      renderBar('waiting', start, end),
      renderBar('running', start, start + call.duration),
      ...resumedIntervals.map(([from, to]) => renderBar('running', from, to)),
    ];
  }

  const renderCallRow = ({ nodes, depth, expanded }: Lane) => (
    <li
      class="lane call"
      data-critical={(topShare && getShareKey(topShare) === getMethodKey(nodes[0] as CallNode)) || undefined}
      key={`${getLaneId(nodes)} ${nodes.length}`}
    >
      <span class="lane-name" style={getIndentStyle(depth)}>
        <CallName call={(nodes[0] as CallNode).call} />
        {expanded !== undefined && (
          <RepeatButton count={nodes.length} expanded={expanded} onToggle={() => toggleLane(getLaneId(nodes))} />
        )}
        <UnmeasuredTag callCount={nodes.filter(({ call }) => call.isUnmeasured).length} />
        {nodes.some(({ call }) => call.guessed) && (
          <span class="tag" title="Its caller could not be seen, and was inferred">
            {' '}
            guess
          </span>
        )}
      </span>
      <span class="number">{formatDuration(getCoveredTime(nodes))}</span>
      <span class="bars">{nodes.slice(0, MAX_BARS).map(renderBars)}</span>
    </li>
  );

  const renderIoRow = (lane: IoLane) => (
    <IoLaneRow
      key={`${getIoLaneId(lane.spans)} ${lane.spans.length}`}
      lane={lane}
      origin={root.start}
      total={total}
      onToggle={() => toggleLane(getIoLaneId(lane.spans))}
      onRead={onRead}
    />
  );

  return (
    <>
      <div class="lane call head">
        <span>Call</span>
        <span class="number">Took</span>
        <Scale total={total} />
      </div>
      <ScrollRegion class="scroll waterfall" label="Callees" elementRef={list.ref} onScroll={list.onScroll}>
        <ul style={list.style}>
          {lanes.slice(list.first, list.last).map((lane) => (isIoLane(lane) ? renderIoRow(lane) : renderCallRow(lane)))}
        </ul>
      </ScrollRegion>
      <p class="footer legends">
        <Legend
          kinds={[
            'running',
            'waiting',
            ...new Set(io.map(({ isPoolWait }) => (isPoolWait ? 'pool wait' : 'I/O'))),
            'failed',
          ]}
        />
        <span class="grow" />
        {notable.length < allLanes.length && (
          <Switch label="Short calls too" showLabel checked={showsAll} onChange={setShowsAll} />
        )}
      </p>
    </>
  );
}
