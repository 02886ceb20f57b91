import {
  type ComponentDescriptor,
  dataProperty,
  getTokenKindSuffix,
  PREEXISTING_INSTANCE_NOTE,
  tokenName,
  type WatchedComponent,
  type WatchedContext,
} from '../index.js';
import type { Container, Name, Resolver } from './support.js';

export interface RegistrationEntry {
  name: Name;
  resolver: Resolver;
  component: WatchedComponent | undefined;
  /** The app allows a longer-lived service to retain it. */
  isLeakSafe: boolean;
}

const LIFETIMES: Record<string, ComponentDescriptor['lifetime']> = {
  SINGLETON: 'lazy',
  SCOPED: 'scoped',
  TRANSIENT: 'transient',
};

/**
 * Only the function of `asValue` is known to have no side effects. A custom resolver can resemble its minified source,
 * except for `isLeakSafe`.
 */
export function isValue({ lifetime, isLeakSafe, resolve }: Resolver): boolean {
  if (lifetime || resolve.length) return false;
  const source = Function.prototype.toString.call(resolve);
  if (!isLeakSafe) return source === '() => value';
  return /^(\(\) ?=> ?\w+|function ?\(\) ?\{\s*return \w+;?\s*\})$/.test(source);
}

function describeResolver(name: Name, resolver: Resolver): Omit<ComponentDescriptor, 'name'> {
  const { lifetime, isLeakSafe } = resolver;
  const kindSuffix = getTokenKindSuffix(name);
  if (isValue(resolver)) return { lifetime: 'eager', lifetimeName: 'value', origin: `asValue${kindSuffix}` };
  if (lifetime)
    return {
      lifetime: LIFETIMES[lifetime] ?? 'transient',
      lifetimeName: lifetime.toLowerCase(),
      origin: `asClass or asFunction${kindSuffix}`,
      mayRepeat: isLeakSafe,
    };
  return {
    lifetime: 'transient',
    lifetimeName: isLeakSafe ? 'alias' : 'transient',
    mayRepeat: true,
    isAlias: isLeakSafe,
    origin: (isLeakSafe ? 'alias' : 'a resolver of its own') + kindSuffix,
  };
}

/** The methods that awilix-manager calls. `true` means the method of the option's name, except for `eagerInject`. */
function listLifecycleMethods({ asyncInit, asyncDispose, eagerInject }: Resolver): string[] | undefined {
  if (!asyncInit && !asyncDispose && !eagerInject) return;
  const names = Object.entries({ asyncInit, asyncDispose }).map(([defaultName, option]) => {
    const method = option && typeof option === 'object' ? (dataProperty(option, 'method') ?? true) : option;
    return method === true ? defaultName : method;
  });
  return [...names, eagerInject].filter((name) => typeof name === 'string');
}

/** The own registrations of one container or scope. The container retains this object, not the reverse. */
export class Scope {
  readonly context: WatchedContext;
  readonly parent: Scope | undefined;
  readonly #byName = new Map<Name, RegistrationEntry>();
  readonly #byResolver = new Map<Resolver, RegistrationEntry>();

  constructor(context: WatchedContext, parent: Scope | undefined) {
    this.context = context;
    this.parent = parent;
  }

  entries(): Iterable<RegistrationEntry> {
    return this.#byName.values();
  }

  findByName(name: Name): RegistrationEntry | undefined {
    return this.#byName.get(name) ?? this.parent?.findByName(name);
  }

  /** One resolver may be registered under several names; `requestedName` is the most recently requested one. */
  findByResolver(resolver: Resolver, requestedName: Name | undefined): RegistrationEntry | undefined {
    const named = requestedName === undefined ? undefined : this.findByName(requestedName);
    return named?.resolver === resolver
      ? named
      : (this.#byResolver.get(resolver) ?? this.parent?.findByResolver(resolver, undefined));
  }

  /**
   * The root stays listed, because before version 14 it still resolves after disposal. `cached` lists the names that
   * had instances.
   */
  markDisposed(cached: Name[]): void {
    if (this.parent) this.context.close();
    for (const name of cached) this.findByName(name)?.component?.setState('destroyed');
  }

  declare(name: Name, resolver: Resolver, container: Container, root: Container): void {
    const previous = this.#byName.get(name);
    if (previous?.resolver === resolver) return;
    previous?.component?.remove();
    if (previous) this.#byResolver.delete(previous.resolver);
    const descriptor = describeResolver(name, resolver);
    const component = this.context.declare({
      name: tokenName(name),
      ...descriptor,
      shadows: this.parent?.findByName(name)?.component,
    });
    const lifecycleMethods = listLifecycleMethods(resolver);
    if (lifecycleMethods?.length) component?.describe({ lifecycleMethods });
    const entry = { name, resolver, component, isLeakSafe: !!(resolver.isLeakSafe && resolver.lifetime) };
    this.#byName.set(name, entry);
    this.#byResolver.set(resolver, entry);
    // The root caches a singleton, whichever scope registers it.
    const cached = (descriptor.lifetime === 'lazy' ? root : container).cache.get(name);
    if (descriptor.lifetime === 'eager') component?.adopt(resolver.resolve(container));
    else if (cached && descriptor.lifetime !== 'transient')
      component?.adopt(
        cached.value,
        cached.resolver === resolver
          ? PREEXISTING_INSTANCE_NOTE
          : 'awilix still returns what an earlier registration of this name created.',
      );
  }
}
