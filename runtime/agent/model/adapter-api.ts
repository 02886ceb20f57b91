import type { Traits } from '../../protocol/tables/wiring.js';

export type { Traits };

/** The container-independent API through which an adapter reports to the agent. */
export interface Reporter {
  /** Opens a container, scope or module. Set `lastsAsLongAs` for one that is never disposed of. */
  openContext(descriptor: ContextDescriptor): WatchedContext;
  /** The innermost component whose `make` is running. */
  readonly making: WatchedComponent | undefined;
  /** Marks `error` as reported, so that further failures with the same error object are ignored. */
  markReported(error: unknown): void;
  /** Calls `update` before a panel or a recording is updated. Pass the returned function to `onStop`. */
  beforeLooking(update: () => void): () => void;
  /**
   * Registers `find`, which returns the component that owns exactly the given element. It is called for the picked
   * element, and then for each ancestor. Pass the returned function to `onStop`.
   */
  findOwnersWith(find: (element: Element) => WatchedComponent | undefined): () => void;
}

export interface ContextDescriptor {
  name: string;
  /** The text to display instead of a generated `name`. */
  label?: string | undefined;
  /** For a root: the name of the container library, such as `Nest`. It selects the panel's terms. */
  container?: string | undefined;
  parent?: WatchedContext | undefined;
  /**
   * For a container that need not be disposed of. The context then references app objects weakly, and closes when this
   * object is garbage-collected.
   */
  lastsAsLongAs?: object | undefined;
  /**
   * Whether the app evidently still uses the context, as with an attached element. It is then never reported as a leak.
   */
  isInUse?: (() => boolean) | undefined;
  /**
   * `boundary` is a container function on the current stack, and `frames` the number of container frames between it and
   * the app's.
   */
  openedThrough?: { boundary: (...args: never[]) => unknown; frames: number } | undefined;
}

/** A container, scope or module. Its initial state is `wiring`. */
export interface WatchedContext {
  /** Whether the context has rows. Most scopes that only await garbage collection have none, and need no components. */
  readonly listed: boolean;
  /**
   * Call this before opening a request scope. While the app is unobserved, scopes are sampled. If this one is not
   * sampled, it is counted under `name`, the result is `true`, and no context must be opened.
   */
  countScope(name: string): boolean;
  /** Closes the direct child contexts that would otherwise stay open until garbage collection. */
  closeScopes(): void;
  /**
   * Lists a registration, instantiated or not. Names need not be unique. Returns `undefined` if a limit is exceeded.
   */
  declare(descriptor: ComponentDescriptor): WatchedComponent | undefined;
  setState(state: 'wiring' | 'ready' | 'failed' | 'destroying'): void;
  /**
   * For a container without a startup phase. The next uninterrupted sequence of first instantiations counts as its
   * startup.
   */
  startUpOnDemand(): void;
  /**
   * Keeps an on-demand startup open, as for an asynchronous initializer, until the returned function is called. It has
   * no effect after startup. A container with its own startup phase uses `setState` instead.
   */
  holdStartUp(): () => void;
  /** Records a load of `url`. Returns the function to call when it ends. */
  beginLoad(url: string, component?: WatchedComponent): (failed: boolean) => void;
  /** Lists `failure` in Problems. Errors thrown within a component's `make` are reported automatically. */
  report(failure: Failure): void;
  /** Reports the app's boot modes. `descriptor` is read again whenever it is displayed. */
  describeBoot(descriptor: BootDescriptor): void;
  /** Reports the imports and exports of a context that is a module. */
  describeModule(descriptor: ModuleDescriptor): void;
  /** Replaces the `routes` that the Routes view and recordings list. */
  setRoutes(routes: RouteDescriptor[]): void;
  /** Removes the context and its components. If it contains a failure, their rows are retained. */
  close(): void;
  /** Unconditionally removes the context, its descendants and their statistics, as when an adapter stops. */
  discard(): void;
}

/**
 * `scoped` and `transient` components have many instances, which are referenced weakly. Their shared row shows the
 * latest.
 */
export type Lifetime = 'eager' | 'lazy' | 'scoped' | 'transient';

export interface ComponentDescriptor {
  name: string;
  /** The text to display instead of an uninformative `name`, such as a generated one. Rules still match `name`. */
  label?: string | undefined;
  /** The name of the bound class or token, which distinguishes same-named components before instantiation. */
  implementation?: string | undefined;
  lifetime: Lifetime;
  /** The container's term for the lifetime, such as `singleton` or `request`. */
  lifetimeName?: string | undefined;
  /**
   * For a factory or alias that may return the same object each time. A repeated result is neither a new instance nor
   * short-lived.
   */
  mayRepeat?: boolean | undefined;
  /**
   * For a transient whose instances are in use concurrently. Rules then apply to all of them, and `adopt` counts each.
   */
  isLongLived?: boolean | undefined;
  /** Whether the registration is an alias of its ref. An alias of a secret is masked too. */
  isAlias?: boolean | undefined;
  /** `enhancer` is a guard, pipe or similar object that the app created itself and passed to the framework. */
  role?: 'controller' | 'enhancer' | undefined;
  /** Whether the component is a module's own class, which nothing is expected to use. */
  isModule?: boolean | undefined;
  /** The name of the declaring module, in a container whose contexts contain modules. */
  module?: string | undefined;
  /**
   * The class or factory, which determines whether the component belongs to a library. Defaults to the instance's
   * class.
   */
  definedBy?: unknown;
  /** The class of the declaring module, which determines the same for a plain value. */
  listedBy?: unknown;
  /**
   * The framework's name, if the component is part of it. It then counts as a library's, "Time everything" excludes it,
   * and only a rule that names it applies.
   */
  framework?: string | undefined;
  /** Where the component is defined. It is converted to a string only when displayed. */
  origin: { toString(): string };
  /** The component whose definition contains this one. */
  owner?: WatchedComponent | undefined;
  /** The component of an ancestor context that this one shadows. */
  shadows?: WatchedComponent | undefined;
}

/** One registration. Its initial state is `declared`. */
export interface WatchedComponent {
  readonly lifetime: Lifetime;
  /**
   * Runs `callback`, the container's instantiation code, and passes its outcome through unchanged. Records the self
   * time and the value or error, for a promise when it settles. Use `beginStep` and `endStep` if instantiation is not a
   * single call.
   */
  make<T>(callback: () => T): T;
  /**
   * Records an instantiation that the adapter timed with `performance.now()`. `selfTime` excludes nested
   * instantiations.
   */
  noteMaking(start: number, end: number, selfTime: number, consumer?: WatchedComponent): void;
  /**
   * Reopens the instantiation that `noteMaking` just recorded. The returned function ends it; `waitedMs` is the time
   * spent waiting for dependencies.
   */
  prolongMaking(): (waitedMs?: number) => void;
  /** Registers `value`, an instance whose creation was not observed. `note` is a sentence on what was missed. */
  adopt(value: unknown, note?: string): void;
  /** In an unsampled scope, replaces the steps and `adopt` for every instance after the first. */
  countInstance(value: unknown): void;
  /**
   * Displays `note`, a sentence on what cannot be observed, beside the component. Like `adopt`, it replaces any earlier
   * note.
   */
  setNote(note: string | undefined): void;
  /** Marks the component as fetched by the app or callable by a framework, so that it is never reported as unused. */
  markUsed(): void;
  /**
   * Reports that the container calls `method` without passing through advice. Rules then show `reason`. Call this
   * before `adopt`.
   */
  markBypassed(method: string, reason: string): void;
  /**
   * Records that `supplier` was injected as `ref` during instantiation, and is thus retained. Call it after `supplier`
   * is instantiated.
   */
  inject(ref: string, supplier: WatchedComponent | undefined): void;
  /**
   * Lists a finding in Problems, once per `kind`, which is a short phrase that follows the component's name. `chain`
   * lists the components that cause it, and `rule` is its stable kebab-case id.
   */
  addFinding(kind: string, reason: string, chain?: WatchedComponent[], rule?: string): void;
  /** Adds `traits` of the definition: the input of the wiring rules, and its `lifecycleMethods`. */
  describe(traits: Traits): void;
  /** Records a token that the running `make` could not resolve, in case the instantiation fails. */
  noteUnresolved(unresolved: Unresolved): void;
  /**
   * For a container that determines a lifetime late, before any instantiation. A started `create` step is discarded.
   */
  setLifetime(lifetime: Lifetime, lifetimeName?: string): void;
  setState(state: 'declared' | 'wiring' | 'ready' | 'failed' | 'destroyed'): void;
  /**
   * The step `create` begins a new instance, and `destroy` its teardown. With `blocks`, consumers must wait for the
   * step.
   */
  beginStep(name: string, blocks?: boolean): void;
  /** With `releases`, the component becomes available for injection. */
  endStep(name: string, releases?: boolean): void;
  /** Records that the current step waits for `other`, until `resume`. */
  waitFor(other: WatchedComponent): void;
  /** Records that the current step's wait has ended and its own code is about to run. */
  resume(): void;
  /** Registers `value` as the instance to display and advise. */
  setValue(value: unknown): void;
  /** Reports that the instance `value` may have gained methods. */
  refresh(value: unknown): void;
  /** `ref` is the text that the app wrote. Omit `supplier` if the ref did not resolve to a component. */
  addRef(ref: string, supplier?: WatchedComponent, role?: RefRole, origin?: string): void;
  /**
   * Reports the declared dependencies, which are displayed until the first instantiation. `read` runs only when they
   * are displayed, and must instantiate nothing. Call this again when its result may have changed.
   */
  declareRefs(read: () => DeclaredRefs | undefined): void;
  /** Lists `advice` that the container applies itself. Returns a function that removes it from the list. */
  addAdvice(advice: ExternalAdvice): () => void;
  remove(): void;
}

export interface DeclaredRefs {
  /** `isUncertain` marks one of several suppliers, among which the container has yet to choose. */
  refs: { ref: string; supplier?: WatchedComponent | undefined; isUncertain?: boolean | undefined }[];
  /** Whether `refs` lists every possible dependency. */
  isComplete: boolean;
}

export type RefRole = 'injection' | 'advice' | 'event';

export interface ExternalAdvice {
  readonly method: string;
  /** The container's term, such as `guard`. */
  readonly kind: string;
  readonly label: string;
  /** The index in the method's execution order. */
  readonly order: number;
  /** The number of executions, which the adapter increments. */
  readonly hits: number;
  /** The total duration in milliseconds, if the adapter measures it. */
  readonly time?: number;
  /** Set by the panel. The adapter must skip the advice while this is `false`. */
  enabled: boolean;
}

export interface Failure {
  error: unknown;
  step: string;
  component?: WatchedComponent | undefined;
  /** The resolution path, outermost first. */
  chain: string[];
  cycle?: WatchedComponent[] | undefined;
  /** Defaults to the error's name. */
  code?: string | undefined;
  /** The suggested fix. It is removed from the error's message if that contains it too. */
  mend?: string | undefined;
  unresolved?: Unresolved | undefined;
  /**
   * For a false cycle that the container reports only because an earlier instantiation failed: that component and its
   * error.
   */
  firstFailure?: { name: string; error: unknown } | undefined;
}

/** A token that a container could not resolve. Create one with `unresolvedToken`. */
export interface Unresolved {
  name: string;
  /** `class`, `built-in`, `string`, `symbol`, `undefined`, or `untyped` for a parameter with no recorded type. */
  kind: string;
  /**
   * Where the token was requested, in a container with modules. `via` is `constructor`, `property`, `factory` or
   * `alias`.
   */
  site?: { module: string; via: string; index?: number | undefined; key?: string | undefined; isSelf: boolean };
  candidates: Candidate[];
  /** For hierarchical injectors: those that were searched, in order. `tokenId` matches that in a provider's traits. */
  searched?: WatchedContext[];
  tokenId?: number;
}

/** A registration that has the name of an unresolved token. */
export interface Candidate {
  component?: WatchedComponent | undefined;
  kind: string;
  /** The same token, another class with the same source, or only the same name. */
  match: 'same' | 'copy' | 'name';
  /** `isVisible` is whether the consumer can inject this module's exports. */
  module?: { name: string; isVisible: boolean; isExported: boolean; isDynamic: boolean } | undefined;
}

export interface ModuleDescriptor {
  imports: WatchedContext[];
  /** The names of the providers and modules that it exports. */
  exports: string[];
  isGlobal: boolean;
}

export interface BootDescriptor {
  readonly mode: string;
  readonly modes: string[];
  /** Whether the configuration leaves no choice of mode. */
  readonly fixed: boolean;
  readonly imports: { name: string; url: string; depth: number }[];
}

export interface RouteDescriptor {
  /** `http`, `graphql`, `gateway`, `pattern`, `schedule`, or the framework's own term. */
  kind: string;
  method: string;
  path: string;
  /** If `path` has a placeholder for a prefix that could not be read: the part after it. */
  pathAfterUnknownPrefix?: string | undefined;
  /** `version`, `host` and `endpoint` further select the route. `endpoint` is the path of a GraphQL API. */
  version?: string | undefined;
  host?: string | undefined;
  endpoint?: string | undefined;
  handler: { owner: string; method: string };
  component?: WatchedComponent | undefined;
  /** The kind and name of its operations. A request name that starts with `ALL` matches every HTTP method. */
  operation?: { kind: string; name: string } | undefined;
  /** In execution order. */
  enhancers: EnhancerDescriptor[];
  /** The app's own metadata on the handler and its class. Omit it if the framework has none. */
  metadata?: RouteMetadata[] | undefined;
  note?: string | undefined;
}

export interface RouteMetadata {
  key: string;
  /** The app's value itself. The agent masks and truncates it, and runs none of its getters. */
  value: unknown;
  level: 'method' | 'class';
}

export interface EnhancerDescriptor {
  kind: 'middleware' | 'guard' | 'interceptor' | 'pipe' | 'filter';
  /** Different enhancers should have different names. */
  name: string;
  /** Where it is bound, such as `global`, `class` or `method`. */
  level: string;
  component?: WatchedComponent | undefined;
  /** The parameter to which a pipe applies. */
  parameter?: string | undefined;
  /** Whether it runs for only some of the route's requests. */
  conditional?: boolean | undefined;
}

export interface OperationDescriptor {
  kind: 'message' | 'job';
  /** Operations are aggregated by name, so it should contain no id. */
  name: string;
}

export interface WatchedOperation {
  /** Runs `callback` and its asynchronous continuations as part of the operation. */
  run<T>(callback: () => T): T;
  /** Calls after the first are ignored. */
  end(failed: boolean): void;
}

export interface WatchedNavigation {
  /** Names the navigation after `pattern`, such as `/books/:id`, unless it is part of a named interaction. */
  matched(pattern: string): void;
  /** Marks the running code as the router's next step. */
  proceed(): void;
  /** Calls after the first are ignored. `outcome` is `superseded` if an unrelated navigation replaces this one. */
  end(outcome: 'done' | 'failed' | 'superseded'): void;
}

/** How an adapter reports the messages, jobs and navigations of its framework. */
export interface OperationReporter {
  /** Whether operations are being recorded, which they are while anything is timed or logged. */
  readonly enabled: boolean;
  /** The unfinished operation that the running code belongs to. A top-level call has the kind `call`. */
  readonly current: { kind: string; name: string } | undefined;
  /**
   * Runs `callback` as a new operation, which ends or fails with its result. The result is passed through unchanged.
   */
  run<T>(descriptor: OperationDescriptor, callback: () => T): T;
  /** Runs `callback` as untimed code of the current operation, outside the enclosing timed method. */
  runUntimed<T>(callback: () => T): T;
  /** Begins an operation that spans more than one call. Returns `undefined` unless `enabled`. */
  begin(descriptor: OperationDescriptor): WatchedOperation | undefined;
  /**
   * Begins a page navigation, as part of the interaction that caused it, if any. Returns `undefined` unless `enabled`.
   */
  navigate(): WatchedNavigation | undefined;
}
