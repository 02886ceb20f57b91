// Helpers for the hooks that wrap a container's calls: they unwrap advice, observe results and guard the stack.
import { now } from '../../agent/clock.js';
import { AdvisedMethod, advisedMethodByWrapper } from '../../aop/advised-method.js';
import { addOwnReaction, observePromise } from '../../aop/promise-observer.js';
import { isPlainPromise } from '../../aop/results/promises.js';
import { getResultKind, observeLazyResult } from '../../aop/results/results.js';
import type { Method } from '../../aop/types.js';
import type { Adapter } from './adapter.js';

/**
 * Returns the original function under Wirescope's advice on `target[name]`, for a framework that stores the function
 * that it read. `isTemporary` means that the method is inherited and has only the panel's advice, so the wrapper will
 * be removed.
 */
export function getMethodAdvice(target: object, name: string): { original: Method; isTemporary: boolean } | undefined {
  const advisedMethod = AdvisedMethod.find(target, name);
  if (!advisedMethod) return;
  const isTemporary = !!advisedMethod.isInherited && !advisedMethod.hasAppAdvice;
  return { original: advisedMethod.method as Method, isTemporary };
}

/**
 * Returns the function inside one of Wirescope's wrappers, even after its advice was removed, and `undefined` for any
 * other function.
 */
export const unwrapMethod = (wrapper: Method): Method | undefined => advisedMethodByWrapper.get(wrapper)?.original;

/**
 * Calls `onSettled` when `result`, which the container awaits, settles. The handler is attached beside the container's,
 * so it suppresses no rejection and adds no microtask. Pass `isAwaited: false` if the container may ignore the result.
 */
export function observeResult(
  adapter: Adapter,
  result: unknown,
  onSettled: (failed: boolean, value: unknown) => void,
  { isAwaited = true } = {},
): void {
  const onValue = (value: unknown) => adapter.guard(() => onSettled(false, value));
  if (!isPlainPromise(result)) onValue(result);
  else if (isAwaited) addOwnReaction(result, onValue, (error) => adapter.guard(() => onSettled(true, error)));
  else observePromise(result, (failed, outcome) => adapter.guard(() => onSettled(failed, outcome)));
}

/**
 * Calls `onDuration` with the running time of an Observable or another lazy `result`, if the container starts it. Other
 * values are ignored.
 */
export function measureLazyResult(adapter: Adapter, result: unknown, onDuration: (time: number) => void): void {
  const kind = getResultKind(result);
  if (!kind || adapter.stopped) return;
  observeLazyResult(kind, result as object, onDuration, () => {
    const start = now();
    return {
      runInside: (code) => code(),
      runOutside: (code) => code(),
      end: (_failed, _outcome, discount = 0) => adapter.guard(() => onDuration(now() - start - discount)),
    };
  });
}

/** Deeper nesting is most likely a cycle. */
const MAX_ACYCLIC_DEPTH = 32;

/** As arguments, these take 64 kB of the stack. */
const STACK_PADDING = { length: 8192 };

const noop = () => {};

/**
 * Makes a cycle overflow the stack early. Containers test the error with a regular expression, and V8 can abort the
 * process if it must compile one when the stack is exhausted.
 */
export function reserveStackSpace(depth: number): void {
  if (depth > MAX_ACYCLIC_DEPTH) Reflect.apply(noop, undefined, STACK_PADDING);
}
