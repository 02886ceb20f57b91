import { dataProperty } from '../../utils/reflection.js';
import { findMethod, interceptMethods, interceptOnce } from '../method-patching.js';
import { type AsyncWork, type ResultKind, STREAM_THRESHOLD_MS, type StubFactory } from './kind.js';

type Signal = 'next' | 'error' | 'complete';
type Sink = Record<Signal, (value?: unknown) => void>;
type Subscription = { add(teardown: () => void): void; unsubscribe(): void };
type Observable = { subscribe(sink: Sink): Subscription };
type ObservableClass = new (subscribe: (sink: Sink & Subscription) => unknown) => Observable;

const SIGNALS = ['next', 'error', 'complete'] as const;
/** A subscription that is cancelled after this long without a value counts as a listener, not a request. */
const MAX_SILENCE_MS = 30_000;
const MAX_SOURCE_DEPTH = 100;
const MAX_EMITTING_SUBSCRIPTIONS = 10_000;

/**
 * Active subscriptions that have emitted a value. They are polled, because a timer would be visible in the app's zone.
 */
const emittingSubscriptions = new Set<SubscriptionTracker>();

export function endStreams(): void {
  for (const tracker of emittingSubscriptions) tracker.endIfStream();
}

class SubscriptionTracker {
  readonly #work: AsyncWork;
  readonly #onLateError: (error: unknown) => void;
  readonly #startTime = performance.now();
  #firstValueTime: number | undefined;
  #deliveryDepth = 0;
  #hasEnded = false;
  #isStream = false;

  constructor(work: AsyncWork, onLateError: (error: unknown) => void) {
    this.#work = work;
    this.#onLateError = onLateError;
  }

  deliver(signal: Signal, value: unknown, toSubscriber: () => unknown): unknown {
    this.endIfStream();
    if (signal === 'error' && this.#isStream) this.#onLateError(value);
    if (signal !== 'next') this.#end(signal === 'error', value);
    else if (this.#firstValueTime === undefined && !this.#hasEnded) {
      this.#firstValueTime = performance.now();
      if (emittingSubscriptions.size < MAX_EMITTING_SUBSCRIPTIONS) emittingSubscriptions.add(this);
    }
    this.#deliveryDepth++;
    try {
      return this.#work.runOutside(toSubscriber);
    } finally {
      this.#deliveryDepth--;
    }
  }

  /** A subscriber that unsubscribes during delivery, as `take` does, was waiting for that value. */
  handleUnsubscribe(): void {
    const wasListening = this.#firstValueTime !== undefined || performance.now() - this.#startTime > MAX_SILENCE_MS;
    if (wasListening && !this.#deliveryDepth) this.#endAsStream();
    else this.#end(false, undefined);
  }

  endIfStream(): void {
    if (this.#firstValueTime !== undefined && performance.now() - this.#firstValueTime > STREAM_THRESHOLD_MS)
      this.#endAsStream();
  }

  #endAsStream(): void {
    if (this.#hasEnded) return;
    this.#isStream = true;
    const first = this.#firstValueTime ?? Infinity;
    this.#end(
      false,
      undefined,
      performance.now() - (first - this.#startTime < STREAM_THRESHOLD_MS ? first : this.#startTime),
    );
  }

  #end(failed: boolean, outcome: unknown, excludedMs?: number): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    emittingSubscriptions.delete(this);
    this.#work.end(failed, outcome, excludedMs);
  }
}

/**
 * Whether `observable` is a Subject or derives from one. Its values are independent of subscribers, so they are not
 * attributed to the call.
 */
function isHot(observable: object): boolean {
  let current: unknown = observable;
  for (let depth = 0; current && typeof current === 'object' && depth < MAX_SOURCE_DEPTH; depth++) {
    if (findMethod(current, 'next')) return true;
    current = dataProperty(current, 'source');
  }
  return false;
}

const isSubscriber = (value: unknown): value is object =>
  typeof value === 'object' && !!value && [...SIGNALS, 'add', 'unsubscribe'].every((name) => findMethod(value, name));

/** Wraps the observer or callbacks that were passed to `subscribe`. */
function createSink([first, error, complete]: unknown[], tracker: SubscriptionTracker): Sink {
  const input = (first && typeof first === 'object' ? first : { next: first, error, complete }) as Partial<Sink>;
  const rethrow = (thrown: unknown) => {
    // RxJS reports what an observer throws just as it does an error that has no handler.
    throw thrown;
  };
  return {
    next: (value) => tracker.deliver('next', value, () => input.next?.(value)),
    error: (thrown) => tracker.deliver('error', thrown, () => (input.error ? input.error(thrown) : rethrow(thrown))),
    complete: () => tracker.deliver('complete', undefined, () => input.complete?.()),
  };
}

/** Returns RxJS's `Observable` class, because a subclass's constructor may have any signature. */
function getBaseClass(observable: object): ObservableClass {
  let base = observable;
  for (let current: object | null = observable; current; current = Reflect.getPrototypeOf(current))
    if (Object.hasOwn(current, 'subscribe')) base = current;
  return base.constructor as ObservableClass;
}

/** Creates Observables of the most recently sampled class, for a method that has not yet returned a result. */
export let observableStubFactory: StubFactory | undefined;

/** An RxJS Observable, from its first subscription to its completion, error or unsubscription. */
export const observableKind: ResultKind = {
  shouldIgnore: isHot,
  matches: (result) => ['subscribe', 'pipe', 'lift'].every((name) => findMethod(result, name)),

  observe(result, observer, release) {
    interceptOnce(result, ['subscribe'], (subscribe, _self, args) => {
      release();
      const work = observer();
      if (!work) return subscribe();
      const tracker = new SubscriptionTracker(work, (error) => observer()?.end(true, error));
      const [first] = args;
      // An operator's subscriber is passed unwrapped, so that it can stop a source that emits synchronously.
      const undo = isSubscriber(first)
        ? interceptMethods(first, SIGNALS, (proceed, _self, input, name) =>
            tracker.deliver(name as Signal, input[0], () => proceed(input)),
          )
        : undefined;
      const teardown = () => {
        undo?.();
        tracker.handleUnsubscribe();
      };
      try {
        const subscription = work.runInside(() => (undo ? subscribe() : subscribe([createSink(args, tracker)])));
        (subscription as Partial<Subscription> | undefined)?.add?.(teardown);
        return subscription;
      } catch (error) {
        tracker.deliver('error', error, teardown);
        throw error;
      }
    });
  },

  delay(result, wait) {
    return new (getBaseClass(result))((sink) => {
      let isSubscribed = true;
      void Promise.resolve(wait()).then(() => isSubscribed && (result as Observable).subscribe(sink));
      return () => {
        isSubscribed = false;
      };
    });
  },

  createStubFactory(sample) {
    const Base = getBaseClass(sample);
    observableStubFactory = (failed, outcome) =>
      new Base((sink) => {
        if (failed) return sink.error(outcome);
        sink.next(outcome);
        sink.complete();
      });
    return observableStubFactory;
  },
};
