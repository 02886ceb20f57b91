import { getRootZone, getUnpatched } from '../interop/zone.js';

/**
 * Excludes the agent's own work from measurements. While `isActive` is set, interceptors pass calls through, because
 * the agent may be calling an intercepted method. `excludedMs` is the total time that is charged to no app call, and
 * `panelMs` is the total time spent on panels between the app's callbacks.
 */
export const overhead = { isActive: false, excludedMs: 0, panelMs: 0 };

/** Cached, because the global's getter costs a large fraction of a `now()` call. */
export const clock = performance;

/** Captured at load time, in case the global is later advised or mocked. */
export const enqueueMicrotask = getUnpatched(globalThis, 'queueMicrotask')?.bind(globalThis);

/** Zone.js drains its own microtask queue before the engine's. This adds `callback` to that queue, in the root zone. */
export function enqueueZoneMicrotask(callback: () => void): void {
  const root = getRootZone();
  if (root) root.scheduleMicroTask('wirescope', callback);
  else enqueueMicrotask(callback);
}

export function runUnobserved<T>(callback: () => T): T {
  if (overhead.isActive) return callback();
  overhead.isActive = true;
  try {
    return callback();
  } finally {
    overhead.isActive = false;
  }
}

/** Runs `callback`, which is slow agent work inside an app call, and adds its duration to `overhead.excludedMs`. */
export function excludeFromTiming(callback: () => void): void {
  const { excludedMs } = overhead;
  const start = now();
  try {
    runUnobserved(callback);
  } finally {
    overhead.excludedMs = excludedMs + now() - start;
  }
}

/** Returns `performance.now()`, without triggering any timing rule on that method. */
export function now(): number {
  const { isActive } = overhead;
  overhead.isActive = true;
  try {
    return clock.now();
  } finally {
    overhead.isActive = isActive;
  }
}

/** Returns the resolution of `performance.now()`, which browsers reduce, in milliseconds. */
export function measureClockResolution(): number {
  let minStepMs = 1;
  let previous = now();
  // Measures several steps, because the thread may be preempted during one. `readCount` bounds the loop for a mocked
  // clock.
  for (let readCount = 0, stepCount = 0; stepCount < 4 && readCount < 100_000; readCount++) {
    const time = now();
    if (time === previous) continue;
    minStepMs = stepCount++ ? Math.min(minStepMs, time - previous) : time - previous;
    previous = time;
  }
  return Math.max(0.001, Number(minStepMs.toPrecision(1)));
}

/** Prevents `timer` from keeping a Node process alive. */
export function unrefTimer<Timer>(timer: Timer): Timer {
  (timer as { unref?(): void }).unref?.();
  return timer;
}
