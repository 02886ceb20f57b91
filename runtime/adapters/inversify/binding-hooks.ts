import { type Adapter, createHiddenField } from '../index.js';
import type { BindingEntry, Resolution } from './binding.js';
import { type Binding, getFunctionKey } from './binding.js';
import type { ContainerHierarchy } from './hierarchy.js';
import type { RequestTracker } from './requests.js';

type Handler = (this: unknown, context: object, value?: unknown) => unknown;

/** The version-specific behavior that the hooks depend on. */
export interface VersionWatcher {
  hierarchy: ContainerHierarchy;
  requests: RequestTracker;
  /** Creates the context that the functions of `entry` receive, which attributes their requests to that binding. */
  createContextProxy(context: object, entry: BindingEntry): object;
  /** Set for a version that has no other signal that a binding's function is about to run. */
  beginsInFunction: boolean;
  /** Is called for an instance whose resolution was not tracked from its beginning. */
  onUntrackedInstance?(context: object, binding: Binding, value: unknown): void;
}

interface HookRecord {
  owner: BindingHooks;
  binding: Binding;
  original: unknown;
}

const isThenable = (value: unknown) =>
  Object(value) === value && typeof (value as Promise<unknown>).then === 'function';

const hookRecords = createHiddenField<HookRecord>();

/** Wraps a binding's factory function and activation handler. The app's own functions run inside the wrappers. */
export class BindingHooks {
  readonly #adapter: Adapter;
  readonly #getWatcher: () => VersionWatcher;

  constructor(adapter: Adapter, watcher: () => VersionWatcher) {
    this.#adapter = adapter;
    this.#getWatcher = watcher;
  }

  /** Call it before each resolution, since the app may have set a handler since. */
  hook(binding: Binding): void {
    if (!this.#isHook(binding.onActivation, binding)) this.#hookActivation(binding);
    const key = getFunctionKey(binding);
    if (key && !this.#isHook(Reflect.get(binding, key), binding)) this.#hookFunction(binding, key);
  }

  unhook(binding: Binding): void {
    for (const key of ['onActivation', getFunctionKey(binding)])
      if (key && key in binding) Reflect.set(binding, key, this.#getOriginal(Reflect.get(binding, key)));
  }

  #isHook(handler: unknown, binding: Binding): boolean {
    const record = hookRecords.get(handler);
    return record?.binding === binding && record.owner === this;
  }

  /** A snapshot's copy of a binding has the hook of the one that it was copied from. */
  #getOriginal(handler: unknown): unknown {
    const record = hookRecords.get(handler);
    return record ? record.original : handler;
  }

  #hookActivation(binding: Binding): void {
    const original = this.#getOriginal(binding.onActivation) as Handler | undefined;
    const hooks = this;
    function onActivation(this: unknown, context: object, value: unknown): unknown {
      const watcher = hooks.#getWatcher();
      const { hierarchy, requests } = watcher;
      const resolution = requests.guard(() => {
        const entry = hierarchy.getEntry(binding);
        return entry && requests.resolutions.findActivating(entry);
      });
      const result = original
        ? original.call(this, resolution ? watcher.createContextProxy(context, resolution.entry) : context, value)
        : value;
      if (!resolution) {
        requests.guard(() => hooks.#getWatcher().onUntrackedInstance?.(context, binding, result));
        return result;
      }
      const finish = (outcome: unknown) => {
        requests.guard(() => requests.resolutions.finish(resolution, outcome));
        return outcome;
      };
      return original && result instanceof Promise ? hooks.#trackPromise(resolution, result, finish) : finish(result);
    }
    hookRecords.set(onActivation, { owner: this, binding, original });
    binding.onActivation = onActivation;
  }

  #hookFunction(binding: Binding, key: string): void {
    const original = this.#getOriginal(Reflect.get(binding, key)) as Handler;
    if (typeof original !== 'function') return;
    const hooks = this;
    function hookedFunction(this: unknown, context: object): unknown {
      const watcher = hooks.#getWatcher();
      const { hierarchy, requests, beginsInFunction } = watcher;
      const resolution = requests.guard(() => {
        const entry = hierarchy.getEntry(binding);
        if (entry && beginsInFunction) hooks.hook(binding);
        return entry && (beginsInFunction ? requests.begin(entry, []) : requests.resolutions.findActivating(entry));
      });
      if (!resolution || hooks.#adapter.stopped) return original.call(this, context);
      const result = original.call(this, watcher.createContextProxy(context, resolution.entry));
      // Inversify would await it anyway, but before an activation handler it treats the result of `then` as the value.
      return isThenable(result) ? hooks.#trackPromise(resolution, Promise.resolve(result)) : result;
    }
    hookRecords.set(hookedFunction, { owner: this, binding, original });
    Reflect.set(binding, key, hookedFunction);
  }

  /** Inversify chains on `promise` itself and never exposes it, so another `then` suppresses no unhandled rejection. */
  #trackPromise(
    resolution: Resolution,
    promise: Promise<unknown>,
    onValue?: (value: unknown) => unknown,
  ): Promise<unknown> {
    const { requests } = this.#getWatcher();
    const depth = requests.resolutions.frames.lastIndexOf(resolution);
    if (depth >= 0) requests.guard(() => requests.resolutions.pauseDownTo(depth));
    return promise.then(onValue, (error) => {
      requests.guard(() => requests.fail(resolution, error));
      throw error;
    });
  }
}
