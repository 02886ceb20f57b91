// The record of one container, scope or module, and its list of components.

import { MAX_ITEMS, MAX_ROWS, type Row } from '../../../protocol/rows.js';
import { secrets } from '../../../redaction/secrets.js';
import { now } from '../../clock.js';
import type {
  BootDescriptor,
  ComponentDescriptor,
  Failure,
  ModuleDescriptor,
  RouteDescriptor,
  WatchedContext,
} from '../adapter-api.js';
import { ComponentRecord } from '../components/component-record.js';
import { createPlainEntity, type Entity, truncate } from '../entity-store.js';
import type { Model } from '../model.js';
import type { ContextGroup } from './context-groups.js';
import { createProblemFields } from './problem-row.js';
import { replaceRoutes } from './routes.js';
import { BootRecord, OnDemandStartup } from './startup.js';

/** The components of one context, oldest first. Removed ones are swept in batches, so that removal needs no search. */
class ComponentList {
  #records: ComponentRecord[] = [];
  #removed: Set<ComponentRecord> | undefined;
  /** For each path, the number of assigned indexes and the number of those components that remain. */
  #countsByPath: Map<string, { assigned: number; present: number }> | undefined;

  get size(): number {
    return this.#records.length - (this.#removed?.size ?? 0);
  }

  get all(): readonly ComponentRecord[] {
    this.#sweep();
    return this.#records;
  }

  add(record: ComponentRecord): void {
    this.#records.push(record);
  }

  remove(record: ComponentRecord): void {
    if (this.#countsByPath) {
      this.assignIndexes();
      const counts = this.#countsByPath.get(record.path);
      if (counts && !--counts.present) this.#countsByPath.delete(record.path);
    }
    this.#removed ??= new Set();
    if (this.#removed.add(record).size > this.size) this.#sweep();
  }

  clear(): void {
    this.#records = [];
    this.#removed = undefined;
  }

  /** Assigns `pathIndex` to the components without one. This is lazy, because most never need it. */
  assignIndexes(): void {
    const records = this.#countsByPath ? this.#records : this.all;
    this.#countsByPath ??= new Map();
    for (let index = records.findLastIndex(({ pathIndex }) => pathIndex >= 0) + 1; index < records.length; index++) {
      const record = records[index] as ComponentRecord;
      const { path } = record;
      const counts = this.#countsByPath.get(path) ?? { assigned: 0, present: 0 };
      record.pathIndex = counts.assigned++;
      counts.present++;
      this.#countsByPath.set(path, counts);
    }
  }

  #sweep(): void {
    const removed = this.#removed;
    if (!removed) return;
    this.#records = this.#records.filter((record) => !removed.has(record));
    this.#removed = undefined;
  }
}

const MAX_ATTACHMENTS = 5000;
/** A context can create any number of inline components after wiring. */
const MAX_LATE_COMPONENTS = 100_000;

type State = Row<'contexts'>['state'];

/** The agent's record of a context. It has no reference to the container, and so does not retain it. */
export class ContextRecord implements Entity<'contexts'>, WatchedContext {
  readonly table = 'contexts';
  readonly id: number;
  readonly model: Model;
  readonly name: string;
  readonly parent: ContextRecord | undefined;
  /** Whether instances are referenced weakly, because they may refer back to a weakly referenced container. */
  readonly weak: boolean;
  isInUse: (() => boolean) | undefined;
  container: string | undefined;
  readonly group: ContextGroup;
  stack: string | null = null;
  /** Whether the context has rows. Most scopes that only await garbage collection have none. */
  listed = false;
  /** Whether a component was added, removed or first instantiated since `assignUniqueLabels` last ran. */
  areLabelsStale = false;
  startup: OnDemandStartup | undefined;
  start = now();
  end: number | null = null;
  state: State = 'wiring';
  readonly declared = new ComponentList();
  /** Entities that are removed with the context. */
  readonly attachments: Entity[] = [];
  routes: Map<string, Entity> | undefined;
  #module: Pick<Row<'contexts'>, 'imports' | 'exports' | 'isGlobal'> | undefined;
  #idleBefore: number | undefined;
  #reportedFailures: Set<string> | undefined;

  constructor(model: Model, name: string, parent: ContextRecord | undefined, weak: boolean, label?: string) {
    this.id = model.store.nextId();
    this.model = model;
    this.name = name;
    this.parent = parent;
    this.weak = weak;
    this.group = parent ? model.groups.getOrCreate(name, parent.group, label) : model.groups.getOrCreateRoot(name);
    this.beginStartup();
  }

  /** Attributes the time before the process's first container to that container's startup. */
  beginStartup(): void {
    if (this.parent || this.model.hasStartedUp) return;
    this.model.hasStartedUp = true;
    this.#idleBefore = this.model.getIdleTime?.();
  }

  get components(): readonly ComponentRecord[] {
    return this.declared.all;
  }

  row(): Row<'contexts'> {
    const { id, state, start, end } = this;
    return {
      id,
      name: truncate(this.name),
      ...(this.container && { container: truncate(this.container) }),
      ...(this.group.label && { label: truncate(this.group.label) }),
      parent: this.parent?.id ?? null,
      state,
      start,
      end,
      group: this.group.id,
      stack: this.stack,
      ...(this.weak && { weak: true }),
      ...(this.#idleBefore !== undefined && { idleBefore: this.#idleBefore }),
      ...this.#module,
    };
  }

  declare(descriptor: ComponentDescriptor): ComponentRecord | undefined {
    const { store } = this.model;
    if (this.weak && !this.model.contexts.has(this)) return;
    if (descriptor.owner && this.state !== 'wiring' && this.declared.size > MAX_LATE_COMPONENTS) {
      store.dropped.rows++;
      return;
    }
    const record = new ComponentRecord(this, descriptor);
    this.declared.add(record);
    if (!descriptor.owner) this.areLabelsStale = true;
    if (this.listed) store.addComponent(record);
    return record;
  }

  countScope(name: string): boolean {
    return !this.model.isObserved && this.model.groups.countIfUnsampled(name, this.group);
  }

  closeScopes(): void {
    for (const { open } of [...this.group.children.values()])
      for (const context of open) if (context.weak && context.parent === this) context.close();
  }

  setState(state: State): void {
    if (!this.parent && state === 'destroying' && this.state !== state) this.model.beforeTeardown?.();
    this.end = state === 'wiring' ? null : (this.end ?? now());
    this.state = state;
    this.model.store.markChanged(this);
  }

  addRows(): void {
    if (this.listed) return;
    this.parent?.addRows();
    this.listed = true;
    this.group.listedCount++;
    const { store } = this.model;
    store.add(this);
    for (const record of this.components) store.addComponent(record);
  }

  holdStartUp(): () => void {
    let release = this.startup?.retain();
    return () => {
      release?.();
      release = undefined;
    };
  }

  startUpOnDemand(): void {
    // The startup begins with the first instantiation.
    if (this.#idleBefore !== undefined) this.model.hasStartedUp = false;
    this.#idleBefore = undefined;
    this.startup = new OnDemandStartup(this);
    this.setState('ready');
  }

  beginLoad(url: string, component?: ComponentRecord): (failed: boolean) => void {
    const { store } = this.model;
    const location = { context: this.id, component: component?.id ?? null };
    const times = { start: now(), end: null };
    const load = createPlainEntity('loads', {
      id: store.nextId(),
      url: truncate(url),
      failed: false,
      ...location,
      ...times,
    });
    this.#attach(load);
    return (failed) => {
      Object.assign(load.fields, { failed, end: now() });
      store.markChanged(load);
    };
  }

  report(failure: Failure): void {
    if (this.model.reportedErrors.has(failure.error as object)) return;
    const members = new Set((failure.cycle as ComponentRecord[] | undefined)?.map(({ id }) => id));
    const location = {
      context: this.id,
      component: (failure.component as ComponentRecord | undefined)?.id ?? null,
      cycle: [...members].slice(0, MAX_ITEMS),
    };
    // A failed startup releases its components, so their secrets must be collected now.
    if (!this.parent && this.state === 'wiring' && !this.#reportedFailures) secrets.refresh();
    secrets.collect((failure.component as ComponentRecord | undefined)?.value);
    const details = createProblemFields(failure);
    // Deduplicates failures, because every request may fail in the same way.
    const key = `${location.component} ${details.step} ${details.message}`;
    if (this.#reportedFailures?.has(key)) return;
    if (this.attachments.length < MAX_ATTACHMENTS)
      this.#reportedFailures = (this.#reportedFailures ?? new Set<string>()).add(key);
    this.addRows();
    this.#attach(createPlainEntity('problems', { id: this.model.store.nextId(), ...location, ...details }));
    this.model.onFailure?.(this, failure.error);
    if (details.unresolved) this.model.onUnresolved?.();
  }

  describeBoot(descriptor: BootDescriptor): void {
    this.#attach(new BootRecord(this.model.store.nextId(), this.id, descriptor));
  }

  describeModule({ imports, exports, isGlobal }: ModuleDescriptor): void {
    const fields = {
      imports: (imports as ContextRecord[]).slice(0, MAX_ROWS).map(({ id }) => id),
      exports: exports.slice(0, MAX_ROWS).map((name) => truncate(name)),
      isGlobal,
    };
    if (JSON.stringify(fields) === JSON.stringify(this.#module)) return;
    this.#module = fields;
    this.model.store.markChanged(this);
  }

  setRoutes(routes: RouteDescriptor[]): void {
    if (this.model.contexts.has(this)) this.routes = replaceRoutes(this.model.store, this.id, this.routes, routes);
  }

  close(): void {
    if (!this.parent && this.state !== 'destroying') this.model.beforeTeardown?.();
    this.end ??= now();
    this.model.closeContext(this);
  }

  discard(): void {
    this.model.discardContext(this);
  }

  #attach(entity: Entity): void {
    const { store } = this.model;
    if (this.attachments.length < MAX_ATTACHMENTS) this.attachments.push(store.add(entity));
    else store.dropped.rows++;
  }
}
