import { runOutsideZone } from '../interop/zone.js';
import { isCommandEnvelope } from '../protocol/envelope.js';
import { type AgentInfo, type Command, PROTOCOL_VERSION, parseCommand, type Report } from '../protocol/messages.js';
import { omitValues } from '../protocol/read-only.js';
import type { Rows } from '../protocol/rows.js';
import { writeToConsole } from '../utils/console.js';
import { now, overhead, runUnobserved, unrefTimer } from './clock.js';
import type { EntityStore } from './model/entity-store.js';
import type { Transport } from './transports.js';

/** Together with the panel's value refreshes, this stays under ten messages per second at any load. */
const FLUSH_INTERVAL_MS = 200;
/** Bounds the delay of changes, so that the panel still updates during a continuous scroll. */
const MAX_SKIPPED_FLUSHES = 10;
const MAX_CLIENTS = 20;

/** Catches the errors of `callback`, because an uncaught exception would terminate a Node process. */
function runGuarded(callback: () => void): void {
  const start = now();
  try {
    runUnobserved(callback);
  } catch (error) {
    writeToConsole('warn', 'Wirescope could not serve its panel.', error);
  }
  overhead.panelMs += now() - start;
}

interface ClientHooks {
  getAgentInfo(): AgentInfo;
  /** With `isPaced`, another flush will follow, so some rows may be deferred. */
  beforeFlush(isPaced?: boolean): void;
  /** Whether the app is animating, in which case sending and rendering changes would drop frames. */
  isBusy(): boolean;
  /** Whether rows are sent without value previews. */
  isReadOnly(): boolean;
  onCommand(command: Command): void;
  /** Called when the last panel detaches. */
  onLastDetach(): void;
}

/** The agent's side of the protocol: tracks the attached panels and sends them rows. */
export class Clients {
  readonly agent = 1 + Math.floor(Math.random() * 2 ** 40);
  readonly #store: EntityStore;
  readonly #hooks: ClientHooks;
  readonly #clients = new Set<string>();
  readonly #transports = new Set<Transport>();
  #isClosed = false;
  #sequence = 0;
  #timer: ReturnType<typeof setInterval> | undefined;
  #lastSentDropCounts = '';
  #skippedFlushCount = 0;

  constructor(store: EntityStore, hooks: ClientHooks) {
    this.#store = store;
    this.#hooks = hooks;
  }

  get isAttached(): boolean {
    return this.#clients.size > 0;
  }

  /** Returns a function that disconnects `transport`. */
  connect(transport: Transport): () => void {
    this.#transports.add(transport);
    const unsubscribe = transport.listen((data) => {
      if (!isCommandEnvelope(data) || (data.agent !== null && data.agent !== this.agent)) return;
      const command = parseCommand(data.command);
      if (command && !this.#isClosed) runGuarded(() => this.#receive(data.client, command));
    });
    this.sendHandshake();
    return () => {
      unsubscribe();
      this.#transports.delete(transport);
    };
  }

  /** Sends `bye` on every transport and detaches all panels. */
  close(): void {
    this.send({ type: 'bye' });
    this.#transports.clear();
    this.#isClosed = true;
    for (const client of this.#clients) this.#detach(client);
  }

  send(report: Report | Record<string, unknown>): void {
    for (const transport of this.#transports)
      transport.send({ wirescope: PROTOCOL_VERSION, agent: this.agent, report });
  }

  #receive(client: string, command: Command): void {
    if (command.type === 'discover') this.sendHandshake();
    else if (command.type === 'attach') this.#attach(client);
    else if (command.type === 'detach') this.#detach(client);
    else if (this.#clients.has(client)) this.#hooks.onCommand(command);
  }

  sendHandshake(): void {
    if (this.#transports.size) this.send({ type: 'hello', ...this.#hooks.getAgentInfo() });
  }

  #attach(client: string): void {
    if (this.#clients.size >= MAX_CLIENTS && !this.#clients.has(client)) return;
    this.#clients.add(client);
    this.#hooks.beforeFlush();
    this.sendSnapshot();
    this.#timer ??= unrefTimer(
      runOutsideZone(() => setInterval(() => runGuarded(() => this.#tick()), FLUSH_INTERVAL_MS)),
    );
  }

  /** Replaces all the rows of the attached clients. */
  sendSnapshot(): void {
    if (!this.isAttached) return;
    const chunks = this.#store.createSnapshot();
    for (const [index, rows] of chunks.entries()) {
      this.#sendBatch({ type: 'snapshot', rows, first: index === 0, last: index === chunks.length - 1 });
    }
  }

  #detach(client: string): void {
    this.#clients.delete(client);
    if (this.isAttached) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#store.stopTrackingChanges();
    this.#hooks.onLastDetach();
  }

  #tick(): void {
    if (this.#skippedFlushCount < MAX_SKIPPED_FLUSHES && this.#hooks.isBusy()) this.#skippedFlushCount++;
    else this.flush();
  }

  flush(): void {
    this.#skippedFlushCount = 0;
    this.#hooks.beforeFlush(true);
    const changes = this.#store.takeChanges();
    if (changes || JSON.stringify(this.#store.dropped) !== this.#lastSentDropCounts) {
      this.#sendBatch({ type: 'changes', rows: {}, removed: [], ...changes });
    }
  }

  #sendBatch(fields: { rows: Partial<Rows>; [field: string]: unknown }): void {
    const rows = this.#hooks.isReadOnly() ? omitValues(fields.rows) : fields.rows;
    const dropped = { ...this.#store.dropped };
    this.#lastSentDropCounts = JSON.stringify(dropped);
    this.send({ ...fields, rows, sequence: ++this.#sequence, now: now(), dropped });
  }
}
