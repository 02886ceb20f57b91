// Opens an app when `NestFactory` or `@nestjs/testing` creates one, and installs the other hooks.
import { type Adapter, getCallerFile, type InspectOptions, observeResult, watchOnce } from '../../index.js';
import type { NestCore } from '../find-nest.js';
import { WatchedApp } from '../model/app.js';
import { listBuiltIns } from '../model/descriptors.js';
import { checkVersion, SUPPORT } from '../support.js';
import type { Application, Container, Module, ModuleRef, Wrapper } from '../types.js';
import { createHandlerPreparer } from './handlers.js';
import { Hooks } from './hooks.js';
import { hookInjector } from './injector.js';
import { hookLifecycle } from './lifecycle.js';
import { hookAppGet, hookModuleRef } from './lookups.js';
import { HandlerRedirects } from './redirects.js';
import { hookRouteList } from './route-list.js';
import { createRouteHooks } from './router.js';
import { hookStartup } from './startup.js';

type OpenApp = (container: Container) => WatchedApp | undefined;
type HasContainer = { container: Container };

/** `@nestjs/testing` builds its apps without the factory, but from the same classes, which are already loaded. */
function hookTesting(
  hooks: Hooks,
  { load }: NestCore,
  openApp: OpenApp,
  hookApplication: (app: Application) => void,
): void {
  const loadPrototype = (path: string, name: string) => (load(path)[name] as { prototype: object }).prototype;
  const scanner = loadPrototype('scanner.js', 'DependenciesScanner');
  const compiling = new WeakMap<Container, WatchedApp>();

  function reportFailure(proceed: () => unknown, { container }: HasContainer): unknown {
    const app = compiling.get(container);
    const result = proceed();
    if (app)
      observeResult(hooks.adapter, result, (failed, error) => failed && app.failures.reportCreationFailure(error));
    return result;
  }

  hooks.around(scanner, 'DependenciesScanner.scan', (proceed, self: HasContainer) => {
    const app = !hooks.apps.has(self.container) && openApp(self.container);
    if (app) compiling.set(self.container, app);
    return reportFailure(proceed, self);
  });
  const loader = loadPrototype('injector/instance-loader.js', 'InstanceLoader');
  hooks.around(loader, 'InstanceLoader.createInstancesOfDependencies', reportFailure);
  hooks.around(scanner, 'DependenciesScanner.applyApplicationProviders', (proceed, { container }: HasContainer) => {
    const result = proceed();
    hooks.adapter.guard(() => compiling.get(container)?.markCreated());
    compiling.delete(container);
    return result;
  });

  const context = loadPrototype('nest-application-context.js', 'NestApplicationContext');
  const application = loadPrototype('nest-application.js', 'NestApplication');
  hookAppGet(hooks, Object.create(context));
  hooks.before(context, 'NestApplicationContext.init', hookApplication);
  hooks.before(context, 'NestApplicationContext.close', hookApplication);
  hooks.before(application, 'NestApplication.init', hookApplication);
}

/** The factories through which an app has been created while they were watched. */
export const usedFactories = new WeakSet<object>();

/**
 * Watches every app that `factory` creates from this call on. The rest of Nest is reached through the factory, except
 * for the apps of `@nestjs/testing`, which are observed only if `core` can load Nest's files.
 */
export function watchFactory(factory: object, options?: InspectOptions, core?: NestCore) {
  return watchOnce(factory, SUPPORT, options, (adapter) => hookFactory(adapter, factory, core));
}

function hookFactory(adapter: Adapter, factory: object, core: NestCore | undefined): void {
  checkVersion(adapter, core?.file);
  const hooks = new Hooks(adapter);
  const { apps } = hooks;
  const redirects = new HandlerRedirects(hooks);
  const hookRoutes = createRouteHooks(hooks, redirects);
  const prepareHandlers = createHandlerPreparer(hooks, redirects, core);
  const contexts = new Set<WeakRef<WatchedApp['context']>>();
  const creating = new Set<WatchedApp>();
  let stopListening: (() => void) | undefined;
  adapter.onStop(() => {
    stopListening?.();
    for (const weakRef of contexts) weakRef.deref()?.discard();
    apps.clear();
  });
  adapter.onStop(
    adapter.reporter.beforeLooking(() => {
      for (const app of apps.values()) adapter.guard(() => app.refresh());
    }),
  );

  function openApp(container: Container): WatchedApp | undefined {
    usedFactories.add(factory);
    const app = adapter.guard(() => {
      hookModules(hooks, container);
      return new WatchedApp(adapter.reporter, container, prepareHandlers);
    });
    if (!app) return;
    apps.set(container, app);
    contexts.add(new WeakRef(app.context));
    return app;
  }

  hooks.around(factory, 'NestFactory.initialize', (proceed, _, [, container]: [unknown, Container]) => {
    // A factory passed as an option has no known file, but this method's caller is Nest's own code.
    if (!core && !usedFactories.has(factory))
      adapter.guard(() => checkVersion(adapter, getCallerFile(Reflect.get(factory, 'initialize'))));
    const app = openApp(container);
    if (!app) return proceed();
    if (!creating.size) stopListening = adapter.guard(() => listenForFatalError(hooks, factory, creating));
    creating.add(app);
    const result = proceed();
    const onSettled = () => creating.delete(app) && !creating.size && stopListening?.();
    Promise.resolve(result).then(onSettled, onSettled);
    observeResult(adapter, result, (failed, error) =>
      failed ? app.failures.reportCreationFailure(error) : app.markCreated(),
    );
    return result;
  });

  function hookApplication(application: Application): void {
    adapter.guard(() => hookLifecycle(hooks, application));
    adapter.guard(() => hookAppGet(hooks, application));
    adapter.guard(() => hookRouteList(hooks, application));
    adapter.guard(() => {
      if (!('getHttpAdapter' in application)) return;
      const explorer = application.routesResolver?.routerExplorer;
      if (explorer?.executionContextCreator) hookRoutes(explorer, explorer.executionContextCreator);
      else adapter.warn('its router was not found');
    });
  }

  hooks.before(factory, 'NestFactory.createNestInstance', (_, [created]: [Application]) => hookApplication(created));
  hookStartup(adapter, factory);
  if (core) hookTesting(hooks, core, openApp, hookApplication);
}

/** Each module has a `ModuleRef`, which references the injector. */
function hookModules(hooks: Hooks, container: Container): void {
  const prototype = Object.getPrototypeOf(container.getModules());
  if (prototype === Map.prototype) throw new TypeError('Its modules are in a plain Map.');
  hooks.before(prototype, 'ModulesContainer.set', (_, [, module]: [string, Module]) => {
    const app = hooks.apps.get(module.container);
    if (!app) return;
    const wrapper = listBuiltIns(module)[0] as Wrapper;
    hookInjector(hooks, (wrapper.instance as ModuleRef).injector);
    hookModuleRef(hooks, app, module, wrapper);
  });
}

/** By default Nest logs why it cannot start and exits, so that the promise of `create` never settles. */
function listenForFatalError(hooks: Hooks, factory: object, creating: Set<WatchedApp>) {
  const prototype = Object.getPrototypeOf(Reflect.get(factory, 'logger'));
  return hooks.aroundTemporarily(prototype, 'Logger.error', (proceed, logger: object, [error, stack]: unknown[]) => {
    hooks.adapter.guard(() => {
      if (Reflect.get(logger, 'context') !== 'ExceptionHandler') return;
      // The log entry does not identify the app.
      const app = [...creating].find(({ failures }) => creating.size === 1 || failures.hasPending);
      app?.failures.reportCreationFailure(typeof error === 'string' ? { message: error, stack } : error);
    });
    return proceed();
  });
}
