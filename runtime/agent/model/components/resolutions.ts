// Tracks nested resolutions, and records the duration and outcome of each.

import { observePromise } from '../../../aop/promise-observer.js';
import { isPlainPromise } from '../../../aop/results/promises.js';
import { writeToConsole } from '../../../utils/console.js';
import { now } from '../../clock.js';
import type { WatchedComponent } from '../adapter-api.js';
import type { ComponentRecord } from './component-record.js';

/** One instance that is being created. */
export interface ResolutionFrame {
  readonly component: WatchedComponent;
  /** The start time from `now()`. If it is undefined, the duration is recorded as 0. */
  readonly start: number | undefined;
  /** The total duration of nested resolutions, in milliseconds. Initialize it to 0. */
  nested: number;
}

/**
 * The stack of nested resolutions in progress. `component.make` maintains one, so an adapter needs its own only if the
 * container has no single call around a resolution.
 */
export class ResolutionStack<Frame extends ResolutionFrame = ResolutionFrame> {
  /** Outermost first. This is a plain array, since it has to be unwound without a call after a stack overflow. */
  readonly frames: Frame[] = [];

  get current(): Frame | undefined {
    const { frames } = this;
    return frames.length ? frames[frames.length - 1] : undefined;
  }

  /** Records a popped frame as a `create` step that the current frame requested. Returns its duration. */
  record({ component, start, nested }: Frame): number {
    const end = now();
    const duration = end - (start ?? end);
    const consumer = this.current;
    if (consumer) consumer.nested += duration;
    component.noteMaking(start ?? end, end, Math.max(0, duration - nested), consumer?.component);
    return duration;
  }
}

/**
 * Truncates `chain` at its first repeated item, and returns the members of that cycle. A chain with at most
 * `allowedRepeats` repeats is returned unchanged.
 */
export function extractCycle<T>(chain: T[], allowedRepeats = 0): { chain: T[]; cycle: T[] | undefined } {
  const members = [...new Set(chain)];
  if (chain.length - members.length <= allowedRepeats) return { chain, cycle: undefined };
  const firstRepeated = chain[members.length] as T;
  return { chain: [...members, firstRepeated], cycle: members.slice(members.indexOf(firstRepeated)) };
}

interface Frame extends ResolutionFrame {
  readonly component: ComponentRecord;
}

interface PendingFailure {
  error: unknown;
  /** Outermost first, ending in the component that failed. */
  frames: Frame[];
}

/** A factory may request its own token recursively, for example to build a tree. */
const MAX_RECURSION_DEPTH = 50;

const UNOBSERVED_PROMISE_NOTE =
  "The wait for its factory's promise is not measured, and a rejection is not seen, because listening to that promise could hide an unhandled rejection.";

/** Implements `component.make`: records the duration and the value or error of a single-call resolution. */
export class ResolutionRecorder {
  readonly #stack = new ResolutionStack<Frame>();
  /** A container may wrap an error at each level, so reporting is deferred until the error stops propagating. */
  #pendingFailure: PendingFailure | undefined;
  #hasWarned = false;

  get current(): ComponentRecord | undefined {
    return this.#stack.current?.component;
  }

  run<T>(record: ComponentRecord, callback: () => T): T {
    const { frames } = this.#stack;
    const depth = frames.length;
    if (this.#pendingFailure) this.#guard(() => this.#reportFailure());
    const frame = { component: record, start: record.isRepeat ? undefined : now(), nested: 0 };
    frames.push(frame);
    let value: T;
    try {
      value = callback();
    } catch (error) {
      // The frames are unwound before any function call, because the error may be a stack overflow.
      this.#pendingFailure ??= { error, frames: [...frames] };
      frames.length = depth;
      try {
        this.#stack.record(frame);
        record.setState('failed');
        if (!depth) this.#reportFailure();
      } catch {}
      throw error;
    }
    frames.pop();
    try {
      if (this.#pendingFailure) this.#reportFailure();
      this.#recordResult(frame, value);
    } catch (error) {
      this.#warn(error);
    }
    return value;
  }

  #recordResult(frame: Frame, value: unknown): void {
    const record = frame.component;
    record.isRepeat = record.mayRepeat && record.instanceCount > 0 && record.hasProduced(value);
    if (record.isRepeat) return;
    this.#stack.record(frame);
    if (record.remainingPromiseChecks-- > 0 && isPlainPromise(value)) this.#trackPromise(frame, value);
    else record.markReady(value);
  }

  /** The container injects `promise` itself, so only the app awaits it. */
  #trackPromise(frame: Frame, promise: Promise<unknown>): void {
    const record = frame.component;
    const frames = [...this.#stack.frames, frame];
    const endStep = record.prolongMaking(promise);
    observePromise(promise, (rejected, outcome, isUnobserved) =>
      this.#guard(() => {
        endStep();
        if (record.isReleased) return;
        if (isUnobserved) record.setNote(UNOBSERVED_PROMISE_NOTE);
        if (!rejected) return record.markReady(outcome);
        record.setState('failed');
        this.#reportFailure({ error: outcome, frames });
      }),
    );
  }

  #reportFailure(failure = this.#pendingFailure): void {
    if (failure === this.#pendingFailure) this.#pendingFailure = undefined;
    if (!failure) return;
    // A container without cycle detection recurses until the stack overflows.
    const records = failure.frames.map(({ component }) => component);
    const { chain, cycle } = extractCycle(records, MAX_RECURSION_DEPTH);
    const component = chain.at(-1) as ComponentRecord;
    component.context.report({
      error: failure.error,
      step: 'create',
      component,
      chain: chain.map(({ path }) => path),
      cycle,
    });
  }

  #guard(callback: () => void): void {
    try {
      callback();
    } catch (error) {
      this.#warn(error);
    }
  }

  #warn(error: unknown): void {
    if (!this.#hasWarned) writeToConsole('warn', 'Wirescope could not record a component.', error);
    this.#hasWarned = true;
  }
}
