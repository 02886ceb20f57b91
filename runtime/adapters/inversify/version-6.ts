import type { Adapter } from '../index.js';
import type { BindingEntry, ContainerNode, Supplier } from './binding.js';
import { type Binding, isConstant } from './binding.js';
import { BindingHooks, type VersionWatcher } from './binding-hooks.js';
import { type Dependency, getMetadata } from './dependencies.js';
import { type BindingStoreReader, type ChildOptions, ContainerHierarchy } from './hierarchy.js';
import { RequestTracker } from './requests.js';

type Call = (this: Container, ...args: unknown[]) => unknown;

interface Dictionary {
  getMap(): Map<unknown, Binding[]>;
}

export interface Container {
  parent: Container | null;
  _bindingDictionary: Dictionary;
  bind(token: unknown): { toDynamicValue(make: (context: object) => unknown): unknown };
  get(token: unknown): unknown;
}

/** A node of a plan. One for several bindings has a child for each. */
interface PlanRequest {
  serviceIdentifier: unknown;
  bindings: Binding[];
  parentRequest: PlanRequest | null;
  childRequests: PlanRequest[];
  requestScope: Map<number, unknown> | null;
  target: { isArray(): boolean; matchesArray(token: unknown): boolean };
}

interface Context {
  container: Container;
  plan: { rootRequest: PlanRequest };
  setCurrentRequest(request: PlanRequest): void;
}

const OTHER_COPY_NOTE =
  'It was first created by another copy of inversify, so its dependencies and times were not seen then.';

const STORE_READER: BindingStoreReader = {
  // A copy gets a new id.
  getCopyKey: ({ constraint }) => constraint,
  listDependencies: ({ type, implementationType }) =>
    type === 'Instance' ? listClassDependencies(implementationType as object) : undefined,
  getLifecycle(type) {
    const listMethods = (key: string) => {
      const method = getMetadata<{ value: PropertyKey }>(key, type);
      return method ? [method.value] : [];
    };
    return { postConstruct: listMethods('post_construct'), preDestroy: listMethods('pre_destroy') };
  },
  listAll: (store) => [...(store as Dictionary).getMap().values()].flat(),
  findByToken: (store, token) => (store as Dictionary).getMap().get(token),
};

const isList = ({ target, parentRequest, serviceIdentifier }: PlanRequest) =>
  target.isArray() && !parentRequest?.target.matchesArray(serviceIdentifier);

/** Watches InversifyJS 6, through the prototypes of each copy of the library that the hierarchy uses. */
export class Version6Watcher implements VersionWatcher {
  readonly hierarchy: ContainerHierarchy;
  readonly requests: RequestTracker;
  readonly inspectedNode: ContainerNode | undefined;
  readonly beginsInFunction = false;
  readonly #adapter: Adapter;
  readonly #hooks: BindingHooks;
  readonly #hookedPrototypes = new Set<object>();
  readonly #nodes = new WeakMap<Container, ContainerNode>();
  /** The binding whose function has just read `context.container`, which precedes a request. */
  #pendingConsumer: BindingEntry | undefined;

  constructor(adapter: Adapter, root: Container, inspected: Container) {
    this.#adapter = adapter;
    this.#hooks = new BindingHooks(adapter, () => this);
    const prepare = (binding: Binding) => isConstant(binding) || this.#hooks.hook(binding);
    this.hierarchy = new ContainerHierarchy(adapter, { ...STORE_READER, prepare }, () => root._bindingDictionary);
    this.requests = new RequestTracker(adapter, this.hierarchy, listClassDependencies);
    this.#nodes.set(root, this.hierarchy.root);
    this.inspectedNode = this.getNode(inspected, undefined);
    adapter.onStop(() => {
      for (let node = this.inspectedNode; node; node = node.parent)
        for (const { binding } of node.entries) this.#hooks.unhook(binding);
    });
    this.#hookLibraryCopy(root);
  }

  /** A child may come from another copy of the library, which is first observed when it activates a hooked binding. */
  onUntrackedInstance(context: object, binding: Binding, value: unknown): void {
    const { container } = context as Context;
    if (!this.getNode(container, this.onUntrackedInstance)) return;
    this.#hookLibraryCopy(container);
    this.hierarchy.getEntry(binding)?.component.adopt(value, OTHER_COPY_NOTE);
  }

  #hookLibraryCopy(container: Container): void {
    let prototype = Object.getPrototypeOf(container);
    while (Object.getPrototypeOf(prototype)?.bind) prototype = Object.getPrototypeOf(prototype);
    if (this.#hookedPrototypes.has(prototype)) return;
    this.#hookedPrototypes.add(prototype);
    this.#hookChanges(prototype, Object.getPrototypeOf(container._bindingDictionary));
    this.#hookCalls(prototype);
    // The context class is not exported, so an instance is obtained from a scratch container.
    const scratch: Container = new prototype.constructor();
    scratch.bind('context').toDynamicValue((context) => context);
    this.#hookPlans(Object.getPrototypeOf(scratch.get('context')));
  }

  createContextProxy(context: object, entry: BindingEntry): object {
    const get = (target: object, key: PropertyKey) => {
      if (key === 'container') {
        if (!this.#pendingConsumer) queueMicrotask(() => this.#takePendingConsumer());
        this.#pendingConsumer = entry;
      }
      return Reflect.get(target, key);
    };
    return new Proxy(context, { get });
  }

  #takePendingConsumer(): BindingEntry | undefined {
    const consumer = this.#pendingConsumer;
    this.#pendingConsumer = undefined;
    return consumer;
  }

  /** A child container is registered at its first request. */
  getNode(container: Container, boundary: ChildOptions['boundary'], name?: string): ContainerNode | undefined {
    const cached = this.#nodes.get(container);
    const parent = !cached && container.parent && this.getNode(container.parent, boundary);
    if (!parent) return cached;
    const node = this.hierarchy.addChild(parent, () => container._bindingDictionary, container, { boundary, name });
    this.#nodes.set(container, node);
    return node;
  }

  #hookChanges(containers: Record<string, Call>, dictionaries: Record<string, Call>): void {
    const { hierarchy } = this;
    const nodes = this.#nodes;
    const adapter = this.#adapter;
    adapter.patch(
      dictionaries,
      'add',
      (original) =>
        function (...args) {
          const result = original.apply(this, args);
          hierarchy.markChanged(hierarchy.getNode(this), args[1] as Binding);
          return result;
        },
    );
    for (const key of ['remove', 'removeByCondition'])
      adapter.patch(
        dictionaries,
        key,
        (original) =>
          function (...args) {
            const node = hierarchy.getNode(this);
            const named = node && key === 'remove' ? STORE_READER.findByToken(this, args[0]) : undefined;
            const result = original.apply(this, args);
            // `removeByCondition` returns the removed bindings.
            if (node) adapter.guard(() => hierarchy.remove(node, named ?? (result as Binding[])));
            return result;
          },
      );
    for (const key of ['restore', 'unbindAll'])
      this.#adapter.patch(
        containers,
        key,
        (original) =>
          function (...args) {
            const result = original.apply(this, args);
            hierarchy.markChanged(nodes.get(this));
            return result;
          },
      );
  }

  #hookCalls(prototype: Record<string, Call>): void {
    const { requests } = this;
    // The public methods call one another, so only the two private methods that they all delegate to are hooked.
    let isSynchronous = false;
    const run = (container: Container, args: unknown[], isAsync: boolean, proceed: () => unknown) => {
      const node = requests.guard(
        () =>
          this.#nodes.get(container) ??
          this.getNode(container, inferCalledMethod(container, args[0] as GetOptions, isAsync)),
      );
      if (!node) return proceed();
      const consumer = this.#takePendingConsumer();
      const token = (args[0] as PlanRequest | undefined)?.serviceIdentifier;
      try {
        return requests.run(node, token, requests.resolutions.frames.length ? undefined : consumer, isAsync, proceed);
      } finally {
        this.#takePendingConsumer();
      }
    };
    this.#adapter.patch(
      prototype,
      '_getButThrowIfAsync',
      (original) =>
        function (...args) {
          return run(this, args, false, () => {
            isSynchronous = true;
            try {
              return original.apply(this, args);
            } finally {
              isSynchronous = false;
            }
          });
        },
    );
    this.#adapter.patch(
      prototype,
      '_get',
      (original) =>
        function (...args) {
          if (!isSynchronous) return run(this, args, true, () => original.apply(this, args));
          isSynchronous = false;
          return original.apply(this, args);
        },
    );
  }

  #hookPlans(prototype: Context): void {
    const watcher = this;
    const { requests } = this;
    this.#adapter.patch(
      prototype,
      'setCurrentRequest',
      (original) =>
        function (this: Context, request) {
          original.call(this, request);
          if (watcher.#nodes.has(this.container)) requests.guard(() => watcher.#handlePlanRequest(this, request));
        },
    );
  }

  #handlePlanRequest(context: Context, request: PlanRequest): void {
    const { current } = this.requests;
    if (current && !request.parentRequest) current.suppliers = () => this.#listSuppliers([request]);
    const binding = request.bindings[0];
    if (!binding || (binding.activated && binding.scope === 'Singleton') || isConstant(binding) || isList(request))
      return;
    const entry = this.hierarchy.getEntry(binding);
    if (!entry || (binding.scope === 'Request' && context.plan.rootRequest.requestScope?.has(binding.id))) return;
    this.#hooks.hook(binding);
    this.requests.begin(entry, this.#listSuppliers(request.childRequests));
  }

  #listSuppliers(requests: PlanRequest[]): Supplier[] {
    const suppliers = [];
    for (const { bindings } of requests)
      for (const binding of bindings) {
        const entry = this.hierarchy.getEntry(binding);
        if (entry) suppliers.push({ entry });
      }
    return suppliers;
  }
}

interface GetOptions {
  isOptional?: boolean;
  isMultiInject?: boolean;
  key?: unknown;
}

/**
 * Infers the public method that the app called from the options that it passes, because hooking each method would slow
 * it.
 */
function inferCalledMethod(
  container: Container,
  { isOptional, isMultiInject, key }: GetOptions,
  isAsync: boolean,
): Call {
  const constraint = key === undefined ? '' : key === 'named' ? 'Named' : 'Tagged';
  const name = `${isOptional ? 'tryGet' : 'get'}${isMultiInject ? 'All' : ''}${constraint}${isAsync ? 'Async' : ''}`;
  return Reflect.get(container, name) ?? container.get;
}

type Tags = Record<string, { key: string; value: unknown }[]>;

function listClassDependencies(type: object): Dependency[] {
  const types = getMetadata<unknown[]>('inversify:paramtypes', type) ?? [];
  const untagged: Tags = Object.fromEntries(types.map((_, index) => [index, []]));
  const parameters = { ...untagged, ...getMetadata<Tags>('inversify:tagged', type) };
  let properties: Tags = {};
  // A class also inherits the injected properties of its base classes.
  for (let link = type; link; link = Object.getPrototypeOf(link))
    properties = { ...getMetadata<Tags>('inversify:tagged_props', link, 'getOwnMetadata'), ...properties };
  return Object.entries({ ...parameters, ...properties })
    .filter(([, tags]) => !tags.some(({ key }) => key === 'unmanaged'))
    .map(([index, tags]) => ({
      token: tags.find(({ key }) => /^(multi_)?inject$/.test(key))?.value ?? types[Number(index)],
      optional: tags.some(({ key }) => key === 'optional'),
      isMultiInject:
        tags.every(({ key }) => key === 'multi_inject' || key === 'optional') &&
        tags.some(({ key }) => key === 'multi_inject'),
    }));
}
