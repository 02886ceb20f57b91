import { now } from '../../clock.js';
import type { Call } from '../../profiler/calls/call.js';
import type { CallContext } from '../../profiler/calls/call-context.js';
import { isWaitedFor } from '../../profiler/calls/order-context-manager.js';
import type { PageRequest } from '../../profiler/io/response-waits.js';
import type { Operation } from '../../profiler/operations/operation.js';
import type { Operations } from '../../profiler/operations/operations.js';
import type { Gesture } from './gesture.js';

/** A shorter click or key press without a timed call is not recorded. */
const MIN_NOTICEABLE_MS = 50;
/** A frame that takes longer to run was postponed because the page was hidden. */
const MAX_FRAME_WAIT_MS = 1000;
/** Requests that are still chaining after this time count as polling, and are not awaited. */
const MAX_REQUEST_CHAIN_MS = 30_000;

/** Why an interaction's code runs: a user event, a queued frame or timer, or a settled promise. */
export type ResumeCause = 'event' | 'queue' | 'promise';

/** The source of an interaction's name: a gesture, or a navigation without a gesture. */
export type Trigger = Pick<Gesture, 'name' | 'isContinuous'> & Partial<Pick<Gesture, 'verb' | 'events' | 'route'>>;

/** Times the operation of one gesture. The clock pauses while the interaction waits only for the user. */
export class Interaction<Source extends Trigger = Trigger> {
  readonly gesture: Source;
  readonly operation: Operation;
  /** The calls whose promises have not settled. */
  readonly pending = new Set<Call>();
  /** The requests without a response. */
  readonly requests = new Set<PageRequest>();
  /** The number of pending batches of frames and timers. */
  queuedBatchCount = 0;
  /** The number of pending navigations that the interaction started. */
  navigationCount = 0;
  /** An interaction with a navigation is always recorded. */
  hasNavigated = false;
  /** Whether the gesture may receive more events. */
  isLive = true;
  readonly #operations: Operations;
  readonly #callContext: CallContext;
  #activeTurnCount = 0;
  #firstRequestAt: number | undefined;

  constructor(gesture: Source, operations: Operations, callContext: CallContext) {
    this.gesture = gesture;
    this.#operations = operations;
    this.#callContext = callContext;
    this.operation = operations.begin({ kind: 'interaction', name: gesture.name });
    // The operation is listed only after its first call.
    operations.unfinished.delete(this.operation.root);
  }

  get isActive(): boolean {
    return this.#activeTurnCount > 0;
  }

  /** The latest pending call, or else request, that blocks the interaction's end. */
  get awaited(): Call | PageRequest | undefined {
    let latest: Call | PageRequest | undefined;
    for (const request of this.requests) if (this.waitsForResponse(request)) latest = request;
    for (const call of this.pending) {
      if (this.waitsFor(call)) latest = call;
      else this.pending.delete(call);
    }
    return latest;
  }

  waitsFor(call: Call): boolean {
    return this.gesture.verb !== 'hover' && this.pending.has(call) && isWaitedFor(call);
  }

  /** Returns whether the interaction may wait for `request`. */
  addRequest(request: PageRequest): boolean {
    if (this.gesture.verb === 'hover') return false;
    this.#firstRequestAt ??= now();
    if (now() - this.#firstRequestAt > MAX_REQUEST_CHAIN_MS) return false;
    this.requests.add(request);
    return true;
  }

  /** Returns `false` if `request` was sent under a call whose promise is not awaited. */
  waitsForResponse(request: PageRequest): boolean {
    for (let call = request.initiator; call.caller && !call.caller.isEntry; call = call.caller)
      if (!call.awaited) return false;
    return this.requests.has(request);
  }

  /** Called before the interaction's code runs. Accounts for the time since it last ran. */
  resume(cause: ResumeCause): void {
    if (this.#activeTurnCount++) return;
    const { operation } = this;
    const { root: entry, pausedAt } = operation;
    const time = now();
    this.#callContext.charge(this.#callContext.call, time);
    const idle = this.#callContext.idleAt(time);
    if (pausedAt !== undefined) {
      const isLate = cause === 'queue' && !this.gesture.isContinuous && time - pausedAt < MAX_FRAME_WAIT_MS;
      if (!isLate) operation.excluded += time - pausedAt;
      operation.pausedAt = undefined;
      operation.skipIdle(entry.lastWait, idle);
    } else if (cause === 'promise') return;
    else operation.wake(entry.lastWait, (this.awaited ?? entry).share, idle);
    entry.lastWait = operation.lastWait;
  }

  suspend(): void {
    if (--this.#activeTurnCount) return;
    const { operation, gesture } = this;
    operation.name = gesture.name;
    operation.events = gesture.events;
    operation.blocked = operation.running;
    operation.lastWait = operation.root.lastWait;
    if (!this.awaited && !this.navigationCount) operation.pausedAt = now();
    this.endIfDone();
  }

  endIfDone(): void {
    const { operation } = this;
    const { root: entry, pausedAt } = operation;
    if (this.isLive || this.queuedBatchCount || pausedAt === undefined || !operation.isOpen) return;
    operation.skipIdle(entry.lastWait, Infinity);
    const isSlow = !this.gesture.isContinuous && operation.running >= MIN_NOTICEABLE_MS;
    const shouldRecord = entry.hasCallees || isSlow || this.hasNavigated || this.#firstRequestAt !== undefined;
    if (shouldRecord) this.#operations.end(operation, pausedAt);
    else operation.isOpen = entry.open = false;
  }
}
