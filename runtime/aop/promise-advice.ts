import { createHiddenField } from '../utils/hidden-field.js';
import { getNodeModule } from '../utils/node.js';
import { isThenable } from '../utils/thenable.js';
import { hasPromiseHooks } from './promise-hooks.js';
import { derivePromise, isObservable, observePromise } from './promise-observer.js';
import { isBluebird, observeBluebird } from './results/bluebird.js';
import { isPlainPromise } from './results/promises.js';
import type { Aspect, Method } from './types.js';

type Outcome = 'fulfilled' | 'rejected' | 'settled';

/** Advice whose `handler` runs when the result settles, or never. The hit counter counts invocations of `handler`. */
interface DeferredAdvice {
  outcome: Outcome;
  handler: Method;
}

export const deferredByAdvice = createHiddenField<DeferredAdvice>();

const ignore = () => {};

const isPromise = (value: unknown): value is Promise<unknown> => value instanceof Promise || isPlainPromise(value);

const substitutes = new WeakMap<object, Promise<unknown>>();

/**
 * `afterFulfilling` needs the value, and in a page only a reaction can read it. So there the caller receives a derived
 * promise, which reports the rejection that this reaction handles. A shared promise always has the same substitute.
 */
export function toObservablePromise(result: unknown): unknown {
  if (hasPromiseHooks() || !isPromise(result) || isBluebird(result)) return result;
  if (!substitutes.has(result) && !isObservable(result))
    substitutes.set(result, Object.assign(derivePromise(result), result));
  return substitutes.get(result) ?? result;
}

/**
 * Returns advice that calls `handler` when the result settles, synchronously for a non-promise. The result is not
 * replaced.
 */
export function deferUntilSettled(outcome: Outcome, handler: Method): Method {
  const onValue = outcome === 'rejected' ? ignore : handler;
  const onError = outcome === 'fulfilled' ? ignore : handler;
  return function (result) {
    if (outcome === 'fulfilled' && isThenable(result) && isBluebird(result)) {
      observeBluebird(result, (rejected, value) => rejected || Promise.resolve(value).then(handler.bind(this)));
    } else if (outcome === 'fulfilled' && isPromise(result)) {
      // Observing the value must not suppress an unhandled rejection.
      const AsyncResource = getNodeModule('node:async_hooks')?.AsyncResource;
      // The listener may run in the asynchronous context of whichever code settles the promise.
      const scope = AsyncResource && new AsyncResource('afterFulfilling');
      const listener = (rejected: boolean, value: unknown, isUnobserved?: boolean) => {
        try {
          // The handler is part of the app, so unlike a measurement it cannot be skipped.
          if (isUnobserved) result.then(onValue.bind(this), ignore);
          else if (rejected) return;
          else if (scope) scope.runInAsyncScope(handler, this, value);
          else handler.call(this, value);
        } catch (error) {
          Promise.reject(error);
        }
      };
      observePromise(result, listener, Infinity);
    } else if (isThenable(result)) {
      result.then(onValue.bind(this), onError.bind(this));
    } else onValue.call(this, result);
  };
}

const createDeferredAspect =
  (outcome: Outcome, kind: 'after' | 'afterReturning') =>
  (handler: Method): Aspect => {
    const run = deferUntilSettled(outcome, handler);
    deferredByAdvice.set(run, { outcome, handler });
    return { [kind]: run };
  };

export const afterFulfilling = createDeferredAspect('fulfilled', 'afterReturning');
export const afterRejecting = createDeferredAspect('rejected', 'afterReturning');
export const afterSettling = createDeferredAspect('settled', 'after');
