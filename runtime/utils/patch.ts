import { dataProperty } from './reflection.js';

/** Removes a patch. A replacement that other code has wrapped since then stays installed. */
export type Restore = () => void;

/** Calls the original method, with the arguments of the intercepted call unless `args` is given. */
export type Proceed = (args?: unknown[]) => unknown;

/** Runs instead of the method `key`. `self` is the receiver of the call. */
export type Interceptor<Self = unknown, Args = unknown[]> = (
  proceed: Proceed,
  self: Self,
  args: Args,
  key: string,
) => unknown;

interface InterceptOptions {
  /** Skips copying the method's `name` and `length`, which is too slow to do for each request or promise. */
  skipMetadata?: boolean;
  /** Looks up an inherited method at each call, for a `target` whose prototype may change. */
  lateBinding?: boolean;
}

/**
 * Routes the calls of a method, own or inherited, through `interceptor` until it is restored. Runs no getter. Returns
 * `undefined` if `target` has no such method or rejects the replacement.
 */
export function interceptMethod<Self = unknown, Args = unknown[]>(
  target: object,
  key: string,
  interceptor: Interceptor<Self, Args>,
  options?: InterceptOptions,
): Restore | undefined {
  const original = dataProperty(target, key);
  if (typeof original !== 'function') return;
  const isLateBound = options?.lateBinding && !Object.hasOwn(target, key);
  let isActive = true;
  function intercepted(this: Self, ...args: unknown[]): unknown {
    const proceed: Proceed = (actualArgs = args) =>
      Reflect.apply(isLateBound ? Object.getPrototypeOf(target)[key] : original, this, actualArgs);
    return isActive ? interceptor(proceed, this, args as Args, key) : proceed();
  }
  const restore = defineMethod(target, key, intercepted);
  if (!restore) return;
  if (!options?.skipMetadata) copyNameAndLength(original, intercepted);
  return () => {
    isActive = false;
    restore();
  };
}

/**
 * Replaces a method, own or inherited, with the function that `replace` returns, under the same name and length. It
 * implements `adapter.patch`. Returns `undefined` if `target` has no such method or rejects the replacement.
 */
export function patchMethod<Target extends object, Key extends keyof Target & string>(
  target: Target,
  key: Key,
  replace: (original: Target[Key]) => Target[Key],
): Restore | undefined {
  const original = target?.[key];
  if (typeof original !== 'function') return;
  const replacement = replace(original);
  if (typeof replacement !== 'function') return;
  const restore = defineMethod(target, key, replacement);
  if (restore) copyNameAndLength(original, replacement);
  return restore;
}

function defineMethod(target: object, key: string, value: object): Restore | undefined {
  const ownDescriptor = Object.getOwnPropertyDescriptor(target, key);
  if (
    !Reflect.defineProperty(
      target,
      key,
      ownDescriptor?.writable ? { value } : { value, writable: true, configurable: true },
    )
  )
    return;
  return () => {
    if (Object.getOwnPropertyDescriptor(target, key)?.value !== value) return;
    if (ownDescriptor) Reflect.defineProperty(target, key, ownDescriptor);
    else Reflect.deleteProperty(target, key);
  };
}

/** Redefining a function's property is slow, so one that already has the right value is skipped. */
function copyNameAndLength(source: object, target: { name: string; length: number }): void {
  const name = dataProperty(source, 'name');
  const length = dataProperty(source, 'length');
  if (target.name !== name) Reflect.defineProperty(target, 'name', { value: name });
  if (target.length !== length) Reflect.defineProperty(target, 'length', { value: length });
}
