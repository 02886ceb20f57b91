// The context object that `wire` returns: its components, on-demand getters and methods.

import { createHiddenField } from '../../utils/hidden-field.js';
import { type Eventual, Pending, runAsPromise, runBatch } from '../async.js';
import type { SpecSource, WireOptions } from '../create-container.js';
import type { Component } from '../instantiation/component.js';
import { findSlot, type Scope } from '../instantiation/scopes.js';
import { type Dictionary, type Ref, setOwnProperty } from '../objects.js';
import { observer } from '../observer.js';
import type { Wired } from '../specs/inference.js';
import { ASYNC_DISPOSE, destroyContext } from './teardown.js';
import type { Wiring } from './wiring.js';

/** Maps each getter to its definition, so that a dotted ref can wait for the component like any other ref. */
export const slotByGetter = createHiddenField<Component>();

/** Maps each context object to its `Wiring`. */
const wiringByContext = createHiddenField<Wiring>();

/** Copies a scope's components to `object`. On-demand components become getters, as do all if `isStillWiring`. */
export function exposeSlots(object: Dictionary, { slots }: Scope, isStillWiring = false): Dictionary {
  for (const slot of slots.all) {
    if (slot.lifetime === 'eager' && !isStillWiring) setOwnProperty(object, slot.name, slot.target);
    else defineGetter(object, slot);
  }
  return object;
}

function defineGetter(object: Dictionary, slot: Component): void {
  function get(this: unknown) {
    // When the getter is read through a child context, that context is the consumer.
    return slot.lifetime === 'eager' ? slot.target : instantiateOnRead(slot, wiringByContext.get(this) ?? slot.context);
  }
  slotByGetter.set(get, slot);
  Object.defineProperty(object, slot.name, { enumerable: true, configurable: true, get });
}

/** Returns the instance if it can be created synchronously, and otherwise a promise of it. */
function instantiateOnRead(template: Component, wiring: Wiring): unknown {
  const result = runBatch(() => resolveReadyInstance(template, wiring));
  if (!(result instanceof Pending)) return result;
  if (!result.isSettled) return result.then();
  if (result.isRejected) throw result.outcome;
  return result.outcome;
}

function resolveReadyInstance(template: Component, wiring: Wiring): Eventual {
  observer?.refResolved(wiring.site, { $ref: template.name }, 'injection', template);
  const instance = template.resolveInstance(wiring.site);
  if (instance.failure) throw instance.failure.error;
  if (instance.state !== 'wiring' && instance.order) return instance.target;
  instance.finished ??= new Pending();
  return instance.finished;
}

// An alias, because unlike an interface it is assignable to `AnyContext`'s index signature.
type ContextMethods<Components> = {
  /** Wires `spec` as a child context, which inherits this context's components. */
  wire<const Spec extends object | string>(
    spec: Spec,
    options?: WireOptions,
  ): Promise<Context<Wired<Spec, Components>>>;
  /** Resolves a name, dotted path or `resolver!id`, creating the component if it is lazy or transient. */
  resolve<Name extends string>(
    ref: Name | Ref,
  ): Promise<Name extends keyof Components ? Awaited<Components[Name]> : unknown>;
  /** Destroys child contexts, then dependents, then their dependencies. */
  destroy(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
};

/** The result of `wire`. Its components are own properties, and its parent's are inherited. */
export type Context<Components = unknown> = unknown extends Components
  ? AnyContext
  : ContextMethods<Components> & Components;

/** A context with unknown components. Every `Context` is assignable to it. */
export interface AnyContext extends AsyncDisposable, Dictionary {
  wire(spec: SpecSource, options?: WireOptions): Promise<AnyContext>;
  resolve(ref: string | Ref): Promise<unknown>;
  destroy(): Promise<void>;
}

/** Creates the app-facing object for `wiring`. With `isPopulated`, it includes the components. */
export function createContextObject(wiring: Wiring, isPopulated: boolean): Context {
  // Reusing the name index is much faster than growing a second hash table, and it has no prototype with setters.
  const object: Dictionary = isPopulated ? wiring.slots.takeIndex() : Object.create(null);
  if (isPopulated) {
    for (const slot of wiring.slots.all) {
      if (slot.lifetime === 'eager') object[slot.name] = slot.target;
      else defineGetter(object, slot);
    }
  }
  // Own properties, so that they can be passed as callbacks, replaced or spied on, as in wire.js.
  const defineMethod = (name: PropertyKey, value: unknown) =>
    name in object || Object.defineProperty(object, name, { value, writable: true, configurable: true });
  const destroy = () => runAsPromise(() => destroyContext(wiring));
  defineMethod('wire', (spec: SpecSource, options?: WireOptions) =>
    runAsPromise(() => wiring.openChild(spec, options ?? {})),
  );
  defineMethod('resolve', (ref: string | Ref) => runAsPromise(() => resolveReady(ref, wiring)));
  defineMethod('destroy', destroy);
  defineMethod(ASYNC_DISPOSE, destroy);
  wiringByContext.set(object, wiring);
  return Object.setPrototypeOf(object, wiring.parent?.object ?? Object.prototype);
}

/** Equivalent to `context.wire`, even if a component named `wire` shadows that method. */
export const wireChildContext = (context: Context, spec: SpecSource, options: WireOptions) =>
  runAsPromise(() => (wiringByContext.get(context) as Wiring).openChild(spec, options));

/** Returns the first segment of a dotted ref. */
const getRootName = (ref: string | Ref) => String(Object(ref).$ref ?? ref).replace(/\..*/s, '');

function resolveReady(ref: string | Ref, wiring: Wiring): Eventual {
  // Destroy methods may still resolve components that are not destroyed yet.
  if (wiring.state === 'destroyed') wiring.assertOpen();
  const slot = typeof ref === 'string' ? findSlot(ref, wiring.site) : undefined;
  if ((slot?.getCachedInstance(wiring) ?? slot)?.state === 'destroyed') wiring.assertOpen();
  const rootSlot = observer && (slot ?? findSlot(getRootName(ref), wiring.site));
  if (rootSlot) observer?.fetched(rootSlot);
  return slot && slot.lifetime !== 'eager' ? resolveReadyInstance(slot, wiring) : wiring.site.resolve(ref);
}
