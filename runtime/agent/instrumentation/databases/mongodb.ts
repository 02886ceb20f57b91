// For mongodb 6 to 8. Its command events need `monitorCommands`, which cannot be set once a client has connected.

import { interceptMethod } from '../../../utils/patch.js';
import { isStaticName } from '../../../utils/path-segments.js';
import type { Instrumentation, IoRecorder, PendingIo } from '../../profiler/io/instrumentation-api.js';

/** The fields that define a command's query. Inserted documents, sessions and options are omitted. */
const DISPLAYED_FIELDS = ['filter', 'query', 'pipeline', 'updates', 'deletes', 'update', 'sort', 'projection'];
/** Arrays under these keys contain clauses. All other arrays contain values. */
const CLAUSE_KEYS = new Set(['$and', '$or', '$nor', 'pipeline', 'updates', 'deletes', 'update', 'u']);
/** The operands of these operators are app data, including their nested keys. */
const WRITE_OPERATORS = new Set(['$set', '$setOnInsert', '$push', '$addToSet']);
const MAX_PARTS = 200;
const MAX_DEPTH = 12;

/** Runs no getter. */
const readOwnValue = (object: object, key: string | number): unknown =>
  Object.getOwnPropertyDescriptor(object, key)?.value;

function isPlainObject(value: unknown): value is object {
  if (typeof value !== 'object' || !value) return false;
  const prototype = Object.getPrototypeOf(value);
  return !prototype || !Object.getPrototypeOf(prototype);
}

/** A field path may contain an index, an id or an e-mail address, so segments that are not static names become `?`. */
function redactFieldPath(path: unknown): string {
  if (typeof path !== 'string' || path.length > 200 || /[@\s/:]/.test(path)) return '?';
  const isName = (part: string) =>
    /^\$(\[\]|[a-zA-Z]{0,30}\d{0,2})$/.test(part) || (/^[\p{L}_]+\d{0,2}$/u.test(part) && isStaticName(part));
  return path
    .split('.')
    .map((part) => (isName(part) ? part : '?'))
    .join('.');
}

/** Formats `command` as `find books { filter: { year: { $gt: ? } } }`, within `MAX_PARTS` and `MAX_DEPTH`. */
export function formatMongoCommand(command: object): string {
  let remainingParts = MAX_PARTS;

  function formatList<T>(items: Iterable<T>, formatItem: (item: T) => string): string {
    const texts = new Set<string>();
    for (const item of items) {
      if (remainingParts-- <= 0) return [...texts, '…'].join(', ');
      texts.add(formatItem(item));
    }
    return [...texts].join(', ');
  }

  function formatClauses(items: unknown[], name: string, depth: number): string {
    // The statements of a bulk write are mostly identical, and the text must not depend on their count.
    const isBulk = (name === 'updates' || name === 'deletes') && items.length > 1;
    const indexes = (isBulk ? items.slice(0, 10) : items).keys();
    return `[${formatList(indexes, (index) => formatShape(readOwnValue(items, index), '', depth + 1))}${isBulk ? ', …' : ''}]`;
  }

  function formatShape(value: unknown, name: string, depth: number): string {
    if (depth > MAX_DEPTH) return '…';
    if (Array.isArray(value)) return CLAUSE_KEYS.has(name) ? formatClauses(value, name, depth) : '[?]';
    if (!(value instanceof Map) && !isPlainObject(value)) return '?';
    const keys: unknown[] = value instanceof Map ? [...value.keys()] : Object.keys(value);
    const isReplacement = (name === 'u' || name === 'update') && !redactFieldPath(keys[0]).startsWith('$');
    if (isReplacement) return '?';
    const fields = formatList(keys, (key) => {
      const path = redactFieldPath(key);
      const inner = value instanceof Map ? value.get(key) : readOwnValue(value, key as string);
      return `${path}: ${WRITE_OPERATORS.has(name) ? '?' : formatShape(inner, path, depth + 1)}`;
    });
    return fields ? `{ ${fields} }` : '{}';
  }

  const [name = '?'] = Object.keys(command);
  const target = readOwnValue(command, name === 'getMore' ? 'collection' : name);
  const hasCollection =
    /^(find|findAndModify|getMore|killCursors|aggregate|count|distinct|insert|update|delete|create|drop|\w+Indexes)$/;
  const words = [redactFieldPath(name)];
  if (typeof target === 'string' && hasCollection.test(name)) words.push(target.slice(0, 255));
  const parts = DISPLAYED_FIELDS.filter((key) => key !== name && readOwnValue(command, key) !== undefined);
  if (parts.length)
    words.push(`{ ${parts.map((key) => `${key}: ${formatShape(readOwnValue(command, key), key, 0)}`).join(', ')} }`);
  const documents = readOwnValue(command, 'documents');
  if (Array.isArray(documents) && documents.length > 1) words.push('[?, …]');
  return words.join(' ');
}

interface Connection {
  command(...args: unknown[]): unknown;
}

interface Pool {
  waitQueueSize: number;
  availableConnectionCount: number;
  checkOut(...args: unknown[]): unknown;
}

interface Reply {
  writeErrors?: unknown[];
  writeConcernError?: unknown;
  has?: unknown;
  toObject(): Reply;
}

const system = 'mongodb';
/** The driver's handshake, authentication and heartbeat commands. */
const INTERNAL_COMMAND = /^(hello|ismaster|saslStart|saslContinue|authenticate|getnonce)$/i;

/** Returns the write error in a successful `reply`, which is either a document or unparsed BSON. */
function findWriteError(reply: Reply | undefined): unknown {
  let document = reply;
  if (typeof reply?.has === 'function')
    document = reply.has('writeErrors') || reply.has('writeConcernError') ? reply.toObject() : undefined;
  return document?.writeErrors?.[0] ?? document?.writeConcernError;
}

function endOnSettlement(io: IoRecorder, result: Promise<unknown>, pending: PendingIo | undefined): void {
  if (!pending) return;
  io.whenSettled(result, (rejected, outcome) =>
    pending.end({ error: rejected ? outcome : findWriteError(outcome as Reply) }),
  );
}

export const mongodbCommandInstrumentation: Instrumentation = {
  file: /\/mongodb[^/]*\/lib\/cmap\/connection\.js$/,
  install: (io, exports) =>
    interceptMethod(
      (exports as { Connection: { prototype: Connection } }).Connection.prototype,
      'command',
      (proceed, _self, args) => {
        const result = proceed();
        io.guard(() => {
          const command = args[1] as object;
          if (!(result instanceof Promise) || INTERNAL_COMMAND.test(Object.keys(command)[0] ?? '')) return;
          endOnSettlement(io, result, io.begin({ system, text: formatMongoCommand(command) }));
        });
        return result;
      },
    ),
};

export const mongodbPoolInstrumentation: Instrumentation = {
  file: /\/mongodb[^/]*\/lib\/cmap\/connection_pool\.js$/,
  install: (io, exports) =>
    interceptMethod(
      (exports as { ConnectionPool: { prototype: Pool } }).ConnectionPool.prototype,
      'checkOut',
      (proceed, self: Pool) => {
        const result = proceed();
        io.guard(() => {
          // Every checkout is queued. It waits only if the queue is longer than the number of idle connections.
          if (result instanceof Promise && self.waitQueueSize > self.availableConnectionCount)
            endOnSettlement(io, result, io.begin({ system, text: '', isPoolWait: true }));
        });
        return result;
      },
    ),
};
