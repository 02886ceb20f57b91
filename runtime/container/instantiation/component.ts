import { createArray } from '../../utils/collections.js';
import { isThenable } from '../../utils/thenable.js';
import { type Eventual, type Pending, runAndObserve, whenResolved } from '../async.js';
import type { Context } from '../context/context-object.js';
import type { Wiring } from '../context/wiring.js';
import type { SpecSource } from '../create-container.js';
import { getResolutionPath, recordErrorOrigin, WiringError, type WiringErrorCode } from '../errors.js';
import { type Dictionary, isPlain, type Ref } from '../objects.js';
import { observer } from '../observer.js';
import type { ChildOptions, ComponentProxy, RefRole, Site, Step } from '../plugins/plugin.js';
import { createProxy } from '../plugins/proxy.js';
import type { Task } from '../plugins/registry.js';
import { getOrCreateInstance, resolveRef } from './references.js';
import { findSlot, type Scope } from './scopes.js';
import { wireValue } from './values.js';

type Lifetime = 'eager' | 'lazy' | 'scoped' | 'transient';
type ComponentState = 'declared' | 'wiring' | 'ready' | 'failed' | 'destroyed';

/**
 * One node of the dependency graph: a named or inline component, or a member of a nested object. The node's state and
 * the `Site` API are in one class, because a base class made wiring nearly 10% slower.
 */
export class Component implements Site {
  readonly name: string;
  readonly spec: unknown;
  readonly scope: Scope;
  /** The component whose definition contains this one's. */
  readonly owner: Component | undefined;
  /** The context that destroys it. It differs from `scope.home` only for scoped and transient instances. */
  context: Wiring;
  /** The id of the spec that declares it. */
  base: string | undefined;
  /** The nesting depth of its definition. */
  depth = 0;
  lifetime: Lifetime = 'eager';
  /** The component whose destroy method needs this one, if this one is created after the context has closed. */
  createdForTeardown: Component | undefined;
  /** Whether the app requested it directly. Its ready step then does not wait for other components' connections. */
  isRequestedByApp = false;
  /** For a lazy, scoped or transient instance, its definition. */
  template: Component | undefined;
  lazyInstance: Component | undefined;
  /** The number of consecutive transients in its resolution path, or 0 if it is not part of a transient. */
  transientDepth = 0;

  target: unknown;
  /** The key of the factory that created it. Only components from a factory have a lifecycle. */
  factory: string | undefined;
  state: ComponentState = 'declared';
  step: Step = 'create';
  /** Whether a step is currently awaiting a thenable. */
  isAwaiting = false;
  tasks: readonly Task[] | undefined;
  nextTaskIndex = 0;
  /** 0 until it is injectable; then its 1-based position in the order in which components became injectable. */
  order = 0;
  failure: { error: unknown } | undefined;

  /** Settles when it is injectable. Allocated only if a consumer has to wait. */
  injectable: Pending | undefined;
  /** Settles when it is ready. Allocated only if a consumer has to wait. */
  finished: Pending | undefined;
  requestedBy: Component | undefined;
  // Most components have at most three dependencies, and arrays for them were a large share of wiring's allocations.
  #first: Component | undefined;
  #second: Component | undefined;
  #third: Component | undefined;
  #others: Component[] | undefined;
  waitingOn: Component[] | undefined;
  cleanups: (() => unknown)[] | undefined;
  /** Reserved for the observer. */
  observerData: unknown;
  #proxy: ComponentProxy | undefined;

  constructor(name: string, spec: unknown, scope: Scope, owner?: Component) {
    this.name = name;
    this.spec = spec;
    this.scope = scope;
    this.owner = owner;
    this.context = owner ? owner.context : scope.home;
    this.base = owner?.base;
    this.createdForTeardown = owner?.teardownOwner;
  }

  /** The components that it resolved during wiring, in order. Each read allocates a new array. */
  get dependencies(): Component[] {
    return createArray(this.#first, this.#second, this.#third)
      .filter((other) => !!other)
      .concat(this.#others ?? []);
  }

  setState(state: ComponentState): void {
    this.state = state;
    observer?.componentChanged(this);
  }

  runTask({ handler, facet }: Task): unknown {
    return handler.run(this, facet && (this.spec as Dictionary)[facet]);
  }

  addDependency(other: Component): void {
    // A ready component may resolve refs indefinitely, and must not retain the results.
    if (this.state !== 'wiring') return;
    if (!this.#first) this.#first = other;
    else if (!this.#second) this.#second = other;
    else if (!this.#third) this.#third = other;
    else if (this.#others) this.#others.push(other);
    else this.#others = createArray(other);
  }

  /** For a lazy or scoped definition, returns the existing instance for `context`. */
  getCachedInstance(context: Wiring): Component | undefined {
    return this.lazyInstance ?? context.scopedInstances?.get(this);
  }

  get path(): string {
    return this.owner?.name ? this.owner.path + (this.name[0] === '[' ? '' : '.') + this.name : this.name;
  }

  get teardownOwner(): Component | undefined {
    return this.step === 'destroy' ? this : this.createdForTeardown;
  }

  get options() {
    return this.scope.home.options;
  }

  /** For an on-demand definition, returns the instance for `consumer`. */
  resolveInstance(consumer: Component): Component {
    return getOrCreateInstance(this, consumer);
  }

  wire(spec: unknown, name = '(inline)'): Eventual {
    return wireValue(spec, this, name, this.depth);
  }

  resolve(ref: string | Ref, role: RefRole = 'injection'): Eventual {
    return resolveRef(isPlain(ref) ? (ref as Ref) : { $ref: ref }, this, role);
  }

  has(name: string): boolean {
    return findSlot(name, this) !== undefined;
  }

  definitionOf(name: string): unknown {
    return findSlot(name, this)?.spec;
  }

  outlivedBy(name: string): void {
    const slot = findSlot(name, this);
    if (slot) this.addDependency(slot);
  }

  load(id: string, base = this.base): Eventual {
    const { loader } = this.scope.home;
    return loader.load(loader.locate(id, base), this);
  }

  createChild(spec: SpecSource, options?: ChildOptions): Eventual<Context> {
    return this.context.openChild(spec, options, this);
  }

  proxy(...other: [target?: unknown]): ComponentProxy {
    if (other.length) {
      // A dependency's own proxy has its name and the plugins of its context.
      const provider = this.dependencies.findLast(({ target, factory }) => factory && target === other[0]);
      return provider ? provider.proxy() : createProxy(this, other[0]);
    }
    this.#proxy ??= createProxy(this, this.target);
    return this.#proxy;
  }

  onDestroy(cleanup: () => unknown): void {
    if (this.state === 'destroyed') cleanup();
    else {
      this.cleanups ??= createArray();
      this.cleanups.push(cleanup);
      this.context.retain(this);
    }
  }

  onContextReady(callback: () => void): void {
    this.context.waitForState('ready').then(callback, () => {});
  }

  after<T, R>(value: Eventual<T>, next: (value: T) => Eventual<R>): Eventual<R> {
    if (!observer || !isThenable(value)) return whenResolved(value, next);
    return whenResolved(value, (resolved) => {
      observer?.resumed(this);
      return next(resolved);
    });
  }

  trackLoad<T>(url: string, work: () => Eventual<T>): Eventual<T> {
    const onLoadEnd = observer?.loadBegan(this, url);
    return runAndObserve(work, (failed) => onLoadEnd?.(failed));
  }

  trackStep<T>(step: Step, work: () => Eventual<T>): Eventual<T> {
    this.step = step;
    observer?.stepBegan(this);
    return runAndObserve(work, (failed, error) => {
      observer?.stepEnded(this);
      if (failed && recordErrorOrigin(error, this)) observer?.failed(this, error);
    });
  }

  /** Logs a probable mistake that wire.js accepts. */
  warn(problem: string, fix: string): void {
    console.warn(this.error('INVALID_SPEC', problem, fix).message);
  }

  error(code: WiringErrorCode, problem: string, fix: string, options?: ErrorOptions): WiringError {
    const subject = this.name ? `Component "${this.path}"` : `Context "${this.context.name}"`;
    return new WiringError(code, `${subject} ${problem}`, fix, getResolutionPath(this), options);
  }
}
