import type { AdvisedMethod, Interceptor } from '../../aop/advised-method.js';
import type { Method } from '../../aop/types.js';
import { writeToConsole } from '../../utils/console.js';
import { unwrap } from '../../utils/methods.js';
import { excludeFromTiming, now, overhead } from '../clock.js';

/** Calls `proceed` with a breakpoint at the start of `method`. */
type BreakpointHook = (method: Method, proceed: () => unknown) => unknown;

/** A shorter `debugger` statement cannot have paused for a user. */
const MIN_PAUSE_MS = 50;

let breakpointHook: BreakpointHook | undefined;
let hasWarned = false;

/**
 * Chrome skips `debugger` statements in node_modules, where this file usually is. The extension therefore injects
 * `hook`, which uses the DevTools console API to set a breakpoint on the method itself.
 */
export function useDebugger(hook: BreakpointHook): void {
  breakpointHook = hook;
}

export function createPauseInterceptor(advisedMethod: AdvisedMethod, onHit: () => void): Interceptor {
  return (call, self, args) => {
    const proceed = () => Reflect.apply(call, self, args);
    if (overhead.isActive) return proceed();
    onHit();
    if (breakpointHook) return breakpointHook(unwrap(advisedMethod.method), proceed);
    excludeFromTiming(triggerDebugger);
    return proceed();
  };
}

/** Returns instructions for the current environment. */
function getPauseHint(): string {
  if (globalThis.navigator?.userAgent?.includes('Firefox/')) return 'Open the Debugger tab in DevTools once.';
  const open =
    'document' in globalThis ? 'Open the Wirescope tab in DevTools' : 'Attach a debugger, as to node --inspect';
  return `${open}, or take node_modules off the ignore list.`;
}

function triggerDebugger(): void {
  const start = now();
  // biome-ignore lint/suspicious/noDebugger: stopping here is the feature
  debugger;
  if (hasWarned || now() - start > MIN_PAUSE_MS) return;
  hasWarned = true;
  writeToConsole('warn', `Wirescope could not pause: no debugger is open, or it skips node_modules. ${getPauseHint()}`);
}
