import { getUnpatched, NATIVE_PROMISE_PROTOTYPE } from '../../../interop/zone.js';
import { getNodeModule } from '../../../utils/node.js';
import { patchMethod } from '../../../utils/patch.js';
import { isNative } from '../../../utils/reflection.js';
import type { Instrumentation, PendingIo, ResponseWait } from '../../profiler/io/instrumentation-api.js';
import { formatHttpRequest } from './url-redaction.js';

type Listener = (rejected: boolean, outcome: unknown) => void;
type Method = (this: object, ...args: unknown[]) => unknown;
type AfterCall = (self: object, args: unknown[], result: unknown, start?: number) => Listener | undefined;

interface Exchange {
  pending: PendingIo | undefined;
  wait: ResponseWait | undefined;
}

const BODY_METHODS = ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'];

/**
 * For the promise of another library's wrapper, which may have handled it. Returns a promise that follows `source` only
 * once the app reacts to it, so that a rejection which the app ignores is reported, or not, by `source` itself.
 */
function relayOnReaction(source: Promise<unknown>, createListener: () => Listener | undefined): Promise<unknown> {
  const NativePromise = NATIVE_PROMISE_PROTOTYPE?.constructor as PromiseConstructor;
  let connect: () => void;
  const relay = new NativePromise((resolve, reject) => {
    connect = () => {
      const listener = createListener();
      const settle = (rejected: boolean) => (outcome: unknown) => {
        listener?.(rejected, outcome);
        (rejected ? reject : resolve)(outcome);
      };
      getUnpatched(source, 'then').call(source, settle(false), settle(true));
    };
  });
  // Both `await` and `then` read `constructor`.
  return Object.defineProperty(relay, 'constructor', {
    configurable: true,
    get() {
      Reflect.deleteProperty(relay, 'constructor');
      connect();
      return relay.constructor;
    },
  });
}

/** Returns the request's text and `keepalive` flag, without running an app getter or `toString` again. */
function describeRequest(input: unknown, init: unknown) {
  const getOption = (key: string) => Object.getOwnPropertyDescriptor(init ?? {}, key)?.value;
  const request = input instanceof Request ? input : undefined;
  const url = request?.url ?? (input instanceof URL ? input.href : input);
  const method = getOption('method') ?? request?.method;
  return {
    text: formatHttpRequest(typeof method === 'string' ? method : 'GET', typeof url === 'string' ? url : '?'),
    isBeacon: !!(getOption('keepalive') ?? request?.keepalive),
  };
}

/** `fetch` in a page or a worker, including reads of response bodies. */
export const fetchInstrumentation: Instrumentation = {
  install(io) {
    if (getNodeModule('node:diagnostics_channel') || typeof Response !== 'function') return;
    /** Keyed by the response, its body stream and the stream's reader. */
    const exchanges = new WeakMap<object, Exchange>();
    const restoreCallbacks: ((() => void) | undefined)[] = [];

    /**
     * Calls `after` when the method returns. `after` may return a listener for the settlement of the method's promise.
     */
    function observeMethod(target: object, key: string, after: AfterCall) {
      const replace = (original: Method): Method => {
        const isWrapped = !isNative(original);
        return function (...args) {
          const result = Reflect.apply(original, this, args);
          if (!restoreCallbacks.length) return result;
          const promise = result as Promise<unknown>;
          const createListener = (start?: number): Listener | undefined => {
            const listener = io.guard(() => after(this, args, result, start));
            return listener && ((rejected, outcome) => io.guard(() => listener(rejected, outcome)));
          };
          // Another library's wrapper may return a promise of its own class, or one with methods added.
          const isPlain =
            !!result && Object.getPrototypeOf(result) === NATIVE_PROMISE_PROTOTYPE && !Object.keys(promise).length;
          if (isPlain && isWrapped) {
            const start = io.guard(() => performance.now());
            return relayOnReaction(
              promise,
              io.bind(() => createListener(start)),
            );
          }
          const listener = createListener();
          if (listener && isPlain) return io.relayPromise(promise, listener);
          if (listener) io.whenSettled(promise, listener);
          return result;
        };
      };
      restoreCallbacks.push(patchMethod(target as Record<string, Method>, key, replace));
    }

    const isPromise = (value: unknown) =>
      value instanceof Promise || Object.prototype.isPrototypeOf.call(NATIVE_PROMISE_PROTOTYPE, value as object);

    observeMethod(globalThis, 'fetch', (_self, [input, init], result, start): Listener | undefined => {
      if (!isPromise(result)) return;
      const { text, isBeacon } = describeRequest(input, init);
      const pending = io.begin({ system: 'http', text, ...(start !== undefined && { start }) });
      const wait = isBeacon ? undefined : io.awaitResponse();
      if (!pending && !wait) return;
      return (rejected, outcome) => {
        const response = outcome instanceof Response ? outcome : undefined;
        // An opaque response has status 0. An unobservable request stays pending.
        if (outcome !== result) pending?.end(rejected ? { error: outcome } : { status: response?.status || undefined });
        wait?.resume()();
        if (!response) return;
        exchanges.set(response, { pending, wait });
        const isStream = response.headers.get('content-type')?.startsWith('text/event-stream');
        if (response.body && !isStream) exchanges.set(response.body, { pending, wait });
      };
    });

    function trackBodyRead(source: object, _args: unknown[], result: unknown): Listener | undefined {
      const exchange = exchanges.get(source);
      if (!exchange || !isPromise(result)) return;
      const wait = exchange.wait && io.awaitResponse({ after: exchange.wait });
      return () => {
        exchange.pending?.extend();
        wait?.resume()();
      };
    }
    function propagateExchange(source: object, _args: unknown[], result: unknown): undefined {
      const exchange = exchanges.get(source);
      if (exchange) exchanges.set(result as object, exchange);
    }
    for (const key of BODY_METHODS) observeMethod(Response.prototype, key, trackBodyRead);
    observeMethod(Response.prototype, 'clone', propagateExchange);
    observeMethod(ReadableStream.prototype, 'getReader', propagateExchange);
    observeMethod(ReadableStreamDefaultReader.prototype, 'read', trackBodyRead);

    return () => {
      for (const undo of restoreCallbacks.splice(0)) undo?.();
    };
  },
};
