// Hooks Nest's HTTP router to time each route's handler and enhancers, and to apply the panel's rules to them.
import {
  type Adapter,
  copyMetadata,
  dataProperty,
  getMethodAdvice,
  getTokenLabel,
  getTypeName,
  type Method,
  measureLazyResult,
  now,
  observeResult,
} from '../../index.js';
import type { WatchedApp } from '../model/app.js';
import type { Provider } from '../model/provider.js';
import {
  type ContextId,
  type EnhancerCreator,
  getRequestId,
  type HttpRequest,
  type RouteBuilder,
  type RouterExplorer,
} from '../types.js';
import type { Hooks } from './hooks.js';
import type { HandlerRedirects } from './redirects.js';

/** Each kind in running order, with the method that Nest calls and what that returns when switched off. */
const KINDS = {
  guard: { firstOrder: 0, key: 'canActivate', skip: () => true },
  interceptor: {
    firstOrder: 1000,
    key: 'intercept',
    skip: ([, next]: unknown[]) => (next as { handle: Method }).handle(),
  },
  pipe: { firstOrder: 2000, key: 'transform', skip: ([value]: unknown[]) => value },
};

type Kind = keyof typeof KINDS;
type EnhancerAdvice = { hits: number; time: number; enabled: boolean };

/** `parameter` names the parameter that a pipe is for. */
type WrapEnhancers = (kind: Kind, enhancers: object[], parameter?: string) => object[];

const adviceByController = new WeakMap<Provider, Map<string, EnhancerAdvice>>();

/** Lists the guards, interceptors and pipes of one handler as advice, and wraps them to obey the panel's switches. */
function createEnhancerWrapper(adapter: Adapter, app: WatchedApp, controller: Provider, method: string): WrapEnhancers {
  const counts = { guard: 0, interceptor: 0, pipe: 0 };

  /** A request-scoped controller's routes are built again for each request, and find the same rows. */
  function getAdvice(kind: Kind, enhancer: object, parameter: string | undefined): EnhancerAdvice {
    const order = KINDS[kind].firstOrder + counts[kind]++;
    const adviceByKey = adviceByController.get(controller) ?? new Map<string, EnhancerAdvice>();
    const key = `${order} ${method}`;
    const cached = adviceByKey.get(key);
    if (cached) return cached;
    const provider = app.getInstanceProvider(enhancer);
    const declaredName = getTypeName(enhancer);
    const type = /^[\da-f]{21}$/.test(declaredName)
      ? getTokenLabel(dataProperty(enhancer, 'constructor'))
      : declaredName;
    const name = type === 'Object' ? (provider?.name ?? `a plain ${kind}`) : type;
    const label = parameter ? `${name} on ${parameter}` : name;
    const advice = { method, kind, label, order, hits: 0, time: 0, enabled: true };
    controller.row.addAdvice(advice);
    controller.addRef(provider ?? app.enhancerInstances.getRow(enhancer), 'advice');
    adviceByController.set(controller, adviceByKey.set(key, advice));
    return advice;
  }

  return (kind, enhancers, parameter) =>
    enhancers.map((enhancer) => {
      const { key, skip } = KINDS[kind];
      const advice = getAdvice(kind, enhancer, parameter);
      const addTime = (time: number) => (advice.time += time);
      const run = (...args: unknown[]) => {
        if (!advice.enabled && !adapter.stopped) return skip(args);
        advice.hits++;
        const start = now();
        const end = (_failed: boolean, value: unknown) => {
          advice.time += now() - start;
          // A pipe's result is the handler's argument, which Nest does not subscribe to.
          if (kind !== 'pipe') measureLazyResult(adapter, value, addTime);
        };
        let result: unknown;
        try {
          result = Reflect.apply(Reflect.get(enhancer, key), enhancer, args);
          return result;
        } finally {
          observeResult(adapter, result, end);
        }
      };
      return { [key]: run };
    });
}

/**
 * Creates the function that selects the handler that Nest stores for a route. A handler that is read for one request is
 * already current.
 */
function createRouteHandlerPreparer(redirects: HandlerRedirects) {
  return (controller: object, name: string, handler: Method, isRetained: boolean): Method => {
    const advice = getMethodAdvice(controller, name);
    if (isRetained && !advice) redirects.add(controller, name, handler);
    if (!advice?.isTemporary || !redirects.add(controller, name, advice.original)) return handler;
    if (isRetained) copyMetadata(handler, advice.original);
    return advice.original;
  };
}

/**
 * Finds the enhancers that were passed as instances. Routes, resolvers and messages get theirs from the same creator
 * classes.
 */
function hookEnhancerInstances(
  hooks: Hooks,
  redirects: HandlerRedirects,
  explorer: RouterExplorer,
  builder: RouteBuilder,
): void {
  const kinds = [
    ['guard', 'getGlobalGuards', builder.guardsContextCreator],
    ['interceptor', 'getGlobalInterceptors', builder.interceptorsContextCreator],
    ['pipe', 'getGlobalPipes', builder.pipesContextCreator],
    ['filter', 'getGlobalFilters', explorer.exceptionsFilter],
  ] as const;
  for (const [kind, getGlobals, creator] of kinds) {
    const recordInstances = (
      { container, config, moduleContext }: EnhancerCreator,
      [enhancers]: [unknown[] | undefined],
    ) => {
      const app = hooks.apps.get(container);
      // In preview mode providers are placeholders, which would be mistaken for the app's own instances.
      if (!app || container.contextOptions?.preview) return;
      for (const enhancer of enhancers ?? []) {
        if (typeof enhancer !== 'object' || !enhancer) continue;
        if (app.getInstanceProvider(enhancer) || app.enhancerInstances.getRow(enhancer)) continue;
        const host = !config?.[getGlobals]().includes(enhancer) && container.getModules().get(moduleContext ?? '');
        const [rootModule] = app.modules.values();
        const module = (host && app.getModule(host)) || rootModule;
        if (kind === 'filter') redirectCatch(redirects, enhancer);
        if (module) app.enhancerInstances.add(enhancer, kind, module);
      }
    };
    hooks.before(findCreatorPrototype(creator), 'ContextCreator.createConcreteContext', recordInstances);
  }
}

/** The filters of every transport inherit the method from one class. */
function findCreatorPrototype(creator: object): object {
  const prototype = Object.getPrototypeOf(creator);
  return Object.hasOwn(prototype, 'createConcreteContext') ? prototype : findCreatorPrototype(prototype);
}

/** Nest binds a filter's `catch` once, which is usually before timing begins. */
function redirectCatch(redirects: HandlerRedirects, filter: object): void {
  const method = getMethodAdvice(filter, 'catch')?.original ?? dataProperty(filter, 'catch');
  if (typeof method === 'function') redirects.add(filter, 'catch', method as Method);
}

/**
 * Nest responds inside the last middleware's `next()`, so writing each response would be attributed to that middleware.
 */
function hookResponses(hooks: Hooks, explorer: RouterExplorer, builder: RouteBuilder): void {
  const runUntimed = (proceed: () => unknown) => hooks.adapter.operations.runUntimed(proceed);
  const responses = Object.getPrototypeOf(builder.responseController);
  hooks.around(responses, 'RouterResponseController.apply', runUntimed);
  hooks.around(responses, 'RouterResponseController.render', runUntimed);
  hooks.around(Object.getPrototypeOf(explorer.exceptionsFilter), 'RouterExceptionFilters.create', (proceed) => {
    const handler = proceed();
    hooks.adapter.guard(() => hooks.around(Object.getPrototypeOf(handler), 'ExceptionsHandler.next', runUntimed));
    return handler;
  });
}

type RouteArguments = [
  controller: object,
  handler: Method,
  name: string,
  module: string,
  verb: unknown,
  id?: ContextId,
];

interface Parameter {
  index: number;
  type: unknown;
  data: unknown;
  pipes: object[];
}

/** Returns the function that hooks an app's router, to intercept the build of each HTTP route. */
export function createRouteHooks(
  hooks: Hooks,
  redirects: HandlerRedirects,
): (explorer: RouterExplorer, builder: RouteBuilder) => void {
  const { adapter, apps } = hooks;
  const prepareHandler = createRouteHandlerPreparer(redirects);
  /** This wraps the enhancers of the route that Nest is building, and is unset between routes. */
  let wrap: WrapEnhancers | undefined;

  function beginRoute(builder: RouteBuilder, route: RouteArguments): WrapEnhancers | undefined {
    const [instance, handler, name, , , id] = route;
    const app = apps.get(builder.guardsContextCreator.container);
    const controller = app?.getInstanceProvider(instance);
    if (!app || !controller) return;
    route[1] = prepareHandler(instance, name, handler, !getRequestId(id));
    return createEnhancerWrapper(adapter, app, controller, name);
  }

  return (explorer, builder) => {
    const router = Object.getPrototypeOf(explorer);
    hooks.around(router, 'RouterExplorer.getContextId', (proceed, self: RouterExplorer, [request]: [HttpRequest]) => {
      const id = proceed() as ContextId;
      adapter.guard(() => apps.get(self.container)?.requests.beginRoutedRequest(id, request));
      return id;
    });
    const prototype = Object.getPrototypeOf(builder);
    hooks.around(prototype, 'RouterExecutionContext.create', (proceed, self: RouteBuilder, route: RouteArguments) => {
      wrap = adapter.guard(() => beginRoute(self, route));
      try {
        return proceed();
      } finally {
        wrap = undefined;
      }
    });
    hooks.before(prototype, 'RouterExecutionContext.createGuardsFn', (_, args: [object[]]) => {
      if (wrap) args[0] = wrap('guard', args[0]);
    });
    const creator = Object.getPrototypeOf(builder.interceptorsContextCreator);
    hooks.around(creator, 'InterceptorsContextCreator.create', (proceed) => {
      const interceptors = proceed() as object[];
      return adapter.guard(() => wrap?.('interceptor', interceptors)) ?? interceptors;
    });
    hooks.before(
      prototype,
      'RouterExecutionContext.createPipesFn',
      (self: RouteBuilder, args: [object[], Parameter[]]) => {
        if (wrap) Object.assign(args, wrapPipes(wrap, self, ...args));
      },
    );
    hookEnhancerInstances(hooks, redirects, explorer, builder);
    hookResponses(hooks, explorer, builder);
  };
}

/** Pipes apply only to a handler with a parameter that takes them. */
function wrapPipes(wrap: WrapEnhancers, builder: RouteBuilder, shared: object[], parameters: Parameter[]) {
  if (!parameters.some(({ type }) => builder.isPipeable(type))) return [shared, parameters];
  const wrapParameter = (parameter: Parameter) => {
    const { index, type, data, pipes } = parameter;
    const name = typeof data === 'string' ? data : `parameter ${index + 1}`;
    return builder.isPipeable(type) ? { ...parameter, pipes: wrap('pipe', pipes, name) } : parameter;
  };
  return [wrap('pipe', shared), parameters.map(wrapParameter)];
}
