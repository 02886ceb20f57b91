interface Zone {
  run<T>(callback: () => T): T;
  scheduleMicroTask(source: string, callback: () => void): unknown;
}

/** Looked up each time, since zone.js may load after the agent. */
export function getRootZone(): Zone | undefined {
  const root = (globalThis as { Zone?: { root?: Partial<Zone> } }).Zone?.root;
  return typeof root?.scheduleMicroTask === 'function' ? (root as Zone) : undefined;
}

/**
 * Runs `callback` in the root zone. Angular renders after each timer, listener and microtask of its own zone, and waits
 * for them to end.
 */
export function runOutsideZone<T>(callback: () => T): T {
  const root = getRootZone();
  return root ? root.run(callback) : callback();
}

/**
 * Returns the native `owner[key]` if Zone.js has patched it, since Angular renders after each callback of the patched
 * one.
 */
export function getUnpatched<Owner extends object, Key extends keyof Owner & string>(
  owner: Owner,
  key: Key,
): Owner[Key] {
  return owner[`__zone_symbol__${key}` as Key] ?? owner[key];
}

export function addPassiveListener(
  target: EventTarget,
  type: string,
  listener: (event: Event) => void,
  capture: boolean,
) {
  getUnpatched(target, 'addEventListener').call(target, type, listener, { capture, passive: true });
  return () => getUnpatched(target, 'removeEventListener').call(target, type, listener, { capture });
}

/**
 * The prototype of native promises, even if Zone.js or Bluebird has replaced the global. Under Zone.js, an `async`
 * function cannot provide it, because Angular's build transpiles those, including Wirescope's.
 */
export const NATIVE_PROMISE_PROTOTYPE =
  getUnpatched(globalThis, 'Promise') === Promise
    ? Reflect.getPrototypeOf((async () => {})())
    : getUnpatched(globalThis, 'Promise').prototype;
