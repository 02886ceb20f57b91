import { interceptMethod } from '../../../utils/patch.js';
import type { Instrumentation, IoRecorder, PendingIo } from '../../profiler/io/instrumentation-api.js';
import {
  type Callback,
  createPatchSet,
  createQueryStarter,
  endOnPromise,
  endOnThrow,
  getPrototype,
  wrapCallback,
} from './driver-hooks.js';

const system = 'postgresql';

/** A query's options, or a submittable: a `Query`, a cursor or a stream. */
interface Query {
  text?: string;
  name?: string;
  cursor?: Query;
  callback?: unknown;
  submit?: unknown;
  handleError: Callback;
  handleReadyForQuery: Callback;
}

function getStatement(query: Query | string | undefined): string | undefined {
  if (typeof query === 'string') return query;
  return query?.text ?? query?.cursor?.text ?? (query?.name && `EXECUTE "${query.name}"`);
}

/** An `error` listener would suppress an unhandled error, so the handlers that the client calls are intercepted. */
function endWhenHandled(query: Query, pending: PendingIo): void {
  const restoreCallbacks = (['handleError', 'handleReadyForQuery'] as const).map((name) =>
    interceptMethod(query, name, (proceed, _self, args) => {
      for (const undo of restoreCallbacks) undo?.();
      pending.end(name === 'handleError' ? { error: args[0] } : {});
      return proceed();
    }),
  );
}

/** Returns `args` with the callback wrapped, or `undefined` if the query has no callback. */
function wrapCallbackArgument(io: IoRecorder, pending: PendingIo | undefined, args: unknown[]): unknown[] | undefined {
  const callbackIndex = args.findLastIndex((argument, index) => index > 0 && typeof argument === 'function');
  if (callbackIndex > 0) return args.with(callbackIndex, wrapCallback(io, pending, args[callbackIndex] as Callback));
  const query = args[0] as Query | undefined;
  if (typeof query?.callback !== 'function' || query.submit) return undefined;
  const value = wrapCallback(io, pending, query.callback as Callback);
  const callback = { value, writable: true, enumerable: true, configurable: true };
  const copy = Object.create(Object.getPrototypeOf(query), { ...Object.getOwnPropertyDescriptors(query), callback });
  return args.with(0, copy);
}

/** pg 8. */
export const pgInstrumentation: Instrumentation = {
  file: /\/pg\/lib\/client\.js$/,
  install(io, exports) {
    const { around, undo } = createPatchSet();
    const beginQuery = createQueryStarter(io, system);
    around<{ connection?: { stream?: unknown } }>(getPrototype(exports), 'query', (proceed, client, args) => {
      const query = args[0] as Query | undefined;
      const pending = beginQuery(
        () => getStatement(query),
        () => client.connection?.stream,
      );
      const isSubmittable = typeof query?.submit === 'function';
      if (pending && isSubmittable) io.guard(() => endWhenHandled(query, pending));
      const wrappedArgs = wrapCallbackArgument(io, pending, args);
      return wrappedArgs || isSubmittable
        ? endOnThrow(pending, () => proceed(wrappedArgs))
        : endOnPromise(io, pending, proceed);
    });
    return undo;
  },
};

/**
 * pg-pool 3. `query` passes a callback to `connect`, so binding that callback attributes the query to the right
 * request.
 */
export const pgPoolInstrumentation: Instrumentation = {
  file: /\/pg-pool\/index\.js$/,
  install(io, exports) {
    const { around, undo } = createPatchSet();
    around<{ idleCount: number; waitingCount: number }>(getPrototype(exports), 'connect', (proceed, pool, args) => {
      const wait = io.guard(() =>
        pool.idleCount > pool.waitingCount ? undefined : io.begin({ system, text: '', isPoolWait: true }),
      );
      if (typeof args[0] === 'function')
        return endOnThrow(wait, () => proceed(args.with(0, wrapCallback(io, wait, args[0] as Callback))));
      return endOnPromise(io, wait, proceed);
    });
    return undo;
  },
};
