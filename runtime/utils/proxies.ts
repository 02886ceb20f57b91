import { unwrap } from './methods.js';
import { getNodeModule, nodeProcess } from './node.js';

type ProxyCheck = (value: object) => boolean;

/** V8 exposes the receiver's type for each stack frame. */
function detectByStackTrace(value: object): boolean {
  const hooks = ['prepareStackTrace', 'stackTraceLimit'];
  const saved = hooks.map((key) => Object.getOwnPropertyDescriptor(Error, key));
  const getReceiverType = (_: Error, [frame]: { getTypeName(): string }[]) => frame?.getTypeName();
  for (const [index, hook] of [getReceiverType, 1].entries())
    Reflect.defineProperty(Error, hooks[index] as string, { value: hook, configurable: true });
  try {
    return captureStack.call(value) === 'Proxy';
  } finally {
    for (const [index, key] of hooks.entries()) {
      const descriptor = saved[index];
      if (descriptor) Reflect.defineProperty(Error, key, descriptor);
      else Reflect.deleteProperty(Error, key);
    }
  }
}

function captureStack(): unknown {
  return new Error().stack;
}

/** Firefox names the receiver's type in the `TypeError` of a built-in method. */
function detectByTypeError(value: object): boolean {
  try {
    Date.prototype.getTime.call(value);
    return false;
  } catch (error) {
    return /\bProxy$|revoked/.test((error as Error).message);
  }
}

/** Whether `method` has no source text, as a built-in function, a bound function and a Proxy have none. */
export function isNative(method: object): boolean {
  return /\{\s*\[native code\]\s*\}\s*$/.test(Function.prototype.toString.call(method).slice(-40));
}

function memoize(check: ProxyCheck): ProxyCheck {
  const cache = new WeakMap<object, boolean>();
  return (value) => cache.get(value) ?? (cache.set(value, check(value)).get(value) as boolean);
}

function selectProxyCheck(): ProxyCheck {
  const native = getNodeModule('node:util')?.types?.isProxy;
  const isSupported = (check: ProxyCheck) => check(new Proxy({}, {})) && !check({});
  if (native) return native;
  const slowCheck = memoize([detectByStackTrace, detectByTypeError].find(isSupported) ?? (() => false));
  return (value) => (typeof value !== 'function' || isNative(value)) && slowCheck(value);
}

let check: ProxyCheck | undefined;

/**
 * Outside Node, the first check of each object captures a stack trace, which is very slow while DevTools is open. Code
 * that runs when an instance is created must not call `isProxy` or `isOpaque` there.
 */
export const isProxyCheckSlow = !nodeProcess?.versions?.node;

/** JavaScript has no standard Proxy check, so this uses an engine-specific one. It runs no trap. */
export function isProxy(value: unknown): boolean {
  check ??= selectProxyCheck();
  return Object(value) === value && check(unwrap(value as object));
}

/**
 * Whether `value` or one of its prototypes is a Proxy. Reading it would run a trap, which instantiates a lazy proxy's
 * target.
 */
export function isOpaque(value: unknown): boolean {
  for (
    let object = value;
    Object(object) === object && object !== Object.prototype;
    object = Object.getPrototypeOf(object)
  ) {
    if (isProxy(object)) return true;
  }
  return false;
}
