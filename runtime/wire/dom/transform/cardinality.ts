import type { Transform } from './class-names.js';
import mapClasses, { type MapOptions } from './map-classes.js';

type CardinalityOptions = MapOptions & { prefix?: string };

/** Returns a function that maps a count to the class `zero`, `one` or `many`. A string `options` is the prefix. */
function cardinality<Options extends CardinalityOptions | string>(options?: Options): Transform<Options, number> {
  const resolvedOptions: CardinalityOptions = typeof options === 'string' ? { prefix: options } : (options ?? {});
  const addPrefix = (suffix: string) => (resolvedOptions.prefix ? `${resolvedOptions.prefix}-${suffix}` : suffix);
  const map = { 0: addPrefix('zero'), 1: addPrefix('one') };
  return mapClasses({
    ...resolvedOptions,
    map,
    otherwise: addPrefix(resolvedOptions.otherwise ?? 'many'),
  }) as Transform<Options, number>;
}

export default cardinality;
