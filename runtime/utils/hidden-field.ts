// Associates data with objects without adding a visible property or retaining them.

/** A subclass of this adds its private fields to the existing `object`. */
export class PrivateFieldBase {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: so that a subclass's private field lands on that object
    return object;
  }
}

/**
 * Like a `WeakMap`, but stored in a private field of each key. V8 frees the values of a `WeakMap` only in a major
 * collection, which makes a short-lived context as costly as a long-lived one. All hidden fields share compiled code
 * and are therefore megamorphic; a field that is set on every promise needs its own class.
 */
export function createHiddenField<T>(): { get(key: unknown): T | undefined; set(key: object, value: T): void } {
  // Engines may reject a new private field on a frozen object or a window.
  let fallback: WeakMap<object, T> | undefined;
  class Field extends PrivateFieldBase {
    #value: T | undefined;

    static get(key: unknown): T | undefined {
      if (Object(key) !== key) return;
      return #value in (key as object) ? (key as Field).#value : fallback?.get(key as object);
    }

    static set(key: object, value: T): void {
      try {
        (#value in key ? key : new Field(key)).#value = value;
      } catch {
        fallback ??= new WeakMap();
        fallback.set(key, value);
      }
    }
  }
  return Field;
}

const ids = new WeakMap<object, number>();
let lastId = 0;

/** Returns a numeric id for `object`, such as a class, for use in rows. It does not retain `object`. */
export function getObjectId(object: object): number {
  if (!ids.has(object)) ids.set(object, ++lastId);
  return ids.get(object) as number;
}
