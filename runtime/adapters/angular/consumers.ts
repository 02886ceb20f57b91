// Attributes each `inject()` call to its consumer, including functional guards, resolvers and interceptors.
import { dataProperty, type Method, type Reporter, type WatchedComponent } from '../index.js';
import type { InjectorRows } from './injector-rows.js';
import { getFunctionName } from './tokens.js';

/**
 * Tracks the consumer of the current `inject()` call: the component being instantiated, or a running guard, interceptor
 * or initializer.
 */
export class ConsumerTracker {
  /** Returns the component, directive or element provider that is being instantiated, if Angular reports it. */
  getElementConsumer: (() => WatchedComponent | undefined) | undefined;
  readonly #reporter: Reporter;
  #activeCall: { owner: WatchedComponent | undefined; making: WatchedComponent | undefined } | undefined;

  constructor(reporter: Reporter) {
    this.#reporter = reporter;
  }

  get current(): WatchedComponent | undefined {
    const { making } = this.#reporter;
    return this.#activeCall && this.#activeCall.making === making ? this.#activeCall.owner : making;
  }

  run<T>(owner: WatchedComponent | undefined, callback: () => T): T {
    const outer = this.#activeCall;
    this.#activeCall = { owner, making: this.#reporter.making };
    try {
      return callback();
    } finally {
      this.#activeCall = outer;
    }
  }
}

const GUARD_KEYS = ['canActivate', 'canActivateChild', 'canDeactivate', 'canMatch', 'canLoad', 'resolve', 'title'];

type Route = Record<string, unknown>;

function findGuardUsage(
  routes: unknown,
  guard: unknown,
  seen = new Set<Route>(),
): { key: string; path: unknown } | undefined {
  for (const route of Array.isArray(routes) ? (routes as Route[]) : []) {
    if (seen.has(route)) continue;
    seen.add(route);
    const key = GUARD_KEYS.find((each) => route[each] === guard || Object.values(route[each] ?? {}).includes(guard));
    const usage = key
      ? { key, path: route.path }
      : (findGuardUsage(route.children, guard, seen) ?? findGuardUsage(route._loadedRoutes, guard, seen));
    if (usage) return usage;
  }
}

/**
 * Functional guards, resolvers and interceptors. Angular receives a wrapper for each, which is the consumer of what it
 * injects.
 */
export class FunctionalConsumers {
  readonly #consumers: ConsumerTracker;
  readonly #routers: WeakRef<object>[] = [];
  readonly #guards = new WeakMap<InjectorRows, WeakMap<object, Method>>();
  /** Angular deduplicates interceptors by identity, so each has exactly one wrapper. */
  readonly #interceptors = new WeakMap<object, { wrapper: Method; row: WeakRef<WatchedComponent> }>();

  constructor(consumers: ConsumerTracker) {
    this.#consumers = consumers;
  }

  addRouter(router: object): void {
    this.#routers.push(new WeakRef(router));
  }

  /**
   * The router resolves each guard through an injector and calls the result. Returns `undefined` if no route lists
   * `guard`.
   */
  wrapGuard(rows: InjectorRows, guard: Method): Method | undefined {
    const cached = this.#guards.get(rows) ?? new WeakMap<object, Method>();
    this.#guards.set(rows, cached);
    if (cached.has(guard)) return cached.get(guard);
    const configs = this.#routers.flatMap((router) => dataProperty(router.deref() ?? {}, 'config') ?? []);
    const usage = findGuardUsage(configs, guard);
    if (!usage || 'ɵprov' in guard) return;
    const role = usage.key.startsWith('can') ? 'guard' : 'resolver';
    const row = rows.context.declare({
      name: getFunctionName(guard) ?? `${usage.key} ${usage.path ?? ''}`.trim(),
      lifetime: 'eager',
      lifetimeName: role,
      origin: `${role}, in a route's ${usage.key}`,
    });
    row?.adopt(guard);
    row?.markUsed();
    const wrapper: Method = (...args) => this.#consumers.run(row, () => guard(...args));
    cached.set(guard, wrapper);
    return wrapper;
  }

  wrapInterceptor(row: WatchedComponent, interceptor: Method): Method {
    const cached = this.#interceptors.get(interceptor) ?? {
      row: new WeakRef(row),
      wrapper: (request: unknown, next: unknown) => {
        // Dependencies injected by the rest of the chain do not belong to this interceptor.
        const callNext = (...args: unknown[]) => this.#consumers.run(undefined, () => (next as Method)(...args));
        return this.#consumers.run(this.#interceptors.get(interceptor)?.row.deref(), () =>
          interceptor(request, callNext),
        );
      },
    };
    if (!cached.row.deref()) cached.row = new WeakRef(row);
    this.#interceptors.set(interceptor, cached);
    return cached.wrapper;
  }
}
