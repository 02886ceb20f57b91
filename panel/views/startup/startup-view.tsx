import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import {
  analyzeStartup,
  getWorkTime,
  isSignificantLink,
  listCriticalLinks,
  type Startup,
  type StartupLane,
} from '../../../runtime/analysis/startup.js';
import { Bar, Legend, Scale } from '../../widgets/bars.js';
import { Select, Switch } from '../../widgets/controls.js';
import { Empty, ScrollRegion } from '../../widgets/layout.js';
import { ComponentLink } from '../../widgets/links.js';
import { useVirtualList } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected, useNow } from '../../widgets/session-context.js';
import { pluralize, shortenUrl } from '../../widgets/text.js';

function LaneName({ lane: { id, load, before } }: { lane: StartupLane }) {
  const { app } = useInspected();
  if (before)
    return (
      <i title="From the start of the process until the container began">
        {before.kind === 'loading' ? 'Loading modules' : 'Before the container'}
      </i>
    );
  if (!load) return <ComponentLink id={id} />;
  return (
    <span class={load.failed ? 'code error' : 'code'} title={load.url}>
      {shortenUrl(load.url, app.agentInfo.url)}
    </span>
  );
}

const getLaneKind = ({ load, before }: StartupLane) => before?.kind ?? (load ? 'loading' : 'working');

interface WaterfallProps {
  startup: Startup;
  lanes: StartupLane[];
  /** Lanes created after start-up. Each is drawn relative to its own start. */
  later: StartupLane[];
  critical: Set<StartupLane>;
}

function Waterfall({ startup, lanes, later, critical }: WaterfallProps) {
  const { session } = useInspected();
  const formatDuration = useDurationFormatter();
  const rows = later.length ? [...lanes, undefined, ...later] : lanes;
  const list = useVirtualList(rows.length);
  const selected = session.selected.value?.id;
  useLayoutEffect(() => list.scrollTo(rows.findIndex((lane) => lane && lane.id === selected)), [selected]);
  const total = Math.max(startup.end - startup.start, later[0] ? later[0].end - later[0].start : 0) || 1;
  return (
    <>
      <div class="lane head">
        <span>Name</span>
        <span class="number">Working</span>
        <span class="number">Waiting</span>
        <Scale total={total} />
      </div>
      <ScrollRegion class="scroll waterfall" label="Waterfall" elementRef={list.ref} onScroll={list.onScroll}>
        <ul style={list.style}>
          {rows.slice(list.first, list.last).map((lane, index) => {
            if (!lane) {
              return (
                <li class="lane-heading" key="later">
                  Created on demand after start-up, each timed from its own start
                </li>
              );
            }
            const origin = list.first + index < lanes.length ? startup.start : lane.start;
            const waiting =
              lane.before?.idle ?? lane.steps.reduce((sum, step) => sum + step.waitedUntil - step.start, 0);
            const working = lane.steps.reduce((sum, step) => sum + getWorkTime(step), 0) - (lane.before?.idle ?? 0);
            const renderBar = (kind: string, name: string, from: number, to: number) => (
              <Bar
                kind={kind}
                title={`${name}: ${kind} ${formatDuration(to - from)}`}
                from={from - origin}
                to={to - origin}
                total={total}
              />
            );
            return (
              <li
                class="lane"
                key={lane.id}
                data-critical={critical.has(lane) || undefined}
                aria-current={lane.id === selected || undefined}
              >
                <span>
                  <LaneName lane={lane} />
                </span>
                <span class="number">{formatDuration(working)}</span>
                <span class="number muted">{waiting > 0 && formatDuration(waiting)}</span>
                <span class="bars">
                  {lane.steps.flatMap(({ name, start, waitedUntil, end }) => [
                    waitedUntil > start && renderBar('waiting', name, start, waitedUntil),
                    renderBar(getLaneKind(lane), name, waitedUntil, end),
                  ])}
                </span>
              </li>
            );
          })}
        </ul>
      </ScrollRegion>
    </>
  );
}

const MAX_LISTED_LINKS = 4;

/** The Start-up tab: a waterfall of the lifecycle steps, and their critical path. */
export function StartupView() {
  const { app } = useInspected();
  const { tables } = app;
  const contexts = tables.all('contexts');
  const [selectedId, setSelectedId] = useState('');
  const [criticalOnly, setCriticalOnly] = useState(false);
  const nonEmptyContexts = new Set([
    ...tables.all('components').map(({ context }) => context),
    ...contexts.map(({ parent }) => parent),
  ]);
  const root =
    tables.get('contexts', Number(selectedId)) ??
    contexts.find(({ id, start, end }) => end !== start && nonEmptyContexts.has(id)) ??
    contexts[0];
  const now = useNow(
    contexts.some((context) => context.end === null) ||
      tables.all('components').some(({ state }) => state === 'wiring'),
  );
  const versions = (['contexts', 'components', 'loads', 'problems'] as const).map((table) => tables.version(table));
  const startup = useMemo(() => root && analyzeStartup(root, tables, now), [root, now, ...versions]);
  if (!root || !startup) return <Empty title="No container is running" />;
  const critical = new Set([
    ...startup.lanes.filter((lane) => lane.before),
    ...startup.critical.map((work) => work.lane),
  ]);
  return (
    <>
      <div class="toolbar">
        <Select
          label="Context"
          value={String(root.id)}
          options={contexts.slice(0, 200).map(({ id, name }) => [String(id), name])}
          onChange={setSelectedId}
        />
        <Switch label="Critical path only" showLabel checked={criticalOnly} onChange={setCriticalOnly} />
        <span class="grow" />
        <Legend kinds={['working', 'waiting', 'loading', 'critical']} />
      </div>
      <StartupSummary startup={startup} />
      <Waterfall
        startup={startup}
        lanes={criticalOnly ? [...critical] : startup.lanes}
        later={criticalOnly ? [] : startup.later}
        critical={critical}
      />
    </>
  );
}

function StartupSummary({
  startup: { start, end, before, finished, failed, failures, critical },
}: {
  startup: Startup;
}) {
  const { app, session } = useInspected();
  const showProblems = () => {
    session.view.value = 'Problems';
  };
  const formatDuration = useDurationFormatter();
  const [longest] = critical.toSorted((a, b) => getWorkTime(b.step) - getWorkTime(a.step));
  const links = listCriticalLinks(critical, ({ id, load }) =>
    load ? shortenUrl(load.url, app.agentInfo.url) : app.getName(id),
  ).filter((link) => isSignificantLink(link, end - start));
  return (
    <p class="summary">
      Start-up {!finished ? 'has so far taken' : failed ? 'failed after' : 'took'} <b>{formatDuration(end - start)}</b>.{' '}
      {before?.kind === 'late' &&
        `The container began ${formatDuration(before.time)} after the process, which is not counted. `}
      {before && before.kind !== 'late' && (
        <>
          Of that, <b>{formatDuration(before.time)}</b>{' '}
          {before.kind === 'loading'
            ? 'was spent loading modules and running their code, before the container began'
            : 'passed before the container began, mostly in waiting'}
          .{' '}
        </>
      )}
      {failures > 0 && (
        <>
          <button type="button" class="action" onClick={showProblems}>
            See {pluralize(failures, 'failure')}
          </button>
          .{' '}
        </>
      )}
      {longest ? (
        <>
          The longest part of {before ? "the container's" : 'its'} critical path is{' '}
          {longest.lane.load ? 'loading' : `the ${longest.step.name} step of`} <LaneName lane={longest.lane} />:{' '}
          <b>{formatDuration(getWorkTime(longest.step))}</b>.
        </>
      ) : (
        'No one step stands out.'
      )}
      {links.slice(0, MAX_LISTED_LINKS).map(({ work, before, hasNameCollision }) => (
        <span key={`${work.lane.id} ${work.step.name}`}>
          {' '}
          <LaneName lane={work.lane} /> {work.waited ? 'waited for' : 'merely ran after'}{' '}
          {hasNameCollision && 'another '}
          <LaneName lane={before.lane} />.
        </span>
      ))}
      {links.length > MAX_LISTED_LINKS && ` ${links.length - MAX_LISTED_LINKS} more follow.`}
    </p>
  );
}
