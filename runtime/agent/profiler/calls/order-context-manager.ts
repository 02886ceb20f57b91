// Context propagation without async hooks: infers callers and waits from the order of microtasks.

import { isZonePromise } from '../../../aop/promise-hooks.js';
import {
  addOwnReaction,
  deriveChains,
  hasReaction,
  isDerived,
  observePromise,
  setReactionListener,
} from '../../../aop/promise-observer.js';
import { clock, enqueueMicrotask, enqueueZoneMicrotask } from '../../clock.js';
import type { ComponentRecord } from '../../model/components/component-record.js';
import type { Call } from './call.js';
import type { CallContext, ContextManager } from './call-context.js';
import type { MethodStats } from './method-stats.js';

/** `Promise.all` and each untimed `async` function put a microtask between a promise and its real awaiter. */
const GENERATIONS = 4;

/** The promise of an `async` method is observable anyway, so its chains are left as they are. */
export function mayReturnChain(caller: Call | undefined): boolean {
  if (!caller?.isOnStack) return false;
  return Reflect.get(caller.method.source?.deref() ?? {}, Symbol.toStringTag) !== 'AsyncFunction';
}

/**
 * For engines with no hooks. Microtasks run in the order queued, so one put just before a promise's reactions and one
 * just after enclose the code of whoever awaited it. An `async` method's promise gets no extra reaction until it
 * settles, because a second one would cut the engine's asynchronous stack traces short.
 */
export function createOrderContextManager(running: CallContext): ContextManager {
  /** What the enclosed code queues lies between the next pair. That may be anyone whom it woke, and so is a guess. */
  function bracket(call: Call, guessed: boolean, generations: number, queue: typeof enqueueMicrotask) {
    let outer: [Call | undefined, boolean] | undefined;
    let next: ReturnType<typeof bracket> | undefined;
    return {
      open() {
        if (!call.open && guessed) return;
        outer = [running.call, running.guessed];
        running.resume(call, guessed);
        next = generations > 1 && call.open ? bracket(call, true, generations - 1, queue) : undefined;
        if (next) queue(next.open);
      },
      close() {
        if (!outer) return;
        running.resume(...outer);
        outer = undefined;
        if (next) queue(next.close);
      },
    };
  }

  /** The calls that have returned each promise, and are not yet known to be awaited. */
  const unawaited = new WeakMap<Promise<unknown>, Call[]>();

  function noteReturn(promise: Promise<unknown>, call: Call): void {
    const calls = unawaited.get(promise) ?? [];
    const inner = calls.at(-1);
    if (inner?.caller === call) inner.awaited = true;
    call.awaited = false;
    calls.push(call);
    unawaited.set(promise, calls);
  }

  /** A promise that is heard only after its caller has returned was handed on as data, as a hover timer's is. */
  function noteListener(promise: Promise<unknown>): void {
    for (const call of unawaited.get(promise) ?? [])
      call.awaited ||= !!call.caller?.open || call.caller === running.call;
    unawaited.delete(promise);
  }

  function follow(promise: Promise<unknown>, call: Call): void {
    noteReturn(promise, call);
    // Records of calls are used again, so none is kept once the promise has settled.
    observePromise(promise, () => unawaited.delete(promise));
    const derived = isDerived(promise);
    if (derived && mayReturnChain(call.caller)) deriveChains(promise);
    const queue = isZonePromise(promise) ? enqueueZoneMicrotask : enqueueMicrotask;
    let awaiter: Call | undefined;
    let pair: { open(): void; close(): void } | undefined;
    let heard = 0;
    let closable = false;
    const close = () => pair?.close();
    /** Another promise's reactions are queued before we hear that it has settled, so there the end is added early. */
    function addClose(turn: number) {
      if (turn !== heard || !hasReaction(promise)) return;
      addOwnReaction(promise, close, close);
      // If it had settled already, we hear so before this runs.
      queue(() => {
        closable = turn === heard;
      });
    }
    const isFirst = setReactionListener(promise, () => {
      const turn = ++heard;
      noteListener(promise);
      // The code of several awaiters cannot be told apart.
      awaiter = turn === 1 || awaiter === running.call ? running.call : undefined;
      pair = awaiter && bracket(awaiter, running.guessed, GENERATIONS, queue);
      if (awaiter) awaiter.tree.shared = true;
      closable = false;
      if (pair && !derived) queue(() => addClose(turn));
    });
    if (!isFirst) return;
    observePromise(promise, (rejected, _outcome, isUnobserved) => {
      if (isUnobserved) return;
      if (closable) pair?.open();
      // A derived promise is about to settle. A reaction on one that rejects would hide it from the report of unhandled ones.
      if (!pair || !derived || rejected) return;
      queue(pair.open);
      addOwnReaction(promise, close);
    });
  }

  return { isExact: false, enable() {}, follow, adoptResource() {} };
}

/** With more than this in progress, one of them alone is hardly ever a match. */
const MOST_EXAMINED = 64;
/** A call that has waited longer than this is probably waiting for the user, or for ever. */
const LONGEST_WAIT = 30_000;

/** The first call to come out of nowhere since microtasks last ran. None from that one on can have been resumed yet. */
let firstOfTurn = Infinity;
const endTurn = () => {
  firstOfTurn = Infinity;
};

/**
 * The caller of a call that comes out of nowhere, if the graph leaves one choice: the only unfinished call of the same
 * component, or of one that refers to it.
 */
export function inferCaller(waiting: ReadonlySet<Call>, method: MethodStats, record: ComponentRecord, id: number) {
  if (firstOfTurn === Infinity) enqueueZoneMicrotask(endTurn);
  firstOfTurn = Math.min(firstOfTurn, id);
  if (method.startsAlone || waiting.size > MOST_EXAMINED) return;
  const candidates = [...waiting].filter(
    (call) => call.id < firstOfTurn && !isLeftOver(call) && (call.record === record || call.record.refersTo(record)),
  );
  // A method that the app has been seen to call from outside is never guessed at again.
  method.startsAlone = !candidates.length || isUserEvent();
  // One that waits for another of them is not the one that is running.
  const [only, other] = candidates.filter((call) => !candidates.some((inner) => isUnder(inner, call)));
  if (!only || other || method.startsAlone || only.openCallees || clock.now() - only.start > LONGEST_WAIT) return;
  for (let above: Call | undefined = only; above; above = above.caller) if (above.method === method) return;
  return only;
}

/** A wait that has outlived its interaction and made no call, such as a hover timer, which may have been cancelled. */
const isLeftOver = ({ tree: { root }, hasCallees }: Call) => root.isEntry && !root.open && !hasCallees;

function isUnder(call: Call, outer: Call): boolean {
  let above = call.caller;
  while (above && above !== outer) above = above.caller;
  return !!above;
}

const isUserEvent = () => typeof UIEvent === 'function' && globalThis.event instanceof UIEvent;

/** Without hooks, a call is taken to have waited in its own code since it, or a callee that it awaits, last ran. */
export function wake(call: Call, idle: number) {
  const { operation } = call.tree;
  operation.wake(call.lastWait, call.share, idle);
  call.lastWait = operation.lastWait;
  return call.lastWait;
}

/** Hands the waits of a call that has ended to its caller, unless that never listened and so was not kept waiting. */
export function wakeCaller(call: Call, idle: number): void {
  const wait = wake(call, idle);
  if (call.caller && call.awaited && !call.caller.isEntry) call.caller.lastWait = wait;
}

/** Whether a call's end is awaited at every step up to the top-level call. */
export function isWaitedFor(call: Call): boolean {
  for (let link = call; link.caller && !link.caller.isEntry; link = link.caller) {
    const { isAsync, open } = link.caller;
    if (!link.awaited || (isAsync && !open)) return false;
  }
  return true;
}
