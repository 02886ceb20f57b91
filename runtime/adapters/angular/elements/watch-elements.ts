// Discovers element instances: through Angular's injector profiler where it exists, and otherwise by scanning the DOM.
import { type Adapter, now, patchMethod } from '../../index.js';
import type { ConsumerTracker } from '../consumers.js';
import type { InjectorWatcher } from '../injectors.js';
import { runInRootZone } from '../zone.js';
import { ElementRows } from './element-rows.js';
import {
  type DebugApi,
  type Dependency,
  findResolvingSlot,
  findSlot,
  getFirstSlot,
  getToken,
  isInstantiated,
  isNodeInjector,
  type NodeInjector,
} from './views.js';

/** Angular's event numbers differ between versions, so events are distinguished by their fields. */
interface InjectorEvent {
  context?: { injector: unknown; token: unknown };
  token?: unknown;
  service?: Dependency;
  instance?: { value: unknown };
}

type Listener = (event: InjectorEvent) => void;

interface Creation {
  /** A creation that throws is never ended, and must not keep its view alive. */
  context: WeakRef<{ injector: unknown; token: unknown }>;
  start: number;
  /** The time spent in nested creations. */
  nestedMs: number;
  outer: Creation | undefined;
}

/**
 * `enableProfiling()` calls `includes` on two private listener arrays: the injectors', then the templates'. Returning
 * `true` exposes the arrays and prevents any registration, so the user's own profiling state is unchanged.
 */
function findListeners(ng: DebugApi): Listener[] | undefined {
  const lists: Listener[][] = [];
  const restore = patchMethod(
    Array.prototype,
    'includes',
    (includes) =>
      function (this: Listener[], item: unknown, from?: number) {
        if (typeof item !== 'function') return includes.call(this, item, from);
        lists.push(this);
        return true;
      },
  );
  if (!restore) return;
  let disable: (() => void) | undefined;
  try {
    disable = ng.enableProfiling?.();
  } finally {
    restore();
  }
  if (lists.length === 2) return lists[0];
  disable?.();
}

/**
 * Listens for each instance that an element injector creates, from Angular 20. Returns `false` if the listener array
 * was not found.
 */
function listenToInjectors(adapter: Adapter, ng: DebugApi, rows: ElementRows, consumers: ConsumerTracker): boolean {
  const listeners = findListeners(ng);
  if (!listeners) return false;
  // The events of one creation share a `context`. A creation that throws has no final event, and is garbage-collected.
  const creations = new WeakMap<object, { creation: Creation; dependencies: Dependency[] }>();
  let current: Creation | undefined;

  function handleEvent({ context, token, service, instance }: InjectorEvent): void {
    if (!context) return;
    if (token) {
      current = { context: new WeakRef(context), start: now(), nestedMs: 0, outer: current };
      creations.set(context, { creation: current, dependencies: [] });
      return;
    }
    const pending = creations.get(context);
    if (service) pending?.dependencies.push(service);
    if (!pending || !instance) return;
    const end = now();
    const { start, nestedMs: nested, outer } = pending.creation;
    creations.delete(context);
    current = outer;
    const { injector } = context;
    if (isNodeInjector(injector)) {
      const slot = findSlot(injector, context.token, instance.value);
      const times = { start, end, own: end - start - nested };
      if (slot !== undefined) rows.recordInstance(injector, slot, () => pending.dependencies, times);
    }
    if (outer) outer.nestedMs += now() - start;
  }

  consumers.getElementConsumer = () => {
    const { injector, token } = current?.context.deref() ?? {};
    if (!isNodeInjector(injector)) return;
    const slot = findResolvingSlot(injector, token);
    return slot === undefined ? undefined : rows.getSlotRow(injector, slot);
  };
  const listener: Listener = (event) => adapter.guard(() => handleEvent(event));
  listeners.push(listener);
  adapter.onStop(() => {
    if (listeners.includes(listener)) listeners.splice(listeners.indexOf(listener), 1);
  });
  return true;
}

/**
 * Finds element instances in the DOM, for an Angular version that reports none or an app that started before
 * `inspect()`.
 */
class DomScanner {
  readonly #ng: DebugApi;
  readonly #rows: ElementRows;
  #observer: MutationObserver | undefined;

  constructor(ng: DebugApi, rows: ElementRows) {
    this.#ng = ng;
    this.#rows = rows;
  }

  /** Scans every node that is later added to the document. */
  observeDocument(adapter: Adapter): void {
    const scanAdded = (records: MutationRecord[]) =>
      adapter.guard(() => {
        // The root component's element already exists; only its children are added.
        for (const target of new Set(records.map((record) => record.target)))
          if (target instanceof Element && target.hasAttribute('ng-version') && Object.hasOwn(target, '__ngContext__'))
            this.#readInjector(this.#ng.getInjector(target));
        const added = new Set<Node | null>(records.flatMap(({ addedNodes }) => [...addedNodes]));
        for (const node of added) if (node && !added.has(node.parentNode)) this.scan(node);
      });
    // zone.js would run the callback in the zone that created the observer, and Angular's zone would then run change
    // detection.
    const observer = runInRootZone(() => new MutationObserver(scanAdded));
    this.#observer = observer;
    this.#observe(document);
    adapter.onStop(() => observer.disconnect());
    adapter.onStop(adapter.reporter.beforeLooking(() => scanAdded(observer.takeRecords())));
  }

  scan(root: Node): void {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_COMMENT);
    for (let node: Node | null = root; node; node = walker.nextNode()) {
      // Angular marks each element or comment that has a directive.
      if (Object.hasOwn(node, '__ngContext__')) this.#readInjector(this.#ng.getInjector(node));
      const { shadowRoot } = node as Partial<Element>;
      if (!shadowRoot) continue;
      this.#observe(shadowRoot);
      this.scan(shadowRoot);
    }
  }

  #observe(root: Node): void {
    this.#observer?.observe(root, { childList: true, subtree: true });
  }

  #readInjector(elementInjector: unknown): void {
    if (!isNodeInjector(elementInjector) || getFirstSlot(elementInjector._tNode) >= elementInjector._tNode.directiveEnd)
      return;
    // An ancestor's provider is instantiated on first request, which this element may just have made.
    for (const injector of this.#ng.ɵgetInjectorResolutionPath(elementInjector).filter(isNodeInjector).reverse()) {
      // Directives occupy the last slots, and must be recorded before any `useExisting` provider that aliases them.
      for (let slot = injector._tNode.directiveEnd - 1; slot >= getFirstSlot(injector._tNode); slot--) {
        if (!isInstantiated(injector._lView, slot)) this.#rows.getElementContext(injector);
        else if (!this.#rows.hasSeen(injector, slot))
          this.#rows.recordInstance(injector, slot, () => this.#listDependencies(injector, slot));
      }
    }
  }

  /**
   * Angular finds each dependency's supplier by calling `get` on element injectors, which could instantiate a provider.
   * `get` is therefore stubbed for this one call.
   */
  #listDependencies(injector: NodeInjector, slot: number): Dependency[] {
    const restore = patchMethod(Object.getPrototypeOf(injector) as NodeInjector, 'get', () => () => true);
    try {
      return this.#ng.ɵgetDependenciesFromInjectable(injector, getToken(injector, slot))?.dependencies ?? [];
    } finally {
      restore?.();
    }
  }
}

/** Reports components, directives and element providers, none of which pass through an environment injector. */
export function watchElements(adapter: Adapter, injectors: InjectorWatcher, isRunning: boolean): void {
  const { reporter } = adapter;
  const ng: DebugApi = Reflect.get(globalThis, 'ng');
  if (!ng.ɵgetInjectorResolutionPath) {
    adapter.warn('it does not tell how its elements are injected, so components and directives are left out');
    return;
  }
  const rows = new ElementRows(ng, reporter, injectors);
  adapter.onStop(reporter.beforeLooking(() => adapter.guard(() => rows.closeDestroyedContexts())));
  adapter.onStop(reporter.beforeLooking(() => adapter.guard(() => rows.reviewRootServices())));
  // Projected content belongs to the component whose template it is written in.
  const findOwner = (element: Element) => rows.getRow(ng.getComponent(element) ?? ng.getOwningComponent(element));
  adapter.onStop(reporter.findOwnersWith(findOwner));

  const isListening =
    !!ng.enableProfiling && adapter.guard(() => listenToInjectors(adapter, ng, rows, injectors.consumers));
  if (ng.enableProfiling && !isListening) adapter.warn('its profiler has moved, so components have no creation times');
  if (typeof document === 'undefined') return;
  const scanner = new DomScanner(ng, rows);
  if (!isListening) scanner.observeDocument(adapter);
  if (isRunning) scanner.scan(document);
}
