import { addPassiveListener } from '../../../interop/zone.js';
import { getNodeModule } from '../../../utils/node.js';
import { patchMethod } from '../../../utils/patch.js';
import type { Instrumentation, IoRecorder } from '../../profiler/io/instrumentation-api.js';
import { formatHttpRequest } from './url-redaction.js';

const DONE = 4;
const ERROR_CODES = { error: 'NetworkError', abort: 'AbortError', timeout: 'TimeoutError' };

interface OpenedRequest {
  text: string;
  isAsync: boolean;
}

/** Tracks one request. Returns a function that ends it when no event does. */
function trackRequest(
  io: IoRecorder,
  xhr: XMLHttpRequest,
  { text, isAsync }: OpenedRequest,
): ((error?: unknown) => void) | undefined {
  const pending = io.begin({ system: 'http', text });
  const wait = isAsync ? io.awaitResponse({ target: xhr, hasArrived: () => xhr.readyState === DONE }) : undefined;
  if (!pending && !wait) return;
  const unsubscribers: (() => void)[] = [];
  const addListener = (type: string, listener: () => void) =>
    unsubscribers.push(addPassiveListener(xhr, type, () => io.guard(listener), true));
  function finish(error?: unknown): void {
    for (const stop of unsubscribers.splice(0)) stop();
    pending?.end(xhr.readyState === DONE && xhr.status ? { status: xhr.status } : { error });
    wait?.resume()();
  }
  addListener('readystatechange', () => {
    if (xhr.readyState !== DONE) return;
    if (xhr.status) pending?.end({ status: xhr.status });
    wait?.resume();
    // Registered this late, the listener runs after the app's.
    unsubscribers.push(addPassiveListener(xhr, 'loadend', () => io.guard(finish), false));
  });
  for (const [type, code] of Object.entries(ERROR_CODES)) addListener(type, () => pending?.end({ error: { code } }));
  return finish;
}

/** `XMLHttpRequest` in a page or a worker. */
export const xhrInstrumentation: Instrumentation = {
  install(io) {
    if (getNodeModule('node:diagnostics_channel') || typeof XMLHttpRequest !== 'function') return;
    const opened = new WeakMap<XMLHttpRequest, OpenedRequest>();
    const sent = new WeakMap<XMLHttpRequest, ReturnType<typeof trackRequest>>();
    const { prototype } = XMLHttpRequest;

    function recordOpen(xhr: XMLHttpRequest, [method, url, ...rest]: unknown[]): void {
      // Calling `open` again aborts a pending request without firing an event.
      sent.get(xhr)?.({ code: ERROR_CODES.abort });
      sent.delete(xhr);
      const address = url instanceof URL ? url.href : url;
      if (typeof method !== 'string') return;
      const text = formatHttpRequest(method, typeof address === 'string' ? address : '?');
      opened.set(xhr, { text, isAsync: !rest.length || !!rest[0] });
    }

    function recordSend(xhr: XMLHttpRequest) {
      const request = opened.get(xhr);
      opened.delete(xhr);
      const finish = request && trackRequest(io, xhr, request);
      if (finish) sent.set(xhr, finish);
      return finish;
    }

    const restoreCallbacks = [
      patchMethod(
        prototype,
        'open',
        (open) =>
          function (this: XMLHttpRequest, ...args: unknown[]) {
            if (restoreCallbacks.length && this instanceof XMLHttpRequest) io.guard(() => recordOpen(this, args));
            return Reflect.apply(open, this, args);
          },
      ),
      patchMethod(
        prototype,
        'send',
        (send) =>
          function (this: XMLHttpRequest, ...args: unknown[]) {
            const finish = restoreCallbacks.length ? io.guard(() => recordSend(this)) : undefined;
            try {
              return Reflect.apply(send, this, args);
            } catch (error) {
              io.guard(() => finish?.(error));
              throw error;
            }
          },
      ),
    ];
    return () => {
      for (const undo of restoreCallbacks.splice(0)) undo?.();
    };
  },
};
