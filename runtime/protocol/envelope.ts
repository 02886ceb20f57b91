import type { Command } from './messages.js';
import { PROTOCOL_VERSION } from './version.js';

/** The wrapper of a report in `window.postMessage`. Its fields are the same in every protocol version. */
export interface ReportEnvelope {
  wirescope: number;
  agent: number;
  report: unknown;
}

interface CommandEnvelope {
  wirescope: number;
  /** `null` addresses every agent in the window. */
  agent: number | null;
  /** Identifies the panel, so that panels can detach independently. */
  client: string;
  command: unknown;
}

/** The symbol key of the page's map from agent id to a function that returns the live object for an id. */
export const LOCATORS_KEY = 'wirescope.locators';

/** Marks the host element of an in-page panel, so that the element picker ignores its clicks. */
export const IN_PAGE_PANEL_ATTRIBUTE = 'data-wirescope-panel';

function isEnvelope(data: unknown): data is Record<string, unknown> {
  return typeof data === 'object' && data !== null && Number.isSafeInteger((data as ReportEnvelope).wirescope);
}

export function isReportEnvelope(data: unknown): data is ReportEnvelope {
  return isEnvelope(data) && Number.isSafeInteger(data.agent) && 'report' in data;
}

export function isCommandEnvelope(data: unknown): data is CommandEnvelope {
  return isEnvelope(data) && typeof data.client === 'string' && data.client.length <= 100 && 'command' in data;
}

export function createCommandEnvelope(client: string, agent: number | null, command: Command): CommandEnvelope {
  return { wirescope: PROTOCOL_VERSION, agent, client, command };
}

/** Posts to this window only. The target origin is `'*'` because sandboxed and file: pages have an opaque origin. */
export function postToWindow(envelope: ReportEnvelope | CommandEnvelope): void {
  window.postMessage(envelope, '*');
}

/** Subscribes `listener` to the messages that this window posts to itself. Returns a function that unsubscribes. */
export function listenToWindow(listener: (data: unknown) => void): () => void {
  return addPersistentListener('message', (event) => event.source === window && listener(event.data));
}

/** Adds a window listener, and adds it again after `document.open()`, which removes listeners but not observers. */
export function addPersistentListener<Type extends keyof WindowEventMap>(
  type: Type,
  listener: (event: WindowEventMap[Type]) => void,
): () => void {
  // Captured, because a test runner may remove its global `window` before the observer runs.
  const view = window;
  const listen = () => view.addEventListener(type, listener);
  const observer = view.MutationObserver && new view.MutationObserver(listen);
  observer?.observe(view.document, { childList: true });
  listen();
  return () => {
    observer?.disconnect();
    view.removeEventListener(type, listener);
  };
}
