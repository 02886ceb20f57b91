import type { Method } from '../../../aop/types.js';
import { clock, overhead, runUnobserved } from '../../clock.js';
import type { ComponentRecord } from '../../model/components/component-record.js';
import type { Call } from './call.js';
import type { CallContext, DeferredCall } from './call-context.js';
import type { CallRecorders, CallTracker, ResultChecks } from './call-tracker.js';
import { BURST_GAP, type MethodStats } from './method-stats.js';

/** In milliseconds: a call that takes longer gets a record after all. It is over one step of Chrome's clock. */
const SLOW = 0.15;
/** Top-level calls are a burst once this many have come in quick succession. */
const BURST = 128;
/** One in so many of a burst has a row, so that the list of the latest calls stays fresh. */
const LISTED_IN_BURST = 256;

const { apply } = Reflect;

/**
 * The fast path for a method that calls no timed method. Its call is clocked, and added to the figures in one step at
 * the end. It gets an ordinary record, from its true start, as soon as it calls, queries, throws or proves slow.
 * Clocking only a sample would be cheaper still, but would blame a rare slow call on its caller.
 */
export class LeafCall implements DeferredCall {
  readonly #parts: CallRecorders;
  readonly #running: CallContext;
  readonly #tracker: CallTracker;
  readonly #method: MethodStats;
  readonly #component: ComponentRecord;
  readonly #results: ResultChecks;
  /** The ordinary record of the call under way, once something has needed one. */
  #call: Call | undefined;
  readonly #times = { start: 0, end: 0, spentAtStart: 0 };

  constructor(
    parts: CallRecorders,
    tracker: CallTracker,
    method: MethodStats,
    component: ComponentRecord,
    results: ResultChecks,
  ) {
    this.#parts = parts;
    this.#running = parts.running;
    this.#tracker = tracker;
    this.#method = method;
    this.#component = component;
    this.#results = results;
  }

  /** Of the last call. */
  get duration(): number {
    return this.#times.end - this.#times.start;
  }

  /** Says no if the call needs a record from the start. */
  begin(): boolean {
    const method = this.#method;
    const running = this.#running;
    const caller = running.call;
    if (!caller && (method.burst < BURST || method.burst % LISTED_IN_BURST === 0)) return false;
    if (method.open || !this.#tracker.isSettledCaller(caller)) return false;
    overhead.isActive = true;
    try {
      if (caller && this.#parts.follower.isExact && this.#tracker.queued.mayBeAnothers(caller, method, running.since))
        return false;
      const times = this.#times;
      times.start = clock.now();
      if (!caller && times.start - method.lastEnd > BURST_GAP) return false;
      times.spentAtStart = overhead.excludedMs;
      running.deferred = this;
      return true;
    } finally {
      overhead.isActive = false;
    }
  }

  run(proceed: Method, self: unknown, args: unknown[]): unknown {
    const running = this.#running;
    const { guessed } = running;
    let outcome: unknown;
    let threw = false;
    try {
      outcome = apply(proceed, self, args);
      return outcome;
    } catch (error) {
      threw = true;
      outcome = error;
      throw error;
    } finally {
      overhead.isActive = true;
      try {
        this.#times.end = clock.now();
        const results = this.#results;
        const goesOn = typeof outcome === 'object' && !threw && (results.isPromise(outcome) || results.kindOf(outcome));
        if (threw || goesOn || !this.#count()) this.#endWithRecord(guessed, threw, outcome);
      } finally {
        running.deferred = undefined;
        overhead.isActive = false;
      }
    }
  }

  record(): void {
    const { start, spentAtStart } = this.#times;
    this.#call = runUnobserved(() => this.#tracker.beginLate(this.#method, this.#component, start, spentAtStart));
  }

  #endWithRecord(guessed: boolean, threw: boolean, outcome: unknown): void {
    const running = this.#running;
    running.recordDeferred();
    const call = this.#call;
    // The stack overflowed as the record was being made.
    if (!call) return;
    this.#call = undefined;
    running.call = call.caller;
    running.guessed = guessed;
    call.method.depth--;
    call.end = this.#times.end;
    call.threw = threw;
    this.#tracker.returned(call, outcome, this.#results);
  }

  /** Says no if the call needs a record after all. */
  #count(): boolean {
    const method = this.#method;
    const running = this.#running;
    const { start, end, spentAtStart } = this.#times;
    const time = end - start;
    if (running.deferred !== this || time > SLOW || overhead.excludedMs !== spentAtStart) return false;
    const caller = running.callerOfDeferred;
    if (!caller && !method.topLevel?.isListed) return false;
    running.deferred = undefined;
    method.countLeaf(time);
    const frame = this.#parts.frames.enter(method, caller?.timed ? caller.frame : undefined);
    if (frame) {
      frame.calls++;
      frame.total += time;
      frame.elapsed += time;
      if (caller && running.guessed) frame.guessed++;
    }
    if (caller) this.#countUnder(caller);
    else {
      method.topLevel?.addLeaf(time, end);
      method.burst++;
      method.lastEnd = end;
      running.noteBusy(time);
      this.#parts.ledger.dropped.calls++;
    }
    return true;
  }

  /** The caller is later charged for its whole stretch, so this call's part is taken off it now. */
  #countUnder(caller: Call): void {
    const { tree } = caller;
    const { start, end } = this.#times;
    const time = end - start;
    caller.hasCallees = true;
    caller.running -= time;
    if (!caller.openCallees) caller.covered += time;
    tree.end = end;
    const share = tree.operation.isOpen ? tree.operation.shareOf(this.#method) : undefined;
    if (share) {
      caller.share.running -= time;
      share.running += time;
      share.calls++;
    }
    const { ledger, log } = this.#parts;
    if (!tree.hasRoom) {
      log.countOmitted(caller, 1);
      return;
    }
    const call = log.newCall().begin(ledger.nextId(), this.#method, this.#component, caller, true);
    call.tree = tree;
    call.frame = null;
    call.share = share ?? caller.share;
    call.guessed = this.#running.guessed;
    call.open = false;
    call.start = start;
    call.end = end;
    call.duration = call.elapsed = call.running = time;
    tree.keep(call);
  }
}
