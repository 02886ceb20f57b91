import './install.js';

/** Returns a copy of an array, `[items]` for a single item, or `[]` for a falsy value. */
export const delegate = <T>(items?: T | T[]): T[] => (items ? ([items].flat() as T[]) : []);

export const fromArguments = <T>(args: ArrayLike<T>, start = 0): T[] => Array.from(args).slice(start);

export const union = <T>(first: T[], second: T[]): T[] => [...new Set([...first, ...second])];

/** The module that wire.js plugins import as `wire/lib/array`. */
export default { delegate, fromArguments, union };
