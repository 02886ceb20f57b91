const MAX_SEGMENT_LENGTH = 30;
/** Words in lower or camel case, optionally joined by punctuation, and versions such as `v2` or `oauth2`. */
const WORDS = /^[._$]*(?:[A-Z]?[a-z]+(?:[A-Z][a-z]{2,}|A[st]|By|I[dfns]|Me|No|O[fnr]|To|Up)*(?:[-_.]+|\d?$))*$/;
/** Hexadecimal without a digit, or more consecutive letters than a word has. */
const RANDOM = /^[a-f]{8,}$|[a-z]{20}/;

/** The allowlist for URL paths: returns `false` if `segment` could be an id, a token or an e-mail address. */
export const isStaticSegment = (segment: string) =>
  segment.length <= MAX_SEGMENT_LENGTH && WORDS.test(segment) && !RANDOM.test(segment);

/**
 * The allowlist for field and parameter names. It adds acronyms, a numeric suffix and non-ASCII letters to that for
 * paths.
 */
export const isStaticName = (name: string) =>
  name.length <= MAX_SEGMENT_LENGTH &&
  isStaticSegment(
    name
      .replace(/(?<=\p{L})\d{1,2}$/u, '')
      .replace(/(?![a-z])\p{L}/giu, 'x')
      .replace(/(?<![a-z])[A-Z]+(?![A-Za-z])|(?<=[a-z]{2})[A-Z]{1,4}s?$/g, (acronym) => acronym.toLowerCase()),
  );
