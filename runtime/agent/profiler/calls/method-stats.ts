// The statistics of each timed method, and their registry.

import type { ResultKind, StubFactory } from '../../../aop/results/kind.js';
import type { Row } from '../../../protocol/rows.js';
import { unwrap } from '../../../utils/methods.js';
import { isOpaque } from '../../../utils/proxies.js';
import { dataProperty } from '../../../utils/reflection.js';
import type { ComponentRecord } from '../../model/components/component-record.js';
import type { ContextGroup } from '../../model/contexts/context-groups.js';
import { type Entity, type EntityStore, truncate } from '../../model/entity-store.js';
import type { OperationGroup, OperationGroups } from '../operations/operation-groups.js';
import type { Call } from './call.js';
import type { Frame, Frames } from './frames.js';

// Eight buckets for each doubling, from a microsecond to over a minute: a percentile within 9%, in fixed memory.
const BUCKETS_PER_DOUBLING = 8;
const BUCKETS = 27 * BUCKETS_PER_DOUBLING;
const SMALLEST = 0.001;
/** In milliseconds: the longest gap between two top-level calls of one burst. */
export const BURST_GAP = 1;

/** The running totals of one method, of one component in every context of its group. */
export class MethodStats implements Entity<'methods'> {
  readonly table = 'methods';
  readonly id: number;
  readonly name: string;
  /** The latest of those components. */
  record: ComponentRecord;
  readonly key: string;
  source: WeakRef<object> | undefined;
  lastFrame: Frame | undefined;
  /** The figures of its top-level calls. */
  topLevel: OperationGroup | undefined;
  active = false;
  /** Whether it has a row. One that is only logged does not. */
  listed = false;
  refused: string | null = null;
  /** Whether `refused` is set because the method is a field, which a rule with `fields` would time. */
  requiresFields = false;
  /** Why calls are known to go round its advice. With no call seen, that is said in place of a zero. */
  bypassed: string | null = null;
  /** What its object may have passed it to before it was wrapped, by the name in the source. */
  handedTo: string | undefined;
  givesPromises = false;
  /** What else it was last seen to give, directly or through a promise, and a way to make the like. */
  resultKind: ResultKind | undefined;
  imitate: StubFactory | undefined;
  /** Whether it has been called when no timed call could have been its caller. */
  startsAlone = false;
  /** Whether its last call with a record ended without calling anything timed. */
  isLeaf = false;
  /** How many of its top-level calls have come in quick succession, and when the last ended. */
  burst = 0;
  lastEnd = 0;
  /** Whether the user has taken it out of timing, for what timing it costs. */
  isLeftOut = false;
  /** Calls on the stack, so that recursion adds to `total` only once; and calls that have not ended. */
  depth = 0;
  open = 0;
  /** Calls with a lower id began before the figures were last reset. */
  firstCall = 0;
  calls = 0;
  ended = 0;
  errors = 0;
  unmeasured = 0;
  total = 0;
  self = 0;
  elapsed = 0;
  selfElapsed = 0;
  running = 0;
  max = 0;
  settled = 0;
  settleTotal = 0;
  #reopened = 0;
  #buckets: Float64Array | undefined;

  constructor(id: number, record: ComponentRecord, name: string) {
    this.id = id;
    this.record = record;
    this.key = record.localKey;
    this.name = name;
  }

  get label(): string {
    return `${this.record.displayPath}.${this.name}`;
  }

  get value(): unknown {
    const holder = Object(this.record.value);
    return this.source?.deref() ?? (isOpaque(holder) ? undefined : unwrap(dataProperty(holder, this.name)));
  }

  countReturn({ duration, running }: Call): void {
    this.calls++;
    this.self += Math.max(0, running);
    if (!this.depth) this.total += duration;
  }

  countEnd(call: Call): void {
    const { elapsed } = call;
    this.ended++;
    if (call.threw) this.errors++;
    if (call.isUnmeasured) this.unmeasured++;
    if (call.isAsync) {
      this.settled++;
      this.settleTotal += elapsed;
    }
    if (!call.recurs) this.elapsed += elapsed;
    this.selfElapsed += call.selfElapsed;
    this.running += Math.max(0, call.running);
    if (elapsed > this.max) this.max = elapsed;
    this.#countInBucket(elapsed, 1);
  }

  /** Learns from a call that had a record whether the next one can begin without. */
  learnFrom(call: Call): void {
    this.isLeaf = !call.hasCallees && !call.isAsync && !call.threw;
    if (call.caller) return;
    this.burst = call.start - this.lastEnd > BURST_GAP ? 0 : this.burst + 1;
    this.lastEnd = call.end;
  }

  /** Counts a whole synchronous call that made no timed call, and was not within another of its own. */
  countLeaf(time: number): void {
    this.calls++;
    this.ended++;
    this.total += time;
    this.self += time;
    this.elapsed += time;
    this.selfElapsed += time;
    this.running += time;
    if (time > this.max) this.max = time;
    this.#countInBucket(time, 1);
  }

  /** Takes back `countEnd` for a call that goes on after all, given what that added to the two sums. */
  uncountEnd(call: Call, elapsed: number, selfElapsed: number): void {
    this.ended--;
    this.#reopened++;
    if (call.isAsync) {
      this.settled--;
      this.settleTotal -= call.elapsed;
    }
    this.elapsed -= elapsed;
    this.selfElapsed -= selfElapsed;
    this.running -= Math.max(0, call.running);
    this.#countInBucket(call.elapsed, -1);
  }

  noteResult(kind: ResultKind, sample: object): void {
    this.resultKind = kind;
    this.imitate = kind.createStubFactory(sample);
  }

  #countInBucket(elapsed: number, count: number): void {
    if (elapsed < SMALLEST) return;
    const bucket = Math.min(BUCKETS - 1, Math.ceil(Math.log2(elapsed / SMALLEST) * BUCKETS_PER_DOUBLING));
    this.#buckets ??= new Float64Array(BUCKETS);
    this.#buckets[bucket] = (this.#buckets[bucket] as number) + count;
  }

  reset(firstCall: number): void {
    this.firstCall = firstCall;
    this.calls = this.ended = this.errors = this.unmeasured = this.settled = 0;
    this.total = this.self = this.elapsed = this.selfElapsed = this.running = this.max = this.settleTotal = 0;
    this.#buckets = undefined;
  }

  version(): number {
    return this.calls + this.ended + 2 * this.#reopened;
  }

  row() {
    const refused = this.refused ?? (this.active && !this.calls ? this.bypassed : null);
    const active = this.active && !refused;
    const { id, calls, errors, total, self, max, settled, settleTotal, record } = this;
    const { elapsed, selfElapsed, running } = this;
    return {
      id,
      component: record.id,
      group: record.context.group.id,
      path: truncate(this.key),
      name: truncate(this.name),
      active,
      refused,
      ...(this.requiresFields && { requiresFields: true }),
      calls,
      errors,
      pending: Math.max(0, calls - this.ended),
      total,
      self,
      max,
      p95: this.#p95(),
      settled,
      settleTotal,
      elapsed,
      selfElapsed,
      running,
      ...(active && !calls && this.handedTo && { handedTo: truncate(this.handedTo) }),
      ...(this.unmeasured > 0 && { unmeasured: this.unmeasured }),
      ...(this.isLeftOut && { isLeftOut: true }),
    } satisfies Row<'methods'>;
  }

  #p95(): number {
    let slower = this.ended - Math.ceil(this.ended * 0.95);
    for (let bucket = BUCKETS - 1; this.#buckets && bucket >= 0; bucket--) {
      slower -= this.#buckets[bucket] as number;
      if (slower < 0) return Math.min(this.max, SMALLEST * 2 ** (bucket / BUCKETS_PER_DOUBLING));
    }
    return 0;
  }
}

type Methods = Map<string, MethodStats>;

/** The figures of every method. Sibling contexts of one name share them, and they last as long as that group. */
export class StatsRegistry {
  readonly #ledger: EntityStore;
  readonly #frames: Frames;
  readonly #operationGroups: OperationGroups;
  readonly #groups = new Map<ContextGroup, Map<string, Methods>>();

  constructor(ledger: EntityStore, frames: Frames, operationGroups: OperationGroups) {
    this.#operationGroups = operationGroups;
    this.#ledger = ledger;
    this.#frames = frames;
  }

  for(record: ComponentRecord, name: string): MethodStats {
    const { group } = record.context;
    const components = this.#groups.get(group) ?? new Map<string, Methods>();
    const methods = components.get(record.localKey) ?? new Map<string, MethodStats>();
    let stats = methods.get(name);
    if (!stats) {
      stats = new MethodStats(this.#ledger.nextId(), record, name);
      this.#groups.set(group, components.set(stats.key, methods.set(name, stats)));
    } else if (stats.record !== record) {
      stats.record = record;
      this.#ledger.markChanged(stats);
    }
    return stats;
  }

  all(): MethodStats[] {
    const all: MethodStats[] = [];
    for (const components of this.#groups.values())
      for (const methods of components.values()) for (const stats of methods.values()) all.push(stats);
    return all;
  }

  /** Gives it a row. */
  list(stats: MethodStats, active: boolean, refused: string | null, requiresFields = false): void {
    if (!stats.listed) this.#ledger.add(stats);
    else if (stats.active === active && stats.refused === refused) return;
    this.#ledger.markChanged(Object.assign(stats, { listed: true, active, refused, requiresFields }));
  }

  /** Marks these methods, and no others, as left out of timing. Says whether that changed anything. */
  setExcluded(ids: number[]): boolean {
    const changed = this.all().filter(({ id, isLeftOut }) => isLeftOut !== ids.includes(id));
    for (const stats of changed) {
      stats.isLeftOut = !stats.isLeftOut;
      this.#ledger.markChanged(stats);
    }
    return changed.length > 0;
  }

  reset(): void {
    this.#frames.prune(() => true);
    this.#operationGroups.clear();
    this.#ledger.dropped.frames = 0;
    const firstCall = this.#ledger.nextId();
    for (const stats of this.all()) {
      stats.reset(firstCall);
      this.#ledger.markChanged(stats);
      if (stats.active || stats.refused) continue;
      stats.listed = false;
      this.#ledger.remove(stats);
    }
  }

  forget(record: ComponentRecord): void {
    const components = this.#groups.get(record.context.group);
    const methods = components?.get(record.localKey);
    if (!methods || record.context.group.createdCount > 1) return;
    components?.delete(record.localKey);
    this.#remove([methods]);
  }

  forgetGroup(group: ContextGroup): void {
    const components = this.#groups.get(group);
    if (this.#groups.delete(group)) this.#remove([...(components?.values() ?? [])]);
  }

  #remove(components: Methods[]): void {
    const gone = new Set(components.flatMap((methods) => [...methods.values()]));
    this.#frames.prune((stats) => gone.has(stats));
    for (const stats of gone) {
      this.#ledger.remove(stats);
      this.#operationGroups.forget(stats);
    }
  }
}
