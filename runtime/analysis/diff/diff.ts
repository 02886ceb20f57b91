import type { LinkedFinding } from '../findings/finding.js';
import { getIdentityFields } from '../findings/identity.js';
import { listFindings } from '../findings/index.js';
import { getComponentName } from '../names.js';
import { capitalize } from '../terminology.js';
import { compareText } from '../text.js';
import type { RowView } from '../view.js';
import { type ComparableComponents, compareComponents, selectComparableComponents } from './components.js';
import { type Change, type DiffEntry, dedupeEntries, diffEntries, stabilizeText } from './entries.js';
import { compareOperations, type OperationComparison, type OperationStatistics } from './operations.js';
import { compareRoutes } from './routes.js';

/** These rules depend on the app's traffic during the recording. An N+1 is displayed with its operation. */
const TRAFFIC_RULES = ['n-plus-one', 'perhaps-unused', 'awaiting-collection'];

/** If `other` created fewer contexts of this group than have leaked in `view`, the leak cannot be compared. */
function couldLeakIn(other: RowView, view: RowView, { details }: LinkedFinding): boolean {
  const group = view.get('groups', details?.group);
  return !group || other.all('groups').some(({ name, made }) => name === group.name && made >= group.open);
}

/** Messages contain counts and times and vary between releases, so findings are matched by rule and subject. */
function getFindingSubject(view: RowView, finding: LinkedFinding): string {
  const { components, context, details } = finding;
  const scope = context ?? view.get('groups', details?.group);
  if (scope) return stabilizeText(scope.name);
  const names = [...new Set(components.map((id) => stabilizeText(getComponentName(view, id))))].sort(compareText);
  if (names.length) return names.join(', ');
  const { token, code, step } = getIdentityFields(view, finding);
  return stabilizeText(token || (step ? `${code || 'error'} in the ${step} step` : 'the app'));
}

function listFindingEntries({ view, rows }: ComparableComponents, now: number, other: RowView): DiffEntry[] {
  const compared = new Set(rows.map(({ id }) => id));
  const isInScope = ({ severity, components: [first] }: LinkedFinding) =>
    severity !== 'error' && first !== undefined && !compared.has(first);
  const entries = listFindings(view, now)
    .filter(
      (finding) => !TRAFFIC_RULES.includes(finding.rule) && !isInScope(finding) && couldLeakIn(other, view, finding),
    )
    .map((finding) => ({
      name: `${finding.rule}: ${getFindingSubject(view, finding)}`,
      value: finding.severity,
      detail: stabilizeText(finding.message),
    }));
  return dedupeEntries(entries.sort((a, b) => compareText(a.detail, b.detail)));
}

/** One of the two apps, live or recorded. */
export interface DiffSide {
  view: RowView;
  now: number;
  capabilities: string[];
  /** The number of rows that the agent dropped at its limits. */
  droppedRows: number;
}

/** In display order, with the most important for a reviewer first. */
const SECTIONS = ['guards', 'findings', 'routes', 'lifetimes', 'components', 'refs'] as const;

export type Diff = Record<(typeof SECTIONS)[number], Change[]> & {
  /** These never count as differences. */
  operations: OperationComparison[];
  /** What could not be compared, and why. */
  notes: string[];
};

const MAX_LISTED_SCOPES = 5;

/** Returns whether a recording predates the `routes` and `operations` tables. */
const lacksOperations = ({ capabilities }: DiffSide) => capabilities.includes('noOperations');

const isPreview = ({ capabilities }: DiffSide) => capabilities.includes('preview');

const hasStoppedBeforeRoutes = ({ view }: DiffSide) =>
  !view.all('routes').length && view.all('contexts').some(({ parent, state }) => parent === null && state !== 'ready');

export const countChanges = (diff: Diff) => SECTIONS.reduce((count, section) => count + diff[section].length, 0);

function formatScopesNote(skipped: string[]): string {
  const names = [...new Set(skipped.map(stabilizeText))].sort(compareText);
  const more = names.length > MAX_LISTED_SCOPES ? ` and ${names.length - MAX_LISTED_SCOPES} more` : '';
  const listed = names.slice(0, MAX_LISTED_SCOPES).join(', ');
  return `Short-lived scopes that are open on one side only are left out: ${listed}${more}.`;
}

/** Returns the additions, removals and changes from `before` to `after`. */
export function computeDiff(before: DiffSide, after: DiffSide): Diff {
  const old = { view: before.view, ...selectComparableComponents(before.view, after.view) };
  const current = { view: after.view, ...selectComparableComponents(after.view, before.view) };
  const comparesOrigins = lacksOperations(before) === lacksOperations(after);
  const { unseenRefs, hasUnreachedRefs, components, lifetimes, refs } = compareComponents(
    old,
    current,
    comparesOrigins,
  );
  const findings = diffEntries(
    listFindingEntries(old, before.now, after.view),
    listFindingEntries(current, after.now, before.view),
  );

  const describeSidesWhere = (predicate: (side: DiffSide) => boolean) =>
    predicate(before) && predicate(after)
      ? 'each side'
      : predicate(before)
        ? 'the before side'
        : predicate(after)
          ? 'the after side'
          : '';
  const legacySides = describeSidesWhere(lacksOperations);
  const hasRoutes = [before, after].some(({ view }) => view.all('routes').length);
  const stopped = !legacySides && hasRoutes && describeSidesWhere(hasStoppedBeforeRoutes);
  const previewed = describeSidesWhere(isPreview);
  // A preview lacks the middleware of modules.
  const isSameMode = isPreview(before) === isPreview(after);
  const { routes, guards } =
    legacySides || stopped ? { routes: [], guards: [] } : compareRoutes(before.view, after.view, isSameMode);
  const withoutMetadata = describeSidesWhere(({ view }) => view.all('routes').some(({ metadata }) => !metadata));
  const untimed = describeSidesWhere(
    ({ view }) => !view.all('operationGroups').length && !view.all('operations').length,
  );
  const operations = legacySides || untimed ? [] : compareOperations({ before, after });
  const incomplete = describeSidesWhere(({ droppedRows }) => droppedRows > 0);
  const skipped = [...old.skipped, ...current.skipped];

  const notes = [
    legacySides &&
      `Routes, guards and operations cannot be compared: ${legacySides} is from an earlier Wirescope, which did not record them.`,
    stopped && `Routes and guards cannot be compared: start-up did not finish on ${stopped}.`,
    !legacySides &&
      withoutMetadata &&
      `Route metadata, such as that of @Public(), cannot be compared: it was not recorded on ${withoutMetadata.replace('each', 'either')}.`,
    !legacySides &&
      untimed &&
      `Times and query counts cannot be compared: nothing was timed on ${untimed.replace('each', 'either')}.`,
    previewed &&
      `Nest's preview mode creates no providers, so ${previewed} lacks whatever only a full start would show${isSameMode ? '' : ', and middleware is not compared'}.`,
    incomplete && `Some rows were dropped on ${incomplete}, so what seems to be missing there may not be.`,
    unseenRefs > 0 &&
      `Dependencies are not compared for components that were created on one side only (${unseenRefs}).`,
    hasUnreachedRefs && 'Dependencies that a component did not reach before it failed are not compared.',
    skipped.length > 0 && formatScopesNote(skipped),
  ].filter((note): note is string => !!note);
  return { guards, findings, routes, lifetimes, components, refs, operations, notes };
}

// The panel and the CLI share the following text and formatting.

export const OPERATION_COLUMNS = ['Operation', 'Median time', 'Queries per run', 'Runs'];
export const OPERATIONS_TITLE = 'Operations (not counted as differences)';

/** Lists the sections of `diff` that have changes. */
export const listDiffSections = (diff: Diff) =>
  SECTIONS.filter((key) => diff[key].length).map((key) => ({
    title: key === 'refs' ? 'Dependencies' : capitalize(key),
    changes: diff[key],
  }));

export function summarizeDiff(diff: Diff): string {
  const count = countChanges(diff);
  if (!count) return 'No differences.';
  const parts = listDiffSections(diff).map(({ title, changes }) => `${changes.length} in ${title.toLowerCase()}`);
  return `${count} difference${count === 1 ? '' : 's'}: ${parts.join(', ')}.`;
}

export const formatChangeValues = ({ change, before, after }: Change) =>
  change === 'changed' ? `${before} → ${after}` : (after ?? before ?? '');

const formatMedian = ({ median }: OperationStatistics) =>
  `${median.toFixed(median >= 100 ? 0 : median >= 1 ? 1 : 3)} ms`;
const formatQueries = ({ queries, hasNPlusOne }: OperationStatistics) =>
  `${queries ?? '–'}${hasNPlusOne ? ' (N+1)' : ''}`;

/** Returns one cell for each of `OPERATION_COLUMNS`. */
export function formatOperationCells({ name, before, after }: OperationComparison): string[] {
  const formatPair = (format: (statistics: OperationStatistics) => string, absent = '–') =>
    [before, after].map((statistics) => (statistics ? format(statistics) : absent)).join(' → ');
  return [name, formatPair(formatMedian), formatPair(formatQueries), formatPair(({ runs }) => String(runs), '0')];
}
