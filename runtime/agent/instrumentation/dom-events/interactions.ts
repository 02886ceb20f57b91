import { isDerived } from '../../../aop/promise-observer.js';
import { addPassiveListener } from '../../../interop/zone.js';
import { now, runUnobserved } from '../../clock.js';
import type { Call } from '../../profiler/calls/call.js';
import type { CallContext } from '../../profiler/calls/call-context.js';
import type { PageRequest } from '../../profiler/io/response-waits.js';
import type { Operations } from '../../profiler/operations/operations.js';
import { getCurrentEvent, runAfterMicrotasks, TaskQueue } from './event-loop.js';
import { EVENT_ROLES, Gesture } from './gesture.js';
import { Interaction, type ResumeCause, type Trigger } from './interaction.js';

/** The depth to which nested frame requests are followed, so that a render loop cannot extend a click indefinitely. */
const MAX_GENERATIONS = 3;
/** A drag or scroll without an event for this long is no longer in motion. */
const MOTION_TIMEOUT_MS = 150;

/** A period in which the thread runs one interaction's code: an event's listeners, its frames or microtasks. */
interface Turn {
  interaction: Interaction;
  /** The number of frames and timers between the user's event and this turn. */
  generation: number;
  event?: Event;
  topLevelCallCount: number;
  /** Top-level calls of plain functions that returned a promise. */
  promiseCalls: Call[];
  end(): void;
}

/** Creates an operation for each user gesture in a page. Its passive listeners exist only while timing is enabled. */
export class Interactions {
  readonly #operations: Operations;
  readonly #callContext: CallContext;
  readonly #frames = new TaskQueue('requestAnimationFrame', 'cancelAnimationFrame');
  readonly #timers = new TaskQueue('setTimeout', 'clearTimeout');
  readonly #byEntry = new WeakMap<Call, Interaction>();
  readonly #seenEvents = new WeakSet<Event>();
  #stopListening: (() => void)[] = [];
  #latest: Interaction<Gesture> | undefined;
  #lastEventAt = 0;
  #gestureTimer = 0;
  #turn: Turn | undefined;
  /**
   * The turn whose zero-delay timers are running. Other tasks can interleave with those, so this is only an inference.
   */
  #timerTurn: Turn | undefined;

  static createIfInPage(operations: Operations, callContext: CallContext): Interactions | undefined {
    const isPage = typeof document === 'object' && typeof globalThis.window?.requestAnimationFrame === 'function';
    return isPage ? new Interactions(operations, callContext) : undefined;
  }

  private constructor(operations: Operations, callContext: CallContext) {
    this.#operations = operations;
    this.#callContext = callContext;
    operations.onEnable.push((isEnabled) => {
      for (const stop of this.#stopListening) stop();
      const listener = (event: Event) => runUnobserved(() => this.#handleEvent(event));
      this.#stopListening = isEnabled
        ? Array.from(EVENT_ROLES.keys(), (type) => addPassiveListener(window, type, listener, true))
        : [];
      this.#endGesture();
    });
  }

  /** The root call of the interaction to which a call without a caller probably belongs. */
  get likelyEntry(): Call | undefined {
    const entry = (this.#turn ?? this.#timerTurn)?.interaction.operation.root;
    return entry?.open ? entry : undefined;
  }

  /** Whether the user is dragging or scrolling at this moment. */
  get isInMotion(): boolean {
    const verb = this.#latest?.gesture.verb;
    return (verb === 'drag' || verb === 'scroll') && now() - this.#lastEventAt < MOTION_TIMEOUT_MS;
  }

  /** Handles an event whose end the agent's listeners missed, or that reached the app's listeners first. */
  beforeCall(): void {
    const { call } = this.#callContext;
    if (call && !call.isEntry) return;
    this.#endFinishedEvent();
    const event = this.#callContext.call ? undefined : getCurrentEvent();
    if (event && EVENT_ROLES.has(event.type) && this.#operations.enabled) runUnobserved(() => this.#handleEvent(event));
  }

  /** Called before `caller` makes a call. */
  onCallStart(caller: Call): void {
    const entry = caller.tree.root;
    const interaction = entry.open && this.#byEntry.get(entry);
    if (!interaction) return;
    if (!entry.hasCallees) this.#operations.unfinished.add(entry);
    if (!interaction.isActive) this.#continue(interaction, this.#timerTurn?.interaction === interaction);
    if (caller === entry && this.#turn) this.#turn.topLevelCallCount++;
  }

  onPromiseReturned(call: Call, promise: Promise<unknown>): void {
    const { root } = call.tree;
    if (root.open) this.#byEntry.get(root)?.pending.add(call);
    if (call.caller?.isEntry && !isDerived(promise)) this.#turn?.promiseCalls.push(call);
  }

  /** Called before `call` ends. Returns whether an interaction was waiting for it. */
  onCallEnd(call: Call): boolean {
    const { root } = call.tree;
    const interaction = root.open && this.#byEntry.get(root);
    if (!interaction) return false;
    const isAwaited = interaction.waitsFor(call);
    if (isAwaited && !interaction.isActive) this.#continue(interaction, false);
    interaction.pending.delete(call);
    return isAwaited;
  }

  onRequest(request: PageRequest): void {
    const { root } = request.initiator.tree;
    if (root.open && this.#byEntry.get(root)?.addRequest(request)) this.#operations.unfinished.add(root);
  }

  /**
   * Called when the response to `request` arrives. An interaction that awaited it is active until the returned function
   * is called.
   */
  onResponse(request: PageRequest): (() => void) | undefined {
    const { root } = request.initiator.tree;
    const interaction = root.open && this.#byEntry.get(root);
    if (!interaction) return;
    let end: (() => void) | undefined;
    if (interaction.waitsForResponse(request)) {
      this.#endFinishedEvent();
      end = this.#enterTurn(interaction, 'promise', 0);
    }
    interaction.requests.delete(request);
    return end;
  }

  /** The open interaction to which the running code belongs or is inferred to belong. Hover gestures are excluded. */
  get current(): Interaction | undefined {
    this.beforeCall();
    const root = this.#callContext.call?.tree.root;
    // A subscriber's callback runs in the context of the subscribing call, whose interaction may have ended.
    const entry = root?.open ? root : this.likelyEntry;
    const interaction = entry?.open ? this.#byEntry.get(entry) : undefined;
    return interaction?.gesture.verb === 'hover' ? undefined : interaction;
  }

  /** Begins an interaction that has no events. */
  begin(trigger: Trigger): Interaction {
    const interaction = new Interaction(trigger, this.#operations, this.#callContext);
    interaction.isLive = false;
    this.#byEntry.set(interaction.operation.root, interaction);
    return interaction;
  }

  /**
   * Attributes the rest of this callback and its microtasks to `interaction`, including the requests of untimed code.
   */
  activate(interaction: Interaction): void {
    const callContext = this.#callContext;
    const entry = interaction.operation.root;
    this.#endFinishedEvent();
    if (this.#turn?.event && this.#turn.interaction === interaction) return;
    const endTurn = this.#enterTurn(interaction, 'queue', 0);
    const isIdle = !callContext.call;
    if (isIdle) callContext.resume(entry, true);
    runAfterMicrotasks(() => {
      if (isIdle && callContext.call === entry) callContext.resume(undefined, false);
      endTurn();
    });
  }

  #handleEvent(event: Event): void {
    if (this.#seenEvents.has(event)) return;
    this.#seenEvents.add(event);
    this.#endFinishedEvent();
    // An event that app code dispatches is attributed to that code.
    if (this.#callContext.call) return;
    this.#turn?.end();
    const interaction = this.#getInteraction(event);
    if (!interaction) return;
    interaction.gesture.add(event);
    this.#lastEventAt = now();
    this.#timers.cancel(this.#gestureTimer);
    this.#gestureTimer = this.#timers.request(() => this.#endGesture(), interaction.gesture.timeoutMs);
    const path = event.composedPath();
    const last = event.bubbles ? window : path[0];
    // Registered this late, these run after the app's listeners and their microtasks.
    const afterListeners = (dispatched: Event) => {
      if (dispatched !== event || !(event.cancelBubble || event.currentTarget === last)) return;
      turn.end();
      // The microtasks of a synthetic event run only after the dispatching script has finished.
      if (!event.isTrusted) this.#continue(interaction, false);
    };
    const unsubscribers = path.map((target) => addPassiveListener(target, event.type, afterListeners, false));
    const turn = this.#beginTurn(interaction, 'event', 0, unsubscribers);
    turn.event = event;
    this.#callContext.resume(interaction.operation.root, false);
  }

  #getInteraction(event: Event): Interaction<Gesture> | undefined {
    if (this.#latest?.gesture.includes(event)) return this.#latest;
    const gesture = Gesture.from(event);
    if (!gesture) return;
    this.#endGesture();
    this.#latest = new Interaction(gesture, this.#operations, this.#callContext);
    this.#byEntry.set(this.#latest.operation.root, this.#latest);
    return this.#latest;
  }

  #endGesture(): void {
    const interaction = this.#latest;
    if (!interaction) return;
    this.#latest = undefined;
    this.#timers.cancel(this.#gestureTimer);
    interaction.isLive = false;
    interaction.endIfDone();
  }

  #endFinishedEvent(): void {
    const turn = this.#turn;
    if (turn?.event && turn.event.eventPhase === Event.NONE) turn.end();
  }

  /** Attributes the rest of this callback and the following microtasks to `interaction`. */
  #continue(interaction: Interaction, isInTimer: boolean): void {
    const generation = this.#timerTurn ? this.#timerTurn.generation + 1 : 0;
    runAfterMicrotasks(this.#enterTurn(interaction, isInTimer ? 'queue' : 'promise', generation));
  }

  /** Begins a turn or joins the active one. Returns a function that leaves it. */
  #enterTurn(interaction: Interaction, cause: ResumeCause, generation: number): () => void {
    if (!this.#turn) return this.#beginTurn(interaction, cause, generation).end;
    interaction.resume(cause);
    return () => interaction.suspend();
  }

  #beginTurn(interaction: Interaction, cause: ResumeCause, generation: number, undo: (() => void)[] = []): Turn {
    const entry = interaction.operation.root;
    let frameTurn: Turn | undefined;
    let missedFrame = false;
    let hasTimers = false;
    const dequeue = () => {
      interaction.queuedBatchCount--;
      interaction.endIfDone();
    };
    const closeFrames = this.#frames.enclose(
      () => {
        // If the turn is still active, it is too late to schedule a callback after the app's.
        missedFrame = this.#turn === turn;
        this.#turn?.end();
        if (missedFrame) return;
        frameTurn = this.#beginTurn(interaction, 'queue', generation + 1);
        this.#callContext.resume(entry, false);
      },
      () => {
        frameTurn?.end();
        dequeue();
      },
    );
    const closeTimers = this.#timers.enclose(
      () => {
        this.#turn?.end();
        if (hasTimers) this.#timerTurn = turn;
      },
      () => {
        this.#timerTurn = undefined;
        dequeue();
      },
    );
    const end = () => {
      if (this.#turn !== turn) return;
      this.#turn = undefined;
      if (this.#callContext.call === entry) this.#callContext.resume(undefined, false);
      for (const stop of undo) stop();
      const shouldContinue = generation < MAX_GENERATIONS || !!interaction.awaited;
      hasTimers = closeTimers(shouldContinue);
      interaction.queuedBatchCount += Number(hasTimers) + Number(closeFrames(shouldContinue && !missedFrame));
      if (hasTimers) dropBareTimers(turn);
      interaction.suspend();
    };
    const turn: Turn = { interaction, generation, topLevelCallCount: 0, promiseCalls: [], end };
    this.#turn = turn;
    interaction.resume(cause);
    return turn;
  }
}

/**
 * Stops waiting for top-level calls that only set a timer and are not awaited. A listener's only call is still awaited.
 */
function dropBareTimers({ interaction, topLevelCallCount, promiseCalls }: Turn): void {
  if (topLevelCallCount < 2) return;
  for (const call of promiseCalls) if (!call.awaited && !call.hasCallees) interaction.pending.delete(call);
}
