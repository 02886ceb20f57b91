import { isProxy } from '../../utils/proxies.js';
import { asyncGeneratorKind } from './async-generator.js';
import { bluebirdKind } from './bluebird.js';
import type { ResultKind, WorkObserver } from './kind.js';
import { observableKind } from './observable.js';
import { isPlainPromise, MAX_PROXY_CHECKS, promiseSubclassKind, thenableKind } from './promises.js';

const KINDS = [bluebirdKind, promiseSubclassKind, thenableKind, observableKind, asyncGeneratorKind];

/** Returns `undefined` for a Proxy, because inspecting it would run the app's traps. */
export function getResultKind(result: unknown): ResultKind | undefined {
  if (typeof result !== 'object' || !result || isProxy(result) || isPlainPromise(result)) return;
  try {
    return KINDS.find((kind) => kind.matches(result));
  } catch {
    // An object in its prototype chain threw when inspected.
    return;
  }
}

/** Creates a `getResultKind` for one method's results, with a fast path for ordinary objects. */
export function createKindCheck(): typeof getResultKind {
  let remainingChecks = MAX_PROXY_CHECKS;
  return (result) => {
    if (typeof result !== 'object' || !result) return;
    if (remainingChecks > 0 && isProxy(result)) {
      remainingChecks = Infinity;
      return;
    }
    remainingChecks--;
    try {
      return 'then' in result || 'lift' in result || 'throw' in result ? getResultKind(result) : undefined;
    } catch {
      // It is a revoked Proxy.
      return;
    }
  };
}

export const canObserveResult = (kind: ResultKind, result: object) =>
  Object.isExtensible(result) && !kind.shouldIgnore?.(result);

const observers = new WeakMap<object, Map<object, { observer: WorkObserver }>>();

/**
 * Observes `result` without starting it. If one `owner`, such as a method, returns the same object again before it
 * starts, only the latest `observer` is notified.
 */
export function observeLazyResult(kind: ResultKind, result: object, owner: object, observer: WorkObserver): void {
  if (!canObserveResult(kind, result)) return;
  const byOwner = observers.get(result) ?? new Map<object, { observer: WorkObserver }>();
  const existing = byOwner.get(owner);
  if (existing) {
    existing.observer = observer;
    return;
  }
  const latest = { observer };
  observers.set(result, byOwner.set(owner, latest));
  kind.observe(
    result,
    () => latest.observer(),
    () => void byOwner.delete(owner),
  );
}
