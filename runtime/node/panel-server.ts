// The HTTP server of the panel, with its checks of `Host`, `Origin` and the secret.
import panelScript from 'built:panel-script';
import { createHash, timingSafeEqual } from 'node:crypto';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { type AddressInfo, isIP, isIPv6 } from 'node:net';
import { ownServers } from '../agent/instrumentation/http-server/server.js';

export type HttpError = [status: number, reason: string];

const computeDigest = (text: string) => createHash('sha256').update(text).digest();

/**
 * Rejects a request that another site's page could have sent. Against DNS rebinding, `Host` must be an IP address,
 * `localhost` or `ownHost`. Its port may differ, as with port forwarding.
 */
function checkSender({ headers: { host = '', origin } }: IncomingMessage, ownHost: string): HttpError | undefined {
  const name = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i.exec(host)?.slice(1).find(Boolean)?.toLowerCase() ?? '';
  if (!isIP(name) && name !== 'localhost' && name !== ownHost.toLowerCase())
    return [403, 'Reach this server by its IP address, or as localhost.'];
  if (origin !== undefined && origin !== `http://${host}`) return [403, 'No other site may use this server.'];
}

function checkSecret({ headers }: IncomingMessage, secret: string): HttpError | undefined {
  // Digests are compared, so that timing does not reveal the secret's length.
  if (!timingSafeEqual(computeDigest(headers.authorization ?? ''), computeDigest(`Bearer ${secret}`)))
    return [401, 'The secret is missing or wrong. Open the whole address that the process printed.'];
}

export type RouteHandler = (
  request: IncomingMessage,
  response: ServerResponse,
) => HttpError | undefined | Promise<HttpError | undefined>;

export interface ListenOptions {
  host: string;
  port: number;
  /** Whether `port` is required, with no fallback to a free port. */
  exact: boolean;
  secret: string;
}

export const DEFAULT_PORT = 9339;
export const LOOPBACK = '127.0.0.1';
const MAX_CONNECTIONS = 64;
/** The panel's requests never take longer. */
const TIMEOUT_MS = 10_000;

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

const PAGE =
  '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark"><title>Wirescope</title><link rel="icon" href="data:,"><main></main><script src="/panel.js"></script></html>';

/** The resources that are served without the secret. Nothing is read from disk. */
const FILES = new Map([
  ['GET /', ['text/html', PAGE]],
  ['GET /panel.js', ['text/javascript', panelScript]],
]);

/** Serves the panel, and `routes`, which require the secret. Each key has the form `GET /path`. */
export async function startPanelServer(listenOptions: ListenOptions, routes: Map<string, RouteHandler>) {
  const { host, secret } = listenOptions;
  async function handleRequest(request: IncomingMessage, response: ServerResponse): Promise<HttpError | undefined> {
    const name = `${request.method} ${request.url?.replace(/\?.*/s, '')}`;
    const [type, text] = FILES.get(name) ?? [];
    const httpError = checkSender(request, host) ?? (text ? undefined : checkSecret(request, secret));
    if (httpError) return httpError;
    if (text) return void response.setHeader('content-type', `${type}; charset=utf-8`).end(text);
    const route = routes.get(name);
    return route ? route(request, response) : [404, 'Not found.'];
  }
  const limits = {
    headersTimeout: TIMEOUT_MS,
    requestTimeout: TIMEOUT_MS,
    connectionsCheckingInterval: TIMEOUT_MS / 2,
  };
  const server = createServer(limits, async (request, response) => {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    try {
      const [status, reason] = (await handleRequest(request, response)) ?? [];
      if (status) response.writeHead(status, { 'content-type': 'text/plain', connection: 'close' }).end(reason);
    } catch {
      response.destroy();
    }
  });
  ownServers.add(server);
  server.maxConnections = MAX_CONNECTIONS;
  server.on('connection', (socket) => {
    socket.unref();
    socket.setKeepAlive(true, TIMEOUT_MS);
  });
  // A pending write keeps the process alive even on an unreferenced socket. A per-socket timeout is insufficient,
  // because Node replaces it with the server's when the connection is reused.
  server.timeout = TIMEOUT_MS / 2;
  server.on('timeout', (socket) => (socket.writableLength || !streamingSockets.has(socket)) && socket.destroy());
  await listen(server, listenOptions);
  // Failing to accept a connection is no reason to end the app.
  server.on('error', () => {});
  const { address, port } = server.address() as AddressInfo;
  const reachable = { '0.0.0.0': LOOPBACK, '::': '::1' }[address] ?? address;
  return {
    server,
    port,
    isLoopback: /^(127\.|::1$)/.test(address),
    url: `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}/#${secret}`,
    close: () =>
      new Promise<void>((closed) => {
        server.ref().close(() => closed());
        server.closeAllConnections();
      }),
  };
}

/** The sockets that are exempt from the idle timeout. */
export const streamingSockets = new WeakSet<object>();

async function listen(server: Server, { host, port, exact }: Omit<ListenOptions, 'secret'>): Promise<void> {
  try {
    await new Promise<void>((resolve, reject) => {
      // Without `exclusive`, the workers of a cluster would share one port in round-robin order.
      server.once('error', reject).listen({ host, port, exclusive: true }, resolve);
    });
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const isUnavailable = code === 'EADDRINUSE' || code === 'EACCES';
    if (isUnavailable && port && !exact) return listen(server, { host, port: 0, exact });
    const fix = isUnavailable
      ? 'Choose another port, or omit it to use a free one.'
      : 'Use an address of this machine as the host.';
    const problem = code === 'EADDRINUSE' ? 'it is in use' : message;
    throw Object.assign(
      new Error(`Wirescope cannot listen on port ${port} of ${host}: ${problem}. ${fix}`, { cause }),
      { code },
    );
  }
}
