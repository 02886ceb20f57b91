// Angular's private template data structures, as far as element injectors need them.

/** One node of a template, shared by all its instances. Its providers, then its directives, have consecutive slots. */
export interface TNode {
  index: number;
  /** An element's tag. */
  value: unknown;
  providerIndexes: number;
  directiveStart: number;
  directiveEnd: number;
}

/** One instance of a template. A slot contains an instance, or the factory that has not yet created it. */
export type LView = unknown[];

export interface NodeInjector {
  _tNode: TNode;
  _lView: LView;
  get(token: unknown): unknown;
}

export interface Dependency {
  token?: unknown;
  value: unknown;
}

/** The part of a development build's `window.ng` that is used here. */
export interface DebugApi {
  enableProfiling?(): (() => void) | undefined;
  getComponent(element: Element): object | null;
  getOwningComponent(element: Element): object | null;
  getInjector(node: Node): unknown;
  ɵgetInjectorResolutionPath(injector: NodeInjector): object[];
  ɵgetDependenciesFromInjectable(injector: NodeInjector, token: unknown): { dependencies: Dependency[] } | undefined;
}

const HOST = 0;
const TVIEW = 1;
const FLAGS = 2;
const PARENT = 3;
const INJECTOR = 9;
const DESTROYED = 1 << 8;
const FIRST_PROVIDER_MASK = (1 << 20) - 1;

export function isNodeInjector(injector: unknown): injector is NodeInjector {
  const { _tNode, _lView } = (injector ?? {}) as Partial<NodeInjector>;
  return !!_tNode && Array.isArray(_lView);
}

export const isDestroyed = (view: LView): boolean => !!((view[FLAGS] as number) & DESTROYED);

export const getFirstSlot = (node: TNode): number => node.providerIndexes & FIRST_PROVIDER_MASK;

/** A provider's token, or a directive's definition. */
export const getDefinition = (view: LView, slot: number): unknown => (view[TVIEW] as { data: unknown[] }).data[slot];

export function getToken({ _tNode, _lView }: NodeInjector, slot: number): unknown {
  const definition = getDefinition(_lView, slot);
  return slot < _tNode.directiveStart ? definition : (definition as { type: unknown }).type;
}

/** Returns the components and directives that declare the element's providers. */
export function listProvidingTypes({ _tNode, _lView }: NodeInjector): unknown[] {
  const types: unknown[] = [];
  for (let slot = _tNode.directiveStart; slot < _tNode.directiveEnd; slot++) {
    const { type, providersResolver, viewProvidersResolver } = getDefinition(_lView, slot) as Record<string, unknown>;
    if (providersResolver || viewProvidersResolver) types.push(type);
  }
  return types;
}

/** Returns the slot in which the element stores `value` for `token`. */
export function findSlot(injector: NodeInjector, token: unknown, value: unknown): number | undefined {
  const { _tNode, _lView } = injector;
  for (let slot = getFirstSlot(_tNode); slot < _tNode.directiveEnd; slot++)
    if (Object.is(_lView[slot], value) && getToken(injector, slot) === token) return slot;
}

/** Returns the slot whose factory is running for `token`. */
export function findResolvingSlot(injector: NodeInjector, token: unknown): number | undefined {
  const { _tNode, _lView } = injector;
  for (let slot = getFirstSlot(_tNode); slot < _tNode.directiveEnd; slot++)
    if (
      getToken(injector, slot) === token &&
      !isInstantiated(_lView, slot) &&
      (_lView[slot] as { resolving: boolean }).resolving
    )
      return slot;
}

export function isInstantiated(view: LView, slot: number): boolean {
  const value = view[slot];
  return typeof value !== 'object' || !value || !Object.hasOwn(value, 'canSeeViewProviders');
}

/** Returns the injector that was passed to `createComponent`, as for a dialog. Angular's resolution path omits it. */
export const getCustomInjector = (view: LView): unknown => (view[INJECTOR] as { injector?: unknown } | null)?.injector;

/** The node in a slot, which views and containers may wrap. */
function unwrapNode(slot: unknown): Partial<Element> | undefined {
  let node = slot;
  while (Array.isArray(node)) node = node[HOST];
  return node as Partial<Element> | undefined;
}

/** Whether an element, or a component around it, is in the document. A closed menu's items count, though not shown. */
export function isConnected(view: LView, index: number): boolean {
  let outer: unknown = view;
  for (; Array.isArray(outer); outer = outer[PARENT]) if (unwrapNode(outer)?.isConnected) return true;
  return !!unwrapNode(view[index])?.isConnected;
}

export function getTagName({ _lView, _tNode }: NodeInjector): string {
  if (_tNode.value !== '#host') return typeof _tNode.value === 'string' ? _tNode.value : 'ng-container';
  // A bootstrapped or routed component has no tag in any template. Its element is first in the views that wrap it.
  return unwrapNode(_lView[_tNode.index])?.localName ?? 'host';
}
