// The supported versions of awilix, and the members that the adapter patches and reads.
import type { SupportedLibrary } from '../index.js';

export const SUPPORT: SupportedLibrary = { name: 'awilix', majors: [10, 11, 12, 13, 14] };

/** Each patched member, with the reason. A container is the root or any scope. */
export const PATCHES = {
  'container.register': 'declares each new registration',
  'container.createScope': 'opens a context for each scope',
  'container.resolve': 'records the requested name, and reports one that is missing',
  'container.dispose': 'closes a scope, or marks what the root has disposed of',
  'resolver.resolve': 'times an instance, and passes a cradle proxy that records its refs',
  'resolver.asyncInit': 'is a getter for one microtask, since only awilix-manager reads it',
  'instance.asyncInit': 'times one call of the method that the option names',
};

export type Name = string | symbol;

export interface Resolver {
  resolve(container: Container): unknown;
  lifetime?: string;
  isLeakSafe?: boolean;
  /** The options of awilix-manager. */
  asyncInit?: boolean | string | object;
  asyncDispose?: boolean | string | object;
  eagerInject?: boolean | string;
}

/** The members of an awilix container that the adapter uses. */
export interface Container {
  readonly cradle: object;
  readonly registrations: Record<Name, Resolver>;
  readonly cache: Map<Name, { resolver: Resolver; value: unknown }>;
  resolve(name: Name, options?: unknown): unknown;
  register(...args: unknown[]): unknown;
  build(target: unknown): unknown;
  createScope(): Container;
  dispose(...args: unknown[]): unknown;
}
