// Replaces the messages of database errors in any text with a code and a fixed description.

/** By SQLSTATE, or by its class, which is the first two characters. */
const SQL_STATES: Record<string, string> = {
  '08': 'connection exception',
  '0A': 'feature not supported',
  '21': 'cardinality violation',
  '22': 'invalid data',
  '22001': 'value too long',
  '22003': 'numeric value out of range',
  '22007': 'invalid date or time format',
  '22008': 'date or time out of range',
  '22012': 'division by zero',
  '22P02': 'invalid text representation',
  '23': 'integrity constraint violation',
  '23502': 'not-null violation',
  '23503': 'foreign key violation',
  '23505': 'unique violation',
  '23514': 'check violation',
  '25': 'invalid transaction state',
  '25006': 'read-only transaction',
  '25P02': 'transaction is aborted',
  '28': 'authentication failed',
  '3D': 'unknown database',
  '3F': 'unknown schema',
  '40': 'transaction rolled back',
  '40001': 'serialization failure',
  '40P01': 'deadlock',
  '42': 'syntax error or access rule violation',
  '42501': 'insufficient privilege',
  '42601': 'syntax error',
  '42702': 'ambiguous column',
  '42703': 'unknown column',
  '42704': 'unknown object',
  '42804': 'data type mismatch',
  '42883': 'unknown function or operator',
  '42P01': 'unknown table',
  '42P07': 'table already exists',
  '42S01': 'table already exists',
  '42S02': 'unknown table',
  '42S22': 'unknown column',
  '45': 'exception raised by a routine',
  '53': 'insufficient resources',
  '53300': 'too many connections',
  '54': 'program limit exceeded',
  '55P03': 'lock not available',
  '57': 'operator intervention',
  '57014': 'query canceled or timed out',
  '57P03': 'server is not accepting connections',
  P0: 'exception raised by a routine',
};

/** The codes of MySQL, SQLite, MongoDB, Redis, Prisma and Mongoose. */
const VENDOR_CODES: Record<string, string> = {
  ER_ACCESS_DENIED_ERROR: 'authentication failed',
  ER_BAD_DB_ERROR: 'unknown database',
  ER_BAD_NULL_ERROR: 'not-null violation',
  ER_CON_COUNT_ERROR: 'too many connections',
  ER_DUP_ENTRY: 'unique violation',
  ER_LOCK_DEADLOCK: 'deadlock',
  ER_LOCK_WAIT_TIMEOUT: 'lock wait timed out',
  ER_NO_DEFAULT_FOR_FIELD: 'column has no default value',
  ER_NO_REFERENCED_ROW_2: 'foreign key violation',
  ER_PARSE_ERROR: 'syntax error',
  ER_ROW_IS_REFERENCED_2: 'foreign key violation',
  ER_TRUNCATED_WRONG_VALUE: 'invalid value',
  ER_TRUNCATED_WRONG_VALUE_FOR_FIELD: 'invalid value for a column',
  SQLITE_BUSY: 'database is locked',
  SQLITE_CANTOPEN: 'unable to open database file',
  SQLITE_CONSTRAINT: 'integrity constraint violation',
  SQLITE_CONSTRAINT_CHECK: 'check violation',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'foreign key violation',
  SQLITE_CONSTRAINT_NOTNULL: 'not-null violation',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'unique violation',
  SQLITE_CONSTRAINT_TRIGGER: 'exception raised by a trigger',
  SQLITE_CONSTRAINT_UNIQUE: 'unique violation',
  SQLITE_CORRUPT: 'database file is corrupt',
  SQLITE_ERROR: 'invalid statement, or unknown table or column',
  SQLITE_FULL: 'disk is full',
  SQLITE_MISMATCH: 'data type mismatch',
  SQLITE_NOTADB: 'file is not a database',
  SQLITE_READONLY: 'database is read-only',
  AuthenticationFailed: 'authentication failed',
  BadValue: 'invalid value',
  DocumentValidationFailure: 'document failed validation',
  DuplicateKey: 'unique violation',
  MaxTimeMSExpired: 'query timed out',
  NamespaceNotFound: 'unknown collection',
  TypeMismatch: 'data type mismatch',
  Unauthorized: 'insufficient privilege',
  WriteConflict: 'write conflict',
  ERR: 'command failed',
  EXECABORT: 'transaction discarded',
  LOADING: 'server is loading its data',
  NOAUTH: 'authentication required',
  NOPERM: 'insufficient privilege',
  NOSCRIPT: 'unknown script',
  OOM: 'out of memory',
  READONLY: 'replica is read-only',
  WRONGPASS: 'authentication failed',
  WRONGTYPE: 'key has another type',
  P1000: 'authentication failed',
  P1001: 'database server is unreachable',
  P2000: 'value too long',
  P2002: 'unique violation',
  P2003: 'foreign key violation',
  P2010: 'raw query failed',
  P2011: 'not-null violation',
  P2021: 'unknown table',
  P2022: 'unknown column',
  P2024: 'connection pool timed out',
  P2025: 'record not found',
  CastError: 'value cannot be cast to the type of its field',
  DocumentNotFoundError: 'record not found',
  EntityNotFoundError: 'record not found',
  NotFoundError: 'record not found',
  PrismaClientValidationError: 'invalid query arguments',
  SequelizeValidationError: 'document failed validation',
  ValidationError: 'document failed validation',
  ValidatorError: 'value failed validation',
  VersionError: 'version conflict',
};

export const SQL_STATE = /^(?:\d[\dA-Z]|F0|H[VY]|P0|XX)[\dA-Z]{3}$/;

const lookUp = (table: Record<string, string>, key: string) => (Object.hasOwn(table, key) ? table[key] : undefined);

/** Returns `code` with its fixed description, as in `23505: unique violation`. */
export function describeDatabaseCode(code: string, sqlState = code): string {
  const standard =
    SQL_STATE.test(sqlState) && (lookUp(SQL_STATES, sqlState) ?? lookUp(SQL_STATES, sqlState.slice(0, 2)));
  return `${code}: ${lookUp(VENDOR_CODES, code) ?? (standard || 'database error')}`;
}

// An app often copies a database error's message into its own error or a result, where only the text identifies it.

const PREFIX_LENGTH = 6;
const MAX_MESSAGES = 300;
const MAX_TOTAL_LENGTH = 2_000_000;
/** A message that a routine raises, such as `not found`, could be part of an unrelated sentence. */
const COMMON_PHRASE = /^[A-Z]?[a-z _]{0,19}$/;

/** English messages that are recognised without their error, by their start. The rest of the message is removed. */
const MESSAGE_STARTS: [start: RegExp, code: string][] = [
  [/invalid input (?:syntax|value) for [\w ".]{1,80}: \\?"/, '22P02'],
  [/malformed \w+ literal: \\?"/, '22P02'],
  [/value \\?"[^"\n]{0,100}" is out of range for type /, '22003'],
  [/date\/time field value out of range: \\?"/, '22008'],
  [/Key \([^\n=]{1,200}\)=\(/, '23000'],
  [/Failing row contains \(/, '23000'],
  [/Duplicate entry '/, 'ER_DUP_ENTRY'],
  [/(?:Incorrect|Truncated incorrect) \w+ value: '/, 'ER_TRUNCATED_WRONG_VALUE'],
  [/You have an error in your SQL syntax; /, 'ER_PARSE_ERROR'],
  [/E11000 duplicate key error/, 'DuplicateKey'],
  [/Cast to \S{1,40} failed for value /, 'CastError'],
  [/Failed query: (?=[\s\S]{0,20000}?(?:\n|\\n)params: )/, 'DrizzleQueryError'],
  [/Invalid `[\w.$]{1,100}\(\)` invocation/, 'PrismaClientError'],
];
const ANY_MESSAGE_START = new RegExp(MESSAGE_STARTS.map(([start]) => `(${start.source})`).join('|'));
const STATEMENT_START = /\b(?:select|insert into|update|delete from|with) /i;

/** Replacements by message, oldest first. */
const replacements = new Map<string, string>();
const messagesByPrefix = new Map<string, Set<string>>();
let totalLength = 0;

/** `inspect({ mask: false })` disables the redaction of errors, except in the rows of queries. */
export const databaseRedaction = { isEnabled: true };

function deleteMessage(message: string): void {
  if (!replacements.delete(message)) return;
  totalLength -= message.length;
  const prefix = message.slice(0, PREFIX_LENGTH);
  const messages = messagesByPrefix.get(prefix);
  if (messages?.delete(message) && !messages.size) messagesByPrefix.delete(prefix);
}

/** Makes `redactDatabaseMessages` replace `text`, also in its JSON encoding, until newer messages evict it. */
export function registerDatabaseMessage(text: string, replacement: string): void {
  if (text.length < PREFIX_LENGTH || replacement.includes(text)) return;
  for (const message of new Set([JSON.stringify(text).slice(1, -1), text])) {
    deleteMessage(message);
    for (const oldest of replacements.keys()) {
      if (replacements.size < MAX_MESSAGES && totalLength + message.length <= MAX_TOTAL_LENGTH) break;
      deleteMessage(oldest);
    }
    const prefix = message.slice(0, PREFIX_LENGTH);
    replacements.set(message, replacement);
    messagesByPrefix.set(prefix, (messagesByPrefix.get(prefix) ?? new Set<string>()).add(message));
    totalLength += message.length;
  }
}

type Match = [start: number, end: number, replacement: string];

function findRegisteredMessages(text: string): Match[] {
  const matches: Match[] = [];
  for (const [prefix, messages] of messagesByPrefix) {
    for (let start = text.indexOf(prefix); start >= 0; start = text.indexOf(prefix, start + 1)) {
      // A text that was truncated ends in the middle of the message.
      const truncated = text.endsWith('…') && text.length - start > 100 && text.slice(start, -1);
      for (const message of messages) {
        if (!text.startsWith(message, start) && !(truncated && message.startsWith(truncated))) continue;
        const end = start + message.length;
        const isInSentence =
          /\w ?$/.test(text.slice(Math.max(0, start - 2), start)) || /^ ?\w/.test(text.slice(end, end + 2));
        if (!isInSentence || !COMMON_PHRASE.test(message))
          matches.push([start, end, replacements.get(message) as string]);
      }
    }
  }
  return matches;
}

function findEnglishMessages(text: string): Match[] {
  const matches: Match[] = [];
  for (
    let offset = 0, match = ANY_MESSAGE_START.exec(text);
    match;
    match = ANY_MESSAGE_START.exec(text.slice(offset))
  ) {
    const start = offset + match.index;
    const [, code = ''] = MESSAGE_STARTS[match.findLastIndex(Boolean) - 1] ?? [];
    const stackStart = text.indexOf('\n    at ', start);
    offset = stackStart < 0 ? text.length : stackStart;
    matches.push([start, offset, describeDatabaseCode(code)]);
  }
  return matches;
}

function replaceMatches(text: string, matches: Match[]): string {
  let [result, offset] = ['', 0];
  for (const [start, end, replacement] of matches.sort((a, b) => a[0] - b[0] || b[1] - a[1])) {
    if (start >= offset) {
      const before = text.slice(offset, start);
      // Knex and MikroORM put the statement, with its values, and ` - ` before the driver's message.
      const statementStart = before.endsWith(' - ') ? before.search(STATEMENT_START) : -1;
      result += (statementStart < 0 ? before : before.slice(0, statementStart)) + replacement;
    }
    offset = Math.max(offset, end);
  }
  return result + text.slice(offset);
}

/** Replaces each message of a database error in `text` with the error's code and fixed description. */
export function redactDatabaseMessages(text: string): string {
  if (!databaseRedaction.isEnabled) return text;
  const redacted = replaceMatches(text, findRegisteredMessages(text));
  return replaceMatches(redacted, findEnglishMessages(redacted));
}
