import { useState } from 'preact/hooks';
import { getMethodStatistics, type MethodStatistics } from '../../../runtime/analysis/calls/method-statistics.js';
import { isTimed, mergeShares, type Share } from '../../../runtime/analysis/calls/shares.js';
import { getGroupPath } from '../../../runtime/analysis/names.js';
import type { Row } from '../../../runtime/protocol/rows.js';
import { Select } from '../../widgets/controls.js';
import { ScrollRegion } from '../../widgets/layout.js';
import { ComponentLink, SourceLink } from '../../widgets/links.js';
import { PagedTable } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { formatCount, formatMean, MethodName, pluralize } from '../../widgets/text.js';
import { UnmeasuredTag } from './call-labels.js';
import { useOperationGroups, useSelectedOperation } from './operations-page.js';
import { ShareTable } from './share-table.js';

type Method = Row<'methods'>;

interface MethodColumn {
  tooltip: string;
  value(method: Method, statistics: MethodStatistics): number;
  format?(value: number, statistics: MethodStatistics): string;
  /** Whether the column is hidden in a narrow panel. */
  isMinor?: boolean;
}

/** `shares` maps a method's id to its share of all operations. It is absent if the agent reports no operations. */
export function MethodTable({
  methods,
  shares,
}: {
  methods: Method[];
  shares?: Map<number | null, Share> | undefined;
}) {
  const { app } = useInspected();
  const { clockResolution } = app.agentInfo;
  const formatDuration = useDurationFormatter();
  const [sortBy, setSortBy] = useState(shares ? 'Share' : 'Self');
  const columns: Record<string, MethodColumn> = {
    Calls: { tooltip: 'How often it was called', value: ({ calls }) => calls, format: formatCount },
    ...(shares && {
      Share: {
        tooltip:
          'How long this method held up requests, clicks and jobs. Time that ran alongside a longer wait, or that nothing awaited, is left out',
        value: ({ id }) => shares.get(id)?.time ?? 0,
        format: (share) => (share ? formatDuration(share) : '–'),
      },
    }),
    Self: {
      tooltip: 'Time spent running or waiting in this method, outside the timed methods that it calls',
      value: (_, { selfElapsed }) => selfElapsed,
      ...(shares && { isMinor: true }),
    },
    Running: {
      tooltip: 'The part of Self in which its code was seen to run',
      value: (_, { running }) => running,
      ...(shares && { isMinor: true }),
    },
    Waiting: {
      tooltip: 'The rest of Self: waiting for something that is not timed',
      value: (_, { waiting }) => waiting,
      format: (waiting) => (waiting < clockResolution / 2 ? '–' : formatDuration(waiting)),
      ...(shares && { isMinor: true }),
    },
    Elapsed: {
      tooltip: 'Total time until it returned or its promise settled, including everything that it called',
      value: (_, { elapsed }) => elapsed,
      isMinor: true,
    },
    Mean: {
      tooltip: 'Average elapsed time of one call',
      value: (_, { elapsed, ended }) => elapsed / (ended || 1),
      format: (_, { elapsed, ended }) => formatMean(elapsed, ended, clockResolution),
      isMinor: true,
    },
    p95: { tooltip: '95% of calls took this long or less (accurate to 9%)', value: ({ p95 }) => p95, isMinor: true },
    Max: { tooltip: 'The slowest call', value: ({ max }) => max, isMinor: true },
    Errors: { tooltip: 'Throws and rejections', value: ({ errors }) => errors, format: formatCount },
  };
  const rows = methods.map((method) => ({ method, statistics: getMethodStatistics(method) }));
  const getSortValue = ({ method, statistics }: (typeof rows)[number]) =>
    columns[sortBy]?.value(method, statistics) ?? 0;
  rows.sort(
    (a, b) =>
      getSortValue(b) - getSortValue(a) ||
      b.statistics.selfElapsed - a.statistics.selfElapsed ||
      a.method.id - b.method.id,
  );
  if (!rows.length) return <p class="note">No timed method has been called. Use the app, or clear the filter.</p>;
  const methodsByLabel = Map.groupBy(methods, (method) => app.getMethodLabel(method, method.name));
  const hasNameCollision = (method: (typeof methods)[number]) =>
    method.group !== undefined && methodsByLabel.get(app.getMethodLabel(method, method.name))?.length !== 1;
  const getWeight = ({ method, statistics }: (typeof rows)[number]) =>
    shares
      ? (shares.get(method.id) ?? { time: 0, running: 0 })
      : { time: statistics.selfElapsed, running: statistics.running };
  const maxWeight = rows.reduce((max, row) => Math.max(max, getWeight(row).time), Number.MIN_VALUE);
  const toPercent = (milliseconds: number) => `${(100 * milliseconds) / maxWeight}%`;
  return (
    <PagedTable
      items={rows}
      head={
        <>
          <th class="wide">Method</th>
          {Object.entries(columns).map(([title, { tooltip, isMinor }]) => (
            <th class="number" key={title} data-minor={isMinor} aria-sort={title === sortBy ? 'descending' : undefined}>
              <button type="button" class="plain" title={tooltip} onClick={() => setSortBy(title)}>
                {title}
              </button>
            </th>
          ))}
        </>
      }
    >
      {({ method, statistics }) => (
        <tr key={method.id}>
          <th
            scope="row"
            class="code wide weighted"
            style={{
              '--running': toPercent(getWeight({ method, statistics }).running),
              '--self': toPercent(getWeight({ method, statistics }).time),
            }}
          >
            <MethodName owner={<ComponentLink id={method.component} path={method.path} />}>
              <SourceLink id={method.id} name={method.name} />
            </MethodName>
            {hasNameCollision(method) && <span class="muted">{` in ${getGroupPath(app.tables, method.group)}`}</span>}
            {method.isLeftOut && <span class="tag"> left out, so no longer counted</span>}
            <UnmeasuredTag callCount={method.unmeasured ?? 0} />
            {statistics.pending > 0 && (
              <span class="tag" data-state="wiring">{` ${formatCount(statistics.pending)} pending`}</span>
            )}
          </th>
          {Object.entries(columns).map(([title, { value, format = formatDuration, isMinor }]) => (
            <td
              class={title === 'Errors' && method.errors ? 'number error' : 'number'}
              key={title}
              data-minor={isMinor}
            >
              {format(value(method, statistics), statistics)}
            </td>
          ))}
        </tr>
      )}
    </PagedTable>
  );
}

/** Lists methods by their share of the selected run, the selected operation or all operations. */
export function MethodsPage({ methods, matches }: { methods: Row<'methods'>[]; matches(label: string): boolean }) {
  const { app } = useInspected();
  const formatDuration = useDurationFormatter();
  const groups = useOperationGroups();
  const { group, run } = useSelectedOperation(groups);
  const [scope, setScope] = useState(run ? 'run' : group ? 'name' : 'all');
  const options: [string, string][] = [['all', 'All operations']];
  if (group) options.push(['name', `${group.name}, ${pluralize(group.count, 'run')}`]);
  if (run) options.push(['run', `${run.operation.name}, the run of ${formatDuration(run.elapsed)}`]);
  const scopedShares = scope === 'run' ? run?.operation.shares : scope === 'name' ? group?.shares : undefined;
  const totalShares = mergeShares(
    groups.flatMap(({ shares }) => shares),
    (share) => share.method ?? share.name,
  );
  const untimed = totalShares
    .filter((share) => !isTimed(share))
    .map((share) => `${formatDuration(share.time)} went to ${share.name}`);
  const shares = app.hasOperations ? new Map(totalShares.map((share) => [share.method, share])) : undefined;
  return (
    <>
      {(group || untimed.length > 0) && (
        <div class="toolbar">
          {group && (
            <Select label="Within" value={scopedShares ? scope : 'all'} options={options} onChange={setScope} />
          )}
          {!scopedShares && untimed.length > 0 && <span class="muted">Besides these, {untimed.join(' and ')}.</span>}
        </div>
      )}
      <ScrollRegion label="Methods">
        {scopedShares ? (
          <ShareTable shares={scopedShares} matches={matches} />
        ) : (
          <MethodTable methods={methods} shares={shares} key={app.hasOperations} />
        )}
      </ScrollRegion>
    </>
  );
}
