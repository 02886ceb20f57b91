import {
  dataProperty,
  getTokenLabel,
  isOpaque,
  type Reporter,
  tokenName,
  type WatchedComponent,
  type WatchedContext,
} from '../../index.js';
import type { Module, Wrapper } from '../types.js';

import {
  describeProvider,
  getDefinition,
  getGlobalToken,
  getProviderTraits,
  isCoreModule,
  listBuiltIns,
  type RootModules,
} from './descriptors.js';
import { Provider, type ProviderHost, type ProviderRegistry } from './provider.js';

/** The modules and providers of an app, as its modules, its failure reporter and its route list read them. */
export interface ModuleRegistry extends ProviderRegistry {
  readonly reporter: Reporter;
  readonly context: WatchedContext;
  readonly modules: ReadonlyMap<Module, WatchedModule>;
  readonly rootModules: RootModules;
  readonly enhancerInstances: EnhancerInstances;
  getModule(module: Module): WatchedModule | undefined;
  listProviders(): Iterable<Provider>;
  declareAll(): void;
}

/** One module's context, and the rows in it. */
export class WatchedModule implements ProviderHost {
  readonly app: ModuleRegistry;
  readonly name: string;
  readonly context: WatchedContext;
  /** The key is Nest's id, since version 10 replaces its records with copies. */
  readonly providers = new Map<string, Provider>();
  /** The provider of the module's own class. */
  classProvider: Provider | undefined;
  /** The providers whose traits have yet to be reported, or have changed. */
  readonly undescribed = new Set<Provider>();
  readonly #module: Module;
  readonly #builtInIds: Set<string>;
  readonly #isLazy: boolean;
  readonly #unsettled = new Set<Provider>();
  #runningHookCount = 0;

  constructor(app: ModuleRegistry, module: Module, name: string) {
    this.app = app;
    this.name = name;
    const label = name.replace(tokenName(module.metatype), () => getTokenLabel(module.metatype));
    this.context = app.reporter.openContext({ name, label: label === name ? undefined : label, parent: app.context });
    this.#module = module;
    this.#builtInIds = new Set(listBuiltIns(module).map(({ id }) => id));
    this.#isLazy = !app.isBeingCreated;
  }

  get module(): Module {
    return this.#module;
  }

  get isSettled(): boolean {
    return !this.#unsettled.size;
  }

  declareAll(): void {
    const { providers, injectables, controllers } = this.#module;
    for (const collection of [providers, injectables, controllers])
      for (const wrapper of collection.values()) this.getProvider(wrapper);
  }

  getProvider(wrapper: Wrapper): Provider | undefined {
    return this.providers.get(wrapper.id) ?? (this.#builtInIds.has(wrapper.id) ? undefined : this.#declare(wrapper));
  }

  /** A module refers to what Nest calls on its behalf, so that none of those looks unused. */
  reportRefs(): void {
    for (const provider of this.providers.values()) {
      const { wrapper } = provider;
      provider.reportRefs();
      if (this.#module.controllers.has(wrapper.token)) this.classProvider?.addRef(provider, 'injection', 'controllers');
      else if (getGlobalToken(wrapper)) this.classProvider?.addRef(provider, 'injection', getGlobalToken(wrapper));
    }
    // Nest adds each global module to the imports of all the others.
    const imports = [...this.#module.imports].flatMap((each) => (!each.isGlobal && this.app.getModule(each)) || []);
    for (const { classProvider } of imports) this.classProvider?.addRef(classProvider, 'injection', 'imports');
    this.context.describeModule({
      imports: imports.map(({ context }) => context),
      exports: [...this.#module.exports].map(tokenName),
      isGlobal: !!this.#module.isGlobal,
    });
  }

  /** Reports the traits that the findings read. They are computed only when the rows are read. */
  reportTraits(): void {
    for (const provider of this.undescribed) {
      this.undescribed.delete(provider);
      provider.row.describe(getProviderTraits(provider.wrapper, this.#module, provider.requestScope));
      if (provider === this.classProvider) this.#describeModule(provider);
    }
  }

  #describeModule(classProvider: Provider): void {
    const { rootModules } = this.app;
    classProvider.row.describe(rootModules.getTraits(this.#module) ?? {});
    // The imports that the app wrote come before the global ones that Nest adds, of which its core module is the first.
    for (const imported of this.#module.imports) {
      if (isCoreModule(imported)) break;
      if (imported.isGlobal && rootModules.getTraits(imported))
        classProvider.addRef(this.app.getModule(imported)?.classProvider, 'injection', 'imports');
    }
  }

  /** Records that `provider` has finished its startup. */
  markSettled(provider: Provider): void {
    if (this.#unsettled.delete(provider) && this.isSettled) this.context.setState('ready');
  }

  beginHook(): void {
    if (!this.#runningHookCount++) this.context.setState('wiring');
  }

  endHook(): void {
    if (!--this.#runningHookCount) this.context.setState('ready');
  }

  #getRole({ token, subtype }: Wrapper): string {
    const { metatype, controllers, providers, injectables } = this.#module;
    if (token === metatype) return 'module';
    if (controllers.has(token)) return 'controller';
    return subtype ?? (providers.has(token) || injectables.has(token) ? 'provider' : 'middleware');
  }

  #declare(wrapper: Wrapper): Provider | undefined {
    const role = this.#getRole(wrapper);
    const descriptor = describeProvider(wrapper, role, this.#isLazy);
    const row = this.context.declare({
      ...descriptor,
      definedBy: getDefinition(wrapper),
      listedBy: this.#module.metatype,
    });
    if (!row) return;
    const provider = new Provider(this, wrapper, row, descriptor.label ?? descriptor.name);
    this.providers.set(wrapper.id, provider);
    if (role === 'module') this.classProvider = provider;
    this.undescribed.add(provider);
    if (role === 'middleware') this.classProvider?.addRef(provider, 'injection', 'middleware');
    else if (!wrapper.metatype && !provider.isPromised) provider.adopt(wrapper.instance);
    else if (wrapper.metatype && provider.isSingleton) this.#unsettled.add(provider);
    return provider;
  }
}

interface EnhancerRow {
  name: string;
  row: WatchedComponent;
}

/**
 * The rows of guards, interceptors, pipes and filters that the app instantiated itself, as with `new ValidationPipe()`.
 * They are not providers, and without a row their time would be attributed to the enclosing timed method.
 */
export class EnhancerInstances {
  readonly #byInstance = new WeakMap<object, EnhancerRow>();
  /** A module may have a `new ParseIntPipe()` for each parameter, so those of one class share a row. */
  readonly #byClass = new WeakMap<WatchedModule, Map<unknown, EnhancerRow>>();

  getRow(instance: unknown): EnhancerRow | undefined {
    return this.#byInstance.get(instance as object);
  }

  add(instance: object, kind: string, module: WatchedModule): void {
    const type = isOpaque(instance) ? undefined : dataProperty(instance, 'constructor');
    const isPlain = !type || getTokenLabel(type) === 'Object';
    const rows = this.#byClass.get(module) ?? new Map<unknown, EnhancerRow>();
    const key = isPlain ? instance : type;
    const enhancerRow = rows.get(key) ?? declareEnhancer(module, isPlain ? `plain ${kind}` : getTokenLabel(type), kind);
    if (!enhancerRow) return;
    this.#byClass.set(module, rows.set(key, enhancerRow));
    this.#byInstance.set(instance, enhancerRow);
    enhancerRow.row.adopt(instance);
  }
}

function declareEnhancer(module: WatchedModule, name: string, kind: string): EnhancerRow | undefined {
  const row = module.context.declare({
    name,
    origin: `${kind}, given to Nest as an instance`,
    lifetime: 'transient',
    lifetimeName: 'enhancer instance',
    role: 'enhancer',
    isLongLived: true,
    listedBy: module.module.metatype,
  });
  row?.markUsed();
  return row && { name, row };
}
