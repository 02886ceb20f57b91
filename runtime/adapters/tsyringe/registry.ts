// Converts the registrations of a tsyringe container to rows, with their declared refs.
import {
  type ComponentDescriptor,
  type DeclaredRefs,
  dataProperty,
  getObjectId,
  getTokenKindSuffix,
  isOpaque,
  PREEXISTING_INSTANCE_NOTE,
  tokenName,
  type WatchedComponent,
  type WatchedContext,
} from '../index.js';
import { CONTAINER_SCOPED, type Container, RESOLUTION_SCOPED, type Registration, SINGLETON } from './support.js';

const MAX_UNINDEXED_LENGTH = 8;

/** tsyringe only appends to a token's list or replaces it, so the list's length shows whether its index is current. */
const indexes = new WeakMap<Registration[], { length: number; byProvider: Map<object, Registration[]> }>();

/** Returns a short superset of the registrations in `list` that have `provider`. */
function narrowByProvider(list: Registration[] | undefined, provider: object): Registration[] | undefined {
  if (!list || list.length <= MAX_UNINDEXED_LENGTH) return list;
  const index = indexes.get(list) ?? { length: 0, byProvider: new Map<object, Registration[]>() };
  indexes.set(list, index);
  for (const registration of list.slice(index.length)) {
    const group = index.byProvider.get(registration.provider);
    if (group) group.push(registration);
    else index.byProvider.set(registration.provider, [registration]);
  }
  index.length = list.length;
  return index.byProvider.get(provider);
}

/** The metadata that `@inject` and related decorators store for a parameter, if it is more than a token. */
interface Injection {
  token: unknown;
  multiple?: boolean;
}

/** Creates the reader of a registration's declared refs. It must not retain a child container. */
const createRefsReader = (registry: WeakRef<Registry>, registration: WeakRef<Registration>) => () => {
  const [source, provider] = [registry.deref(), registration.deref()?.provider];
  const injections = provider && listInjections(provider);
  if (!source || !injections) return;
  const readable = injections.filter(({ token }) => token && token !== Object && typeof token !== 'object');
  const refs = readable.flatMap(({ token, multiple }): DeclaredRefs['refs'] => {
    const ref = tokenName(token);
    const rows = source.listExistingRows(token);
    return rows.length ? rows.slice(multiple ? 0 : -1).map((supplier) => ({ ref, supplier })) : [{ ref }];
  });
  return { refs, isComplete: readable.length === injections.length };
};

function listInjections({ useClass, useToken }: Registration['provider']): Injection[] | undefined {
  if (useToken) return [{ token: useToken }];
  if (typeof useClass !== 'function') return;
  // tsyringe does not load without reflect-metadata.
  const readMetadata = (methodName: string, key: string) => Reflect.get(Reflect, methodName)(key, useClass);
  const parameters = {
    ...readMetadata('getMetadata', 'design:paramtypes'),
    ...readMetadata('getOwnMetadata', 'injectionTokens'),
  };
  return Object.values(parameters).map((parameter) =>
    typeof parameter === 'object' && parameter && dataProperty(parameter, 'token')
      ? (parameter as Injection)
      : { token: parameter },
  );
}

const LIFECYCLES: Record<number, [ComponentDescriptor['lifetime'], string]> = {
  [SINGLETON]: ['lazy', 'singleton'],
  [RESOLUTION_SCOPED]: ['transient', 'resolution-scoped'],
  [CONTAINER_SCOPED]: ['scoped', 'container-scoped'],
};

const MAX_TRACKED_CHILDREN = 50;

export const isValue = ({ provider }: Registration) => provider.useValue !== undefined;

/**
 * tsyringe treats a provider whose value is `null` or `undefined` as a class, and later reports that class as unknown.
 */
function describeEmptyProvider({ provider: { useClass } }: Registration): string | undefined {
  if (typeof useClass !== 'object' || !useClass || isOpaque(useClass)) return;
  const key = ['useValue', 'useClass', 'useFactory', 'useToken'].find((each) => Object.hasOwn(useClass, each));
  return key && `${key}: ${tokenName(dataProperty(useClass, key))}`;
}

/** tsyringe marks no caching factory, so its two helpers are recognised by their source text, unless it is minified. */
function getCacheLifecycle(factory: unknown): number | undefined {
  const source = typeof factory === 'function' ? Function.prototype.toString.call(factory) : '';
  if (!/instance == (undefined|void 0)\) \{\s*instance = factoryFunc\(dependencyContainer\)/.test(source)) return;
  return source.includes('cache.get(dependencyContainer)') ? CONTAINER_SCOPED : SINGLETON;
}

function describeRegistration(token: unknown, registration: Registration): ComponentDescriptor {
  const { useClass, useFactory, useToken } = registration.provider;
  const name = tokenName(token);
  const kindSuffix = getTokenKindSuffix(token);
  if (isValue(registration)) return { name, lifetime: 'eager', lifetimeName: 'value', origin: `useValue${kindSuffix}` };
  if (useFactory) {
    const [lifetime, lifetimeName] = LIFECYCLES[getCacheLifecycle(useFactory) ?? -1] ?? ['transient', 'factory'];
    return { name, lifetime, lifetimeName, mayRepeat: true, origin: `useFactory${kindSuffix}` };
  }
  const [lifetime, lifetimeName] = LIFECYCLES[registration.options.lifecycle] ?? [
    'transient',
    useToken ? 'alias' : 'transient',
  ];
  const describe = () =>
    (useToken
      ? `alias of ${tokenName(useToken)}`
      : (describeEmptyProvider(registration) ?? `useClass ${tokenName(useClass)}`)) + kindSuffix;
  return { name, lifetime, lifetimeName, mayRepeat: !!useToken, isAlias: !!useToken, origin: { toString: describe } };
}

/** The rows of one container's registrations. The container retains this object, not the reverse. */
export class Registry {
  readonly context: WatchedContext;
  readonly parent: Registry | undefined;
  readonly #container: Container;
  readonly #rows = new Map<Registration, WatchedComponent | undefined>();
  readonly #children = new Set<WeakRef<Registry>>();
  /** Whether registrations were added or removed since their declared refs were last read. */
  #hasChanged = false;
  /** The registrations of `instancePerContainerCachingFactory` that have an instance for this container. */
  cachedFactories: Set<Registration> | undefined;
  #unregistered: WeakMap<object, WatchedComponent | undefined> | undefined;

  constructor(context: WatchedContext, container: Container, parent: Registry | undefined) {
    this.context = context;
    this.#container = container;
    this.parent = parent;
  }

  get root(): Registry {
    return this.parent?.root ?? this;
  }

  /**
   * Updates `child` with this registry. Apps may create a child for each request; the first few live ones are
   * sufficient.
   */
  watchChild(child: Registry): void {
    if (this.#children.size < MAX_TRACKED_CHILDREN) this.#children.add(new WeakRef(child));
  }

  /** Adds rows for new registrations, and removes the rows of cleared ones. */
  update(hasParentChanged = false): void {
    const removed = new Map(this.#rows);
    for (const [token, registrations] of this.#container._registry._registryMap) {
      for (const registration of registrations) {
        if (!removed.delete(registration)) this.getRow(registration, token);
        this.#review(registration, token);
      }
    }
    // In reverse order, because removal from the end of an array is fastest.
    for (const [registration, row] of [...removed].reverse()) {
      this.#rows.delete(registration);
      row?.remove();
    }
    const hasChanged = hasParentChanged || this.#hasChanged || removed.size > 0;
    this.#hasChanged = false;
    if (hasChanged)
      for (const [registration, row] of this.#rows)
        row?.declareRefs(createRefsReader(new WeakRef(this), new WeakRef(registration)));
    for (const childRef of this.#children) {
      const child = childRef.deref();
      if (child && !child.#container.disposed) child.update(hasChanged);
      else this.#children.delete(childRef);
    }
  }

  /** Reads the map directly, because the registry's own methods insert an entry for each token that they look up. */
  getRegistrations(token: unknown): Registration[] | undefined {
    return this.#container._registry._registryMap.get(token);
  }

  getRow(registration: Registration, token: unknown): WatchedComponent | undefined {
    return this.#rows.get(registration) ?? this.#declareRow(registration, token);
  }

  /** Returns the existing rows for `token`. Unlike `getTokenRow`, it declares none. */
  listExistingRows(token: unknown): WatchedComponent[] {
    const rows = this.getRegistrations(token)?.flatMap((registration) => this.#rows.get(registration) ?? []);
    if (rows?.length) return rows;
    return this.parent?.listExistingRows(token) ?? [this.#unregistered?.get(token as object) ?? []].flat();
  }

  getTokenRow(token: unknown): WatchedComponent | undefined {
    const registration = this.getRegistrations(token)?.at(-1);
    if (registration) return this.getRow(registration, token);
    return this.parent ? this.parent.getTokenRow(token) : this.getClassRow(token as object);
  }

  /** tsyringe also instantiates a class that is not registered. */
  getClassRow(ctor: object): WatchedComponent | undefined {
    this.#unregistered ??= new WeakMap();
    this.#hasChanged ||= !this.#unregistered.has(ctor);
    if (!this.#unregistered.has(ctor))
      this.#unregistered.set(
        ctor,
        this.context.declare({
          name: tokenName(ctor),
          lifetime: 'transient',
          definedBy: ctor,
          origin: 'a class that is not registered',
        }),
      );
    return this.#unregistered.get(ctor);
  }

  #review(registration: Registration, token: unknown): void {
    const row = this.#rows.get(registration);
    const { useClass } = registration.provider;
    const emptyProvider = describeEmptyProvider(registration);
    if (emptyProvider) row?.describe({ emptyProvider });
    if (typeof useClass === 'function')
      row?.describe({ classId: getObjectId(useClass), isOwnToken: useClass === token, aliasWith: 'useToken' });
  }

  #declareRow(registration: Registration, token: unknown): WatchedComponent | undefined {
    const inherited = this.parent?.findSourceRow(registration, token);
    if (inherited) return inherited;
    if (!narrowByProvider(this.getRegistrations(token), registration.provider)?.includes(registration)) return;
    const descriptor = describeRegistration(token, registration);
    const { useClass, useFactory, useToken } = registration.provider;
    descriptor.definedBy = useFactory ?? useToken ?? useClass;
    const shadowed = this.parent?.getRegistrations(token)?.at(-1);
    if (shadowed) descriptor.shadows = this.parent?.getRow(shadowed, token);
    const row = this.context.declare(descriptor);
    this.#rows.set(registration, row);
    this.#hasChanged = true;
    if (isValue(registration)) row?.adopt(registration.provider.useValue);
    else if (registration.instance) row?.adopt(registration.instance, PREEXISTING_INSTANCE_NOTE);
    return row;
  }

  /**
   * A child receives copies of its ancestors' container-scoped registrations, and shares the others of the same token.
   */
  findSourceRow({ provider, options }: Registration, token: unknown): WatchedComponent | undefined {
    const source = narrowByProvider(this.getRegistrations(token), provider)?.find(
      (own) => own.provider === provider && own.options === options,
    );
    return source ? this.getRow(source, token) : this.parent?.findSourceRow({ provider, options }, token);
  }
}
