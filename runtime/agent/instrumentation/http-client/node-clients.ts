import type { ClientRequest, IncomingMessage } from 'node:http';
import { getNodeModule } from '../../../utils/node.js';
import type { Instrumentation, IoRecorder, PendingIo } from '../../profiler/io/instrumentation-api.js';
import { formatHttpRequest } from './url-redaction.js';

interface UndiciMessage {
  request: { method: string; origin: unknown; path: string };
  response: { statusCode: number };
  error: unknown;
}

interface HttpMessage {
  request: ClientRequest;
  response: IncomingMessage;
}

function subscribe<Message>(io: IoRecorder, handlers: Record<string, (message: Message) => void>) {
  const channels = getNodeModule('node:diagnostics_channel');
  if (!channels) return;
  const restoreCallbacks = Object.entries(handlers).map(([name, handler]) => {
    // Node rethrows a subscriber's error as an uncaught exception.
    const listener = (message: unknown) => io.guard(() => handler(message as Message));
    const channel = channels.channel(name);
    channel.subscribe(listener);
    return () => channel.unsubscribe(listener);
  });
  return () => {
    for (const undo of restoreCallbacks) undo();
  };
}

/** For a proxy request, `path` is the whole URL, and for a tunnel it is only a host. */
const beginRequest = (io: IoRecorder, method: string, origin: string, path: string) =>
  io.begin({ system: 'http', text: formatHttpRequest(method, path.startsWith('/') ? origin + path : path) });

/** Node's `fetch`, and the `undici` package. */
export const undiciInstrumentation: Instrumentation = {
  install(io) {
    const pending = new WeakMap<object, PendingIo | undefined>();
    return subscribe<UndiciMessage>(io, {
      'undici:request:create'({ request }) {
        const origin = String(request.origin ?? '').replace(/\/$/, '');
        pending.set(request, beginRequest(io, request.method, origin, request.path));
      },
      'undici:request:headers'({ request, response: { statusCode: status } }) {
        if (status >= 200) pending.get(request)?.end({ status });
      },
      'undici:request:trailers': ({ request }) => pending.get(request)?.extend(),
      'undici:request:error': ({ request, error }) => pending.get(request)?.extend({ error }),
    });
  },
};

/** `node:http` and `node:https`. */
export const nodeHttpInstrumentation: Instrumentation = {
  install(io) {
    const requests = new WeakMap<ClientRequest, PendingIo | undefined>();
    function begin({ request }: HttpMessage): void {
      if (requests.has(request)) return;
      const origin = `${request.protocol}//${request.getHeader('host') ?? request.host}`;
      const pending = beginRequest(io, request.method, origin, request.path);
      requests.set(request, pending);
      const events = getNodeModule('node:events');
      if (!pending || !events) return;
      // Unlike an `error` listener, `errorMonitor` does not mark an error as handled.
      request.once(events.errorMonitor, (error) => pending.extend({ error }));
      // No channel publishes the response of an upgrade or a tunnel.
      request.once('close', () => pending.extend({ status: (request as { res?: IncomingMessage }).res?.statusCode }));
    }
    return subscribe<HttpMessage>(io, {
      // Older releases publish only `start`, after the request has been written.
      'http.client.request.created': begin,
      'http.client.request.start': begin,
      'http.client.response.finish'({ request, response }) {
        const pending = requests.get(request);
        const events = getNodeModule('node:events');
        if (!pending || !events) return;
        pending.end({ status: response.statusCode });
        response.once(events.errorMonitor, (error) => pending.extend({ error }));
      },
    });
  },
};
