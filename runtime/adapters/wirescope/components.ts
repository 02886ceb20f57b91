// Declares the rows of Wirescope's own components, with the origins and refs that their specs state.
import type { DeclaredRefs, WatchedComponent, WatchedContext } from '../../agent/model/adapter-api.js';
import type { Component, Wiring } from '../../container/observer.js';
import { isOpaque } from '../../utils/proxies.js';
import { isInstance } from '../../utils/reflection.js';

// The container reserves `note` on each context and component for its observer. It stores the agent's handle.
export const getContext = (wiring: Wiring) => wiring.observerData as WatchedContext | undefined;
export const getOwnRow = (component: Component) => component.observerData as WatchedComponent | undefined;

/** Members of plain objects have no row, so their activity is attributed to the nearest owner that has one. */
export function getNearestRow(component: Component | undefined): WatchedComponent | undefined {
  return component && (getOwnRow(component) ?? getNearestRow(component.owner));
}

type Fields = Record<string, unknown>;

const getFields = (value: unknown): Fields => (typeof value === 'object' && value ? (value as Fields) : {});

/** Whether a component's whole definition is a ref to another. */
const isRef = ({ spec }: Component) => typeof getFields(spec).$ref === 'string';

/** Returns the key of the factory that will create the component, if any. */
function getFactoryKey({ spec, scope }: Component): string | undefined {
  const fields = getFields(spec);
  if (Array.isArray(fields) || typeof fields.$ref === 'string') return;
  return Object.keys(fields).find((key) => scope.home.registry.factories.has(key));
}

/** A facet names a method as `'start'`, `{ start: [arguments] }` or a list of those. */
function listMethodNames(calls: unknown): string[] {
  if (Array.isArray(calls)) return calls.flatMap(listMethodNames);
  return typeof calls === 'string' ? [calls] : Object.keys(getFields(calls));
}

/** The methods that the `init`, `ready` and `destroy` facets call, or the `init` of an Arenite instance. */
export function listLifecycleMethods(component: Component): string[] | undefined {
  const { init, ready, destroy, 'arenite:instance': instance } = getFields(component.spec);
  if (instance) {
    const execution = getFields(instance).init;
    const method = getFields(execution).func ?? execution;
    return typeof method === 'string' ? [method] : undefined;
  }
  return (init || ready || destroy) && getFactoryKey(component) ? listMethodNames([init, ready, destroy]) : undefined;
}

/**
 * Describes where a component comes from, such as `create ./cart.js, in app/main`. It is formatted lazily, because most
 * are never read.
 */
class Origin {
  readonly #spec: unknown;
  readonly #factories: ReadonlyMap<string, unknown>;
  readonly #base: string | undefined;

  constructor({ spec, scope, base }: Component) {
    this.#spec = spec;
    this.#factories = scope.home.registry.factories;
    this.#base = base;
  }

  toString(): string {
    const fields = getFields(this.#spec);
    if (typeof fields.$origin === 'string') return fields.$origin;
    const factory = Object.keys(fields).find((key) => this.#factories.has(key));
    const creation = factory ? `${factory} ${describeSource(factory, fields[factory])}` : 'value';
    const description = typeof fields.$ref === 'string' ? `$ref ${fields.$ref}` : creation;
    return description.trim() + (this.#base ? `, in ${this.#base}` : '');
  }
}

function describeSource(factory: string, input: unknown): string {
  // A literal is the value itself, which may be a secret.
  if (factory === 'literal') return '';
  const { module, spec, template, $ref } = getFields(input);
  const source = module ?? spec ?? template ?? $ref ?? input;
  const named = getFields(source).$ref ?? getFields(source).module ?? source;
  if (typeof named === 'function') return named.name === 'module' || named.name === factory ? '' : String(named.name);
  return typeof named === 'string' && !named.includes('<') ? named : '';
}

/** Under these keys a component can be named by a bare string, or belong to another context. */
const UNREADABLE_KEY =
  /^(wire|compose|connect|on|before|after|afterReturning|afterThrowing|around|afterFulfilling|afterRejecting)$/;
const MAX_SPEC_PARTS = 1000;

/** Returns the `$ref`s in a component's spec, without loading or instantiating anything. */
function readDeclaredRefs({ spec, scope, name: ownName }: Component): DeclaredRefs {
  const refs: DeclaredRefs['refs'] = [];
  const parts = new Set([spec]);
  let isComplete = true;
  function findSupplier(ref: string) {
    const [name = ''] = ref.split('.');
    for (let outer: typeof scope | undefined = scope; outer; outer = outer.parent) {
      const found = outer.slots.get(ref) ?? outer.slots.get(name);
      if (found && !(outer === scope && name === ownName)) return getNearestRow(found);
    }
  }
  for (const part of parts) {
    // A decorated class may inject more.
    if (typeof part === 'function' && !isOpaque(part) && isDecorated(part)) isComplete = false;
    if (typeof part !== 'object' || !part || isOpaque(part) || (isInstance(part) && !Array.isArray(part))) continue;
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(part))) {
      if (key === '$ref' && typeof value === 'string') refs.push({ ref: value, supplier: findSupplier(value) });
      else if (UNREADABLE_KEY.test(key) || parts.size >= MAX_SPEC_PARTS) isComplete = false;
      // So may a module that has not been loaded.
      else if ((key === 'create' || key === 'module') && typeof value === 'string') isComplete = false;
      else if (key !== 'literal') parts.add(value);
    }
  }
  return { refs, isComplete };
}

const isDecorated = (type: object) => (Reflect.get(Symbol, 'metadata') ?? Symbol.for('Symbol.metadata')) in type;

/** For a component with many instances, its inline components by their definitions, which those all share. */
const inlineRowsByOwner = new WeakMap<WatchedComponent, WeakMap<object, WatchedComponent | undefined>>();

/** Declares the row of `component`, if it needs one. */
export function declareComponent(component: Component): WatchedComponent | undefined {
  if (!component.owner) return addRow(component, undefined, component.lifetime);
  if (!getFactoryKey(component)) return;
  const owner = getNearestRow(component.owner);
  if (owner?.lifetime !== 'transient' && owner?.lifetime !== 'scoped')
    return addRow(component, owner, component.lifetime);
  const inline = inlineRowsByOwner.get(owner) ?? new WeakMap();
  const spec = component.spec as object;
  if (!inline.has(spec)) inlineRowsByOwner.set(owner, inline.set(spec, addRow(component, owner, owner.lifetime)));
  return inline.get(spec);
}

function addRow(component: Component, owner: WatchedComponent | undefined, lifetime: WatchedComponent['lifetime']) {
  const { name, scope } = component;
  let shadows: WatchedComponent | undefined;
  for (let outer = component.owner ? undefined : scope.parent; outer && !shadows; outer = outer.parent) {
    shadows = getNearestRow(outer.slots.get(name));
  }
  const origin = new Origin(component);
  const isAlias = isRef(component);
  const row = getContext(scope.home)?.declare({
    name: getQualifiedName(component),
    lifetime,
    origin,
    isAlias,
    owner,
    shadows,
  });
  if (component.lifetime !== 'eager') row?.declareRefs(readDeclaredRefs.bind(undefined, component));
  const lifecycleMethods = listLifecycleMethods(component);
  if (lifecycleMethods) row?.describe({ lifecycleMethods });
  return row;
}

/** The component's path, from the nearest owner that has a row. */
function getQualifiedName({ name, owner }: Component): string {
  return owner?.name && !owner.observerData ? `${getQualifiedName(owner)}.${name}` : name;
}
