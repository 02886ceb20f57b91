// For Postgres.js 3 and 4: builds the statement of a tagged template, and tracks its query.

import { isOpaque } from '../../../utils/proxies.js';
import { dataProperty, readProperty } from '../../../utils/reflection.js';
import type { Instrumentation, PendingIo } from '../../profiler/io/instrumentation-api.js';
import { type Callback, createPatchSet, createQueryStarter } from './driver-hooks.js';

/** Enough list items to identify a batch. */
const MAX_ITEMS = 10;

const isList = (value: unknown): value is unknown[] => !isOpaque(value) && Array.isArray(value);
/** Fragments, identifiers and helpers have a `then` method; bound values do not. */
const isSqlFragment = (value: unknown) => typeof readProperty(value, 'then') === 'function';

/** Returns the SQL that `sql(list)` or `sql(object)` expands to, without its columns. */
function formatHelper(items: unknown, precedingText: string): string {
  const count = isList(items) ? Math.min(items.length, MAX_ITEMS) : 1;
  const repeatItem = (item: string) => Array(count).fill(item).join(', ');
  const end = precedingText.slice(-200);
  if (/\bin\s*$/i.test(end)) return `(${repeatItem('?')})`;
  if (/\bvalues\s*$/i.test(end)) return isList(readProperty(items, '0')) ? repeatItem('(?)') : '(?)';
  return /\binsert\s+into\s+\S+\s*$/i.test(end) ? `VALUES ${repeatItem('(?)')}` : '?';
}

/** The text of `separator.join(items)`. Postgres.js 4 makes it a fragment whose only argument is `{ separator, items }`. */
function formatJoin(fragment: unknown): string | undefined {
  const join = readProperty(readProperty(fragment, 'args'), '0');
  const [separator, items] = [readProperty(join, 'separator'), readProperty(join, 'items')];
  if (!isSqlFragment(separator) || !isList(items)) return;
  return ` ${items.map((item) => formatPart(item, '')).join(` ${formatPart(separator, '')} `)} `;
}

function formatPart(part: unknown, precedingText: string): string {
  if (isList(part) && isSqlFragment(readProperty(part, '0')))
    return part.map((item) => ` ${formatPart(item, '')}`).join('');
  if (!isSqlFragment(part)) return '?';
  if (isList(readProperty(part, 'strings'))) return buildStatement(part as object);
  if (Object.hasOwn(part as object, 'first')) return formatHelper(readProperty(part, 'first'), precedingText);
  // A parameter with a declared type has a `value` too, which is the app's data.
  return Object.hasOwn(part as object, 'type') ? '?' : String(readProperty(part, 'value') ?? '?');
}

/** Builds the statement of a Postgres.js `query`. The driver builds it only after it has a connection. */
function buildStatement(query: object): string {
  const joined = formatJoin(query);
  if (joined !== undefined) return joined;
  const { strings, args } = query as { strings: string[]; args: unknown[] };
  // `sql.file` has not read its file yet.
  if (!strings.length) return 'SQL file';
  return strings.reduce((text, next, index) => text + formatPart(args[index - 1], text) + next);
}

/** A promise that sends its statement when it is first awaited. The connection settles it through its own fields. */
interface Query {
  executed: boolean;
  resolve: Callback;
  reject: Callback;
  cursorFn?: Callback;
}

const QUERY_METHODS = ['handle', 'execute', 'simple', 'cursor', 'describe'];

/**
 * A reaction on `query` would mark its rejection as handled, so the callbacks that the connection calls are wrapped.
 */
function trackQuery(query: Query, pending: PendingIo): void {
  for (const name of ['resolve', 'reject', 'cursorFn'] as const) {
    const original = query[name];
    if (typeof original !== 'function') continue;
    query[name] = function (this: unknown, ...args) {
      pending.extend(name === 'reject' ? { error: args[0] } : {});
      return Reflect.apply(original, this, args);
    };
  }
}

/** Postgres.js is usually an ES module, which is not in the module cache, so it is detected by its promise class. */
export const postgresJsInstrumentation: Instrumentation = {
  isPromiseClass: (prototype) => QUERY_METHODS.every((name) => typeof dataProperty(prototype, name) === 'function'),
  install(io, prototype) {
    const { around, undo } = createPatchSet();
    const beginQuery = createQueryStarter(io, 'postgresql');
    around<Query>(prototype as object, 'handle', (proceed, query) => {
      const pending = query.executed ? undefined : beginQuery(() => buildStatement(query));
      if (pending) io.guard(() => trackQuery(query, pending));
      return proceed();
    });
    return undo;
  },
};
