export type Dictionary = Record<string, unknown>;
export type Callable = (this: unknown, ...args: unknown[]) => unknown;

export interface Ref {
  $ref: string;
  [option: string]: unknown;
}

const objectPrototype = Object.prototype;

export function isObject(value: unknown): value is Dictionary {
  return typeof value === 'object' ? value !== null : typeof value === 'function';
}

/**
 * Whether `value` is read as spec: an object literal, or an object that inherits only data. One that inherits methods
 * is a value.
 */
export function isPlain(value: unknown): value is Dictionary {
  if (typeof value !== 'object' || value === null) return false;
  for (
    let current = Object.getPrototypeOf(value);
    current !== objectPrototype && current;
    current = Object.getPrototypeOf(current)
  ) {
    // A chain ends in some realm's Object.prototype, which has methods too.
    if (Object.getPrototypeOf(current) && hasMethods(current)) return false;
  }
  return true;
}

const hasMethods = (current: object) =>
  Object.hasOwn(current, 'constructor') ||
  Object.keys(current).some(
    (key) =>
      !/^(create|module)$/.test(key) && typeof Object.getOwnPropertyDescriptor(current, key)?.value === 'function',
  );

export function isRef(value: unknown): value is Ref {
  return typeof value === 'object' && value !== null && typeof (value as Ref).$ref === 'string';
}

/** Like `key in value`, but excludes the members of `Object.prototype` and an inherited `constructor`. */
export function hasMember(value: unknown, key: string): boolean {
  if (value === undefined || value === null) return false;
  let current = Object(value);
  if (!(key in objectPrototype)) return key in current;
  for (; current && current !== objectPrototype; current = Object.getPrototypeOf(current)) {
    if (Object.hasOwn(current, key)) return key !== 'constructor' || current === value;
  }
  return false;
}

export function getMember(value: unknown, key: string): unknown {
  return hasMember(value, key) ? (value as Dictionary)[key] : undefined;
}

/** Enumerable keys, inherited ones included, as wire.js reads a spec. */
export function listKeys(object: object): string[] {
  if (Object.getPrototypeOf(object) === objectPrototype) return Object.keys(object);
  const keys = [];
  for (const key in object) if (hasMember(object, key)) keys.push(key);
  return keys;
}

/** Sets an own property, bypassing inherited setters and read-only properties. */
export function setOwnProperty(object: Dictionary, key: string, value: unknown): void {
  if (key in object)
    Object.defineProperty(object, key, { value, writable: true, enumerable: true, configurable: true });
  else object[key] = value;
}

export function toArray<T>(value: T | T[]): T[] {
  return Array.isArray(value) ? value : [value];
}

const constructors = new WeakMap<Callable, boolean>();

/** Whether `ctor` is a class, or a function whose prototype has members. */
export function isConstructor(ctor: Callable): boolean {
  const { prototype } = ctor;
  if (!prototype) return false;
  if (constructors.has(ctor)) return true;
  const isGenerator = !Object.hasOwn(prototype, 'constructor') && Symbol.toStringTag in prototype;
  const result =
    !isGenerator &&
    // Only classes and built-in constructors have a prototype that cannot be replaced.
    (!Object.getOwnPropertyDescriptor(ctor, 'prototype')?.writable ||
      Object.getPrototypeOf(prototype) !== Object.prototype ||
      Object.getOwnPropertyNames(prototype).some((key) => key !== 'constructor'));
  if (result) constructors.set(ctor, true);
  return result;
}
