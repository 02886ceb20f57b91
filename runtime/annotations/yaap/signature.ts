import { type Parameter as ParsedParameter, parseParameters } from '../../utils/parameters.js';
import { type Annotation, blankCommentMarkers, readArguments } from '../syntax.js';

export interface Parameter extends ParsedParameter {
  annotations: Annotation[];
}

export interface Signature {
  parameters: Parameter[];
  annotations: Annotation[];
}

/** A name that starts with a lower-case letter may be JSDoc or data. */
export const isCapitalized = (name: string) => /^@\p{Lu}/u.test(name);

/** Parses the annotations and parameters in `source`, ignoring the function body. */
export function readSignature(source: string): Signature {
  const annotations: Annotation[] = [];
  const parameterAnnotations: Annotation[][] = [];
  const parameters = parseParameters(source, (comment, { part, index, isNested }) => {
    const parsed = parseAnnotations(comment);
    const misplaced = parsed.find(({ name }) => isCapitalized(name))?.name;
    if (misplaced && part === 'head')
      throw new SyntaxError(`${misplaced} is before the parentheses; put it within or after them`);
    if (misplaced && isNested)
      throw new SyntaxError(`${misplaced} is inside a destructured parameter; put it before the whole`);
    if (part === 'tail') annotations.push(...parsed);
    else if (part === 'parameters' && !isNested)
      parameterAnnotations[index] = [...(parameterAnnotations[index] ?? []), ...parsed];
  });
  const trailing = parameterAnnotations[parameters.length]?.[0];
  if (trailing) throw new SyntaxError(`${trailing.name} does not precede a parameter`);
  return {
    parameters: parameters.map((parameter) => ({
      ...parameter,
      annotations: parameterAnnotations[parameter.index] ?? [],
    })),
    annotations,
  };
}

/** Scans the whole of `comment`, so that prose or a JSDoc tag cannot hide a later `@Auth`. */
function parseAnnotations(comment: string): Annotation[] {
  const parsed: Annotation[] = [];
  let rest = blankCommentMarkers(comment);
  for (;;) {
    const [whole, name] = /^[\s\S]*?(?<![\w`{])(@\p{ID_Start}\p{ID_Continue}*)\s*/u.exec(rest) ?? [];
    if (!whole || !name) return parsed;
    rest = rest.slice(whole.length);
    try {
      const { parameters, length } = rest[0] === '(' ? readArguments(rest) : { parameters: [], length: 0 };
      parsed.push({ name, parameters });
      rest = rest.slice(length);
    } catch (cause) {
      // A JSDoc tag, whose text need not be literals.
      if (!isCapitalized(name)) continue;
      throw new SyntaxError(`${name} cannot be read: ${(cause as Error).message}`, { cause });
    }
  }
}
