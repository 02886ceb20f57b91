// Observes the settlement of promises. A reaction marks a promise as handled, so none is added to a promise of the app
// until the app adds its own, or until the promise is known to be fulfilled.

import { getUnpatched, runOutsideZone } from '../interop/zone.js';
import { PrivateFieldBase } from '../utils/hidden-field.js';
import { interceptMethods } from './method-patching.js';
import {
  addSettlementCallback,
  expectReaction,
  getZoneOutcome,
  hasPromiseHooks,
  hookHost,
  interceptZoneSettlement,
  isZonePromise,
  readPromiseState,
  removeSettlementCallback,
} from './promise-hooks.js';

/** With `isUnobserved`, the settlement cannot be observed: `rejected` is false, and `outcome` is the promise itself. */
type Listener = (rejected: boolean, outcome: unknown, isUnobserved?: boolean) => void;
type Reaction = (outcome: unknown) => void;

/** Bounds the memory that one pending promise retains, when a method returns it from every call. */
export const MAX_LISTENERS_PER_PROMISE = 1000;

const UNREAD_REASON = 'The rejection reason was not read, because reading it would mark the promise as handled.';

/** True while the reaction being added is Wirescope's. */
let isAddingOwnReaction = false;

class PromiseObservation {
  isSettled = false;
  listener: Listener | undefined;
  /** Allocated only for a second listener, which is rare. */
  extraListeners: Listener[] | undefined;
  rejected = false;
  outcome: unknown;
  /** Whether the settlement is observed without a reaction, so that a rejection is still reported as unhandled. */
  isDerived = false;
  /** Whether a reaction of Wirescope's is on the promise. */
  hasReaction = false;
  /** `queued` until `checkState` has run, and `hooked` while Node's `settled` hook waits for the promise. */
  phase: 'idle' | 'queued' | 'hooked' = 'idle';
  /** From `HookHost.captureContext`. */
  context: unknown;
  onListen: (() => void) | undefined;
  /** Called once, just before the app's first reaction is added. */
  onReaction: (() => void) | undefined;
  stopDetecting: (() => void) | undefined;

  settle(rejected: boolean, outcome: unknown): void {
    this.isSettled = true;
    this.rejected = rejected;
    this.outcome = outcome;
    this.notify(rejected, outcome);
  }

  notify(rejected: boolean, outcome: unknown, isUnobserved?: boolean): void {
    const { listener, extraListeners: others } = this;
    this.listener = this.extraListeners = this.onListen = this.context = undefined;
    if (!this.onReaction) this.stopDetecting?.();
    listener?.(rejected, outcome, isUnobserved);
    if (others) for (const other of others) other(rejected, outcome, isUnobserved);
  }
}

class Observations extends PrivateFieldBase {
  #observation: PromiseObservation | undefined;
  static #byFrozenPromise: WeakMap<object, PromiseObservation> | undefined;

  static get(promise: object): PromiseObservation | undefined {
    return #observation in promise ? promise.#observation : Observations.#byFrozenPromise?.get(promise);
  }

  static add(promise: object, observation: PromiseObservation): PromiseObservation {
    // An engine may reject a private field on a frozen promise.
    if (Object.isExtensible(promise)) new Observations(promise).#observation = observation;
    else Observations.#byFrozenPromise = (Observations.#byFrozenPromise ?? new WeakMap()).set(promise, observation);
    return observation;
  }
}

export const isObserved = (value: unknown): value is Promise<unknown> =>
  typeof value === 'object' && !!value && !!Observations.get(value);

export const isDerived = (promise: Promise<unknown>) => !!Observations.get(promise)?.isDerived;

/** Whether the promise has a reaction already, so that `addOwnReaction` cannot change how its rejection is reported. */
export const hasReaction = (promise: Promise<unknown>) => !!Observations.get(promise)?.hasReaction;

/** Whether `observePromise` reports the settlement of `promise`, whatever the app does with it. */
export const isObservable = (promise: Promise<unknown>) =>
  hasPromiseHooks() || isZonePromise(promise) || isDerived(promise) || hasReaction(promise);

/**
 * A reaction marks a promise as handled. So `newPromise`, which no other code has accessed, is replaced with a derived
 * promise. That has no reaction of Wirescope's, so the engine still reports its unhandled rejection.
 */
export function derivePromise(newPromise: Promise<unknown>): Promise<unknown> {
  if (isZonePromise(newPromise)) {
    if (!Observations.get(newPromise)) observeZonePromise(newPromise);
    return newPromise;
  }
  const observation = new PromiseObservation();
  observation.isDerived = true;
  // Avoids `unpatched`, which concatenates the key on each call.
  const then = (newPromise as { __zone_symbol__then?: typeof newPromise.then }).__zone_symbol__then ?? newPromise.then;
  const derived = then.call(
    newPromise,
    (value) => {
      observation.settle(false, value);
      return value;
    },
    (error) => {
      observation.settle(true, error);
      throw error;
    },
  );
  Observations.add(derived, observation);
  return derived;
}

/**
 * Without hooks, keeps a chain such as `derived.then(parse).catch(report)` observable. The result of `then` is new, so
 * it can be replaced with a derived promise too.
 */
export function deriveChains(derived: Promise<unknown>): void {
  if (isZonePromise(derived) || Object.hasOwn(derived, 'then')) return;
  const restoreThen = interceptMethods(derived, ['then'], (then) => {
    const link = derivePromise(then() as Promise<unknown>);
    deriveChains(link);
    return link;
  });
  observePromise(derived, restoreThen);
}

/**
 * Returns a promise that settles as `source` does, after `wait`. It reacts to `source` only once the app reacts to it,
 * so a rejection that the caller ignores is reported, or not, by `source` itself.
 */
export function postponePromise(source: Promise<unknown>, wait: () => Promise<void> | undefined): Promise<unknown> {
  let resolve: Reaction;
  let reject: Reaction;
  const promise = new (getUnpatched(globalThis, 'Promise'))((...resolvers) => {
    [resolve, reject] = resolvers;
  });
  const observation = Observations.add(promise, new PromiseObservation());
  let waiting: Promise<void> | undefined;
  const afterWait = (callback: () => void) => {
    waiting ??= Promise.resolve(wait());
    addOwnReaction(waiting, callback);
  };
  const settle = (rejected: boolean) => (outcome: unknown) =>
    afterWait(() => {
      observation.onReaction = undefined;
      observation.settle(rejected, outcome);
      (rejected ? reject : resolve)(outcome);
    });
  let isConnected = false;
  observation.isDerived = true;
  observation.onReaction = () => {
    isConnected = true;
    // Not `addOwnReaction`, because this reaction represents the app's.
    getUnpatched(source, 'then').call(source, settle(false), settle(true));
  };
  detectReactions(promise, observation);
  observePromise(source, (rejected, outcome, isUnobserved) => {
    if (isConnected) return;
    if (isUnobserved) observation.notify(false, promise, true);
    else if (rejected) afterWait(() => isConnected || observation.settle(true, outcome));
    else settle(false)(outcome);
  });
  return promise;
}

/** Calls `listener` once, asynchronously, without changing whether `promise` is handled. `listener` must not throw. */
export function observePromise(
  promise: Promise<unknown>,
  listener: Listener,
  maxListeners = MAX_LISTENERS_PER_PROMISE,
): void {
  const observation =
    Observations.get(promise) ?? observeZonePromise(promise) ?? Observations.add(promise, new PromiseObservation());
  if (observation.isSettled) enqueueMicrotask(() => listener(observation.rejected, observation.outcome));
  else if (!observation.listener) {
    observation.listener = listener;
    if (!observation.isDerived && !observation.hasReaction && observation.phase === 'idle')
      awaitReaction(promise, observation);
  } else if (!observation.extraListeners) observation.extraListeners = [listener];
  else if (observation.extraListeners.length + 1 < maxListeners) observation.extraListeners.push(listener);
  else enqueueMicrotask(() => listener(false, promise, true));
}

/** Adds reactions that do not count as the app's. Only for a promise that is handled anyway, or is fulfilled. */
export function addOwnReaction(promise: Promise<unknown>, onValue: Reaction, onError?: Reaction): Promise<unknown> {
  isAddingOwnReaction = true;
  try {
    const then = getUnpatched(Object.getPrototypeOf(promise) as Promise<unknown>, 'then');
    if (isZonePromise(promise)) return runOutsideZone(() => then.call(promise, onValue, onError));
    return then.call(promise, onValue, onError);
  } finally {
    isAddingOwnReaction = false;
  }
}

/**
 * Calls `onListen` whenever the app may be adding a reaction to `promise`. Returns `false` if `promise` is not
 * observed, has settled or already has such a callback.
 */
export function setReactionListener(promise: Promise<unknown>, onListen: () => void): boolean {
  const observation = Observations.get(promise);
  if (!observation || observation.isSettled || observation.onListen) return false;
  observation.onListen = onListen;
  detectReactions(promise, observation);
  return true;
}

function observeZonePromise(promise: Promise<unknown>): PromiseObservation | undefined {
  if (!isZonePromise(promise)) return;
  const observation = new PromiseObservation();
  const outcome = getZoneOutcome(promise);
  if (outcome) observation.settle(outcome.rejected, outcome.value);
  else if (interceptZoneSettlement(promise, (rejected, value) => observation.settle(rejected, value)))
    observation.isDerived = true;
  else return;
  return Observations.add(promise, observation);
}

/** Test runners fake `queueMicrotask`, and in Node it costs more than a reaction. */
function enqueueMicrotask(callback: () => void): void {
  if (hasPromiseHooks()) Promise.resolve().then(callback);
  else runOutsideZone(() => queueMicrotask(callback));
}

/** The promises returned in this tick for which no reaction of the app has been detected. */
let queuedPromises: Promise<unknown>[] = [];

function awaitReaction(promise: Promise<unknown>, observation: PromiseObservation): void {
  observation.phase = 'queued';
  observation.context = hookHost?.captureContext();
  detectReactions(promise, observation);
  if (queuedPromises.push(promise) === 1 && !hookHost?.runAfterCallback(flushQueuedPromises))
    enqueueMicrotask(flushQueuedPromises);
}

function flushQueuedPromises(): void {
  const promises = queuedPromises.filter((promise) => !hasReaction(promise));
  queuedPromises = [];
  // An `async` function that returns a promise reacts to it one microtask later.
  if (promises.length) enqueueMicrotask(() => promises.forEach(checkState));
}

/** Handles a promise to which the app has not reacted since it was returned. */
function checkState(promise: Promise<unknown>): void {
  const observation = Observations.get(promise) as PromiseObservation;
  if (observation.hasReaction) return;
  const state = hasPromiseHooks() ? readPromiseState(promise) : undefined;
  observation.phase = state === 'pending' ? 'hooked' : 'idle';
  if (state === 'pending') addSettlementCallback(promise, () => enqueueMicrotask(() => checkState(promise)));
  else if (state === 'fulfilled') addReaction(promise, observation);
  else if (state === 'rejected') observation.notify(true, new Error(UNREAD_REASON));
  else observation.notify(false, promise, true);
}

function addReaction(promise: Promise<unknown>, observation: PromiseObservation): void {
  if (observation.hasReaction) return;
  observation.hasReaction = true;
  if (observation.phase === 'hooked') removeSettlementCallback(promise);
  try {
    const reaction = addOwnReaction(
      promise,
      (value) => observation.settle(false, value),
      (error) => observation.settle(true, error),
    );
    hookHost?.assignContext(reaction, observation.context);
  } catch {
    // It inherits from `Promise.prototype`, but is not a promise.
    observation.hasReaction = false;
    observation.phase = 'idle';
    observation.notify(false, promise, true);
  }
}

/**
 * Detects the app's reactions. `await`, `then` and `Promise.resolve` all read `constructor`, and only the last adds no
 * reaction. Node's hooks distinguish them. Elsewhere only a call of `then` proves a reaction.
 */
function detectReactions(promise: Promise<unknown>, observation: PromiseObservation): void {
  if (observation.stopDetecting) return;
  const handleReaction = () => {
    const { onReaction } = observation;
    observation.onReaction = undefined;
    if (!observation.onListen) observation.stopDetecting?.();
    if (observation.isDerived) onReaction?.();
    else addReaction(promise, observation);
  };
  const get = () => {
    if (!isAddingOwnReaction) {
      observation.onListen?.();
      if (hasPromiseHooks()) expectReaction(promise, handleReaction);
      // A postponed promise must settle for `await`, so there a possible reaction counts as one.
      else if (observation.onReaction) handleReaction();
    }
    return Object.getPrototypeOf(promise).constructor;
  };
  const hasGetter =
    !Object.hasOwn(promise, 'constructor') &&
    Reflect.defineProperty(promise, 'constructor', { configurable: true, get });
  // For a subclass, the `init` hook has no parent.
  const isHooked = hasGetter && hasPromiseHooks() && Object.getPrototypeOf(promise) === Promise.prototype;
  const needsThen = !isHooked && !observation.isDerived && !Object.hasOwn(promise, 'then');
  const restoreThen = needsThen
    ? interceptMethods(promise, ['then'], (then) => {
        handleReaction();
        return then();
      })
    : undefined;
  observation.stopDetecting = () => {
    observation.stopDetecting = undefined;
    restoreThen?.();
    if (hasGetter) Reflect.deleteProperty(promise, 'constructor');
  };
}
