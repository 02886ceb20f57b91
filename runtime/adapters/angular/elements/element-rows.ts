import {
  type ComponentDescriptor,
  dataProperty,
  isOpaque,
  type Reporter,
  type WatchedComponent,
  type WatchedContext,
} from '../../index.js';
import type { InjectorRows } from '../injector-rows.js';
import { getTokenTraits } from '../injector-rows.js';
import type { InjectorWatcher } from '../injectors.js';
import { getTemplateFramework, getTokenName, isLibraryComponent } from '../tokens.js';
import {
  type DebugApi,
  type Dependency,
  findSlot,
  getCustomInjector,
  getDefinition,
  getFirstSlot,
  getTagName,
  getToken,
  isConnected,
  isDestroyed,
  isNodeInjector,
  type LView,
  listProvidingTypes,
  type NodeInjector,
  type TNode,
} from './views.js';

/** Angular reads these from the class's prototype, so advice on an instance never runs. */
const LIFECYCLE_HOOKS = [
  'ngOnChanges',
  'ngOnInit',
  'ngDoCheck',
  'ngAfterContentInit',
  'ngAfterContentChecked',
  'ngAfterViewInit',
  'ngAfterViewChecked',
  'ngOnDestroy',
];
const LIFECYCLE_BYPASS_REASON = 'Angular calls a lifecycle hook through the prototype, where no advice can reach';
const UNTIMED_CREATION_NOTE =
  'Its creation was not timed. Angular reports that from version 20, if inspect() is called before bootstrap.';

const MAX_ROOT_SERVICE_COPIES = 1000;

interface CreationTimes {
  start: number;
  end: number;
  own: number;
}

interface ElementContext {
  context: WatchedContext;
  /** By slot. */
  providers: Map<number, WatchedComponent | undefined>;
}

const hasProviders = ({ _tNode }: NodeInjector) => getFirstSlot(_tNode) < _tNode.directiveStart;

const createConnectionCheck = (viewRef: WeakRef<LView>, index: number) => () => {
  const view = viewRef.deref();
  return !!view && isConnected(view, index);
};

/** A row for each class of component or directive, and a context for each element that has providers. */
export class ElementRows {
  readonly #ng: DebugApi;
  readonly #reporter: Reporter;
  readonly #injectors: InjectorWatcher;
  /** By the application's context, as several applications on a page may share a class. */
  readonly #classes = new WeakMap<WatchedContext, WeakMap<object, WatchedComponent | undefined>>();
  readonly #instances = new WeakMap<object, WatchedComponent>();
  readonly #elements = new WeakMap<LView, Map<TNode, ElementContext>>();
  readonly #seenSlots = new WeakMap<LView, Set<number>>();
  readonly #openContexts = new Map<WatchedContext, WeakRef<LView>>();
  readonly #rootServiceCopies: [row: WatchedComponent, token: { prototype: unknown }, value: WeakRef<object>][] = [];
  #sweepThreshold = 64;

  constructor(ng: DebugApi, reporter: Reporter, injectors: InjectorWatcher) {
    this.#ng = ng;
    this.#reporter = reporter;
    this.#injectors = injectors;
  }

  getRow(instance: unknown): WatchedComponent | undefined {
    return this.#instances.get(instance as object);
  }

  hasSeen({ _lView }: NodeInjector, slot: number): boolean {
    return !!this.#seenSlots.get(_lView)?.has(slot);
  }

  getSlotRow(
    injector: NodeInjector,
    slot: number,
    path = this.#ng.ɵgetInjectorResolutionPath(injector),
  ): WatchedComponent | undefined {
    const element = this.getElementContext(injector, path);
    return slot < injector._tNode.directiveStart
      ? element?.providers.get(slot)
      : this.#getClassRow(injector, slot, path);
  }

  recordInstance(injector: NodeInjector, slot: number, dependencies: () => Dependency[], times?: CreationTimes): void {
    const { _lView, _tNode } = injector;
    this.#seenSlots.set(_lView, (this.#seenSlots.get(_lView) ?? new Set<number>()).add(slot));
    const path = this.#ng.ɵgetInjectorResolutionPath(injector);
    const isDirective = slot >= _tNode.directiveStart;
    const row = this.getSlotRow(injector, slot, path);
    if (!row) return;
    const value = _lView[slot];
    if (times) row.noteMaking(times.start, times.end, times.own);
    for (const dependency of dependencies()) this.#addRef(row, dependency, injector, path);
    if (isDirective) this.#instances.set(value as object, row);
    // A library component that provides its own copy of a root service does so intentionally.
    else if (
      this.getElementContext(injector, path)?.context.listed &&
      !listProvidingTypes(injector).every(isLibraryComponent)
    )
      this.#recordRootServiceCopy(row, getToken(injector, slot), value, path);
    if (times) {
      row.setState('ready');
      row.setValue(value);
    } else row.adopt(value, UNTIMED_CREATION_NOTE);
  }

  /** Finds or opens the context of an element, if it has providers. */
  getElementContext(injector: NodeInjector, resolutionPath?: object[]): ElementContext | undefined {
    if (!hasProviders(injector)) return;
    const { _lView, _tNode } = injector;
    const cached = this.#elements.get(_lView)?.get(_tNode);
    if (cached) return cached;
    const [, ...ancestors] = resolutionPath ?? this.#ng.ɵgetInjectorResolutionPath(injector);
    const ancestor = ancestors.filter(isNodeInjector).find(hasProviders);
    const parent = ancestor ? this.getElementContext(ancestor)?.context : this.#listEnvironments(ancestors)[0]?.context;
    if (!parent) return;
    const name = `<${getTagName(injector)}>`;
    const context = this.#openContext(name, parent, _lView, _tNode.index);
    const element: ElementContext = { context, providers: new Map() };
    for (let slot = getFirstSlot(_tNode); slot < _tNode.directiveStart; slot++) {
      const descriptor = { lifetime: 'lazy', lifetimeName: 'element', origin: `the providers of ${name}` } as const;
      const token: unknown = getToken(injector, slot);
      const row = declareToken(context, token, descriptor);
      if (Object(token) === token && !describeToken(token).framework) row?.describe(getTokenTraits(token as object));
      element.providers.set(slot, row);
    }
    this.#elements.set(_lView, (this.#elements.get(_lView) ?? new Map()).set(_tNode, element));
    return element;
  }

  /**
   * Closes the contexts of destroyed views. It polls, because a destroy callback would be added to the app's own hooks.
   */
  closeDestroyedContexts(): void {
    for (const [context, viewRef] of [...this.#openContexts].reverse()) {
      const view = viewRef.deref();
      if (view && !isDestroyed(view)) continue;
      this.#openContexts.delete(context);
      context.close();
    }
    this.#sweepThreshold = this.#openContexts.size * 2 + 64;
  }

  /**
   * Marks the providers of elements that create a second instance of a root service. It runs before rows are sent, and
   * not at creation, because it needs a Proxy check for each instance.
   */
  reviewRootServices(): void {
    for (const [row, token, reference] of this.#rootServiceCopies.splice(0)) {
      const value = reference.deref();
      if (value && !isOpaque(value) && Object.getPrototypeOf(value) === token.prototype)
        row.describe(getTokenTraits(token, 'again'));
    }
  }

  /**
   * An element retains only instances, not providers, so an alias is distinguished from a second instance by `value`.
   */
  #recordRootServiceCopy(row: WatchedComponent, token: unknown, value: unknown, path: object[]): void {
    if (typeof token !== 'function' || Object(value) !== value || describeToken(token).framework) return;
    if (!this.#listEnvironments(path)[0]?.isRootService(token) || this.#findEnvironmentSupplier(token, value, path))
      return;
    if (this.#rootServiceCopies.push([row, token, new WeakRef(value as object)]) > MAX_ROOT_SERVICE_COPIES)
      this.#rootServiceCopies.shift();
  }

  #openContext(name: string, parent: WatchedContext, view: LView, index: number): WatchedContext {
    if (this.#openContexts.size >= this.#sweepThreshold) this.closeDestroyedContexts();
    const viewRef = new WeakRef(view);
    const context = this.#reporter.openContext({
      name,
      parent,
      lastsAsLongAs: view,
      isInUse: createConnectionCheck(viewRef, index),
    });
    context.setState('ready');
    this.#openContexts.set(context, viewRef);
    return context;
  }

  #listEnvironments(path: object[]): InjectorRows[] {
    const environments: InjectorRows[] = [];
    // This runs for each instance, and `flatMap` is several times slower.
    for (const injector of path) {
      const rows = isNodeInjector(injector) ? undefined : this.#injectors.getRows(injector);
      if (rows) environments.push(rows);
    }
    return environments;
  }

  #getClassRow(injector: NodeInjector, slot: number, path: object[]): WatchedComponent | undefined {
    const environments = this.#listEnvironments(path);
    const context = (environments.find((each) => each.injector.scopes?.has('root')) ?? environments.at(-1))?.context;
    if (!context) return;
    const type = getToken(injector, slot) as { prototype: object };
    const rows = this.#classes.get(context) ?? new WeakMap<object, WatchedComponent | undefined>();
    this.#classes.set(context, rows);
    if (rows.has(type)) return rows.get(type);
    const kind = (getDefinition(injector._lView, slot) as { template?: unknown }).template ? 'component' : 'directive';
    const row = declareToken(context, type, {
      lifetime: 'transient',
      isLongLived: true,
      lifetimeName: kind,
      origin: `a ${kind}`,
    });
    row?.markUsed();
    for (const hook of LIFECYCLE_HOOKS)
      if (dataProperty(type.prototype, hook)) row?.markBypassed(hook, LIFECYCLE_BYPASS_REASON);
    rows.set(type, row);
    return row;
  }

  #addRef(row: WatchedComponent, { token, value }: Dependency, consumer: NodeInjector, path: object[]): void {
    const supplier =
      this.#findElementSupplier(token, value, path) ??
      this.#findEnvironmentSupplier(token, value, [getCustomInjector(consumer._lView), ...path]);
    // An unresolved optional dependency produces no ref.
    if (supplier || value !== null) row.addRef(describeToken(token).name, supplier);
  }

  /**
   * Finds the nearest injector that has this exact `value`, which needs no knowledge of `@Self`, `@Host` or
   * `@SkipSelf`.
   */
  #findElementSupplier(token: unknown, value: unknown, path: object[]): WatchedComponent | undefined {
    for (const injector of path) {
      if (!isNodeInjector(injector)) continue;
      const slot = findSlot(injector, token, value);
      if (slot === undefined) continue;
      if (slot < injector._tNode.directiveStart) return this.getElementContext(injector)?.providers.get(slot);
      return this.getRow(value) ?? this.#getClassRow(injector, slot, path);
    }
  }

  #findEnvironmentSupplier(token: unknown, value: unknown, injectors: unknown[]): WatchedComponent | undefined {
    for (const injector of injectors) {
      if (!injector || isNodeInjector(injector)) continue;
      for (let rows = this.#injectors.getRows(injector); rows; rows = rows.parent) {
        const record = rows.injector.records.get(token);
        if (record && Object.is(record.value, value)) return rows.getRow(token);
      }
    }
  }
}

const tokenDescriptions = new WeakMap<object, { name: string; framework: string | undefined }>();

/** Cached, because each instance of a component has the same providers and dependencies. */
function describeToken(token: unknown) {
  const cached = tokenDescriptions.get(token as object);
  if (cached) return cached;
  const description = { name: getTokenName(token), framework: getTemplateFramework(token) };
  if (Object(token) === token) tokenDescriptions.set(token as object, description);
  return description;
}

function declareToken(context: WatchedContext, token: unknown, descriptor: Omit<ComponentDescriptor, 'name'>) {
  const { name, framework } = describeToken(token);
  const implementation = typeof token === 'function' ? name : undefined;
  return context.declare({ name, implementation, framework, ...descriptor });
}
