// The members of Nest's objects that the adapter uses, most of them private.

import type { Method } from '../index.js';

/** Nest's record of one provider, controller or enhancer. */
export interface Wrapper {
  id: string;
  token: unknown;
  name: unknown;
  metatype: Method | null;
  inject?: unknown[] | null;
  scope?: number;
  isAlias?: boolean;
  forwardRef?: boolean;
  /** Whether the provider's `useValue` is a promise. */
  async?: boolean;
  subtype?: string;
  host?: Module;
  instance: unknown;
  getCtorMetadata(): (Wrapper | undefined)[] | undefined;
  getPropertiesMetadata(): { wrapper: Wrapper }[] | undefined;
  getEnhancersMetadata(): Wrapper[] | undefined;
  isDependencyTreeDurable(): boolean;
}

export interface Module {
  id: string;
  token: string;
  metatype: unknown;
  isGlobal?: boolean;
  initOnPreview?: boolean;
  container: Container;
  imports: Set<Module>;
  exports: Set<unknown>;
  providers: Map<unknown, Wrapper>;
  controllers: Map<unknown, Wrapper>;
  injectables: Map<unknown, Wrapper>;
  middlewares: Map<unknown, Wrapper>;
}

type Enhancers = 'Guards' | 'Interceptors' | 'Pipes' | 'Filters';

/** Nest's `ApplicationConfig`. */
export interface Config
  extends Record<`getGlobal${Enhancers}`, () => unknown[]>,
    Record<`getGlobalRequest${Enhancers}`, () => Wrapper[]> {
  getGlobalPrefix(): string;
  getVersioning(): { type: number; defaultVersion?: unknown } | undefined;
}

/** Nest's `WsContextCreator` or `RpcContextCreator`. A part with no `config` runs no global enhancers. */
export interface MessageBuilder {
  guardsContextCreator: { container: Container; config?: Config };
  exceptionFiltersContext: { config?: Config };
}

export interface Container {
  applicationConfig: Config;
  contextOptions?: { preview?: boolean };
  getModules(): Map<string, Module>;
  getDynamicMetadataByToken(token: string): object | undefined;
}

export interface ContextId {
  id: number;
  /** This is set if the app has a strategy for durable providers. */
  getParent?: unknown;
}

/** An Express request has `route`, and a Fastify request `routeOptions`. */
export interface HttpRequest {
  method: string;
  route?: { path?: unknown };
  routeOptions?: { url?: unknown };
}

/** Later versions pass the id inside a larger object. */
export type Resolution = ContextId | { contextId: ContextId } | undefined;

export interface Injector {
  options?: { preview?: boolean };
  isInContext?(wrapper: Wrapper, resolution: Resolution): boolean;
}

export interface ModuleRef {
  injector: Injector;
  instanceLinksHost: { get(token: unknown, options?: object): { wrapperRef: Wrapper } | { wrapperRef: Wrapper }[] };
}

export interface Application {
  container: Container;
  routesResolver?: {
    routerExplorer?: RouterExplorer;
    routePathFactory: object;
    getModulePathMetadata(type: unknown): unknown;
  };
  middlewareModule?: object;
  httpAdapter?: { getType(): string };
  socketModule?: { webSocketsController?: { contextCreator?: MessageBuilder } };
  microservices?: Application[];
  /** Only a microservice has this. */
  applicationConfig?: Config;
}

export interface RouterExplorer {
  container: Container;
  executionContextCreator?: RouteBuilder;
  exceptionsFilter: EnhancerCreator;
}

/** Collects a handler's guards, interceptors, pipes or filters. `moduleContext` is the key of the handler's module. */
export interface EnhancerCreator {
  container: Container;
  config?: Config;
  moduleContext?: string;
}

/** Nest's `RouterExecutionContext`. */
export interface RouteBuilder {
  guardsContextCreator: EnhancerCreator;
  interceptorsContextCreator: EnhancerCreator;
  pipesContextCreator: EnhancerCreator;
  responseController: object;
  isPipeable(type: unknown): boolean;
}

/** The values of `Scope`. */
export const TRANSIENT = 1;
export const REQUEST = 2;

/** Returns the id of a request or of another context with its own instances, and `undefined` for the static context. */
export function getRequestId(resolution: Resolution): ContextId | undefined {
  const contextId = resolution && 'contextId' in resolution ? resolution.contextId : resolution;
  return contextId?.id === 1 && Object.isFrozen(contextId) ? undefined : contextId;
}

/** The methods of an app that call each lifecycle hook, in Nest's order. */
export const LIFECYCLE_HOOKS = {
  callInitHook: 'onModuleInit',
  callBootstrapHook: 'onApplicationBootstrap',
  callDestroyHook: 'onModuleDestroy',
  callBeforeShutdownHook: 'beforeApplicationShutdown',
  callShutdownHook: 'onApplicationShutdown',
} as const;

/** The string form of a stub's results, such as a global prefix that comes from configuration. */
export const UNKNOWN_VALUE = 'unknown-in-preview';
