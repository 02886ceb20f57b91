// Reads the types and properties of arbitrary values.

import { findDescriptor, unwrap } from './methods.js';
import { isNative, isOpaque } from './proxies.js';

export function isElement(value: unknown): value is Element {
  return typeof Element === 'function' && !isOpaque(value) && value instanceof Element;
}

/** Returns the value of `object[key]`, or `undefined` if it is an accessor. Runs no getter. */
export function dataProperty(object: object, key: string): unknown {
  return findDescriptor(object, key)?.value;
}

/** Like `dataProperty`, but returns `undefined` if `value` is a primitive or reading it would run a Proxy trap. */
export function readProperty(value: unknown, key: string): unknown {
  return Object(value) === value && !isOpaque(value) ? dataProperty(value as object, key) : undefined;
}

/** Returns a short name for the type of `value`. Runs no app code. */
export function getTypeName(value: unknown): string {
  if (value === null) return 'null';
  if (Object(value) !== value) return typeof value;
  try {
    // `Array.isArray` throws only for a revoked Proxy.
    Array.isArray(value);
    if (isOpaque(value)) return 'Proxy';
    if (typeof value === 'function') return isClass(value) ? 'class' : 'function';
    if (isElement(value)) return `<${value.localName}>`;
    const ctor = dataProperty(Object.getPrototypeOf(value) ?? {}, 'constructor');
    const name = typeof ctor === 'function' && !isOpaque(ctor) && dataProperty(ctor, 'name');
    return (typeof name === 'string' && name) || 'Object';
  } catch {
    return 'Proxy (revoked)';
  }
}

export function isClass(value: object): boolean {
  return !isOpaque(value) && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

/** Whether `value` is declared with `class`. It needs no Proxy check, since the source of a Proxy is `[native code]`. */
export function hasClassSyntax(value: unknown): boolean {
  return typeof value === 'function' && /^class[\s{]/.test(Function.prototype.toString.call(value));
}

/** Whether `object` was created by a class or constructor other than `Object`. This includes arrays. */
export function isInstance(object: object): boolean {
  if (typeof object === 'function') return false;
  for (let prototype = Object.getPrototypeOf(object); prototype; prototype = Object.getPrototypeOf(prototype)) {
    if (Object.hasOwn(prototype, 'constructor')) return Object.getPrototypeOf(prototype) !== null;
  }
  return false;
}

/** Returns the class of `value`, or `value` itself if it is a function, unless that is native. */
export function getAppClass(value: unknown): object | undefined {
  if (Object(value) !== value || isOpaque(value)) return;
  const ctor = typeof value === 'function' ? value : dataProperty(value as object, 'constructor');
  return typeof ctor === 'function' && !isNative(unwrap(ctor)) ? ctor : undefined;
}

export { isNative };
