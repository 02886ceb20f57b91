import { splitClassNames } from './class-names.js';

/**
 * Returns a function that translates each token of a value. A token missing from `map` becomes `otherwise`, or is
 * dropped.
 */
function mapTokenList(
  map: Record<string, string> = {},
  { otherwise = '' }: { otherwise?: string } = {},
): (value: unknown) => string {
  return (value) =>
    splitClassNames(String(value))
      .map((token) => (Object.hasOwn(map, token) ? map[token] : otherwise))
      .filter(Boolean)
      .join(' ');
}

export default mapTokenList;
