// The environments in which the agent runs: a page, a dedicated worker or a process.

import { LOCATORS_KEY } from '../protocol/envelope.js';
import { getNodeModule, nodeProcess } from '../utils/node.js';
import { highlightElement, listenForPresses, pickElement } from './element-picker.js';
import type { RuleStore } from './rules/rule-storage.js';
import { createWorkerTransport, type Transport, windowTransport } from './transports.js';

/**
 * The agent's runtime environment: a page, a worker or a process. A host omits the members that it does not support.
 */
export interface Host {
  /** Returns the default app name. */
  getName(): string;
  getUrl(): string;
  transport?: Transport | undefined;
  /** Whether DevTools can evaluate expressions on the app's objects. */
  isPage?: true;
  /** Whether the environment is configured for production. */
  isProduction?(): boolean;
  /** Returns the event loop's total idle time since the process started, in milliseconds. */
  getIdleTime?: (() => number | undefined) | undefined;
  createRuleStore?(appName: string | undefined): RuleStore;
  /** Exposes `locate` to DevTools, which uses it to resolve an id to a live object. */
  exposeLocator?(agent: number, locate: (id: number) => unknown): void;
  /** Highlights `value` if it is an element, and otherwise removes the highlight. */
  highlightElement?(value: unknown): void;
  /**
   * Calls `onPicked` with the clicked element, or with `undefined` on cancellation. An undefined `onPicked` stops
   * picking.
   */
  pickElement?(onPicked: ((element: Element | undefined) => void) | undefined): void;
  /** Adds a span to `track` in the host's own profiler. */
  markSpan?: ((track: string, label: string, start: number, end: number, failed: boolean) => void) | undefined;
  /** Returns the file and line of `method`. */
  findSource?(method: object): string | undefined;
  reloadInMode?(mode: string): void;
}

/**
 * Other browsers and earlier Chrome versions read only the first argument of `console.timeStamp`, and would mark an
 * instant.
 */
const MIN_CHROME_VERSION = 134;

const hasTracks = Number(/Chrome\/(\d+)/.exec(globalThis.navigator?.userAgent)?.[1]) >= MIN_CHROME_VERSION;

/**
 * Adds a span to a Wirescope track in Chrome's Performance panel. The cost is negligible unless that panel is
 * recording.
 */
const markSpan: Host['markSpan'] = hasTracks
  ? (track, label, start, end, failed) =>
      Reflect.apply(console.timeStamp, console, [label, start, end, track, 'Wirescope', failed ? 'error' : 'primary'])
  : undefined;

const pageHost: Host = {
  getName: () => document.title || location.pathname,
  // The query string and fragment are removed, because they may contain tokens.
  getUrl: () => location.href.replace(/[?#].*/s, ''),
  isPage: true,
  transport: windowTransport,
  highlightElement,
  pickElement,
  markSpan,
  /** Stores rules per tab. */
  createRuleStore(appName) {
    const key = `wirescope.rules ${location.pathname} ${appName ?? ''}`;
    return {
      read: () => sessionStorage.getItem(key),
      write: (text) => (text === null ? sessionStorage.removeItem(key) : sessionStorage.setItem(key, text)),
    };
  },
  exposeLocator(agent, locate) {
    const key = Symbol.for(LOCATORS_KEY);
    if (!(key in window)) Object.defineProperty(window, key, { value: new Map() });
    Reflect.get(window, key).set(agent, locate);
    listenForPresses();
  },
  reloadInMode(mode) {
    const url = new URL(location.href);
    if (mode === 'default') url.searchParams.delete('mode');
    else url.searchParams.set('mode', mode);
    history.replaceState(history.state, '', url);
    location.reload();
  },
};

const isDedicatedWorker = () => 'DedicatedWorkerGlobalScope' in globalThis;

function createWorkerHost(): Host {
  const url = location.href.replace(/[?#].*/s, '');
  const file = url.startsWith('http') ? url.split('/').at(-1) : undefined;
  return {
    getName: () => `${self.name || file || 'app'} (worker)`,
    getUrl: () => url,
    transport: createWorkerTransport(),
    markSpan,
  };
}

/** The host for Node and unknown environments. It has no transport until `serve()` adds one. */
export const processHost: Host = {
  getName: () => nodeProcess?.argv?.[1]?.split(/[\\/]/).at(-1) ?? 'app',
  getUrl: () => getNodeModule('node:url')?.pathToFileURL(`${nodeProcess?.cwd()}/`).href ?? '',
  isProduction: () => nodeProcess?.env?.NODE_ENV === 'production',
  getIdleTime: () =>
    getNodeModule('node:worker_threads')?.isMainThread
      ? getNodeModule('node:perf_hooks')?.performance.nodeTiming?.idleTime
      : undefined,
};

export function detectHost(): Host {
  if (isDedicatedWorker()) return createWorkerHost();
  // Servers and workers often define a stub `window` for libraries that expect one.
  const isPage =
    typeof globalThis.window?.addEventListener === 'function' && globalThis.document && globalThis.location;
  return isPage ? pageHost : processHost;
}
