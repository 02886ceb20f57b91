import type { Advice } from '../../../aop/advised-method.js';
import { observePromise } from '../../../aop/promise-observer.js';
import type { getResultKind } from '../../../aop/results/results.js';
import { clock, overhead } from '../../clock.js';
import type { Interactions } from '../../instrumentation/dom-events/interactions.js';
import type { ComponentRecord } from '../../model/components/component-record.js';
import type { EntityStore } from '../../model/entity-store.js';
import type { ResponseWaits } from '../io/response-waits.js';
import type { Operations } from '../operations/operations.js';
import type { Call } from './call.js';
import type { CallContext, ContextManager } from './call-context.js';
import type { CallLog } from './call-log.js';
import { type CallDescriber, Logging } from './call-log.js';
import type { Frames } from './frames.js';
import { type CallKeeper, LazyCall } from './lazy-call.js';
import type { MethodStats } from './method-stats.js';
import { inferCaller, wake, wakeCaller } from './order-context-manager.js';
import { QueuedCallbacks } from './queued-callbacks.js';

/** Promises that never settle must not fill the memory. */
const MOST_WAITING = 10_000;
/** A method that keeps starting itself anew would otherwise make one endless tree. */
const MAX_RESUMED_DEPTH = 200;
/** In milliseconds: what a promise's `then` runs still belongs to the tree, though every call in it has ended. */
const GRACE = 5;

/** Tells what one method's results are. Each learns from those that it has seen. */
export interface ResultChecks {
  isPromise(result: unknown): result is Promise<unknown>;
  kindOf: typeof getResultKind;
}

/** The parts of the profiler that calls are recorded in. */
export interface CallRecorders {
  ledger: EntityStore;
  running: CallContext;
  follower: ContextManager;
  log: CallLog;
  frames: Frames;
  operations: Operations;
  interactions: Interactions | undefined;
  responses: ResponseWaits | undefined;
}

/** Takes each call's record from its beginning to its end. A call lasts until its promise settles, and knows its caller. */
export class CallTracker {
  /** Hears of each timed call that took any time, apart from the quick ones of `LeafCall`. */
  onCall: ((call: Call) => void) | undefined;
  readonly queued = new QueuedCallbacks();
  readonly #ledger: EntityStore;
  readonly #running: CallContext;
  readonly #follower: ContextManager;
  readonly #log: CallLog;
  readonly #frames: Frames;
  readonly #operations: Operations;
  readonly #interactions: Interactions | undefined;
  readonly #responses: ResponseWaits | undefined;
  readonly #logging: Logging;
  readonly #keeper: CallKeeper;
  /** Calls whose promises have not settled. Where nothing is guessed, only top-level ones matter. */
  readonly #waiting = new Set<Call>();

  constructor(parts: CallRecorders, describer: CallDescriber) {
    this.#ledger = parts.ledger;
    this.#running = parts.running;
    this.#follower = parts.follower;
    this.#log = parts.log;
    this.#frames = parts.frames;
    this.#operations = parts.operations;
    this.#interactions = parts.interactions;
    this.#responses = parts.responses;
    this.#logging = new Logging(parts.log, describer);
    this.#keeper = {
      running: parts.running,
      isEnabled: () => parts.operations.enabled,
      reopened: (call) => void this.#listAsWaiting(call),
      end: (call, outcome, waited) => {
        this.#waiting.delete(call);
        if (waited && !parts.follower.isExact) this.#wakeCallers(call);
        this.#end(call, outcome);
      },
    };
  }

  get waiting(): Iterable<Call> {
    return this.#waiting;
  }

  /** In a page, the app may have heard an event or a response before the agent's own listeners. */
  catchUp(): void {
    this.#interactions?.beforeCall();
    this.#responses?.resumeIfArrived();
  }

  /** Whether a call's place under `caller`, or at the top level, is certain with none of the usual inquiries. */
  isSettledCaller(caller: Call | undefined): boolean {
    if (!caller) return !this.#interactions?.likelyEntry;
    if (!caller.open || !(caller.timed || caller.isEntry)) return false;
    return !caller.isAsync || (this.#follower.isExact && caller.tree.root.open && caller.depth < MAX_RESUMED_DEPTH);
  }

  /** Makes the record of a call that is about to run, and makes it the running one. */
  begin(method: MethodStats, record: ComponentRecord, timed: boolean, log: Advice | undefined, args: unknown[]): Call {
    overhead.isActive = true;
    try {
      const running = this.#running;
      const known = this.#knownCaller(method);
      const id = this.#ledger.nextId();
      const caller =
        known ??
        (this.#follower.isExact
          ? undefined
          : (inferCaller(this.#waiting, method, record, id) ?? this.#interactions?.likelyEntry));
      if (caller && !caller.isOnStack) this.#interactions?.onCallStart(caller);
      const call = this.#newCall(id, method, record, caller, timed);
      call.guessed = !!caller && (!known || running.guessed);
      if (known && this.#follower.isExact) call.guessed ||= this.queued.mayBeAnothers(known, method, running.since);
      if (log?.enabled) {
        log.counter.hits++;
        this.#logging.began(call, args);
      }
      call.start = clock.now();
      if (!caller && call.start > this.#operations.io.nextScan) {
        this.#operations.io.scan();
        call.start = clock.now();
      }
      running.charge(running.call, call.start);
      this.#enter(call);
      return call;
    } finally {
      overhead.isActive = false;
    }
  }

  /** The same for a call that began earlier without a record, when the agent's own time so far was `spent`. */
  beginLate(method: MethodStats, record: ComponentRecord, start: number, spent: number): Call {
    const { call: caller, guessed } = this.#running;
    const call = this.#newCall(this.#ledger.nextId(), method, record, caller, true);
    call.guessed = !!caller && guessed;
    call.start = start;
    this.#running.chargeUntil(start, spent);
    this.#enter(call);
    return call;
  }

  #newCall(id: number, method: MethodStats, record: ComponentRecord, caller: Call | undefined, timed: boolean): Call {
    const call = this.#log.newCall().begin(id, method, record, caller, timed);
    const tree = caller ? caller.tree : this.#log.newTree(call);
    call.tree = tree;
    tree.open++;
    if (caller && tree.hasRoom) tree.keep(call);
    call.frame = timed ? this.#frames.enter(method, call.timedCaller?.frame) : null;
    return call;
  }

  /** Makes it the running call. */
  #enter(call: Call): void {
    const running = this.#running;
    const { method, timedCaller: above } = call;
    this.#joinOperation(call);
    running.call = call;
    running.guessed = false;
    if (!call.timed) return;
    method.open++;
    method.depth++;
    if (above && !above.openCallees++) above.coveredSince = call.start;
  }

  #joinOperation(call: Call): void {
    const { caller, tree } = call;
    const { operation } = tree;
    if (!caller) operation.begin(this.#ledger.nextId(), call, 'call', '', this.#running.idleAt(call.start));
    // A call that is only logged is its caller's own work, and one after the end is no part of the operation.
    call.share =
      caller && !(call.timed && operation.isOpen)
        ? caller.share
        : operation.shareOf(call.timed ? call.method : undefined);
    if (call.timed && operation.isOpen) call.share.calls++;
    if (caller && tree.isAsync && !this.#follower.isExact)
      call.lastWait = wake(caller, this.#running.idleAt(call.start));
  }

  #knownCaller(method: MethodStats): Call | undefined {
    const { call, guessed } = this.#running;
    if (!call || call.isOnStack) return call;
    const { tree } = call;
    if (call.depth >= MAX_RESUMED_DEPTH || (!tree.root.open && tree.root.method === method)) return;
    // A timer callback that runs long after the call that set it has ended is a top-level call.
    const goesOn = tree.open > 0 || (tree.isAsync && clock.now() - tree.end < GRACE);
    return call.open || (goesOn && !guessed) ? call : undefined;
  }

  /** Ends a call that has returned or thrown, or else follows its result. */
  returned(call: Call, outcome: unknown, results: ResultChecks): void {
    this.queued.waiting++;
    const { end, frame } = call;
    this.#running.charge(call, end);
    call.duration = Math.max(0, end - call.start - call.lost - call.lostBelow);
    if (call.timed) call.method.countReturn(call);
    if (frame) {
      frame.calls++;
      frame.total += call.duration;
      if (call.guessed) frame.guessed++;
    }
    if (typeof outcome !== 'object' || call.threw) this.#end(call, outcome);
    else if (results.isPromise(outcome)) this.#await(call, outcome, results.kindOf);
    else this.#endOrFollow(call, outcome, results.kindOf);
  }

  #endOrFollow(call: Call, outcome: unknown, kindOfResult: typeof getResultKind): void {
    const kind = typeof outcome === 'object' && call.timed && !call.threw && kindOfResult(outcome);
    if (kind) new LazyCall(call, this.#keeper).follow(kind, outcome as object);
    else this.#end(call, outcome);
  }

  #listAsWaiting(call: Call): boolean {
    const waiting = this.#waiting;
    if (call.tree.published) this.#ledger.markChanged(call);
    const isListed = !call.caller || !this.#follower.isExact;
    if (isListed && waiting.add(call).size > MOST_WAITING) waiting.delete(waiting.values().next().value as Call);
    return isListed;
  }

  #await(call: Call, promise: Promise<unknown>, kindOfResult: typeof getResultKind): void {
    call.isAsync = call.tree.isAsync = call.method.givesPromises = true;
    const isListed = this.#listAsWaiting(call);
    const running = this.#running;
    const { call: outer, guessed } = running;
    // Our reaction is noted as the call's, so that the wait for a promise that it only passes on is its own.
    if (this.#follower.isExact) running.call = call;
    running.guessed = false;
    observePromise(promise, (rejected, outcome, isUnobserved = false) => {
      const { isActive: busy } = overhead;
      overhead.isActive = true;
      try {
        const isRunning = running.call === call;
        // An exact follower has just read the time, as the engine took up this reaction.
        const time = isRunning && this.#follower.isExact ? running.since : clock.now();
        // An unmeasured call is recorded as a synchronous one that returned a promise.
        call.isUnmeasured = isUnobserved;
        call.isAsync = !isUnobserved;
        if (!isUnobserved) call.end = time;
        if (isRunning) {
          running.charge(call, time);
          running.call = undefined;
        }
        if (isListed) this.#waiting.delete(call);
        if (!this.#follower.isExact) this.#wakeCallers(call);
        call.threw = rejected;
        this.#endOrFollow(call, outcome, kindOfResult);
      } finally {
        overhead.isActive = busy;
      }
    });
    running.call = outer;
    running.guessed = guessed;
    this.#follower.follow(promise, call);
    this.#interactions?.onPromiseReturned(call, promise);
  }

  #wakeCallers(call: Call): void {
    const isAwaitedByUser = this.#interactions?.onCallEnd(call);
    wakeCaller(call, this.#running.idleAt(call.end));
    if (isAwaitedByUser) call.tree.root.lastWait = call.lastWait;
  }

  #end(call: Call, outcome: unknown): void {
    const { tree, caller, method, timedCaller: above, end: time } = call;
    call.open = false;
    this.queued.waiting--;
    tree.end = time;
    call.elapsed = Math.max(0, time - call.start - call.lost - call.lostBelow);
    if (call.openCallees) call.covered += time - call.coveredSince;
    if (caller) caller.lostBelow += call.lost + call.lostBelow;
    if (call.threw) tree.failed = true;
    if (call.threw && caller?.isEntry && caller.open && tree.operation.kind === 'interaction')
      tree.operation.failed = true;
    tree.open--;
    if (call.timed) {
      method.open--;
      if (above && !--above.openCallees) above.covered += time - above.coveredSince;
      if (call.id >= method.firstCall) method.countEnd(call);
      if (call.frame) call.frame.elapsed += call.elapsed;
      method.learnFrom(call);
      if (this.onCall && call.elapsed) this.onCall(call);
    } else if (above) {
      // A call that is only logged is its caller's own work.
      above.running += call.running;
      above.lost += call.lost;
      above.lostBelow -= call.lost;
    }
    if (call.logged) this.#logging.ended(call, call.logged, outcome);
    if (!caller) {
      tree.operation.failed = call.threw;
      this.#operations.finish(tree.operation, time);
    }
    this.#log.ended(call);
  }
}
