import { type Adapter, createHiddenField, type Method, type WatchedContext } from '../index.js';
import { ConsumerTracker, FunctionalConsumers } from './consumers.js';
import { FailureReporter } from './failures.js';
import { isInjector } from './find-angular.js';
import { INTERCEPTORS_TOKEN, InjectorRows, providersByRecord, type RecordEntry } from './injector-rows.js';
import { watchNavigations } from './navigations.js';
import { StartupTracker } from './startup.js';
import type { Injector, Provider } from './support.js';
import { resolveForwardRef } from './tokens.js';

/**
 * Returns an injector's name, and whether Angular retains it for the app's lifetime. Any other may be released without
 * `destroy()`.
 */
function describeInjector({ scopes, source }: Injector): [name: string, isKept: boolean] {
  const scope = ['platform', 'root'].find((each) => scopes?.has(each));
  if (scope) return [scope, true];
  if (typeof source !== 'string' || !source) return ['injector', false];
  if (source === 'Route: ') return ["Route: ''", true];
  return [source.replace(/(^|\[)_(?=[A-Z])/, '$1'), /^(Route: |Standalone\[)/.test(source)];
}

/** Hooks the prototype that all environment injectors share, and gives each of them a context. */
export class InjectorWatcher {
  /** The outermost context, which holds the platform and any injector that has no parent. */
  readonly root: WatchedContext;
  readonly consumers: ConsumerTracker;
  readonly #adapter: Adapter;
  readonly #failures: FailureReporter;
  readonly #functions: FunctionalConsumers;
  readonly #startup: StartupTracker;
  readonly #rows = createHiddenField<InjectorRows>();
  /** The lookup that is ascending the injector chain, until an injector has a record for it. */
  #search: { token: unknown; isFound: boolean } | undefined;

  constructor(adapter: Adapter, firstInjector: Injector) {
    this.#adapter = adapter;
    this.root = adapter.reporter.openContext({ name: 'Angular', container: 'Angular' });
    adapter.onStop(() => this.root.discard());
    this.consumers = new ConsumerTracker(adapter.reporter);
    this.#failures = new FailureReporter(adapter, this.consumers);
    this.#functions = new FunctionalConsumers(this.consumers);
    this.#startup = new StartupTracker(adapter, this.root, this.consumers);
    const prototype: Injector = Object.getPrototypeOf(firstInjector);
    this.#hookLifecycle(prototype);
    const isHydrateHooked = this.#hookHydrate(prototype);
    this.#hookGet(prototype, isHydrateHooked);
    if (!isHydrateHooked) this.#startup.end('ready');
  }

  /** Lists the injectors of an app that started before it was watched. */
  adopt(injector: Injector): void {
    this.getRows(injector);
    this.#startup.end('ready');
  }

  /** Returns the rows of an environment injector, and opens its context on first use. */
  getRows(injector: unknown): InjectorRows | undefined {
    if (this.#adapter.stopped) return;
    return this.#rows.get(injector) ?? this.#adapter.guard(() => this.#openInjector(injector));
  }

  #openInjector(injector: unknown): InjectorRows | undefined {
    if (!isInjector(injector) || injector.destroyed) return;
    const parent = this.getRows(injector.parent);
    const [name, isRetained] = describeInjector(injector);
    const context = this.#adapter.reporter.openContext({
      name,
      parent: parent?.context ?? this.root,
      lastsAsLongAs: isRetained ? undefined : injector,
    });
    context.setState('ready');
    const rows = new InjectorRows(injector, context, parent);
    this.#rows.set(injector, rows);
    return rows;
  }

  #hookLifecycle(prototype: Injector): void {
    const watcher = this;
    const adapter = this.#adapter;
    adapter.patch(
      prototype,
      'processProvider',
      (process) =>
        function (input) {
          process.call(this, input);
          adapter.guard(() => {
            const type = resolveForwardRef(input);
            const provider = (typeof type === 'function' ? { provide: type } : type) as Provider;
            const record = !provider.multi && this.records.get(resolveForwardRef(provider.provide));
            if (record) providersByRecord.set(record, provider);
          });
        },
    );
    adapter.patch(
      prototype,
      'destroy',
      (destroy) =>
        function () {
          const rows = this.destroyed ? undefined : watcher.#rows.get(this);
          try {
            destroy.call(this);
          } finally {
            adapter.guard(() => rows?.context.close());
          }
        },
    );
  }

  #hookGet(prototype: Injector, isHydrateHooked: boolean): void {
    const watcher = this;
    const adapter = this.#adapter;
    adapter.patch(
      prototype,
      'get',
      (get) =>
        function (token, ...rest) {
          const rows = watcher.getRows(this);
          const outer = watcher.#search;
          if (!rows || (outer && !outer.isFound && outer.token === token)) return get.call(this, token, ...rest);
          const search = { token, isFound: false };
          watcher.#search = search;
          try {
            const value = get.call(this, token, ...rest);
            const mayBeGuard = typeof value === 'symbol' && value === rest[0] && typeof token === 'function';
            return (mayBeGuard && adapter.guard(() => watcher.#functions.wrapGuard(rows, token as Method))) || value;
          } catch (error) {
            if (isHydrateHooked && !search.isFound)
              adapter.guard(() => watcher.#failures.reportMissing(rows, token, rest[1], error));
            adapter.guard(() => watcher.#startup.recordError());
            throw error;
          } finally {
            watcher.#search = outer;
          }
        },
    );
  }

  #hookHydrate(prototype: Injector): boolean {
    const watcher = this;
    const adapter = this.#adapter;
    return adapter.patch(
      prototype,
      'hydrate',
      (hydrate) =>
        function (token, record, ...rest) {
          if (watcher.#search) watcher.#search.isFound = true;
          const rows = watcher.getRows(this);
          const entry = adapter.guard(() => rows?.getEntry(token, record));
          const proceed = () => hydrate.call(this, token, record, ...rest);
          if (!rows || !entry?.row) return proceed();
          const { row } = entry;
          let value: unknown;
          try {
            value = entry.isInstantiated
              ? proceed()
              : watcher.#failures.instantiate(rows, { record, row, name: entry.name }, proceed);
          } finally {
            const consumer = watcher.consumers.current;
            if (consumer) consumer.inject(entry.name, row);
            else row.markUsed();
          }
          if (!entry.isInstantiated) adapter.guard(() => watcher.#handleInstance(entry, value, rows));
          const isInterceptor = entry.isMember && entry.name === INTERCEPTORS_TOKEN && typeof value === 'function';
          return isInterceptor && !entry.isFramework ? watcher.#functions.wrapInterceptor(row, value as Method) : value;
        },
    );
  }

  #handleInstance(entry: RecordEntry, value: unknown, rows: InjectorRows): void {
    entry.isInstantiated = true;
    if (typeof value !== 'object' || !value) return;
    if (/^ApplicationInitStatus\d*$/.test(entry.name)) this.#startup.trackInitializers(value, rows);
    else if (/^Router\d*$/.test(entry.name)) {
      this.#functions.addRouter(value);
      watchNavigations(this.#adapter, value);
    }
  }
}
