import { computed, signal } from '@preact/signals';
import type { Run } from '../../runtime/analysis/calls/operations.js';
import { isReportEnvelope } from '../../runtime/protocol/envelope.js';
import { PROTOCOL_VERSION, parseReport, type ReportOf } from '../../runtime/protocol/messages.js';
import type { AngularOffer, Transport, TransportEvent } from '../transport.js';
import { App, type ComponentRow, openRecording } from './app.js';
import { createLibraryPredicate, getOverrideKey } from './filters.js';
import { TimingRestorer } from './rules.js';
import { Settings } from './settings.js';

/** Picks an element in the page. Every app receives the command, since the user may click in any frame. */
class ElementPicker {
  readonly #session: Session;
  readonly #activeApps = signal<App[]>([]);
  #notice: string | undefined;
  /** Becomes `false` on a reload, which removes the apps in `#activeApps`. */
  readonly isActive = computed(() => this.#activeApps.value.some((app) => this.#session.apps.value.includes(app)));

  constructor(session: Session) {
    this.#session = session;
  }

  start(): void {
    this.#setNotice(undefined);
    this.#activeApps.value = this.#session.apps.value.filter((app) => app.can('pick'));
    for (const app of this.#activeApps.value) app.send({ type: 'pick', active: true });
  }

  stop(): void {
    for (const app of this.#activeApps.value) app.send({ type: 'pick', active: false });
    this.#activeApps.value = [];
  }

  receive(app: App, { element, component }: ReportOf<'picked'>): void {
    this.stop();
    if (element === null) return;
    const owner = app.tables.get('components', component);
    this.#setNotice(
      owner ? undefined : `No component owns that ${element}: none holds a reference to it or to one of its ancestors.`,
    );
    if (!owner) return;
    this.#session.selectApp(app);
    this.#session.showComponent(owner);
  }

  /** Sets the notice. With `undefined`, clears it only if this picker set it. */
  #setNotice(text: string | undefined): void {
    const { notice } = this.#session;
    if (text || notice.value === this.#notice) notice.value = text;
    this.#notice = text;
  }
}

export const MAX_APPS = 50;
const MAX_OPEN_MEMBERS = 500;

/** A selected context. `group` applies if `context` is absent or has been destroyed. */
export interface ContextSelection {
  app: string | undefined;
  context?: number | undefined;
  group?: number | undefined;
  /** The id of the corresponding tree row. */
  row?: number;
}

/** The apps that a transport has discovered, and the panel's selection and view state. */
export class Session {
  readonly transport: Transport;
  readonly settings = new Settings();
  /** Whether the tree expands the libraries and aliases that it otherwise collapses. */
  readonly isExpandedByDefault = signal(false);
  readonly apps = signal<App[]>([]);
  readonly isReachable = signal(true);
  readonly fileSetting = signal<string | undefined>(undefined);
  /** The agents whose protocol version differs from the panel's. `key` has the format of `App.key`. */
  readonly incompatibleAgents = signal<{ key: string; version: number }[]>([]);
  readonly emptyState = signal<{ title: string; text: string } | undefined>(undefined);
  readonly angularOffer = signal<AngularOffer | undefined>(undefined);
  readonly view = signal('Components');
  /** `undefined` until the user selects a page, since the default depends on the app. */
  readonly callsPage = signal<string | undefined>(undefined);
  /** The selected operation. It is identified by name, so that it survives a reload. */
  readonly operation = signal<{ kind: string; name: string } | undefined>(undefined);
  /** The selected run. Retaining the object keeps it readable after the agent evicts it. */
  readonly run = signal<{ app: string; run: Run } | undefined>(undefined);
  readonly callsFilter = signal('');
  /** The recording on the before side of the Compare view. It survives a restart of the app. */
  readonly baseline = signal<App | undefined>(undefined);
  /** Whether the selected component's details are displayed beside views other than Components. */
  readonly isDetailsOpen = signal(false);
  readonly notice = signal<string | undefined>(undefined);
  /** The context or context group that is selected instead of a component. */
  readonly selectedContext = signal<ContextSelection | undefined>(undefined);
  /** The keys of the expanded members in value trees. They survive a reload. */
  readonly openMembers = signal<ReadonlySet<string>>(new Set());
  readonly picker: ElementPicker = new ElementPicker(this);
  readonly #selectedApp = signal<App | undefined>(undefined);
  readonly #selection = signal<{ app: string; id: number; key: string } | undefined>(undefined);
  readonly #timingRestorer: TimingRestorer;
  readonly #stopListening: () => void;

  readonly app = computed(() => {
    const selectedApp = this.#selectedApp.value;
    const apps = this.apps.value;
    // After a reload, the same app has a different `key`.
    return (
      apps.find((app) => app === selectedApp) ??
      apps.find((app) => app.agentInfo.name === selectedApp?.agentInfo.name) ??
      apps[0]
    );
  });

  readonly selected = computed((): ComponentRow | undefined => {
    const app = this.app.value;
    const selection = this.#selection.value;
    if (!app || !selection) return;
    const sameRow = selection.app === app.key ? app.tables.get('components', selection.id) : undefined;
    return (
      sameRow ??
      app.tables.all('components').find((row) => selection.key.includes(row.name) && app.getKey(row) === selection.key)
    );
  });

  /** A predicate for the selected app's library components, including the user's overrides. */
  readonly isLibrary = computed((): ((row: ComponentRow) => boolean) => {
    const app = this.app.value;
    if (!app) return () => false;
    const getOverride = (filterName: 'own' | 'libraries') =>
      this.settings.get(getOverrideKey(filterName, app.agentInfo));
    return createLibraryPredicate(app.tables, { own: getOverride('own'), libraries: getOverride('libraries') });
  });

  constructor(transport: Transport) {
    this.transport = transport;
    this.#timingRestorer = new TimingRestorer(this.apps, (timing) => transport.saveTiming?.(timing));
    this.#stopListening = transport.listen((event) => this.#handleEvent(event));
  }

  selectApp(app: App): void {
    this.#selectedApp.value = app;
  }

  selectComponent(component: ComponentRow | undefined): void {
    const app = this.app.value;
    this.selectedContext.value = undefined;
    this.#selection.value = app && component && { app: app.key, id: component.id, key: app.getKey(component) };
  }

  /** Selects a component and shows its details. */
  showComponent(component: ComponentRow | undefined): void {
    this.selectComponent(component);
    this.isDetailsOpen.value = true;
  }

  showContext(selection: Omit<ContextSelection, 'app'>): void {
    this.selectComponent(undefined);
    this.selectedContext.value = { ...selection, app: this.app.value?.key };
    this.view.value = 'Components';
  }

  /** Opens the Calls view at the operation `name`, and selects `run` if it is given. */
  showOperation({ kind, name }: { kind: string; name: string }, run?: Run): void {
    const app = this.app.value;
    this.operation.value = { kind, name };
    this.run.value = app && run && { app: app.key, run };
    this.callsPage.value = 'Operations';
    this.view.value = 'Calls';
  }

  setMemberOpen(key: string, open: boolean): void {
    const others = [...this.openMembers.value].filter((other) => other !== key).slice(-MAX_OPEN_MEMBERS);
    this.openMembers.value = new Set(open ? [...others, key] : others);
  }

  dismissNotice(): void {
    this.notice.value = undefined;
  }

  async importRecording(file: File): Promise<void> {
    try {
      const recording = await openRecording(file);
      this.addApp(recording);
      this.selectApp(recording);
      const { tables } = recording;
      const hasStarted = tables.all('contexts').every(({ parent, state }) => parent !== null || state === 'ready');
      // A container with lazy instantiation stays `ready` when one of its components fails.
      if (!hasStarted || tables.all('components').some(({ state }) => state === 'failed')) this.view.value = 'Problems';
      this.dismissNotice();
    } catch (error) {
      this.notice.value = (error as Error).message;
    }
  }

  addApp(app: App): void {
    this.apps.value = [...this.apps.value, app];
  }

  removeApps(predicate: (app: App) => boolean): void {
    for (const app of this.apps.value.filter(predicate)) app.close();
    this.apps.value = this.apps.value.filter((app) => !predicate(app));
  }

  close(): void {
    this.picker.stop();
    this.#stopListening();
    this.#timingRestorer.stop();
    this.removeApps(() => true);
  }

  #handleEvent(event: TransportEvent): void {
    if (event.type === 'report') this.#receiveEnvelope(event.frame, event.envelope);
    else if (event.type === 'reachable') {
      this.isReachable.value = event.reachable;
      this.fileSetting.value = event.fileSetting;
    } else if (event.type === 'notice') this.notice.value = event.text;
    else if (event.type === 'timing') this.#timingRestorer.add(event.timing);
    else if (event.type === 'absent') this.emptyState.value = event.message;
    else if (event.type === 'angular') this.angularOffer.value = event.offer;
    else if (event.type === 'recording') this.importRecording(event.file);
    else {
      const isDisconnected = (key: string) => event.type !== 'frame-gone' || key.startsWith(`${event.frame} `);
      const live = this.apps.value.filter((app) => app.connection && isDisconnected(app.key));
      this.removeApps((app) => live.includes(app));
      this.#timingRestorer.captureFrom(live, event.type === 'restart');
      this.incompatibleAgents.value = this.incompatibleAgents.value.filter(({ key }) => !isDisconnected(key));
    }
  }

  #receiveEnvelope(frame: string, envelope: unknown): void {
    if (!isReportEnvelope(envelope)) return;
    const { agent, wirescope: version } = envelope;
    const key = `${frame} ${agent}`;
    const incompatible = this.incompatibleAgents.value;
    const isIncompatible = incompatible.some((other) => other.key === key);
    if (isIncompatible || version !== PROTOCOL_VERSION) {
      // A page sends `bye` for its worker, so the version of that envelope is the page's.
      if (Object(envelope.report).type === 'bye') {
        this.incompatibleAgents.value = incompatible.filter((other) => other.key !== key);
        this.removeApps((app) => app.key === key);
      } else if (!isIncompatible && incompatible.length < MAX_APPS)
        this.incompatibleAgents.value = [...incompatible, { key, version }];
      return;
    }
    const report = parseReport(envelope.report);
    const existingApp = this.apps.value.find((app) => app.key === key);
    if (report?.type === 'bye') this.removeApps((app) => app === existingApp);
    else if (report?.type === 'rejected') this.notice.value = report.reason;
    else if (report?.type === 'picked') existingApp && this.picker.receive(existingApp, report);
    else if (report && report.type !== 'hello') existingApp?.receive(report);
    else if (report && existingApp) {
      existingApp.agentInfo = report;
      this.apps.value = [...this.apps.value];
    } else if (report && this.apps.value.length < MAX_APPS) {
      const { transport } = this;
      const app = new App(key, report, {
        send: (command) => transport.send(frame, agent, command),
        reveal: report.capabilities.includes('noPage') ? undefined : transport.reveal?.bind(transport, frame, agent),
      });
      this.addApp(app);
      app.send({ type: 'attach' });
    }
  }
}
