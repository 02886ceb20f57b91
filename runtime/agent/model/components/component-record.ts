import { SETTLED_AGE_MS } from '../../../analysis/findings/leaks.js';
import { getAdvisedMethods } from '../../../aop/advised-method.js';
import { getReadableName, isGeneratedName } from '../../../interop/generated-names.js';
import { MAX_ITEMS, type Row } from '../../../protocol/rows.js';
import type { Traits } from '../../../protocol/tables/wiring.js';
import { WeakList } from '../../../utils/collections.js';
import { isProxyCheckSlow } from '../../../utils/proxies.js';
import { getAppClass, getTypeName, hasClassSyntax, isElement } from '../../../utils/reflection.js';
import type {
  ComponentDescriptor,
  DeclaredRefs,
  ExternalAdvice,
  Lifetime,
  RefRole,
  Unresolved,
  WatchedComponent,
} from '../adapter-api.js';
import type { ContextRecord } from '../contexts/context-record.js';
import { createPlainEntity, type Entity, truncate } from '../entity-store.js';
import { Authorship } from './authorship.js';
import { type AdviceEntity, createExternalAdviceEntity } from './external-advice.js';
import { findLink, getDeclaredRefsField, markRetained, RefLink, toRefRows } from './refs.js';
import type { Step } from './step-record.js';
import { StepRecord } from './step-record.js';

/** Where Proxy checks are slow, a factory counts as synchronous if this many of its first results are not promises. */
const FACTORY_PROMISE_CHECKS = 8;

/**
 * One component definition. All instances of a transient or scoped component share a record, which shows the latest.
 */
export class ComponentRecord extends StepRecord implements Entity<'components'>, WatchedComponent {
  readonly table = 'components';
  readonly id: number;
  readonly name: string;
  /** The displayed name: `baseLabel`, plus `qualifier` if there is a name collision. */
  label: string;
  readonly baseLabel: string;
  qualifier: string | undefined;
  readonly implementation: string | undefined;
  readonly framework: string | undefined;
  readonly context: ContextRecord;
  readonly owner: ComponentRecord | undefined;
  lifetime: Lifetime;
  lifetimeName: string;
  readonly mayRepeat: boolean;
  /** How many more of its instances are tested for being promises, which requires a Proxy check. */
  remainingPromiseChecks = Infinity;
  /** Defined only if the instances are long-lived. */
  readonly instances: WeakList<object> | undefined;
  /** Whether the latest resolution returned the same value as the previous one. */
  isRepeat = false;
  /** The index among the context's components with the same path, or -1 until `assignIndexes` runs. */
  pathIndex = -1;
  aliasOf: ComponentRecord | undefined;
  /** The paths of its aliases, in lower case. */
  aliasPaths: Set<string> | undefined;
  externalAdvice: Set<AdviceEntity> | undefined;
  findings: Map<string, Entity> | undefined;
  /** Whether it was added by `instrument` rather than by a container. */
  isExternal = false;
  hasValue = false;
  unresolved: Unresolved | undefined;
  /** Set when the component is removed or its context closes. */
  isReleased = false;
  readonly #module: string | undefined;
  readonly #isAlias: boolean | undefined;
  readonly #isModule: boolean;
  readonly #role: ComponentDescriptor['role'];
  readonly #shadows: number | null;
  #origin: ComponentDescriptor['origin'];
  /** Maps each method that the container calls without passing through advice to the reason. */
  bypassed: Map<string, string> | undefined;
  #note: string | undefined;
  #traits: Traits | undefined;
  #lastRef: RefLink | undefined;
  #refCount = 0;
  #readDeclared: (() => DeclaredRefs | undefined) | undefined;
  #value: unknown;
  #promise: WeakRef<object> | undefined;
  #type: string | undefined;
  #isElement = false;
  #isUsed = false;
  readonly #authorship: Authorship | undefined;

  constructor(context: ContextRecord, descriptor: ComponentDescriptor) {
    super();
    this.id = context.model.store.nextId();
    this.context = context;
    this.name = descriptor.name;
    this.label = this.baseLabel = descriptor.label ?? descriptor.name;
    this.implementation = descriptor.implementation;
    this.framework = descriptor.framework;
    this.owner = descriptor.owner as ComponentRecord | undefined;
    this.lifetime = descriptor.lifetime;
    this.lifetimeName = descriptor.lifetimeName ?? descriptor.lifetime;
    this.mayRepeat = !!descriptor.mayRepeat;
    if (isProxyCheckSlow)
      this.remainingPromiseChecks = hasClassSyntax(descriptor.definedBy) ? 0 : FACTORY_PROMISE_CHECKS;
    this.instances = descriptor.isLongLived ? new WeakList() : undefined;
    this.#module = descriptor.module;
    this.#isAlias = descriptor.isAlias;
    this.#isModule = !!descriptor.isModule;
    this.#role = descriptor.role;
    this.#shadows = (descriptor.shadows as ComponentRecord | undefined)?.id ?? null;
    this.#origin = descriptor.origin;
    this.#authorship = Authorship.create(descriptor, context);
  }

  get lastRef(): RefLink | undefined {
    return this.#lastRef;
  }

  get path(): string {
    return this.owner ? `${this.owner.path}.${this.name}` : this.name;
  }

  get displayPath(): string {
    return this.owner ? `${this.owner.displayPath}.${this.label}` : this.label;
  }

  get typeName(): string | undefined {
    if (this.hasValue) this.#detectType(this.value);
    return this.#type;
  }

  setLabel(label: string): void {
    if (label !== this.label) this.context.model.store.markChanged(this);
    this.label = label;
  }

  /** The path, with a numeric suffix after a name collision. It is the same in every context of a group. */
  get localKey(): string {
    if (this.pathIndex < 0) this.context.declared.assignIndexes();
    return this.pathIndex > 0 ? `${this.path}#${this.pathIndex + 1}` : this.path;
  }

  /** Stable across page loads, unlike `id`. */
  get key(): string {
    return `${this.context.group.key}/${this.localKey}`;
  }

  get isWeak(): boolean {
    return this.hasManyInstances || this.context.weak;
  }

  get value(): unknown {
    if (!this.isWeak || !(this.#value instanceof WeakRef)) return this.#value;
    this.reportWeakRead();
    return this.#value.deref();
  }

  /** Call this when dereferencing a `WeakRef` to one of its instances, which exempts that from a running collection. */
  reportWeakRead(): void {
    const { weak, start, model } = this.context;
    if (weak && start < model.gcMonitor.sentinelReachableAt - SETTLED_AGE_MS) model.gcMonitor.renewSentinel();
  }

  /** Returns the refs along the alias chain that starts at this component. */
  listAliasedPaths(): string[] {
    const paths = [];
    for (let link: ComponentRecord | undefined = this; link && paths.length < 20;) {
      const ref: RefLink | undefined = link.#isAlias ? link.#lastRef : undefined;
      if (!ref) break;
      paths.push(ref.ref);
      const next = this.context.model.store.get(ref.to ?? 0);
      link = next instanceof ComponentRecord ? next : undefined;
    }
    return paths;
  }

  noteUnresolved(unresolved: Unresolved): void {
    this.unresolved = unresolved;
  }

  refersTo(other: ComponentRecord): boolean {
    for (let link = this.#lastRef; link; link = link.previous) {
      const to = this.context.model.store.get(link.to ?? 0);
      if (to === other || (to instanceof ComponentRecord && to.aliasOf === other)) return true;
    }
    return other.owner === this;
  }

  make<T>(callback: () => T): T {
    return this.isReleased ? callback() : this.context.model.resolutions.run(this, callback);
  }

  noteMaking(start: number, end: number, selfTime: number, consumer?: WatchedComponent): void {
    this.recordCreateStep(start, end, selfTime);
    if (consumer) this.recordRequest(consumer as ComponentRecord, start);
    if (this.instanceCount === 1) this.context.startup?.extend(start, end);
  }

  /** Reopens an instantiation that returned `promise`. Returns the function to call when that settles. */
  prolongMaking(promise?: object): (waitedMs?: number) => void {
    if (promise) this.remainingPromiseChecks = Infinity;
    this.#promise = promise && new WeakRef(promise);
    const endCallbacks = [this.reopenStep(), this.instanceCount === 1 ? this.context.startup?.retain() : undefined];
    return (waitedMs) => {
      for (const end of endCallbacks) end?.(waitedMs);
    };
  }

  hasProduced(value: unknown): boolean {
    return (this.hasValue && this.value === value) || (!!this.#promise && this.#promise.deref() === value);
  }

  markReady(value: unknown): void {
    this.state = 'ready';
    this.setValue(value);
  }

  adopt(value: unknown, note?: string): void {
    if (this.instances || !this.instanceCount) this.instanceCount++;
    this.#note = note;
    this.markReady(value);
  }

  countInstance(value: unknown): void {
    this.instanceCount++;
    // A panel or rule may have been added since the scope was counted, and the app's own advice may be disabled.
    if (Object(value) === value && (this.context.model.isObserved || getAdvisedMethods(value as object).size))
      this.setValue(value);
    else this.markChanged();
  }

  markUsed(): void {
    if (!this.#isUsed) this.markChanged();
    this.#isUsed = true;
  }

  markBypassed(method: string, reason: string): void {
    this.bypassed ??= new Map();
    this.bypassed.set(method, reason);
  }

  setNote(note: string | undefined): void {
    this.#note = note;
    this.markChanged();
  }

  describe(traits: Traits): void {
    const existing = this.#traits;
    if (existing && Object.entries(traits).every(([key, value]) => existing[key as keyof Traits] === value)) return;
    this.#traits = { ...existing, ...traits };
    this.markChanged();
  }

  setLifetime(lifetime: Lifetime, lifetimeName?: string): void {
    this.lifetimeName = lifetimeName ?? (lifetime === this.lifetime ? this.lifetimeName : lifetime);
    this.lifetime = lifetime;
    this.resetInstances();
  }

  setValue(value: unknown): void {
    if (this.isReleased) return;
    const isObject = Object(value) === value;
    if (!this.hasValue && !this.owner) this.context.areLabelsStale = true;
    this.hasValue = true;
    this.#value = isObject && this.isWeak ? new WeakRef(value as object) : value;
    // A weakly referenced value may be collected before its type is requested.
    if (isObject && this.isWeak && !isProxyCheckSlow) this.#detectType(value);
    if (isObject) this.instances?.add(value as object);
    if (isObject) this.context.model.registerInstance(this, value as object);
    else if (typeof value === 'string')
      for (const listener of this.context.model.listeners) listener.onStringValue?.(this);
    this.markChanged();
  }

  refresh(value: unknown): void {
    this.context.model.refresh(this, value);
  }

  inject(ref: string, target: WatchedComponent | undefined): void {
    const supplier = target as ComponentRecord | undefined;
    const link = this.#findOrAddLink(ref, supplier, 'injection', null);
    if (link && supplier && markRetained(link, this, supplier)) this.markChanged();
  }

  addRef(ref: string, target?: WatchedComponent, role: RefRole = 'injection', origin: string | null = null): void {
    this.#findOrAddLink(ref, target as ComponentRecord | undefined, role, origin);
  }

  declareRefs(read: () => DeclaredRefs | undefined): void {
    if (this.instanceCount || this.isReleased) return;
    this.#readDeclared = read;
    this.context.model.store.markChanged(this);
  }

  /** Returns `undefined` for a self-reference, or beyond `MAX_ITEMS` refs. */
  #findOrAddLink(
    ref: string,
    supplier: ComponentRecord | undefined,
    role: RefRole,
    origin: string | null,
  ): RefLink | undefined {
    if (supplier === this) return;
    const mayExist = this.instanceCount > 1 || this.state === 'ready' || this.state === 'failed' || this.#refCount > 8;
    const existing = mayExist ? findLink(this.#lastRef, ref, role, origin, supplier, this) : undefined;
    if (existing && (existing.to === (supplier?.id ?? null) || !supplier?.context.listed)) return existing;
    this.markChanged();
    if (existing) existing.to = supplier?.id ?? null;
    else if (this.#refCount++ >= MAX_ITEMS) return;
    else this.#lastRef = new RefLink(ref, role, origin, supplier, this.#lastRef);
    return existing ?? this.#lastRef;
  }

  addAdvice(advice: ExternalAdvice): () => void {
    const { store } = this.context.model;
    const entity = store.add(createExternalAdviceEntity(store.nextId(), this.id, advice));
    this.externalAdvice = (this.externalAdvice ?? new Set<AdviceEntity>()).add(entity);
    return () => {
      this.externalAdvice?.delete(entity);
      store.remove(entity);
    };
  }

  addFinding(kind: string, reason: string, chain: WatchedComponent[] = [], rule = 'adapter-finding'): void {
    if (this.isReleased || this.findings?.has(kind)) return;
    const { store } = this.context.model;
    const components = [this, ...(chain as ComponentRecord[])].slice(0, MAX_ITEMS).map(({ id }) => id);
    const finding = {
      id: store.nextId(),
      rule: truncate(rule),
      kind: truncate(kind),
      group: null,
      components,
      reason: truncate(reason),
    };
    this.findings = (this.findings ?? new Map<string, Entity>()).set(
      kind,
      store.add(createPlainEntity('findings', finding)),
    );
  }

  remove(): void {
    this.context.model.removeComponent(this);
  }

  /**
   * Releases the app objects that this record may outlive. With `keepRow`, their type and origin are recorded first.
   */
  releaseReferences(keepRow: boolean): void {
    if (keepRow && this.hasValue) this.#detectType(this.value);
    this.#origin = keepRow ? String(this.#origin) : '';
    this.#authorship?.weakenReferences();
    this.#readDeclared = undefined;
    this.hasValue = false;
    this.#value = undefined;
  }

  listDefiners(): object[] {
    if (this.hasValue) this.#detectType(this.value);
    return this.#authorship?.definers ?? [];
  }

  row(): Row<'components'> {
    if (this.hasValue) this.#detectType(this.value);
    if (this.pathIndex < 0) this.context.declared.assignIndexes();
    this.#origin = String(this.#origin);
    return {
      id: this.id,
      name: truncate(this.name),
      ...(this.label !== this.name && { label: truncate(this.label) }),
      place: Math.max(0, this.pathIndex),
      context: this.context.id,
      owner: this.owner?.id ?? null,
      aliasOf: this.aliasOf?.id ?? null,
      shadows: this.#shadows,
      lifetime: this.lifetime === 'scoped' ? 'transient' : this.lifetime,
      lifetimeName: this.#isAlias && this.lifetimeName === 'transient' ? 'alias' : truncate(this.lifetimeName, 200),
      type: this.#type ?? ((this.hasValue && this.implementation && truncate(this.implementation, 200)) || ''),
      origin: truncate(String(this.#origin)),
      isElement: this.#isElement,
      refs: toRefRows(this.#lastRef),
      droppedRefs: Math.max(0, this.#refCount - MAX_ITEMS),
      ...this.toStepFields(),
      ...(!this.instanceCount && this.state === 'declared' && getDeclaredRefsField(this.#readDeclared)),
      ...(this.#module && { module: truncate(this.#module, 200) }),
      ...(this.mayRepeat && { mayRepeat: true }),
      ...(this.#isAlias && { isAlias: true }),
      ...(this.#role && { role: this.#role }),
      ...(this.#isModule && { isModule: true }),
      ...this.#authorship?.toRowFields(),
      ...(this.framework && { isLibrary: true, package: truncate(this.framework, 200) }),
      ...(this.#isUsed && { isUsed: true }),
      ...(this.isReleased && { isReleased: true }),
      ...(this.isExternal && { instrumented: true }),
      ...(this.#traits && { traits: this.#traits }),
      ...(this.#note && { note: truncate(this.#note) }),
    };
  }

  protected markChanged(): void {
    this.context.model.store.markChanged(this);
  }

  protected onStepEnd({ name, start, end, resumed }: Step): void {
    this.context.model.onStep?.(this, name, resumed ?? start, end as number);
  }

  #detectType(value: unknown): void {
    if (this.#type !== undefined || (value === undefined && this.#value instanceof WeakRef)) return;
    // The row of an unlisted context is not displayed, and a render may create thousands.
    if (isProxyCheckSlow && !this.context.listed) return;
    const rawName = getTypeName(value);
    // A bundler prefixes the name of a self-referencing class with an underscore.
    const type = rawName === `_${this.implementation}` ? rawName.slice(1) : rawName;
    this.#type = truncate(isGeneratedName(type) ? getReadableName(getAppClass(value), type) : type, 200);
    this.#isElement = isElement(value);
    this.#authorship?.recordValue(value);
  }
}
