import { describeValue } from '../../utils/describe-value.js';
import { restoreConstructor } from '../../utils/methods.js';
import type { Component } from '../instantiation/component.js';
import { type Callable, getMember, isObject, isPlain, listKeys, setOwnProperty } from '../objects.js';
import { suggestName } from '../suggestions.js';
import type { ComponentProxy, Site } from './plugin.js';

/** The default proxy through which facets access a component. Plugins can specialize it. */
class ObjectProxy implements ComponentProxy {
  readonly target: unknown;
  // Not private, because specialized proxies inherit from this one with `Object.create`.
  readonly site: Component;

  constructor(site: Component, target: unknown) {
    this.site = site;
    this.target = target;
  }

  get id() {
    return this.site.name;
  }

  get path() {
    return this.site.path;
  }

  get metadata() {
    return { id: this.id, path: this.path, spec: this.site.spec };
  }

  get(property: string): unknown {
    return getMember(this.target, property);
  }

  set(property: string, value: unknown): unknown {
    const { target } = this;
    if (isObject(target) && property === '__proto__') setOwnProperty(target, property, value);
    else if (!isObject(target) || !Reflect.set(target, property, value)) {
      const problem = `cannot have "${property}" set on ${describeValue(target)}.`;
      throw this.site.error('INVALID_SPEC', problem, 'Make the component an object where that property is writable.');
    }
    return value;
  }

  invoke(method: string | ((...args: never[]) => unknown), args: ArrayLike<unknown> = []): unknown {
    const callee = typeof method === 'function' ? method : getMember(this.target, method);
    if (typeof callee !== 'function') throw createMissingMethodError(this.site, this.target, method as string);
    return Reflect.apply(callee, this.target, args);
  }

  clone({ deep = false, inherited = false } = {}): unknown {
    return cloneValue(this.target, inherited, this.site, deep ? new Map() : undefined);
  }

  destroy(): void {}
}

export function createProxy(site: Component, target: unknown): ComponentProxy {
  let proxy: ComponentProxy = new ObjectProxy(site, target);
  for (const specialize of site.scope.home.registry.proxies) {
    const specialized = specialize(proxy);
    if (isObject(specialized))
      proxy = specialized instanceof ObjectProxy ? specialized : extendProxy(proxy, specialized);
  }
  return proxy;
}

export const isProxy = (value: unknown): value is ComponentProxy => value instanceof ObjectProxy;

export const getTarget = (value: unknown) => (isProxy(value) ? value.target : value);

export const hasCustomDestroy = (proxy: ComponentProxy) => proxy.destroy !== ObjectProxy.prototype.destroy;

export function extendProxy(base: ComponentProxy, overrides: Partial<ComponentProxy>): ComponentProxy {
  return Object.create(base, Object.getOwnPropertyDescriptors(overrides));
}

export function createMissingMethodError(site: Site, target: unknown, method: string, ownerLabel = 'it') {
  const names = [];
  for (
    let current = Object(target);
    current && current !== Object.prototype;
    current = Object.getPrototypeOf(current)
  ) {
    names.push(...Object.getOwnPropertyNames(current).filter((name) => name !== method));
  }
  const problem = `needs the method "${method}", which ${ownerLabel} does not have.`;
  return site.error('MISSING_METHOD', problem, `${suggestName(method, names)}Add the method or correct the name.`);
}

function cloneValue(
  source: unknown,
  inherited: boolean,
  site: Site,
  copies?: Map<unknown, unknown>,
  depth = 0,
): unknown {
  if (depth > 1000) throw site.error('TOO_DEEP', 'is nested more than 1000 levels deep.', 'Clone it without `deep`.');
  if (typeof source === 'function') return (source as Callable).bind(undefined);
  if (!isObject(source)) return source;
  if (copies?.has(source)) return copies.get(source);
  if (source instanceof Date || source instanceof RegExp || ArrayBuffer.isView(source)) return structuredClone(source);
  if (source instanceof Map) return new Map(source);
  if (source instanceof Set) return new Set(source);
  const result = Array.isArray(source)
    ? []
    : isPlain(source) && !hasOwnConstructor(source)
      ? {}
      : createEmptyInstance(source);
  copies?.set(source, result);
  for (const key of inherited ? listKeys(source) : Object.keys(source)) {
    const value = source[key];
    setOwnProperty(
      result,
      key,
      copies && typeof value === 'object' ? cloneValue(value, inherited, site, copies, depth + 1) : value,
    );
  }
  return result;
}

/**
 * After `F.prototype = { a: 1 }`, only the own `constructor` that `create` defines distinguishes an instance from a
 * literal.
 */
const hasOwnConstructor = (source: object) =>
  Object.getOwnPropertyDescriptor(source, 'constructor')?.value?.prototype === Object.getPrototypeOf(source);

/** Tries the constructor, which alone can create private fields, but may throw without arguments. */
function createEmptyInstance(source: object) {
  const { constructor: ctor } = source;
  const prototype = Object.getPrototypeOf(source);
  try {
    if (ctor.prototype === prototype) return restoreConstructor(Reflect.construct(ctor, []), ctor);
  } catch {}
  return Object.create(prototype);
}
