import { isPlainPromise, type Traits, tokenName, type WatchedComponent, type WatchedContext } from '../../index.js';
import { getDecoratedMethodsNote, type Handler, listHandlers, mayBeDiscovered } from '../handler-discovery.js';
import { type Module, REQUEST, type Wrapper } from '../types.js';
import { listLifecycleMethods } from './descriptors.js';

/**
 * The creation state of a provider. A transient or request-scoped provider passes through the states once for each
 * instance.
 */
type ProviderState = 'idle' | 'promised' | 'creating' | 'failed' | 'retrying';

/** The transition for each event. `adopt` means that Nest has an instance, while another may still be pending. */
const NEXT_STATE: Record<ProviderState, Record<'begin' | 'end' | 'adopt' | 'fail', ProviderState>> = {
  /** Nest has not begun to create the provider, or has finished. */
  idle: { begin: 'creating', end: 'idle', adopt: 'idle', fail: 'failed' },
  /** The provider's `useValue` is a promise that nothing has needed yet. */
  promised: { begin: 'creating', end: 'promised', adopt: 'idle', fail: 'failed' },
  /** The row's `create` step is open: Nest is resolving dependencies, or running the constructor or factory. */
  creating: { begin: 'creating', end: 'idle', adopt: 'creating', fail: 'failed' },
  /** The last creation, or a lifecycle hook, threw. */
  failed: { begin: 'retrying', end: 'failed', adopt: 'idle', fail: 'failed' },
  /** The `create` step is open again, and the failure persists until an instance exists. */
  retrying: { begin: 'retrying', end: 'failed', adopt: 'creating', fail: 'failed' },
};

/** The part of an app that a provider uses to find other providers and to register its instances. */
export interface ProviderRegistry {
  readonly isBeingCreated: boolean;
  getProvider(wrapper: Wrapper): Provider | undefined;
  getInstanceProvider(instance: unknown): Provider | undefined;
  /** Returns the provider that owns `instance`. */
  registerInstance(instance: object, provider: Provider, isStatic: boolean): Provider;
  prepareHandlers(provider: Provider, instance: object, isStatic: boolean): void;
}

/** The module that declares a provider, and whose state follows from the states of its providers. */
export interface ProviderHost {
  readonly app: ProviderRegistry;
  readonly name: string;
  readonly module: Module;
  readonly context: WatchedContext;
  readonly classProvider: Provider | undefined;
  readonly undescribed: Set<Provider>;
  readonly isSettled: boolean;
  markSettled(provider: Provider): void;
  beginHook(): void;
  endHook(): void;
}

/** A provider, controller, enhancer, middleware or module class, and its row. */
export class Provider {
  readonly module: ProviderHost;
  readonly row: WatchedComponent;
  readonly name: string;
  wrapper: Wrapper;
  /** The providers that Nest has resolved this one for. */
  readonly dependents = new Set<Provider>();
  /** The instances that belong to no request. Nest calls lifecycle hooks on these. */
  readonly staticInstances: unknown[] = [];
  /** The methods that are called from outside the app, as found on the first instance. */
  handlers: Handler[] | undefined;
  requestScope: Traits['requestScope'];
  #state: ProviderState;
  /** Loads and instantiations are counted, since those of a transient or request-scoped provider overlap. */
  #pendingLoadCount = 0;
  #instantiationCount = 0;
  /** Computed from the first instance. */
  #note: string | undefined;
  readonly #refs = new Map<string, Set<unknown>>();

  constructor(module: ProviderHost, wrapper: Wrapper, row: WatchedComponent, name: string) {
    this.#state = wrapper.async && isPlainPromise(wrapper.instance) ? 'promised' : 'idle';
    this.module = module;
    this.wrapper = wrapper;
    this.row = row;
    this.name = name;
    if (wrapper.scope === REQUEST) this.requestScope = 'own';
  }

  get isSingleton(): boolean {
    return this.row.lifetime === 'eager' || this.row.lifetime === 'lazy';
  }

  get isPromised(): boolean {
    return this.#state === 'promised';
  }

  get isCreating(): boolean {
    return this.#state === 'creating' || this.#state === 'retrying';
  }

  get hasFailed(): boolean {
    return this.#state === 'failed' || this.#state === 'retrying';
  }

  get isLoading(): boolean {
    return this.#pendingLoadCount > 0;
  }

  /** Whether Nest has ever called the constructor or factory. */
  get wasInstantiated(): boolean {
    return this.#instantiationCount > 0;
  }

  /** What Nest resolved for the constructor's parameters and the injected properties. */
  get dependencies(): Wrapper[] {
    const properties = this.wrapper.getPropertiesMetadata()?.map(({ wrapper }) => wrapper) ?? [];
    return [...(this.wrapper.getCtorMetadata() ?? []), ...properties].filter((each) => !!each);
  }

  /** Records a ref, and returns whether it is new. During creation, the row would list a repeated ref twice. */
  registerRef(origin: string, target: unknown): boolean {
    const targets = this.#refs.get(origin) ?? new Set();
    return !targets.has(target) && !!this.#refs.set(origin, targets.add(target));
  }

  addRef(supplier: Pick<Provider, 'name' | 'row'> | undefined, role: 'injection' | 'advice', origin?: string): void {
    if (supplier && this.registerRef(origin ?? role, supplier))
      this.row.addRef(supplier.name, supplier.row, role, origin);
  }

  /** Nest's built-in providers have no rows, so refs to them have no supplier. */
  reportRefs(): void {
    const { app } = this.module;
    // Startup resolves the refs even of a provider that it does not instantiate, so this list is complete afterwards.
    this.row.declareRefs(() => ({ refs: [], isComplete: !app.isBeingCreated }));
    for (const wrapper of this.dependencies) {
      const supplier = app.getProvider(wrapper);
      if (this.registerRef('injection', supplier ?? wrapper.token))
        this.row.addRef(supplier?.name ?? tokenName(wrapper.token), supplier?.row);
    }
    for (const wrapper of this.wrapper.getEnhancersMetadata() ?? []) this.addRef(app.getProvider(wrapper), 'advice');
  }

  /**
   * Returns whether the load is tracked. Nest loads a singleton again for each dependent, and only the first load
   * counts.
   */
  beginLoad(isForRequest: boolean): boolean {
    if (this.isSingleton && (this.wasInstantiated || this.isLoading)) return false;
    if (this.isSingleton && !isForRequest) this.beginCreate();
    this.#pendingLoadCount++;
    return true;
  }

  endLoad(): void {
    this.#pendingLoadCount--;
  }

  /** Nest is about to call the constructor or factory. Returns the number of this call, for `endCreate`. */
  beginInstantiation(): number {
    if (!this.isSingleton || !this.isCreating) this.beginCreate();
    if (!this.#instantiationCount++) this.reportRefs();
    this.row.resume();
    return this.#instantiationCount;
  }

  beginCreate(): void {
    this.#state = NEXT_STATE[this.#state].begin;
    this.row.beginStep('create');
  }

  /** Ends the `create` step, unless a later instantiation has taken it over. */
  endCreate(instantiation = this.#instantiationCount): void {
    if (instantiation !== this.#instantiationCount) return;
    if (this.isCreating) this.row.endStep('create');
    this.#state = NEXT_STATE[this.#state].end;
  }

  adopt(value: unknown, isStatic = true): void {
    if (isStatic && this.staticInstances.push(value) === 1) this.#describeLifecycle(value);
    this.#state = NEXT_STATE[this.#state].adopt;
    if (!this.handlers && mayBeDiscovered(value)) this.row.markUsed();
    this.handlers ??= listHandlers(value, !!this.wrapper.metatype && !this.wrapper.inject);
    this.#note ??= getDecoratedMethodsNote(this.handlers);
    this.#register(value, isStatic);
    this.row.adopt(value, this.#note);
    this.module.markSettled(this);
    if (this.#instantiationCount !== 1) return;
    // Only an instance that Nest created retains its dependencies.
    for (const wrapper of this.dependencies) {
      const supplier = this.module.app.getProvider(wrapper);
      if (supplier && !supplier.isSingleton) this.row.inject(supplier.name, supplier.row);
    }
  }

  #describeLifecycle(instance: unknown): void {
    const lifecycleMethods = listLifecycleMethods(instance, this === this.module.classProvider);
    if (lifecycleMethods.length) this.row.describe({ lifecycleMethods });
  }

  /** Whether another per-request instance can be counted without being recorded. */
  get isCountable(): boolean {
    return this.#state === 'idle' && !!this.handlers && !this.isSingleton;
  }

  /** Replaces the calls from `beginInstantiation` to `adopt`, in a request that is only counted. */
  countInstance(value: unknown): void {
    this.#register(value, false);
    this.row.countInstance(value);
  }

  #register(value: unknown, isStatic: boolean): void {
    const { app } = this.module;
    if (Object(value) === value && app.registerInstance(value as object, this, isStatic) === this)
      app.prepareHandlers(this, value as object, isStatic);
  }

  fail(): void {
    this.endCreate();
    this.#state = NEXT_STATE[this.#state].fail;
    this.row.setState('failed');
  }

  /** Resets the row when Nest aborts startup, if the provider was only waiting for its dependencies. */
  resetAfterAbort(): void {
    if (!this.isSingleton || this.hasFailed || this.staticInstances.length) return;
    // A factory that is still running is still awaited, and so is a promised value.
    if ((this.wasInstantiated && this.isCreating) || !this.wrapper.metatype) return;
    this.#state = NEXT_STATE[this.#state].end;
    if (this.wasInstantiated) this.row.setState('declared');
    else this.row.setLifetime(this.row.lifetime);
  }

  /** Checks whether request scope has spread to a singleton that Nest skipped, or instantiates for a request. */
  reviewScope(): void {
    if (!this.isSingleton || this.wasInstantiated || this.hasFailed || !this.wrapper.metatype) return;
    this.requestScope = this.#findRequestScope();
    if (this.requestScope) {
      this.row.setLifetime('scoped', 'request');
      this.module.undescribed.add(this);
    } else if (this.isCreating) this.row.setLifetime(this.row.lifetime);
    this.#state = NEXT_STATE[this.#state].end;
    this.module.markSettled(this);
  }

  /**
   * A provider is request-scoped if it declares that scope or injects `REQUEST`, and its dependents inherit the scope.
   * Nest's own check is not called, because it would cache a premature result.
   */
  #findRequestScope(): Traits['requestScope'] {
    const reached = new Set<Provider>([this]);
    for (const provider of reached) {
      const scopeSource = provider === this ? 'own' : 'inherited';
      if (provider.wrapper.scope === REQUEST) return scopeSource;
      for (const wrapper of [...provider.dependencies, ...(provider.wrapper.getEnhancersMetadata() ?? [])]) {
        const next = this.module.app.getProvider(wrapper);
        if (!next && wrapper.scope === REQUEST) return scopeSource;
        // A singleton that Nest has created has no request-scoped dependency.
        if (next && !(next.isSingleton && next.staticInstances.length)) reached.add(next);
      }
    }
  }
}
