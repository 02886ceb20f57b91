// Arenite instances: their wire definitions, their registry, and their creation and initialization.

import type { Site } from '../container/index.js';
import { isThenable } from '../utils/thenable.js';
import type { Argument, Execution, Instance } from './config.js';
import { type Fields, getInPath, isObject, readKey, splitPath } from './helpers.js';
import { WAIT_TIMEOUT_MS, withTimeout } from './loader.js';
import type { Arenite } from './services.js';

export const INSTANCE_FACTORY = 'arenite:instance';
export const IMMEDIATE_INIT_FACET = 'arenite:init';

// Cached, because the panel groups instances by the identity of their definition.
const anonymousDefinitions = new WeakMap<Instance, object>();

/**
 * Returns the wire definition for `instance`. A named singleton is initialized with its phase, and any other
 * immediately after creation.
 */
export function createDefinition(instance: Instance, role: 'extension' | 'instance' | 'anonymous'): object {
  const cached = role === 'anonymous' && anonymousDefinitions.get(instance);
  if (cached) return cached;
  const { namespace, factory } = instance;
  const isFactory = factory && role !== 'anonymous';
  const definition = {
    [INSTANCE_FACTORY]: instance,
    $origin: `${isFactory ? 'factory' : role} ${typeof namespace === 'function' ? namespace.name : namespace}`,
    ...(isFactory && { $lifetime: 'transient' }),
    ...((isFactory || role === 'anonymous') && { [IMMEDIATE_INIT_FACET]: instance }),
  };
  if (role === 'anonymous') anonymousDefinitions.set(instance, definition);
  return definition;
}

/** Wraps a value, so that a promise is injected without being awaited. */
type Box = { value: unknown };
/** `declared` means that the value is also a component of the container. */
type RegistryEntry = (Box & { declared?: true }) | { factory: Instance } | { removed: true };

/** Implements `arenite.context`: the app's own additions and removals, layered over the container's components. */
export class InstanceRegistry {
  /** The site of the innermost context wired so far. */
  site: Site | undefined;
  readonly #entries = new Map<string, RegistryEntry>();
  readonly #missingReasons = new Map<string, string>();

  add(name: string, instance: unknown, factory = false): void {
    this.#entries.set(name, factory ? { factory: instance as Instance } : { value: instance });
  }

  remove(name: string): void {
    if (this.site?.has(name)) this.#entries.set(name, { removed: true });
    else this.removeEntry(name);
  }

  /** Removes the override for `name`, so that lookups fall through to the container. */
  removeEntry(name: string): void {
    this.#entries.delete(name);
  }

  recordMissing(name: string, reason: string): void {
    this.#missingReasons.set(name, reason);
  }

  /** Returns `undefined` if `name` is unknown or not created yet, and a promise for an asynchronous factory. */
  get(name: string): unknown {
    const { site } = this;
    const entry = this.#entries.get(name);
    if (entry && 'value' in entry) return entry.value;
    if (!site || !(entry ? 'factory' in entry : site.has(name))) return;
    const resolved = this.resolve(site, name);
    if ('value' in resolved) return resolved.value;
    return entry || Object(site.definitionOf(name)).$lifetime ? resolved.then(({ value }) => value) : undefined;
  }

  resolve(consumer: Site, name: string): Box | PromiseLike<Box> {
    const entry = this.#entries.get(name);
    if (entry && 'value' in entry && !entry.declared) return entry;
    const reason =
      entry && 'removed' in entry
        ? 'it has been removed'
        : !entry && !consumer.has(name) && this.#missingReasons.get(name);
    if (reason) throw consumer.error('UNKNOWN_REF', `refers to "${name}", but ${reason}.`, 'Check the name.');
    const resolved =
      entry && 'factory' in entry
        ? consumer.wire(createDefinition(entry.factory, 'anonymous'), name)
        : consumer.resolve(name);
    return consumer.after(resolved, (value) => ({ value }));
  }

  /**
   * Returns a spec of the values added since the previous call, which exposes them to wire specs and the panel.
   * Promises are excluded.
   */
  takeUndeclaredValues(): Record<string, unknown> {
    const definitions = [];
    for (const [name, entry] of this.#entries) {
      if (!('value' in entry) || entry.declared || isThenable(entry.value)) continue;
      entry.declared = true;
      definitions.push([name, { literal: entry.value, $origin: 'registered by a script' }]);
    }
    return Object.fromEntries(definitions);
  }
}

type Callable = (...args: unknown[]) => unknown;

/** Creates instances and runs executions, synchronously unless a ref is pending. */
export class Executor {
  readonly #arenite: Arenite;
  readonly #registry: InstanceRegistry;
  /** The `wait` promises that block the next phase; `undefined` after the last phase. */
  pendingWaits: Promise<unknown>[] | undefined = [];

  constructor(arenite: Arenite, registry: InstanceRegistry) {
    this.#arenite = arenite;
    this.#registry = registry;
  }

  createInstance(site: Site, { namespace, args }: Instance): unknown {
    const ctor = typeof namespace === 'string' ? this.#resolveNamespace(site, namespace) : namespace;
    if (typeof ctor !== 'function') {
      const problem = namespace ? `has the namespace "${namespace}", which is not a function.` : 'has no namespace.';
      throw site.error(
        'UNKNOWN_NAMESPACE',
        problem,
        'Check the name, that a script of this mode defines it, and that it is on window, as a class or const is not.',
      );
    }
    const isClass =
      Object.getOwnPropertyDescriptor(ctor, 'prototype')?.writable === false && /^class\b/.test(String(ctor));
    return site.after(this.resolveArgs(site, args), (values) => {
      const created: unknown = isClass ? Reflect.construct(ctor, values) : Reflect.apply(ctor, ctor, values);
      return isThenable(created)
        ? this.#withWaitTimeout(site, Promise.resolve(created), 'the promise that its namespace returned', 'Settle it')
        : created;
    });
  }

  /** Runs the instance's `init`. Returns a promise only if `init.wait` is set. */
  initialize(site: Site, { init }: Instance): Promise<unknown> | undefined {
    return init === undefined
      ? undefined
      : this.runWaiting(site, typeof init === 'string' ? { func: init } : init, { value: site.target });
  }

  runWaiting(site: Site, execution: Execution, self?: Box): Promise<unknown> | undefined {
    if (!execution?.wait || !this.pendingWaits) return void this.run(site, execution, () => {}, self);
    const called = createDeferred();
    site.after(
      this.run(site, execution, () => called.resolve(undefined), self),
      ({ value }) => {
        if (value instanceof Promise) value.catch(called.reject);
      },
    );
    return this.#withWaitTimeout(
      site,
      called.promise,
      `${describeExecution(execution)} to call its callback`,
      'Call its last argument, or remove wait',
    );
  }

  #withWaitTimeout(site: Site, work: Promise<unknown>, awaited: string, fix: string): Promise<unknown> {
    const timeoutMs = this.#arenite.config.timeout ?? WAIT_TIMEOUT_MS;
    return withTimeout(work, timeoutMs, () =>
      site.error('TIMEOUT', `waited ${timeoutMs} ms for ${awaited}.`, `${fix}, or raise timeout.`),
    );
  }

  run(site: Site, execution: Execution, done: () => void, self?: Box): Box | PromiseLike<Box> {
    const { instance, func, args, wait } = execution ?? {};
    const owner = typeof func === 'string' && instance !== undefined ? this.#resolveRef(site, instance) : self;
    return site.after(owner, (box) => {
      const [receiver, key] = typeof func === 'string' ? splitPath(box?.value, func) : [box?.value, ''];
      const callee = typeof func === 'string' ? readKey(receiver, key) : func;
      if (typeof callee !== 'function')
        throw site.error(
          'MISSING_METHOD',
          `calls ${describeExecution(execution)}, which is not a function.`,
          'Check its instance and func.',
        );
      return site.after(this.resolveArgs(site, args), (values) => ({
        value: (callee as Callable).apply(receiver, wait ? [...values, done] : values),
      }));
    });
  }

  resolveArgs(site: Site, args: Argument[] = []): unknown[] | PromiseLike<unknown[]> {
    if (!Array.isArray(args))
      throw site.error(
        'INVALID_SPEC',
        `has invalid \`args\`: expected an array; received the type ${typeof args}.`,
        "Write args: [{ ref: 'name' }].",
      );
    return args.reduce<unknown[] | PromiseLike<unknown[]>>(
      (previous, arg, index) =>
        site.after(previous, (values) =>
          site.after(this.#resolveArg(site, arg, index), ({ value }) => [...values, value]),
        ),
      [],
    );
  }

  #resolveArg(site: Site, arg: unknown, index: number): Box | PromiseLike<Box> {
    const { value, ref, func, instance, exec } = (isObject(arg) ? arg : {}) as Fields;
    if (typeof ref === 'string') return this.#resolveRef(site, ref);
    if (isObject(instance)) {
      const name = typeof instance.namespace === 'string' ? instance.namespace : `args[${index}]`;
      return site.after(site.wire(createDefinition(instance, 'anonymous'), name), (created) => ({ value: created }));
    }
    if (typeof exec === 'function') return { value: exec(this.#arenite) };
    if (isObject(exec)) return this.run(site, exec as unknown as Execution, () => {});
    if (func !== undefined || (isObject(arg) && 'value' in arg)) return { value: func ?? value };
    throw site.error(
      'INVALID_SPEC',
      `has an invalid \`args[${index}]\`: expected an argument descriptor; received the type ${typeof arg}.`,
      'Use value, ref, func, instance or exec.',
    );
  }

  #resolveRef(site: Site, name: string): Box | PromiseLike<Box> {
    return this.#registry.resolve(site, name);
  }

  #resolveNamespace(site: Site, namespace: string): unknown {
    const [first = '', ...rest] = namespace.split('.');
    return (
      getInPath(globalThis, namespace) ??
      (first === site.name ? undefined : rest.reduce(readKey, this.#registry.get(first)))
    );
  }
}

function describeExecution(execution: Execution | undefined): string {
  const { instance, func } = execution ?? {};
  return `"${instance ? `${instance}.` : ''}${typeof func === 'function' ? func.name : func}"`;
}

export function createDeferred<T = unknown>() {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((...resolvers) => {
    [resolve, reject] = resolvers;
  });
  return { promise, resolve, reject };
}
