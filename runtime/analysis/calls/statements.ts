import type { Row } from '../../protocol/rows.js';
import { MIN_REPEAT_COUNT, sum } from './call-trees.js';
import { getShareKey } from './shares.js';

/** The totals of one query or outgoing request, for one caller in one operation. */
export type Statement = NonNullable<Row<'operations'>['io']>[number];

/** A longer column list would push the table name out of a panel row. */
const MAX_COLUMNS_LENGTH = 30;

export const getTextKey = ({ system, text }: { system: string; text: string }) => `${system} ${text}`;

export const getCallerKey = ({ component, path, method }: Statement) => `${path ?? component}.${method}`;

export const getStatementKey = (statement: Statement) => `${getCallerKey(statement)} ${getTextKey(statement)}`;

/** Shortens a SQL query for one line, by eliding long column lists and unquoting simple identifiers. */
export function abbreviateStatement(text: string): string {
  if (!/^\s*(SELECT|WITH)\b/i.test(text)) return text;
  const parts = text.replace(/(["`])(\w+)\1/g, '$2').split(/\b(SELECT(?: DISTINCT)?|FROM)\b/i);
  const isColumns = (index: number) =>
    /^SELECT/i.test(parts[index - 1] ?? '') && /^FROM$/i.test(parts[index + 1] ?? '');
  return parts.map((part, index) => (isColumns(index) && part.length > MAX_COLUMNS_LENGTH ? ' … ' : part)).join('');
}

/** Transaction control, session set-up and cursor statements, which cannot be batched. */
const SQL_CONTROL_STATEMENT =
  /^\s*(BEGIN|START|COMMIT|END|ROLLBACK|SAVEPOINT|RELEASE|SET|RESET|PRAGMA|FETCH|MOVE|CLOSE|DEALLOCATE)\b/i;
/** An array parameter, or the ellipsis that replaces multiple rows or a long list in redacted SQL. */
const SQL_BATCH = /[?)], …|\b(ANY|UNNEST) ?\(/i;

const EXEMPT_PATTERNS: Record<string, RegExp[]> = {
  http: [],
  redis: [/^(MULTI|EXEC|DISCARD|WATCH|UNWATCH|SELECT|PIPELINE|[HSZ]?SCAN|MGET|MSET)\b/i],
  // The redacted text of a bulk write ends its list with an ellipsis.
  mongodb: [/^(getMore|killCursors|commitTransaction|abortTransaction)\b/, /\$in\b/, /, …\]/],
};

function isRepeat({ system, text, count, isPoolWait, isMixed }: Statement): boolean {
  if (count < MIN_REPEAT_COUNT || isPoolWait || isMixed) return false;
  const exempt = (Object.hasOwn(EXEMPT_PATTERNS, system) && EXEMPT_PATTERNS[system]) || [
    SQL_CONTROL_STATEMENT,
    SQL_BATCH,
  ];
  return !exempt.some((pattern) => pattern.test(text));
}

/** Returns a function that estimates a statement's cost. If statements overlap, the caller's share caps the cost. */
export function createCostEstimator({ io = [], shares, elapsed }: Row<'operations'>): (statement: Statement) => number {
  if (sum(io.map(({ time }) => time)) <= elapsed) return ({ time }) => time;
  const byCaller = new Map(shares.map((share) => [getShareKey(share), share.time]));
  return (statement) => Math.min(statement.time, byCaller.get(getCallerKey(statement)) ?? 0);
}

/** Returns the N+1 statements of `operation`, by descending cost. */
export function findRepeatedStatements(operation: Row<'operations'>): Statement[] {
  const { io = [], events = 1 } = operation;
  const getCost = createCostEstimator(operation);
  // A drag or scroll consists of many `events`, and one request for each is not an N+1.
  return io
    .filter((statement) => isRepeat(statement) && statement.count > events)
    .sort((a, b) => getCost(b) - getCost(a) || b.time - a.time);
}

/** Returns the words between the caller's name and the operation's name in an N+1 message. */
export const formatRepeatPhrase = ({ system, count }: Statement) =>
  ` ${system === 'http' ? 'made this call' : 'ran this query'} ${count.toLocaleString('en-US')} times in `;

export const UNTIMED_CALLER = 'Untimed code';
