// Runtime hooks that report a reaction or a settlement without marking the promise as handled: V8's promise hooks in
// Node, and the state properties of zone.js promises.

import { getNodeModule, nodeProcess } from '../utils/node.js';

/** Bun and Deno have the API, but never call the hooks. */
const getPromiseHooks = () =>
  nodeProcess?.versions?.bun || nodeProcess?.versions?.deno ? undefined : getNodeModule('node:v8')?.promiseHooks;

let isSupported: boolean | undefined;

export function hasPromiseHooks(): boolean {
  isSupported ??= !!getPromiseHooks();
  return isSupported;
}

/**
 * The owner of permanent `init` and `before` hooks, which calls `confirmReaction` and `cancelReaction` from them.
 * Node copies its list of hooks for every promise once that list has two entries.
 */
export interface HookHost {
  /** Runs `task` as the current callback ends, which is cheaper than a microtask. Returns `false` outside a callback. */
  runAfterCallback(task: () => void): boolean;
  captureContext(): unknown;
  /** Attributes the callbacks of `promise` to a context from `captureContext`. */
  assignContext(promise: object, context: unknown): void;
}

export let hookHost: HookHost | undefined;

export function setHookHost(host: HookHost | undefined): void {
  hookHost = host;
}

let expectedParent: object | undefined;
let onConfirmed: (() => void) | undefined;
let removeReactionHooks: (() => void) | undefined;

/**
 * Call when `promise.constructor` is read. `callback` runs just before the engine adds a reaction, if that is the cause
 * of the read. Neither signal is sufficient alone: `Promise.resolve(promise)` also reads `constructor`, and `await 0`
 * in an `async` function also calls `init` with that function's promise as the parent.
 */
export function expectReaction(promise: object, callback: () => void): void {
  expectedParent = promise;
  onConfirmed = callback;
  if (hookHost) return;
  removeReactionHooks ??= getPromiseHooks()?.createHook({
    init: (_promise, parent) => confirmReaction(parent),
    before: cancelReaction,
  }) as () => void;
}

export function confirmReaction(parent: object | undefined): void {
  if (!expectedParent) return;
  const callback = parent === expectedParent ? onConfirmed : undefined;
  cancelReaction();
  callback?.();
}

export function cancelReaction(): void {
  if (!expectedParent) return;
  removeReactionHooks?.();
  expectedParent = onConfirmed = removeReactionHooks = undefined;
}

const settlementCallbacks = new WeakMap<object, () => void>();
let pendingCount = 0;
let removeSettledHook: (() => void) | undefined;
let collectedPromises: FinalizationRegistry<undefined> | undefined;

function releaseSettledHook(): void {
  if (--pendingCount) return;
  removeSettledHook?.();
  removeSettledHook = undefined;
}

/** Calls `callback` just before a pending `promise` settles. The hook is installed only while such a promise exists. */
export function addSettlementCallback(promise: object, callback: () => void): void {
  settlementCallbacks.set(promise, callback);
  collectedPromises ??= new FinalizationRegistry(releaseSettledHook);
  collectedPromises.register(promise, undefined, promise);
  if (pendingCount++) return;
  removeSettledHook = getPromiseHooks()?.onSettled((settled) => {
    const onSettled = settlementCallbacks.get(settled);
    if (!onSettled) return;
    removeSettlementCallback(settled);
    onSettled();
  }) as () => void;
}

export function removeSettlementCallback(promise: object): void {
  if (!settlementCallbacks.delete(promise)) return;
  collectedPromises?.unregister(promise);
  releaseSettledHook();
}

const INSPECT_OPTIONS = { depth: 0, colors: false, customInspect: false, showProxy: true, maxStringLength: 0 };

/** `util.inspect` is the only public API that reads a promise's state without a reaction. `undefined` if it throws. */
export function readPromiseState(promise: object): 'pending' | 'fulfilled' | 'rejected' | undefined {
  try {
    const text = getNodeModule('node:util')?.inspect(promise, INSPECT_OPTIONS) ?? '';
    return (/^[^{]*\{\s*<(pending|rejected)>/.exec(text)?.[1] as 'pending' | 'rejected' | undefined) ?? 'fulfilled';
  } catch {
    return undefined;
  }
}

// A zone.js promise stores its state in properties, so it can be observed without a reaction. A reaction would mark it
// as handled, which hides its rejection from Angular's `ErrorHandler`.

const STATE = '__zone_symbol__state';
/** The list of reactions while it is pending, and then its outcome. */
const VALUE = '__zone_symbol__value';
const FINALLY = '__zone_symbol__finally';

interface ZonePromise {
  /** Null while pending, true once fulfilled, false once rejected, and 0 while that is unhandled. */
  [STATE]: boolean | 0 | null;
  [VALUE]: unknown;
}

export const isZonePromise = (promise: object): promise is ZonePromise => STATE in promise && VALUE in promise;

export const isZonePromiseHandled = ({ [STATE]: state, [VALUE]: reactions }: ZonePromise) =>
  state === null ? (reactions as unknown[]).length > 0 : state !== 0;

export const getZoneOutcome = ({ [STATE]: state, [VALUE]: value }: ZonePromise) =>
  state === null ? undefined : { rejected: !state, value };

/**
 * Calls `listener` as the pending `promise` settles, while a reaction can still be added after the app's. Returns
 * `false` if the setter cannot be installed.
 */
export function interceptZoneSettlement(
  promise: ZonePromise,
  listener: (rejected: boolean, outcome: unknown) => void,
): boolean {
  const reactions = promise[VALUE];
  let awaitsParent = FINALLY in promise;
  return Reflect.defineProperty(promise, VALUE, {
    get: () => reactions,
    set(outcome) {
      const state = promise[STATE];
      // The promise of `finally` first receives its callback's result, and then the parent's outcome.
      if (awaitsParent && state) {
        awaitsParent = false;
        return;
      }
      Reflect.defineProperty(promise, VALUE, { value: reactions, writable: true });
      promise[STATE] = null;
      try {
        listener(!state, outcome);
      } finally {
        promise[STATE] = state;
        promise[VALUE] = outcome;
      }
    },
  });
}
