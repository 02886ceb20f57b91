import jsTokens from 'js-tokens';
import JSON5 from 'json5';

/** A parsed annotation, common to all three syntaxes. `name` starts with `@`. */
export interface Annotation {
  name: string;
  parameters: unknown[];
}

/** Parses the parenthesized literals at the start of `text`. `length` is the number of characters consumed. */
export function readArguments(text: string): { parameters: unknown[]; length: number } {
  let length = 0;
  let depth = 0;
  for (const { value } of jsTokens(text)) {
    length += value.length;
    if (value === '(') depth++;
    if (value !== ')' || --depth) continue;
    try {
      return { parameters: JSON5.parse(`[${text.slice(1, length - 1)}\n]`), length };
    } catch (cause) {
      throw new SyntaxError(
        `its arguments are not literals (${(cause as Error).message.replace(/^JSON5: | at \d+:\d+$/g, '')})`,
        { cause },
      );
    }
  }
  throw new SyntaxError('its parenthesis is never closed');
}

/** Replaces the delimiters and leading asterisks of `comment` with spaces, which preserves offsets. */
export function blankCommentMarkers(comment: string): string {
  return comment.replace(/^\/[*/]+|\*+\/$|(?<=\n[ \t]*)\*+/g, (match) => ' '.repeat(match.length));
}
