import { useMemo, useState } from 'preact/hooks';
import { listSubtree } from '../../../runtime/analysis/calls/call-trees.js';
import {
  getGroupKey,
  listOperationGroups,
  type OperationGroup,
  type Run,
  searchGroups,
} from '../../../runtime/analysis/calls/operations.js';
import { memoizeByTables } from '../../../runtime/analysis/view.js';
import { parseFilter } from '../../store/filters.js';
import { Select } from '../../widgets/controls.js';
import { Empty, ScrollRegion, Split } from '../../widgets/layout.js';
import { PagedTable, usePaging } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected, useNow } from '../../widgets/session-context.js';
import { formatCount, MethodText, pluralize } from '../../widgets/text.js';
import { RunDetails } from './run-details.js';
import { ShareTable } from './share-table.js';

const OPERATION_TABLES = ['calls', 'operations', 'operationGroups', 'io'] as const;

const isPending = ({ end }: { end?: number | null | undefined }) => end === null;
const hasUnfinished = memoizeByTables(
  ['operations', 'calls'],
  (view) => view.all('operations').some(isPending) || view.all('calls').some(isPending),
);

/** Returns the app's operation groups, and re-renders periodically while an operation is pending. */
export function useOperationGroups(): OperationGroup[] {
  const { app } = useInspected();
  const { tables } = app;
  const now = useNow(hasUnfinished(tables));
  const versions = OPERATION_TABLES.map((name) => tables.version(name));
  return useMemo(() => listOperationGroups(tables, app.now()), [app, now, ...versions]);
}

/** Returns the selected group and run, if the selected operation is in `groups`. */
export function useSelectedOperation(groups: OperationGroup[]) {
  const { app, session } = useInspected();
  const { value: name } = session.operation;
  const group = name && groups.find((candidate) => getGroupKey(candidate) === getGroupKey(name));
  const selectedRun = group && session.run.value?.app === app.key ? session.run.value.run : undefined;
  const run =
    selectedRun && (group?.runs.find(({ operation }) => operation.id === selectedRun.operation.id) ?? selectedRun);
  return { group, run };
}

const OPERATION_COLUMN_FIELDS = { Count: 'count', Median: 'median', Slowest: 'slowest', Failed: 'failures' } as const;
type OperationColumn = keyof typeof OPERATION_COLUMN_FIELDS;

/** Sorts `groups` by `column`, with those of kind `call` last. */
function sortGroups(groups: OperationGroup[], column: OperationColumn): OperationGroup[] {
  const field = OPERATION_COLUMN_FIELDS[column];
  const getRank = ({ kind }: OperationGroup) => Number(kind === 'call');
  return groups.toSorted((a, b) => getRank(a) - getRank(b) || b[field] - a[field] || a.name.localeCompare(b.name));
}

interface OperationTableProps {
  groups: OperationGroup[];
  selected: OperationGroup | undefined;
  sortBy: OperationColumn;
  onSort(column: OperationColumn): void;
}

/** One row for each operation group. */
function OperationTable({ groups, selected, sortBy, onSort }: OperationTableProps) {
  const { session } = useInspected();
  const formatDuration = useDurationFormatter();
  const hasKinds = groups.some(({ kind }) => kind !== 'call');
  return (
    <PagedTable
      items={groups}
      head={
        <>
          <th class="wide">Operation</th>
          {(Object.keys(OPERATION_COLUMN_FIELDS) as OperationColumn[]).map((title) => (
            <th class="number" key={title} aria-sort={title === sortBy ? 'descending' : undefined}>
              <button type="button" class="plain" onClick={() => onSort(title)}>
                {title}
              </button>
            </th>
          ))}
        </>
      }
    >
      {(group) => (
        // The button's click event bubbles to the row, which provides keyboard access.
        <tr key={getGroupKey(group)} onClick={() => session.showOperation(group)}>
          <th scope="row" class="wide">
            <button
              type="button"
              class={hasKinds && group.kind === 'call' ? 'plain code muted' : 'plain code'}
              title={`${group.name} (${group.kind})`}
              aria-current={group === selected || undefined}
            >
              <MethodText text={group.name} />
            </button>
          </th>
          <td class="number">{group.count ? formatCount(group.count) : 'pending'}</td>
          <td class="number">{group.count ? formatDuration(group.median) : '–'}</td>
          <td class="number">{group.count ? formatDuration(group.slowest) : '–'}</td>
          <td class={group.failures ? 'number error' : 'number muted'}>{formatCount(group.failures)}</td>
        </tr>
      )}
    </PagedTable>
  );
}

const failureCache = new WeakMap<Run, boolean>();

function hadFailure(run: Run): boolean {
  const hasFailure = failureCache.get(run) ?? listSubtree(run.root).some(({ call }) => call.threw);
  failureCache.set(run, hasFailure);
  return hasFailure;
}

const compareLatestFirst = (a: Run, b: Run) => b.operation.start - a.operation.start;

const RUN_ORDERS = {
  'Slowest first': (runs: Run[]) => runs.toSorted((a, b) => b.elapsed - a.elapsed || compareLatestFirst(a, b)),
  'Latest first': (runs: Run[]) => runs.toSorted(compareLatestFirst),
  'Failed first': (runs: Run[]) => {
    const rank = new Map(runs.map((run) => [run, run.operation.failed ? 2 : Number(hadFailure(run))]));
    return runs.toSorted((a, b) => (rank.get(b) ?? 0) - (rank.get(a) ?? 0) || compareLatestFirst(a, b));
  },
};
type RunOrder = keyof typeof RUN_ORDERS;

function getRunTag(run: Run): string | undefined {
  const { failed, outcome, end } = run.operation;
  if (outcome) return outcome;
  if (failed) return 'failed';
  if (end === null) return 'pending';
  return hadFailure(run) ? 'had a failure' : undefined;
}

interface RunListProps {
  group: OperationGroup;
  runs: Run[];
  selected: Run | undefined;
  order: RunOrder;
  onOrder(order: RunOrder): void;
}

/** The retained runs of `group`. */
function RunList({ group, runs, selected, order, onOrder }: RunListProps) {
  const { session } = useInspected();
  const formatDuration = useDurationFormatter();
  const [visible, moreButton] = usePaging(runs, 50);
  const maxElapsed = runs.reduce((max, { elapsed }) => Math.max(max, elapsed), Number.MIN_VALUE);
  return (
    <div class="runs">
      <div class="toolbar">
        <Select
          label="Order"
          value={order}
          options={(Object.keys(RUN_ORDERS) as RunOrder[]).map((name) => [name, name])}
          onChange={onOrder}
        />
        <span class="muted">
          {runs.length < group.count && `${formatCount(runs.length)} of `}
          {pluralize(Math.max(runs.length, group.count), 'run')}
        </span>
      </div>
      <ScrollRegion label="Runs">
        <ul>
          {visible.map((run) => {
            const { id, start, status, failed } = run.operation;
            const tag = getRunTag(run);
            return (
              <li key={id}>
                <button
                  type="button"
                  class="plain run weighted"
                  aria-current={id === selected?.operation.id || undefined}
                  style={{ '--self': `${(100 * run.elapsed) / maxElapsed}%` }}
                  onClick={() => session.showOperation(group, run)}
                >
                  <span>{formatDuration(run.elapsed)}</span> {status !== null && <span class="muted">{status}</span>}{' '}
                  {tag && (
                    <span class="tag" data-state={failed ? 'failed' : 'wiring'}>
                      {tag}
                    </span>
                  )}
                  <span class="grow" /> <span class="muted at">at {(start / 1000).toFixed(1)} s</span>
                </button>
              </li>
            );
          })}
        </ul>
        {moreButton}
      </ScrollRegion>
    </div>
  );
}

/** The operation groups, the runs of the selected group, and the details of the selected run. */
export function OperationsPage({ search }: { search: string }) {
  const { app } = useInspected();
  const [sortBy, setSortBy] = useState<OperationColumn>('Slowest');
  const [order, setOrder] = useState<RunOrder>('Slowest first');
  const all = useOperationGroups();
  const matched = useMemo(
    () => (search.trim() ? searchGroups(app.tables, all, parseFilter(search)) : all),
    [all, search],
  );
  const groups = sortGroups(matched, sortBy);
  const selection = useSelectedOperation(groups);
  const group = selection.group ?? groups[0];
  const runs = RUN_ORDERS[order](group?.runs ?? []);
  const run = selection.run ?? runs[0];
  // Preact skips an identical element, and `RunDetails` accounts for most of this page's rendering time.
  const runDetails = useMemo(() => run && <RunDetails run={run} key={run.operation.id} />, [run]);
  if (!group)
    return (
      <Empty title="No operation to show">
        <p>
          {all.length ? 'No operation matches your search.' : 'Use the app: send it a request, or click something.'}
        </p>
      </Empty>
    );
  const list = (
    <>
      <ScrollRegion class="scroll operations" label="Operations">
        <OperationTable groups={groups} selected={group} sortBy={sortBy} onSort={setSortBy} />
        {!app.hasOperations && (
          <p class="note">
            This app's version of Wirescope does not record requests or clicks, so these are its top-level calls.
          </p>
        )}
      </ScrollRegion>
      <RunList group={group} runs={runs} selected={run} order={order} onOrder={setOrder} />
    </>
  );
  return <Split first={list} second={runDetails ?? <GroupDetails group={group} />} initial={36} />;
}

function GroupDetails({ group }: { group: OperationGroup }) {
  return (
    <>
      <p class="summary">
        No matching run of <b class="code">{group.name}</b> is still in memory. This is where the time went in its{' '}
        {pluralize(group.count, 'run')} together.
      </p>
      <ScrollRegion label="Shares">
        <ShareTable shares={group.shares} />
      </ScrollRegion>
    </>
  );
}
