// Inversify's bindings, and the adapter's records of bindings, containers and resolutions.
import {
  type ComponentDescriptor,
  getTokenKindSuffix,
  type ResolutionFrame,
  tokenName,
  UniqueNames,
  type WatchedComponent,
  type WatchedContext,
} from '../index.js';

/** The record that every version stores for one `bind()` call. */
export interface Binding {
  id: number;
  serviceIdentifier: unknown;
  type: string;
  scope?: string;
  moduleId?: number;
  implementationType?: unknown;
  targetServiceIdentifier?: unknown;
  onActivation?: unknown;
  /** In 6 the value itself, and later `{ isRight, value }`. */
  cache?: unknown;
  /** Only in 6. */
  activated?: boolean;
  constraint?: unknown;
  value?: unknown;
}

const CONSTANT_TYPES = new Set(['ConstantValue', 'Function', 'Constructor']);
const LIFETIMES: Record<string, ComponentDescriptor['lifetime']> = { Singleton: 'lazy', Request: 'scoped' };

export const isConstant = ({ type }: Binding) => CONSTANT_TYPES.has(type);
export const isAlias = ({ type }: Binding) => type === 'ServiceRedirection';

/** Returns the key of the app's function that receives a context, if the binding has one. */
export function getFunctionKey({ type, activated }: Binding): string | undefined {
  if (type === 'DynamicValue') return activated === undefined ? 'value' : 'dynamicValue';
  return type === 'Factory' ? 'factory' : type === 'Provider' ? 'provider' : undefined;
}

/** Returns the value that the container would return without instantiating anything. */
export function getCachedValue(binding: Binding): { value: unknown } | undefined {
  const { cache, activated, type } = binding;
  if (activated === undefined) {
    const cached = cache as { isRight: boolean; value: unknown } | undefined;
    return cached?.isRight ? cached : isConstant(binding) ? { value: binding.value } : undefined;
  }
  if (type === 'Constructor') return { value: binding.implementationType };
  return activated || isConstant(binding) ? { value: cache } : undefined;
}

export function describeBinding(binding: Binding): ComponentDescriptor {
  const { serviceIdentifier, type, scope = 'Transient' } = binding;
  const name = tokenName(serviceIdentifier);
  const kindSuffix = getTokenKindSuffix(serviceIdentifier);
  if (isConstant(binding))
    return { name, lifetime: 'eager', lifetimeName: 'constant', origin: `to${type}${kindSuffix}` };
  if (isAlias(binding)) {
    const implementation = tokenName(binding.targetServiceIdentifier);
    const origin = `alias: toService(${implementation})${kindSuffix}`;
    return {
      name,
      lifetime: 'transient',
      lifetimeName: 'alias',
      mayRepeat: true,
      isAlias: true,
      origin,
      implementation,
    };
  }
  const isClass = type === 'Instance';
  return {
    name,
    lifetime: LIFETIMES[scope] ?? 'transient',
    lifetimeName: scope.toLowerCase(),
    mayRepeat: !isClass,
    implementation: isClass ? tokenName(binding.implementationType) : undefined,
    definedBy: isClass ? binding.implementationType : Reflect.get(binding, getFunctionKey(binding) ?? ''),
    origin: (isClass ? `to(${tokenName(binding.implementationType)})` : `to${type}`) + kindSuffix,
  };
}

/** Names one container's modules. A `ContainerModule` has no name, so it is named after its first binding. */
export class ModuleNames {
  readonly #names = new UniqueNames(' ');
  readonly #byKey = new Map<string, string>();
  #latest: { id: number; name: string } | undefined;

  /** Call it for each binding, in the order in which they were bound. */
  getName({ moduleId, implementationType, serviceIdentifier, activated }: Binding): string | undefined {
    if (moduleId === undefined) return;
    if (this.#latest?.id === moduleId) return this.#latest.name;
    const firstName = tokenName(implementationType ?? serviceIdentifier);
    // Each copy of version 6 numbers its modules from 0. A module's bindings are consecutive, so a recurring id is
    // another module's.
    const key = activated === undefined ? String(moduleId) : `${moduleId} ${firstName}`;
    const name = this.#byKey.get(key) ?? this.#names.reserve(`${firstName} module`);
    this.#byKey.set(key, name);
    this.#latest = { id: moduleId, name };
    return name;
  }
}

export interface BindingEntry {
  readonly name: string;
  /** `restore()` replaces it with a copy. */
  binding: Binding;
  readonly node: ContainerNode;
  readonly component: WatchedComponent;
  /** Describes what the adapter cannot observe for its instances. */
  readonly note: string | undefined;
  /** Its resolutions that have not settled, oldest first. */
  pending?: Resolution[];
  /** A paused resolution that will request this binding when it resumes. */
  expectedBy?: Resolution | undefined;
}

/** One container in a hierarchy. Only the container retains this object. */
export interface ContainerNode {
  readonly context: WatchedContext;
  readonly parent: ContainerNode | undefined;
  readonly entries: Set<BindingEntry>;
  modules?: ModuleNames;
  /** Returns the current binding store, which `restore()` replaces. */
  getCurrentStore(): object;
  store: object;
  /** The bindings that have no row yet. */
  added: Set<Binding>;
  /** Whether all its bindings have to be listed again. */
  isStale: boolean;
  note: string;
}

/** A binding that a plan injects and, for an alias, its target bindings. */
export interface Supplier {
  entry: BindingEntry;
  targets?: Supplier[];
}

/** The pending resolution of one instance. */
export interface Resolution extends ResolutionFrame {
  readonly entry: BindingEntry;
  readonly consumer: Resolution | undefined;
  readonly suppliers: Supplier[];
  /** The suppliers whose resolution has not begun. */
  readonly expected: BindingEntry[];
  /** The unsettled resolutions that it depends on, and those that depend on it. */
  waits?: Resolution[];
  waiters?: Resolution[];
  pausedAt?: number;
  resumedAt?: number;
  /** The time spent resolving its properties after its constructor arguments had settled. */
  propertyTimeMs?: number;
  settle?: ((waitedMs: number) => void) | undefined;
}
