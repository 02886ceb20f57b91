// Finds known secrets in a text, including their JSON, Base64 and percent encodings.

import type { Range } from './patterns.js';

// A secret has few Base64 encodings, so those are generated from it. It has too many percent-encodings, since each
// encoder escapes other characters, so the text that may contain it is decoded instead.

/** One UTF-8 sequence in percent-encoding, or else one Latin-1 character, as `escape` writes it. */
const PERCENT_ESCAPE =
  /%[cd][\da-f]%[89ab][\da-f]|%e[\da-f](?:%[89ab][\da-f]){2}|%f[0-4](?:%[89ab][\da-f]){3}|%[\da-f]{2}/gi;
/** A URL in the query string of another URL is encoded twice. */
const MAX_DECODING_DEPTH = 2;

const decodeByte = (escaped: string) => String.fromCharCode(Number.parseInt(escaped.slice(1, 3), 16));

function decodeEscape(escaped: string): string {
  if (escaped.length === 3) return decodeByte(escaped);
  try {
    return decodeURIComponent(escaped);
  } catch {
    // An overlong or surrogate sequence encodes no character.
    return '\ufffd';
  }
}

/** `secret` itself, escaped for JSON, and with its own percent-escapes decoded. */
function listTextVariants(secret: string): string[] {
  return [...new Set([secret, JSON.stringify(secret).slice(1, -1), secret.replace(PERCENT_ESCAPE, decodeEscape)])];
}

/**
 * The characters of Base64 and base64url that depend on `text` alone, for each of the three byte offsets at which it
 * can start in a longer input such as `user:password`.
 */
function listBase64Variants(text: string): string[] {
  const utf8 = encodeURIComponent(text.replace(/\p{Surrogate}/gu, '\ufffd')).replace(/%../g, decodeByte);
  // `btoa` encodes Latin-1.
  const byteStrings = utf8 === text || /[\u0100-\uffff]/.test(text) ? [utf8] : [utf8, text];
  return byteStrings.flatMap((bytes) =>
    [0, 1, 2].flatMap((offset) => {
      const [start, end] = [Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3)];
      const base64 = btoa(' '.repeat(offset) + bytes).slice(start, end);
      return [base64, base64.replaceAll('+', '-').replaceAll('/', '_')];
    }),
  );
}

/** Extends a match of a Base64 variant over the adjacent characters, which contain some bits of the secret. */
function extendBase64Range(text: string, [start, end]: Range): Range {
  const suffix = /^[\w+/-]?={0,2}/.exec(text.slice(end, end + 3))?.[0] ?? '';
  return [/[\w+/-]/.test(text[start - 1] ?? '') ? start - 1 : start, end + suffix.length];
}

/** Calls `findRanges` on `text` and on its URL and form decodings. All returned ranges are indexes into `text`. */
function findInDecodings(text: string, findRanges: (text: string) => Range[], depth = 0): Range[] {
  let ranges = findRanges(text);
  if (depth === MAX_DECODING_DEPTH) return ranges;
  // A form encodes a space as `+`, and a URL leaves `+` as it is.
  for (const encoded of text.includes('+') ? [text, text.replaceAll('+', ' ')] : [text]) {
    const decoded = encoded.includes('%') ? encoded.replace(PERCENT_ESCAPE, decodeEscape) : encoded;
    const matches = decoded === text ? [] : findInDecodings(decoded, findRanges, depth + 1);
    if (!matches.length) continue;
    const indexes = mapDecodedIndexes(encoded);
    ranges = ranges.concat(matches.map((range) => range.map((index) => indexes[index]) as Range));
  }
  return ranges;
}

/** For each index of the decoded text, and for its end, the corresponding index in `encoded`. */
function mapDecodedIndexes(encoded: string): number[] {
  const indexes: number[] = [];
  let next = 0;
  for (const { 0: escaped, index = 0 } of encoded.matchAll(PERCENT_ESCAPE)) {
    while (next < index) indexes.push(next++);
    for (let count = decodeEscape(escaped).length; count > 0; count--) indexes.push(index);
    next = index + escaped.length;
  }
  while (next <= encoded.length) indexes.push(next++);
  return indexes;
}

/** A shorter secret would cause too many false positives. */
export const MIN_SECRET_LENGTH = 6;
export const MAX_SECRET_LENGTH = 10_000;

/**
 * The origin of a secret: the app's configuration, a short-lived scope, or one call. Each has its own limit, so that
 * many tokens cannot evict a configured password. Above the limit, the older half is evicted.
 */
export type SecretSource = 'configured' | 'scoped' | 'passing';
const MAX_SECRETS_BY_SOURCE: Record<SecretSource, number> = {
  configured: Number.POSITIVE_INFINITY,
  scoped: 5000,
  passing: 2000,
};

/** A rolling hash with five bits per character in 30 bits, which covers the last `MIN_SECRET_LENGTH` characters. */
const updateHash = (hash: number, code: number) => ((hash << 5) ^ (code & 31)) & 0x3fffffff;

function hashPrefix(text: string): number {
  let hash = 0;
  for (let index = 0; index < MIN_SECRET_LENGTH; index++) hash = updateHash(hash, text.charCodeAt(index));
  return hash;
}

/** One encoding of a secret. */
interface Variant {
  text: string;
  isBase64: boolean;
}

function listVariants(secret: string): Variant[] {
  const texts = listTextVariants(secret);
  return [...new Set([...texts, ...texts.flatMap(listBase64Variants)])]
    .filter((text) => text.length >= MIN_SECRET_LENGTH)
    .map((text) => ({ text, isBase64: !texts.includes(text) }));
}

/** An index of known secrets that finds all of them in one pass over a text. */
export class SecretIndex {
  readonly #bySource = { configured: new Set<string>(), scoped: new Set<string>(), passing: new Set<string>() };
  readonly #variants = new Map<string, Variant[]>();
  readonly #byPrefixHash = new Map<number, Set<Variant>>();

  /** Returns whether `source` exceeds its limit afterwards. */
  add(secret: string, source: SecretSource): boolean {
    if (secret.length < MIN_SECRET_LENGTH || secret.length > MAX_SECRET_LENGTH) return false;
    const texts = this.#bySource[source];
    // Reinserting moves the entry to the end, which keeps the set in LRU order.
    texts.delete(secret);
    texts.add(secret);
    if (!this.#variants.has(secret)) {
      const variants = listVariants(secret);
      this.#variants.set(secret, variants);
      for (const variant of variants) {
        const hash = hashPrefix(variant.text);
        this.#byPrefixHash.set(hash, (this.#byPrefixHash.get(hash) ?? new Set<Variant>()).add(variant));
      }
    }
    return texts.size > MAX_SECRETS_BY_SOURCE[source];
  }

  evictOlderHalf(source: SecretSource): void {
    const texts = this.#bySource[source];
    for (const secret of [...texts].slice(0, texts.size / 2)) {
      texts.delete(secret);
      if (Object.values(this.#bySource).some((others) => others.has(secret))) continue;
      for (const variant of this.#variants.get(secret) ?? []) {
        const hash = hashPrefix(variant.text);
        this.#byPrefixHash.get(hash)?.delete(variant);
        if (!this.#byPrefixHash.get(hash)?.size) this.#byPrefixHash.delete(hash);
      }
      this.#variants.delete(secret);
    }
  }

  /**
   * With `isName`, secrets that could be identifiers are skipped, so that the password `postgres` redacts no component
   * name.
   */
  find(text: string, isName: boolean): Range[] {
    return this.#byPrefixHash.size ? findInDecodings(text, (decoded) => this.#findVariants(decoded, isName)) : [];
  }

  #findVariants(text: string, isName: boolean): Range[] {
    const ranges: Range[] = [];
    const truncationIndex = text.endsWith('…') ? text.length - 1 : Number.POSITIVE_INFINITY;
    for (let index = 0, hash = 0; index < text.length; index++) {
      hash = updateHash(hash, text.charCodeAt(index));
      const start = index + 1 - MIN_SECRET_LENGTH;
      const candidates = start >= 0 && this.#byPrefixHash.get(hash);
      if (!candidates) continue;
      let end = start;
      for (const { text: variant, isBase64 } of candidates) {
        const matchEnd = Math.min(start + variant.length, truncationIndex);
        if (matchEnd <= Math.max(end, index) || !text.startsWith(variant.slice(0, matchEnd - start), start)) continue;
        if (isBase64) ranges.push(extendBase64Range(text, [start, matchEnd]));
        else if (isName ? !/^[a-z_-]{1,24}$/i.test(variant) : !isPartOfWord(text, start, matchEnd)) end = matchEnd;
      }
      if (end > start) ranges.push([start, end]);
    }
    return ranges;
  }
}

/** Redacting a password that is a plain word inside `secretary` or before `://` would reveal it. */
function isPartOfWord(text: string, start: number, end: number): boolean {
  if (end - start > 10 || !/^[a-z]+$/.test(text.slice(start, end))) return false;
  return (
    /^([a-z]|:\/\/)/i.test(text.slice(end, end + 3)) || /(?<!\\)[a-z]$/i.test(text.slice(Math.max(0, start - 2), start))
  );
}
