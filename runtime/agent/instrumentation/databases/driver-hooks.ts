// Helpers with which a driver instrumentation patches methods and ends its pending queries.

import { NATIVE_PROMISE_PROTOTYPE } from '../../../interop/zone.js';
import { type Interceptor, interceptMethod, type Restore } from '../../../utils/patch.js';
import type { IoRecorder, PendingIo } from '../../profiler/io/instrumentation-api.js';
import { formatSqlStatement } from './sql-statement.js';

/** Creates a set of method interceptors that are removed together. */
export function createPatchSet() {
  const restores: (Restore | undefined)[] = [];
  return {
    /** Intercepts only an own method of `target`, so that a subclass is not patched on top of its base class. */
    around<Self>(target: object | undefined, name: string, interceptor: Interceptor<Self>): void {
      if (target && Object.hasOwn(target, name)) restores.push(interceptMethod(target, name, interceptor));
    },
    undo(): void {
      for (const restore of restores.splice(0).reverse()) restore?.();
    },
  };
}

export const getPrototype = (exported: unknown): object | undefined =>
  typeof exported === 'function' ? exported.prototype : undefined;

export type Callback = (...args: unknown[]) => unknown;

/** Limits of the statement cache. An ORM sends the same long statements repeatedly. */
const [MAX_CACHED_STATEMENTS, MAX_CACHED_STATEMENT_LENGTH] = [200, 20_000];

/** Returns a function that begins a query for `system`, provided that `getStatement` returns a string. */
export function createQueryStarter(io: IoRecorder, system: string, isFallback = false) {
  const cache = new Map<string, string>();
  return (getStatement: () => unknown, getSocket?: () => unknown): PendingIo | undefined =>
    io.guard(() => {
      const statement = getStatement();
      if (typeof statement !== 'string') return undefined;
      const text = cache.get(statement) ?? formatSqlStatement(statement, system);
      if (cache.size >= MAX_CACHED_STATEMENTS) cache.clear();
      if (statement.length <= MAX_CACHED_STATEMENT_LENGTH) cache.set(statement, text);
      return io.begin({ system, text, isFallback, socket: getSocket?.() });
    });
}

/** Calls `run`, and ends `pending` if it throws. */
export function endOnThrow<Result>(pending: PendingIo | undefined, run: () => Result): Result {
  try {
    return run();
  } catch (error) {
    pending?.end({ error });
    throw error;
  }
}

/** Wraps `callback` so that it ends `pending` and runs in the context of the current call. */
export function wrapCallback(io: IoRecorder, pending: PendingIo | undefined, callback: Callback): Callback {
  const bound = io.bind(callback);
  return function (this: unknown, ...args) {
    pending?.end({ error: args[0] });
    return Reflect.apply(bound, this, args);
  };
}

/** Ends `pending` when the promise that `run` returns settles, without changing whether that promise is handled. */
export function endOnPromise(io: IoRecorder, pending: PendingIo | undefined, run: () => unknown): unknown {
  const result = endOnThrow(pending, run) as PromiseLike<unknown> | undefined;
  if (!pending || typeof result?.then !== 'function') return result;
  if (Object.getPrototypeOf(result) === NATIVE_PROMISE_PROTOTYPE) {
    io.whenSettled(result as Promise<unknown>, (rejected, error) => pending.end(rejected ? { error } : {}));
    return result;
  }
  // Another library's promise is observable only through `then`, so the app receives the derived promise.
  return result.then(
    (value) => {
      pending.end();
      return value;
    },
    (error) => {
      pending.end({ error });
      throw error;
    },
  );
}
