import type { Runtime } from 'webextension-polyfill';
import {
  addPersistentListener,
  createCommandEnvelope,
  isReportEnvelope,
  listenToWindow,
  postToWindow,
} from '../runtime/protocol/envelope.js';
import { GET_URLS_MESSAGE, PAGE_PORT, type ToPage, WAKE_MESSAGE } from './relay-messages.js';

// This script runs in every frame of every site, so it omits the polyfill. Both browsers provide these APIs.
declare const chrome: {
  runtime: Pick<Runtime.Static, 'connect' | 'lastError'> & {
    onMessage: {
      addListener(listener: (message: unknown, sender: unknown, sendResponse: (value: unknown) => void) => void): void;
    };
  };
};

const CLIENT = 'extension';
/** How long the agent retains its rules while a stopped background script restarts. */
const DETACH_DELAY_MS = 3000;
const MAX_AGENTS = 50;
const INITIAL_URL = location.href;

// Until an agent sends a report, this script posts no message, opens no port and stores nothing.
const agents = new Set<number>();
let port: Runtime.Port | undefined;
let isAttached = false;
let detachTimer: ReturnType<typeof setTimeout> | undefined;

listenToWindow((data) => {
  if (!isReportEnvelope(data)) return;
  if (!agents.has(data.agent) && agents.size < MAX_AGENTS) {
    agents.add(data.agent);
    connect();
  }
  try {
    port?.postMessage(data);
  } catch {
    // Data that is not JSON-serializable is not a valid report.
  }
});

chrome.runtime.onMessage.addListener((message, _, sendResponse) => {
  if (message === WAKE_MESSAGE) reconnect();
  sendResponse(message === GET_URLS_MESSAGE ? [INITIAL_URL, location.href] : true);
});

// Chrome closes the port of a page in the back/forward cache without an event, so the page disconnects first.
addPersistentListener('pagehide', (event) => {
  if (!event.isTrusted) return;
  port?.disconnect();
  port = undefined;
});
addPersistentListener('pageshow', (event) => event.isTrusted && event.persisted && reconnect());
document.addEventListener('prerenderingchange', (event) => event.isTrusted && reconnect());

function reconnect(): void {
  if (!agents.size) return;
  connect();
  postCommand({ agent: null, command: { type: 'discover' } });
}

function connect(): void {
  // A prerendered page is not yet the tab's active document.
  if (port || Reflect.get(document, 'prerendering') === true) return;
  try {
    port = chrome.runtime.connect({ name: PAGE_PORT });
  } catch {
    // The extension has been updated or removed since this page loaded.
    return;
  }
  port.onMessage.addListener((message) => postCommand(message as ToPage));
  port.onDisconnect.addListener((closed) => {
    void chrome.runtime.lastError;
    if (closed !== port) return;
    port = undefined;
    clearTimeout(detachTimer);
    if (isAttached)
      detachTimer = setTimeout(() => postCommand({ agent: null, command: { type: 'detach' } }), DETACH_DELAY_MS);
  });
}

function postCommand({ agent, command }: ToPage): void {
  if (command.type === 'attach' || command.type === 'detach') {
    isAttached = command.type === 'attach';
    clearTimeout(detachTimer);
  }
  postToWindow(createCommandEnvelope(CLIENT, agent, command));
}
