import type { Advice, Interceptor } from '../../../aop/advised-method.js';
import { endStreams } from '../../../aop/results/observable.js';
import { createPromiseCheck } from '../../../aop/results/promises.js';
import { createKindCheck } from '../../../aop/results/results.js';
import { clock, now, overhead } from '../../clock.js';
import { Interactions } from '../../instrumentation/dom-events/interactions.js';
import { createRequestInstrumentation } from '../../instrumentation/http-server/server.js';
import type { ComponentRecord } from '../../model/components/component-record.js';
import type { EntityStore } from '../../model/entity-store.js';
import { ResponseWaits } from '../io/response-waits.js';
import { Operations } from '../operations/operations.js';
import { createAsyncHooksContextManager } from './async-hooks-context-manager.js';
import type { Call } from './call.js';
import { CallContext } from './call-context.js';
import type { CallDescriber } from './call-log.js';
import { CallLog } from './call-log.js';
import { type CallRecorders, CallTracker, type ResultChecks } from './call-tracker.js';
import { Frames } from './frames.js';
import { LeafCall } from './leaf-call.js';
import type { MethodStats } from './method-stats.js';
import { createOrderContextManager } from './order-context-manager.js';
import { TimingCost } from './timing-cost.js';

const { apply } = Reflect;

/** Puts the parts of timing together, and makes the probe that times and logs a method. */
export class Profiler {
  readonly frames: Frames;
  readonly log: CallLog;
  readonly operations: Operations;
  readonly interactions: Interactions | undefined;
  readonly cost: TimingCost;
  readonly #parts: CallRecorders;
  readonly #tracker: CallTracker;

  constructor(ledger: EntityStore, describer: CallDescriber) {
    const running = new CallContext();
    const follower =
      createAsyncHooksContextManager(running, (prototype) => this.operations.io.recordPromiseClass(prototype)) ??
      createOrderContextManager(running);
    this.log = new CallLog(ledger);
    this.frames = new Frames(ledger);
    this.cost = new TimingCost(ledger, running);
    this.operations = new Operations(ledger, this.log, running, follower);
    this.operations.onEnable.push(createRequestInstrumentation(this.operations));
    this.interactions = follower.isExact ? undefined : Interactions.createIfInPage(this.operations, running);
    const { log, frames, operations, interactions } = this;
    const responses = follower.isExact ? undefined : new ResponseWaits(running, interactions, () => operations.enabled);
    operations.io.reporter.responses = responses;
    this.#parts = { ledger, running, follower, log, frames, operations, interactions, responses };
    this.#tracker = new CallTracker(this.#parts, describer);
  }

  /** Hears of each timed call that took any time, apart from the quick ones of `LeafCall`. */
  set onCall(listener: ((call: Call) => void) | undefined) {
    this.#tracker.onCall = listener;
  }

  /** Following calls taxes every promise, so it is on only while something is timed or logged. */
  enable(on: boolean): void {
    if (on === this.operations.enabled) return;
    this.#parts.follower.enable(on);
    this.operations.enable(on);
  }

  flush(isPaced: boolean): void {
    endStreams();
    this.log.flush([...this.operations.unfinished, ...this.#tracker.waiting], isPaced);
  }

  /** `log` is the switch of the method's log advice, if it has any. */
  createInterceptor(
    method: MethodStats,
    record: ComponentRecord,
    timed: boolean,
    log: Advice | undefined,
  ): Interceptor {
    const results: ResultChecks = { isPromise: createPromiseCheck(), kindOf: createKindCheck() };
    const { cost } = this;
    const parts = this.#parts;
    const { running } = parts;
    const tracker = this.#tracker;
    let leaf: LeafCall | undefined;
    return (proceed, self, args) => {
      if (overhead.isActive || !(timed || log?.enabled)) return apply(proceed, self, args);
      const isSampled = cost.isDue();
      const entered = isSampled ? now() : 0;
      if (method.isLeaf && !log) {
        leaf ??= new LeafCall(parts, tracker, method, record, results);
        if (leaf.begin()) {
          const outcome = leaf.run(proceed, self, args);
          if (isSampled) cost.add(now() - entered - leaf.duration, !running.call);
          return outcome;
        }
      }
      tracker.catchUp();
      const { call: outer, guessed } = running;
      const call = tracker.begin(method, record, timed, log, args);
      let outcome: unknown;
      try {
        outcome = apply(proceed, self, args);
        return outcome;
      } catch (error) {
        call.threw = true;
        outcome = error;
        throw error;
      } finally {
        // Before the rest, which may fail: the stack may have just overflowed.
        running.call = outer;
        running.guessed = guessed;
        if (timed) method.depth--;
        overhead.isActive = true;
        try {
          call.end = clock.now();
          const own = isSampled ? call.end - call.start : 0;
          tracker.returned(call, outcome, results);
          if (isSampled) cost.add(clock.now() - entered - own, !outer);
        } finally {
          overhead.isActive = false;
        }
      }
    };
  }
}
