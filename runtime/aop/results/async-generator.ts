import { findDescriptor } from '../../utils/methods.js';
import { interceptMethods } from '../method-patching.js';
import { derivePromise, observePromise } from '../promise-observer.js';
import { type ResultKind, STREAM_THRESHOLD_MS, type StubFactory } from './kind.js';

const STEP_METHODS = ['next', 'return', 'throw'];

/** An array `outcome` is the sequence of values to yield. */
export const createGeneratorStub: StubFactory = async function* (failed, outcome) {
  if (failed) throw outcome;
  yield* Array.isArray(outcome) ? outcome : [outcome];
};

/**
 * An async generator runs only while a step is awaited, and may never finish. Until it finishes only the first step is
 * counted; the time of the other steps is added at the end.
 */
export const asyncGeneratorKind: ResultKind = {
  matches: (result) => findDescriptor(result, Symbol.toStringTag)?.value === 'AsyncGenerator',

  observe(result, observer, release) {
    let firstValueTime: number | undefined;
    let excludedMs = 0;
    let isStepping = false;
    const undo = interceptMethods(result, STEP_METHODS, (step, _self, _args, name) => {
      const work = isStepping ? undefined : observer();
      if (!work) return step();
      isStepping = true;
      const start = performance.now();
      const promise = derivePromise(work.runInside(() => step()) as Promise<unknown>);
      observePromise(promise, (failed, outcome) => {
        const time = performance.now();
        isStepping = false;
        if (failed || (outcome as IteratorResult<unknown>).done) {
          undo();
          release();
          const wasStream = name === 'return' && time - (firstValueTime ?? time) > STREAM_THRESHOLD_MS;
          work.end(failed, failed ? outcome : undefined, wasStream ? time - start : -excludedMs);
          return;
        }
        const stepExcludedMs = firstValueTime === undefined ? 0 : time - start;
        firstValueTime ??= time;
        excludedMs += stepExcludedMs;
        work.end(false, undefined, stepExcludedMs, true);
      });
      return promise;
    });
  },

  delay(result, wait) {
    let waiting: Promise<void> | undefined;
    // Steps requested during the delay wait too, which preserves their order.
    const undo = interceptMethods(result, STEP_METHODS, (step) => {
      waiting ??= Promise.resolve(wait());
      return waiting.then(() => {
        undo();
        return step();
      });
    });
    return result;
  },

  createStubFactory: () => createGeneratorStub,
};
