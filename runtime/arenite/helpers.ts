// Property-path utilities, and Arenite's `object` and `array` helpers.

export type Fields = Record<string, unknown>;

export const isObject = (value: unknown): value is Fields => Object(value) === value;

export const isRecord = (value: unknown): value is Fields =>
  isObject(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value));

/**
 * Reads `owner[key]`, but returns `undefined` for members of `Object.prototype`, which prevents prototype pollution.
 */
export function readKey(owner: unknown, key: string): unknown {
  if (owner === undefined || owner === null) return;
  const value = (owner as Fields)[key];
  const isInherited =
    key === '__proto__' ||
    key === 'constructor' ||
    (key in Object.prototype && value === Reflect.get(Object.prototype, key));
  return value === Object.prototype || (isInherited && !Object.hasOwn(owner as object, key)) ? undefined : value;
}

export function assignKey(owner: object, key: string, value: unknown): void {
  if (key === '__proto__')
    Object.defineProperty(owner, key, { value, writable: true, enumerable: true, configurable: true });
  else (owner as Fields)[key] = value;
}

export function getInPath(object: unknown, path: string): unknown {
  return path.split('.').reduce(readKey, object);
}

/** Returns the last key of `path` and the object that owns it. */
export function splitPath(object: unknown, path: string): [owner: unknown, key: string] {
  const dot = path.lastIndexOf('.');
  return [dot < 0 ? object : getInPath(object, path.slice(0, dot)), path.slice(dot + 1)];
}

function setInPath<T>(object: object, path: string, value: T): T {
  const keys = path.split('.');
  const last = keys.pop() as string;
  let owner = object;
  for (const key of keys) {
    if (!readKey(owner, key)) assignKey(owner, key, {});
    owner = readKey(owner, key) as object;
    if (!isObject(owner)) throw new TypeError(`Cannot set "${path}": "${key}" is not an object.`);
  }
  assignKey(owner, last, value);
  return value;
}

function deleteInPath(object: object, path: string): void {
  const [owner, key] = splitPath(object, path);
  if (isObject(owner)) delete owner[key];
}

/** Deep-merges without mutating either argument. Arrays are concatenated; otherwise `override` wins. */
export function mergeDeep(base: unknown, override: unknown): unknown {
  if (Array.isArray(base) && Array.isArray(override)) return [...base, ...override];
  if (!isRecord(base) || !isRecord(override)) return override;
  const result = { ...base };
  for (const [key, value] of Object.entries(override)) assignKey(result, key, mergeDeep(readKey(base, key), value));
  return result;
}

type Visit = (value: never, key: string) => unknown;
type Entry = [key: string, value: unknown];

const keys = (object: object): string[] => Object.keys(object);
const filterUnique = <T>(items: T[]): T[] => [...new Set(items)];
const entries = (object: object): Entry[] => Object.entries(object);
const toEntryCallback =
  (test: Visit) =>
  ([key, value]: Entry) =>
    test(value as never, key);
const createPathPredicate = (path: string, expected: unknown) => (value: unknown) =>
  (path ? getInPath(value, path) : value) === expected;
/** Converts entries to an array if `source` is an array, and otherwise to an object. */
const toSameShape = (source: object, found: Entry[]): unknown[] | Fields =>
  Array.isArray(source) ? found.map(([, value]) => value) : Object.fromEntries(found);

/** Deep-merges `other` into `target` in place. Arrays are concatenated without duplicates. */
function fuseWith<T extends object>(target: T, other: object = {}): T {
  for (const [key, value] of entries(other ?? {})) {
    const existing = readKey(target, key);
    if (Array.isArray(existing) && Array.isArray(value)) assignKey(target, key, filterUnique([...existing, ...value]));
    else if (existing === value) continue;
    else if (typeof existing === 'object' && existing && typeof value === 'object' && value) fuseWith(existing, value);
    else assignKey(target, key, value);
  }
  return target;
}

function findWhere(source: object, test: Visit): unknown {
  const found = entries(source).find(toEntryCallback(test));
  return found && (Array.isArray(source) ? found[1] : Object.fromEntries([found]));
}

const findAllWhere = (source: object, test: Visit) =>
  toSameShape(source, entries(source).filter(toEntryCallback(test)));

function collectWhere(source: object, collect: Visit) {
  const results = entries(source).map((entry): Entry => [entry[0], toEntryCallback(collect)(entry)]);
  return toSameShape(
    source,
    results.filter(([, result]) => result !== undefined),
  );
}

const searches = {
  findWhere,
  findAllWhere,
  collectWhere,
  findBy: (source: object, path: string, value: unknown) => findWhere(source, createPathPredicate(path, value)),
  findAllBy: (source: object, path: string, value: unknown) => findAllWhere(source, createPathPredicate(path, value)),
  collectBy: (source: object, path: string) => collectWhere(source, (value) => getInPath(value, path)),
};

const contains = (source: object, item: unknown): boolean =>
  Array.isArray(source) ? source.includes(item) : Object.hasOwn(source, item as string);

export const objectHelpers = {
  ...searches,
  keys,
  toKeyArray: keys,
  getInPath,
  setInPath,
  deleteInPath,
  fuseWith,
  containsKey: contains,
  forEach: (source: object | undefined, visit: Visit): void => entries(source ?? {}).forEach(toEntryCallback(visit)),
  toArray: (source: object): unknown[] => Object.values(source),
  filterWith: (source: object, expected: string[]): Fields =>
    Object.fromEntries(
      expected.filter((key) => Object.hasOwn(source, key)).map((key) => [key, (source as Fields)[key]]),
    ),
};

export const arrayHelpers = {
  ...searches,
  containsElement: contains,
  filterUnique,
  mergeWith: <T>(items: T[], others: T[]): T[] => filterUnique(items.concat(others)),
  toArrayOf: (items: object, key: string): unknown[] =>
    Object.values(items).map((item) => (isObject(item) ? item[key] : readKey(item, key))),
  toObject: <T>(items: T[], path: string): Record<string, T> =>
    Object.fromEntries(items.map((item) => [getInPath(item, path), item])),
};
