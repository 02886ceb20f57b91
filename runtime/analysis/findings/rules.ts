export type Severity = 'error' | 'warning' | 'note';

interface RuleDefinition {
  severity: Severity;
  /** The default fix, for findings that do not supply one. */
  fix: string | null;
}

/**
 * Every rule, by its id. Users keep these ids in their tests, so a released one never changes.
 * `node scripts/list-rules.js` copies the first paragraph of each comment, and the `fix`, to docs/findings.md.
 */
export const RULES = {
  /**
   * Something threw, for a reason that no other rule explains. Start with the error that is quoted.
   *
   * Example: a `Database` factory rejects because its server is down.
   */
  failure: { severity: 'error', fix: null },
  /**
   * A Nest module has the provider but does not export it. Add it to `exports`.
   *
   * Example: `OrdersModule` imports `UsersModule`, which lists `Users` only in `providers`.
   */
  'not-exported': { severity: 'error', fix: null },
  /**
   * The Nest module that exports the provider is not imported. Add it to `imports`.
   *
   * Example: `Orders` injects `Users`, and `OrdersModule` has no `imports`.
   */
  'not-imported': { severity: 'error', fix: null },
  /**
   * A parameter's type does not exist at run time. Replace `import type` with `import`, or use `@Inject()`.
   *
   * Example: `import type { Users }`, then `constructor(users: Users)`.
   */
  'type-erased': { severity: 'error', fix: null },
  /**
   * A token is `undefined`, usually because files import each other. Break that cycle, or use `forwardRef`.
   *
   * Example: `users.ts` and `orders.ts` each import the other's class.
   */
  'undefined-token': { severity: 'error', fix: null },
  /**
   * A provider asks for its own token. Remove that dependency.
   *
   * Example: `{ provide: 'db', inject: ['db'], useFactory }`.
   */
  'injects-itself': { severity: 'error', fix: null },
  /**
   * No Nest module provides the token, or another container has only a similar name. Correct the name, or add a provider.
   *
   * Example: `@Inject('CONFG')`, where the provider is `'CONFIG'`.
   */
  'not-provided': { severity: 'error', fix: null },
  /**
   * Angular found no provider. Add one to an injector that it searched.
   *
   * Example: a root service injects `Cart`, which is only in the `providers` of a route. An optional injection is not
   * reported.
   */
  'no-provider': { severity: 'error', fix: null },
  /**
   * Angular threw NG0200 because the service's first creation failed. Fix that failure, and reload.
   *
   * Example: the constructor of `Settings` throws, the app catches that, and something injects `Settings` again.
   */
  'false-cycle': { severity: 'error', fix: null },
  /**
   * A token is missing, but a different one of the same name is registered. Define it in one file.
   *
   * Example: two files each call `Symbol('db')`.
   */
  'duplicate-token': { severity: 'error', fix: null },
  /**
   * Node loaded one class from two files.
   *
   * Example: one file imports `src/users`, and another `dist/users`. The classes must have the same name and source,
   * and their files the same name.
   */
  'loaded-twice': {
    severity: 'warning',
    fix: 'Import the class from one path, or leave one copy of its package with `npm dedupe`.',
  },
  /**
   * Components depend on one another in a cycle, so none can be created.
   *
   * Example: `Users` injects `Orders`, which injects `Users`. Nest's `forwardRef` makes a dependency lazy. In Angular,
   * inject `Injector` and get the other service when it is first needed.
   */
  'dependency-cycle': { severity: 'error', fix: 'Remove one dependency from the cycle, or make it lazy.' },
  /**
   * A container or component has been starting for over 3 seconds.
   *
   * Example: a factory awaits a connection that is never answered.
   */
  'wiring-hangs': { severity: 'error', fix: 'Find the promise or load that never settles, and give it a time limit.' },
  /**
   * A singleton holds an instance that belongs to one scope or request.
   *
   * Example: the singleton `Mailer` injects the scoped `CurrentUser`, and so always sees the first user.
   */
  'captive-dependency': {
    severity: 'warning',
    fix: 'Give the singleton the shorter lifetime too, or have it resolve the instance each time that it needs one.',
  },
  /**
   * A Nest provider is request-scoped only through what it injects.
   *
   * Example: `Orders` injects `Tenant`, which injects `REQUEST`, so each request creates a new `Orders`.
   */
  'request-scope-spread': {
    severity: 'warning',
    fix: 'Declare the request scope if it is intended, or remove the dependency that brings it.',
  },
  /**
   * Request scope spread to a provider that nothing injects, so Nest never creates it.
   *
   * Example: `JwtStrategy` registers itself in its constructor, but injects `Users`, which leads to `REQUEST`. The
   * finding goes if the app resolves the provider by hand.
   */
  'never-made': {
    severity: 'warning',
    fix: 'Remove the dependency that brings request scope, and get that provider with `ModuleRef.resolve` when a request comes.',
  },
  /**
   * Nest knows no types for a constructor's parameters, and passes `undefined`.
   *
   * Example: `class Pen { constructor(ink: Ink) {} }` is in `providers`, with no `@Injectable()`.
   */
  'missing-decorator': { severity: 'warning', fix: 'Decorate the class, and compile with `emitDecoratorMetadata`.' },
  /**
   * A module's `forRoot` or `forRootAsync` is imported more than once.
   *
   * Example: two modules import `ScheduleModule.forRoot()`, so each job runs twice. `forFeature`, `register` and roots
   * that export different tokens, such as named connections, are not reported. Roots that are not global and differ in
   * their options are only a note. If a class has several such methods and their results look alike, the rule is
   * silent.
   */
  'repeated-for-root': { severity: 'warning', fix: 'Call `forRoot` once, in a module that the others import.' },
  /**
   * Nest never calls a request-scoped provider's lifecycle hook.
   *
   * Example: a class with `scope: Scope.REQUEST` has an `onModuleInit`.
   */
  'hook-never-runs': { severity: 'warning', fix: 'Move the work of the hook to a singleton.' },
  /**
   * Several modules or tokens each create their own instance of a singleton.
   *
   * Example: `CartModule` and `OrdersModule` both have `providers: [Stock]`, so each has its own stock. Listings that
   * are given different dependencies are not reported. For a second token, inversify's alias is `toService` and
   * tsyringe's is `useToken`.
   */
  'second-instance': { severity: 'warning', fix: 'Register the class once, and import or alias it elsewhere.' },
  /**
   * An Angular root service is also in the `providers` of a route or component.
   *
   * Example: `Cart` has `providedIn: 'root'` and is in a route's `providers` too. It is a note until a second instance
   * is created. Another class, a value or a factory under the same token is taken as intended.
   */
  'provided-again': {
    severity: 'warning',
    fix: 'Take it out of those `providers`, unless that part of the app is meant to have an instance of its own.',
  },
  /**
   * A tsyringe registration has no class or value.
   *
   * Example: `register('url', { useValue: process.env.URL })`, with the variable unset.
   */
  'empty-provider': { severity: 'warning', fix: 'Look for a circular import or a missing setting.' },
  /**
   * Contexts or scopes keep being opened, and are never released.
   *
   * Example: a dialog wires a child context each time that it opens, and never destroys it.
   */
  'context-leak': {
    severity: 'warning',
    fix: 'Destroy or dispose of each one when its work is done, and drop any reference to it.',
  },
  /**
   * A method made the same [query or outgoing call](queries.md) five or more times in one operation.
   *
   * Example: `Books.list` fetches each book's author with a query of its own.
   */
  'n-plus-one': {
    severity: 'warning',
    fix: 'Ask for all the items at once: with a join, a list of ids or a batching loader.',
  },
  /**
   * `wirescope check` found a dependency that your [configuration](cli.md#configuration) forbids.
   *
   * Example: a controller injects a repository, and the configuration forbids `*Controller` to depend on `*Repository`.
   */
  'forbidden-dependency': { severity: 'error', fix: 'Take the dependency out, or change wirescope.config.json.' },
  /**
   * An adapter reported something without naming a rule. Follow its message.
   *
   * Example: an adapter calls `addFinding(kind, reason)`, without a rule as the fourth argument.
   */
  'adapter-finding': { severity: 'warning', fix: null },
  /**
   * A singleton holds one instance of a transient.
   *
   * Example: the singleton `Reports` injects the transient `Builder`, and uses it for every report.
   */
  'captive-transient': { severity: 'note', fix: 'If each use needs a new instance, inject a factory.' },
  /**
   * Many scopes were not disposed of, but may still be garbage-collected.
   *
   * Example: a server creates a scope for each request, and leaves it to the garbage collector.
   */
  'awaiting-collection': { severity: 'note', fix: 'Look again after a few full garbage collections.' },
  /**
   * Nothing injects a component, and none of its methods was called while it was timed.
   *
   * Example: `OldMailer` is still registered, though its last user was removed.
   */
  'perhaps-unused': { severity: 'note', fix: 'Remove the component if no other path of the app uses it.' },
  /**
   * Components or modules form a cycle that works, as with `forwardRef`.
   *
   * Example: `Users` and `Orders` inject each other, so one is handed the other before that is ready.
   */
  'circular-reference': { severity: 'note', fix: 'Move what they need of each other into a third that both use.' },
  /**
   * Most class names have one or two letters.
   *
   * Example: a production build calls `CartService` `e`. It is reported once for the app.
   */
  'minified-names': {
    severity: 'note',
    fix: 'Build without minifying, or keep names: `keepNames` in esbuild and Vite, `keep_classnames` in Terser.',
  },
  /**
   * A component hides one of the same name in an outer context.
   *
   * Example: a child context defines `port`, as its parent does.
   */
  'shadowed-name': { severity: 'note', fix: 'Rename one of the two, unless the override is intended.' },
} satisfies Record<string, RuleDefinition>;

export type RuleId = keyof typeof RULES;

/**
 * Returns the definition of the rule `id`. An unknown id, from an adapter or a later release, maps to
 * `adapter-finding`.
 */
export const getRule = (id: string): RuleDefinition =>
  RULES[Object.hasOwn(RULES, id) ? (id as RuleId) : 'adapter-finding'];
