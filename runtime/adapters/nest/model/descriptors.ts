// Derives the descriptors and traits of providers and modules from their definitions, without an instance.

import {
  type ComponentDescriptor,
  dataProperty,
  getObjectId,
  getTokenLabel,
  isOpaque,
  type Traits,
  tokenName,
} from '../../index.js';
import { getMetadata, INJECTION_KEY, listMetadataKeys } from '../metadata.js';
import { LIFECYCLE_HOOKS, type Module, REQUEST, TRANSIENT, type Wrapper } from '../types.js';

/** Nest makes each global enhancer's token unique. */
const GLOBAL_TOKEN = /^(APP_[A-Z]+) \(UUID: .*\)$/;

export const getGlobalToken = ({ token }: Wrapper) =>
  typeof token === 'string' ? GLOBAL_TOKEN.exec(token)?.[1] : undefined;

export const isCoreModule = (module: Module) => tokenName(module.metatype) === 'InternalCoreModule';

/** The module's own class is followed by the `ModuleRef` and the configuration that Nest gives to every module. */
export function listBuiltIns({ providers }: Module): Wrapper[] {
  const [, moduleRef, config] = providers.values();
  return [moduleRef, config].filter(
    (wrapper): wrapper is Wrapper => !!wrapper && /^(ModuleRef|ApplicationConfig)$/.test(tokenName(wrapper.token)),
  );
}

/** An alias's factory is Nest's own function, so its target identifies it. */
export const getDefinition = ({ metatype, inject, isAlias }: Wrapper): unknown => (isAlias ? inject?.[0] : metatype);

function getOrigin(wrapper: Wrapper, role: string): string {
  const { token, metatype, inject, isAlias } = wrapper;
  if (isAlias) return `alias of ${getTokenLabel(inject?.[0])}, by useExisting`;
  const tokenDescription = getGlobalToken(wrapper) ?? (typeof token === 'symbol' && 'a symbol');
  const source = !metatype
    ? 'useValue'
    : inject
      ? 'useFactory'
      : metatype === token
        ? role
        : `useClass ${getTokenLabel(metatype)}`;
  return tokenDescription ? `${source}, under ${tokenDescription}` : source;
}

/** A UUID or a hash within a token, with the punctuation around it. */
const GENERATED_PART = /[-_:\s[(]*(?:[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\da-f]{20,})[\])]?/gi;

/** Returns the name of the class that a provider instantiates or aliases, if that is known before instantiation. */
function getImplementationName({ metatype, inject, isAlias, instance }: Wrapper): string | undefined {
  if (isAlias) return getTokenLabel(inject?.[0]);
  if (metatype) return inject ? undefined : getTokenLabel(metatype);
  const type = typeof instance === 'object' && instance && !isOpaque(instance) && dataProperty(instance, 'constructor');
  const name = type ? getTokenLabel(type) : '';
  return /^(|Object|Array|Promise)$/.test(name) ? undefined : name;
}

/** Returns a descriptive label, if `name` is generated or is a global token. */
function getLabel(wrapper: Wrapper, name: string): string | undefined {
  const isGlobalToken = name === getGlobalToken(wrapper);
  const declaredName = name.replace(GENERATED_PART, '').replace(/^[-_:\s]+/, '');
  if (!isGlobalToken && (declaredName === name || name.search(GENERATED_PART) < 0)) return;
  const implementation = getImplementationName(wrapper);
  if (isGlobalToken) return implementation && `${name} (${implementation})`;
  if (typeof wrapper.token === 'function') return getTokenLabel(wrapper.token);
  return declaredName || implementation || (wrapper.metatype ? '(unnamed factory)' : '(unnamed value)');
}

export function describeProvider(wrapper: Wrapper, role: string, isLazy: boolean): ComponentDescriptor {
  const { token, metatype, inject, scope } = wrapper;
  const globalToken = getGlobalToken(wrapper);
  const name = globalToken && (inject || !metatype) ? globalToken : tokenName(globalToken ? metatype : token);
  const descriptor = {
    name,
    label: getLabel(wrapper, name),
    origin: getOrigin(wrapper, role),
    isAlias: wrapper.isAlias,
    isModule: role === 'module',
    role: role === 'controller' ? ('controller' as const) : undefined,
  };
  if (scope === REQUEST) return { ...descriptor, lifetime: 'scoped', lifetimeName: 'request' };
  if (scope === TRANSIENT) return { ...descriptor, lifetime: 'transient' };
  const lifetimeName = role === 'module' ? role : wrapper.isAlias ? 'alias' : metatype ? 'singleton' : 'value';
  return { ...descriptor, lifetime: isLazy ? 'lazy' : 'eager', lifetimeName };
}

const hasCustomMetadata = (target: unknown) =>
  typeof target === 'function' &&
  !isOpaque(target) &&
  listMetadataKeys(target).some((key) => typeof key !== 'string' || !INJECTION_KEY.test(key));

function hasDecoratedMethod(prototype: object | null): boolean {
  if (!prototype || prototype === Object.prototype || isOpaque(prototype)) return false;
  const hasOwnDecorated = Object.getOwnPropertyNames(prototype).some((key) =>
    hasCustomMetadata(dataProperty(prototype, key)),
  );
  return hasOwnDecorated || hasDecoratedMethod(Object.getPrototypeOf(prototype));
}

function getParameterTraits(type: object): Traits {
  const count = dataProperty(type, 'length');
  const has = (key: string) => !!getMetadata(key, type);
  if (!count || typeof count !== 'number' || has('design:paramtypes') || has('self:paramtypes')) return {};
  return { untypedParameters: count, isDecorated: has('__injectable__') || has('__controller__') };
}

/** The methods of `instance` that Nest calls during startup or shutdown. */
export function listLifecycleMethods(instance: unknown, isModule: boolean): string[] {
  if (Object(instance) !== instance || isOpaque(instance)) return [];
  const type = dataProperty(instance as object, 'constructor');
  const isGateway = typeof type === 'function' && !isOpaque(type) && getMetadata('websockets:is_gateway', type);
  const names = [...Object.values(LIFECYCLE_HOOKS), ...(isModule ? ['configure'] : isGateway ? ['afterInit'] : [])];
  return names.filter((name) => typeof dataProperty(instance as object, name) === 'function');
}

/** Returns the traits of a provider's definition. None needs an instance, so they are available in preview mode. */
export function getProviderTraits(wrapper: Wrapper, module: Module, requestScope: Traits['requestScope']): Traits {
  const { token, metatype, inject } = wrapper;
  const isListed = module.providers.get(token)?.id === wrapper.id && token !== module.metatype;
  const traits: Traits = requestScope ? { requestScope, isEntryPoint: !isListed || !!getGlobalToken(wrapper) } : {};
  if (!metatype || inject || isOpaque(metatype)) return traits;
  Object.assign(traits, { classId: getObjectId(metatype) }, getParameterTraits(metatype));
  if (isListed && token === metatype) {
    traits.listedBy = getObjectId(module.metatype as object);
    traits.isExported = module.exports.has(token);
  }
  const prototype = dataProperty(metatype, 'prototype') as object | undefined;
  if (requestScope && prototype) {
    traits.firstHook = Object.values(LIFECYCLE_HOOKS).find((hook) => dataProperty(prototype, hook));
    // The prototype's `constructor` is the class, so class decorators count too.
    traits.isEntryPoint ||= hasDecoratedMethod(prototype);
  }
  return traits;
}

const ROOT_METHOD = /^forRoot(Async)?$/;
const OTHER_METHOD = /^(for|register)/;

const isObject = (value: unknown): value is object => Object(value) === value;
const readList = (target: object, key: string) => [dataProperty(target, key) ?? []].flat() as unknown[];
const getProviderToken = (provider: unknown) => (isObject(provider) && dataProperty(provider, 'provide')) || provider;

/**
 * Returns the source text of the static methods of `type` that return dynamic modules: of `forRoot`, and of all the
 * others.
 */
function getFactorySources(type: unknown) {
  const sources = { root: '', others: '' };
  for (let link = type; typeof link === 'function' && !isOpaque(link); link = Object.getPrototypeOf(link))
    for (const name of Object.getOwnPropertyNames(link)) {
      const method = dataProperty(link, name);
      if (typeof method !== 'function' || link === Function.prototype) continue;
      const source = Function.prototype.toString.call(method);
      if (ROOT_METHOD.test(name)) sources.root += source;
      else if (OTHER_METHOD.test(name) || /\bmodule\s*:/.test(source)) sources.others += source;
    }
  return sources;
}

/**
 * Nest does not record which method returned a dynamic module, and the call precedes the app. If a class has several
 * such methods, it was `forRoot` if `definition` has a key or token that occurs only in the source of `forRoot`, and
 * none that occurs only in the others.
 */
function isFromForRoot(type: unknown, definition: object): boolean {
  const { root, others } = getFactorySources(type);
  if (!root || !others) return !!root;
  const words = [...Object.keys(definition), ...readList(definition, 'providers').map(getProviderToken).map(tokenName)];
  const hasExclusiveWord = (one: string, other: string) =>
    words.some((word) => one.includes(word) && !other.includes(word));
  return hasExclusiveWord(root, others) && !hasExclusiveWord(others, root);
}

/** Returns a string that is equal for equal plain data. Other values are compared by identity. */
function getSignature(value: unknown, depth: number): string {
  if (!isObject(value)) return `${typeof value} ${String(value)}`;
  const isPlain = !isOpaque(value) && (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype);
  if (!depth || !isPlain) return `#${getObjectId(value)}`;
  return `{${Object.keys(value).map((key) => `${key}:${getSignature(dataProperty(value, key), depth - 1)}`)}}`;
}

/**
 * The traits of the modules that `forRoot` configured. Options may be secret, so only numeric ids are reported for
 * them.
 */
export class RootModules {
  readonly #ids = new Map<string, number>();

  getTraits({ container, token, metatype, exports, isGlobal }: Module): Traits | undefined {
    const definition = container.getDynamicMetadataByToken(token);
    if (!definition || !isFromForRoot(metatype, definition)) return;
    const providers = readList(definition, 'providers');
    const tokens = (exports.size ? [...exports] : providers.map(getProviderToken)).map((each) => getSignature(each, 0));
    return {
      isRoot: true,
      isGlobal: !!isGlobal,
      tokensId: tokens.length ? this.#getId(tokens.sort().join()) : undefined,
      optionsId: this.#getId(getSignature(providers, 4)),
    };
  }

  #getId(signature: string): number {
    if (!this.#ids.has(signature)) this.#ids.set(signature, this.#ids.size + 1);
    return this.#ids.get(signature) as number;
  }
}
