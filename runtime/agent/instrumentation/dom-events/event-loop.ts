// Access to a page's event loop: the current event, microtasks, animation frames and timers.

import { getUnpatched } from '../../../interop/zone.js';
import { enqueueMicrotask } from '../../clock.js';

/** Calling the getter directly is several times faster than reading `window.event`. */
const eventGetter = Object.getOwnPropertyDescriptor(globalThis, 'event')?.get;

/** Returns `window.event`, the event that is being dispatched. */
export const getCurrentEvent: () => Event | undefined = eventGetter
  ? eventGetter.bind(globalThis)
  : () => globalThis.event;

/** Enough for a chain of untimed `async` helpers to reach its next timed call. */
const MICROTASK_HOPS = 16;

/**
 * Uses the native microtask queue: Zone.js drains its own in one native microtask, so hops through it would finish
 * before an `await` resumes.
 */
export function runAfterMicrotasks(callback: () => void, hops = MICROTASK_HOPS): void {
  enqueueMicrotask(hops ? () => runAfterMicrotasks(callback, hops - 1) : callback);
}

/** The page's queue of animation frames or of timers. */
export class TaskQueue {
  readonly request: (callback: () => void, delay?: number) => number;
  readonly cancel: (id: number) => void;

  constructor(request: 'requestAnimationFrame' | 'setTimeout', cancel: 'cancelAnimationFrame' | 'clearTimeout') {
    this.request = getUnpatched<Window, typeof request>(window, request).bind(window);
    this.cancel = getUnpatched<Window, typeof cancel>(window, cancel).bind(window);
  }

  /**
   * Schedules `before` and `after` around the callbacks that the app schedules until the returned function is called.
   * No global is patched: callbacks run in FIFO order, and consecutive ids mean that the app scheduled none. The
   * returned function returns whether it scheduled any.
   */
  enclose(before: () => void, after: () => void): (isNeeded: boolean) => boolean {
    const first = this.request(before);
    return (isNeeded) => {
      if (isNeeded) {
        const last = this.request(after);
        if (last - first > 1) return true;
        this.cancel(last);
      }
      this.cancel(first);
      return false;
    };
  }
}
