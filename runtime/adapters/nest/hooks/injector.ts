import { dataProperty, observeResult } from '../../index.js';
import type { WatchedApp } from '../model/app.js';
import type { Provider } from '../model/provider.js';
import { getRequestId, type Injector, type Module, type Resolution, type Wrapper } from '../types.js';
import type { Hooks } from './hooks.js';
import { recordBuiltInConsumer } from './lookups.js';

type LoadArguments = [wrapper: Wrapper, collection: unknown, module: Module, resolution: Resolution];
type InstantiationArguments = [
  args: unknown[],
  wrapper: Wrapper,
  target: Wrapper,
  resolution: Resolution,
  inquirer?: Wrapper,
];

interface LoadedProvider {
  app: WatchedApp;
  provider: Provider;
}

const INSTANTIATION_CHECKS = ['isStatic', 'isInRequestScope', 'isLazyTransient', 'isExplicitlyRequested'];

/** Nest calls `instantiateClass` even for providers that it then skips. This repeats the test that it applies. */
function willInstantiate(injector: Injector, [, wrapper, , resolution, inquirer]: InstantiationArguments): boolean {
  if (injector.options?.preview && !wrapper.host?.initOnPreview) return false;
  if (injector.isInContext) return injector.isInContext(wrapper, resolution);
  return INSTANTIATION_CHECKS.some((reason) => Reflect.get(wrapper, reason).call(wrapper, resolution, inquirer));
}

/** Hooks Nest's injector to track loads, the dependencies that each provider waits for, and instantiations. */
export function hookInjector(hooks: Hooks, injector: Injector): void {
  const { adapter, apps } = hooks;
  const prototype = Object.getPrototypeOf(injector);
  /** A middleware's wrapper has no reference to its module, so each wrapper's provider is cached when it loads. */
  const loadedProviders = new WeakMap<Wrapper, LoadedProvider>();

  function findProvider(wrapper: Wrapper, module: Module): LoadedProvider | undefined {
    const app = apps.get(module.container);
    const provider = app?.getModule(module)?.getProvider(wrapper);
    return app && provider && { app, provider };
  }

  function beginLoad([wrapper, , module, resolution]: LoadArguments): LoadedProvider | undefined {
    const loaded = loadedProviders.get(wrapper) ?? findProvider(wrapper, module);
    if (!loaded || !wrapper.metatype) return;
    loadedProviders.set(wrapper, loaded);
    loaded.provider.wrapper = wrapper;
    return loaded.provider.beginLoad(!!getRequestId(resolution)) ? loaded : undefined;
  }

  function endLoad({ app, provider }: LoadedProvider, failed: boolean, error: unknown): void {
    provider.endLoad();
    if (failed) app.failures.reportLoadFailure(provider, error);
    else provider.reviewScope();
  }

  hooks.around(prototype, 'Injector.loadInstance', (proceed, _, args: LoadArguments) => {
    const loaded = adapter.guard(() => beginLoad(args));
    const result = proceed();
    if (loaded) observeResult(adapter, result, (failed, error) => endLoad(loaded, failed, error));
    return result;
  });

  /** Nest is about to await the promise, so another handler suppresses no unhandled rejection. */
  function awaitValue(app: WatchedApp, provider: Provider): void {
    provider.beginCreate();
    observeResult(adapter, provider.wrapper.instance, (failed, outcome) => {
      provider.endCreate();
      if (failed) app.failures.reportLoadFailure(provider, outcome);
      else provider.adopt(outcome);
    });
  }

  hooks.before(prototype, 'Injector.addDependencyMetadata', (_, [, host, found]: [unknown, Wrapper, Wrapper]) => {
    const loaded = loadedProviders.get(host);
    if (!loaded) return;
    const { app, provider: dependent } = loaded;
    app.markRefsStale();
    const supplier = app.getProvider(found);
    if (!supplier) recordBuiltInConsumer(found, dependent);
    if (!supplier || supplier.dependents.has(dependent)) return;
    supplier.dependents.add(dependent);
    if (supplier.isPromised) awaitValue(app, supplier);
    if (dependent.isCreating && !(supplier.isSingleton && supplier.staticInstances.length))
      dependent.row.waitFor(supplier.row);
  });

  hooks.around(prototype, 'Injector.instantiateClass', (proceed, self: Injector, args: InstantiationArguments) => {
    const [, wrapper, target, resolution] = args;
    const loaded = loadedProviders.get(wrapper);
    if (!loaded) return proceed();
    const { app, provider } = loaded;
    const request = adapter.guard(() => getRequestId(resolution));
    if (request && provider.isCountable && app.requests.isOnlyCounted(request)) {
      if (!adapter.guard(() => willInstantiate(self, args))) return proceed();
      const result = runAsProvider(loaded, proceed);
      observeResult(adapter, result, (failed, value) => provider.countInstance(failed ? undefined : value));
      return result;
    }
    const instantiation = adapter.guard(() => {
      if (!willInstantiate(self, args)) return;
      if (request) provider.reviewScope();
      if (request) app.requests.getContext(request);
      return provider.beginInstantiation();
    });
    if (!instantiation) return proceed();
    const factory = wrapper.inject ? adapter.guard(() => watchFactoryResult(hooks, target)) : undefined;
    let result: unknown;
    try {
      result = runAsProvider(loaded, proceed);
    } finally {
      factory?.restore?.();
    }
    // Other providers are created before Nest's promise settles, and their time is not this one's.
    if (!factory?.isAsync) adapter.guard(() => provider.endCreate());
    observeResult(adapter, result, (failed, value) => {
      provider.endCreate(instantiation);
      if (failed) return;
      provider.adopt(value, !request);
      if (request) app.requests.addInstance(request, provider, value);
    });
    return result;
  });
}

function runAsProvider({ app, provider }: LoadedProvider, callback: () => unknown): unknown {
  const outer = app.activeProvider;
  app.activeProvider = provider;
  try {
    return callback();
  } finally {
    app.activeProvider = outer;
  }
}

/** Nest awaits every factory result, so only the factory's own return value shows whether it is asynchronous. */
function watchFactoryResult(hooks: Hooks, wrapper: Wrapper) {
  const watch: { isAsync?: boolean; restore?: () => void } = {};
  watch.restore = hooks.aroundTemporarily(wrapper, 'InstanceWrapper.metatype', (proceed) => {
    watch.restore?.();
    const result = proceed();
    watch.isAsync = Object(result) === result && typeof dataProperty(result as object, 'then') === 'function';
    return result;
  });
  return watch;
}
