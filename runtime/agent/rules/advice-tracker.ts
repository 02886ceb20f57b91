import type { Advice, AdvisedMethod } from '../../aop/advised-method.js';
import { adviceHistory, getAdvisedMethods } from '../../aop/advised-method.js';
import { ADVICE_KINDS } from '../../aop/types.js';
import { runOutsideZone } from '../../interop/zone.js';
import type { Row } from '../../protocol/rows.js';
import { WeakList } from '../../utils/collections.js';
import { isProxy } from '../../utils/proxies.js';
import type { ComponentRecord } from '../model/components/component-record.js';
import type { AdviceEntity } from '../model/components/external-advice.js';
import { type EntityStore, truncate } from '../model/entity-store.js';
import type { ComponentListener, Model } from '../model/model.js';

/** Enables or disables one advice. On a component with many instances, it covers the same advice on each. */
class AdviceSwitch implements AdviceEntity {
  readonly table = 'advice';
  readonly id: number;
  readonly advices = new WeakList<Advice>();
  readonly fields: Omit<Row<'advice'>, 'hits'>;
  readonly tally: Advice['counter'];

  constructor(id: number, component: number, { advisedMethod, declaredAs, origin, label, counter: tally }: Advice) {
    this.id = id;
    this.tally = tally;
    const texts = { method: truncate(advisedMethod.name), kind: declaredAs, label: truncate(label) };
    this.fields = { id, component, origin, ...texts, order: 0, enabled: true };
  }

  version(): number {
    this.fields.enabled = this.advices.getLatest()?.enabled ?? this.fields.enabled;
    return this.tally.hits * 2 + Number(this.fields.enabled);
  }

  row(): Row<'advice'> {
    this.version();
    return { ...this.fields, hits: this.tally.hits };
  }

  setEnabled(enabled: boolean): void {
    this.fields.enabled = enabled;
    for (const advice of this.advices.toArray())
      if (advice.enabled !== enabled) advice.advisedMethod.enable(advice, enabled);
  }
}

/** Maintains a row for each advice on each component. */
export class AdviceTracker implements ComponentListener {
  readonly #store: EntityStore;
  readonly #model: Model;
  readonly #switches = new Map<ComponentRecord, Map<unknown, AdviceSwitch>>();
  readonly #switchByAdvice = new WeakMap<Advice, AdviceSwitch>();
  /** Maps each disabled advice to whether the app's own code disabled it. */
  readonly #suspended = new Map<AdviceEntity, boolean>();
  /** Rows are updated lazily. Updating them at each change would make adding advice quadratic. */
  #stale: Set<ComponentRecord> | 'all' = 'all';

  constructor(store: EntityStore, model: Model) {
    this.#store = store;
    this.#model = model;
  }

  onInstanceAdded(record: ComponentRecord, target: object): void {
    // One of many instances may be collected before the next update, and disabled advice must apply from its first
    // call.
    if (record.hasManyInstances && getAdvisedMethods(target).size) this.#syncSwitches(record, target);
    else if (this.#stale !== 'all') this.#stale.add(record);
  }

  onComponentRemoved(record: ComponentRecord): void {
    if (this.#stale !== 'all') this.#stale.delete(record);
    if (record.externalAdvice) for (const toggle of record.externalAdvice) this.#drop(toggle);
    const switches = this.#switches.get(record);
    if (!switches) return;
    for (const toggle of switches.values()) this.#drop(toggle);
    this.#switches.delete(record);
  }

  onAdviceChange({ target }: AdvisedMethod): void {
    const owner = this.#model.getOwner(target);
    if (owner) this.onInstanceAdded(owner, target);
    // `target` may be the prototype of any component.
    if (!owner || Object.hasOwn(target, 'constructor')) this.#stale = 'all';
  }

  update(): void {
    const records = this.#stale === 'all' ? this.#model.listComponents() : this.#stale;
    this.#stale = new Set();
    for (const record of records) {
      const { value } = record;
      if (this.#model.getOwner(value) === record) this.#syncSwitches(record, value as object);
    }
  }

  enable(id: number, enabled: boolean, fromCode = false): void {
    const toggle = this.#store.get(id) as AdviceEntity | undefined;
    if (toggle?.table !== 'advice') return;
    if (enabled) this.#suspended.delete(toggle);
    else this.#suspended.set(toggle, fromCode);
    toggle.setEnabled(enabled);
  }

  find(record: ComponentRecord): Row<'advice'>[] {
    this.update();
    return [...(this.#switches.get(record)?.values() ?? []), ...(record.externalAdvice ?? [])].map((toggle) =>
      toggle.row(),
    );
  }

  restore(): void {
    for (const [toggle, fromCode] of this.#suspended)
      if (!fromCode && this.#suspended.delete(toggle)) toggle.setEnabled(true);
  }

  #syncSwitches(record: ComponentRecord, target: object): void {
    const previous = this.#switches.get(record);
    const advisedMethods = listAdvisedMethods(target);
    if (!previous && !advisedMethods.length) return;
    const hasManyInstances = record.hasManyInstances;
    // A new instance receives its advice one at a time, so the existing switches are retained.
    const current = new Map(
      hasManyInstances ? [...(previous ?? [])].filter(([, { fields }]) => fields.origin !== 'panel') : [],
    );
    const adopted: [AdviceSwitch, Advice][] = [];
    for (const [depth, advisedMethod] of advisedMethods) {
      for (const [index, advice] of sortByExecutionOrder(advisedMethod).entries()) {
        const key = hasManyInstances ? [depth, advisedMethod.name, advice.declaredAs, advice.label].join('|') : advice;
        const existing = previous?.get(key) ?? current.get(key);
        const toggle = existing ?? this.#store.add(new AdviceSwitch(this.#store.nextId(), record.id, advice));
        if (!existing || this.#switchByAdvice.get(advice) !== toggle) adopted.push([toggle, advice]);
        toggle.fields.order = depth * 1e6 + index;
        this.#store.markChanged(toggle);
        current.set(key, toggle);
      }
    }
    for (const [key, toggle] of previous ?? []) if (!current.has(key)) this.#drop(toggle);
    this.#switches.set(record, current);
    for (const [toggle, advice] of adopted) {
      this.#switchByAdvice.set(advice, toggle);
      toggle.advices.add(advice);
      if (advice.counter !== toggle.tally) toggle.tally.hits += advice.counter.hits;
      advice.counter = toggle.tally;
      if (this.#suspended.has(toggle) && advice.enabled) advice.advisedMethod.enable(advice, false);
    }
  }

  #drop(toggle: AdviceEntity): void {
    // Advice on a prototype outlives this row, and could not be enabled again.
    if (this.#suspended.delete(toggle)) runOutsideZone(() => queueMicrotask(() => toggle.setEnabled(true)));
    this.#store.remove(toggle);
  }
}

/** Lists the advised methods of `target` and its prototypes, each with its depth in the prototype chain. */
function listAdvisedMethods(target: object): [depth: number, AdvisedMethod][] {
  const existing: [number, AdvisedMethod][] = [];
  if (!adviceHistory.hasAdvisedMethods) return existing;
  for (
    let object = target, depth = 0;
    object && object !== Object.prototype;
    object = Object.getPrototypeOf(object), depth++
  ) {
    for (const advisedMethod of getAdvisedMethods(object)) existing.push([depth, advisedMethod]);
    if (isProxy(object)) break;
  }
  return existing;
}

const EXECUTION_ORDER = ['switch', ...ADVICE_KINDS.slice(0, 2), 'inner', 'instead', ...ADVICE_KINDS.slice(2)];

/** Advice that precedes the method runs newest first, and all other advice oldest first. */
function sortByExecutionOrder({ advice }: AdvisedMethod): Advice[] {
  return EXECUTION_ORDER.flatMap((kind, index) => {
    const advices = [...advice].filter((advice) => advice.kind === kind);
    return index <= EXECUTION_ORDER.indexOf('instead') ? advices.reverse() : advices;
  });
}
