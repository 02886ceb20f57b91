// String helpers: edit distance and control characters.

/** Returns the Levenshtein distance. fastest-levenshtein would take `wirescope/core` over its size limit. */
export function getEditDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    let diagonal = i;
    let left = i + 1;
    row = row.map((above, j) => {
      if (j) left = Math.min(above + 1, left + 1, diagonal + Number(from[i] !== to[j - 1]));
      diagonal = above;
      return left;
    });
  }
  return row[to.length] as number;
}

/** Control characters, lone surrogates, and the characters that reorder or break a line. */
const CONTROL_CHARACTER = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu;

/** Escapes the characters that a terminal or a parser would interpret, as in `\u001b`. */
export const escapeControlCharacters = (text: string): string =>
  text.replace(CONTROL_CHARACTER, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Replaces the same characters with spaces. */
export const blankControlCharacters = (text: string): string => text.replace(CONTROL_CHARACTER, ' ');
