// The job scheduler, and combinators for values that are synchronous unless they have to wait.

import { optionalFeatures } from '../aop/optional-features.js';
import { createArray } from '../utils/collections.js';
import { getNodeModule } from '../utils/node.js';
import { isThenable } from '../utils/thenable.js';
import { WiringError } from './errors.js';

type Job = () => void;

const Resource = getNodeModule('node:async_hooks')?.AsyncResource;

/** Binds `job` to the current `AsyncLocalStorage` context, because one loop runs the jobs of all requests. */
export function bindAsyncContext(job: Job): Job {
  const resource = Resource && new Resource('Wirescope');
  return resource ? () => resource.runInAsyncScope(job) : job;
}

/** A FIFO queue that avoids `Array.prototype.shift`. */
class JobQueue {
  #jobs: (Job | undefined)[] = [];
  #headIndex = 0;

  enqueue(job: Job): void {
    this.#jobs.push(job);
  }

  dequeue(): Job | undefined {
    const job = this.#jobs[this.#headIndex];
    if (job) this.#jobs[this.#headIndex++] = undefined;
    else if (this.#headIndex) {
      this.#jobs = [];
      this.#headIndex = 0;
    }
    return job;
  }
}

const mainQueue = new JobQueue();
const idleQueue = new JobQueue();
const dequeueJob = () => mainQueue.dequeue() ?? idleQueue.dequeue();
let isDraining = false;

/** Runs `work`, then drains the job queues. The loop bounds the stack depth on deep graphs. */
export function runBatch<T>(work: () => T): T {
  if (isDraining) return work();
  isDraining = true;
  try {
    return work();
  } finally {
    try {
      for (let job = dequeueJob(); job; job = dequeueJob()) job();
    } finally {
      isDraining = false;
    }
  }
}

export function enqueueJob(job: Job): void {
  if (isDraining) mainQueue.enqueue(job);
  else runBatch(job);
}

/** Runs `job` when the main queue is empty. */
export function enqueueIdleJob(job: Job): void {
  if (isDraining) idleQueue.enqueue(bindAsyncContext(job));
  else runBatch(job);
}

/** A value, or a thenable for it. */
export type Eventual<T = unknown> = T | PromiseLike<T>;

/** A promise-like value whose listeners run in the current batch, so waiting costs no event-loop turn. */
export class Pending<T = unknown> implements PromiseLike<T> {
  isSettled = false;
  isRejected = false;
  outcome: unknown;
  #listeners: (() => void)[] | undefined;

  /** With `isSynchronous`, listeners run before this returns. Use it only where the recursion depth is bounded. */
  resolve(value: Eventual<T>, isSynchronous = false): void {
    if (isThenable(value)) {
      toPending(value).listen(
        (result) => this.#settle(false, result),
        (error) => this.reject(error),
      );
    } else this.#settle(false, value, isSynchronous);
  }

  reject(error: unknown): void {
    this.#settle(true, error);
  }

  /** Neither callback may throw. `whenResolved` catches errors. */
  listen(onValue: (value: T) => void, onError: (error: unknown) => void): void {
    const listener = bindAsyncContext(() => (this.isRejected ? onError(this.outcome) : onValue(this.outcome as T)));
    if (this.isSettled) enqueueJob(listener);
    else if (this.#listeners) this.#listeners.push(listener);
    else this.#listeners = createArray(listener);
  }

  // biome-ignore lint/suspicious/noThenProperty: plugins may await what the container hands them
  then<A = T, B = never>(
    onValue?: ((value: T) => Eventual<A>) | null,
    onError?: ((error: unknown) => Eventual<B>) | null,
  ): Promise<A | B> {
    return new Promise<T>((resolve, reject) => this.listen(resolve, reject)).then(onValue, onError);
  }

  #settle(failed: boolean, outcome: unknown, isSynchronous = false): void {
    if (this.isSettled) return;
    this.isSettled = true;
    this.isRejected = failed;
    this.outcome = outcome;
    const listeners = this.#listeners;
    this.#listeners = undefined;
    if (isSynchronous) for (const listener of listeners ?? []) listener();
    else if (listeners) runBatch(() => listeners.forEach(enqueueJob));
  }
}

export function toPending<T>(thenable: PromiseLike<T>): Pending<T> {
  if (thenable instanceof Pending) return thenable;
  const pending = new Pending<T>();
  Promise.resolve(thenable).then(
    (value) => pending.resolve(value),
    (error) => pending.reject(error),
  );
  return pending;
}

/** Calls `next` with `value`, synchronously unless it is a thenable. `recover` handles its rejection. */
export function whenResolved<T, R>(
  value: Eventual<T>,
  next: (value: T) => Eventual<R>,
  recover?: (error: unknown) => Eventual<R>,
): Eventual<R> {
  if (!isThenable(value)) return next(value);
  const result = new Pending<R>();
  const createStepHandler =
    <A>(step: (input: A) => Eventual<R>) =>
    (input: A) => {
      try {
        // Synchronous, so that the duration of a step does not include other queued jobs.
        result.resolve(step(input), true);
      } catch (error) {
        result.reject(error);
      }
    };
  toPending(value).listen(
    createStepHandler(next),
    recover ? createStepHandler(recover) : (error) => result.reject(error),
  );
  return result;
}

/** Replaces each thenable in `values` with its result. Mutates and returns `values`. */
export function resolveAll<T>(values: Eventual<T>[]): Eventual<T[]> {
  return values.some(isThenable) ? awaitAll(values) : (values as T[]);
}

function awaitAll<T>(values: Eventual<T>[]): Pending<T[]> {
  const result = new Pending<T[]>();
  let pendingCount = 1;
  const countDown = () => --pendingCount || result.resolve(values as T[], true);
  values.forEach((value, index) => {
    if (!isThenable(value)) return;
    pendingCount++;
    toPending(value).listen(
      (item) => {
        values[index] = item;
        countDown();
      },
      (error) => result.reject(error),
    );
  });
  countDown();
  return result;
}

/** Calls `visit` for each item in order, waiting for each thenable result. */
export function runSequentially<T>(items: readonly T[], visit: (item: T) => unknown): Eventual<void> {
  let index = 0;
  const visitRemaining = (): Eventual<void> => {
    while (index < items.length) {
      const result = visit(items[index++] as T);
      if (isThenable(result)) return whenResolved(result, visitRemaining);
    }
  };
  return visitRemaining();
}

/** Runs `work`, and passes its exception or rejection to `recover`. */
export function runWithRecovery<T>(work: () => Eventual<T>, recover: (error: unknown) => Eventual<T>): Eventual<T> {
  let result: Eventual<T>;
  try {
    result = work();
  } catch (error) {
    return recover(error);
  }
  return isThenable(result) ? whenResolved(result, (value) => value, recover) : result;
}

/** Runs `work`, calls `onSettled` when it settles, and forwards its outcome. */
export function runAndObserve<T>(
  work: () => Eventual<T>,
  onSettled: (failed: boolean, error?: unknown) => void,
): Eventual<T> {
  const rethrow = (error: unknown): never => {
    onSettled(true, error);
    throw error;
  };
  return whenResolved(runWithRecovery(work, rethrow), (value) => {
    onSettled(false);
    return value;
  });
}

/** Runs `work` in a batch and returns a native promise. Used at the boundary to app code. */
export function runAsPromise<T>(work: () => Eventual<T>, decorate = optionalFeatures.decoratePromise): Promise<T> {
  const promise = toNativePromise(work);
  return decorate?.(promise) ?? promise;
}

function toNativePromise<T>(work: () => Eventual<T>): Promise<T> {
  try {
    const result = runBatch(work);
    if (!(result instanceof Pending)) return Promise.resolve(result);
    if (!result.isSettled) return result.then(undefined, throwWithCallerStack);
    if (result.isRejected) throw result.outcome;
    return Promise.resolve(result.outcome as T);
  } catch (error) {
    return Promise.reject(appendCallerStack(error));
  }
}

const errorsWithCallerStack = new WeakSet<object>();

/**
 * Appends the app's call site to the stack of a `WiringError`, from the current stack or the engine's async stack
 * trace.
 */
function appendCallerStack(error: unknown): unknown {
  if (error instanceof WiringError && !errorsWithCallerStack.has(error)) {
    errorsWithCallerStack.add(error);
    error.stack += `\n${new Error().stack?.replace(/^Error.*\n/, '')}`;
  }
  return error;
}

function throwWithCallerStack(error: unknown): never {
  throw appendCallerStack(error);
}
