import {
  type ContextDescriptor,
  createHiddenField,
  type Reporter,
  tokenName,
  UniqueNames,
  type WatchedContext,
} from '../../index.js';
import { RouteList } from '../route-list/route-list.js';
import type { Container, ContextId, HttpRequest, Module, Wrapper } from '../types.js';
import { isCoreModule, RootModules } from './descriptors.js';
import { describeBlockers, FailureReporter } from './failures.js';
import { EnhancerInstances, type ModuleRegistry, WatchedModule } from './module.js';
import type { Provider } from './provider.js';

/** Marks the id of a request that is only counted. */
const countOnlyFlags = createHiddenField<true>();

/** A context for each request. Nest does not signal the end of a request, but releases its id. */
class RequestContexts {
  readonly #reporter: Reporter;
  readonly #parent: WatchedContext;
  readonly #byId = new WeakMap<ContextId, WatchedContext>();

  constructor(reporter: Reporter, parent: WatchedContext) {
    this.#reporter = reporter;
    this.#parent = parent;
  }

  /** A request is named by its route's pattern, as paths are unbounded. Middleware's instances keep their own context. */
  beginRoutedRequest(id: ContextId, request: HttpRequest): void {
    const pattern = request.routeOptions?.url ?? request.route?.path;
    if (typeof pattern !== 'string') return;
    const name = `request ${request.method} ${pattern}`;
    // A request with a parent may create durable instances, which outlive it.
    if (!id.getParent && this.#parent.countScope(name)) countOnlyFlags.set(id, true);
    else this.#openContext(id, name);
  }

  isOnlyCounted(id: ContextId): boolean {
    return !!countOnlyFlags.get(id);
  }

  getContext(id: ContextId, openedThrough?: ContextDescriptor['openedThrough']): WatchedContext | undefined {
    return this.isOnlyCounted(id) ? undefined : (this.#byId.get(id) ?? this.#openContext(id, 'request', openedThrough));
  }

  /** Lists an instance under its request, as an alias of its provider. A durable instance belongs to many requests. */
  addInstance(id: ContextId, { name, row, module, wrapper }: Provider, instance: unknown): void {
    if (row.lifetime !== 'scoped' || (id.getParent && wrapper.isDependencyTreeDurable())) return;
    const context = this.getContext(id);
    if (!context?.listed) return;
    const origin = `created for this request by ${module.name}`;
    context.declare({ name, origin, lifetime: 'scoped', lifetimeName: 'request' })?.adopt(instance);
  }

  close(): void {
    this.#parent.closeScopes();
  }

  #openContext(id: ContextId, name: string, openedThrough?: ContextDescriptor['openedThrough']): WatchedContext {
    const context = this.#reporter.openContext({ name, parent: this.#parent, lastsAsLongAs: id, openedThrough });
    context.setState('ready');
    this.#byId.set(id, context);
    return context;
  }
}

/** A WeakMap with an entry for each request's instances would burden the garbage collector. */
const requestInstances = createHiddenField<Provider>();

/** One Nest app: a root context, with a child for each module and each request. */
export class WatchedApp implements ModuleRegistry {
  readonly reporter: Reporter;
  readonly context: WatchedContext;
  readonly requests: RequestContexts;
  readonly routes: RouteList;
  readonly failures: FailureReporter = new FailureReporter(this);
  readonly rootModules = new RootModules();
  readonly enhancerInstances = new EnhancerInstances();
  readonly modules = new Map<Module, WatchedModule>();
  /** These checks run whenever the rows are read. */
  readonly checks: (() => void)[] = [];
  /** Runs for each new instance, before Nest reads its handlers. */
  readonly prepareHandlers: (provider: Provider, instance: object, isStatic: boolean) => void;
  isBeingCreated = true;
  /** The provider whose constructor, factory or lifecycle hook is on the stack. */
  activeProvider: Provider | undefined;
  readonly #container: Container;
  readonly #instances = new WeakMap<object, Provider>();
  readonly #moduleNames = new UniqueNames(' #');
  #areRefsStale = true;

  constructor(reporter: Reporter, container: Container, prepareHandlers: WatchedApp['prepareHandlers']) {
    this.prepareHandlers = prepareHandlers;
    this.reporter = reporter;
    this.context = reporter.openContext({ name: 'Nest', container: 'Nest' });
    this.requests = new RequestContexts(reporter, this.context);
    this.routes = new RouteList(this, container);
    this.#container = container;
  }

  *listProviders(): Iterable<Provider> {
    for (const module of this.modules.values()) yield* module.providers.values();
  }

  getModule(module: Module): WatchedModule | undefined {
    return this.modules.get(module) ?? (isCoreModule(module) ? undefined : this.#openModule(module));
  }

  getProvider(wrapper: Wrapper): Provider | undefined {
    return wrapper.host && this.getModule(wrapper.host)?.getProvider(wrapper);
  }

  /** An instance belongs to the first provider that yields it. Any other is an alias. */
  registerInstance(instance: object, provider: Provider, isStatic: boolean): Provider {
    const existing = this.getInstanceProvider(instance);
    if (existing) return existing;
    if (isStatic) this.#instances.set(instance, provider);
    else requestInstances.set(instance, provider);
    return provider;
  }

  getInstanceProvider(instance: unknown): Provider | undefined {
    const provider = requestInstances.get(instance);
    return provider?.module.app === this ? provider : this.#instances.get(instance as object);
  }

  /** Nest has found a dependency, so there is a new ref to list. */
  markRefsStale(): void {
    this.#areRefsStale = true;
  }

  /** Lists every module that Nest has scanned, as at the end of `NestFactory.create`. */
  declareAll(): void {
    for (const module of this.#container.getModules().values()) this.getModule(module)?.declareAll();
    for (const module of this.modules.values()) module.reportRefs();
  }

  markCreated(): void {
    this.declareAll();
    this.isBeingCreated = false;
    for (const provider of this.listProviders()) {
      if (provider.isPromised) provider.adopt(provider.wrapper.instance);
      provider.reviewScope();
    }
    this.context.setState('ready');
  }

  refresh(): void {
    this.#closeRemovedModules();
    if (this.#areRefsStale) for (const module of this.modules.values()) module.reportRefs();
    this.#areRefsStale = false;
    if (this.isBeingCreated) describeBlockers(this);
    else for (const module of this.modules.values()) module.reportTraits();
    for (const check of this.checks) check();
    this.routes.refresh();
  }

  close(): void {
    this.requests.close();
    for (const { context } of this.modules.values()) context.close();
    this.context.close();
  }

  /** Nest may remove a lazy module that failed to load. */
  #closeRemovedModules(): void {
    for (const [module, { context, name }] of this.modules) {
      if (this.#container.getModules().get(module.token) === module) continue;
      this.modules.delete(module);
      this.#moduleNames.release(name);
      context.close();
    }
  }

  /** Contexts with the same name would be collapsed, but each dynamic module is distinct, so it gets a unique name. */
  #openModule(module: Module): WatchedModule | undefined {
    if (this.#container.getModules().get(module.token) !== module) return;
    const base = tokenName(module.metatype);
    if (!this.isBeingCreated && this.#moduleNames.has(base)) this.#closeRemovedModules();
    const watched = new WatchedModule(this, module, this.#moduleNames.reserve(base));
    this.modules.set(module, watched);
    this.#areRefsStale = true;
    watched.declareAll();
    return watched;
  }
}
