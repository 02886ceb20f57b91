// Recognizes the errors of databases and ORMs, and redacts their messages, stacks and fields.

import { isOpaque } from '../utils/proxies.js';
import { dataProperty, getTypeName } from '../utils/reflection.js';
import {
  databaseRedaction,
  describeDatabaseCode,
  redactDatabaseMessages,
  registerDatabaseMessage,
  SQL_STATE,
} from './database-messages.js';
import { REDACTED } from './secrets.js';

// A database quotes values in its messages in any locale, with or without quotes, so no part of one is displayed.

const MAX_WRAPPERS = 5;
/** The fields in which ORMs store the driver's error. */
const CAUSE_FIELDS = ['cause', 'driverError', 'parent', 'original', 'originalError'];

const CODE = /^[\w.-]{1,60}$/;
const VENDOR_CODE = /^(?:SQLITE_[A-Z_]+|ERR_SQLITE_ERROR|ORA-\d{5}|EREQUEST)$/;
const REDIS_CODE =
  /^(?:ERR|WRONG(?:TYPE|PASS)|NO(?:AUTH|PERM|SCRIPT|GROUP|PROTO|REPLICAS)|BUSY(?:GROUP|KEY)?|EXECABORT|READONLY|OOM|MOVED|ASK|CROSSSLOT|CLUSTERDOWN|TRYAGAIN|MISCONF|LOADING)\b/;
/** MongoDB omits `codeName` from write errors. */
const MONGODB_CODE_NAMES = new Map([
  [2, 'BadValue'],
  [14, 'TypeMismatch'],
  [121, 'DocumentValidationFailure'],
  [11000, 'DuplicateKey'],
]);
/** Errors that an ORM raises itself, and that quote a value or the query's criteria. */
const ORM_ERROR =
  /^(?:EntityNotFoundError|SequelizeValidationError|PrismaClient(?:KnownRequest|UnknownRequest|Validation|RustPanic)Error|DriverAdapterError)$/;
const MONGOOSE_ERROR =
  /^(?:Cast|Validation|Validator|DocumentNotFound|Version|ObjectParameter|ObjectExpected|StrictMode|ParallelSave|MongooseBulkWrite)Error$/;
/** Errors that add the statement and its values to a driver's error, which may be only a lost connection. */
const ORM_WRAPPER =
  /^(?:QueryFailedError|DrizzleQueryError|DriverException|Sequelize(?:Database|UniqueConstraint|ForeignKeyConstraint|ExclusionConstraint|Timeout)Error)$/;
/** Knex prefixes the message of the driver's error with the statement. */
const KNEX_MESSAGE = /^(?:select .* from|insert into|update|delete from) ["`[].* - /s;
const MAX_KNEX_SCAN = 2000;

/** Messages of Node, browsers and drivers that contain no value of the app's. */
const CONNECTION_FAILURE = new RegExp(
  `(?:^|: | - )(${[
    '(?:connect|getaddrinfo|read|write|querySrv) E[A-Z_]+(?: [\\w.:/[\\]-]+)?',
    'Connection terminated(?: unexpectedly| due to connection timeout)?',
    'Connection (?:is closed|lost: The server closed the connection)\\.',
    'timeout exceeded when trying to connect|(?:Query read|Query inactivity|Headers|Body|Connect) [Tt]imeout(?: Error)?',
    'Command timed out|Pool is closed\\.|The client is closed|Socket closed unexpectedly|socket hang up|other side closed',
    'Client (?:was closed|has encountered a connection error) and is not queryable',
    'Server selection timed out after \\d+ ms|Failed to fetch|NetworkError when attempting to fetch resource\\.',
    'self-signed certificate(?: in certificate chain)?|certificate has expired|unable to verify the first certificate',
  ].join('|')})$`,
);

/** Reads a field without running a getter or a proxy trap. */
function readField(object: unknown, key: string): unknown {
  if (typeof object !== 'object' || !object || isOpaque(object)) return;
  return dataProperty(object, key);
}

function readText(object: unknown, key: string): string | undefined {
  const value = readField(object, key);
  return typeof value === 'string' ? value : undefined;
}

const isError = (value: unknown): value is Error =>
  typeof value === 'object' && !isOpaque(value) && (value instanceof Error || !!Reflect.get(Error, 'isError')?.(value));

/** The names of `error`'s class and base classes, and its own `name`, which survives minification. */
function listClassNames(error: object): string[] {
  const names = [readText(error, 'name') ?? ''];
  for (
    let prototype: object | null = error;
    prototype && !isOpaque(prototype);
    prototype = Object.getPrototypeOf(prototype)
  )
    names.push(getTypeName(prototype));
  return names;
}

/** The `code` of `error`, or else the name of its class. */
export function getErrorCode(error: unknown): string {
  const code = readField(error, 'code');
  return (typeof code === 'string' || typeof code === 'number') && CODE.test(String(code))
    ? String(code)
    : getTypeName(error);
}

/** The end of `error`'s message, if that is a known connection failure. */
export const findConnectionFailure = (error: unknown) =>
  CONNECTION_FAILURE.exec(readText(error, 'message')?.slice(-400) ?? '')?.[1];

function describeServerError(error: object): string | undefined {
  const [code, sqlState] = [readField(error, 'code'), readText(error, 'sqlState')];
  const classNames = isError(error) ? listClassNames(error) : [];
  const hasClass = (...names: string[]) => names.some((name) => classNames.includes(name));
  const hasText = (key: string) => readText(error, key) !== undefined;

  if (typeof code === 'string' && SQL_STATE.test(code) && hasText('severity') && (isError(error) || hasText('routine')))
    return describeDatabaseCode(code);
  if (sqlState !== undefined && typeof readField(error, 'errno') === 'number' && (sqlState || hasText('sqlMessage')))
    return describeDatabaseCode(code ? getErrorCode(error) : String(readField(error, 'errno')), sqlState);
  if (typeof code === 'string' && VENDOR_CODE.test(code) && isError(error)) return describeDatabaseCode(code);
  if (hasClass('MongoServerError') || (typeof code === 'number' && hasText('errmsg'))) {
    const name = readText(error, 'codeName') ?? MONGODB_CODE_NAMES.get(code as number);
    return describeDatabaseCode(name && CODE.test(name) ? name : getErrorCode(error), '');
  }
  if (hasClass('ReplyError', 'ErrorReply'))
    return describeDatabaseCode(REDIS_CODE.exec(readText(error, 'message') ?? '')?.[0] ?? 'ReplyError');
}

function isOrmWrapper(error: Error, classNames: string[]): boolean {
  if (classNames.some((name) => ORM_WRAPPER.test(name))) return true;
  const message = readText(error, 'message') ?? '';
  if (message.startsWith('Failed query: ')) return Array.isArray(readField(error, 'params'));
  const half = MAX_KNEX_SCAN / 2;
  return KNEX_MESSAGE.test(message.length > MAX_KNEX_SCAN ? message.slice(0, half) + message.slice(-half) : message);
}

/**
 * If `error` is a database's error or an ORM's wrapper of one, returns its code and a fixed description, as in
 * `23505: unique violation`. Returns `undefined` for anything else, including a driver's connection errors.
 */
export function describeDatabaseError(error: unknown, depth = 0): string | undefined {
  if (typeof error !== 'object' || !error || isOpaque(error) || depth > MAX_WRAPPERS) return;
  const own = describeServerError(error);
  if (own || !isError(error)) return own;
  const classNames = listClassNames(error);
  const ormError =
    classNames.find((name) => ORM_ERROR.test(name)) ??
    (classNames.includes('MongooseError') ? classNames.find((name) => MONGOOSE_ERROR.test(name)) : undefined) ??
    // MikroORM's `findOneOrFail` quotes its criteria.
    (classNames.includes('NotFoundError') && classNames.includes('ValidationError') ? 'NotFoundError' : undefined);
  if (!ormError && !isOrmWrapper(error, classNames)) return;
  const cause = CAUSE_FIELDS.map((key) => readField(error, key)).find(isError);
  const inner = describeDatabaseError(cause, depth + 1);
  if (inner) return inner;
  if (ormError) return describeDatabaseCode(readText(error, 'code') ? getErrorCode(error) : ormError);
  return `query failed: ${findConnectionFailure(cause ?? error) ?? getErrorCode(cause ?? error)}`;
}

const MAX_RELATED_ERRORS = 30;

/** The fields of a database error that contain only codes, names from the schema and source positions. */
const SAFE_FIELD =
  /^(?:name|code|codeName|errno|errcode|errstr|number|sqlState|severity(?:_local)?|(?:schema|table|column|constraint)(?:_name)?|dataType|kind|position|length|file|line|routine|fatal|clientVersion)$/;
/** The fields, besides `message`, that an app may copy into its own message. */
const TEXT_FIELDS = ['sqlMessage', 'errmsg', 'detail', 'hint', 'where'];
/** Drivers add these to any error of a query, including a connection error. */
const QUERY_FIELD = /^(?:query|sql|parameters|params|args|bindings)$/;
const STACK_FRAME = /^ {4}at |^[^\s@]*@\S+:\d+:\d+$/;

/** Lists `root` and the errors that it wraps, breadth first. */
function listRelatedErrors(root: unknown): Set<unknown> {
  const errors = new Set([root]);
  for (const error of errors) {
    const members = readField(error, 'errors');
    const aggregated = Array.from({ length: members ? MAX_RELATED_ERRORS : 0 }, (_, index) =>
      readField(members, `${index}`),
    );
    for (const inner of [...CAUSE_FIELDS.map((key) => readField(error, key)), ...aggregated])
      if (typeof inner === 'object' && inner && errors.size < MAX_RELATED_ERRORS) errors.add(inner);
  }
  return errors;
}

/**
 * Registers the messages of the database errors among `root` and its causes, so that copies of them are redacted.
 * Returns each such message with its replacement, outermost first.
 */
export function registerDatabaseErrors(root: unknown): [message: string, description: string][] {
  const messages: [string, string][] = [];
  for (const error of listRelatedErrors(root)) {
    const description = describeDatabaseError(error);
    if (!description) continue;
    for (const key of TEXT_FIELDS) registerDatabaseMessage(readText(error, key) ?? '', REDACTED);
    // A statement without a string literal equals its own recorded text, which must stay readable.
    const statement = readText(error, 'sql');
    if (statement?.includes("'")) registerDatabaseMessage(statement, REDACTED);
    const message = readText(error, 'message');
    if (!message) continue;
    registerDatabaseMessage(message, description);
    messages.push([message, description]);
  }
  return messages;
}

/** Returns `text`, which is the message or the stack of `error`, without any database error's message. */
export function redactErrorText(error: unknown, key: 'message' | 'stack', text: string): string {
  if (!databaseRedaction.isEnabled) return text;
  const messages = registerDatabaseErrors(error);
  const description = describeDatabaseError(error);
  if (description && key === 'message') return description;
  const ownMessage = readText(error, 'message') ?? '';
  if (description) {
    // The stack may start with an earlier message than the error has now, so only its frames are copied.
    const index = ownMessage ? text.indexOf(ownMessage) : -1;
    const frames = text.slice(index >= 0 && ownMessage.includes('\n') ? index + ownMessage.length : 0).split('\n');
    const header = `${readText(error, 'name') ?? 'Error'}: ${description}`;
    return [header, ...frames.filter((line) => STACK_FRAME.test(line))].join('\n');
  }
  // A cause's message may be too short to be registered. It is then replaced where it ends the error's own.
  const [copied, replacement] = messages.find(([message]) => ownMessage.endsWith(message)) ?? [];
  const redacted = redactDatabaseMessages(ownMessage);
  if (!copied || redacted !== ownMessage || ownMessage.endsWith(replacement as string))
    return redactDatabaseMessages(text);
  return redactDatabaseMessages(text.replace(ownMessage, () => ownMessage.slice(0, -copied.length) + replacement));
}

type FieldRedactor = (key: unknown, value: unknown) => unknown;

/** If `error` is an error, returns a function that maps each of its fields to the value to display. */
export function createFieldRedactor(error: object): FieldRedactor | undefined {
  const isDatabaseError = !!describeDatabaseError(error);
  if (!databaseRedaction.isEnabled || !(isDatabaseError || isError(error))) return;
  const hasStatement = (readText(error, 'query') ?? readText(error, 'sql')) !== undefined;
  return (key, value) => {
    if (value === undefined || value === null || typeof value === 'function') return value;
    if ((key === 'message' || key === 'stack') && typeof value === 'string') return redactErrorText(error, key, value);
    const name = typeof key === 'string' ? key : '';
    if (!isDatabaseError) return hasStatement && QUERY_FIELD.test(name) ? REDACTED : value;
    return SAFE_FIELD.test(name) || (isError(value) && CAUSE_FIELDS.includes(name)) ? value : REDACTED;
  };
}
