import { isDataLibrary } from '../../protocol/operations.js';
import { getComponentName } from '../names.js';
import { memoizeByTables, type RowView } from '../view.js';
import { findWorkingCycles } from './cycles.js';
import { findFailures, findHangingComponents, findHangingContexts } from './failures.js';
import { createFinding, type Finding, type LinkedFinding } from './finding.js';
import { findLeaks } from './leaks.js';
import { findNPlusOne } from './n-plus-one.js';
import { findMinifiedNames, findShadowing, findUnused } from './notes.js';
import type { Severity } from './rules.js';
import { findWiringMistakes } from './wiring.js';

const SEVERITIES: Severity[] = ['error', 'warning', 'note'];

/** Returns a finding for each row of the `findings` table. */
const findReported = memoizeByTables(['findings', 'components', 'groups'], (view) =>
  view
    .all('findings')
    .map(({ kind, severity, id: _id, ...fields }) =>
      createFinding(view, { ...fields, title: kind, severity: SEVERITIES.find((candidate) => candidate === severity) }),
    ),
);

/** The minimum number of calls from the app into a library that counts as the app's N+1. */
const MIN_APP_CALL_COUNT = 5;
/** Bounds the traversal, since rows from a file may contain a cycle of parents. */
const MAX_CALLER_DEPTH = 200;

const getCallsByOperation = memoizeByTables(['calls'], (view) =>
  Map.groupBy(view.all('calls'), ({ operation }) => operation),
);

/** Returns whether the app contains the loop, although a library method executes the statement. */
function isRepeatedByApp(view: RowView, { operation, statement }: NonNullable<LinkedFinding['repeat']>): boolean {
  // A driver or ORM is recorded as the caller only if its own caller is not timed.
  if (isDataLibrary(view.get('components', statement.component)?.package)) return true;
  const callsByApp = new Set<number>();
  for (let call of getCallsByOperation(view).get(operation.id) ?? []) {
    if (call.component !== statement.component || call.method !== statement.method) continue;
    for (let depth = 0; depth < MAX_CALLER_DEPTH; depth++) {
      const caller = view.get('calls', call.parent);
      if (!caller) break;
      if (view.get('components', caller.component)?.isLibrary === false) {
        callsByApp.add(call.id);
        break;
      }
      call = caller;
    }
  }
  return callsByApp.size >= MIN_APP_CALL_COUNT;
}

/**
 * Demotes a warning to a note if all its components are a library's. Errors are never demoted, as they stop the app.
 */
export function demoteInLibraries(view: RowView, finding: LinkedFinding): LinkedFinding {
  const { severity, components, repeat } = finding;
  if (severity !== 'warning' || !components.length) return finding;
  const rows = components.map((id) => view.get('components', id));
  if (!rows.every((row) => row?.isLibrary) || (repeat && isRepeatedByApp(view, repeat))) return finding;
  return { ...finding, severity: 'note', packages: [...new Set(rows.flatMap((row) => row?.package ?? []))].sort() };
}

type Finder = (view: RowView, now: number) => LinkedFinding[];

const FINDERS: Finder[] = [
  findFailures,
  findHangingContexts,
  findHangingComponents,
  findReported,
  findLeaks,
  findWiringMistakes,
  findNPlusOne,
];
/** These produce only notes, so `countProblems` skips them. */
const NOTE_FINDERS: Finder[] = [findMinifiedNames, findUnused, findShadowing, findWorkingCycles];

export const SEVERITY_RANK = { error: 0, warning: 1, note: 2 };

/** Lists all findings, most severe first. `now` is the time on the app's clock. */
export function listFindings(view: RowView, now: number): LinkedFinding[] {
  return [...FINDERS, ...NOTE_FINDERS]
    .flatMap((find) => find(view, now))
    .map((finding) => demoteInLibraries(view, finding))
    .sort((a, b) => SEVERITY_RANK[a.severity] - SEVERITY_RANK[b.severity]);
}

/** Returns the number of errors and warnings. */
export function countProblems(view: RowView, now: number): number {
  return FINDERS.flatMap((find) => find(view, now)).filter(
    (finding) => demoteInLibraries(view, finding).severity !== 'note',
  ).length;
}

/** Converts a finding to plain data, with component names instead of ids. */
export function toNamedFinding(view: RowView, { rule, severity, components, message, fix }: LinkedFinding): Finding {
  return { rule, severity, components: components.map((id) => getComponentName(view, id)), message, fix };
}
