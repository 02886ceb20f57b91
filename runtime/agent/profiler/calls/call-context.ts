import { now, overhead } from '../../clock.js';
import type { Operation } from '../operations/operation.js';
import type { Call } from './call.js';

/** In milliseconds. A shorter gap between two callbacks of one operation is the engine's work for that operation. */
const DISPATCH_GAP = 0.05;

const isCharged = (call: Call | undefined): call is Call => !!call && (call.open || call.tree.operation.isOpen);

/** A call that has begun without a record. */
export interface DeferredCall {
  /** Makes its record, and makes that the running call. */
  record(): void;
}

/** Which call's code is running, and since when. Every change charges the time since the last to the call that had it. */
export class CallContext {
  /** The innermost call, if it has no record yet. Asking for the running call gives it one. */
  deferred: DeferredCall | undefined;
  /** Whether it is only probably that call's. */
  guessed = false;
  since = 0;
  /** The engine's own count of idle time, where it has one. */
  readIdle: (() => number) | undefined;
  #call: Call | undefined;
  #spent = 0;
  #charged = 0;
  #lastOperation: Operation | undefined;
  #idle = 0;
  #idleReadAt = -Infinity;

  get call(): Call | undefined {
    if (this.deferred) this.recordDeferred();
    return this.#call;
  }

  set call(call: Call | undefined) {
    if (this.deferred) this.recordDeferred();
    this.#call = call;
  }

  /** The running call's record, leaving a deferred call within it as it is. */
  get callerOfDeferred(): Call | undefined {
    return this.#call;
  }

  recordDeferred(): void {
    const { deferred } = this;
    this.deferred = undefined;
    deferred?.record();
  }

  charge(call: Call | undefined, time: number): void {
    if (isCharged(call)) {
      const lost = overhead.excludedMs - this.#spent;
      const ran = time - this.since - lost;
      const { operation } = call.tree;
      this.#charged += ran + lost;
      this.#lastOperation = operation;
      if (call.open) {
        call.running += ran;
        call.lost += lost;
      }
      if (operation.isOpen) {
        this.#payerFor(call).share.running += ran;
        operation.excluded += lost;
      }
    }
    this.since = time;
    this.#spent = overhead.excludedMs;
  }

  /** Charges up to a time that has passed, when the agent's own time so far was `spent`. */
  chargeUntil(time: number, spent: number): void {
    const spentSince = overhead.excludedMs - spent;
    this.#spent += spentSince;
    this.charge(this.#call, time);
    this.#spent = spent;
  }

  /** Keeps the time of a top-level call that had no record from counting as idle. */
  noteBusy(time: number): void {
    this.#charged += time;
  }

  /**
   * In a page, code that runs under a call which has delivered its result is its consumer's: the rest of a response's
   * listeners, say, where a framework renders.
   */
  #payerFor(call: Call): Call {
    let payer = call;
    if (call.isAsync && !this.readIdle) while (!payer.open && payer.caller) payer = payer.caller;
    return payer;
  }

  /** For when the engine takes up a call's code again, or leaves it. */
  resume(call: Call | undefined, guessed: boolean): void {
    if (call !== this.call && (isCharged(this.call) || isCharged(call))) {
      const time = now();
      const gap = time - this.since;
      const operation = call?.tree.operation;
      if (call && !this.call && gap < DISPATCH_GAP && operation?.isOpen && operation === this.#lastOperation) {
        call.share.running += gap;
        this.#charged += gap;
      }
      this.charge(this.call, time);
    }
    this.call = call;
    this.guessed = guessed;
  }

  /** A clock that moves only while the thread is idle. Without the engine's, that is whenever no timed call runs. */
  idleAt(time: number): number {
    if (!this.readIdle) return time - this.#charged;
    if (time - this.#idleReadAt > DISPATCH_GAP) {
      this.#idle = this.readIdle();
      this.#idleReadAt = time;
    }
    return this.#idle;
  }
}

/** A way to know whose code runs after an `await`, and which wait it follows. */
export interface ContextManager {
  /** Whether it always knows, so that a call with no caller has none. */
  readonly isExact: boolean;
  enable(on: boolean): void;
  /** Hears of a promise that a call has returned, and that is being watched. */
  follow(promise: Promise<unknown>, call: Call): void;
  /** Gives the running call the later callbacks of the resource whose callback this is. */
  adoptResource(): void;
}
