// The transports between the agent and its panels in a browser: window messages, and a relay for dedicated workers.

import { runOutsideZone } from '../interop/zone.js';
import {
  createCommandEnvelope,
  isCommandEnvelope,
  isReportEnvelope,
  listenToWindow,
  postToWindow,
  type ReportEnvelope,
} from '../protocol/envelope.js';
import { PROTOCOL_VERSION } from '../protocol/version.js';

/** A message connection between the agent and its panels. */
export interface Transport {
  send(envelope: ReportEnvelope): void;
  /** `listener` receives unvalidated data. Returns a function that removes it. */
  listen(listener: (data: unknown) => void): () => void;
}

/** Connects to the extension's content script and to an in-page panel. */
export const windowTransport: Transport = { send: postToWindow, listen: listenToWindow };

/**
 * The broadcast channel on which a worker's agent discovers its page, without a message that the app's handlers
 * receive. The worker broadcasts its address, and a page that created such a worker replies. The worker then posts a
 * handshake to its page, whose first listener stops the event's propagation.
 */
const DISCOVERY_CHANNEL = 'wirescope.workers';

type DiscoveryMessage = { started: string } | { expected: string };

interface HandshakeMessage {
  wirescopeWorker: { agent: number; lock: string | undefined };
}

/** A worker sends heartbeats if Web Locks, which require a secure context, are unavailable. */
const HEARTBEAT_INTERVAL_MS = 1000;

const getWorkerAddress = (url: string) => url.replace(/#.*/s, '');

/** Connects to the worker's page, if that has called `inspectWorkers()`. */
export function createWorkerTransport(): Transport {
  const { port1: port, port2: pagePort } = new MessageChannel();
  const address = getWorkerAddress(location.href);
  // Captured early, because the app may wrap it later.
  const postToPage = postMessage;
  let agent: number | undefined;
  let isConnected = false;

  function sendHandshake(lock: string | undefined) {
    isConnected = true;
    const message: HandshakeMessage = { wirescopeWorker: { agent: agent as number, lock } };
    postToPage(message, { transfer: [pagePort] });
    if (!lock) setInterval(() => port.postMessage(null), HEARTBEAT_INTERVAL_MS);
  }

  function discoverPage() {
    const discoveryChannel = new BroadcastChannel(DISCOVERY_CHANNEL);
    discoveryChannel.onmessage = ({ data }) => {
      if (data?.expected !== address) return;
      discoveryChannel.close();
      // The lock is held for the worker's lifetime, so that the page detects any kind of termination.
      const lock = `${DISCOVERY_CHANNEL} ${agent}`;
      const lockRequest = navigator.locks?.request(lock, () => new Promise(() => sendHandshake(lock)));
      if (lockRequest) lockRequest.catch(() => sendHandshake(undefined));
      else sendHandshake(undefined);
    };
    discoveryChannel.postMessage({ started: address } satisfies DiscoveryMessage);
  }

  return {
    send(envelope) {
      if (isConnected) port.postMessage(envelope);
      else if (agent === undefined) {
        agent = envelope.agent;
        discoverPage();
      }
    },
    listen(listener) {
      port.onmessage = ({ data }) => listener(data);
      return () => port.close();
    },
  };
}

const MAX_MISSED_HEARTBEATS = 5;
const MAX_ADDRESSES = 1000;

let isRelayEnabled = false;

/**
 * Connects the panel to the dedicated workers that this page creates afterwards. Each worker must call `inspect()`
 * itself.
 */
export function inspectWorkers(): void {
  if (typeof window === 'undefined')
    throw new TypeError('inspectWorkers() must be called in a page. In a worker, call inspect().');
  if (isRelayEnabled || typeof Worker !== 'function') return;
  isRelayEnabled = true;
  /**
   * The number of workers without a handshake, by address. Discovery messages for other addresses belong to other
   * pages.
   */
  const pendingCounts = new Map<string, number>();
  const adjustPendingCount = (address: string, change: number) => {
    const count = (pendingCounts.get(address) ?? 0) + change;
    if (count > 0) pendingCounts.set(address, count);
    else pendingCounts.delete(address);
    if (pendingCounts.size > MAX_ADDRESSES) pendingCounts.delete(pendingCounts.keys().next().value as string);
  };
  const discoveryChannel = new BroadcastChannel(DISCOVERY_CHANNEL);
  runOutsideZone(() => {
    discoveryChannel.onmessage = ({ data }) => {
      if (pendingCounts.has(data?.started))
        discoveryChannel.postMessage({ expected: data.started } satisfies DiscoveryMessage);
    };
  });
  const NativeWorker = Worker;
  // Only the constructor has access to a worker before the app can add a listener.
  const WorkerProxy: typeof Worker = new Proxy(NativeWorker, {
    construct(_, args, newTarget) {
      const worker: Worker = Reflect.construct(
        NativeWorker,
        args,
        newTarget === WorkerProxy ? NativeWorker : newTarget,
      );
      const address = getWorkerAddress(new URL(args[0], document.baseURI).href);
      const onMessage = (event: Event) => acceptHandshake(event) && adjustPendingCount(address, -1);
      runOutsideZone(() => EventTarget.prototype.addEventListener.call(worker, 'message', onMessage, true));
      adjustPendingCount(address, 1);
      return worker;
    },
  });
  globalThis.Worker = WorkerProxy;
}

function acceptHandshake(event: Event): boolean {
  const { data, ports } = event as MessageEvent<Partial<HandshakeMessage> | null>;
  if (!ports[0] || !data?.wirescopeWorker) return false;
  event.stopImmediatePropagation();
  relayMessages(ports[0], data.wirescopeWorker);
  return true;
}

/**
 * Relays messages between `port` and the window, so that the worker's agent appears as another agent in this window.
 */
function relayMessages(port: MessagePort, { agent, lock }: HandshakeMessage['wirescopeWorker']): void {
  const clients = new Set<string>();
  let isUnresponsive = false;
  let unsubscribe: (() => void) | undefined;
  let heartbeatTimer: ReturnType<typeof setTimeout> | undefined;
  // An unresponsive worker may only be busy. It must still receive `detach`, or the panel's advice would remain.
  const unsubscribeIfUnused = () => {
    if (!isUnresponsive || (clients.size && !lock)) return;
    unsubscribe?.();
    unsubscribe = undefined;
  };
  const forwardCommand = (data: unknown) => {
    if (!isCommandEnvelope(data) || (data.agent ?? agent) !== agent) return;
    port.postMessage(data);
    const { type } = Object(data.command);
    if (type === 'attach') clients.add(data.client);
    else if (type === 'detach' && clients.delete(data.client)) unsubscribeIfUnused();
  };
  const connect = () => {
    isUnresponsive = false;
    unsubscribe ??= listenToWindow(forwardCommand);
    port.postMessage(createCommandEnvelope('relay', agent, { type: 'discover' }));
  };
  const disconnect = () => {
    isUnresponsive = true;
    unsubscribeIfUnused();
    postToWindow({ wirescope: PROTOCOL_VERSION, agent, report: { type: 'bye' } });
  };
  port.onmessage = ({ data }) => {
    if (!lock) {
      if (isUnresponsive) connect();
      clearTimeout(heartbeatTimer);
      heartbeatTimer = setTimeout(disconnect, MAX_MISSED_HEARTBEATS * HEARTBEAT_INTERVAL_MS);
    }
    if (!isUnresponsive && isReportEnvelope(data)) postToWindow(data);
  };
  connect();
  if (lock) navigator.locks.request(lock, disconnect);
}
