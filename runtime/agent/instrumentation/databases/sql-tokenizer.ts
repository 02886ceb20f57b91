// Splits SQL into tokens according to the lexical rules of each dialect.

/** The lexical rules that decide where a dialect's comments, string literals and quoted names end. */
interface Dialect {
  /** Matches a whole line comment, without its terminator. */
  lineComment: RegExp;
  hasNestedComments?: boolean;
  /** MySQL parses the contents of `/*!` and `/*+` comments. */
  hasExecutableComments?: boolean;
  hasBackslashEscapes?: boolean;
  /** PostgreSQL's `E'…'`, and `$tag$…$tag$`. */
  hasPostgresStrings?: boolean;
  /** Oracle's `q'[…]'`. */
  hasAlternativeQuotes?: boolean;
  hasTripleQuotes?: boolean;
  hasNamedParameters?: boolean;
  /** The characters that open a quoted name. A double quote that is not among them opens a string literal. */
  nameQuotes: string;
}

const ENDS_AT_LINE_FEED = /--[^\n]*/y;
const ENDS_AT_LINE_BREAK = /--[^\n\r]*(?:\r(?=\n))?/y;

const postgresql = {
  lineComment: ENDS_AT_LINE_BREAK,
  hasNestedComments: true,
  hasPostgresStrings: true,
  nameQuotes: '"',
};
const mysql = {
  // `--` starts a comment only before a space or a control character, so `5--(1)` is a subtraction.
  lineComment: /(?:#|--(?![!-~\u0080-\uffff]))[^\n]*/y,
  hasExecutableComments: true,
  hasBackslashEscapes: true,
  nameQuotes: '`',
};
const sqlite = { lineComment: ENDS_AT_LINE_FEED, hasNamedParameters: true, nameQuotes: '"`[' };
const mssql = { lineComment: ENDS_AT_LINE_FEED, hasNestedComments: true, nameQuotes: '"[' };
const oracle = { lineComment: ENDS_AT_LINE_FEED, hasAlternativeQuotes: true, nameQuotes: '"' };
const spanner = { lineComment: /(?:#|--)[^\n]*/y, hasBackslashEscapes: true, hasTripleQuotes: true, nameQuotes: '`' };
const cassandra = { ...postgresql, lineComment: /(?:--|\/\/)[^\n\r]*(?:\r(?=\n))?/y };

/** A system has several entries if its rules are not certain, as for a lone carriage return in a line comment. */
const DIALECTS = new Map<string, Dialect[]>([
  ['postgresql', [postgresql]],
  ['mysql', [mysql]],
  ['sqlite', [sqlite]],
  ['mssql', [mssql, { ...mssql, lineComment: ENDS_AT_LINE_BREAK }]],
  ['oracle', [oracle, { ...oracle, lineComment: ENDS_AT_LINE_BREAK }]],
  ['spanner', [spanner, { ...spanner, lineComment: /(?:#|--)[^\n\r]*(?:\r(?=\n))?/y }]],
  ['hanadb', [postgresql, oracle]],
]);
const ALL_DIALECTS = [postgresql, mysql, sqlite, mssql, oracle, spanner, cassandra];

export const isKnownSystem = (system: string) => DIALECTS.has(system);

/** Returns every dialect that a statement for `system` could be written in. */
export const listDialects = (system: string): Dialect[] => DIALECTS.get(system) ?? ALL_DIALECTS;

/**
 * SQL parsers and formatters reject unknown syntax, and are many times this size. Redaction only requires the end index
 * of each literal, comment and quoted name.
 */
export interface Token {
  kind: 'space' | 'value' | 'word' | 'quoted' | 'sign';
  end: number;
  /** Set on a string that would end elsewhere if the server treated backslashes the other way. */
  isAmbiguous?: boolean;
}

const SPACE = /\s+/y;
const WORD = /[\w$\u0080-\uffff]+/y;
const NUMBER = /(?:0[xbo]\w*|\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:e[+-]?\d+)?\w*/iy;
const PARAMETER = /\?\d*|[$:@]\d+/y;
const NAMED_PARAMETER = /[$:@]\w+/y;
const STRING_START = /(?:[ebxnr]|u&|_\w{1,20})?'/iy;
const ORACLE_STRING_START = /n?q'./isy;
const DOLLAR_QUOTE = /\$(?:[a-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/iy;
const TRIPLE_QUOTE = /[rb]{0,2}(?:'''|"{3})/iy;
/** In PostgreSQL, a string literal after a line break continues the previous one, with the same escapes. */
const STRING_CONTINUATION = /[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:\s|--[^\n\r]*[\n\r]){0,1000}'/y;
const EXECUTABLE_COMMENT_START = /\/\*(?:M?!|\+)/y;
/** Cassandra writes a UUID without quotes. */
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/iy;
const COMMENT_DELIMITER = /\/\*|\*\//g;
const CLOSING_BRACKETS: Record<string, string> = { '[': ']', '(': ')', '{': '}', '<': '>' };

function matchEnd(pattern: RegExp, sql: string, index: number): number {
  pattern.lastIndex = index;
  return pattern.test(sql) ? pattern.lastIndex : 0;
}

/** Returns the index after `terminator`, or `sql.length + 1` if it is missing. */
function findEnd(terminator: string, sql: string, start: number): number {
  const terminatorIndex = sql.indexOf(terminator, start);
  return terminatorIndex < 0 ? sql.length + 1 : terminatorIndex + terminator.length;
}

function readQuoted(kind: Token['kind'], sql: string, start: number, quote: string, hasEscapes: boolean): Token {
  let isAmbiguous = false;
  for (let index = start; index < sql.length; index++) {
    if (sql[index] === '\\') {
      if (sql[index + 1] === quote) isAmbiguous = true;
      if (hasEscapes || sql[index + 1] === '\\') index++;
    } else if (sql[index] === quote && sql[++index] !== quote) return { kind, end: index, isAmbiguous };
  }
  return { kind, end: sql.length + 1, isAmbiguous };
}

function findNestedCommentEnd(sql: string, index: number): number {
  let depth = 0;
  do {
    index = matchEnd(COMMENT_DELIMITER, sql, index);
    if (!index) return sql.length;
    depth += sql[index - 1] === '*' ? 1 : -1;
  } while (depth);
  return index;
}

function findSpaceEnd(sql: string, index: number, dialect: Dialect): number {
  if (!sql.startsWith('/*', index)) return matchEnd(dialect.lineComment, sql, index) || matchEnd(SPACE, sql, index);
  if (dialect.hasNestedComments) return findNestedCommentEnd(sql, index);
  const end = findEnd('*/', sql, index + 2);
  const isExecutable = dialect.hasExecutableComments && matchEnd(EXECUTABLE_COMMENT_START, sql, index);
  // The terminator may be inside a string literal, depending on the server's version, so the rest is omitted.
  return isExecutable && /['"`]/.test(sql.slice(index, end)) ? sql.length : end;
}

function readEscapeString(sql: string, start: number): Token {
  let token = readQuoted('value', sql, start, "'", true);
  for (
    let next = matchEnd(STRING_CONTINUATION, sql, token.end);
    next;
    next = matchEnd(STRING_CONTINUATION, sql, token.end)
  )
    token = readQuoted('value', sql, next, "'", true);
  return token;
}

function readTripleQuoted(sql: string, start: number): Token {
  const terminator = sql.slice(start - 3, start);
  let index = start;
  while (index < sql.length && !sql.startsWith(terminator, index)) index += sql[index] === '\\' ? 2 : 1;
  return { kind: 'value', end: index + 3 };
}

function readString(sql: string, index: number, dialect: Dialect): Token | undefined {
  const { hasBackslashEscapes = false, hasPostgresStrings } = dialect;
  let start = dialect.hasTripleQuotes ? matchEnd(TRIPLE_QUOTE, sql, index) : 0;
  if (start) return readTripleQuoted(sql, start);
  if (sql[index] === '"' && !dialect.nameQuotes.includes('"')) return readQuoted('value', sql, index + 1, '"', true);
  start = matchEnd(STRING_START, sql, index);
  if (start && hasPostgresStrings && /e/i.test(sql.charAt(index))) return readEscapeString(sql, start);
  if (start) return readQuoted('value', sql, start, "'", hasBackslashEscapes);
  start = dialect.hasAlternativeQuotes ? matchEnd(ORACLE_STRING_START, sql, index) : 0;
  if (start) {
    const opener = sql.charAt(start - 1);
    return { kind: 'value', end: findEnd(`${CLOSING_BRACKETS[opener] ?? opener}'`, sql, start) };
  }
  start = hasPostgresStrings ? matchEnd(DOLLAR_QUOTE, sql, index) : 0;
  return start ? { kind: 'value', end: findEnd(sql.slice(index, start), sql, start) } : undefined;
}

function readDialectToken(sql: string, index: number, dialect: Dialect): Token {
  const first = sql.charAt(index);
  let end = findSpaceEnd(sql, index, dialect);
  if (end) return { kind: 'space', end };
  const string = readString(sql, index, dialect);
  if (string) return string;
  if (dialect.nameQuotes.includes(first))
    return readQuoted('quoted', sql, index + 1, CLOSING_BRACKETS[first] ?? first, false);
  end =
    matchEnd(UUID, sql, index) ||
    matchEnd(NUMBER, sql, index) ||
    matchEnd(PARAMETER, sql, index) ||
    (dialect.hasNamedParameters ? matchEnd(NAMED_PARAMETER, sql, index) : 0);
  if (end) return { kind: 'value', end };
  end = matchEnd(WORD, sql, index);
  return end ? { kind: 'word', end } : { kind: 'sign', end: index + 1 };
}

/** Text that cannot start a comment or a string literal in any dialect. */
const UNAMBIGUOUS_TEXT = /^[`[:@$]?[\w ,.?:]*[`\]]?$/;

/**
 * Reads the token that starts at `index`. A comment counts as a space, and a parameter as a value. If `dialects`
 * disagree on its end, it is unterminated, so that the rest of the statement is omitted.
 */
export function readToken(sql: string, index: number, dialects: Dialect[]): Token {
  if (dialects.length === 1) return readDialectToken(sql, index, dialects[0] as Dialect);
  const tokens = dialects.map((dialect) => readDialectToken(sql, index, dialect)).sort((a, b) => a.end - b.end);
  const [shortest, longest] = [tokens[0], tokens.at(-1)] as [Token, Token];
  if (shortest.end === longest.end) return tokens.find(({ kind }) => kind === 'quoted') ?? shortest;
  if (longest.end > sql.length || !UNAMBIGUOUS_TEXT.test(sql.slice(index, longest.end)))
    return { kind: 'value', end: sql.length + 1 };
  // Only the dialects that quote names with backticks accept one. Square brackets may contain an array's values.
  return sql[index] === '`' ? longest : shortest;
}
