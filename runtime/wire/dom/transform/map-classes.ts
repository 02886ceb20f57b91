import type { ClassTarget, Transform } from './class-names.js';
import mapTokenList from './map-token-list.js';
import replaceClasses, { type ReplaceOptions } from './replace-classes.js';

export interface MapOptions extends ReplaceOptions {
  map?: Record<string, string>;
  otherwise?: string;
  /** Replaces the lookup in `map`. */
  mapper?(value: unknown): string;
  /** Replaces the class update. It receives the node first, unless `node` is an option. */
  replacer?(...args: never[]): unknown;
}

/** Returns a function that maps a value to classes on a node. */
function mapClasses<Options extends MapOptions>(options?: Options): Transform<Options, unknown> {
  const resolvedOptions: MapOptions = options ?? {};
  const { map, otherwise = '', mapper = mapTokenList(map, resolvedOptions) } = resolvedOptions;
  const group = resolvedOptions.group ?? (map && [...Object.values(map), otherwise]);
  const replace = (resolvedOptions.replacer ?? replaceClasses({ ...resolvedOptions, group })) as (
    ...args: unknown[]
  ) => string;
  const transform = resolvedOptions.node
    ? (value: unknown) => replace(mapper(value))
    : (node: ClassTarget, value: unknown) => replace(node, mapper(value));
  return transform as Transform<Options, unknown>;
}

export default mapClasses;
