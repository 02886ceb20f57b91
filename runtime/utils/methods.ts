// Finds the methods of an object, and the original functions under their advice wrappers.

import { createHiddenField } from './hidden-field.js';

/** Maps each advice wrapper to a record of the function that it wraps. */
export const wrappers = createHiddenField<{ readonly original: unknown }>();

/** Returns the original function under all advice wrappers of `method`. */
export function unwrap<T>(method: T): T {
  const wrapped = typeof method === 'function' && wrappers.get(method);
  return wrapped ? unwrap(wrapped.original as T) : method;
}

/** Maps the getter of each accessor that shadows an inherited method to the wrapper that it returns. */
export const wrapperByGetter = createHiddenField<object>();

/** Like `Object.getOwnPropertyDescriptor`, but describes an accessor that holds a wrapper as a data property. */
export function getOwnDescriptor(target: object, name: string | symbol): PropertyDescriptor | undefined {
  const descriptor = Object.getOwnPropertyDescriptor(target, name);
  const value = descriptor?.get && wrapperByGetter.get(descriptor.get);
  return value ? { value, writable: true, enumerable: false, configurable: descriptor.configurable } : descriptor;
}

export function findDescriptor(target: object, name: string | symbol): PropertyDescriptor | undefined {
  for (let object: object | null = target; object; object = Object.getPrototypeOf(object)) {
    const descriptor = getOwnDescriptor(object, name);
    if (descriptor) return descriptor;
  }
}

/** Lists the own and inherited methods of `target`, except those of `Object` and `Function`. Runs no getter. */
export function listMethods(target: object): string[] {
  const seen = new Set(['constructor']);
  const methods = [];
  for (
    let object = target;
    object && object !== Object.prototype && object !== Function.prototype;
    object = Object.getPrototypeOf(object)
  ) {
    for (const name of Object.getOwnPropertyNames(object)) {
      if (!seen.has(name) && typeof getOwnDescriptor(object, name)?.value === 'function') methods.push(name);
      seen.add(name);
    }
  }
  return methods;
}

/** `Old.prototype = { … }` loses `constructor`. Like wire.js and meld, this restores it on `instance`. */
export function restoreConstructor<T>(instance: T, ctor: { prototype: object }): T {
  if (
    (instance as object).constructor !== ctor &&
    Object.getPrototypeOf(instance) === ctor.prototype &&
    !Object.hasOwn(ctor.prototype, 'constructor')
  )
    Reflect.defineProperty(instance as object, 'constructor', { value: ctor, writable: true, configurable: true });
  return instance;
}

/** For each instance, the methods that the container calls because of annotations. The adapter reports them. */
export const annotatedLifecycleMethods = new WeakMap<object, Set<string>>();

export function addLifecycleMethod(instance: object, name: string | symbol): void {
  annotatedLifecycleMethods.set(
    instance,
    (annotatedLifecycleMethods.get(instance) ?? new Set<string>()).add(String(name)),
  );
}
