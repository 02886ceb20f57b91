// Tracks which components wait for which, detects cycles, and propagates failures.

import { createArray } from '../../utils/collections.js';
import { type Eventual, enqueueIdleJob, Pending } from '../async.js';
import { destroyComponent } from '../context/teardown.js';
import { formatPath, isDestroyedError, logUnhandledError, recordErrorOrigin, WiringError } from '../errors.js';
import { observer } from '../observer.js';
import type { Component } from './component.js';

/** Cancels the wiring of `component` and destroys it, even if it finishes after its context has closed. */
export function abandonComponent(component: Component): void {
  const { context, injectable, finished } = component;
  if (context.closed) {
    injectable?.reject(context.closed.error);
    finished?.reject(context.closed.error);
  }
  if (!context.closed || context.isDestroyingComponents) destroyComponent(component);
}

export function failComponent(component: Component, error: unknown, cycle?: Component[]): void {
  const { context, order, finished } = component;
  if (component.failure) return;
  component.failure = { error };
  if (!context.closed && recordErrorOrigin(error, component)) observer?.failed(component, error, cycle);
  observer?.stepEnded(component);
  component.setState('failed');
  component.injectable?.reject(error);
  finished?.reject(error);
  // Until it is injectable, an inline or on-demand component propagates its error through its consumer.
  const failsThroughConsumer = !order && (component.owner || component.template);
  if (context.closed) {
    if (error !== context.closed.error && !isDestroyedError(error) && recordErrorOrigin(error, component))
      logUnhandledError(error);
  } else if (context.state === 'wiring' && !failsThroughConsumer) context.fail(error);
  else {
    if (order && !finished) logUnhandledError(error);
    context.markComponentFinished();
  }
  abandonComponent(component);
}

/** Returns the value of `provider` for `consumer`, or a `Pending` if it is not injectable yet. */
export function resolveInjection(provider: Component, consumer: Component): Eventual {
  consumer.addDependency(provider);
  if (provider.order) return provider.target;
  if (provider.failure) throw provider.failure.error;
  if (!provider.createdForTeardown) provider.context.assertOpen();
  provider.requestedBy ??= consumer;
  provider.injectable ??= new Pending();
  addWait(consumer, provider);
  // A child context completes only after its last step, so waits in late steps also block its opener.
  if (consumer.order && consumer.context.opener) addWait(consumer.context.opener, provider);
  return provider.injectable;
}

let cycleCandidates: Component[] = [];

export function addWait(waiter: Component, awaited: Component): void {
  if (waiter.state !== 'wiring') return;
  waiter.waitingOn ??= createArray();
  waiter.waitingOn.push(awaited);
  observer?.waitBegan(waiter, awaited);
  // The edge that closes a cycle leads to a component that is itself waiting.
  if (!waiter.order && awaited.waitingOn && waiter.requestedBy && cycleCandidates.push(waiter) === 1)
    enqueueIdleJob(failCycles);
}

/** Lists the components that `component` is currently waiting for. */
export function listAwaited(component: Component): Component[] {
  return component.waitingOn?.filter((other) => !other.order && !other.failure) ?? [];
}

function failCycles(): void {
  const visited = new Set<Component>();
  const starts = cycleCandidates;
  cycleCandidates = [];
  for (const candidate of starts) {
    const cycle = candidate.order || candidate.context.closed ? undefined : findCycle(candidate, visited);
    if (!cycle) continue;
    const path = cycle.map((component) => component.path);
    const fix = 'Break the cycle: move one of these refs to a `ready` method or a connection, which come after `init`.';
    const error = new WiringError('CYCLE', `These components wait for each other: ${formatPath(path)}.`, fix, path);
    failComponent(cycle[0] as Component, error, cycle);
  }
}

function findCycle(start: Component, visited: Set<Component>): Component[] | undefined {
  const path = new Set([start]);
  const stack: [Component, Component[]][] = [[start, listAwaited(start)]];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const next = top[1].pop();
    if (!next) {
      stack.pop();
      path.delete(top[0]);
      visited.add(top[0]);
    } else if (path.has(next)) {
      const members = [...path];
      // The last member began waiting last, so this rotation lists the cycle in wiring order.
      const cycle = members.slice(members.indexOf(next));
      return [...cycle.slice(1), next, cycle[1] ?? next];
    } else if (!visited.has(next)) {
      path.add(next);
      stack.push([next, listAwaited(next)]);
    }
  }
}

/** Formats one line for each unfinished component, with its step and what it is waiting for. */
export function formatWaits(components: Iterable<Component>): string {
  const unfinished = new Set([...components].filter((component) => component.state === 'wiring'));
  const lines = [];
  for (const component of unfinished) {
    const awaited = listAwaited(component);
    for (const other of awaited) unfinished.add(other);
    const cause =
      awaited.map((other) => `"${other.path}"`).join(', ') ||
      (component.isAwaiting ? 'its own asynchronous work' : "others' modules to load");
    if (lines.length < 50) lines.push(`\n  "${component.path}" waits in its ${component.step} step for ${cause}`);
  }
  return lines.join('') + (unfinished.size > 50 ? `\n  and ${unfinished.size - 50} more` : '');
}
