// The supported versions of tsyringe, and the private members that the adapter patches and reads.
import type { SupportedLibrary } from '../index.js';

export const SUPPORT: SupportedLibrary = { name: 'tsyringe', majors: [4] };

/** Each patched member, with the reason. `Container` is the prototype that all containers share. */
export const PATCHES = {
  'Container.resolve': 'records the requested token, and reports one that is missing',
  'Container.resolveAll': 'does the same for a list',
  'Container.resolveRegistration': 'times an instance, and records its consumer',
  'Container.construct': 'does the same for a class that is not registered',
  'Container.createChildContainer': 'opens a context for each child',
  'Container.reset': 'drops rows at once, or an app that resets in a loop would accumulate them',
  'Container.dispose': "closes a child's context",
  'delayed.createProxy': 'records, for one call, the ref that delay() defers',
};

export interface Registration {
  provider: { useClass?: unknown; useValue?: unknown; useFactory?: unknown; useToken?: unknown };
  options: { lifecycle: number };
  instance?: unknown;
}

interface ResolutionContext {
  scopedResolutions: Map<Registration, unknown>;
}

/** What `delay()` returns. */
export interface Delayed {
  createProxy(make: (target: unknown) => unknown): unknown;
}

/** The members of a tsyringe container that the adapter uses, most of them private. */
export interface Container {
  parent?: Container;
  disposed?: boolean;
  _registry: { _registryMap: Map<unknown, Registration[]> };
  resolve(this: Container, token: unknown, context?: unknown, isOptional?: boolean): unknown;
  resolveAll(this: Container, token: unknown, context?: unknown, isOptional?: boolean): unknown;
  resolveRegistration(this: Container, registration: Registration, context: ResolutionContext): unknown;
  construct(this: Container, ctor: unknown, context: unknown): unknown;
  isRegistered(): boolean;
  createChildContainer(this: Container): Container;
  reset: (this: Container) => void;
  dispose(this: Container): unknown;
}

/** The values of `Lifecycle`. */
export const SINGLETON = 1;
export const RESOLUTION_SCOPED = 2;
export const CONTAINER_SCOPED = 3;
