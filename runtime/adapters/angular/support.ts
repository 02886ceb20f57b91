// The supported versions of Angular, and the private members that the adapter patches and reads.
import type { SupportedLibrary } from '../index.js';

export const SUPPORT: SupportedLibrary = { name: 'Angular', majors: [17, 18, 19, 20, 21, 22] };

// Each patched member, with the reason. `Injector` is the prototype that all environment injectors share.
// - `window.ng` is an accessor until Angular publishes its debugging functions, just before it uses an injector.
// - `Map.set, WeakMap.set` capture the first injector, which stores itself in a map in the same task.
// - `Injector.processProvider` maps each record to its provider.
// - `Injector.get` opens an injector's context, wraps functional guards, and reports a missing token.
// - `Injector.hydrate` times an instance, and records its consumer.
// - `Injector.destroy` closes an injector's context.
// - `Array.includes` finds the listeners to element injectors, during one call of `enableProfiling()`, from 20.
// - `NodeInjector.get` keeps Angular from creating anything, during each call that reads an element's dependencies.
// - `ApplicationInitStatus.appInits` times each initializer, and records what it injects.

/** An injector's record for a token. Before instantiation, `value` is an empty object that Angular uses as a marker. */
export interface InjectorRecord {
  factory?: unknown;
  value: unknown;
  /** The providers of a multi token. Each has a record of its own, whose token is the provider. */
  multi?: Provider[] | undefined;
}

export interface Provider {
  provide?: unknown;
  useClass?: unknown;
  useValue?: unknown;
  useFactory?: unknown;
  useExisting?: unknown;
  multi?: boolean;
}

/** The members of an environment injector that the adapter uses, most of them private. */
export interface Injector {
  parent?: unknown;
  source?: string | null;
  scopes?: Set<string>;
  destroyed?: boolean;
  /** `null` marks a token that was requested and is not provided by this injector. */
  records: Map<unknown, InjectorRecord | null>;
  get(this: Injector, token: unknown, ...rest: unknown[]): unknown;
  hydrate(this: Injector, token: unknown, record: InjectorRecord, ...rest: unknown[]): unknown;
  processProvider(this: Injector, provider: unknown): void;
  destroy(this: Injector): void;
}
