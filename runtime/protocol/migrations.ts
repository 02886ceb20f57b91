// Migrations from each version of a stored format to the next. Version 1 recordings omit some fields, or have them only
// as display text. No other file may read that text.
import { MAX_TEXT_LENGTH } from './schema.js';

type StoredRow = Record<string, unknown>;

/** The tables of a stored recording before validation. A table may be absent, and a row's fields may have any type. */
type StoredRows = Record<string, StoredRow[] | undefined>;

const RULES_BY_KIND = new Map<unknown, string>([
  ['piling', 'context-leak'],
  ['awaits garbage collection', 'awaiting-collection'],
  ['holds a shorter-lived instance', 'captive-dependency'],
  ['holds a transient', 'captive-transient'],
  ['does not share a singleton', 'second-instance'],
  ['is request-scoped without asking', 'request-scope-spread'],
  ['has a hook that never runs', 'hook-never-runs'],
  ['waits for itself', 'dependency-cycle'],
  ['has nothing to give', 'empty-provider'],
]);

const TITLES_BY_KIND = new Map<unknown, string>([
  ['piling', 'looks like a leak'],
  ['is never made', 'is never created'],
  ['is request-scoped without asking', 'is implicitly request-scoped'],
  ['has nothing to give', 'has no value or class'],
  ['waits for itself', 'is in a dependency cycle'],
]);

const SHARE_KINDS_BY_NAME = new Map<unknown, string>([
  ['untimed code', 'untimed'],
  ['other work', 'other'],
  ["Wirescope's own work", 'agent'],
]);

const CONTAINER_NAMES: unknown[] = ['Nest', 'Angular', 'inversify', 'tsyringe', 'awilix'];

const isObject = (value: unknown): value is StoredRow => typeof value === 'object' && value !== null;
const getText = (value: unknown) => (typeof value === 'string' ? value : '');
const listRows = (value: unknown) => (Array.isArray(value) ? value.filter(isObject) : []);

/** Applies `migrate` to each object in `value`. Malformed values pass through, so that validation reports them. */
function mapRows<Value>(value: Value, migrate: (row: StoredRow) => StoredRow): Value {
  return Array.isArray(value) ? (value.map((row) => (isObject(row) ? migrate(row) : row)) as Value) : value;
}

const migrateFinding = ({ minor, ...row }: StoredRow): StoredRow => ({
  rule: RULES_BY_KIND.get(row.kind) ?? 'adapter-finding',
  ...(minor === true && { severity: 'note' }),
  ...row,
  kind: TITLES_BY_KIND.get(row.kind) ?? row.kind,
});

const migrateComponent = (row: StoredRow, failedContextIds: Set<unknown>): StoredRow => ({
  ...(row.origin === 'instrument()' && { instrumented: true }),
  ...(row.lifetimeName === 'module' && { isModule: true }),
  // Version 1 does not say whether a failed context has closed. If it has not, its findings are stored as rows.
  ...(failedContextIds.has(row.context) && { isReleased: true }),
  ...(row.lifetimeName === 'enhancer instance' && { role: 'enhancer' }),
  ...(/^controller(,|$)/.test(getText(row.origin)) && { role: 'controller' }),
  ...row,
  steps: mapRows(row.steps, (step) => ({ ...step, ...(step.name === 'destroy' && { isTeardown: true }) })),
});

const migrateContext = (row: StoredRow): StoredRow =>
  !row.parent && CONTAINER_NAMES.includes(row.name) ? { ...row, container: row.name } : row;

const migrateRoute = (row: StoredRow): StoredRow => ({
  ...row,
  pathAfterUnknownPrefix: getText(row.path).split('/unknown-in-preview')[1],
});

function migrateProblem(row: StoredRow): StoredRow {
  const { unresolved, message } = row;
  if (!isObject(unresolved)) return row;
  return { ...row, unresolved: { ...unresolved, isInMessage: getText(message).includes(getText(unresolved.name)) } };
}

const migrateShares = (row: StoredRow): StoredRow => ({
  ...row,
  shares: mapRows(row.shares, (share) =>
    share.component ? share : { ...share, kind: SHARE_KINDS_BY_NAME.get(share.name) },
  ),
});

const migrateMethod = (row: StoredRow): StoredRow => ({
  elapsed: Math.max(Number(row.total), Number(row.settleTotal)),
  selfElapsed: row.self,
  running: row.self,
  pending: 0,
  ...(getText(row.refused).includes('ask for fields') && { requiresFields: true }),
  ...row,
});

/** Adds `end`, and infers a missing `parent` from nested time spans: a caller ends after its callees. */
function migrateCalls(stored: StoredRows[string]): StoredRows[string] {
  const calls = mapRows(stored, (row) => ({ end: Number(row.start) + Number(row.duration), ...row }));
  const spans = listRows(calls)
    .filter(({ parent }) => parent === undefined)
    .map((row) => ({ row, id: Number(row.id), start: Number(row.start), end: Number(row.end) }));
  const roots: typeof spans = [];
  for (const span of spans.sort((a, b) => a.end - b.end || a.id - b.id)) {
    // A zero-length call at the exact start of `span` is ambiguous, and stays a root.
    for (let last = roots.at(-1); last && last.start >= span.start && last.end > span.start; last = roots.at(-1)) {
      last.row.parent = span.id;
      roots.pop();
    }
    roots.push(span);
  }
  return calls;
}

/** Returns a function that lists a row and its ancestors by `parentField`, innermost first. It stops at a cycle. */
function indexAncestors(rows: StoredRow[], parentField: string): (id: unknown) => StoredRow[] {
  const rowsById = new Map(rows.map((row) => [row.id, row]));
  return (id) => {
    const ancestors = new Set<StoredRow>();
    for (let row = rowsById.get(id); row && !ancestors.has(row); row = rowsById.get(row[parentField]))
      ancestors.add(row);
    return [...ancestors];
  };
}

/** For a recording without an `operations` table: creates one operation for each top-level call, and updates `calls`. */
function createOperations(rows: StoredRows): StoredRow[] {
  const calls = listRows(rows.calls).toSorted((a, b) => Number(a.start) - Number(b.start));
  const callIds = new Set(calls.map(({ id }) => id));
  const calleesById = Map.groupBy(calls, ({ parent }) => parent);
  const listOwners = indexAncestors(listRows(rows.components), 'owner');
  let lastId = Object.values(rows)
    .flatMap(listRows)
    .reduce((maximum, { id }) => Math.max(maximum, Number(id) || 0), 0);
  return calls
    .filter(({ parent }) => !callIds.has(parent))
    .map((root) => {
      const id = ++lastId;
      const tree = new Set([root]);
      for (const call of tree) {
        call.operation = id;
        for (const callee of calleesById.get(call.id) ?? []) tree.add(callee);
      }
      const { start, end, threw, method } = root;
      const path =
        root.path ??
        (listOwners(root.component)
          .map(({ name }) => name)
          .reverse()
          .join('.') ||
          '(destroyed)');
      const elapsed = end === null ? 0 : (root.elapsed ?? root.duration);
      const name = `${path}.${method}`.slice(0, MAX_TEXT_LENGTH);
      return {
        id,
        kind: 'call',
        name,
        status: null,
        failed: threw,
        start,
        end,
        elapsed,
        omitted: 0,
        isReconstructed: true,
      };
    });
}

/** Converts the rows of a version 1 recording to version 2. The result is validated afterwards. */
export function migrateRows(rows: StoredRows): StoredRows {
  const failedContextIds = new Set(
    listRows(rows.contexts).flatMap(({ id, state }) => (state === 'failed' ? [id] : [])),
  );
  const migrated = {
    ...rows,
    findings: mapRows(rows.findings, migrateFinding),
    components: mapRows(rows.components, (row) => migrateComponent(row, failedContextIds)),
    contexts: mapRows(rows.contexts, migrateContext),
    routes: mapRows(rows.routes, migrateRoute),
    problems: mapRows(rows.problems, migrateProblem),
    operationGroups: mapRows(rows.operationGroups, migrateShares),
    methods: mapRows(rows.methods, migrateMethod),
    frames: mapRows(rows.frames, (row) => ({ elapsed: row.total, ...row })),
    calls: migrateCalls(rows.calls),
  };
  return { ...migrated, operations: mapRows(rows.operations, migrateShares) ?? createOperations(migrated) };
}

const isStoredRows = (rows: unknown): rows is StoredRows =>
  isObject(rows) && Object.values(rows).every((table) => Array.isArray(table) && table.every(isObject));

/** Converts a parsed recording to the current version. Malformed `rows` are left for validation to report. */
export function migrateRecording(recording: { version?: unknown; app?: unknown; rows?: unknown }): object {
  if (recording.version !== 1 || !isStoredRows(recording.rows)) return recording;
  return { ...recording, version: 2, app: migrateApp(recording.app), rows: migrateRows(mergeEffects(recording.rows)) };
}

/** Version 1 stores the rules that delay, fail, stub or trace in a table of their own. */
function mergeEffects({ effects = [], rules = [], ...rows }: StoredRows): StoredRows {
  return { ...rows, rules: [...rules, ...effects] };
}

/** Version 1 lists the capabilities that every agent has, and may omit `keep` for a page. */
function migrateApp(app: unknown): unknown {
  if (!isObject(app) || !Array.isArray(app.capabilities)) return app;
  const capabilities = new Set(app.capabilities).difference(
    new Set(['advice', 'rules', 'values', 'whatIf', 'edit', 'leaveOut']),
  );
  if (!capabilities.delete('operations')) capabilities.add('noOperations');
  if (!capabilities.has('noPage')) capabilities.add('keep');
  return { ...app, capabilities: [...capabilities] };
}

interface BaselineEntryV1 {
  rule: string;
  components: string[];
  detail: string;
}

/**
 * The identity of a finding. It has names and structured fields, and never a message or a hash of one. In a baseline,
 * an absent field matches any value.
 */
export interface BaselineEntryV2 {
  rule: string;
  /** As `Module/Component`, sorted. */
  components: string[];
  /** The context that leaks or hangs, or the module that has a forbidden import. */
  context?: string;
  /** The module that `context` may not import. */
  importedModule?: string;
  /** For an error: the step that threw, the error's code or class name, and the token that was not resolved. */
  step?: string;
  code?: string;
  token?: string;
  /** For an N+1: the operation's name, the calling method, and the statement's command and target. */
  operation?: string;
  method?: string;
  statement?: string;
}

/** `<operation>: <method>: <statement>`. An operation's name and a MongoDB filter may contain `: ` too. */
const N_PLUS_ONE_DETAIL = /^(?<operation>.*): (?<method>[^{}?,]*?): (?<statement>[A-Za-z(?/-].*)$/s;

/** Splits `detail` into fields where it consists of names, and discards it where it is message text. */
export function migrateBaselineEntryV1({ rule, components, detail }: BaselineEntryV1): BaselineEntryV2 {
  const entry = { rule, components };
  if (!detail) return entry;
  if (rule === 'n-plus-one') return { ...entry, ...N_PLUS_ONE_DETAIL.exec(detail)?.groups };
  if (rule === 'forbidden-dependency')
    return { ...entry, .../^(?<context>.*?) imports (?<importedModule>.*)$/s.exec(detail)?.groups };
  const isContextName = ['context-leak', 'awaiting-collection', 'wiring-hangs'].includes(rule);
  return isContextName ? { ...entry, context: detail } : entry;
}
