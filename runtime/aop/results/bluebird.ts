import { findMethod, interceptOnce } from '../method-patching.js';
import { MAX_LISTENERS_PER_PROMISE } from '../promise-observer.js';
import { type AsyncWork, type ResultKind, UNOBSERVED } from './kind.js';
import { promiseSubclassKind } from './promises.js';

interface Bluebird {
  isPending(): boolean;
  isRejected(): boolean;
  /** The promise that this one has adopted, or itself. */
  _target(): Bluebird;
  /** Unlike `reason`, this does not mark a rejection as handled. */
  _settledValue(): unknown;
  /** The number of reactions, while it is pending. */
  _length(): number;
  _isRejectionUnhandled(): boolean;
  finally(callback: () => unknown): Bluebird;
  catch(callback: () => void): Bluebird;
}

const INTERNALS = ['_target', '_settledValue', '_fulfill', '_reject', '_setFollowee', 'isPending'];

const worksByPromise = new WeakMap<Bluebird, AsyncWork[]>();

export const isBluebird = (result: object): result is Bluebird => INTERNALS.every((name) => findMethod(result, name));

/** Calls `end` when `promise` settles, without adding a reaction. */
export function observeBluebird(promise: Bluebird, end: AsyncWork['end']): void {
  const target = promise._target();
  if (!target.isPending()) {
    end(target.isRejected(), target._settledValue());
    return;
  }
  interceptOnce(target, ['_fulfill', '_reject', '_setFollowee', '_setCancelled'], (proceed, _self, args, name) => {
    if (name === '_setFollowee') observeBluebird(args[0] as Bluebird, end);
    else end(name === '_reject', args[0]);
    return proceed();
  });
}

/**
 * Bluebird chains promises without `then`, so its internal settlement methods are intercepted. Like a native promise,
 * it is eager.
 */
export const bluebirdKind: ResultKind = {
  isEager: true,
  matches: isBluebird,
  observe(result, observer, release) {
    // Each call that returns a shared promise waits for it.
    release();
    const work = observer();
    if (!work) return;
    const target = (result as Bluebird)._target();
    const others = worksByPromise.get(target);
    if (others) {
      if (others.length < MAX_LISTENERS_PER_PROMISE) others.push(work);
      else work.end(false, UNOBSERVED);
      return;
    }
    const works = [work];
    worksByPromise.set(target, works);
    observeBluebird(target, (failed, outcome) => {
      worksByPromise.delete(target);
      for (const waitingWork of works) waitingWork.end(failed, outcome);
    });
  },
  delay(result, wait) {
    const target = (result as Bluebird)._target();
    const isHandled = target.isPending() ? target._length() > 0 : !target._isRejectionUnhandled();
    const delayed = (result as Bluebird).finally(wait);
    if (isHandled) delayed.catch(() => {});
    return delayed;
  },
  createStubFactory: (sample) => promiseSubclassKind.createStubFactory(sample),
};
