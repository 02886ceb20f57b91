import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Transport } from '../agent/transports.js';
import { createCommandEnvelope } from '../protocol/envelope.js';
import { API_PATHS } from '../protocol/http.js';
import { PROTOCOL_VERSION } from '../protocol/version.js';
import { preloadScripts } from '../utils/inspector.js';
import type { HttpError } from './panel-server.js';
import { type RouteHandler, streamingSockets } from './panel-server.js';

/** A browser opens six connections to a server. Each panel holds one, and commands need another. */
const MAX_CLIENTS = 5;
const MAX_COMMAND_BYTES = 64 * 1024;
/** The maximum buffered output of a client, excluding the current snapshot. A slower client is disconnected. */
const MAX_BACKLOG_BYTES = 4 * 1024 * 1024;

/**
 * The HTTP transport: each panel receives reports in one streaming response, and sends commands as requests. It needs
 * no WebSocket library.
 */
export function createHttpTransport() {
  const clients = new Map<string, ServerResponse>();
  let onMessage: (data: unknown) => void = () => {};
  let snapshotBytes = 0;

  function disconnectClient(client: string): void {
    clients.get(client)?.destroy();
    if (clients.delete(client)) onMessage(createCommandEnvelope(client, null, { type: 'detach' }));
  }

  const transport: Transport = {
    send(envelope) {
      if (!clients.size) return;
      const line = Buffer.from(`${JSON.stringify(envelope)}\n`);
      const { type, first } = envelope.report as { type: string; first?: boolean };
      if (first) snapshotBytes = 0;
      for (const response of clients.values()) {
        if (response.writableLength > MAX_BACKLOG_BYTES + snapshotBytes) response.destroy();
        else response.write(line);
      }
      if (type === 'snapshot') snapshotBytes += line.length;
    },
    listen(listener) {
      onMessage = listener;
      return () => [...clients.keys()].forEach(disconnectClient);
    },
  };

  const streamReports: RouteHandler = (request, response) => {
    if (clients.size >= MAX_CLIENTS) return [503, `${MAX_CLIENTS} panels are open on this process already. Close one.`];
    // Rows include each component's package. Listing the scripts for that is slow, and would otherwise delay an app's
    // request.
    if (!clients.size) preloadScripts();
    const client = randomUUID();
    clients.set(client, response);
    streamingSockets.add(request.socket);
    response.on('close', () => disconnectClient(client)).on('error', () => disconnectClient(client));
    response.writeHead(200, { 'content-type': 'application/x-ndjson' }).write(`${JSON.stringify({ client })}\n`);
    onMessage(createCommandEnvelope(client, null, { type: 'discover' }));
  };

  const receiveCommand: RouteHandler = async (request, response) => {
    const body = await readJson(request);
    if (Array.isArray(body)) return body;
    const { client, agent = null, command } = body;
    // Every attached client must have a report stream, whose end detaches it.
    if (!clients.has(client as string))
      return [409, `Open ${API_PATHS.reports} first, and pass the client id that it returns.`];
    onMessage({ wirescope: PROTOCOL_VERSION, client, agent, command });
    response.writeHead(204).end();
  };

  const routes = new Map([
    [`GET ${API_PATHS.reports}`, streamReports],
    [`POST ${API_PATHS.commands}`, receiveCommand],
  ]);
  return { transport, routes };
}

async function readJson(request: IncomingMessage): Promise<Record<string, unknown> | HttpError> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    bytes += chunk.length;
    if (bytes > MAX_COMMAND_BYTES) return [413, `The request body must be at most ${MAX_COMMAND_BYTES} bytes.`];
    chunks.push(chunk);
  }
  try {
    const { client, agent, command } = JSON.parse(Buffer.concat(chunks).toString());
    return { client, agent, command };
  } catch {
    return [400, 'The request body must be JSON of the form { client, agent, command }.'];
  }
}
