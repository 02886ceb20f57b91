import { describeValue } from '../utils/describe-value.js';
import { MAX_DELAY_MS } from './rows.js';

export const DEFAULT_FAILURE_MESSAGE = 'Failed on purpose by Wirescope';

/** Returns `ms` if it is a valid delay, and otherwise throws a `TypeError` that quotes `input`. */
export function validateDelay(ms: unknown, input: unknown = ms): number {
  if (typeof ms === 'number' && ms >= 0 && ms <= MAX_DELAY_MS) return ms;
  throw new TypeError(`\`ms\` must be a number from 0 to ${MAX_DELAY_MS}; received ${describeValue(input)}.`);
}

/** Parses the `value` of a fault injection rule. Throws a `TypeError` if `text` is invalid for `action`. */
export function parseFaultValue(action: string, text = ''): unknown {
  if (action === 'delay') return validateDelay(text.trim() ? Number(text) : Number.NaN, text);
  if (action !== 'stub') return text || DEFAULT_FAILURE_MESSAGE;
  try {
    return text.trim() ? JSON.parse(text) : undefined;
  } catch {
    throw new TypeError(
      `\`value\` must be JSON, such as null, "text" or { "items": [] }; received ${describeValue(text)}.`,
    );
  }
}

/**
 * Returns whether `name` matches a `pattern` such as `get*, save, -getSecret`. Commas separate alternatives, `*`
 * matches any text, `-` excludes, and case is ignored. An empty pattern matches every name.
 */
export function matchesPattern(pattern: string, name: string): boolean {
  if (!pattern) return true;
  const globs = listAlternatives(pattern.toLowerCase());
  const matches = (glob: string) => createGlobMatcher(glob)(name.toLowerCase());
  const included = globs.filter((glob) => !isExclusion(glob));
  return (
    (!included.length || included.some(matches)) && !globs.some((glob) => isExclusion(glob) && matches(glob.slice(1)))
  );
}

const listAlternatives = (pattern: string) =>
  pattern
    .split(',')
    .map((glob) => glob.trim())
    .filter(Boolean);

const isExclusion = (glob: string) => glob.startsWith('-');

/** `*` in `pattern` matches any text. A regular expression could backtrack exponentially on many stars. */
export function createGlobMatcher(pattern: string): (name: string) => boolean {
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop();
  if (last === undefined) return (name) => name === first;
  return (name) => {
    if (!name.startsWith(first)) return false;
    let position = first.length;
    for (const part of middle) {
      const index = name.indexOf(part, position);
      if (index < 0) return false;
      position = index + part.length;
    }
    return name.slice(position).endsWith(last);
  };
}

/** Lists the alternatives of `pattern` that are neither wildcards nor exclusions. */
export function listExactNames(pattern: string): string[] {
  return listAlternatives(pattern).filter((name) => !name.includes('*') && !isExclusion(name));
}
