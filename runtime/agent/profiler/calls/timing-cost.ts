import type { Row } from '../../../protocol/rows.js';
import { now, overhead } from '../../clock.js';
import { createPlainEntity, type EntityStore } from '../../model/entity-store.js';
import type { CallContext } from './call-context.js';
import type { MethodStats } from './method-stats.js';

/** One in so many calls has the probe's own work clocked. A prime, so that it keeps step with no loop of the app's. */
const INTERVAL = 61;
/** The same where the clock steps by half a millisecond or more, as Firefox's does, and so needs more samples. */
const COARSE_INTERVAL = 13;
const COARSE_STEP = 0.5;
/** In milliseconds. A longer sample was interrupted, by the garbage collector or another process. */
const LONGEST_SAMPLE = 0.05;
/** A browser's clock moves during few samples, and an estimate needs this many in which it did. */
const FEWEST_TICKS = 10;
/** In milliseconds. A smaller cost is not worth a row. */
const LEAST_COST = 20;
const MOST_METHODS = 20;

/**
 * Estimates what timing has cost the app since the rules last changed, by clocking the probes on a sample of calls.
 * It is a lower bound: the engine's work to enter a wrapper, and to run async hooks, is out of any probe's sight.
 */
export class TimingCost {
  readonly #ledger: EntityStore;
  readonly #running: CallContext;
  readonly #callsAtStart = new Map<MethodStats, number>();
  #interval = COARSE_INTERVAL;
  #countdown = COARSE_INTERVAL;
  /** The cost of all calls, as estimated from the sample. */
  #ofCalls = 0;
  /** The part of that outside any timed call, where a page's measure of its busy time does not reach. */
  #outsideCalls = 0;
  #ticks = 0;
  #shortest = 1;
  #spentAtStart = 0;
  #busyAtStart = 0;
  #entity: ReturnType<typeof createPlainEntity<'timingCosts'>> | undefined;

  constructor(ledger: EntityStore, running: CallContext) {
    this.#ledger = ledger;
    this.#running = running;
  }

  /** Whether the call that is beginning is in the sample. */
  isDue(): boolean {
    if (--this.#countdown) return false;
    this.#countdown = this.#interval;
    return true;
  }

  add(time: number, isTopLevel: boolean): void {
    if (time <= 0) return;
    // The shortest sample is one step of a coarse clock, which must count in full.
    this.#shortest = Math.min(this.#shortest, time);
    const counted = Math.min(time, Math.max(LONGEST_SAMPLE, this.#shortest)) * this.#interval;
    if (this.#shortest < COARSE_STEP) this.#interval = INTERVAL;
    this.#ticks++;
    this.#ofCalls += counted;
    if (isTopLevel && !this.#running.readIdle) this.#outsideCalls += counted;
  }

  restart(methods: MethodStats[]): void {
    this.#ofCalls = this.#outsideCalls = this.#ticks = 0;
    this.#spentAtStart = overhead.excludedMs;
    this.#busyAtStart = this.#busy();
    this.#callsAtStart.clear();
    for (const method of methods) if (method.calls) this.#callsAtStart.set(method, method.calls);
    if (this.#entity) this.#ledger.remove(this.#entity);
    this.#entity = undefined;
  }

  update(allMethods: () => MethodStats[]): void {
    const time = this.#ofCalls + overhead.excludedMs - this.#spentAtStart;
    if (this.#ticks < FEWEST_TICKS || time < LEAST_COST || time === this.#entity?.fields.time) return;
    const busy = Math.max(time, this.#busy() - this.#busyAtStart + this.#outsideCalls);
    const figures = { time, busy, methods: this.#costliest(allMethods(), this.#ofCalls) };
    this.#entity ??= this.#ledger.add(createPlainEntity('timingCosts', { id: this.#ledger.nextId(), ...figures }));
    Object.assign(this.#entity.fields, figures);
    this.#ledger.markChanged(this.#entity);
  }

  /** One method has too few samples for a figure of its own, so the cost is divided by the number of calls. */
  #costliest(methods: MethodStats[], cost: number): Row<'timingCosts'>['methods'] {
    const counts = methods
      .map((method) => ({ method: method.id, calls: method.calls - (this.#callsAtStart.get(method) ?? 0) }))
      .filter(({ calls }) => calls > 0);
    const allCalls = counts.reduce((sum, { calls }) => sum + calls, 0);
    return counts
      .sort((a, b) => b.calls - a.calls)
      .slice(0, MOST_METHODS)
      .map((count) => ({ ...count, time: (cost * count.calls) / allCalls }));
  }

  #busy(): number {
    const time = now();
    return time - this.#running.idleAt(time);
  }
}
