import { createCommandEnvelope, isReportEnvelope, listenToWindow, postToWindow } from '../runtime/protocol/envelope.js';
import { API_PATHS, RECORDING_NAME_HEADER } from '../runtime/protocol/http.js';
import type { Command } from '../runtime/protocol/messages.js';
import type { Row } from '../runtime/protocol/rows.js';

/** A `time` rule that the user added. A null `app` matches any app, for a transport that has only one. */
export interface TimingRule {
  app: { name: string; url: string } | null;
  rule: Row<'rules'>;
}

/** The build of an Angular app without an agent, or `missed` if an injected agent did not start. */
export type AngularOffer = 'development' | 'production' | 'missed';

/** `frame` identifies the agent's window. The transport assigns it, never the page. */
export type TransportEvent =
  | { type: 'report'; frame: string; envelope: unknown }
  | { type: 'frame-gone'; frame: string }
  /** All frames are disconnected. The agents that still exist will send `hello` again. */
  | { type: 'reset' }
  /** The process has exited. The next agent to send `hello` is its successor. */
  | { type: 'restart' }
  /** `fileSetting` is set for a page that is restricted for extensions, and explains how to allow file URLs. */
  | { type: 'reachable'; reachable: boolean; fileSetting?: string }
  /** The timing rules of the panel that this one replaces. */
  | { type: 'timing'; timing: TimingRule[] }
  | { type: 'notice'; text: string }
  /** The message to display while no app is connected. */
  | { type: 'absent'; message: { title: string; text: string } }
  | { type: 'angular'; offer: AngularOffer | undefined }
  | { type: 'recording'; file: File };

/** The connection between a panel and the agents that it inspects. */
export interface Transport {
  /** The origin of the panel's code, which determines the update instructions. */
  readonly panelSource: 'extension' | 'page' | 'server';
  listen(listener: (event: TransportEvent) => void): () => void;
  send(frame: string, agent: number, command: Command): void;
  reload(): void;
  /** Reloads an Angular app with an agent injected before its scripts. */
  reloadAndInspect?(): void;
  /** Caches the user's timing rules for a panel that may replace this one. */
  saveTiming?(timing: TimingRule[]): void;
  /** Shows an element in the browser's inspector, or a function in its debugger. */
  reveal?(frame: string, agent: number, id: number): void;
  /** Opens a script location in the browser's debugger. `line` and `column` are 1-based. */
  openSource?: ((url: string, line: number, column: number) => void) | undefined;
}

/** Connects to the agents in the panel's own window. */
export function createWindowTransport(): Transport {
  const client = `page-${Math.random().toString(36).slice(2)}`;
  return {
    panelSource: 'page',
    listen(listener) {
      const stop = listenToWindow((envelope) => {
        if (isReportEnvelope(envelope)) listener({ type: 'report', frame: 'self', envelope });
      });
      postToWindow(createCommandEnvelope(client, null, { type: 'discover' }));
      return () => {
        stop();
        postToWindow(createCommandEnvelope(client, null, { type: 'detach' }));
      };
    },
    send: (_, agent, command) => postToWindow(createCommandEnvelope(client, agent, command)),
    reload: () => location.reload(),
  };
}

const RETRY_DELAY_MS = 300;

const DISCONNECTED_MESSAGE = {
  title: 'Waiting for the process',
  text: 'It has ended, or cannot be reached. If it failed to start, its terminal has the cause. The panel reconnects by itself when it is back at this address.',
};

/** Connects to the Node process that served the panel, and reconnects whenever it restarts. */
export function createHttpTransport(secret: string): Transport {
  const abortController = new AbortController();
  const request = (path: string, init?: RequestInit) =>
    fetch(path, {
      ...init,
      headers: { authorization: `Bearer ${encodeURIComponent(secret)}` },
      signal: abortController.signal,
    });
  let client: string | undefined;
  /** Serializes requests, so that commands arrive in order. */
  let sendQueue: Promise<unknown> = Promise.resolve();

  /** Resolves to whether to retry if the server sends no stream, and rejects when the stream ends. */
  async function readReportStream(listener: (event: TransportEvent) => void): Promise<boolean> {
    const response = await request(API_PATHS.reports);
    if (response.status === 404) {
      const recording = await request(API_PATHS.recording);
      const name = decodeURIComponent(recording.headers.get(RECORDING_NAME_HEADER) ?? '');
      listener({
        type: 'absent',
        message: { title: 'No recording is open', text: 'Choose Import, or reload this page.' },
      });
      listener({ type: 'recording', file: new File([await recording.blob()], name) });
      return false;
    }
    if (!response.ok || !response.body) {
      listener({ type: 'absent', message: { title: 'The process refused this panel', text: await response.text() } });
      return true;
    }
    for await (const line of readLines(response.body)) {
      const envelope = JSON.parse(line);
      if (envelope.client) client = envelope.client;
      else listener({ type: 'report', frame: 'process', envelope });
    }
    throw new Error('The stream has ended.');
  }

  return {
    panelSource: 'server',
    listen(listener) {
      const connect = () =>
        readReportStream(listener)
          .catch(() => {
            listener({ type: 'restart' });
            listener({ type: 'absent', message: DISCONNECTED_MESSAGE });
            return true;
          })
          .then((shouldRetry) => shouldRetry && !abortController.signal.aborted && setTimeout(connect, RETRY_DELAY_MS));
      listener({ type: 'absent', message: { title: 'Connecting…', text: '' } });
      connect();
      return () => abortController.abort();
    },
    send(_, agent, command) {
      const body = JSON.stringify({ client, agent, command });
      // If this request fails, the stream has failed too, and reconnecting requests a new snapshot.
      sendQueue = sendQueue.then(() => request(API_PATHS.commands, { method: 'POST', body })).catch(() => {});
    },
    reload: () => location.reload(),
  };
}

async function* readLines(body: NonNullable<Response['body']>): AsyncIterable<string> {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let partialLine = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = chunk.value.split('\n');
    lines[0] = partialLine + lines[0];
    partialLine = lines.pop() as string;
    yield* lines;
  }
}
