import { type Adapter, createHiddenField } from '../index.js';
import type { Supplier } from './binding.js';
import { type Binding, isAlias } from './binding.js';
import type { BindingHooks, VersionWatcher } from './binding-hooks.js';

type Call = (this: object, ...args: unknown[]) => unknown;

interface ServiceNode {
  bindings?: BindingNode | BindingNode[] | undefined;
}

interface BindingNode {
  binding: Binding;
  constructorParams?: (ServiceNode | undefined)[];
  params?: ServiceNode[];
  propertyParams?: Map<unknown, ServiceNode>;
  /** Of an alias, in 7 and in 8. */
  redirections?: BindingNode[];
  redirection?: ServiceNode;
}

interface Plan {
  tree: { root: ServiceNode };
}

const nodeMarkers = createHiddenField<PlanTracker>();

const listBindingNodes = (service: ServiceNode | undefined): BindingNode[] => {
  const bindings = service?.bindings;
  return Array.isArray(bindings) ? bindings : bindings ? [bindings] : [];
};

const listAliasTargets = (alias: BindingNode) => alias.redirections ?? listBindingNodes(alias.redirection);

/**
 * Tracks the execution of plans in versions 7 and 8. Plans are cached, shared and repaired in place, so a node is
 * marked only when the resolution that needs it begins. A read of a node's parameters signals that its own resolution
 * has begun.
 */
export class PlanTracker {
  readonly #watcher: VersionWatcher;
  readonly #hooks: BindingHooks;
  #isRepairing = false;
  /** Cached plans do not reach this listener, so the cache is hooked too. */
  readonly onPlan = (options: unknown, plan: unknown) => this.#handlePlan(options, plan);

  constructor(adapter: Adapter, watcher: VersionWatcher, hooks: BindingHooks, caches: Record<string, Call>) {
    this.#watcher = watcher;
    this.#hooks = hooks;
    const tracker = this;
    for (const key of 'getByServiceIdentifier' in caches ? ['get', 'getByServiceIdentifier'] : ['get'])
      adapter.patch(
        caches,
        key,
        (original) =>
          function (cacheKey) {
            const plan = original.call(this, cacheKey);
            if (plan) tracker.#handlePlan(key === 'get' ? cacheKey : { serviceIdentifier: cacheKey }, plan);
            return plan;
          },
      );
    adapter.patch(
      caches,
      'invalidateServiceBinding',
      (original) =>
        function (change) {
          const wasRepairing = tracker.#isRepairing;
          tracker.#isRepairing = true;
          try {
            return original.call(this, change);
          } finally {
            tracker.#isRepairing = wasRepairing;
          }
        },
    );
  }

  /** The plan of a request is the first one that is read from the cache or built for its token. */
  #handlePlan(options: unknown, plan: unknown): void {
    const { requests } = this.#watcher;
    const request = requests.current;
    if (!request || request.token !== (options as Binding).serviceIdentifier || request.suppliers) return;
    requests.guard(() => {
      const suppliers = this.#listSuppliers(listBindingNodes((plan as Plan).tree.root), []);
      request.suppliers = () => suppliers;
    });
  }

  #listSuppliers(nodes: BindingNode[], result: Supplier[]): Supplier[] {
    for (const node of nodes) {
      const entry = this.#watcher.hierarchy.getEntry(node.binding);
      if (!entry) continue;
      result.push(
        isAlias(node.binding) ? { entry, targets: this.#listSuppliers(listAliasTargets(node), []) } : { entry },
      );
      if (nodeMarkers.get(node) !== this) this.#markNode(node);
    }
    return result;
  }

  #markNode(node: BindingNode): void {
    nodeMarkers.set(node, this);
    const { binding } = node;
    const key = binding.type === 'Instance' ? 'constructorParams' : binding.type === 'ResolvedValue' && 'params';
    if (!key) return;
    const parameters = node[key] as ServiceNode[];
    const get = () => {
      if (!this.#isRepairing) this.#watcher.requests.guard(() => this.#beginResolution(node, parameters));
      return parameters;
    };
    Object.defineProperty(node, key, { get, configurable: true, enumerable: true });
  }

  #beginResolution({ binding, propertyParams }: BindingNode, parameters: ServiceNode[]): void {
    const { hierarchy, requests } = this.#watcher;
    const entry = hierarchy.getEntry(binding);
    if (!entry) return;
    const suppliers: Supplier[] = [];
    for (const service of parameters) this.#listSuppliers(listBindingNodes(service), suppliers);
    if (propertyParams?.size)
      for (const service of propertyParams.values()) this.#listSuppliers(listBindingNodes(service), suppliers);
    this.#hooks.hook(binding);
    requests.begin(entry, suppliers);
  }
}
