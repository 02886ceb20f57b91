import type { Aspect, Pointcut, Remover } from '../../aop/types.js';
import type { Eventual } from '../async.js';
import type { Context } from '../context/context-object.js';
import type { SpecSource, WireOptions } from '../create-container.js';
import type { WiringError, WiringErrorCode } from '../errors.js';
import type { Dictionary, Ref } from '../objects.js';

export const STEPS = ['create', 'configure', 'initialize', 'connect', 'ready', 'destroy'] as const;
// Indexes into `STEPS`.
export const CONNECT = 3;
export const READY = 4;
export const DESTROY = 5;

export type Step = (typeof STEPS)[number];
export type Stage = Step | `${Step}:before` | `${Step}:after`;
export const CONTEXT_EVENTS = ['initialize', 'startup', 'ready', 'shutdown', 'destroy', 'error'] as const;
export type ContextEvent = (typeof CONTEXT_EVENTS)[number];

/** Why one component refers to another. */
export type RefRole = 'injection' | 'advice' | 'event';

/** The component that a direct handler is processing. Its methods return synchronously unless they have to wait. */
export interface Site {
  readonly name: string;
  /** The dotted path, including the components that it is nested in. */
  readonly path: string;
  /** The instance, once its factory has created it. */
  readonly target: unknown;
  readonly spec: unknown;
  readonly options: Readonly<WireOptions>;
  /** Wires `spec` as a dependency of this component. */
  wire(spec: unknown, name?: string): Eventual;
  resolve(ref: string | Ref, role?: RefRole): Eventual;
  /** Whether a component named `name` is in scope. */
  has(name: string): boolean;
  /** Returns the definition that `name` resolves to in this scope. */
  definitionOf(name: string): unknown;
  /** Orders the component `name` to be destroyed after this one, without resolving it. */
  outlivedBy(name: string): void;
  load(id: string): Eventual;
  createChild(spec: SpecSource, options?: ChildOptions): Eventual<Context>;
  /** The proxy of this component, or of any other value. */
  proxy(...other: [target?: unknown]): ComponentProxy;
  onDestroy(cleanup: () => unknown): void;
  /** Calls `callback` when the whole context is ready, and never if it fails. */
  onContextReady(callback: () => void): void;
  /** Calls `next` with `value`, synchronously unless it is a thenable. */
  after<T, R>(value: Eventual<T>, next: (value: T) => Eventual<R>): Eventual<R>;
  /** Records `work`, a load of `url` by the plugin, in the startup timings. */
  trackLoad<T>(url: string, work: () => Eventual<T>): Eventual<T>;
  /** Records `work`, which the plugin schedules itself, as a `step` of this component. Errors are attributed to it. */
  trackStep<T>(step: Step, work: () => Eventual<T>): Eventual<T>;
  /** Creates an error whose message is this component's name, followed by `problem` and `fix`. */
  error(code: WiringErrorCode, problem: string, fix: string, options?: ErrorOptions): WiringError;
  /** Logs a message of the same form as `error` to the console. Wiring continues. */
  warn(problem: string, fix: string): void;
}

export interface ChildOptions extends WireOptions {
  /** Existing instances, which replace the components of the same name in the child's spec. */
  provide?: Dictionary;
  /** The component does not necessarily wait for the child, so a ref back to it is not a cycle. */
  detached?: boolean;
}

/** The direct form of a handler: it returns its result, or a promise of it, and throws its errors. */
export interface Direct<Input = unknown> {
  run(site: Site, input: Input): unknown;
}

export interface ComponentProxy {
  readonly id: string;
  readonly path: string;
  readonly target: unknown;
  readonly metadata: { id: string; path: string; spec: unknown };
  get(property: string): unknown;
  set(property: string, value: unknown): unknown;
  invoke(method: string | ((...args: never[]) => unknown), args?: ArrayLike<unknown>): unknown;
  clone(options?: { deep?: boolean; inherited?: boolean }): unknown;
  destroy(): unknown;
  /** Implemented for component types that have their own subscription mechanism. */
  advise?(pointcut: Pointcut, aspect: Aspect): Remover | undefined;
}

/** The proxy that a wire.js-style facet or listener receives. */
export interface FacetProxy<Options = unknown> extends ComponentProxy {
  readonly options: Options;
  readonly spec: unknown;
  advise(pointcut: Pointcut, aspect: Aspect): Remover;
}

export interface Resolver {
  resolve(value?: unknown): void;
  reject(error?: unknown): void;
}

export interface ContextualWire {
  (spec: unknown, name?: string): Promise<unknown>;
  resolveRef(ref: string | Ref): Promise<unknown>;
  getProxy(nameOrInstance: unknown): Promise<FacetProxy<undefined>>;
  loadModule(id: unknown): Promise<unknown>;
  createChild(spec: SpecSource, options?: ChildOptions): Promise<Context>;
  addInstance<T>(instance: T, name: string): Promise<T>;
  addComponent<T>(component: T, name?: string): Promise<T>;
  resolver: { isRef(value: unknown): value is Ref };
}

/** The input of a resolver. `id` is the part of the ref after the `!`. */
export interface RefRequest {
  id: string;
  ref: Ref;
}

// Method signatures are bivariant, so a handler may declare narrower option types.
interface LegacyHandlerSignatures {
  factory(
    resolver: Resolver,
    definition: { id: string; options: unknown; spec: unknown },
    wire: ContextualWire,
  ): unknown;
  step(resolver: Resolver, proxy: FacetProxy, wire: ContextualWire): unknown;
  resolver(resolver: Resolver, id: string, ref: Ref, wire: ContextualWire): unknown;
  context(resolver: Resolver, wire: ContextualWire, error?: unknown): unknown;
}

export type LegacyHandlers = LegacyHandlerSignatures;
export type Listeners = { [stage in Stage]?: Direct | LegacyHandlerSignatures['step'] };
export interface Facet extends Listeners {
  /** If true, another plugin's facet of the same name takes precedence instead of causing an error. */
  yields?: boolean;
}
export type ProxySpecializer = ((base: ComponentProxy) => Partial<ComponentProxy> | undefined) & { priority?: number };

export interface PluginInstance extends Listeners {
  context?: { [event in ContextEvent]?: Direct | LegacyHandlerSignatures['context'] };
  factories?: Record<string, Direct | LegacyHandlerSignatures['factory']>;
  facets?: Record<string, Facet>;
  resolvers?: Record<string, Direct<RefRequest> | LegacyHandlerSignatures['resolver']>;
  proxies?: ProxySpecializer[];
}

/** Called once for each context that lists it, with the options declared beside `module`. */
export type Plugin<Options = Dictionary> = (options: Options) => Eventual<PluginInstance>;
