import { isKnownSystem, listDialects, readToken } from './sql-tokenizer.js';

const MAX_SCANNED_LENGTH = 150_000;
const [HEAD_LENGTH, TAIL_LENGTH] = [1200, 700];
/** The length to which a column list is truncated in an overlong statement. */
const MAX_COLUMN_LIST_LENGTH = 200;
const MIN_BATCH_SIZE = 5;

const SYSTEM_ALIASES = new Map([
  ['mariadb', 'mysql'],
  ['postgres', 'postgresql'],
  ['cockroachdb', 'postgresql'],
  ['microsoft.sql_server', 'mssql'],
  ['oracle.db', 'oracle'],
  ['gcp.spanner', 'spanner'],
]);
const QUOTES_ONLY_NAMES = new Set(['postgresql', 'mssql', 'oracle', 'hanadb']);
const BEFORE_VALUE = /^(?:[=<>|]|like|glob|match|regexp|between|then|else)$/i;
const BEFORE_NAME = /^(?:from|join|into|update|table|as)$/i;
const BEFORE_SIGNED_VALUE = /^(?:[=<>(,[*/+]|select|between|and|or|when|then|else|limit|offset)$/i;
const REPEATED_ITEM = /\b(IN ?\( ?|ARRAY ?\[ ?)([^(),\] ]{1,40}|\([^()]{1,200}\))(?: ?, ?\2(?= ?[,)\]]))+/gi;
const REPEATED_ROW = /\b(VALUES ?)(\([^()]*\))(?: ?, ?\2)+/gi;

function replaceLiterals(sql: string, system: string): string {
  const dialects = listDialects(system);
  const parts: string[] = [];
  /** For each open parenthesis, whether it contains a value list. */
  const lists: boolean[] = [];
  let [previous, beforePrevious, length] = ['', '', 0];
  let wasList = false;
  let firstAmbiguous: number | undefined;
  for (let index = 0; index < sql.length;) {
    if (length > MAX_SCANNED_LENGTH) return `${parts.join('')} …`;
    const { kind, end, isAmbiguous } = readToken(sql, index, dialects);
    let text = kind === 'value' ? '?' : kind === 'space' ? ' ' : sql.slice(index, end);
    index = end;
    if (kind === 'space') {
      if (parts.at(-1) !== ' ') parts.push(' ');
      continue;
    }
    if (isAmbiguous) firstAmbiguous ??= parts.length;
    // After a string that ended at the wrong index, values would be parsed as names, so the rest is omitted.
    const isMisread = text === '\\' || (kind === 'value' && /[\w\u0080-\uffff]/.test(sql.charAt(end)));
    if (end > sql.length || (isMisread && firstAmbiguous !== undefined))
      return `${parts.slice(0, firstAmbiguous).join('')}? …`;

    if (kind === 'word' && /^(?:true|false|null)$/i.test(text) && !/^(?:is|not|\.)$/i.test(previous)) text = '?';
    // SQLite reads a name in double quotes as a string if no column has it.
    if (text[0] === '"' && !QUOTES_ONLY_NAMES.has(system) && sql[end] !== '.' && previous !== '.') {
      const isValuePosition = BEFORE_VALUE.test(previous) || (lists.at(-1) && /^[(,]$/.test(previous));
      // An unknown system may be MySQL, where it is a string wherever an expression is allowed.
      if (isKnownSystem(system) ? isValuePosition : !BEFORE_NAME.test(previous)) text = '?';
    }
    if (text === '?' && parts.at(-1) === '-' && BEFORE_SIGNED_VALUE.test(beforePrevious)) parts.pop();

    if (text === '(') lists.push(/^(?:in|values)$/i.test(previous) || (wasList && beforePrevious + previous === '),'));
    else if (text === ')') wasList = lists.pop() ?? false;
    else if (/^select$/i.test(text) && lists.length) lists[lists.length - 1] = false;
    parts.push(text);
    length += text.length;
    beforePrevious = previous;
    previous = text;
  }
  return parts.join('');
}

/** Collapses `list` to its first `item`. A long list ends in `…`, which distinguishes a batch from an N+1. */
function collapseList(list: string, opening: string, item: string): string {
  const isBatch = list.split(item, MIN_BATCH_SIZE + 1).length > MIN_BATCH_SIZE;
  return `${opening}${item}${isBatch ? ', …' : ''}`;
}

function truncateColumnLists(text: string): string {
  const parts = text.split(/\b(SELECT|FROM)\b/i);
  const isLongList = (part: string, index: number) =>
    part.length > MAX_COLUMN_LIST_LENGTH && /^SELECT$/i.test(parts[index - 1] ?? '');
  return parts
    .map((part, index) => (isLongList(part, index) ? `${part.slice(0, MAX_COLUMN_LIST_LENGTH)} … ` : part))
    .join('');
}

/** Returns `statement` without comments, with `?` for each literal and with value lists collapsed. */
export function formatSqlStatement(statement: string, system: string): string {
  let text = replaceLiterals(statement, SYSTEM_ALIASES.get(system) ?? system)
    .replace(REPEATED_ITEM, collapseList)
    .replace(REPEATED_ROW, collapseList)
    .trim();
  if (text.length > HEAD_LENGTH + TAIL_LENGTH) text = truncateColumnLists(text);
  // ORM statements often share a long column list and differ only at the end.
  return text.length > HEAD_LENGTH + TAIL_LENGTH ? `${text.slice(0, HEAD_LENGTH)} … ${text.slice(-TAIL_LENGTH)}` : text;
}
