import { createRowsSchema, MAX_ITEMS, MAX_ROWS, ruleFields } from './rows.js';
import { amount, flag, type Infer, id, list, maybe, oneOf, optional, record, tagged, text } from './schema.js';

export { PROTOCOL_VERSION } from './version.js';

/** The maximum number of entries in one `value` report. */
export const PAGE_SIZE = 100;

/** A short textual preview of a value. */
const preview = record({
  kind: oneOf('string', 'number', 'keyword', 'symbol', 'function', 'object', 'element', 'error', 'getter', 'masked'),
  text,
  /** Identifies an object or function in later commands. */
  handle: maybe(id),
  /** The component whose instance is this value. */
  component: optional(id),
});
export type Preview = Infer<typeof preview>;

/** `edit` is the id of the `edits` row that set the member's value. */
const entry = record({ key: text, value: preview, edit: optional(id) });
export type ValueEntry = Infer<typeof entry>;

/** An entry of the value `id`. `key` must still be at `index`, since the app may have reordered the entries. */
const memberLocation = { id, index: id, key: text };
export type MemberLocation = { id: number; index: number; key: string };

export const agentInfoSchema = record({
  /** The app's name and location. */
  name: text,
  url: text,
  /**
   * Some name the commands that depend on the app's environment, as docs/protocol.md lists. The others describe the app:
   * - `noOperations`: the recording is migrated, and its agent recorded neither operations nor routes.
   * - `production`: the process has `NODE_ENV=production`, and the panel warns of it.
   * - `readOnly`: the agent serves structure and timing only. `read-only.ts` lists the commands that it accepts.
   * - `noPage`: DevTools cannot reach the app's objects.
   * - `preview` and `failedStart`: the recording was made in Nest's preview mode, or of a start that failed.
   */
  capabilities: list(text, MAX_ITEMS),
  /** The resolution of the app's clock, in milliseconds. */
  clockResolution: amount,
});
/** The numbers of calls, call paths and other rows that the agent dropped at its buffer limits. */
export const droppedSchema = record({ calls: amount, frames: amount, rows: amount });

const batch = {
  /** Increases by one with each `snapshot` or `changes` report of an agent. */
  sequence: id,
  /** The time on the app's clock. */
  now: amount,
  /** Complete rows, by table. Each replaces the row with the same `id`. */
  rows: createRowsSchema(MAX_ROWS),
  dropped: droppedSchema,
};

export const parseReport = tagged({
  hello: agentInfoSchema,
  /** Sent for an agent that has terminated while its window remains, such as a worker's. */
  bye: record({}),
  /** The `first` chunk replaces all of the client's rows, and the `last` completes the snapshot. */
  snapshot: record({ ...batch, first: flag, last: flag }),
  /** `removed` has the ids of the deleted rows. */
  changes: record({ ...batch, removed: list(id, MAX_ROWS) }),
  /** The response to `read`, `runGetter`, `readJson`, `editValue` and `findSource`. */
  value: record({
    /** The command's `request` number. */
    request: id,
    value: preview,
    /** One page of the value's members. `total` is the number of all members. */
    entries: list(entry, PAGE_SIZE),
    total: amount,
    /** The handle of a component's class. */
    maker: optional(id),
    /** Why the member cannot be edited, or why a read-only agent rejected the command. */
    refused: optional(text),
  }),
  /** A read-only agent's response to a forbidden command that has no `request` number. `command` is its type. */
  rejected: record({ command: text, reason: text }),
  /** The picked element's tag name, or null if the user cancelled, and the component that owns it. */
  picked: record({ element: maybe(text), component: maybe(id) }),
});

const emptyPayload = record({});

/** `id` is a row id or a preview's handle. `request` is an arbitrary number, which the response echoes. */
export const parseCommand = tagged({
  discover: emptyPayload,
  attach: emptyPayload,
  detach: emptyPayload,
  addRule: record(ruleFields),
  removeRule: record({ id }),
  /** Sets whether a rule applies after a reload. */
  keepRule: record({ id, keep: flag }),
  clearRules: emptyPayload,
  enableAdvice: record({ id, enabled: flag }),
  resetCalls: emptyPayload,
  /** Excludes these `methods` rows from timing, and includes all others. */
  leaveOut: record({ methods: list(id, MAX_ITEMS) }),
  /** Previews a component, a logged call or a handle. `offset` is the index of the first entry to return. */
  read: record({ request: id, id, offset: id }),
  /** `index` is the getter's index in the entries. */
  runGetter: record({ request: id, id, index: id }),
  /** The response's text is the member's JSON, if it is editable. */
  readJson: record({ request: id, ...memberLocation }),
  /** `json` is the new value. `component` and `path` are for its row in `edits`. */
  editValue: record({ request: id, ...memberLocation, json: text, component: id, path: text }),
  undoEdit: record({ id }),
  /** The response's text is the file and line of a function, or of a component's class. */
  findSource: record({ request: id, id }),
  logValue: record({ id }),
  /** `id` is a `boots` row, and `mode` one of its modes. */
  setMode: record({ id, mode: text }),
  /** A null `id` clears the highlight. */
  highlight: record({ id: maybe(id) }),
  /** Starts or stops intercepting the page's next click. */
  pick: record({ active: flag }),
});

/** A message from an agent to a panel. */
export type Report = NonNullable<ReturnType<typeof parseReport>>;
/** A message from a panel to an agent. */
export type Command = NonNullable<ReturnType<typeof parseCommand>>;
export type CommandOf<Type> = Extract<Command, { type: Type }>;
export type ReportOf<Type> = Extract<Report, { type: Type }>;
export type AgentInfo = Infer<typeof agentInfoSchema>;
export type DroppedCounts = Infer<typeof droppedSchema>;
