// Context propagation with Node's async hooks, which stores the owning call on each async resource.

import { cancelReaction, confirmReaction, type HookHost, setHookHost } from '../../../aop/promise-hooks.js';
import { PrivateFieldBase } from '../../../utils/hidden-field.js';
import { getNodeModule, nodeProcess } from '../../../utils/node.js';
import type { Wait } from '../operations/share.js';
import type { Call } from './call.js';
import type { CallContext, ContextManager } from './call-context.js';

/**
 * Why a resource's callback runs. An `event` comes from outside, such as a timer or I/O. A `task` was queued by other
 * code, and a `promise` was settled by other code, so those two carry on the event before them.
 */
type ResourceKind = 'event' | 'task' | 'promise';

/** Which call created a resource, and what that call had last waited for. Resources created together share one. */
export class Origin {
  readonly kind: ResourceKind;
  readonly guessed: boolean;
  readonly previousWait: Wait | undefined;
  readonly #call: Call | undefined;
  readonly #id: number;

  constructor(kind: ResourceKind, call: Call | undefined, guessed: boolean) {
    this.kind = kind;
    this.guessed = guessed;
    this.previousWait = call?.tree.operation.lastWait;
    this.#call = call;
    this.#id = call?.id ?? 0;
  }

  /** Nothing if the call's record has since been reused. */
  get call(): Call | undefined {
    return this.#call?.isStill(this.#id) ? this.#call : undefined;
  }

  is(kind: ResourceKind, call: Call | undefined, guessed: boolean): boolean {
    if (kind !== this.kind || call !== this.#call || guessed !== this.guessed) return false;
    return !call || (call.id === this.#id && call.tree.operation.lastWait === this.previousWait);
  }
}

let latest: Origin | undefined;

/** Notes its origin on a promise, timer or request. It is one field, since each that is added to a promise is slow. */
export class ResourceOwner extends PrivateFieldBase {
  #origin: Origin;

  private constructor(resource: object, origin: Origin) {
    super(resource);
    this.#origin = origin;
  }

  static originOf(resource: object): Origin | undefined {
    return #origin in resource ? resource.#origin : undefined;
  }

  /** Some resources, such as timers, are used again. */
  static set(resource: object, kind: ResourceKind, call: Call | undefined, guessed: boolean): void {
    if (!call && kind === 'event' && !(#origin in resource)) return;
    ResourceOwner.setOrigin(resource, ResourceOwner.getOrCreateOrigin(kind, call, guessed));
  }

  static getOrCreateOrigin(kind: ResourceKind, call: Call | undefined, guessed: boolean): Origin {
    if (!latest?.is(kind, call, guessed)) latest = new Origin(kind, call, guessed);
    return latest;
  }

  static setOrigin(resource: object, origin: Origin): void {
    if (#origin in resource) resource.#origin = origin;
    else new ResourceOwner(resource, origin);
  }

  /** Lets go of the last call, and so of its component. */
  static forget(): void {
    latest = undefined;
  }
}

/** What comes in through a server is not the work of the call that started it. */
const FRESH_STARTS = new Set(['TCPSERVERWRAP', 'PIPESERVERWRAP', 'HTTPINCOMINGMESSAGE']);
/** What one call opens and others then use, as in a pool. Its events are only probably the opener's. */
const SHARED = new Set(['TCPWRAP', 'PIPEWRAP', 'TLSWRAP', 'UDPWRAP', 'HTTP2SESSION', 'MESSAGEPORT', 'WORKER']);
const TASKS = new Set(['TickObject', 'Microtask', 'Immediate']);

/**
 * Notes the running call on every promise, timer and request that it makes. `AsyncLocalStorage` does the same, but
 * would cost each synchronous call too, and does not say for how long a continuation ran. Nothing where Node's hooks
 * are missing or only pretended.
 */
export function createAsyncHooksContextManager(
  running: CallContext,
  onPromiseClass: (prototype: object) => void,
): ContextManager | undefined {
  const hooks = getNodeModule('node:async_hooks');
  if (!hooks || nodeProcess?.versions.bun || nodeProcess?.versions.deno) return;
  const outer: (Call | undefined)[] = [];
  const outerGuessed: boolean[] = [];
  const { isPromise } = (getNodeModule('node:util') as typeof import('node:util')).types;
  const { nodeTiming } = (getNodeModule('node:perf_hooks') as typeof import('node:perf_hooks')).performance;
  running.readIdle = () => nodeTiming.idleTime;
  /** Counts the events from outside. */
  let turn = 0;
  function enter(resource: object): void {
    cancelReaction();
    const origin = ResourceOwner.originOf(resource);
    const kind = origin?.kind ?? (isPromise(resource) ? 'promise' : 'event');
    const isNested = outer.length > 0;
    if (kind === 'event' && !isNested) turn++;
    outer.push(running.call);
    outerGuessed.push(running.guessed);
    const call = origin?.call;
    if (call && !call.open) call.tree.shared = true;
    running.resume(call, !!origin?.guessed);
    if (call?.tree.operation.isOpen)
      wake(call, origin?.previousWait, kind === 'promise' || isNested || running.guessed);
  }
  /**
   * The first of an operation's callbacks in a turn says which wait has ended. Later ones that `mayFollow` it were
   * woken by it. A guess, such as a pooled socket's, stands only until a surer callback runs.
   */
  function wake({ tree: { operation }, share }: Call, previous: Wait | undefined, mayFollow: boolean): void {
    const idle = running.idleAt(running.since);
    if (mayFollow && operation.turn === turn && !operation.hasIdled(idle)) return;
    operation.wake(previous, share, idle);
    operation.turn = running.guessed ? -1 : turn;
  }
  let pendingTask: (() => void) | undefined;
  function runPendingTask(): void {
    const task = pendingTask;
    pendingTask = undefined;
    task?.();
  }
  function leave(): void {
    running.resume(outer.pop(), !!outerGuessed.pop());
    runPendingTask();
  }
  function notePromise(promise: object, parent?: object): void {
    confirmReaction(parent);
    const { call } = running;
    if (!call) return;
    ResourceOwner.set(promise, 'promise', call, running.guessed);
    const prototype = Object.getPrototypeOf(promise);
    if (prototype !== Promise.prototype) onPromiseClass(prototype);
  }
  const host: HookHost = {
    runAfterCallback(task) {
      if (outer.length) pendingTask = task;
      return outer.length > 0;
    },
    captureContext: () => ResourceOwner.getOrCreateOrigin('promise', running.call, running.guessed),
    assignContext: (promise, origin) => origin && ResourceOwner.setOrigin(promise, origin as Origin),
  };
  const hook = hooks.createHook({
    init(_id: number, type: string, _trigger: number, resource: object) {
      const { call, guessed } = running;
      if (FRESH_STARTS.has(type)) ResourceOwner.set(resource, 'event', undefined, false);
      else ResourceOwner.set(resource, TASKS.has(type) ? 'task' : 'event', call, guessed || SHARED.has(type));
    },
    before: () => enter(hooks.executionAsyncResource()),
    after: leave,
    // Async hooks write an id on each promise, which throws on a frozen one. `promiseHooks` write nothing.
    trackPromises: false,
  });
  let stopPromiseHooks: (() => void) | undefined;
  return {
    isExact: true,
    enable(on) {
      outer.length = outerGuessed.length = 0;
      running.call = undefined;
      ResourceOwner.forget();
      stopPromiseHooks?.();
      stopPromiseHooks = undefined;
      cancelReaction();
      setHookHost(undefined);
      runPendingTask();
      if (on) hook.enable();
      else hook.disable();
      if (!on) return;
      const callbacks = { init: notePromise, before: enter, after: leave };
      stopPromiseHooks = getNodeModule('node:v8')?.promiseHooks.createHook(callbacks) as () => void;
      setHookHost(host);
    },
    follow() {},
    adoptResource: () => ResourceOwner.set(hooks.executionAsyncResource(), 'event', running.call, false),
  };
}
