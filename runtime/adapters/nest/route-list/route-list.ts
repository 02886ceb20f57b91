// Builds an app's route list from its handlers. It reads classes and metadata, and needs no instances.
import { getTokenLabel, isOpaque, type RouteDescriptor, tokenName } from '../../index.js';
import { describeMessage, type Handler, listHandlers } from '../handler-discovery.js';
import { getField, getMetadata, listMetadataKeys, toArray } from '../metadata.js';
import type { ModuleRegistry } from '../model/module.js';
import type { Provider } from '../model/provider.js';
import type { Application, Config, Container, MessageBuilder, Module } from '../types.js';
import { UNKNOWN_VALUE } from '../types.js';
import {
  ALL_KINDS,
  type EnhancerKind,
  EnhancerLister,
  type GlobalEnhancers,
  getGlobalEnhancers,
  type HandlerTarget,
} from './enhancers.js';
import { createMiddlewareFinder, createPathFinder, type MiddlewareMount } from './http.js';

/** These are listed one by one, because apps also use keys of the form `__name__`. */
const NEST_KEYS = new Set([
  ...['path', 'method', 'host', 'message', 'namespace', 'port', 'scope:options', 'EVENT_LISTENER_METADATA'],
  ...['__controller__', '__injectable__', '__entryProvider__', '__catch__', '__filterCatchExceptions__'],
  ...['__guards__', '__interceptors__', '__pipes__', '__exceptionFilters__', '__version__'],
  ...['__httpCode__', '__headers__', '__redirect__', '__renderTemplate__', '__sse__', '__sseOptions__'],
]);
/** The keys of the compiler, and of those packages of Nest's that have no guard. */
const NEST_KEY_PREFIX =
  /^((design|self|optional|graphql|websockets|microservices|bullmq|bull|cache_module|class_serializer):|swagger\/|SCHEDULER?_)/;

/** `Reflector.createDecorator` generates a new key in each process, unless it receives the `key` option. */
const GENERATED_KEY = /^[\da-f]{21}$/;

const isNestKey = (key: unknown) => typeof key === 'string' && (NEST_KEYS.has(key) || NEST_KEY_PREFIX.test(key));

function getKeyName(key: unknown): string {
  return typeof key === 'string' && GENERATED_KEY.test(key) ? '(createDecorator)' : tokenName(key);
}

function listCustomMetadata({ type, method }: HandlerTarget): NonNullable<RouteDescriptor['metadata']> {
  const listEntries = (target: unknown, level: 'method' | 'class') =>
    (isOpaque(target) ? [] : listMetadataKeys(target))
      .filter((key) => !isNestKey(key))
      .map((key) => ({ key: getKeyName(key), value: getMetadata(key, target), level }));
  return [...listEntries(method, 'method'), ...listEntries(type, 'class')];
}

/** One `GraphQLModule`. */
interface GraphqlApi {
  path: string;
  /** The modules whose resolvers it serves. */
  modules: Set<Module>;
  /** The enhancers that Nest runs for a field below the top level. */
  fieldKinds: EnhancerKind[];
}

function listGraphqlApis(modules: Module[], prefix: string): GraphqlApi[] {
  return modules.flatMap(({ providers }) => {
    const options = providers.get('GqlModuleOptions')?.instance;
    if (!options) return [];
    const include = toArray(getField(options, 'include'));
    const served = new Set(modules.filter(({ metatype }) => !include.length || include.includes(metatype)));
    for (const module of served) for (const imported of module.imports) served.add(imported);
    const enabled = toArray(getField(options, 'fieldResolverEnhancers'));
    const path = `/${getField(options, 'useGlobalPrefix') ? prefix : ''}/${getField(options, 'path') ?? 'graphql'}`;
    const fieldKinds = ALL_KINDS.filter((kind) => kind === 'pipe' || enabled.includes(`${kind}s`));
    return [{ path: path.replace(/\/+/g, '/'), modules: served, fieldKinds }];
  });
}

/** The configuration that determines an app's routes, as it was when Nest built the router. */
interface RouterSetup {
  modules: Module[];
  globals: GlobalEnhancers;
  prefix: string;
  mounts: MiddlewareMount[];
  isExpress: boolean;
  listPaths: ReturnType<typeof createPathFinder>;
}

/** The global enhancers of each server of gateways or of patterns. */
type MessageServers = Record<'gateway' | 'pattern', GlobalEnhancers[]>;

type Route = Omit<RouteDescriptor, 'handler' | 'component'>;

const NO_GLOBALS = getGlobalEnhancers(undefined, undefined);
const ROOT_TYPES = ['Query', 'Mutation', 'Subscription'];
/** The member `EVENT_HANDLER_TYPE` of the enum `PatternHandler`. */
const EVENT_HANDLER_TYPE = 2;

/** A class is read without an instance. The result of a factory or a value can be read only once it exists. */
function getPrototype({ wrapper, module }: Provider): unknown {
  if (wrapper.isAlias) return;
  if (wrapper.metatype && !wrapper.inject) return getField(wrapper.metatype, 'prototype');
  const isOwner = module.app.getInstanceProvider(wrapper.instance)?.wrapper.id === wrapper.id;
  return isOwner ? getField(getField(wrapper.instance, 'constructor'), 'prototype') : undefined;
}

function listRoutes(app: ModuleRegistry, setup: RouterSetup, servers: MessageServers): RouteDescriptor[] {
  const enhancers = new EnhancerLister(app);
  const listMiddleware = createMiddlewareFinder(app, enhancers, setup.mounts, setup.isExpress);
  const apis = listGraphqlApis(setup.modules, setup.prefix);

  function listHttpRoutes(target: HandlerTarget): Route[] {
    return (setup.listPaths?.(target) ?? []).map((route) => ({
      ...route,
      kind: 'http',
      operation: { kind: 'request', name: `${route.method} ${route.path}` },
      enhancers: [...listMiddleware(route.method, route.path), ...enhancers.list(target, setup.globals, 'http')],
    }));
  }

  function listGraphqlRoutes(target: HandlerTarget, path: string): Route[] {
    const [parent = '', name] = path.split('.');
    const isRoot = ROOT_TYPES.includes(parent);
    const method = isRoot ? parent.toLowerCase() : 'field';
    const operation = isRoot ? { kind: 'request', name: `${method} ${name}` } : undefined;
    const serving = apis.filter(({ modules }) => modules.has(target.module));
    return (serving.length ? serving : [undefined]).map((api) => {
      const kinds = isRoot ? ALL_KINDS : (api?.fieldKinds ?? ['pipe' as const]);
      const middleware = api && parent !== 'Subscription' ? listMiddleware('POST', api.path) : [];
      const all = [...middleware, ...enhancers.list(target, setup.globals, 'graphql', kinds)];
      const note = !api
        ? 'No GraphQLModule was found that serves it.'
        : kinds.includes('guard')
          ? undefined
          : 'Nest runs no guards for a field resolver unless fieldResolverEnhancers has them. The guards of the query that leads here still run.';
      return { kind: 'graphql', method, path, endpoint: api?.path, operation, enhancers: all, note };
    });
  }

  function listMessageRoutes(target: HandlerTarget, kind: keyof MessageServers, { triggers }: Handler): Route[] {
    const own = triggers.filter((trigger) => trigger.kind === kind);
    const isEvent = getMetadata('microservices:handler_type', target.method) === EVENT_HANDLER_TYPE;
    const method = kind === 'gateway' ? 'ws' : isEvent ? 'event' : 'message';
    const isServed = servers[kind].length > 0;
    const note = isServed
      ? undefined
      : 'Nothing serves it yet, so its global guards, interceptors, pipes and filters are not known.';
    return own.flatMap(({ label: path }) =>
      (isServed ? servers[kind] : [NO_GLOBALS]).map((globals) => ({
        ...{ kind, method, path, note },
        operation: describeMessage(own),
        enhancers: enhancers.list(target, globals, kind),
      })),
    );
  }

  function describeJob({ method, name }: HandlerTarget, scheduler: string, provider: Provider): Route {
    const options = getMetadata(`SCHEDULE_${scheduler.toUpperCase()}_OPTIONS`, method);
    const time = getField(options, 'cronTime');
    const cron = time instanceof Date ? time.toISOString() : typeof time === 'string' ? time : name;
    const path = scheduler === 'cron' ? cron : `${getField(options, 'timeout')} ms`;
    const operation = { kind: 'job', name: `${scheduler} ${provider.name}.${name}` };
    const note = provider.row.lifetime === 'scoped' ? 'Nest schedules no job of a request-scoped provider.' : undefined;
    return { kind: 'schedule', method: scheduler, path, operation, enhancers: [], note };
  }

  function listHandlerRoutes(provider: Provider, target: HandlerTarget, handler: Handler): Route[] {
    const listLabels = (expectedKind: string) =>
      handler.triggers.filter(({ kind }) => kind === expectedKind).map(({ label }) => label);
    const jobs = listLabels('schedule').map((scheduler) => describeJob(target, scheduler, provider));
    if (target.module.controllers.has(provider.wrapper.token))
      return [
        ...(listLabels('route').length ? listHttpRoutes(target) : []),
        ...listMessageRoutes(target, 'pattern', handler),
        ...jobs,
      ];
    const events = getMetadata('websockets:is_gateway', target.type)
      ? listMessageRoutes(target, 'gateway', handler)
      : [];
    return [...listLabels('graphql').flatMap((label) => listGraphqlRoutes(target, label)), ...events, ...jobs];
  }

  return setup.modules.flatMap((module) =>
    [...(app.modules.get(module)?.providers.values() ?? [])].flatMap((provider) => {
      const prototype = getPrototype(provider);
      if (!prototype) return [];
      const type = getField(prototype, 'constructor');
      return listHandlers(Object.create(prototype as object), false).flatMap((handler) => {
        const { method: name } = handler;
        const target = { module, type, name, method: getField(prototype, name) };
        const descriptor = {
          component: provider.row,
          handler: { owner: getTokenLabel(type), method: name },
          metadata: listCustomMetadata(target),
        };
        return listHandlerRoutes(provider, target, handler).map((route) => ({ ...route, ...descriptor }));
      });
    }),
  );
}

const getBuilderGlobals = ({ guardsContextCreator, exceptionFiltersContext }: MessageBuilder) =>
  getGlobalEnhancers(guardsContextCreator.config, exceptionFiltersContext.config);

/** Maintains an app's route list. It is rebuilt only when the rows are read, and only if its inputs have changed. */
export class RouteList {
  application: Application | undefined;
  readonly #app: ModuleRegistry;
  readonly #container: Container;
  readonly #mounts: MiddlewareMount[] = [];
  readonly #builders = { gateway: new Map<object, GlobalEnhancers>(), pattern: new Map<object, GlobalEnhancers>() };
  /** Set once Nest has built its router. What the app adds after that does not reach those routes. */
  #builtSetup: RouterSetup | undefined;
  #listedState = '';

  constructor(app: ModuleRegistry, container: Container) {
    this.#app = app;
    this.#container = container;
  }

  addMount(mount: MiddlewareMount): void {
    if (!this.#builtSetup) this.#mounts.push(mount);
  }

  captureRouterSetup(): void {
    this.#builtSetup ??= this.#readSetup();
  }

  /** Nest is building the handler of a message, with the global enhancers that this builder has now. */
  recordMessageBuilder(kind: keyof MessageServers, builder: MessageBuilder): void {
    if (!this.#builders[kind].has(builder)) this.#builders[kind].set(builder, getBuilderGlobals(builder));
  }

  refresh(): void {
    if (this.#app.isBeingCreated) return;
    const setup = this.#builtSetup ?? this.#readSetup();
    const servers = this.#listServers();
    const sizes = [setup.globals, ...servers.gateway, ...servers.pattern].map((globals) =>
      Object.values(globals).map(({ instances }) => instances.length),
    );
    const isVersioned = !!this.#container.applicationConfig.getVersioning();
    const { modules, mounts, prefix, listPaths } = setup;
    const state = [!!this.#builtSetup, !!listPaths, isVersioned, prefix, modules.length, mounts.length, sizes].join();
    if (state === this.#listedState) return;
    this.#listedState = state;
    const routes = listRoutes(this.#app, setup, servers);
    this.#app.context.setRoutes(
      routes.map((route) => ({ ...route, pathAfterUnknownPrefix: route.path.split(`/${UNKNOWN_VALUE}`)[1] })),
    );
  }

  #readSetup(): RouterSetup {
    const config = this.#container.applicationConfig;
    return {
      modules: [...this.#container.getModules().values()],
      globals: getGlobalEnhancers(config, config),
      prefix: config.getGlobalPrefix(),
      mounts: this.#mounts,
      isExpress: this.application?.httpAdapter?.getType() !== 'fastify',
      listPaths: this.application && createPathFinder(this.application, config),
    };
  }

  /**
   * If no handler build was observed, as in a bundle or in preview mode, the configuration is read from the app's
   * servers.
   */
  #listServers(): MessageServers {
    const { application } = this;
    const { gateway, pattern } = this.#builders;
    const sockets = application?.socketModule?.webSocketsController?.contextCreator;
    const configs = (application?.microservices ?? [application]).flatMap((each): Config[] =>
      each?.applicationConfig ? [each.applicationConfig] : [],
    );
    return {
      gateway: gateway.size ? [...gateway.values()] : sockets ? [getBuilderGlobals(sockets)] : [],
      pattern: pattern.size ? [...pattern.values()] : configs.map((config) => getGlobalEnhancers(config, config)),
    };
  }
}
