import { describeValue } from '../../utils/describe-value.js';
import {
  type Adapter,
  type AdapterSwitches,
  getPackageVersion,
  type InspectOptions,
  patchMethod,
  reserveStackSpace,
  tokenName,
  unresolvedToken,
  watchOnce,
} from '../index.js';
import { isValue, Registry } from './registry.js';
import { type Container, type Delayed, RESOLUTION_SCOPED, type Registration, SUPPORT } from './support.js';

/** Shows a tsyringe container and its children in the panel. Call it before anything is resolved. */
export function inspect(container: { createChildContainer(): unknown }, options?: InspectOptions): AdapterSwitches {
  if (typeof container?.createChildContainer !== 'function')
    throw new TypeError(
      `\`container\` must be tsyringe's container or a child of it; received ${describeValue(container)}.`,
    );
  let root = container as Container;
  while (root.parent) root = root.parent;
  return watchOnce(root, SUPPORT, options, (adapter) =>
    new TsyringeWatcher(adapter, root).getRegistry(container as Container),
  );
}

/** Hooks the prototype that all containers of one library copy share. They form a single hierarchy. */
class TsyringeWatcher {
  readonly #adapter: Adapter;
  readonly #registries = new WeakMap<object, Registry>();
  /** The most recently requested token. A registration has no reference to its token. */
  #token: unknown;
  /** Whether a registration has been found for it. */
  #isRegistered = false;
  #depth = 0;

  constructor(adapter: Adapter, root: Container) {
    this.#adapter = adapter;
    adapter.checkVersion(getPackageVersion('tsyringe', () => root.isRegistered.call(undefined)));
    const update = () => this.#registries.get(root)?.update();
    this.#registries.set(root, new Registry(adapter.openRoot('tsyringe', update), root, undefined));
    adapter.guard(update);
    const prototype: Container = Object.getPrototypeOf(root);
    this.#hookResolving(prototype);
    this.#hookInstantiation(prototype);
    this.#hookLifecycle(prototype);
  }

  /** A child created before `inspect` is registered when it first resolves. */
  getRegistry(container: Container, boundary?: () => unknown): Registry | undefined {
    if (this.#adapter.stopped) return;
    return this.#registries.get(container) ?? this.#adapter.guard(() => this.#watchChild(container, boundary));
  }

  #watchChild(container: Container, boundary?: () => unknown): Registry | undefined {
    const parent = container.parent && this.getRegistry(container.parent);
    if (!parent) return;
    const { reporter } = this.#adapter;
    const openedThrough = boundary && { boundary, frames: 0 };
    const context = reporter.openContext({
      name: 'child',
      parent: parent.context,
      lastsAsLongAs: container,
      openedThrough,
    });
    context.setState('ready');
    const registry = new Registry(context, container, parent);
    this.#registries.set(container, registry);
    parent.root.watchChild(registry);
    return registry;
  }

  #hookResolving(prototype: Container): void {
    const watcher = this;
    const adapter = this.#adapter;
    for (const key of ['resolve', 'resolveAll'] as const) {
      adapter.patch(
        prototype,
        key,
        (resolve) =>
          function (token, context, isOptional) {
            const outerToken = watcher.#token;
            const wasRegistered = watcher.#isRegistered;
            watcher.#token = token;
            watcher.#isRegistered = false;
            try {
              reserveStackSpace(++watcher.#depth);
              return resolve.call(this, token, context, isOptional);
            } catch (error) {
              if (!watcher.#isRegistered) adapter.guard(() => watcher.#reportMissing(this, token, error));
              throw error;
            } finally {
              watcher.#depth--;
              // An interceptor may resolve a token during another `resolve` call.
              watcher.#token = outerToken;
              watcher.#isRegistered = wasRegistered;
            }
          },
      );
    }
  }

  #reportMissing(container: Container, token: unknown, error: unknown): void {
    const registered = [];
    for (let link: Container | undefined = container; link; link = link.parent)
      for (const [each, { length }] of link._registry._registryMap) if (length) registered.push({ token: each });
    // tsyringe instantiates unregistered classes, so a class token fails for another reason.
    const unresolved = typeof token === 'function' ? undefined : unresolvedToken(token, registered);
    const { making: consumer } = this.#adapter.reporter;
    if (consumer && unresolved) consumer.noteUnresolved(unresolved);
    if (!consumer)
      this.getRegistry(container)?.root.context.report({
        error,
        step: 'resolve',
        chain: [tokenName(token)],
        unresolved,
      });
  }

  #hookInstantiation(prototype: Container): void {
    const watcher = this;
    const adapter = this.#adapter;
    const { reporter } = adapter;
    adapter.patch(
      prototype,
      'resolveRegistration',
      (resolve) =>
        function (registration, context) {
          const token = watcher.#token;
          const registry = watcher.getRegistry(this);
          const row = adapter.guard(() => registry?.getRow(registration, token));
          const isCached =
            registration.instance ||
            isValue(registration) ||
            registry?.cachedFactories?.has(registration) ||
            (registration.options.lifecycle === RESOLUTION_SCOPED && context.scopedResolutions.has(registration));
          watcher.#isRegistered = true;
          try {
            if (!row || isCached) return resolve.call(this, registration, context);
            const value = row.make(() => resolve.call(this, registration, context));
            if (registry && row.lifetime === 'scoped' && registration.provider.useFactory)
              registry.cachedFactories = (registry.cachedFactories ?? new Set<Registration>()).add(registration);
            return value;
          } finally {
            if (row) reporter.making?.inject(tokenName(token), row);
          }
        },
    );
    adapter.patch(
      prototype,
      'construct',
      (construct) =>
        function (ctor, context) {
          const registry = watcher.getRegistry(this);
          const proceed = () => construct.call(this, ctor, context);
          if (registry && typeof ctor === 'object' && ctor)
            return watcher.#trackDelayed(ctor as Delayed, this, proceed);
          const row =
            watcher.#isRegistered || typeof ctor !== 'function' ? undefined : registry?.root.getClassRow(ctor);
          if (!row) return proceed();
          try {
            return row.make(proceed);
          } finally {
            watcher.#isRegistered = true;
            reporter.making?.inject(tokenName(ctor), row);
          }
        },
    );
  }

  /** The target of `delay()` is resolved on first access, long after its consumer was created. */
  #trackDelayed(token: Delayed, container: Container, proceed: () => unknown): unknown {
    const consumer = this.#adapter.reporter.making;
    if (!consumer || Object.hasOwn(token, 'createProxy')) return proceed();
    const restore = patchMethod(
      token,
      'createProxy',
      (createProxy) => (create) =>
        createProxy.call(token, (target) => {
          const instance = create(target);
          this.#adapter.guard(() =>
            consumer.addRef(tokenName(target), this.getRegistry(container)?.getTokenRow(target), 'injection', 'delay'),
          );
          return instance;
        }),
    );
    try {
      return proceed();
    } finally {
      restore?.();
    }
  }

  #hookLifecycle(prototype: Container): void {
    const watcher = this;
    this.#adapter.patch(
      prototype,
      'createChildContainer',
      (create) =>
        function createChildContainer(this: Container) {
          const child = create.call(this);
          watcher.getRegistry(child, createChildContainer);
          return child;
        },
    );
    this.#adapter.patch(
      prototype,
      'reset',
      (reset) =>
        function () {
          reset.call(this);
          watcher.#adapter.guard(() => watcher.#registries.get(this)?.update());
        },
    );
    this.#adapter.patch(
      prototype,
      'dispose',
      (dispose) =>
        function () {
          const result = dispose.call(this);
          if (this.parent) watcher.#adapter.guard(() => watcher.#registries.get(this)?.context.close());
          return result;
        },
    );
  }
}
