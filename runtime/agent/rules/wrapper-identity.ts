// A wrapper is not `===` the function that it wraps, and has no source text of its own. These patches make the
// platform's emitters and `Function.prototype.toString` treat both as the same function.
import { advisedMethodByWrapper } from '../../aop/advised-method.js';
import { getNodeModule } from '../../utils/node.js';
import { patchMethod } from '../../utils/patch.js';

type Method = (this: object, ...args: unknown[]) => unknown;

/** Runs before the patched method, and may replace items of `args`. */
type ArgumentFilter = (self: object, args: unknown[]) => void;

/** The functions of which a wrapper has been added as a listener. */
const wrappedListeners = new WeakSet<object>();
let hasWrappedListeners = false;

/** The wrappers that were added to each `EventTarget`, by unwatched function and then by event type and phase. */
const wrappersByTarget = new WeakMap<object, WeakMap<object, Map<string, WeakRef<object>>>>();

let restoreToString: (() => void) | undefined;
let restoreEmitters: (() => void) | undefined;

/** Installs the patches while `hasRules`. The emitters stay patched if they may still hold a wrapper. */
export function preserveWrapperIdentity(hasRules: boolean): void {
  if (hasRules) {
    restoreToString ??= patchToString();
    restoreEmitters ??= patchEmitters();
    return;
  }
  restoreToString?.();
  restoreToString = undefined;
  if (hasWrappedListeners) return;
  restoreEmitters?.();
  restoreEmitters = undefined;
}

function patchToString(): (() => void) | undefined {
  return patchMethod(Function.prototype, 'toString', (original) => {
    const patched: typeof original = new Proxy(original, {
      apply: (_, self) => Reflect.apply(original, self === patched ? original : getUnwatchedFunction(self), []),
    });
    return patched;
  });
}

/** Returns the function that the app would hold without the agent. A wrapper with the app's own advice is one. */
function getUnwatchedFunction(method: unknown): unknown {
  const advisedMethod = advisedMethodByWrapper.get(method);
  if (!advisedMethod || advisedMethod.hasAppAdvice) return method;
  return getUnwatchedFunction(advisedMethod.original);
}

function patchEmitters(): () => void {
  const restoreCallbacks: ((() => void) | undefined)[] = [];
  /** Aliases, such as `on` and `addListener`, share one replacement. */
  const replacements = new Map<Method, Method>();
  function filterArguments(prototype: object | undefined, names: string[], filter: ArgumentFilter): void {
    const replace = (original: Method): Method => {
      const replacement: Method =
        replacements.get(original) ??
        function (...args) {
          // A global `addEventListener(…)` call has no receiver.
          if (typeof args[1] === 'function') filter(this ?? globalThis, args);
          return Reflect.apply(original, this, args);
        };
      replacements.set(original, replacement);
      return replacement;
    };
    for (const name of names) restoreCallbacks.push(patchMethod(prototype as Record<string, Method>, name, replace));
  }

  const emitter = getNodeModule('node:events')?.prototype;
  const adders = ['on', 'addListener', 'once', 'prependListener', 'prependOnceListener'];
  filterArguments(emitter, adders, (_, args) => recordListener(args[1] as object));
  filterArguments(emitter, ['off', 'removeListener', 'listenerCount'], (self, args) => {
    const unwatched = getUnwatchedFunction(args[1]) as object;
    if (unwatched === args[1] && !wrappedListeners.has(unwatched)) return;
    const listeners = emitter?.listeners.call(self, args[0] as string);
    args[1] = listeners?.findLast((listener) => getUnwatchedFunction(listener) === unwatched) ?? unwatched;
  });

  const target = globalThis.EventTarget?.prototype;
  const removeEventListener = target?.removeEventListener;
  filterArguments(target, ['addEventListener'], (self, args) => {
    const [type, listener, options] = args;
    const unwatched = recordListener(listener as object);
    const wrappers = getWrappers(self, unwatched);
    const key = wrappers && getListenerKey(args);
    if (!key) return;
    // An `EventTarget` ignores a listener that it already has, so it is given the same wrapper again.
    args[1] = wrappers.get(key)?.deref() ?? listener;
    if (args[1] === unwatched) return;
    wrappers.set(key, new WeakRef(args[1] as object));
    Reflect.apply(removeEventListener, self, [type, unwatched, options]);
  });
  filterArguments(target, ['removeEventListener'], (self, args) => {
    const unwatched = getUnwatchedFunction(args[1]) as object;
    const wrappers = getWrappers(self, unwatched);
    const key = wrappers && getListenerKey(args);
    args[1] = (key && wrappers.get(key)?.deref()) ?? unwatched;
    if (key) wrappers.delete(key);
  });

  return () => {
    for (const undo of restoreCallbacks) undo?.();
  };
}

/** Records that `listener` is being added, and returns its unwatched function. */
function recordListener(listener: object): object {
  const unwatched = getUnwatchedFunction(listener) as object;
  if (unwatched !== listener) {
    wrappedListeners.add(unwatched);
    hasWrappedListeners = true;
  }
  return unwatched;
}

/** Returns `undefined` unless a wrapper of `unwatched` has been added to some emitter. */
function getWrappers(target: object, unwatched: object): Map<string, WeakRef<object>> | undefined {
  if (!wrappedListeners.has(unwatched)) return;
  const byListener = wrappersByTarget.get(target) ?? new WeakMap();
  const wrappers = byListener.get(unwatched) ?? new Map();
  wrappersByTarget.set(target, byListener.set(unwatched, wrappers));
  return wrappers;
}

function getListenerKey([type, , options]: unknown[]): string {
  const isCapturing = Object(options) === options ? (options as EventListenerOptions).capture : options;
  return `${isCapturing ? 'capture' : 'bubble'} ${String(type)}`;
}
