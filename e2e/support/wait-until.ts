import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Polls until `condition` returns a truthy value. Errors are retried, since it may throw while a browser starts or
 * navigates.
 */
export async function waitUntil(condition, timeout = 30_000) {
  const deadline = Date.now() + timeout;
  for (let cause; ; await sleep(25)) {
    try {
      const result = await condition();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`Timed out after ${timeout} ms waiting for: ${condition}`, { cause });
  }
}
