// Firefox recreates the panel's page when DevTools changes its dock side. The devtools page lives until DevTools
// closes, so it caches the user's timing rules for the next panel.
import browser from 'webextension-polyfill';
import type { TimingRule } from '../panel/render-panel.js';

const REQUEST_MESSAGE = 'ask';

const openChannel = () => new BroadcastChannel(`timing ${browser.devtools.inspectedWindow.tabId}`);

/** Runs in the devtools page: stores the rules that a panel posts, and returns them on request. */
export function serveTimingCache(): void {
  const channel = openChannel();
  let cached: TimingRule[] = [];
  channel.onmessage = ({ data }) => {
    if (data === REQUEST_MESSAGE) channel.postMessage(cached);
    else cached = data;
  };
}

/** Runs in the panel: passes the cached rules to `listener`, and returns a function that updates the cache. */
export function connectTimingCache(listener: (timing: TimingRule[]) => void): (timing: TimingRule[]) => void {
  const channel = openChannel();
  channel.onmessage = ({ data }) => {
    channel.onmessage = null;
    if (Array.isArray(data)) listener(data);
  };
  channel.postMessage(REQUEST_MESSAGE);
  return (timing) => channel.postMessage(timing);
}
