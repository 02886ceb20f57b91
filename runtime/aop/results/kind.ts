/** One interval of the asynchronous work behind a result: a subscription, a query or one step of a generator. */
export interface AsyncWork {
  /** Runs `code`, which starts the work, in the context of the call. */
  runInside<T>(code: () => T): T;
  /** Runs `code`, a consumer's callback, in the consumer's context. */
  runOutside<T>(code: () => T): T;
  /**
   * `excludedMs` is subtracted from the elapsed time of the call; a negative value adds time. `mayContinue` means that
   * another interval may follow.
   */
  end(failed: boolean, outcome: unknown, excludedMs?: number, mayContinue?: boolean): void;
}

/** The `outcome` for `AsyncWork.end` when the real end of the work cannot be observed. */
export const UNOBSERVED = Symbol('unobserved');

/** Called when a result's work starts. Returns `undefined` if the work is no longer being recorded. */
export type WorkObserver = () => AsyncWork | undefined;

/** Returns the promise that a delayed result waits for. */
type Delay = () => Promise<void> | undefined;

/** Creates a result that fails with `outcome` if `failed` is true, and otherwise produces it. */
export type StubFactory = (failed: boolean, outcome: unknown) => unknown;

/** A type of asynchronous return value other than a plain promise. */
export interface ResultKind {
  /** Whether the work starts before the result is consumed. */
  readonly isEager?: boolean;
  /** How a stub differs from a real result, for the warning. */
  readonly caveat?: string;
  matches(result: object): boolean;
  /** Whether `result` must not be modified. */
  shouldIgnore?(result: object): boolean;
  observe(result: object, observer: WorkObserver, release: () => void): void;
  delay(result: object, wait: Delay): object;
  createStubFactory(sample: object): StubFactory;
}

/** A result that is still active this long after its first value is a stream, and is timed only up to that value. */
export const STREAM_THRESHOLD_MS = 5000;
