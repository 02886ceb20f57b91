// Detects secrets by their format. Each pattern has bounded repetition or consumes what it scans, so the time is linear
// in the text's length.
import { CREDENTIAL_HEADER, isNameValuePair, isRandomToken, type SecretPredicate } from './keys.js';

export type Range = [start: number, end: number];

/** The secret is the first capture group, which ends the match. */
type SecretPattern = [pattern: RegExp, isSecret?: (found: string) => boolean];

const AFTER_BEARER = /^(.{1,3}|tokens?|auth[a-z]*|scheme|header|prefix|format|strategy|undefined|null)\.?$|^[a-z]+=$/i;

const SECRET_PATTERNS: SecretPattern[] = [
  [/(eyJ[\w.-]{14,}[\w-])/g, (jwt) => jwt.includes('.')],
  [/\bBearer(?: {1,9}|%20)([\w.~+/%-]+=*)/gi, (value) => !AFTER_BEARER.test(value)],
  [/\bBasic {1,9}([a-z\d+/]{4,}=*)/gi, isUserAndPassword],
  [/-----BEGIN [A-Z\d ]{0,30}PRIVATE KEY(?: BLOCK)?-----(.*?)(?=-----END|$)/gs],
  // Keys with a vendor prefix: Stripe, GitHub, GitLab, Slack, OpenAI and Anthropic, npm, AWS and Google.
  [/\b((?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abeprs]-)[\w-]{10,})/g],
  [/\b(sk-[\w-]{20,})/g, isRandomToken],
  [/\b(npm_[A-Za-z\d]{36}|A[KS]IA[A-Z\d]{16}|AIza[\w-]{35})/g],
  // The key in a Sentry DSN, and the paths of the webhooks of Slack, Discord, Teams, Zapier and Telegram.
  [/:\/\/([\da-f]{32,64})(?=(?::\w{1,64})?@)/g],
  [/\bhooks\.(?:slack(?:-gov)?|zapier)\.com\/(?:services|workflows|triggers|hooks\/catch)\/([\w/-]{8,})/g],
  [/\bdiscord(?:app)?\.com\/api\/(?:v\d{1,2}\/)?webhooks\/(\d{1,30}\/[\w-]{8,})/g],
  [/\.office\.com\/webhook(?:b2)?\/([\w@/-]{8,})/g],
  [/\bapi\.telegram\.org\/bot(\d{1,20}:[\w-]{8,})/g],
  // A password in a URL may contain `/` and `@`. In `http://host:80/@ann` the colon starts a port.
  [
    /:\/\/[^\s/:["]{0,200}:(?!(?<=(?:http|ws)s?:\/\/[^\s/]{0,201})\d{1,5}[/?#]|\d{1,5}(?:\/[\w-]{0,64})?[?,])([^\s@"]{1,500}(?:@[^\s@?,"']{0,200}[^\s@?,"'/]){0,4})(?=@)/g,
  ],
];

function isUserAndPassword(base64: string): boolean {
  try {
    return /^[^\p{Cc}:]*:\P{Cc}*$/u.test(
      new TextDecoder('utf-8', { fatal: true }).decode(Uint8Array.from(atob(base64), (char) => char.charCodeAt(0))),
    );
  } catch {
    return false;
  }
}

const KEY = /(?<![\w.-])([\w.-]{1,100})(\\?["'`\]]?)( ?=>? ?|: ?)/g;
const QUOTED = /\\"(.*?)(?:\\"|$)|"((?:\\.|[^"\n])*)|'((?:\\.|''|[^'\n])*)/my;
const IN_BRACES = /\{([^}\n]*)/y;
const IN_QUERY = /([^\s&#"'\\]+)/y;
const IN_CONNECTION_STRING = /([^;=\n"]{1,200}=*)(?=;)|((?:[^\s;"\\]|\\(?!"))+)/y;
const HEADER_VALUE = /(?:(?:Bearer|Basic) )?([^\r\n"\\]+)/y;
const WORD = /([^\s,;"\\]+)/y;

const SECRET_IN_QUERY = /^(key|code|sig|(x-\w+-)?signature)$/i;
/** A flag, or a placeholder in SQL or in a template. */
const NO_VALUE = /^(true|false|null|undefined|\?|\$\d+|\$\{\w+\}|)[,)]?$/i;
const SAMPLE_SECRET = 'a1'.repeat(8);

/** Returns the pattern of the value after a key, or `undefined` if the text is more likely prose or code than data. */
function getValuePattern(
  text: string,
  { 0: matchedText, 1: key = '', 3: separator, index }: RegExpExecArray,
): RegExp | undefined {
  const next = text.slice(index + matchedText.length, index + matchedText.length + 2);
  if (/^(\\?"|')/.test(next)) return QUOTED;
  if (separator === ': ') return CREDENTIAL_HEADER.test(key) ? HEADER_VALUE : WORD;
  if (separator !== '=') return;
  if (/[?&#]/.test(text[index - 1] ?? '')) return IN_QUERY;
  return next[0] === '{' ? IN_BRACES : IN_CONNECTION_STRING;
}

/** Adds to `ranges` the values that follow a secret key in a query, a connection string, a header, SQL or JSON. */
function findKeyedValues(text: string, isSecretKey: SecretPredicate, ranges: Range[]): void {
  const keys = new RegExp(KEY);
  for (let match = keys.exec(text); match; match = keys.exec(text)) {
    const [, key = '', quote, separator = ''] = match;
    const isQueryKey = /[?&]/.test(text[match.index - 1] ?? '') && SECRET_IN_QUERY.test(key);
    const pattern = (isQueryKey || isSecretKey(key, SAMPLE_SECRET)) && getValuePattern(text, match);
    if (!pattern) continue;
    pattern.lastIndex = keys.lastIndex;
    const found = pattern.exec(text);
    if (!found) continue;
    const value = found[1] ?? found[2] ?? found[3] ?? '';
    const start = keys.lastIndex + found[0].lastIndexOf(value);
    keys.lastIndex = pattern.lastIndex;
    if (NO_VALUE.test(value)) continue;
    // Containers use "token" for a dependency's name, and the colon may only be punctuation in a sentence.
    if (!quote && separator[0] === ':' && /^token$/i.test(key) && !isRandomToken(value)) continue;
    if (pattern === WORD && (value.length < 6 || !/\d/.test(value))) continue;
    if (isQueryKey ? value.length >= 16 : isSecretKey(key, /^\d{1,15}$/.test(value) && pattern !== QUOTED ? 0 : value))
      ranges.push([start, start + value.length]);
  }
}

/** A quoted name and the quoted item after it, in a list that is printed as JSON or by `util.inspect`. */
const LIST_ITEMS = /(?<=[[,]\s{0,40})(\\?["'])([\w-]{1,100})\1,\s{0,40}\1(?=([^\n]{1,4000}?)\1)/g;

/** Adds to `ranges` the values that follow a secret name in a header list. */
function findHeaderListValues(text: string, isSecretKey: SecretPredicate, ranges: Range[]): void {
  for (const { 0: prefix, 2: name = '', 3: value = '', index = 0 } of text.matchAll(LIST_ITEMS)) {
    const start = index + prefix.length;
    if (CREDENTIAL_HEADER.test(name) && isNameValuePair(name, value) && isSecretKey(name, value))
      ranges.push([start, start + value.length]);
  }
}

export function findSecretPatterns(text: string, isSecretKey: SecretPredicate): Range[] {
  const ranges: Range[] = [];
  for (const [pattern, isSecret] of SECRET_PATTERNS) {
    pattern.lastIndex = 0;
    for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
      const found = match[1];
      if (found && (!isSecret || isSecret(found))) ranges.push([pattern.lastIndex - found.length, pattern.lastIndex]);
    }
  }
  if (/[=:]/.test(text)) findKeyedValues(text, isSecretKey, ranges);
  if (text.includes(',')) findHeaderListValues(text, isSecretKey, ranges);
  return ranges;
}
