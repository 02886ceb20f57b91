import { getSourceLocations } from '../../../utils/inspector.js';
import { unwrap } from '../../../utils/methods.js';
import { nodeProcess } from '../../../utils/node.js';
import { findOwningPackage } from '../../../utils/packages.js';
import { isOpaque } from '../../../utils/proxies.js';
import { dataProperty } from '../../../utils/reflection.js';
import type { ComponentDescriptor } from '../adapter-api.js';

/** A package name, `false` for app code, or `undefined` if unknown. */
type PackageName = ReturnType<typeof findOwningPackage>;

const packageCache = new WeakMap<object, PackageName>();

/** Only Node exposes the source location of a function. */
const hasSourceLocations = !!nodeProcess?.versions?.node;

/** Resolves and caches the packages of `functions` in one inspector session. */
export function resolvePackages(functions: object[]): void {
  const uncached = [...new Set(functions)].filter((item) => !packageCache.has(item));
  if (!uncached.length) return;
  const definitions = getSourceLocations(uncached.map((item) => unwrap(item)));
  for (const [index, item] of uncached.entries()) {
    const definition = definitions[index];
    packageCache.set(item, definition && findOwningPackage(definition));
  }
}

/** Returns `value` if it is a function, and otherwise its class. Runs no app code. */
function getConstructor(value: unknown): object | undefined {
  if (typeof value === 'function') return value;
  if (typeof value !== 'object' || !value || isOpaque(value)) return;
  const prototype = Object.getPrototypeOf(value);
  const type = prototype && Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof type !== 'function') return;
  if (isOpaque(type)) return type;
  // A mixin that copies a prototype, as ioredis does with `EventEmitter`, copies its `constructor` too.
  return dataProperty(type, 'prototype') === prototype ? type : (findFirstMethod(prototype) ?? type);
}

function findFirstMethod(prototype: object): object | undefined {
  return Object.getOwnPropertyNames(prototype)
    .map((name) => name !== 'constructor' && dataProperty(prototype, name))
    .find((value) => typeof value === 'function');
}

type FunctionRef = object | WeakRef<object> | undefined;

function createFunctionRef(value: unknown, isWeak: boolean): FunctionRef {
  if (typeof value === 'function') return isWeak ? new WeakRef(value) : value;
}

const derefFunction = (reference: FunctionRef) =>
  typeof reference === 'function' ? reference : (reference as WeakRef<object> | undefined)?.deref();

/** Determines a component's package from its class or factory, or else its instance's class, or else its module. */
export class Authorship {
  #definedBy: FunctionRef;
  #type: FunctionRef;
  #module: FunctionRef;
  #package: PackageName;

  /** Returns `undefined` if source locations are unavailable or `context` has no rows. */
  static create(descriptor: ComponentDescriptor, context: { listed: boolean; weak: boolean }): Authorship | undefined {
    return hasSourceLocations && context.listed ? new Authorship(descriptor, context.weak) : undefined;
  }

  /** A factory may close over its container, which a weak context must not retain. */
  constructor({ definedBy, listedBy }: ComponentDescriptor, isWeak: boolean) {
    this.#definedBy = createFunctionRef(definedBy, isWeak);
    this.#module = createFunctionRef(listedBy, isWeak);
  }

  /** The functions to pass to `resolvePackages` before `toRowFields` is called. */
  get definers(): object[] {
    return [this.#definedBy, this.#type, this.#module].map(derefFunction).filter((item) => !!item);
  }

  recordValue(value: unknown): void {
    if (!this.#definedBy) this.#type = createFunctionRef(getConstructor(value), true);
  }

  weakenReferences(): void {
    this.#definedBy = createFunctionRef(derefFunction(this.#definedBy), true);
    this.#module = createFunctionRef(derefFunction(this.#module), true);
  }

  toRowFields(): { isLibrary?: boolean; package?: string } {
    this.#package =
      this.definers.map((item) => packageCache.get(item)).find((item) => item !== undefined) ?? this.#package;
    if (this.#package === undefined) return {};
    return this.#package ? { isLibrary: true, package: this.#package } : { isLibrary: false };
  }
}
