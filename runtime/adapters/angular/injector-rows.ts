// Converts the records of an environment injector to rows, with their descriptors and traits.
import {
  type ComponentDescriptor,
  dataProperty,
  getObjectId,
  PREEXISTING_INSTANCE_NOTE,
  type Traits,
  type WatchedComponent,
  type WatchedContext,
} from '../index.js';
import type { Injector, InjectorRecord, Provider } from './support.js';
import {
  findProvidingModule,
  getFramework,
  getFunctionName,
  getTokenName,
  isLibraryModule,
  isRouterInitializer,
  resolveForwardRef,
} from './tokens.js';

/**
 * Whether `provider` instantiates the class `token` itself. A record without a provider comes from the class's
 * `providedIn`.
 */
const isOwnClassProvider = (token: unknown, provider: Provider | undefined) =>
  typeof token === 'function' &&
  !('ɵinj' in token) &&
  (!provider || provider.useClass === token || Object.keys(provider).join() === 'provide');

const isProvidedInRoot = (token: object) =>
  Object.hasOwn(token, 'ɵprov') && dataProperty(Object(Reflect.get(token, 'ɵprov')), 'providedIn') === 'root';

/** Returns the traits of `token` that the findings read. */
export const getTokenTraits = (token: object, rootService?: Traits['rootService']): Traits => ({
  tokenId: getObjectId(token),
  ...(rootService && { rootService }),
});

export const INTERCEPTORS_TOKEN = 'HTTP_INTERCEPTOR_FNS';
const INITIALIZERS_TOKEN = 'Application Initializer';

/** Angular's multi tokens whose members are, as a rule, the app's own functions. */
const ROLES = new Map([
  [INTERCEPTORS_TOKEN, 'interceptor'],
  [INITIALIZERS_TOKEN, 'initializer'],
]);

/** Describes a record. `provider` is undefined if the token has `providedIn`, or if the record predates the hooks. */
function describeRecord(token: unknown, record: InjectorRecord, provider: Provider | undefined): ComponentDescriptor {
  const name = getTokenName(token);
  const descriptor = { name, lifetime: 'lazy', lifetimeName: 'singleton', framework: getFramework(name) } as const;
  if (record.multi) return { ...descriptor, lifetimeName: 'multi', origin: 'the list of a multi provider' };
  if (!provider) {
    const implementation = typeof token === 'function' ? name : undefined;
    const isModule = typeof token === 'function' && 'ɵinj' in token;
    if (record.factory) return { ...descriptor, implementation, isModule, definedBy: token, origin: getOrigin(token) };
    return { ...descriptor, lifetime: 'eager', lifetimeName: 'value', origin: 'useValue' };
  }
  const memberSuffix = provider.multi ? `, one of ${name}` : '';
  if (provider.useExisting) {
    const target = getTokenName(provider.useExisting);
    return { ...descriptor, lifetimeName: 'alias', isAlias: true, origin: `useExisting ${target}${memberSuffix}` };
  }
  const isValue = 'useValue' in provider;
  if (isValue || provider.useFactory) {
    const role = provider.multi ? ROLES.get(name) : undefined;
    const source = isValue ? provider.useValue : provider.useFactory;
    const functionName = role && getFunctionName(source);
    const framework = functionName
      ? getFramework(functionName)
      : role && isRouterInitializer(source)
        ? 'Angular'
        : undefined;
    return {
      ...descriptor,
      ...(role && { name: functionName || role, framework }),
      ...(isValue && { lifetime: 'eager', lifetimeName: 'value' }),
      origin: `${role ? `${role}, ` : ''}${isValue ? 'useValue' : 'useFactory'}${memberSuffix}`,
    };
  }
  const type = resolveForwardRef(provider.useClass) ?? token;
  const implementation = getTokenName(type);
  return {
    ...descriptor,
    name: provider.multi ? implementation : name,
    implementation,
    definedBy: type,
    isModule: typeof type === 'function' && 'ɵinj' in type,
    framework: getFramework(implementation),
    origin: `useClass ${implementation}${memberSuffix}`,
  };
}

function getOrigin(token: unknown): string {
  // Under JIT this is a getter, which Angular has already run to create the record.
  const definition: unknown = Reflect.get(Object(token), 'ɵprov');
  const scope = definition && dataProperty(definition as object, 'providedIn');
  return scope ? `providedIn ${getTokenName(scope)}` : 'a provider';
}

export interface RecordEntry {
  /** The token's name. A member of a multi provider has the name of the multi token. */
  readonly name: string;
  readonly row: WatchedComponent | undefined;
  readonly isMember: boolean;
  readonly isFramework: boolean;
  isInstantiated: boolean;
}

/** Every injector has these tokens for internal use. */
const INTERNAL_TOKEN_NAMES = new Set(['INJECTOR_DEF_TYPES', 'ENVIRONMENT_INITIALIZER', 'Set Injector scope.']);

/** The providers that `processProvider` received, by the record that each produced. */
export const providersByRecord = new WeakMap<InjectorRecord, Provider>();

const isMarker = (value: unknown) =>
  !!value && Object.getPrototypeOf(value) === Object.prototype && !Reflect.ownKeys(value).length;

/** The rows of one environment injector. The injector retains this object, not the reverse. */
export class InjectorRows {
  readonly injector: Injector;
  readonly context: WatchedContext;
  readonly parent: InjectorRows | undefined;
  readonly #entries = new Map<InjectorRecord, RecordEntry>();

  constructor(injector: Injector, context: WatchedContext, parent: InjectorRows | undefined) {
    this.injector = injector;
    this.context = context;
    this.parent = parent;
    for (const [token, record] of injector.records) if (record) this.getEntry(token, record);
  }

  /** Returns the row for `token` in this injector or its nearest ancestor. */
  getRow(token: unknown): WatchedComponent | undefined {
    const record = this.injector.records.get(token);
    return record ? this.getEntry(token, record).row : this.parent?.getRow(token);
  }

  getEntry(key: unknown, record: InjectorRecord): RecordEntry {
    const entry = this.#entries.get(record) ?? this.#declare(key, record);
    this.#entries.set(record, entry);
    return entry;
  }

  /** Whether the root injector of this hierarchy provides the class `token` under its own token. */
  isRootService(token: object): boolean {
    if (!this.injector.scopes?.has('root')) return !!this.parent?.isRootService(token);
    const record = this.injector.records.get(token);
    return record ? isOwnClassProvider(token, providersByRecord.get(record)) : isProvidedInRoot(token);
  }

  #getTraits(token: object, provider: Provider | undefined): Traits {
    if (!isOwnClassProvider(token, provider) || !this.isRootService(token)) return getTokenTraits(token);
    if (this.injector.scopes?.has('root')) return getTokenTraits(token, 'own');
    // A record with no provider may be that of a class with `providedIn: 'any'`, which each injector is meant to have.
    if (!provider && !isProvidedInRoot(token)) return getTokenTraits(token);
    const module = findProvidingModule(this.injector, token);
    if (module && isLibraryModule(module, token)) return getTokenTraits(token);
    return { ...getTokenTraits(token, 'again'), ...(module && { providedBy: getTokenName(module) }) };
  }

  #declare(key: unknown, record: InjectorRecord): RecordEntry {
    const isMember = typeof key === 'object' && !!key && 'provide' in key;
    const provider = isMember ? (key as Provider) : providersByRecord.get(record);
    const token = isMember ? resolveForwardRef(provider?.provide) : key;
    const name = getTokenName(token);
    const isInstantiated = !record.factory || !isMarker(record.value);
    if (record.value === this.injector || INTERNAL_TOKEN_NAMES.has(name))
      return { name, row: undefined, isMember, isFramework: true, isInstantiated };
    const descriptor = describeRecord(token, record, provider);
    const row = this.context.declare(descriptor);
    if (!isMember && !descriptor.framework && Object(token) === token)
      row?.describe(this.#getTraits(token as object, provider));
    if (isInstantiated) row?.adopt(record.value, record.factory ? PREEXISTING_INSTANCE_NOTE : undefined);
    return { name, row, isMember, isFramework: !!descriptor.framework, isInstantiated };
  }
}
