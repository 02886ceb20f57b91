// Watches InversifyJS 7 and 8, whose internal services are reached through the plugin API.
import { type Adapter, patchMethod } from '../index.js';
import type { BindingEntry, ContainerNode } from './binding.js';
import { type Binding, isAlias, isConstant } from './binding.js';
import { BindingHooks, type VersionWatcher } from './binding-hooks.js';
import { type Dependency, getMetadata } from './dependencies.js';
import { type BindingStoreReader, type ChildOptions, ContainerHierarchy } from './hierarchy.js';
import { PlanTracker } from './plans.js';
import { RequestTracker } from './requests.js';

interface BindingService {
  getNonParentBoundServices(): Iterable<unknown>;
  getNonParentBindings(token: unknown): Iterable<Binding> | undefined;
  getById(id: number): unknown;
}

/** The services that InversifyJS 7 and 8 pass to a plugin. The getters reflect `restore()`. */
interface Services {
  readonly bindingService: BindingService;
  readonly planResultCacheService: { clearCache(): void };
}

export interface Container {
  register(plugin: unknown): void;
}

const CLASS_METADATA = '@inversifyjs/core/classMetadataReflectKey';

/** Early releases of 7 allow one such method. */
interface Lifecycle {
  postConstructMethodName?: PropertyKey;
  postConstructMethodNames?: Set<PropertyKey>;
  preDestroyMethodName?: PropertyKey;
  preDestroyMethodNames?: Set<PropertyKey>;
}

const STORE_READER: Omit<BindingStoreReader, 'listDependencies'> = {
  getCopyKey: ({ id }) => id,
  getLifecycle(type) {
    const lifecycle = getMetadata<{ lifecycle?: Lifecycle }>(CLASS_METADATA, type, 'getOwnMetadata')?.lifecycle;
    const listMethods = (decorator: 'postConstruct' | 'preDestroy') => {
      const only = lifecycle?.[`${decorator}MethodName`];
      return only ? [only] : [...(lifecycle?.[`${decorator}MethodNames`] ?? [])];
    };
    return { postConstruct: listMethods('postConstruct'), preDestroy: listMethods('preDestroy') };
  },
  findByToken: (store, token) => (store as BindingService).getNonParentBindings(token),
  listAll: (store) =>
    [...(store as BindingService).getNonParentBoundServices()].flatMap((token) => [
      ...(STORE_READER.findByToken(store, token) ?? []),
    ]),
};

const IS_PLUGIN: unique symbol = Symbol.for('@inversifyjs/plugin/isPlugin');

/** Is called with each plan that a container builds. */
type PlanListener = (options: unknown, plan: unknown) => void;

/**
 * Reads the services through an empty plugin, which the container does not retain. `listen` adds a permanent listener.
 */
function getServices(container: Container): { services: Services; listen(listener: PlanListener): void } {
  let services: Services | undefined;
  let api: { onPlan(listener: PlanListener): void } | undefined;
  container.register(
    class {
      [IS_PLUGIN] = true;
      constructor(_container: unknown, input: Services) {
        services = input;
      }
      load(input: typeof api): void {
        api = input;
      }
    },
  );
  return { services: services as Services, listen: (listener) => api?.onPlan(listener) };
}

/**
 * Returns `service` and its ancestors, nearest first. The parent is private, but a lookup of an absent id visits each
 * of them.
 */
function listServiceAncestry(service: BindingService): BindingService[] {
  const prototype: BindingService = Object.getPrototypeOf(service);
  const ancestry: BindingService[] = [];
  const restore = patchMethod(
    prototype,
    'getById',
    (getById) =>
      function (this: BindingService, id) {
        ancestry.push(this);
        return getById.call(this, id);
      },
  );
  try {
    service.getById(-1);
  } finally {
    restore?.();
  }
  return ancestry;
}

type Call = (this: Container, ...args: unknown[]) => unknown;

const GET_METHODS = ['get', 'getAll', 'getAsync', 'getAllAsync'];

/** Each removal method, with the method that finds the bindings that it will remove. */
const REMOVAL_METHODS = {
  removeById: 'getById',
  removeAllByModuleId: 'getByModuleId',
  removeAllByServiceId: 'getNonParentBindings',
};

/** Maps a root store that `restore()` installed to the store that the root had when watching began. */
const initialStores = new WeakMap<object, object>();

const getInitialStore = (store: object) => initialStores.get(store) ?? store;

/** Returns the object that identifies the hierarchy, because the root container is unreachable from a child. */
export function getHierarchyKey(container: Container): object {
  try {
    return getInitialStore(listServiceAncestry(getServices(container).services.bindingService).at(-1) as object);
  } catch {
    // The adapter will encounter the same error, and log a warning.
    return container;
  }
}

/** Watches InversifyJS 7 and 8, through the prototypes of the library copy that created the inspected container. */
export class Version7Watcher implements VersionWatcher {
  readonly hierarchy: ContainerHierarchy;
  readonly requests: RequestTracker;
  readonly inspectedNode: ContainerNode | null;
  readonly beginsInFunction = true;
  readonly #adapter: Adapter;
  readonly #hooks: BindingHooks;
  readonly #plans: PlanTracker;
  /** `null` for a container of another hierarchy. */
  readonly #nodes = new WeakMap<Container, ContainerNode | null>();

  constructor(adapter: Adapter, inspected: Container) {
    const { services } = getServices(inspected);
    const rootService = listServiceAncestry(services.bindingService).at(-1) as BindingService;
    this.#adapter = adapter;
    this.#hooks = new BindingHooks(adapter, () => this);
    this.hierarchy = new ContainerHierarchy(
      adapter,
      { ...STORE_READER, listDependencies: listBindingDependencies, prepare: (binding) => this.#prepare(binding) },
      () => rootService,
    );
    this.requests = new RequestTracker(adapter, this.hierarchy, listClassDependencies);
    this.#plans = new PlanTracker(adapter, this, this.#hooks, Object.getPrototypeOf(services.planResultCacheService));
    this.inspectedNode = this.#registerContainer(inspected, {});
    adapter.onStop(() => {
      for (let each = this.inspectedNode ?? undefined; each; each = each.parent)
        for (const { binding } of each.entries) this.#hooks.unhook(binding);
      services.planResultCacheService.clearCache();
    });
    let prototype = Object.getPrototypeOf(inspected);
    while (Object.getPrototypeOf(prototype)?.bind) prototype = Object.getPrototypeOf(prototype);
    this.#hookChanges(prototype, Object.getPrototypeOf(rootService));
    this.#hookCalls(prototype);
  }

  /** A context's methods do not go through its container's. */
  createContextProxy(context: object, entry: BindingEntry): object {
    const { requests } = this;
    const node = requests.current?.node ?? entry.node;
    const request = (key: string, isAsync: boolean, token: unknown, options: unknown) => {
      const proceed = () => Reflect.get(context, key)(token, options);
      return this.#adapter.stopped ? proceed() : requests.run(node, token, entry, isAsync, proceed);
    };
    return {
      ...context,
      get: (token: unknown, options: unknown) => request('get', false, token, options),
      getAll: (token: unknown, options: unknown) => request('getAll', false, token, options),
      getAsync: (token: unknown, options: unknown) => request('getAsync', true, token, options),
      getAllAsync: (token: unknown, options: unknown) => request('getAllAsync', true, token, options),
    };
  }

  getNode(container: Container, boundary: ChildOptions['boundary'], name?: string): ContainerNode | null {
    const cached = this.#nodes.get(container);
    return cached === undefined ? this.#registerContainer(container, { boundary, name }) : cached;
  }

  /**
   * This must precede planning: for a binding with no handler, version 8 compiles a fast path that does not signal a
   * resolution.
   */
  #prepare(binding: Binding): void {
    if (!isConstant(binding) && !isAlias(binding)) this.#hooks.hook(binding);
  }

  /** A child container is registered at its first request. */
  #registerContainer(container: Container, childOptions: ChildOptions): ContainerNode | null {
    const { services, listen } = getServices(container);
    const { hierarchy } = this;
    let node: ContainerNode | undefined;
    for (const service of listServiceAncestry(services.bindingService).reverse()) {
      const parent = node;
      node = hierarchy.getNode(service);
      if (node || !parent) continue;
      node =
        service === services.bindingService
          ? hierarchy.addChild(parent, createStoreGetter(service), container, childOptions)
          : hierarchy.addChild(parent, createStoreGetter(service), service, { boundary: childOptions.boundary });
    }
    this.#nodes.set(container, node ?? null);
    if (!node) return null;
    node.getCurrentStore = () => services.bindingService;
    listen(this.#plans.onPlan);
    services.planResultCacheService.clearCache();
    return node;
  }

  #hookChanges(containers: Record<string, Call>, services: Record<string, Call>): void {
    const watcher = this;
    const { hierarchy, requests } = this;
    this.#adapter.patch(
      services,
      'set',
      (original) =>
        function (...args) {
          const result = original.apply(this, args);
          const node = hierarchy.getNode(this);
          if (node) requests.guard(() => watcher.#prepare(args[0] as Binding));
          hierarchy.markChanged(node, args[0] as Binding);
          return result;
        },
    );
    for (const [key, finder] of Object.entries(REMOVAL_METHODS))
      this.#adapter.patch(
        services,
        key,
        (original) =>
          function (...args) {
            const node = hierarchy.getNode(this);
            if (node) requests.guard(() => hierarchy.remove(node, Reflect.get(this, finder).call(this, args[0])));
            return original.apply(this, args);
          },
      );
    this.#adapter.patch(
      containers,
      'restore',
      (original) =>
        function restore() {
          const node = requests.guard(() => watcher.getNode(this, restore));
          const initialStore = getInitialStore(hierarchy.root.store);
          const result = original.call(this);
          hierarchy.markChanged(node ?? undefined);
          requests.guard(() => hierarchy.update());
          initialStores.set(hierarchy.root.store, initialStore);
          return result;
        },
    );
  }

  #hookCalls(prototype: Record<string, Call>): void {
    const watcher = this;
    const { requests } = this;
    for (const key of GET_METHODS) {
      const isAsync = key.endsWith('Async');
      this.#adapter.patch(
        prototype,
        key,
        (original) =>
          function get(...args) {
            const node = requests.guard(() => watcher.getNode(this, get));
            const proceed = () => original.apply(this, args);
            return node ? requests.run(node, args[0], undefined, isAsync, proceed) : proceed();
          },
      );
    }
  }
}

/** A separate function, so that the closure retains none of its caller's variables. */
const createStoreGetter = (service: BindingService) => () => service;

interface InjectionMetadata {
  /** 0 is a list, 1 is one, and 2 is unmanaged. */
  kind: number;
  value?: unknown;
  optional?: boolean;
  name?: unknown;
  tags?: Map<unknown, unknown>;
}

function listClassDependencies(type: object): Dependency[] {
  type Metadata = {
    constructorArguments: (InjectionMetadata | undefined)[];
    properties: Map<unknown, InjectionMetadata>;
  };
  const metadata = getMetadata<Metadata>(CLASS_METADATA, type);
  return [...(metadata?.constructorArguments ?? []), ...(metadata?.properties.values() ?? [])].flatMap(toDependencies);
}

function toDependencies(injected: InjectionMetadata | undefined): Dependency[] {
  if (injected?.value === undefined) return [];
  const { value, optional, kind, name, tags } = injected;
  return [{ token: value, optional: !!optional || !kind, isMultiInject: !kind && name === undefined && !tags?.size }];
}

function listBindingDependencies(binding: Binding): Dependency[] | undefined {
  if (binding.type === 'Instance') return listClassDependencies(binding.implementationType as object);
  // Only `toResolvedValue` declares the arguments of its function.
  const metadata: { arguments: InjectionMetadata[] } | undefined = Reflect.get(binding, 'metadata');
  return metadata?.arguments.flatMap(toDependencies);
}
