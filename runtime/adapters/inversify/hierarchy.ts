import {
  type Adapter,
  type ContextDescriptor,
  getObjectId,
  PREEXISTING_INSTANCE_NOTE,
  type WatchedContext,
} from '../index.js';
import type { BindingEntry, ContainerNode } from './binding.js';
import { type Binding, describeBinding, getCachedValue, isConstant, ModuleNames } from './binding.js';
import type { Dependency } from './dependencies.js';
import { DeclaredRefsTracker } from './dependencies.js';

const RESTORED_NOTE = 'It came back with restore(), so its dependencies and times were not seen.';

/** Describes a child container when it is first observed. */
export interface ChildOptions {
  name?: string | undefined;
  /** The stack frame that the app called. It is undefined for the container that was passed to the first `inspect`. */
  boundary?: NonNullable<ContextDescriptor['openedThrough']>['boundary'];
}

/** Reads the binding store of one version. */
export interface BindingStoreReader {
  listAll(store: object): Binding[];
  findByToken(store: object, token: unknown): Iterable<Binding> | undefined;
  /** Returns the key that a binding shares with a snapshot's copy of it. */
  getCopyKey(binding: Binding): unknown;
  /** The names of the methods of `type` that have each decorator. */
  getLifecycle(type: object): { postConstruct: PropertyKey[]; preDestroy: PropertyKey[] };
  /** Returns the dependencies in a binding's metadata, if it has metadata. */
  listDependencies(binding: Binding): Dependency[] | undefined;
  /** Is called for each binding that gets a row. */
  prepare?(binding: Binding): void;
}

/** A container, its children and their bindings. A binding gets its row in a microtask, when its scope has been set. */
export class ContainerHierarchy {
  readonly root: ContainerNode;
  readonly #adapter: Adapter;
  readonly #storeReader: BindingStoreReader;
  readonly #nodes = new WeakMap<object, ContainerNode>();
  readonly #entries = new WeakMap<object, BindingEntry>();
  readonly #lifecycles = new WeakMap<object, { note: string | undefined; lifecycleMethods: string[] }>();
  readonly #changed = new Set<ContainerNode>();
  readonly #declaredRefs = new DeclaredRefsTracker({
    listDependencies: (binding) => this.#storeReader.listDependencies(binding),
    findEntries: (node, token) => this.findBindings(node, token).flatMap((each) => this.#entries.get(each) ?? []),
  });
  #isUpdateScheduled = false;

  constructor(adapter: Adapter, storeReader: BindingStoreReader, getCurrentStore: () => object) {
    this.#adapter = adapter;
    this.#storeReader = storeReader;
    const context = adapter.openRoot('inversify', () => this.#review());
    this.root = this.#createNode(context, undefined, getCurrentStore);
  }

  getNode(store: object): ContainerNode | undefined {
    return this.#nodes.get(store);
  }

  addChild(
    parent: ContainerNode,
    getCurrentStore: () => object,
    owner: object,
    { name, boundary }: ChildOptions,
  ): ContainerNode {
    const descriptor = {
      name: name || 'child container',
      parent: parent.context,
      lastsAsLongAs: boundary && owner,
      openedThrough: boundary && { boundary, frames: 0 },
    };
    const context = this.#adapter.reporter.openContext(descriptor);
    context.setState('ready');
    return this.#createNode(context, parent, getCurrentStore);
  }

  getEntry(binding: Binding): BindingEntry | undefined {
    if (this.#changed.size) this.update();
    return this.#entries.get(binding);
  }

  /** Returns the candidate bindings for `token`. Unlike the library's own lookup, it never autobinds. */
  findBindings(node: ContainerNode | undefined, token: unknown): Binding[] {
    return [...this.#findNearest(node, token)];
  }

  #findNearest(node: ContainerNode | undefined, token: unknown): Iterable<Binding> {
    return node ? (this.#storeReader.findByToken(node.store, token) ?? this.#findNearest(node.parent, token)) : [];
  }

  /** Records that `added` was bound or, without it, that any binding of `node` may have changed. */
  markChanged(node: ContainerNode | undefined, added?: Binding): void {
    if (!node || this.#adapter.stopped) return;
    if (added) node.added.add(added);
    else node.isStale = true;
    this.#changed.add(node);
    if (this.#isUpdateScheduled) return;
    this.#isUpdateScheduled = true;
    queueMicrotask(() => {
      this.#isUpdateScheduled = false;
      this.#adapter.guard(() => this.update());
    });
  }

  /** Removes the rows of `bindings` from `node`. Bindings of its parent are unaffected. */
  remove(node: ContainerNode, bindings: Iterable<Binding> | undefined): void {
    this.#declaredRefs.markChanged(node);
    for (const binding of bindings ?? []) {
      node.added.delete(binding);
      const entry = this.#entries.get(binding);
      if (entry && node.entries.delete(entry)) entry.component.remove();
    }
  }

  update(activeNode?: ContainerNode): void {
    for (let node = activeNode; node; node = node.parent)
      if (node.getCurrentStore() !== node.store) this.markChanged(node);
    if (!this.#changed.size) return;
    for (const node of this.#changed) {
      this.#changed.delete(node);
      this.#syncBindings(node);
    }
  }

  #review(): void {
    this.update(this.root);
    this.#declaredRefs.review();
    for (const { binding, component } of this.root.entries) {
      const type = binding.implementationType;
      if (typeof type !== 'function' || !isInstantiatedSingleton(binding)) continue;
      const isOwnToken = type === binding.serviceIdentifier;
      component.describe({ classId: getObjectId(type), isOwnToken, aliasWith: 'toService' });
    }
  }

  #createNode(
    context: WatchedContext,
    parent: ContainerNode | undefined,
    getCurrentStore: () => object,
  ): ContainerNode {
    const node = {
      context,
      parent,
      entries: new Set<BindingEntry>(),
      getCurrentStore,
      store: getCurrentStore(),
      added: new Set<Binding>(),
      isStale: true,
      note: PREEXISTING_INSTANCE_NOTE,
    };
    this.#syncBindings(node);
    node.note = RESTORED_NOTE;
    this.#declaredRefs.add(node);
    return node;
  }

  #syncBindings(node: ContainerNode): void {
    this.#declaredRefs.markChanged(node);
    let bindings = [...node.added];
    node.added.clear();
    if (node.isStale) {
      node.isStale = false;
      const previousStore = node.store;
      node.store = node.getCurrentStore();
      this.#nodes.set(node.store, node);
      bindings = this.#storeReader.listAll(node.store).sort((a, b) => a.id - b.id);
      if (node.store !== previousStore) this.#rebindCopies(node, bindings);
      const present = new Set(bindings);
      for (const entry of node.entries)
        if (!present.has(entry.binding) && node.entries.delete(entry)) entry.component.remove();
    }
    for (const binding of bindings) {
      // In 6, `bind()` has been called but not yet `to…()`.
      if (binding.type === 'Invalid') {
        node.added.add(binding);
      } else if (!this.#entries.get(binding)) this.#declare(node, binding);
    }
  }

  /** After `restore()`, a binding that exists in both stores keeps its component, with its failures and statistics. */
  #rebindCopies(node: ContainerNode, copies: Binding[]): void {
    const { getCopyKey } = this.#storeReader;
    const entriesByKey = new Map([...node.entries].map((entry) => [getCopyKey(entry.binding), entry]));
    for (const copy of copies) {
      const entry = entriesByKey.get(getCopyKey(copy));
      if (!entry || !isSameRegistration(entry.binding, copy)) continue;
      entriesByKey.delete(getCopyKey(copy));
      const [previousCached, cached] = [getCachedValue(entry.binding), getCachedValue(copy)];
      entry.binding = copy;
      this.#entries.set(copy, entry);
      this.#storeReader.prepare?.(copy);
      // A promise is a pending or failed resolution, and is tracked as one.
      if (cached && !(cached.value instanceof Promise) && cached.value !== previousCached?.value)
        entry.component.adopt(cached.value);
      else if (!cached && previousCached && !(previousCached.value instanceof Promise))
        entry.component.setState('declared');
    }
  }

  #getLifecycle(binding: Binding) {
    if (binding.type !== 'Instance') return;
    const type = binding.implementationType as object;
    if (!this.#lifecycles.has(type)) {
      const { postConstruct, preDestroy } = this.#storeReader.getLifecycle(type);
      const lifecycleMethods = [...postConstruct, ...preDestroy].map(String);
      this.#lifecycles.set(type, { note: getPostConstructNote(postConstruct), lifecycleMethods });
    }
    return this.#lifecycles.get(type);
  }

  #declare(node: ContainerNode, binding: Binding): void {
    const descriptor = describeBinding(binding);
    const [shadowed] = this.#findNearest(node.parent, binding.serviceIdentifier);
    descriptor.shadows = shadowed && this.#entries.get(shadowed)?.component;
    if (binding.moduleId !== undefined) node.modules ??= new ModuleNames();
    descriptor.module = node.modules?.getName(binding);
    const component = node.context.declare(descriptor);
    if (!component) return;
    const { note, lifecycleMethods } = this.#getLifecycle(binding) ?? {};
    if (lifecycleMethods?.length) component.describe({ lifecycleMethods });
    const entry = { name: descriptor.name, binding, node, component, note };
    this.#entries.set(binding, entry);
    node.entries.add(entry);
    this.#storeReader.prepare?.(binding);
    const cached = getCachedValue(binding);
    if (cached) component.adopt(cached.value, isConstant(binding) ? undefined : node.note);
  }
}

/** In version 6 the copy key is a constraint, which several bindings may share. */
const isSameRegistration = (one: Binding, other: Binding) =>
  (['serviceIdentifier', 'type', 'scope', 'implementationType'] as const).every((key) => one[key] === other[key]);

function getPostConstructNote(methods: PropertyKey[]): string | undefined {
  if (!methods.length) return;
  const calls = methods.map((method) => `${String(method)}()`).join(' and ');
  return `Timing and advice miss the @postConstruct call of ${calls}, which runs before inversify hands the instance over. Its time is in the create step.`;
}

const isInstantiatedSingleton = (binding: Binding) =>
  binding.type === 'Instance' && binding.scope === 'Singleton' && !!getCachedValue(binding);
