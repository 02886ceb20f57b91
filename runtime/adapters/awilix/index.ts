import { describeValue } from '../../utils/describe-value.js';
import {
  type Adapter,
  type AdapterSwitches,
  getPackageVersion,
  type InspectOptions,
  patchMethod,
  tokenName,
  unresolvedToken,
  type WatchedComponent,
  watchOnce,
} from '../index.js';
import { AsyncInitTracker } from './async-init.js';
import { createContainerProxy, type LookupListener } from './cradle-proxy.js';
import { isValue, Scope } from './scope.js';
import type { Container, Name, Resolver } from './support.js';
import { SUPPORT } from './support.js';

/** Shows an awilix container and its scopes in the panel. Call it before anything is resolved. */
export function inspect(
  container: { cradle: unknown; createScope(): unknown },
  options?: InspectOptions,
): AdapterSwitches {
  if (typeof container?.createScope !== 'function')
    throw new TypeError(
      `\`container\` must be the result of awilix's createContainer(); received ${describeValue(container)}.`,
    );
  const root = listAncestry(container as Container).at(-1) as Container;
  return watchOnce(root, SUPPORT, options, (adapter) =>
    new AwilixWatcher(adapter, root).getScope(container as Container),
  );
}

/** Returns `container` and its ancestors, which awilix stores under a private symbol. */
function listAncestry(container: Container): Container[] {
  const key = Object.getOwnPropertySymbols(container).find(({ description }) => description === 'familyTree');
  return (key && Reflect.get(container, key)) ?? [container];
}

class AwilixWatcher {
  readonly #adapter: Adapter;
  readonly #root: Container;
  readonly #scopes = new WeakMap<object, Scope>();
  /** Maps each resolver hook to the function that it replaced. A copy of a resolver shares its hook. */
  readonly #originals = new WeakMap<object, Resolver['resolve']>();
  #requestedName: Name | undefined;
  readonly #setRequestedName = (name: Name) => {
    this.#requestedName = name;
  };

  constructor(adapter: Adapter, root: Container) {
    this.#adapter = adapter;
    this.#root = root;
    adapter.checkVersion(getPackageVersion('awilix', () => root.build(undefined)));
    this.#watchScope(root, undefined, root.registrations);
    adapter.onStop(() => {
      for (const { resolver } of this.#scopes.get(root)?.entries() ?? [])
        Reflect.set(resolver, 'resolve', this.#originals.get(resolver.resolve) ?? resolver.resolve);
    });
  }

  /**
   * A scope created before `inspect` is registered when it first resolves. Returns `undefined` for a scope of another
   * root.
   */
  getScope(container: Container): Scope | undefined {
    const cached = this.#scopes.get(container);
    if (cached) return cached;
    const ancestry = listAncestry(container);
    const outer = ancestry[1];
    if (!outer || ancestry.at(-1) !== this.#root) return;
    const [own, inherited] = [container.registrations, outer.registrations];
    for (const name of Reflect.ownKeys(own)) if (own[name] === inherited[name]) delete own[name];
    return this.#watchScope(container, this.getScope(outer), own);
  }

  #watchScope(container: Container, parent: Scope | undefined, registrations: object, boundary?: () => unknown): Scope {
    const openedThrough = boundary && { boundary, frames: 0 };
    const context = parent
      ? this.#adapter.reporter.openContext({
          name: 'scope',
          parent: parent.context,
          lastsAsLongAs: container,
          openedThrough,
        })
      : this.#adapter.openRoot('awilix');
    const scope = new Scope(context, parent);
    if (parent) context.setState('ready');
    this.#scopes.set(container, scope);
    this.#declare(container, scope, registrations);
    this.#hookContainer(container, scope);
    return scope;
  }

  #hookContainer(container: Container, scope: Scope): void {
    const adapter = this.#adapter;
    // A scope's patches are not registered with `onStop`, which would retain the scope.
    const patch: Adapter['patch'] = (...args) => (scope.parent ? !!patchMethod(...args) : adapter.patch(...args));
    patch(container, 'register', (register) => (...args) => {
      const result = register(...args);
      const [first, second] = args;
      adapter.guard(() =>
        this.#declare(container, scope, typeof first === 'object' ? (first as object) : { [first as Name]: second }),
      );
      return result;
    });
    patch(container, 'createScope', (create) => {
      const createScope = () => {
        const child = create();
        adapter.guard(() => this.#watchScope(child, scope, {}, createScope));
        return child;
      };
      return createScope;
    });
    const asyncInitTracker = scope.parent ? undefined : new AsyncInitTracker(adapter, scope.context);
    patch(container, 'resolve', (resolve) => (name, options) => {
      this.#requestedName = name;
      try {
        const value = resolve(name, options);
        if (asyncInitTracker) adapter.guard(() => asyncInitTracker.handleResolved(scope.findByName(name), value));
        return value;
      } catch (error) {
        if (!adapter.reporter.making && !scope.findByName(name))
          adapter.guard(() =>
            this.#scopes.get(this.#root)?.context.report({
              error,
              step: 'resolve',
              chain: [tokenName(name)],
              unresolved: describeUnresolved(container, name),
            }),
          );
        else if (!scope.findByName(name))
          adapter.guard(() => adapter.reporter.making?.noteUnresolved(describeUnresolved(container, name)));
        throw error;
      }
    });
    patch(container, 'dispose', (dispose) => (...args) => {
      const cached = scope.parent ? [] : [...container.cache.keys()];
      const result = dispose(...args);
      adapter.guard(() => scope.markDisposed(cached));
      return result;
    });
  }

  #declare(container: Container, scope: Scope, registrations: object): void {
    for (const name of Reflect.ownKeys(registrations)) {
      const resolver: Resolver = Reflect.get(registrations, name);
      if (typeof resolver?.resolve !== 'function') continue;
      scope.declare(name, resolver, container, this.#root);
      if (!isValue(resolver) && !this.#originals.has(resolver.resolve)) this.#hookResolver(resolver);
    }
  }

  #hookResolver(resolver: Resolver): void {
    const watcher = this;
    const original = resolver.resolve;
    function resolve(this: Resolver, container: Container): unknown {
      const scope = watcher.#adapter.guard(() => watcher.getScope(container));
      const component = scope?.findByResolver(this, watcher.#requestedName)?.component;
      if (!scope || !component) return original.call(this, container);
      const proxy = createContainerProxy(container, watcher.#createLookupListener(component, scope, container));
      return component.make(() => {
        const value = original.call(this, proxy);
        return value === proxy.cradle ? container.cradle : value === proxy ? container : value;
      });
    }
    this.#originals.set(resolve, original);
    // This runs for every registration, where an assignment is cheaper than `patchMethod`.
    Reflect.set(resolver, 'resolve', resolve);
  }

  #createLookupListener(consumer: WatchedComponent, scope: Scope, container: Container): LookupListener {
    return {
      onBeforeLookup: this.#setRequestedName,
      onAfterLookup: (name, wasResolved) => {
        const entry = this.#adapter.stopped ? undefined : scope.findByName(name);
        // The cradle bypasses the container's `resolve`, whose hook otherwise records an unresolved name.
        if (!entry && !wasResolved && this.#adapter.reporter.making === consumer)
          this.#adapter.guard(() => consumer.noteUnresolved(describeUnresolved(container, name)));
        if (!entry?.component) return;
        if (wasResolved && !entry.isLeakSafe && this.#adapter.reporter.making === consumer)
          consumer.inject(tokenName(name), entry.component);
        else consumer.addRef(tokenName(name), entry.component);
      },
    };
  }
}

function describeUnresolved(container: object, name: unknown) {
  const names = Reflect.ownKeys(Reflect.get(container, 'registrations'));
  return unresolvedToken(
    name,
    names.map((token) => ({ token })),
  );
}
