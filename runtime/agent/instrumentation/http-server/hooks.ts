import { isProxy } from '../../../utils/proxies.js';

/** Reads the property path `keys` from `source`. Returns `undefined` instead of running a getter or a Proxy trap. */
export function readPath(source: unknown, ...keys: string[]): unknown {
  let value = source;
  for (const key of keys) value = readInherited(value, key);
  return value;
}

function readInherited(source: unknown, key: string): unknown {
  for (let object = source; Object(object) === object && !isProxy(object); object = Object.getPrototypeOf(object))
    if (Object.hasOwn(object as object, key)) return Object.getOwnPropertyDescriptor(object, key)?.value;
}

/** Runs `callback` from within app code, which must not receive its errors. */
export function ignoreErrors(callback: () => void): void {
  try {
    callback();
  } catch {
    // The request falls back to a less specific name.
  }
}

export const defineDataProperty = (object: object, key: string, value: unknown) =>
  Reflect.defineProperty(object, key, { value, writable: true, enumerable: true, configurable: true });

type AssignmentListener = (heir: object, value: unknown) => void;
const assignmentListeners = new WeakMap<object, Set<AssignmentListener>>();

/**
 * Calls `listener` when `key` is first assigned on an object that inherits from `prototype`. The assignment still
 * creates a data property. Supports one `key` per prototype. Returns a function that removes the listener.
 */
export function onFirstAssignment(prototype: object, key: string, listener: AssignmentListener): () => void {
  const listeners = assignmentListeners.get(prototype) ?? new Set();
  if (!listeners.size && key in prototype) return () => {};
  assignmentListeners.set(prototype, listeners.add(listener));
  Reflect.defineProperty(prototype, key, {
    configurable: true,
    set(value) {
      defineDataProperty(this, key, value);
      for (const notify of listeners) ignoreErrors(() => notify(this, value));
    },
  });
  return () => {
    if (listeners.delete(listener) && !listeners.size) Reflect.deleteProperty(prototype, key);
  };
}
