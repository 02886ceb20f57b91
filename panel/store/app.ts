import { batch, type Signal, signal } from '@preact/signals';
import {
  getComponentKey,
  getComponentName,
  getComponentPath,
  getContextKey,
  getLocalKey,
} from '../../runtime/analysis/names.js';
import { listComponentMethods } from '../../runtime/analysis/usage.js';
import type { AgentInfo, Command, Report } from '../../runtime/protocol/messages.js';
import { isProtectedRule, isTimingAction } from '../../runtime/protocol/read-only.js';
import { createRecording, type Recording } from '../../runtime/protocol/recording.js';
import { checkRecordingSize, readRecording } from '../../runtime/protocol/recording-file.js';
import { FAULT_ACTIONS, type Row } from '../../runtime/protocol/rows.js';
import { decodeText } from '../../runtime/utils/decode.js';
import { Tables } from './tables.js';
import { ValueReader } from './value-reader.js';

export type ComponentRow = Row<'components'>;

/** The connection to a live agent. */
interface AgentConnection {
  send(command: Command): void;
  reveal?: ((id: number) => void) | undefined;
}

const RESYNC_DELAY_MS = 1000;

/** The panel's state for one inspected app. An app without a `connection` is a recording. */
export class App {
  readonly key: string;
  readonly #agentInfo: Signal<AgentInfo>;
  readonly connection: AgentConnection | undefined;
  readonly tables = new Tables();
  readonly values = new ValueReader((command) => this.send(command));
  readonly isLoaded = signal(false);
  readonly dropped = signal({ calls: 0, frames: 0, rows: 0 });
  #sequence: number | undefined;
  #clock = { page: 0, panel: 0 };
  #resyncTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(key: string, agentInfo: AgentInfo, connection?: AgentConnection) {
    this.key = key;
    this.#agentInfo = signal(agentInfo);
    this.connection = connection;
  }

  /** Backed by a signal, so that controls re-render when the agent's capabilities change. */
  get agentInfo(): AgentInfo {
    return this.#agentInfo.value;
  }

  set agentInfo(agentInfo: AgentInfo) {
    this.#agentInfo.value = agentInfo;
  }

  send(command: Command): void {
    this.connection?.send(command);
  }

  can(capability: string): boolean {
    return !!this.connection && this.agentInfo.capabilities.includes(capability);
  }

  /** Whether an agent is connected. A recording has none. */
  get isLive(): boolean {
    return !!this.connection;
  }

  /** Whether the agent serves values and accepts commands that change the app. */
  get allowsChanges(): boolean {
    return this.isLive && !this.can('readOnly');
  }

  /** Returns whether the agent accepts a new rule with this `action`. */
  canAddRule(action: string): boolean {
    if (action === 'trace') return this.can('trace');
    return isTimingAction(action) ? this.isLive : this.allowsChanges;
  }

  /** Returns whether the agent lets a panel remove or keep `rule`. */
  canChangeRule(rule: Row<'rules'>): boolean {
    return isProtectedRule(rule) ? this.allowsChanges : this.isLive;
  }

  /** Whether the agent has storage for rules with `keep`. Unlike `can`, it also applies to a recording. */
  get canPersistRules(): boolean {
    return this.agentInfo.capabilities.includes('keep');
  }

  /** False for a migrated recording whose agent recorded no operations. */
  get hasOperations(): boolean {
    return !this.agentInfo.capabilities.includes('noOperations');
  }

  /** Estimates the current time on the app's clock. */
  now(): number {
    return this.#clock.page + (this.connection ? performance.now() - this.#clock.panel : 0);
  }

  receive(report: Exclude<Report, { type: 'hello' | 'bye' | 'picked' | 'rejected' }>): void {
    if (report.type === 'value') {
      this.values.receive(report);
      return;
    }
    const isNewSnapshot = report.type === 'snapshot' && report.first;
    if (!isNewSnapshot && report.sequence - 1 !== this.#sequence) {
      // A gap in `sequence` means that a message was lost, so a new snapshot is required.
      this.#sequence = undefined;
      this.#resyncTimer ??= setTimeout(() => {
        this.#resyncTimer = undefined;
        if (this.#sequence === undefined) this.send({ type: 'attach' });
      }, RESYNC_DELAY_MS);
      return;
    }
    this.#sequence = report.sequence;
    this.#clock = { page: report.now, panel: performance.now() };
    batch(() => {
      this.tables.apply(report.rows, report.type === 'changes' ? report.removed : [], isNewSnapshot);
      this.dropped.value = report.dropped;
      if (report.type === 'snapshot' && report.last) this.isLoaded.value = true;
    });
  }

  getPath(component: ComponentRow): string {
    return getComponentPath(this.tables, component);
  }

  getName(id: number): string {
    return getComponentName(this.tables, id);
  }

  getKey(component: ComponentRow): string {
    return getComponentKey(this.tables, component);
  }

  getContextKey(context: Row<'contexts'>): string {
    return getContextKey(this.tables, context);
  }

  getLocalKey(component: ComponentRow): string {
    return getLocalKey(this.tables, component);
  }

  listMethods(component: ComponentRow): Row<'methods'>[] {
    return listComponentMethods(this.tables, component);
  }

  /** Returns the rows of `rules` and `effects`, in creation order. */
  listRules(): Row<'rules'>[] {
    return this.tables.all('rules').toSorted((a, b) => a.id - b.id);
  }

  /** Returns `component.method`. `path` is the fallback for a component that has been destroyed. */
  getMethodLabel({ component, path }: { component: number; path?: string | undefined }, method: string): string {
    const isLabelled = !!this.tables.get('components', component)?.label;
    return `${(!isLabelled && path) || this.getName(component)}.${method}`;
  }

  close(): void {
    clearTimeout(this.#resyncTimer);
    this.values.close();
  }
}

/** Returns the fault injection rules, disabled advice and edits that change the app's behaviour. */
export function getAppChanges({ tables }: App) {
  const effects = tables.all('rules').filter(({ action }) => FAULT_ACTIONS.includes(action));
  const suspended = tables.all('advice').filter(({ enabled, origin }) => !enabled && origin !== 'panel');
  const edits = tables.all('edits');
  const isChanged = suspended.length > 0 || edits.length > 0 || effects.some(({ matched }) => matched !== 0);
  return { effects, suspended, edits, isChanged };
}

export function toRecording(app: App): Recording {
  return createRecording(app.agentInfo, app.now(), app.dropped.value, app.tables.toRows());
}

let recordingCount = 0;

/** Reads `file` into an `App` without a connection. Rejects with a message for the user. */
export async function openRecording(file: File): Promise<App> {
  checkRecordingSize(file.name, file.size);
  const text = decodeText(new Uint8Array(await file.arrayBuffer()), true);
  const { app: agentInfo, ...snapshot } = readRecording(file.name, text);
  const app = new App(`recording ${++recordingCount}`, { ...agentInfo, name: `${agentInfo.name} (${file.name})` });
  app.receive({ type: 'snapshot', first: true, last: true, sequence: 0, ...snapshot });
  return app;
}
