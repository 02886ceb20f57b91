// Replaces methods of the app's objects, and restores them without leaving a trace.

import { copyMetadata, mustInheritMetadata } from '../interop/reflect-metadata.js';
import { findDescriptor, getOwnDescriptor, unwrap, wrapperByGetter } from '../utils/methods.js';
import { type Interceptor, interceptMethod, type Restore } from '../utils/patch.js';
import type { Method } from './types.js';

/**
 * Returns the current value of `target[name]`. It uses descriptors, because a Proxy's `get` trap may return a new
 * function each time. Handlers such as `xhr.onload` are accessors, and must be read.
 */
export function getInstalledMethod(target: object, name: string, existing = findDescriptor(target, name)): unknown {
  return existing && !existing.set ? existing.value : Reflect.get(target, name);
}

/**
 * Replaces the method with `wrapper`, and returns the function that restores the object. With `isTemporary`, a wrapper
 * that shadows an inherited method is installed as an accessor.
 */
export function installWrapper(
  target: object,
  name: string,
  wrapper: Method,
  original: Method,
  existing: PropertyDescriptor | undefined,
  isTemporary: boolean,
): () => void {
  if (existing?.set && Reflect.set(target, name, wrapper))
    return () => getInstalledMethod(target, name) === wrapper && Reflect.set(target, name, original);
  const isOwn = Object.hasOwn(target, name);
  const descriptor = isOwn
    ? { value: wrapper }
    : isTemporary && existing?.writable
      ? createShadowingAccessor(target, name, wrapper)
      : { value: wrapper, writable: existing?.writable ?? true, configurable: true };
  if (!Reflect.defineProperty(target, name, descriptor)) {
    throw new TypeError(
      `Cannot advise "${name}": the object is frozen or sealed, or the method is read-only. Advise it before freezing, or advise a copy.`,
    );
  }
  return () => {
    const own = getOwnDescriptor(target, name);
    if (own?.value === wrapper) {
      // An enumerable property was assigned by the app, as when it saves a method and later restores it.
      if (isOwn || own.enumerable || !Reflect.deleteProperty(target, name))
        Reflect.defineProperty(target, name, { value: original });
    } else if (!isOwn && own?.writable && !isTemporary) {
      // Without the wrapper, the app's assignment would have created an enumerable property.
      Reflect.defineProperty(target, name, { enumerable: true });
    }
  };
}

/**
 * Assigning to a data property would keep it non-enumerable and keep its index in the key order. This setter removes
 * the accessor first, so the assignment creates the same property as it does over the inherited method.
 */
function createShadowingAccessor(target: object, name: string, wrapper: Method): PropertyDescriptor {
  const get = () => wrapper;
  wrapperByGetter.set(get, wrapper);
  function set(this: object, value: unknown): void {
    // `this` is the target, a Proxy of it, or an object that inherits from it.
    if (Object.isExtensible(this) && Object.getOwnPropertyDescriptor(this, name)?.get === get)
      Reflect.deleteProperty(target, name);
    if (!Reflect.set(Object.getPrototypeOf(target) ?? {}, name, value, this))
      throw new TypeError(`Cannot add property ${name}, object is not extensible`);
  }
  return { get, set, configurable: true };
}

const HAS_PRIVATE_STATICS = /^class\b[\s\S]*\bstatic\b[^#(={;]*#/;

/** `Function.prototype.toString` returns `[native code]` for a Proxy, which `page.evaluate` and worker pools cannot run. */
function getSourceText(this: unknown): string {
  return Function.prototype.toString.call(unwrap(this));
}

function getProperty(original: Method, key: string | symbol, receiver: unknown): unknown {
  const value: unknown = Reflect.get(original, key, receiver);
  return key === 'toString' && value === Function.prototype.toString ? getSourceText : value;
}

/**
 * Returns a Proxy, which preserves the name, length, source, properties, prototype and constructibility of `original`.
 */
export function createWrapper(original: Method, handler: ProxyHandler<Method>): Method {
  const wrapper = new Proxy(original, handler);
  handler.get = getProperty;
  if (original.prototype && HAS_PRIVATE_STATICS.test(Function.prototype.toString.call(original))) {
    Object.assign(handler, createPrivateStaticTraps(wrapper));
  }
  if (mustInheritMetadata() && Object.isExtensible(original)) handler.getPrototypeOf = () => original;
  copyMetadata(original, wrapper);
  return wrapper;
}

/** Private static members exist only on the class itself, so static methods must not receive `wrapper` as `this`. */
function createPrivateStaticTraps(wrapper: unknown): ProxyHandler<Method> {
  const statics = new WeakMap<object, unknown>();
  return {
    get(original, key) {
      const value = getProperty(original, key, original);
      if (typeof value !== 'function' || !Object.hasOwn(original, key)) return value;
      const apply = (_: unknown, self: unknown, args: unknown[]) =>
        Reflect.apply(value, self === wrapper ? original : self, args);
      if (!statics.has(value)) statics.set(value, new Proxy(value, { apply }));
      return statics.get(value);
    },
    set: (original, key, value) => Reflect.set(original, key, value),
  };
}

/** Returns the method `name` of `object`, without invoking a getter. */
export function findMethod(object: object, name: string): Method | undefined {
  const value = findDescriptor(object, name)?.value;
  return typeof value === 'function' ? value : undefined;
}

const OPTIONS = { skipMetadata: true };

/** Intercepts those of the methods `names` that `object` has, in the calls whose receiver is `object` itself. */
export function interceptMethods(object: object, names: readonly string[], hook: Interceptor): Restore {
  const filtered: Interceptor = (proceed, self, args, name) =>
    self === object ? hook(proceed, self, args, name) : proceed();
  const restores = names.map((name) => interceptMethod(object, name, filtered, OPTIONS));
  return () => {
    for (const restore of restores) restore?.();
  };
}

/** Calls `hook` for the first call of any of the methods `names`, after restoring `object`. */
export function interceptOnce(object: object, names: readonly string[], hook: Interceptor): void {
  const restore = interceptMethods(object, names, (proceed, self, args, name) => {
    restore();
    return hook(proceed, self, args, name);
  });
}
