// Hooks the calls that determine the route list: where Nest mounts each middleware, and when it builds the router.
import { toArray } from '../metadata.js';
import type { MiddlewareBinding, RouteInfo } from '../route-list/http.js';
import type { Application, Container, Module } from '../types.js';
import type { Hooks } from './hooks.js';

/** One `apply(…).forRoutes(…)`. Nest has wrapped each function, and each class that has exclusions. */
interface Configuration {
  middleware: unknown[];
}

interface ConfigProxy extends Configuration {
  builder: { build(): Configuration[] };
  getExcludedRoutes(): RouteInfo[];
}

interface MiddlewareModule {
  container: Container;
  routeInfoPathExtractor: { extractPathsFrom(route: RouteInfo): string[] };
}

const bindingsByConfiguration = new WeakMap<Configuration, MiddlewareBinding[]>();

function hookMiddleware(hooks: Hooks, application: Application): void {
  const { adapter, apps } = hooks;
  if (!application.middlewareModule) return;
  hooks.before(Object.getPrototypeOf(application), 'NestApplication.use', (self: Application, args: unknown[]) => {
    const flatArgs = args.flat();
    const paths = flatArgs.filter((each) => typeof each === 'string');
    const bindings = flatArgs
      .filter((each) => typeof each === 'function')
      .map((each) => ({ middleware: each, excluded: [] }));
    apps.get(self.container)?.routes.addMount({ bindings, method: -1, paths: paths.length ? paths : ['/'] });
  });
  const prototype = Object.getPrototypeOf(application.middlewareModule);
  hooks.around(prototype, 'MiddlewareModule.loadConfiguration', (proceed, _, [, module]: [unknown, Module]) => {
    const restore = adapter.guard(() => {
      const instance = module.providers.get(module.metatype)?.instance as { configure?: unknown } | undefined;
      if (typeof instance?.configure !== 'function') return;
      return hooks.aroundTemporarily(instance, 'instance.configure', (configure, _self, [builder]: [object]) => {
        adapter.guard(() => hookBuilder(hooks, builder));
        return configure();
      });
    });
    try {
      return proceed();
    } finally {
      restore?.();
    }
  });
  hooks.before(
    prototype,
    'MiddlewareModule.registerRouteMiddleware',
    (self: MiddlewareModule, [, route, configuration, key]: [unknown, RouteInfo, Configuration, string]) => {
      const bindings =
        bindingsByConfiguration.get(configuration) ??
        toArray(configuration.middleware).map(
          (token): MiddlewareBinding => ({ middleware: token, token, excluded: [] }),
        );
      bindingsByConfiguration.set(configuration, bindings);
      for (const binding of bindings) binding.module = self.container.getModules().get(key);
      const paths = self.routeInfoPathExtractor.extractPathsFrom(route);
      apps.get(self.container)?.routes.addMount({ bindings, method: route.method, paths });
    },
  );
}

/** Only the builder has a function's name and the exclusions; Nest then moves them into a closure. */
function hookBuilder(hooks: Hooks, builder: object): void {
  const { prototype } = Reflect.get(builder.constructor, 'ConfigProxy');
  hooks.around(prototype, 'ConfigProxy.forRoutes', (proceed, self: ConfigProxy) => {
    const result = proceed();
    hooks.adapter.guard(() => {
      const configuration = self.builder.build().at(-1) as Configuration;
      const excluded = self.getExcludedRoutes();
      const bindings = self.middleware
        .filter((each) => typeof each === 'function')
        .map((middleware, index) => ({ middleware, token: configuration.middleware[index], excluded }));
      bindingsByConfiguration.set(configuration, bindings);
    });
    return result;
  });
}

export function hookRouteList(hooks: Hooks, application: Application): void {
  const routes = hooks.apps.get(application.container)?.routes;
  if (routes && !routes.application?.routesResolver) routes.application = application;
  if (!application.routesResolver) return;
  hookMiddleware(hooks, application);
  hooks.before(
    Object.getPrototypeOf(application.routesResolver),
    'RoutesResolver.resolve',
    ({ container }: Application) => hooks.apps.get(container)?.routes.captureRouterSetup(),
  );
}
