// Evaluates code in the inspected page, for the features that only the DevTools Command Line API provides.
import browser from 'webextension-polyfill';
import { LOCATORS_KEY } from '../runtime/protocol/envelope.js';
import { GET_URLS_MESSAGE } from './relay-messages.js';

// The promise form of `eval` resolves to a different shape in each browser, and the polyfill does not normalize it.
declare const chrome: {
  devtools: {
    inspectedWindow: { eval(code: string, ...rest: [...options: object[], done: (value: unknown) => void]): void };
  };
};

export const isChrome = location.protocol === 'chrome-extension:';

/** An agent's id, and the browser's id for the document that contains it. */
interface AgentLocation {
  agent: number;
  documentId: string | undefined;
}

/** Evaluates `expression` in the inspected page. Resolves to `undefined` if the browser rejects it. */
export function evaluate(expression: string, frameURL?: string): Promise<unknown> {
  const options = frameURL ? [{ frameURL }] : [];
  return new Promise((resolve) => chrome.devtools.inspectedWindow.eval(expression, ...options, resolve));
}

/**
 * Calls the function in `callbackSource` with the agent's locator, through DevTools, and returns whether the agent was
 * found. This is the only access to the Command Line API. Only numbers from a page are interpolated into the source.
 */
async function runInPage(
  { agent, documentId }: AgentLocation,
  callbackSource: string,
  name = 'wirescope.js',
): Promise<boolean> {
  // The search from `top` covers every frame of an origin, so two frames may have the same URL.
  const expression = `((locate) => !!locate && ((${callbackSource})(locate), true))([window, top].map(function find(view) {
    try { const locate = view[Symbol.for('${LOCATORS_KEY}')]?.get(${Number(agent)}); if (locate) return locate; } catch {}
    for (let index = 0; index < view.length; index++) { const found = find(view[index]); if (found) return found; }
  }).find(Boolean))\n//# source${'URL'}=${name}`;
  if ((await evaluate(expression)) === true) return true;
  for (const url of await listFrameUrls(documentId)) if ((await evaluate(expression, url)) === true) return true;
  return false;
}

/** Lists the URLs by which DevTools may identify the frame of `documentId`. Firefox cannot evaluate in a frame. */
async function listFrameUrls(documentId: string | undefined): Promise<Set<string>> {
  if (!isChrome || !documentId) return new Set();
  // The polyfill's types lack `documentId`.
  const target: object = { documentId };
  const { tabId } = browser.devtools.inspectedWindow;
  const urls = await browser.tabs.sendMessage<string, string[]>(tabId, GET_URLS_MESSAGE, target).catch(() => []);
  return new Set(urls.flatMap((url) => [url.replace(/#.*/s, ''), url]));
}

/** Requests the component that owns the node selected in Chrome's Elements or Firefox's Inspector. */
export function requestSelectionOwner(agentLocation: AgentLocation): void {
  // DevTools selects the body automatically when it opens and after each page load.
  runInPage(agentLocation, "(locate) => typeof $0 === 'object' && $0 !== document.body && locate.pick?.($0)");
}

/** Subscribes `listener` to selection changes, and returns a function that unsubscribes it. */
export function onInspectorSelection(listener: () => void): () => void {
  const { onSelectionChanged } = browser.devtools.panels.elements;
  onSelectionChanged.addListener(listener);
  return () => onSelectionChanged.removeListener(listener);
}

/**
 * Passes the console's `debug` function to an agent. It pauses on a function's first line regardless of the ignore
 * list. Where it is unavailable, a `debugger` statement is used, which the script's `sourceURL` keeps off the ignore
 * list.
 */
export function installDebugger(agentLocation: AgentLocation): void {
  const callbackSource = `(locate) => locate.useDebugger?.((({ set, clear, isNative }) => function pauseIn(method, proceed) {
    if (!isNative(set) || !isNative(clear) || isNative(method) || /Generator/.test(method[Symbol.toStringTag])) {
      debugger;
      return proceed();
    }
    set(method);
    try { return proceed(); } finally { clear(method); }
  })({
    set: typeof debug === 'function' && debug,
    clear: typeof undebug === 'function' && undebug,
    isNative: (given) => !!given && /\\{\\s*\\[(native code|Command Line API)\\]\\s*\\}\\s*$/.test(Function.prototype.toString.call(given)),
  }))`;
  runInPage(agentLocation, callbackSource, 'wirescope-pause.js');
}

/**
 * Reveals the element or function `id` with the console's `inspect`. Resolves to `false` if the frame is unreachable.
 */
export function revealValue(agentLocation: AgentLocation, id: number): Promise<boolean> {
  // A global or element named `inspect` shadows the console's function. `console.log` still prints a link to the value.
  const inspectSource = "(typeof inspect === 'function' ? inspect : console.log)";
  return runInPage(agentLocation, `(locate) => ${inspectSource}(locate(${Number(id)}))`);
}

// `openResource` exists only in Chrome, so the polyfill's types lack it.
const { panels } = (globalThis as unknown as { chrome: { devtools: { panels: Panels } } }).chrome.devtools;

interface Panels {
  openResource?(url: string, line: number, column: number, done: () => void): void;
}

export const openSource =
  panels.openResource &&
  ((url: string, line: number, column: number) => panels.openResource?.(url, line - 1, column - 1, () => {}));
