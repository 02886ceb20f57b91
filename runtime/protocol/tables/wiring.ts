// The tables for an app's structure: contexts, components, routes and loads.
import { amount, flag, type Infer, id, list, maybe, openEnum, optional, record, text } from '../schema.js';
import { MAX_ITEMS, MAX_ROWS, operationKind, span } from './common.js';

/** Attributes of a component's definition, for the wiring rules. The ids are only compared, and are not row ids. */
const traits = record({
  /** Equal for all components that are instantiated from one class. */
  classId: optional(id),
  /** Whether the class itself is the token. */
  isOwnToken: optional(flag),
  /** Equal for all providers of one token, in a container with hierarchical injectors. */
  tokenId: optional(id),
  /** For a class that the root injector provides: `own` for the root's provider, and `again` for a child injector's. */
  rootService: optional(openEnum('own', 'again')),
  /** The name of the NgModule that provides it again, if one does. */
  providedBy: optional(text),
  /** The container's term for an alias, if registering a singleton's class under a second token duplicates it. */
  aliasWith: optional(text),
  /** The `classId` of the module that lists the class, as its own token, in `providers`. */
  listedBy: optional(id),
  isExported: optional(flag),
  /** The number of constructor parameters, if none has type metadata. */
  untypedParameters: optional(amount),
  isDecorated: optional(flag),
  /** Whether it declares request scope, or inherits it from a dependency. */
  requestScope: optional(openEnum('own', 'inherited')),
  /** For a request-scoped component: its first lifecycle hook. `isEntryPoint` is set if a framework may resolve it. */
  firstHook: optional(text),
  isEntryPoint: optional(flag),
  /** The methods that the container itself calls when it creates, starts or destroys an instance. */
  lifecycleMethods: optional(list(text, MAX_ITEMS)),
  /** For a module class: whether `forRoot` configured the module. If so, `isGlobal` is set for a global one. */
  isRoot: optional(flag),
  isGlobal: optional(flag),
  /** Equal for `forRoot` modules with the same tokens. `optionsId` is equal for those with the same options. */
  tokensId: optional(id),
  optionsId: optional(id),
  /** The provider option that has no value, as written: `useValue: undefined`. */
  emptyProvider: optional(text),
  /** Identifies the provider in the `blockedBy` and `storedInstance` of others. */
  providerId: optional(id),
  /** During start-up: the providers that must be created before it can be. */
  blockedBy: optional(list(id, MAX_ROWS)),
  /** For a singleton: the field that stores an instance of a request-scoped provider, and that provider. */
  storedInstance: optional(record({ field: text, name: text, providerId: id })),
  /** Present if another class has the same name and source. `firstFile` defines that class, and `file` this one. */
  classCopy: optional(record({ name: text, firstFile: text, file: text })),
});

export type Traits = Infer<typeof traits>;

/** An open container, scope, module or injector. */
export const contexts = record({
  id,
  /** The name that the app assigned. */
  name: text,
  /** The display name, if `name` is generated or collides with another container's or module's: `root #2`. */
  label: optional(text),
  parent: maybe(id),
  state: openEnum('wiring', 'ready', 'failed', 'destroying'),
  /** The interval of its wiring. */
  ...span,
  /** For a root: the container library, such as `Nest`. Absent for Wirescope's own container. */
  container: optional(text),
  /** Its row in `groups`. */
  group: optional(id),
  /** Whether it lives only while the app references it, as a request scope does. */
  weak: optional(flag),
  /** The stack trace of its creation. Only some contexts in a group have one. */
  stack: optional(maybe(text)),
  /** For a module: the contexts that it imports. Global modules are omitted, as they are visible to every module. */
  imports: optional(list(id, MAX_ROWS)),
  /** The names of the providers and modules that it exports. */
  exports: optional(list(text, MAX_ROWS)),
  /** Whether its exports are visible to every module. */
  isGlobal: optional(flag),
  /** For the first container of a Node process, whose clock starts at process start: the idle time before `start`. */
  idleBefore: optional(amount),
});

/** Measurements of a group's open contexts, without those that the app is known to use. */
const openContexts = record({
  open: amount,
  made: amount,
  unrecorded: amount,
  /** The number of open contexts in the parent group. */
  parentOpen: amount,
  /**
   * The number that are too old to be requests in progress. `pauseCount` counts the gaps between their starts, and
   * `duration` is the interval that those span.
   */
  settledCount: amount,
  pauseCount: amount,
  duration: amount,
});

/**
 * All contexts, open or closed, with one name and one parent group. Roots that are open at the same time have separate
 * groups.
 */
export const groups = record({
  id,
  /** The name and label of its contexts. */
  name: text,
  label: optional(text),
  /** The group of their parents. */
  parent: maybe(id),
  /** The number of open contexts. `made` is the number ever created. */
  open: amount,
  made: amount,
  /** The number of contexts that were counted without a row. `open` excludes them. */
  unrecorded: optional(amount),
  /** The stack trace of the creation of one of them. */
  stack: maybe(text),
  /** Present while many contexts are open. For roots with one name, the first group has the totals of all. */
  retention: optional(
    record({
      /** For weak contexts, the state that two full garbage collections have confirmed. */
      confirmed: openContexts,
      /** For weak contexts only: the current state. */
      unconfirmed: optional(openContexts),
      /** The most frequent creation stack trace among the confirmed contexts. */
      stack: maybe(text),
      browser: optional(openEnum('chrome', 'firefox')),
    }),
  ),
});

/** One dependency of a component. */
const ref = record({
  /** The requested name. */
  ref: text,
  /** The component that supplied it, or null for a resolver. */
  to: maybe(id),
  role: openEnum('injection', 'advice', 'event'),
  /** The source of the ref, such as a run-time lookup. Null for a plain injection. */
  origin: maybe(text),
  /** The name of the supplier's context. */
  from: optional(text),
  /**
   * Present if the component retains a short-lived instance. `lifetime` is `context` for a supplier in a `weak`
   * context. `order` increases with each such ref in the app. `supplier` describes the supplier after its row is
   * removed.
   */
  kept: optional(
    record({
      lifetime: openEnum('scoped', 'context', 'transient'),
      order: amount,
      supplier: optional(record({ label: text, lifetimeName: text, mayRepeat: flag })),
      /** For a transient supplier: a scoped instance that it received, directly or through other transients. */
      indirect: optional(
        record({ label: text, to: maybe(id), from: optional(text), lifetime: text, lifetimeName: text }),
      ),
    }),
  ),
});

/** A provider, service or other registration. All its instances share the row. */
export const components = record({
  id,
  /** It need not be unique in its context. */
  name: text,
  /** The display name, if `name` is generated or collides with another in its context. */
  label: optional(text),
  /** The context that declares it. */
  context: id,
  /** The component whose definition contains it. */
  owner: maybe(id),
  /** The number of components with the same name that were declared before it. */
  place: optional(amount),
  /** The module that declared it, in a container whose contexts contain modules. */
  module: optional(text),
  /** The component with the same instance, whose advice and statistics it shares. */
  aliasOf: maybe(id),
  /** Whether it is declared as an alias. */
  isAlias: optional(flag),
  /** `enhancer` is a guard, pipe or the like that the app created itself and passed to the framework. */
  role: optional(openEnum('controller', 'enhancer')),
  /** Whether it is a module's own class. */
  isModule: optional(flag),
  /** Whether a library or the framework defined it, as opposed to the app. Absent if that is unknown. */
  isLibrary: optional(flag),
  /** That library's name. */
  package: optional(text),
  /** Whether it is used other than by injection: the app resolved it, or a framework may call it. */
  isUsed: optional(flag),
  /** Whether it came from `instrument`, and not from a container. */
  instrumented: optional(flag),
  /** Whether its context has closed, and the row remains only to explain a failure. */
  isReleased: optional(flag),
  /** The component in an ancestor context that it shadows. */
  shadows: maybe(id),
  /** The type of its value. */
  type: text,
  /** A description of how it is created. */
  origin: text,
  /** `transient` denotes any lifetime with multiple instances. */
  lifetime: openEnum('eager', 'lazy', 'transient'),
  /** The container's term for the lifetime. */
  lifetimeName: optional(text),
  /** Whether it is a factory or alias, which may return the same object each time. */
  mayRepeat: optional(flag),
  /** The number of instances created. */
  made: amount,
  /** Whether its value is a DOM element. */
  isElement: flag,
  state: openEnum('declared', 'wiring', 'ready', 'failed', 'destroyed'),
  /** When it could first be injected. */
  availableAt: maybe(amount),
  /**
   * Its lifecycle steps. `resumed` is when a step continued after waiting for other components. `own`, if present,
   * takes precedence, and is the duration of the step's own work.
   */
  steps: list(
    record({ name: text, ...span, resumed: maybe(amount), own: optional(amount), isTeardown: optional(flag) }),
    MAX_ITEMS,
  ),
  /** The components that it waited for, and when each wait began. */
  waits: list(record({ on: id, start: amount }), MAX_ITEMS),
  refs: list(ref, MAX_ITEMS),
  /** The number of refs that exceeded the limit of `refs`. */
  droppedRefs: amount,
  /**
   * Until its first instantiation: the declared dependencies, and whether they are complete. Absent if unknown.
   * `isUncertain` marks one of several candidates that the container may choose.
   */
  declared: optional(
    record({
      refs: list(record({ ref: text, to: maybe(id), isUncertain: optional(flag) }), MAX_ITEMS),
      isComplete: flag,
    }),
  ),
  traits: optional(traits),
  /** Additional information for display, such as what could not be observed. */
  note: optional(text),
});

/** An entry point of an app. */
export const routes = record({
  id,
  /** The app that has the route. */
  context: id,
  kind: openEnum('http', 'graphql', 'gateway', 'pattern', 'schedule'),
  /** Such as `GET`, `query` or `cron`. */
  method: text,
  /** The full path, or the field, event, pattern or schedule. */
  path: text,
  /** In a preview that could not read the global prefix: the rest of the path. */
  pathAfterUnknownPrefix: optional(text),
  /** A version that is not in the path. */
  version: maybe(text),
  /** The hosts that it is limited to. */
  host: maybe(text),
  /** The path of its GraphQL API. */
  endpoint: maybe(text),
  /** The component that handles it, and the handler's class and method. */
  component: maybe(id),
  owner: text,
  member: text,
  /** The kind and name of its operations. */
  operation: maybe(record({ kind: operationKind, name: text })),
  /** In execution order. */
  enhancers: list(
    record({
      kind: openEnum('middleware', 'guard', 'interceptor', 'pipe', 'filter'),
      name: text,
      /** Where it is bound, such as `global`, `class` or `method`. */
      level: text,
      component: maybe(id),
      /** The parameter to which a pipe applies. */
      parameter: maybe(text),
      /** Whether it runs for only some of the route's requests. */
      conditional: flag,
    }),
    MAX_ITEMS,
  ),
  /**
   * The app's own metadata on the handler (`level` is `method`) and its class, with each `value` as masked text. An
   * empty list means that there is none, and an absent one that it was not recorded.
   */
  metadata: optional(list(record({ key: text, value: text, level: text }), MAX_ITEMS)),
  /** Additional information for display. */
  note: maybe(text),
});

/** A file that was loaded, or that `failed` to load. `context` and `component` requested it. */
export const loads = record({ id, context: id, component: maybe(id), url: text, failed: flag, ...span });

/** An app that `boot` started. */
export const boots = record({
  id,
  /** The app's root. */
  context: id,
  /** The current mode. `modes` lists all available modes. */
  mode: text,
  modes: list(text, MAX_ITEMS),
  /** Whether the configuration fixes the mode. */
  fixed: flag,
  /** Depth first. */
  imports: list(record({ name: text, url: text, depth: amount }), MAX_ITEMS),
});
