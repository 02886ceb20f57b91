// Relays messages between pages and panels. Firefox has no `tabs` API in DevTools pages, so both browsers use the
// relay.
import browser, { type Runtime } from 'webextension-polyfill';
import { type FromPanel, PAGE_PORT, PANEL_PORT, type ToPage, type ToPanel, WAKE_MESSAGE } from './relay-messages.js';

const MAX_WAKE_ATTEMPTS = 4;
const WAKE_RETRY_DELAY_MS = 250;

/** A panel's port, and the ports of the inspected tab's frames that have an agent. */
interface TabConnection {
  panel: Runtime.Port;
  pages: Map<string, Runtime.Port>;
}

const tabConnections = new Map<number, TabConnection>();
let connectionCount = 0;

browser.runtime.onConnect.addListener((port) => {
  if (port.name === PAGE_PORT) connectPage(port);
  else if (port.name === PANEL_PORT && port.sender?.url?.startsWith(browser.runtime.getURL(''))) connectPanel(port);
  else port.disconnect();
});

/** Routes a page's messages by `port.sender`, which the browser sets, and never by their content. */
function connectPage(port: Runtime.Port): void {
  const { tab, frameId, documentId }: Runtime.MessageSender & { documentId?: string } = port.sender ?? {};
  const connection = tabConnections.get(tab?.id ?? -1);
  if (!connection) {
    port.disconnect();
    return;
  }
  // `frameId` is reused after a reload, but the panel must not reuse the frame's rows.
  const frame = `${frameId}:${++connectionCount}`;
  connection.pages.set(frame, port);
  postToPort(connection.panel, { type: 'frame', frame, documentId });
  port.onMessage.addListener((envelope) => postToPort(connection.panel, { type: 'report', frame, envelope }));
  port.onDisconnect.addListener(() => {
    // Reading `lastError` suppresses Chrome's unchecked-error log when the page enters the back/forward cache.
    void browser.runtime.lastError;
    connection.pages.delete(frame);
    postToPort(connection.panel, { type: 'frame-gone', frame });
  });
}

function connectPanel(panel: Runtime.Port): void {
  const connection: TabConnection = { panel, pages: new Map() };
  panel.onMessage.addListener((data) => {
    const message = data as FromPanel;
    if (message.type === 'command')
      postToPort(connection.pages.get(message.frame), { agent: message.agent, command: message.command });
    else if (message.type === 'watch') {
      tabConnections.set(message.tabId, connection);
      wakeContentScripts(message.tabId).then((reachable) => postToPort(panel, { type: 'reachable', reachable }));
    }
  });
  panel.onDisconnect.addListener(() => {
    for (const [tabId, other] of tabConnections) if (other === connection) tabConnections.delete(tabId);
    for (const page of connection.pages.values()) {
      postToPort(page, { agent: null, command: { type: 'detach' } });
      page.disconnect();
    }
  });
}

/** Resolves to whether a content script responded. Retries, since it may not be loaded just after a navigation. */
async function wakeContentScripts(tabId: number): Promise<boolean> {
  for (let attempt = 0; attempt < MAX_WAKE_ATTEMPTS; attempt++) {
    try {
      await browser.tabs.sendMessage(tabId, WAKE_MESSAGE);
      return true;
    } catch {
      await new Promise((resolve) => setTimeout(resolve, WAKE_RETRY_DELAY_MS));
    }
  }
  return false;
}

function postToPort(port: Runtime.Port | undefined, message: ToPanel | ToPage): void {
  try {
    port?.postMessage(message);
  } catch {
    // The port is disconnected, and its `onDisconnect` event is pending.
  }
}
