import jsTokens, { type Token } from 'js-tokens';

export interface Parameter {
  /** Empty for a destructured parameter. */
  name: string;
  index: number;
  rest: boolean;
}

/** Where a block comment is: before, inside or after the parameter list. */
interface CommentPosition {
  part: 'head' | 'parameters' | 'tail';
  /** The index of the parameter that is being read. */
  index: number;
  /** Whether the comment is inside a destructuring pattern. */
  isNested: boolean;
}

const isTrivia = ({ type }: Token) => /^(WhiteSpace|LineTerminatorSequence|\w+Comment)$/.test(type);

function getDepthChange({ type, value }: Token): number {
  if (type === 'TemplateHead' || (type === 'Punctuator' && '([{'.includes(value))) return 1;
  return type === 'TemplateTail' || (type === 'Punctuator' && ')]}'.includes(value)) ? -1 : 0;
}

/**
 * Parses the parameter list in a function's `source`, and stops at its body. `onComment` receives each block comment
 * that is not nested in a default value.
 */
export function parseParameters(
  source: string,
  onComment?: (comment: string, position: CommentPosition) => void,
): Parameter[] {
  const parameters: Parameter[] = [];
  let part: CommentPosition['part'] = 'head';
  let depth = 0;
  let name: string | undefined;
  let rest = false;
  let inDefault = false;
  let previousValue = '';

  for (const token of jsTokens(source)) {
    const { type, value } = token;
    const index = parameters.length;
    if (type === 'MultiLineComment' && (!inDefault || depth === 1))
      onComment?.(value, { part, index, isNested: depth > 1 });
    if (isTrivia(token)) continue;
    if (part === 'tail') {
      if (value !== '=>') break;
    } else if (part === 'head') {
      // The body of a class.
      if (!depth && value === '{') break;
      if (!depth && value === '=>') {
        parameters.push({ name: previousValue, index, rest });
        part = 'tail';
      } else if (!depth && value === '(') part = 'parameters';
      previousValue = value;
    } else if (depth === 1 && (value === ',' || value === ')')) {
      if (name !== undefined) parameters.push({ name, index, rest });
      [name, rest, inDefault] = [undefined, false, false];
      if (value === ')') part = 'tail';
    } else if (depth === 1 && !inDefault) {
      if (value === '=') inDefault = true;
      else if (value === '...') rest = true;
      else name = type === 'IdentifierName' ? value : '';
    }
    depth += getDepthChange(token);
  }
  return parameters;
}
