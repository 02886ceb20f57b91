import { type AsyncWork, type ResultKind, UNOBSERVED } from '../../../aop/results/kind.js';
import { canObserveResult, observeLazyResult } from '../../../aop/results/results.js';
import { now, overhead, runUnobserved } from '../../clock.js';
import type { Call } from './call.js';
import type { CallContext } from './call-context.js';

/** What a lazy call needs of the profiler. */
export interface CallKeeper {
  readonly running: CallContext;
  isEnabled(): boolean;
  /** Lists a call that is open again among those that wait. */
  reopened(call: Call): void;
  end(call: Call, outcome: unknown, waited: boolean): void;
}

/** Runs code as a call's own. */
function runAs<T>(running: CallContext, call: Call | undefined, guessed: boolean, code: () => T): T {
  const { call: outer, guessed: outerGuessed } = running;
  running.resume(call, guessed);
  try {
    return code();
  } finally {
    running.resume(outer, outerGuessed);
  }
}

/** Gives a work's code to `call`, and its callbacks back to whatever is running now. */
export function workOf(running: CallContext, call: Call, end: AsyncWork['end']): AsyncWork {
  const { call: starter, guessed } = running;
  if (starter) starter.tree.shared = true;
  return {
    runInside: (code) => runAs(running, call, false, code),
    runOutside: (code) => runAs(running, starter, guessed, code),
    end,
  };
}

/**
 * A call whose result may never be started. So it ends when it returns, like any other, and is opened again while the
 * result works. The time in between is no part of it.
 */
export class LazyCall {
  readonly #call: Call;
  readonly #keeper: CallKeeper;
  /** What its last end added to its method's figures, and passed on to its caller. */
  #elapsed = 0;
  #selfElapsed = 0;
  #lostPassedOn = 0;
  #idle = 0;

  constructor(call: Call, keeper: CallKeeper) {
    this.#call = call;
    this.#keeper = keeper;
  }

  /** Ends the call for now. */
  follow(kind: ResultKind, result: object): void {
    const call = this.#call;
    const { method } = call;
    if (method.resultKind !== kind) method.noteResult(kind, result);
    const isFollowed = canObserveResult(kind, result);
    if (isFollowed) call.tree.shared = true;
    this.#end(result, false, isFollowed);
    observeLazyResult(kind, result, method, () =>
      // The agent may be looking at the result itself.
      this.#keeper.isEnabled() && !call.open && (kind.isEager || !overhead.isActive)
        ? runUnobserved(() => this.#reopen())
        : undefined,
    );
  }

  #reopen(): AsyncWork {
    const call = this.#call;
    const { running } = this.#keeper;
    const { tree, method, caller, timedCaller: above } = call;
    const time = now();
    const gap = time - call.end;
    running.charge(running.call, time);
    if (call.id >= method.firstCall) method.uncountEnd(call, this.#elapsed, this.#selfElapsed);
    if (call.frame) call.frame.elapsed -= call.elapsed;
    if (caller && !call.kept) caller.omitted -= call.omitted + 1;
    // Its bar starts with its work, unless that would leave callees before it.
    if (call.hasCallees || call.isAsync) this.#discount(gap);
    else call.start += gap;
    if (!caller) tree.operation.reopen(gap, running.idleAt(time));
    call.open = call.isAsync = tree.isAsync = true;
    call.coveredSince = time;
    tree.open++;
    method.open++;
    if (above && !above.openCallees++) above.coveredSince = time;
    this.#keeper.reopened(call);
    return workOf(running, call, (failed, outcome, discount = 0, goesOn = false) =>
      runUnobserved(() => {
        call.end = now();
        running.charge(running.call, call.end);
        call.threw = failed;
        call.isUnmeasured = outcome === UNOBSERVED;
        this.#discount(discount);
        if (!caller) tree.operation.excluded += discount;
        if (!caller && discount > 0 && !goesOn) tree.operation.outcome = 'stream';
        // The log has shown what it returned, and only a failure is news.
        const { logged } = call;
        if (!failed) call.logged = undefined;
        this.#end(outcome, true, goesOn);
        call.logged = logged;
      }),
    );
  }

  #discount(time: number): void {
    this.#call.lost += time;
    this.#idle += time;
  }

  #end(outcome: unknown, waited: boolean, goesOn: boolean): void {
    const call = this.#call;
    const { method, caller } = call;
    const { elapsed, selfElapsed } = method;
    if (!caller) call.tree.operation.goesOn = goesOn;
    this.#keeper.end(call, outcome, waited);
    this.#elapsed = method.elapsed - elapsed;
    this.#selfElapsed = method.selfElapsed - selfElapsed;
    // Only the agent's own work is taken off the caller's time, and only once.
    if (caller) caller.lostBelow -= this.#idle + this.#lostPassedOn;
    this.#lostPassedOn = call.lost + call.lostBelow - this.#idle;
  }
}
