// Runs a component's factory, and then its lifecycle steps up to ready.

import { isThenable } from '../../utils/thenable.js';
import { bindAsyncContext, type Eventual, enqueueJob, toPending } from '../async.js';
import { destroyComponent, registerDisposal } from '../context/teardown.js';
import { type Dictionary, isPlain, isRef, listKeys } from '../objects.js';
import { observer } from '../observer.js';
import { CONNECT, DESTROY, READY, STEPS, type Step } from '../plugins/plugin.js';
import { hasCustomDestroy } from '../plugins/proxy.js';
import type { PluginRegistry, Task } from '../plugins/registry.js';
import { specChecks } from '../specs/warnings.js';
import { suggestPlugin } from '../suggestions.js';
import type { Component } from './component.js';
import { wireNested } from './values.js';
import { abandonComponent, failComponent } from './wait-graph.js';

/** Runs the factory of the component's definition, and plans the tasks of its remaining lifecycle steps. */
function runFactory(component: Component): Eventual {
  const { spec } = component;
  // Reading a property first lets V8 infer the shape, which makes the prototype lookup in `isPlain` cheap.
  if (!spec || typeof (spec as Dictionary).then === 'function' || !isPlain(spec)) return component.wire(spec, '');
  const { registry } = component.scope.home;
  if (isRef(spec)) {
    specChecks?.checkBeside(spec, component);
    return component.resolve(spec);
  }
  // Fast path: most definitions have only a factory key, and need no tasks.
  const singleKey = registry.listeners.length ? undefined : getSingleKey(spec);
  const singleFactory = singleKey && registry.factories.get(singleKey);
  if (singleFactory) {
    component.factory = singleKey;
    return singleFactory.run(component, (spec as Dictionary)[singleKey]);
  }
  const keys = listKeys(spec);
  const factoryKey = selectFactory(keys, registry);
  if (factoryKey === undefined) return wireNested(spec, component);
  component.factory = factoryKey;
  specChecks?.checkBeside(spec, component);
  component.tasks ??= planTasks(component, keys, registry);
  return registry.factories.get(factoryKey)?.run(component, (spec as Dictionary)[factoryKey]);
}

function getSingleKey(spec: object): string | undefined {
  let singleKey: string | undefined;
  for (const key in spec) {
    if (key === '$lifetime') continue;
    if (singleKey !== undefined) return;
    singleKey = key;
  }
  return singleKey;
}

// If `keys` contains several factories, wire.js uses the one that was registered first.
function selectFactory(keys: string[], { factories }: PluginRegistry): string | undefined {
  const factoryKeys = keys.filter((key) => factories.has(key));
  return factoryKeys.length > 1 ? [...factories.keys()].find((key) => factoryKeys.includes(key)) : factoryKeys[0];
}

function planTasks(component: Component, keys: string[], { factories, facets, listeners }: PluginRegistry): Task[] {
  const tasks = [...listeners];
  for (const key of keys) {
    const facet = facets.get(key);
    if (facet) tasks.push(...facet);
    else if (!factories.has(key) && key !== 'id' && key !== '$lifetime' && key !== '$origin') {
      const hint = key === 'args' ? 'Write create: { module, args }.' : suggestPlugin(key, facets.keys());
      const fix = `${hint} If this object is data, wrap it in { literal: … }.`;
      throw component.error('UNKNOWN_FACET', `uses "${key}", which is not a known facet.`, fix);
    }
  }
  return tasks.sort((a, b) => a.rank - b.rank);
}

/** Inline, lazy and transient components start on their consumer's stack. Beyond this depth they are queued. */
const MAX_NESTED_STARTS = 120;
let nestedStartCount = 0;
let injectableCount = 0;

export function declareComponent(component: Component): Component {
  if (component.lifetime === 'eager') component.context.unfinishedCount++;
  observer?.componentDeclared(component);
  return component;
}

export function startComponent(component: Component): void {
  if (nestedStartCount >= MAX_NESTED_STARTS) {
    enqueueJob(bindAsyncContext(() => startComponent(component)));
    return;
  }
  component.state = 'wiring';
  observer?.stepBegan(component);
  let instance: unknown;
  nestedStartCount++;
  try {
    if (!component.createdForTeardown) component.context.assertOpen();
    instance = runFactory(component);
    if (isThenable(instance)) {
      awaitTask(component, instance, handleCreated);
      return;
    }
  } catch (error) {
    failComponent(component, error);
    return;
  } finally {
    nestedStartCount--;
  }
  handleCreated(component, instance);
}

function handleCreated(component: Component, target: unknown): void {
  component.target = target;
  if (component.factory) {
    const { tasks, scope } = component;
    if (tasks?.at(-1)?.step === DESTROY || (scope.home.registry.proxies.length && hasCustomDestroy(component.proxy())))
      component.context.retain(component);
    if (component.context.options.dispose) registerDisposal(component);
  } else if (component.waitingOn) observer?.resumed(component);
  runTasks(component);
}

function awaitTask(
  component: Component,
  work: PromiseLike<unknown>,
  next: (component: Component, value: unknown) => void,
) {
  component.isAwaiting = true;
  toPending(work).listen(
    (value) => {
      component.isAwaiting = false;
      next(component, value);
    },
    (error) => {
      component.isAwaiting = false;
      failComponent(component, error);
    },
  );
}

/** Runs tasks until one returns a thenable. Steps without tasks are skipped. */
function runTasks(component: Component): void {
  for (;;) {
    if (component.failure || (component.context.closed && !component.createdForTeardown)) {
      abandonComponent(component);
      return;
    }
    const task = component.tasks?.[component.nextTaskIndex];
    if (!task || STEPS[task.step] !== component.step) {
      leaveStep(component, task ? task.step : DESTROY);
      return;
    }
    component.nextTaskIndex++;
    try {
      const result = component.runTask(task);
      if (isThenable(result)) {
        awaitTask(component, result, runTasks);
        return;
      }
    } catch (error) {
      failComponent(component, error);
      return;
    }
  }
}

function leaveStep(component: Component, next: number): void {
  component.waitingOn = undefined;
  observer?.stepEnded(component);
  if (next >= CONNECT && !component.order) markInjectable(component);
  if (next === DESTROY) markReady(component);
  else if (next === READY && !component.isRequestedByApp && !component.createdForTeardown)
    component.context.scheduleReadyStep(() => enterStep(component, next));
  else enterStep(component, next);
}

function enterStep(component: Component, step: number): void {
  if (component.state !== 'wiring') return;
  component.step = STEPS[step] as Step;
  observer?.stepBegan(component);
  runTasks(component);
}

function markInjectable(component: Component): void {
  component.order = ++injectableCount;
  // Only a transient may retain its consumer, because any other component can outlive it.
  if (!component.transientDepth) component.requestedBy = undefined;
  component.injectable?.resolve(component.target);
  component.injectable = undefined;
}

function markReady(component: Component): void {
  component.setState('ready');
  component.createdForTeardown?.onDestroy(() => destroyComponent(component));
  component.finished?.resolve(component.target);
  component.context.markComponentFinished();
}
