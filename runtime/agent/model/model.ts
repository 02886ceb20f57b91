import { createHiddenField } from '../../utils/hidden-field.js';
import type { ContextDescriptor, Reporter } from './adapter-api.js';
import type { ComponentRecord } from './components/component-record.js';
import { DuplicateClassDetector } from './components/duplicate-classes.js';
import { assignUniqueLabels } from './components/labels.js';
import { ResolutionRecorder } from './components/resolutions.js';
import type { ContextGroup } from './contexts/context-groups.js';
import { ContextGroups } from './contexts/context-groups.js';
import { ContextRecord } from './contexts/context-record.js';
import { MajorGcMonitor } from './contexts/leak-detector.js';
import { sampleStack } from './contexts/stack-traces.js';
import { EntityStore } from './entity-store.js';

type OwnerFinder = Parameters<Reporter['findOwnersWith']>[0];

const MAX_RETAINED_FAILURES = 20;
const MAX_LISTED_WEAK_CONTEXTS = 50;
const MAX_ALIAS_PATHS = 100;

/** Receives the lifecycle events of component instances. */
export interface ComponentListener {
  onInstanceAdded?(record: ComponentRecord, target: object): void;
  onInstanceConfigured?(record: ComponentRecord, target: object): void;
  /** Called instead of `onInstanceAdded` if the component's value is a string. */
  onStringValue?(record: ComponentRecord): void;
  /** `isContextOpen` means that the component was removed individually, from a context that stays open. */
  onComponentRemoved?(record: ComponentRecord, isContextOpen: boolean): void;
  onGroupDropped?(group: ContextGroup): void;
}

/** The current contexts and components, and the component that owns each instance. */
export class Model implements Reporter {
  readonly store = new EntityStore();
  readonly contexts = new Set<ContextRecord>();
  readonly listeners: ComponentListener[] = [];
  readonly groups = new ContextGroups(this.store, (group) => {
    for (const listener of this.listeners) listener.onGroupDropped?.(group);
  });
  /** Called when a step ends, with the interval in which its own code ran. */
  onStep: ((record: ComponentRecord, step: string, start: number, end: number) => void) | undefined;
  onFailure: ((context: ContextRecord, error: unknown) => void) | undefined;
  /** Called after a failure that may have a diagnosis. */
  onUnresolved: (() => void) | undefined;
  /** Called once, just before the next context opens. */
  beforeNextContext: (() => void) | undefined;
  /** For a command that waits for startup: called when the first context opens, and before a root is destroyed. */
  onFirstContext: (() => void) | undefined;
  beforeTeardown: (() => void) | undefined;
  getIdleTime: (() => number | undefined) | undefined;
  /** Whether any container has begun to start up. */
  hasStartedUp = false;
  /** Whether any rule exists, in which case each new instance must be matched against the rules. */
  hasRules: () => boolean = () => false;
  readonly ownerFinders = new Set<OwnerFinder>();
  readonly reportedErrors = new WeakSet<object>();
  readonly resolutions = new ResolutionRecorder();
  readonly #duplicateClasses = new DuplicateClassDetector();
  readonly #updateCallbacks = new Set<() => void>();
  readonly #owners = createHiddenField<ComponentRecord>();
  readonly #failures: ContextRecord[] = [];
  readonly #finalizer = new FinalizationRegistry<ContextRecord | ComponentRecord | (() => void)>((heldValue) => {
    if (typeof heldValue === 'function') heldValue();
    else if (heldValue instanceof ContextRecord) heldValue.close();
    else heldValue.remove();
  });
  readonly gcMonitor = new MajorGcMonitor((sentinel, onCollected) => this.#finalizer.register(sentinel, onCollected));
  #externalContext: ContextRecord | undefined;

  get making(): ComponentRecord | undefined {
    return this.resolutions.current;
  }

  get isObserved(): boolean {
    return this.store.isTrackingChanges || this.hasRules();
  }

  markReported(error: unknown): void {
    if (Object(error) === error) this.reportedErrors.add(error as object);
  }

  beforeLooking(update: () => void): () => void {
    this.#updateCallbacks.add(update);
    return () => void this.#updateCallbacks.delete(update);
  }

  findOwnersWith(find: OwnerFinder): () => void {
    this.ownerFinders.add(find);
    return () => void this.ownerFinders.delete(find);
  }

  update(): void {
    // An adapter's callback may dereference all its weakly referenced containers.
    if (this.#updateCallbacks.size) this.gcMonitor.renewSentinel();
    for (const update of this.#updateCallbacks) update();
    this.#duplicateClasses.check(this.contexts);
    for (const context of this.contexts) {
      if (!context.listed || !context.areLabelsStale) continue;
      context.areLabelsStale = false;
      assignUniqueLabels(context);
    }
  }

  getOwner(target: unknown): ComponentRecord | undefined {
    const owner = this.#owners.get(target);
    return owner?.isReleased ? undefined : owner;
  }

  *listComponents(): Iterable<ComponentRecord> {
    for (const context of this.contexts) yield* context.components;
  }

  openContext({
    name,
    label,
    container,
    parent,
    lastsAsLongAs,
    isInUse,
    openedThrough,
  }: ContextDescriptor): ContextRecord {
    const { beforeNextContext } = this;
    this.beforeNextContext = undefined;
    beforeNextContext?.();
    this.onFirstContext?.();
    this.onFirstContext = undefined;
    const outer = parent as ContextRecord | undefined;
    const context = new ContextRecord(this, name, outer, !!lastsAsLongAs || !!outer?.weak, label);
    context.isInUse = isInUse;
    context.container = container;
    if (!context.weak || (context.group.listedCount < MAX_LISTED_WEAK_CONTEXTS && outer?.listed !== false))
      context.addRows();
    this.contexts.add(context);
    this.groups.addContext(context);
    context.stack = sampleStack(context.group, context.start, openedThrough);
    if (lastsAsLongAs) this.#finalizer.register(lastsAsLongAs, context);
    if (context.weak) this.gcMonitor.start();
    return context;
  }

  /** Lists `target`, which no container created, until it is collected or removed. */
  addExternal(target: object, name: string): ComponentRecord {
    this.#externalContext ??= this.openContext({ name: 'instrumented', lastsAsLongAs: this });
    Object.assign(this.#externalContext, { state: 'ready', end: this.#externalContext.start });
    const record = this.#externalContext.declare({
      name,
      lifetime: 'eager',
      origin: 'instrument()',
    }) as ComponentRecord;
    Object.assign(record, { isExternal: true, state: 'ready', instanceCount: 1 });
    record.setValue(target);
    this.#finalizer.register(target, record);
    return record;
  }

  /** The first component to register `target` owns its advice and timings. Later ones become aliases. */
  registerInstance(record: ComponentRecord, target: object): void {
    const owner = this.getOwner(target);
    if (owner && owner !== record) this.#addAlias(record, owner, target);
    else {
      this.#owners.set(target, record);
      for (const listener of this.listeners) listener.onInstanceAdded?.(record, target);
    }
  }

  refresh(record: ComponentRecord, target: unknown): void {
    if (this.getOwner(target) !== record) return;
    for (const listener of this.listeners) listener.onInstanceConfigured?.(record, target as object);
  }

  removeComponent(record: ComponentRecord): void {
    // A closed context has released its components, but one that failed still has their rows.
    const hasRow = () => this.#failures.includes(record.context) && this.store.get(record.id);
    if (record.isReleased && !hasRow()) return;
    record.context.declared.remove(record);
    if (!record.owner) record.context.areLabelsStale = true;
    this.#release(record, false, true);
    this.store.remove(record);
  }

  closeContext(context: ContextRecord): void {
    if (!this.contexts.delete(context)) return;
    const hasProblem = context.state === 'failed' || context.attachments.some((entity) => entity.table === 'problems');
    for (const record of context.components) this.#release(record, hasProblem);
    if (hasProblem) this.#retainFailure(context);
    else this.#dropRows(context);
    this.groups.removeContext(context);
  }

  discardContext(root: ContextRecord): void {
    const isInside = (context: ContextRecord | undefined): boolean =>
      !!context && (context === root || isInside(context.parent));
    for (const context of [...this.contexts].filter(isInside).reverse()) context.close();
    for (const context of this.#failures.filter(isInside)) {
      this.#failures.splice(this.#failures.indexOf(context), 1);
      this.#dropRows(context);
    }
    this.groups.dropIfEmpty(root.group);
  }

  #addAlias(record: ComponentRecord, owner: ComponentRecord, target: object): void {
    record.aliasOf = owner;
    owner.aliasPaths ??= new Set();
    const { size } = owner.aliasPaths;
    if (size < MAX_ALIAS_PATHS && owner.aliasPaths.add(record.path.toLowerCase()).size > size)
      this.refresh(owner, target);
  }

  #release(record: ComponentRecord, keepRow: boolean, isContextOpen = false): void {
    record.isReleased = true;
    for (const listener of this.listeners) listener.onComponentRemoved?.(record, isContextOpen);
    if (record.externalAdvice) for (const entity of record.externalAdvice) this.store.remove(entity);
    if (record.findings) for (const entity of record.findings.values()) this.store.remove(entity);
    record.externalAdvice = undefined;
    record.releaseReferences(keepRow);
  }

  /** Retains the rows of a failed context for inspection. */
  #retainFailure(context: ContextRecord): void {
    context.setState('failed');
    for (const record of context.components) {
      if (record.state === 'ready' || record.state === 'wiring') record.state = 'destroyed';
      this.store.markChanged(record);
    }
    if (this.#failures.push(context) <= MAX_RETAINED_FAILURES) return;
    this.#dropRows(this.#failures.shift() as ContextRecord);
    this.store.dropped.rows++;
  }

  #dropRows(context: ContextRecord): void {
    for (const group of [[context], context.components, context.attachments, context.routes?.values() ?? []])
      for (const entity of group) this.store.remove(entity);
    // An instance that outlives its context still references its own record, which must not retain the others.
    context.declared.clear();
    context.attachments.length = 0;
  }
}
