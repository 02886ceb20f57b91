import type { Wiring } from './context/wiring.js';
import type { Component } from './instantiation/component.js';
import type { Ref } from './objects.js';
import type { RefRole } from './plugins/plugin.js';

export { runAsPromise } from './async.js';
export { getResolutionPath } from './errors.js';
export type { Component, Wiring };

/** The events that the container reports. The arguments are live objects, and must not be modified. */
export interface Observer {
  contextOpened(context: Wiring): void;
  /** `context.state` has changed. */
  contextChanged(context: Wiring): void;
  componentDeclared(component: Component): void;
  /** `component.state` has changed. */
  componentChanged(component: Component): void;
  stepBegan(component: Component): void;
  stepEnded(component: Component): void;
  /** `provider` is undefined if a resolver supplied the value. */
  refResolved(consumer: Component, ref: Ref, role: RefRole, provider?: Component): void;
  /** The app has requested `component` with `context.resolve`. */
  fetched(component: Component): void;
  waitBegan(waiter: Component, awaited: Component): void;
  /** A value that `component` awaited has resolved, and its own code is about to run. */
  resumed(component: Component): void;
  /** May return a function to call when the load ends. */
  loadBegan(consumer: Component, id: string): ((failed: boolean) => void) | undefined;
  /** Called once for each error, with the component in which it originated. */
  failed(component: Component, error: unknown, cycle?: Component[]): void;
}

export let observer: Observer | undefined;

/** Sets or clears the single observer. Its exceptions are logged, and wiring continues. */
export function setObserver(next: Observer | undefined): void {
  observer =
    next &&
    // The keys are those of `next`, so the cast is safe.
    (Object.fromEntries(
      Object.entries(next).map(([name, method]) => [name, catchObserverErrors(method)]),
    ) as unknown as Observer);
}

type ObserverMethod = (a: unknown, b: unknown, c: unknown, d: unknown) => unknown;

function catchObserverErrors(method: ObserverMethod): ObserverMethod {
  return (a, b, c, d) => {
    try {
      const result = method(a, b, c, d);
      return typeof result === 'function' ? catchObserverErrors(result as ObserverMethod) : undefined;
    } catch (error) {
      console.error('Wirescope: the observer threw.', error);
    }
  };
}
