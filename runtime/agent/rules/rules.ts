import { isTimingAction } from '../../protocol/read-only.js';
import { FAULT_ACTIONS, type Rule } from '../../protocol/rows.js';
import { parseFaultValue } from '../../protocol/rules.js';
import { WeakList } from '../../utils/collections.js';
import { writeToConsole } from '../../utils/console.js';
import { excludeFromTiming } from '../clock.js';
import { ComponentRecord } from '../model/components/component-record.js';
import type { ContextGroup } from '../model/contexts/context-groups.js';
import { ContextRecord } from '../model/contexts/context-record.js';
import type { EntityStore } from '../model/entity-store.js';
import type { ComponentListener, Model } from '../model/model.js';
import type { Interceptors } from './interceptors.js';
import { clearPrototypeCache } from './method-discovery.js';
import { RouterScanner } from './route-handlers.js';
import { matchesComponentPattern, type NamedRule, type PersistedRule, RuleRecord } from './rule-record.js';
import type { Tracer } from './tracing.js';
import { preserveWrapperIdentity } from './wrapper-identity.js';

export const MAX_RULES = 500;

const SUSPENDED_NOTE = 'It is suspended, because the panel is read-only.';

const needsAllowChanges = ({ rule, fromCode }: RuleRecord) => !fromCode && !isTimingAction(rule.action);

/** Applies the rules to the methods of current and future components. */
export class Rules implements ComponentListener {
  readonly #store: EntityStore;
  readonly #model: Model;
  readonly #interceptors: Interceptors;
  readonly #routers: RouterScanner;
  #rules: RuleRecord[] = [];
  /** Consumed `once` rules, which may still be delaying a promise. */
  #consumed: RuleRecord[] = [];
  /** The advised instances of each component. A transient may have many. */
  readonly #advised = new Map<ComponentRecord, WeakList<object>>();
  /** For the panel's trace rules. */
  tracer: Tracer | undefined;
  /** While it returns `true`, a panel's rules other than timing stay listed and stored, but apply to no method. */
  isReadOnly = () => false;
  readonly onChange: (() => void)[] = [];

  constructor(store: EntityStore, model: Model, interceptors: Interceptors) {
    this.#store = store;
    this.#model = model;
    this.#interceptors = interceptors;
    model.hasRules = () => this.#rules.length > 0;
    this.#routers = new RouterScanner(interceptors.captured, () => this.#applyToAll());
  }

  hasAction(action: string): boolean {
    return this.#rules.some((entry) => entry.rule.action === action && !this.#isSuspended(entry));
  }

  /** Whether any rule depends on `isReadOnly`. */
  get hasSuspendableRules(): boolean {
    return this.#rules.some(needsAllowChanges);
  }

  /** Suspends or resumes rules after the result of `isReadOnly` has changed. */
  updateSuspension(): void {
    for (const rule of [...this.#rules, ...this.#consumed])
      if (this.#isSuspended(rule)) for (const release of rule.pendingReleases) release();
    if (this.hasSuspendableRules) this.#applyToAll();
  }

  #isSuspended(rule: RuleRecord): boolean {
    return needsAllowChanges(rule) && this.isReadOnly();
  }

  add({ component, context, ...rest }: Rule, overrides: Partial<RuleRecord> = {}): RuleRecord | undefined {
    const record = this.#store.get(component ?? 0);
    const contextRecord = this.#store.get(context ?? 0);
    const componentKey = record instanceof ComponentRecord ? record.key : null;
    const contextKey = contextRecord instanceof ContextRecord ? contextRecord.group.key : null;
    // The rule's component or context was removed. Without that limit, the rule would apply to everything.
    if ((component !== null && !componentKey) || (context !== null && !contextKey)) return;
    const { action, componentPattern, methodPattern, keep: isPersistent, fields, value, once, returns } = rest;
    const extras = {
      ...(fields && { fields }),
      ...(value !== undefined && { value }),
      ...(once && { once }),
      ...(returns && { returns }),
    };
    const rule = { action, componentPattern, methodPattern, keep: isPersistent, ...extras, componentKey, contextKey };
    const group =
      record instanceof ComponentRecord
        ? record.context.group
        : contextRecord instanceof ContextRecord && contextRecord.group;
    // Timing changes no result and is counted for each container, and the panel resumes it by its keys alone.
    const rootLimit = group && action !== 'time' && { rootIndex: group.rootIndex };
    return this.addNamed({ ...rule, ...rootLimit }, { component, context, ...overrides });
  }

  addNamed(rule: NamedRule, overrides: Partial<RuleRecord> = {}): RuleRecord | undefined {
    if (this.#rules.length >= MAX_RULES) {
      this.#store.dropped.rows++;
      return;
    }
    const added = new RuleRecord(this.#store.nextId(), rule);
    // Parsed for each call, so that the app's mutation of one stub value does not affect the next.
    added.getSetting = () => (rule.action === 'trace' ? this.tracer : parseFaultValue(rule.action, rule.value));
    if (rule.once && FAULT_ACTIONS.includes(rule.action)) added.onUse = () => this.#consume(added);
    Object.assign(added, overrides);
    try {
      added.getSetting();
    } catch {
      return;
    }
    this.#rules.push(this.#store.add(added));
    this.#applyToAll();
    return added;
  }

  remove(predicate: (rule: RuleRecord) => boolean): void {
    for (const rule of [...this.#rules, ...this.#consumed].filter(predicate)) {
      rule.isDisabled = true;
      for (const release of rule.pendingReleases) release();
      this.#drop(rule);
    }
    this.#consumed = this.#consumed.filter(({ isDisabled }) => !isDisabled);
    this.#applyToAll();
  }

  setPersistent(id: number, isPersistent: boolean): void {
    const record = this.#rules.find((rule) => rule.id === id);
    if (!record) return;
    record.rule.keep = isPersistent;
    this.#store.markChanged(record);
    for (const listener of this.onChange) listener();
  }

  /** Excludes the methods with these ids from timing, and includes all others. */
  setExcludedMethods(methods: number[]): void {
    if (this.#interceptors.stats.setExcluded(methods)) this.#applyToAll();
  }

  listPersisted(): PersistedRule[] {
    return this.#rules.filter(({ rule }) => rule.keep).map((entry) => entry.toPersisted());
  }

  /** Returns the timing rules that a panel added without `keep`. */
  listPanelTimingRules(): NamedRule[] {
    return this.#rules.flatMap(({ rule, fromCode }) => (rule.action === 'time' && !rule.keep && !fromCode ? rule : []));
  }

  onInstanceAdded(record: ComponentRecord, target: object): void {
    if (this.#rules.length && record.instanceCount <= 1 && record.context.group.createdCount <= 1)
      this.#interceptors.profiler.operations.io.scheduleScan();
    if (this.#rules.length) excludeFromTiming(() => this.#apply(record, target, false));
  }

  /** Methods that `properties` or `mixin` add exist only at this point. */
  onInstanceConfigured(record: ComponentRecord, target: object): void {
    if (this.#rules.length)
      excludeFromTiming(() => this.#apply(record, target, this.#advised.get(record)?.getLatest() === target));
  }

  onComponentRemoved(record: ComponentRecord, isContextOpen: boolean): void {
    if (isContextOpen) this.#interceptors.stats.forget(record);
    if (!this.#rules.length && !this.#advised.size) return;
    for (const target of this.#advised.get(record)?.toArray() ?? []) this.#interceptors.apply(record, target, []);
    this.#advised.delete(record);
    // A rule stays for the next component with that key, as after a hot reload, unless the component was removed
    // individually.
    for (const entry of this.#rules) {
      if (entry.component !== record.id && (isContextOpen || entry.context !== record.context.id)) continue;
      if (isContextOpen && !entry.rule.keep) this.#drop(entry);
      else this.#store.markChanged(Object.assign(entry, { component: null, context: null }));
    }
  }

  onGroupDropped(group: ContextGroup): void {
    this.#interceptors.stats.forgetGroup(group);
    for (const { matched } of this.#rules)
      for (const stats of matched) if (stats.record.context.group === group) matched.delete(stats);
  }

  #consume(rule: RuleRecord): void {
    this.#drop(rule);
    this.#consumed = [...this.#consumed.slice(1 - MAX_RULES), rule];
    this.#applyToAll();
  }

  #drop(rule: RuleRecord): void {
    this.#rules = this.#rules.filter((other) => other !== rule);
    this.#store.remove(rule);
  }

  #applyToAll(): void {
    excludeFromTiming(() => {
      const { stats, profiler } = this.#interceptors;
      for (const entry of stats.all()) if (entry.listed) stats.list(entry, false, null);
      if (!this.hasAction('time')) stats.setExcluded([]);
      this.#model.update();
      clearPrototypeCache();
      this.#interceptors.cache.clear();
      for (const rule of this.#rules) {
        rule.matched.clear();
        rule.unreachableReason = this.#isSuspended(rule) ? SUSPENDED_NOTE : null;
      }
      if (this.#rules.length) this.#routers.start([...this.#model.listComponents()].map(({ value }) => value));
      else this.#routers.stop();
      for (const record of this.#model.listComponents()) {
        const advised = this.#advised.get(record)?.toArray() ?? [];
        const { value } = record;
        for (const target of advised) this.#apply(record, target, true, true);
        if (record.aliasOf) continue;
        const others = new Set(record.instances?.toArray() ?? (Object(value) === value ? [value as object] : []));
        for (const target of advised) others.delete(target);
        for (const target of others) this.#apply(record, target, false, true);
      }
      preserveWrapperIdentity(this.#rules.length > 0);
      profiler.enable(this.hasAction('time') || this.hasAction('log'));
      for (const listener of this.onChange) listener();
    });
    this.#interceptors.restartCost();
  }

  #apply(record: ComponentRecord, target: object, isListed: boolean, isLate = false): void {
    const rules = this.#rules.filter((rule) => this.#appliesTo(rule, record));
    if (!rules.length && !isListed) return;
    try {
      if (!this.#interceptors.apply(record, target, rules, isLate)) return;
    } catch (error) {
      writeToConsole('warn', `Wirescope cannot instrument "${record.path}".`, error);
    }
    const advised = this.#advised.get(record) ?? new WeakList();
    this.#advised.set(record, advised);
    if (!isListed) advised.add(target);
  }

  #appliesTo(entry: RuleRecord, record: ComponentRecord): boolean {
    if (this.#isSuspended(entry)) return false;
    const { componentKey, contextKey, componentPattern, rootIndex } = entry.rule;
    if (rootIndex !== undefined && rootIndex !== record.context.group.rootIndex) return false;
    if (componentKey) {
      if (!componentKey.includes(record.name) || componentKey !== record.key) return false;
      if (!entry.component) this.#store.markChanged(Object.assign(entry, { component: record.id }));
    }
    if (contextKey) {
      let context: ContextRecord | undefined = record.context;
      while (context && context.group.key !== contextKey) context = context.parent;
      if (!context) return false;
      if (!entry.context) this.#store.markChanged(Object.assign(entry, { context: context.id }));
    }
    if (record.framework && !componentKey && (!componentPattern || componentPattern === '*')) return false;
    return !componentPattern || matchesComponentPattern(componentPattern, record);
  }
}
