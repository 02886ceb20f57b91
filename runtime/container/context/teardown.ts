// Closes contexts, and destroys their components in dependency order.

import { type Eventual, enqueueIdleJob, Pending, runSequentially, runWithRecovery, whenResolved } from '../async.js';
import { logUnhandledError, recordErrorOrigin, throwErrors, WiringError } from '../errors.js';
import type { Component } from '../instantiation/component.js';
import { observer } from '../observer.js';
import { DESTROY } from '../plugins/plugin.js';
import type { ContextState, Wiring } from './wiring.js';

let destroyingComponent: Component | undefined;

/** Whether the caller is a destroy method, which the context's teardown is waiting for. */
function isInsideDestroyOf(context: Wiring): boolean {
  let current = destroyingComponent?.context;
  while (current && current !== context) current = current.parent;
  return !!current;
}

/** Runs the destroy tasks and cleanups of `component`. Errors go to `onError`, and the remaining jobs still run. */
export function destroyComponent(component: Component, onError = logUnhandledError): Eventual<void> {
  if (!component.context.release(component)) return;
  component.step = 'destroy';
  observer?.stepBegan(component);
  // A failed factory has no instance to destroy, but may have registered cleanups.
  const isCreated = component.factory && (component.target !== undefined || component.order);
  const tasks = isCreated ? (component.tasks ?? []).filter((task) => task.step === DESTROY) : [];
  const jobs = [
    ...tasks.map((task) => () => component.runTask(task)),
    () => runSequentially(component.cleanups?.splice(0).reverse() ?? [], runGuarded),
    () => isCreated && component.scope.home.registry.proxies.length && component.proxy().destroy(),
  ];
  function runGuarded(job: () => unknown): unknown {
    const outer = destroyingComponent;
    destroyingComponent = component;
    const result = runWithRecovery(job, (error) => {
      if (recordErrorOrigin(error, component)) observer?.failed(component, error);
      onError(error);
    });
    destroyingComponent = outer;
    return result;
  }
  return whenResolved(runSequentially(jobs, runGuarded), () => {
    observer?.stepEnded(component);
    component.setState('destroyed');
  });
}

/** Falls back to the symbols that compilers use in engines without explicit resource management. */
export const ASYNC_DISPOSE: symbol = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');
const DISPOSE: symbol = Symbol.dispose ?? Symbol.for('Symbol.dispose');

export function registerDisposal(component: Component): void {
  const { factory, spec, target } = component;
  // A factory that returns one of its dependencies does not own it.
  if (
    factory !== 'create' ||
    'destroy' in (spec as object) ||
    component.dependencies.some((other) => other.target === target)
  )
    return;
  const instance = Object(target);
  const key = instance[ASYNC_DISPOSE] ? ASYNC_DISPOSE : DISPOSE;
  if (instance[key]) component.onDestroy(() => instance[key]());
}

const compareInjectionOrder = (a: Component, b: Component) =>
  (a.order || Number.MAX_SAFE_INTEGER) - (b.order || Number.MAX_SAFE_INTEGER);

/**
 * Sorts dependents before their dependencies. Components with circular connections form one group, sorted by descending
 * `order`. Components with nothing to destroy are traversed too, so transitive dependencies count.
 */
function sortForDestruction(retained: Iterable<Component>): Component[] {
  const order: Component[] = [];
  // The path-based strongly connected components algorithm: `unassigned` holds components that are in no group yet, and
  // `groupStarts` holds the indexes in it where a group may begin.
  const unassigned: Component[] = [];
  const groupStarts: number[] = [];
  const stackIndexes = new Map<Component, number>();
  const callStack: [component: Component, toVisit: Component[]][] = [];
  const enter = (component: Component) => {
    stackIndexes.set(component, unassigned.length);
    groupStarts.push(unassigned.push(component) - 1);
    callStack.push([component, component.dependencies.reverse()]);
  };
  for (const root of [...retained].sort(compareInjectionOrder)) {
    if (!stackIndexes.has(root)) enter(root);
    for (let top = callStack.at(-1); top; top = callStack.at(-1)) {
      const [component, toVisit] = top;
      const next = toVisit.pop();
      if (next) {
        const dependency = next.getCachedInstance(component.context) ?? next;
        const stackIndex = stackIndexes.get(dependency);
        if (stackIndex !== undefined) while ((groupStarts.at(-1) as number) > stackIndex) groupStarts.pop();
        else if (dependency.context === component.context) enter(dependency);
        continue;
      }
      callStack.pop();
      if (groupStarts.at(-1) !== stackIndexes.get(component)) continue;
      for (const member of unassigned.splice(groupStarts.pop() as number).sort(compareInjectionOrder)) {
        stackIndexes.set(member, Infinity);
        order.push(member);
      }
    }
  }
  return order.reverse();
}

type OnError = (error: unknown) => void;

export function failContext(context: Wiring, error: unknown): void {
  if (context.closed) return;
  if (recordErrorOrigin(error, context.site)) observer?.failed(context.site, error);
  closeContext(context, { error }, 'failed', logUnhandledError);
}

export function destroyContext(context: Wiring): Eventual<void> {
  if (isInsideDestroyOf(context)) return void beginDestroy(context, logUnhandledError);
  const errors: unknown[] = [];
  return whenResolved(
    beginDestroy(context, (error) => errors.push(error)),
    () => throwErrors(errors, context.name),
  );
}

/** Creates its error lazily, because capturing a stack trace costs more than wiring and destroying a small context. */
class DestroyedReason {
  readonly #name: string;
  #error: WiringError | undefined;

  constructor(name: string) {
    this.#name = name;
  }

  get error(): WiringError {
    this.#error ??= new WiringError('DESTROYED', `Context "${this.#name}" has been destroyed.`, 'Wire a new one.');
    return this.#error;
  }
}

function beginDestroy(context: Wiring, onError: OnError): Eventual<void> {
  return context.closed
    ? context.ended
    : closeContext(context, new DestroyedReason(context.name), 'destroying', onError);
}

function closeContext(
  context: Wiring,
  closed: { error: unknown },
  state: ContextState,
  onError: OnError,
): Eventual<void> {
  const wasWiring = context.state === 'wiring';
  context.closed = closed;
  context.ended ??= new Pending();
  const { ended } = context;
  context.setState(state);
  const rejectWaiters = (slot: Component) => {
    const { injectable, finished } = slot.lazyInstance ?? slot;
    injectable?.reject(closed.error);
    finished?.reject(closed.error);
  };
  context.slots.all.forEach(rejectWaiters);
  context.scopedInstances?.forEach(rejectWaiters);
  const stages = [
    () => context.children && runSequentially([...context.children].reverse(), (child) => beginDestroy(child, onError)),
    () => state === 'failed' && context.notify('error', onError, closed.error),
    () => context.notify('shutdown', onError),
    () => destroyComponents(context, onError),
    () => context.notify('destroy', onError),
    () => {
      context.parent?.children?.delete(context);
      context.setState('destroyed');
      if (wasWiring) context.wired.reject(closed.error);
      ended.resolve();
    },
  ];
  // An idle job, so that every component that was waiting for a ref has been rejected first.
  enqueueIdleJob(() => runSequentially(stages, (stage) => stage()));
  return ended;
}

function destroyComponents(context: Wiring, onError: OnError): Eventual<void> {
  context.isDestroyingComponents = true;
  if (context.retained)
    return runSequentially(
      sortForDestruction(context.retained),
      (component) => component.isAwaiting || destroyComponent(component, onError),
    );
}
