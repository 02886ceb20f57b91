import { bypassClobbering } from '../clobbering.js';

/** Space-separated class names, or an array of such strings. */
export type ClassNames = string | readonly string[];

/** An element, or anything with a `className`. */
export type ClassTarget = Element | { className: string };

export function splitClassNames(names: ClassNames | null | undefined): string[] {
  return [names || []].flat().join(' ').match(/\S+/g) ?? [];
}

export function excludeClassNames(names: ClassNames, excluded: ClassNames | undefined): string[] {
  const dropped = splitClassNames(excluded);
  return splitClassNames(names).filter((name) => !dropped.includes(name));
}

// An SVG element's className is not a string.
export function getClassName(target: ClassTarget): string {
  const node = bypassClobbering(target);
  return typeof node.className === 'string' ? node.className : ((node as Element).getAttribute('class') ?? '');
}

export function setClasses(target: ClassTarget, names: string[]): string {
  const node = bypassClobbering(target);
  const text = [...new Set(names)].join(' ');
  if (typeof node.className === 'string') node.className = text;
  else (node as Element).setAttribute('class', text);
  return text;
}

/** A transform takes the node as its first argument, unless `Options` includes `node`. */
export type Transform<Options, Value> = Options extends { node: ClassTarget }
  ? (value?: Value) => string
  : (node: ClassTarget, value?: Value) => string;
