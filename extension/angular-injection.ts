// Detects Angular in the inspected page and injects the agent. `getCurrentOrigin` and `readState` are serialized and
// evaluated in the page, so they must not refer to outer names.
import browser from 'webextension-polyfill';
import type { AngularOffer, TransportEvent } from '../panel/render-panel.js';
import { LOCATORS_KEY } from '../runtime/protocol/envelope.js';
import { evaluate } from './inspected-window.js';
import { type PageState, ReloadPolicy } from './reload-policy.js';

/** The symbol key that marks a window as injected, whether or not an agent then started. */
const INJECTED_KEY = 'wirescope.injected';

/** Returns the page's origin. A local file has an opaque origin, so its URL is used instead. */
function getCurrentOrigin(): string {
  return /^https?:$/.test(location.protocol) ? location.origin : location.href.replace(/[?#].*/s, '');
}

function readState(origin: string, injectedKey: string, locatorsKey: string): PageState {
  // A cross-origin window has a null prototype, and reading it does not throw.
  const listWindows = (view: Window): Window[] => [
    ...(Object.getPrototypeOf(view) ? [view] : []),
    ...Array.from({ length: view.length }, (_, index) => listWindows(view[index] as Window)).flat(),
  ];
  const getOwnValue = (target: unknown, key: PropertyKey) =>
    Object.getOwnPropertyDescriptor(Object(target), key)?.value;
  const views = listWindows(window);
  const development = views.find((view) => typeof getOwnValue(getOwnValue(view, 'ng'), 'getComponent') === 'function');
  // Server-side rendering also writes `ng-version`, but only a running Angular sets `__ngContext__` on the element.
  const isRunning = (view: Window) => '__ngContext__' in (view.document.querySelector('[ng-version]') ?? {});
  const view = development ?? views.find(isRunning);
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  return {
    load: performance.timeOrigin,
    origin,
    isReload: navigation?.type === 'reload',
    isInjected: Symbol.for(injectedKey) in window,
    build: development ? 'development' : view ? 'production' : 'none',
    hasAgent: getOwnValue(view, Symbol.for(locatorsKey))?.size > 0,
  };
}

/** Returns `undefined` if the browser rejects the evaluation, as it may during a navigation. */
async function readPageState(): Promise<PageState | undefined> {
  const state = await evaluate(`(${readState})((${getCurrentOrigin})(), '${INJECTED_KEY}', '${LOCATORS_KEY}')`);
  return typeof Object(state).origin === 'string' ? (state as PageState) : undefined;
}

/**
 * Wraps `script` so that it runs only on `origin`. The browser injects it into every frame and every redirect target.
 */
function restrictToOrigin(origin: string, script: string): string {
  return `if ((${getCurrentOrigin})() === ${JSON.stringify(origin)} && !(Symbol.for('${INJECTED_KEY}') in window)) {
Object.defineProperty(window, Symbol.for('${INJECTED_KEY}'), { value: true });
${script}
}\n//# source${'URL'}=wirescope-agent.js\n`;
}

/** Angular may bootstrap long after the page has loaded, so polling backs off exponentially for about a minute. */
const INITIAL_POLL_DELAY_MS = 100;
const BACKOFF_FACTOR = 1.15;
const MAX_POLL_ATTEMPTS = 32;

/** Polls the inspected page for Angular, and reloads it with the agent at the user's request. */
export class AngularInjection {
  readonly #policy = new ReloadPolicy();
  readonly #emit: (event: TransportEvent) => void;
  /** Incremented by each `#detectAngular` call, which cancels the previous one. */
  #detectionId = 0;

  constructor(emit: (event: TransportEvent) => void) {
    this.#emit = emit;
  }

  /** Starts polling, and returns a function that stops it. */
  start(): () => void {
    const detect = () => void this.#detectAngular();
    browser.devtools.network.onNavigated.addListener(detect);
    // Detects an app that bootstrapped after the last poll.
    window.addEventListener('focus', detect);
    detect();
    return () => {
      this.#detectionId++;
      browser.devtools.network.onNavigated.removeListener(detect);
      window.removeEventListener('focus', detect);
    };
  }

  async reloadAndInspect(): Promise<void> {
    const page = await readPageState();
    if (page?.build !== 'development') return this.#detectAngular();
    this.#policy.recordRequest(page, Date.now());
    await this.#reload(page);
  }

  async #detectAngular(): Promise<void> {
    const detectionId = ++this.#detectionId;
    for (let attempt = 0; attempt < MAX_POLL_ATTEMPTS; attempt++) {
      const page = await readPageState();
      if (detectionId !== this.#detectionId) return;
      const decision = page && this.#policy.decide(page, Date.now());
      this.#emitOffer(decision === 'reload' ? 'development' : decision);
      if (page && decision === 'reload') return this.#reload(page);
      if (page && page.build !== 'none') return;
      await new Promise((resolve) => setTimeout(resolve, INITIAL_POLL_DELAY_MS * BACKOFF_FACTOR ** attempt));
      if (detectionId !== this.#detectionId) return;
    }
  }

  #emitOffer(offer: AngularOffer | undefined): void {
    this.#emit({ type: 'angular', offer });
  }

  async #reload({ origin }: PageState): Promise<void> {
    try {
      // The URL is relative to the extension, so this makes no network request.
      const agent = await (await fetch('/angular-agent.js')).text();
      await browser.devtools.inspectedWindow.reload({ injectedScript: restrictToOrigin(origin, agent) });
    } catch (error) {
      this.#emit({ type: 'notice', text: `The page could not be reloaded with Wirescope in it: ${error}` });
    }
  }
}
