import browser, { type Runtime } from 'webextension-polyfill';
import type { Transport, TransportEvent } from '../panel/render-panel.js';
import { isReportEnvelope } from '../runtime/protocol/envelope.js';
import { AngularInjection } from './angular-injection.js';
import {
  evaluate,
  installDebugger,
  isChrome,
  onInspectorSelection,
  openSource,
  requestSelectionOwner,
  revealValue,
} from './inspected-window.js';
import { type FromPanel, PANEL_PORT, type ToPanel } from './relay-messages.js';
import { connectTimingCache } from './timing-cache.js';

/** Firefox stops an idle background script even if it has open ports. */
const HEARTBEAT_INTERVAL_MS = 10_000;
const RETRY_DELAY_MS = 500;
const MAX_APPS = 50;

const FILE_ACCESS_INSTRUCTIONS = isChrome
  ? 'Open chrome://extensions, press Details under Wirescope and switch on "Allow access to file URLs".'
  : 'Open about:addons, choose Wirescope, then Permissions and data, and switch on "Access local files on your computer".';
const UNREACHABLE_FRAME_NOTICE =
  'DevTools cannot reach into the frame of this app. Open the frame in a tab of its own, or use "To console".';

/** Connects to the inspected tab through the background relay, and reconnects whenever the relay stops. */
export function createPortTransport(): Transport {
  const { tabId } = browser.devtools.inspectedWindow;
  const documents = new Map<string, string | undefined>();
  const getAgentLocation = (frame: string, agent: number) => ({ agent, documentId: documents.get(frame) });
  let port: Runtime.Port | undefined;
  let listener: (event: TransportEvent) => void = () => {};
  const angular = new AngularInjection((event) => listener(event));
  let latestCheckId = 0;
  /** The ids of the agents that have responded to `attach`, by frame. */
  const agents = new Map<string, Set<number>>();
  /** Until the first disconnect, a new agent is asked about the selected element, which may predate this panel. */
  let isInitialConnection = true;

  function recordAgent(frame: string, envelope: unknown): void {
    if (!isReportEnvelope(envelope) || Object(envelope.report).type !== 'snapshot') return;
    const frameAgents = agents.get(frame) ?? new Set();
    if (frameAgents.has(envelope.agent) || frameAgents.size >= MAX_APPS) return;
    agents.set(frame, frameAgents.add(envelope.agent));
    if (isInitialConnection) requestSelectionOwner(getAgentLocation(frame, envelope.agent));
  }

  function requestSelectionOwners(): void {
    for (const [frame, frameAgents] of agents)
      for (const agent of frameAgents) requestSelectionOwner(getAgentLocation(frame, agent));
  }

  async function emitReachability(reachable: boolean): Promise<void> {
    const checkId = ++latestCheckId;
    // Evaluation succeeds in a page that only needs a reload, and fails in a page that is restricted for extensions.
    const isRestricted = !reachable && ((await evaluate('location.protocol')) ?? 'file:') === 'file:';
    if (checkId === latestCheckId)
      listener({ type: 'reachable', reachable, fileSetting: isRestricted ? FILE_ACCESS_INSTRUCTIONS : undefined });
  }

  function postToRelay(message: FromPanel): void {
    try {
      port?.postMessage(message);
    } catch {
      // The relay has stopped. Reconnecting requests a new snapshot.
    }
  }

  function connect(): void {
    const connectedAt = Date.now();
    port = browser.runtime.connect({ name: PANEL_PORT });
    port.onMessage.addListener((data) => {
      const message = data as ToPanel;
      if (message.type === 'report') recordAgent(message.frame, message.envelope);
      if (message.type === 'frame-gone') {
        documents.delete(message.frame);
        agents.delete(message.frame);
        isInitialConnection = false;
      }
      if (message.type === 'frame') documents.set(message.frame, message.documentId);
      else if (message.type === 'reachable') emitReachability(message.reachable);
      else listener(message);
    });
    port.onDisconnect.addListener(() => {
      void browser.runtime.lastError;
      documents.clear();
      agents.clear();
      isInitialConnection = false;
      listener({ type: 'reset' });
      // Reconnects synchronously where possible, since a hidden panel's timers may be throttled for a minute.
      if (Date.now() - connectedAt > RETRY_DELAY_MS) connect();
      else setTimeout(connect, RETRY_DELAY_MS);
    });
    postToRelay({ type: 'watch', tabId });
  }

  return {
    panelSource: 'extension',
    listen(onEvent) {
      listener = onEvent;
      connect();
      const watchTab = () => postToRelay({ type: 'watch', tabId });
      const heartbeat = setInterval(() => postToRelay({ type: 'heartbeat' }), HEARTBEAT_INTERVAL_MS);
      browser.devtools.network.onNavigated.addListener(watchTab);
      const unsubscribeSelection = onInspectorSelection(requestSelectionOwners);
      const stopDetection = angular.start();
      return () => {
        stopDetection();
        clearInterval(heartbeat);
        unsubscribeSelection();
        browser.devtools.network.onNavigated.removeListener(watchTab);
        port?.disconnect();
      };
    },
    send(frame, agent, command) {
      if (command.type === 'attach') installDebugger(getAgentLocation(frame, agent));
      postToRelay({ type: 'command', frame, agent, command });
    },
    reload: () => browser.devtools.inspectedWindow.reload({}),
    reloadAndInspect: () => angular.reloadAndInspect(),
    saveTiming: connectTimingCache((timing) => listener({ type: 'timing', timing })),
    openSource,
    async reveal(frame, agent, id) {
      if (!(await revealValue(getAgentLocation(frame, agent), id)))
        listener({ type: 'notice', text: UNREACHABLE_FRAME_NOTICE });
    },
  };
}
