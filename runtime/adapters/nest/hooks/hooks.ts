import { type Interceptor, interceptMethod } from '../../../utils/patch.js';
import type { Adapter } from '../../index.js';
import type { WatchedApp } from '../model/app.js';
import type { Patch } from '../support.js';
import type { Container } from '../types.js';

const getMethodName = (patch: Patch) => patch.slice(patch.indexOf('.') + 1);

/** Installs the adapter's patches. Nest apps share their prototypes, so each prototype is patched once. */
export class Hooks {
  readonly adapter: Adapter;
  /** The apps that are being watched. Patches are shared, so each looks up the app that a call is for. */
  readonly apps = new Map<Container, WatchedApp>();
  readonly #patched = new WeakMap<object, Set<Patch>>();

  constructor(adapter: Adapter) {
    this.adapter = adapter;
  }

  /** Runs `hook` in place of a method, until the adapter stops. */
  around<Self, Args>(target: object, patch: Patch, hook: Interceptor<Self, Args>): void {
    const patches = this.#patched.get(target) ?? new Set();
    if (patches.has(patch)) return;
    this.#patched.set(target, patches.add(patch));
    if (this.adapter.stopped) return;
    const restore = interceptMethod(target, getMethodName(patch), hook);
    if (restore) this.adapter.onStop(restore);
    else this.adapter.warn(`it has no ${getMethodName(patch)}() to hook`);
  }

  /** Runs `hook` before a method. Its errors never reach the app. */
  before<Self, Args>(target: object, patch: Patch, hook: (self: Self, args: Args) => void): void {
    this.around(target, patch, (proceed, self: Self, args: Args) => {
      this.adapter.guard(() => hook(self, args));
      return proceed();
    });
  }

  /** Like `around`, but returns the function that undoes the patch, or `undefined` if `target` cannot be patched. */
  aroundTemporarily<Self, Args>(target: object, patch: Patch, hook: Interceptor<Self, Args>): (() => void) | undefined {
    return interceptMethod<Self, Args>(target, getMethodName(patch), (proceed, self, args, key) =>
      this.adapter.stopped ? proceed() : hook(proceed, self, args, key),
    );
  }
}
