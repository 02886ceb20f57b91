// Detects plain promises, and implements the result kinds for lazy thenables and `Promise` subclasses.

import { NATIVE_PROMISE_PROTOTYPE } from '../../interop/zone.js';
import { findDescriptor } from '../../utils/methods.js';
import { isProxy } from '../../utils/proxies.js';
import { findMethod, interceptMethods, interceptOnce } from '../method-patching.js';
import { derivePromise, isObservable, isObserved, observePromise } from '../promise-observer.js';
import { type AsyncWork, type ResultKind, UNOBSERVED } from './kind.js';

/** `isProxy` is slow in browsers, so it is skipped after a method has returned this many non-Proxy results. */
export const MAX_PROXY_CHECKS = 8;

const { getPrototypeOf } = Reflect;

const isPromisePrototype = (prototype: object | null) =>
  prototype === NATIVE_PROMISE_PROTOTYPE || prototype === Promise.prototype;

/** Whether a value is a native promise or one of the global `Promise`, and neither a subclass's nor a Proxy. */
export const isPlainPromise = (value: unknown): value is Promise<unknown> =>
  typeof value === 'object' && !!value && !isProxy(value) && isPromisePrototype(getPrototypeOf(value));

/**
 * Creates an `isPlainPromise` check for one method's results. A subclass does not count, because its `then` is app
 * code.
 */
export function createPromiseCheck(): (result: unknown) => result is Promise<unknown> {
  let remainingChecks = MAX_PROXY_CHECKS;
  return (result): result is Promise<unknown> => {
    if (typeof result !== 'object' || !result) return false;
    if (isObserved(result)) return true;
    if (remainingChecks > 0 && isProxy(result)) {
      remainingChecks = Infinity;
      return false;
    }
    remainingChecks--;
    return isPromisePrototype(getPrototypeOf(result));
  };
}

/** The methods that start a query. Mongoose has `exec`, and Drizzle has `execute`. */
const START_METHODS = ['then', 'catch', 'finally', 'exec', 'execute'];

/** Wraps the app's `callback` so that it reports the outcome to `end` first. */
function wrapCallback(work: AsyncWork, end: AsyncWork['end'], failed: boolean, callback: unknown): unknown {
  if (typeof callback !== 'function') return callback;
  return function (this: unknown, ...args: unknown[]) {
    end(failed, args[0]);
    return work.runOutside(() => Reflect.apply(callback, this, args));
  };
}

/** Calls `start` with an `end` function that ends `work` at most once. An exception also ends it. */
function startWork(work: AsyncWork, start: (end: AsyncWork['end']) => unknown): unknown {
  let hasEnded = false;
  const end: AsyncWork['end'] = (failed, outcome) => {
    if (!hasEnded) work.end(failed, outcome);
    hasEnded = true;
  };
  try {
    return start(end);
  } catch (error) {
    end(true, error);
    throw error;
  }
}

/** A lazy query that runs when it is awaited, as in Mongoose, Knex, Drizzle and Prisma. */
export const thenableKind: ResultKind = {
  caveat:
    'returns a query or another thenable, which cannot be imitated. It returns a plain promise, with no query methods.',
  matches: (result) => !!findMethod(result, 'then'),

  observe(result, observer, release) {
    interceptOnce(result, START_METHODS, (proceed, _self, args, name) => {
      release();
      const work = observer();
      if (!work) return proceed();
      return startWork(work, (end) => {
        const wrappedArgs = args.map((arg, index) =>
          (name === 'then' && index < 2) || (name === 'catch' && !index)
            ? wrapCallback(work, end, name === 'catch' || index === 1, arg)
            : arg,
        );
        const returned = work.runInside(() => proceed(wrappedArgs));
        if (name === 'then' && typeof args[0] === 'function' && typeof args[1] === 'function') return returned;
        if (!isPlainPromise(returned)) {
          end(false, undefined);
          return returned;
        }
        // `then` and `async` functions return a new promise, so its rejection can still be reported as unhandled.
        const isNewPromise =
          !name.startsWith('exec') || Reflect.get(findMethod(result, name) ?? {}, Symbol.toStringTag);
        const promise = isNewPromise && !isObservable(returned) ? derivePromise(returned) : returned;
        observePromise(promise, (failed, outcome, isUnobserved) => end(failed, isUnobserved ? UNOBSERVED : outcome));
        return promise;
      });
    });
  },

  delay(result, wait) {
    interceptOnce(result, START_METHODS, async (proceed, _self, args, name) => {
      await wait();
      try {
        return proceed();
      } catch (error) {
        // `await` receives errors only through the rejection callback.
        if (name === 'then' && typeof args[1] === 'function') return args[1](error);
        throw error;
      }
    });
    return result;
  },

  createStubFactory: () => (failed, outcome) => {
    const promise = failed ? Promise.reject(outcome) : Promise.resolve(outcome);
    // A query that is never awaited never fails.
    promise.catch(() => {});
    return promise;
  },
};

const identity = (value: unknown) => value;
const rethrow = (error: unknown) => {
  throw error;
};

/** The promises whose `then` is intercepted by a delay. */
const delayedPromises = new WeakSet<object>();

/** A promise of a subclass or of another realm. Its `then` is app code, so observation starts when the app calls it. */
export const promiseSubclassKind: ResultKind = {
  matches: (result) =>
    !!findMethod(result, 'then') &&
    (result instanceof Promise ||
      (!Object.hasOwn(result, 'then') &&
        findDescriptor(result, Symbol.toStringTag)?.value === 'Promise' &&
        !!findMethod(result.constructor, 'resolve'))),

  observe(result, observer, release) {
    interceptOnce(result, ['then'], (then, _self, args) => {
      release();
      const work = observer();
      if (!work) return then();
      const [onValue, onError, ...rest] = args;
      return startWork(work, (end) =>
        work.runInside(() =>
          then([
            wrapCallback(work, end, false, typeof onValue === 'function' ? onValue : identity),
            wrapCallback(work, end, true, typeof onError === 'function' ? onError : rethrow),
            ...rest,
          ]),
        ),
      );
    });
  },

  // The reaction is added only with the app's, so a rejection that the caller ignores is reported as it would be.
  delay(result, wait) {
    if (delayedPromises.has(result)) return result;
    delayedPromises.add(result);
    let delayed: Promise<unknown> | undefined;
    const restore = interceptMethods(result, ['then'], (then, _self, args) => {
      delayed ??= (then([identity, rethrow]) as Promise<unknown>).finally(async () => {
        await wait();
        restore();
        delayedPromises.delete(result);
      });
      return Reflect.apply(delayed.then, delayed, args);
    });
    return result;
  },

  createStubFactory(sample) {
    const Class = sample.constructor as PromiseConstructor;
    return (failed, outcome) => (failed ? Class.reject(outcome) : Class.resolve(outcome));
  },
};
