import { describeValue } from '../../utils/describe-value.js';
import { findDescriptor } from '../../utils/methods.js';
import { type Eventual, Pending, whenResolved } from '../async.js';
import { slotByGetter } from '../context/context-object.js';
import type { Wiring } from '../context/wiring.js';
import { formatPath, WiringError } from '../errors.js';
import { type Callable, type Dictionary, hasMember, isConstructor, isObject, listKeys, type Ref } from '../objects.js';
import { observer } from '../observer.js';
import type { RefRole } from '../plugins/plugin.js';
import { suggestName, suggestPlugin } from '../suggestions.js';
import { Component } from './component.js';
import { declareComponent, startComponent } from './lifecycle.js';
import { findSlot, listNamesInScope, SlotTable } from './scopes.js';
import { resolveInjection } from './wait-graph.js';

export function resolveRef(ref: Ref, consumer: Component, role: RefRole): Eventual {
  const text = ref.$ref;
  if (typeof text !== 'string')
    throw consumer.error(
      'INVALID_SPEC',
      `has an invalid \`$ref\`: expected a string; received ${describeValue(text)}.`,
      'If the name is imported, look for an import cycle.',
    );
  // Fast path: nearly every ref is a bare name, which needs no parsing.
  const slot = findSlot(text, consumer);
  if (slot) return injectSlot(slot, consumer, ref, role);
  return text.includes('!') ? callResolver(ref, consumer, role) : resolvePath(ref, consumer, role);
}

function injectSlot(slot: Component, consumer: Component, ref: Ref, role: RefRole): Eventual {
  observer?.refResolved(consumer, ref, role, slot);
  const isStarted = slot.lifetime === 'eager' && !(slot.state === 'declared' && consumer.teardownOwner);
  return resolveInjection(isStarted ? slot : getOrCreateInstance(slot, consumer), consumer);
}

const NO_SLOTS = new SlotTable();

/** Returns the instance of the on-demand `template` for `consumer`, and starts it if it is new. */
export function getOrCreateInstance(template: Component, consumer: Component): Component {
  const { context } = consumer;
  const { lifetime } = template;
  const isScoped = lifetime === 'scoped';
  if (isScoped && context === template.context) assertNotCaptive(template, consumer);
  const cached = template.getCachedInstance(context);
  if (cached && !cached.failure) return cached;
  // A scoped instance uses the plugins of the declaring spec, and resolves names from the consumer's context.
  const scope = isScoped ? { parent: context, slots: NO_SLOTS, home: template.scope.home } : template.scope;
  const instance = new Component(template.name, template.spec, scope, template.owner);
  instance.template = template;
  instance.base = template.base;
  instance.requestedBy = consumer;
  if (lifetime !== 'lazy') instance.context = context;
  if (lifetime !== 'lazy' && !isScoped) assertNoTransientCycle(instance, consumer);
  instance.isRequestedByApp = !consumer.name;
  if (instance.context.closed) instance.createdForTeardown = consumer.teardownOwner;
  if (!instance.createdForTeardown) {
    instance.context.assertOpen();
    if (lifetime === 'lazy') template.lazyInstance = instance;
    if (isScoped) context.scopedInstances = (context.scopedInstances ?? new Map()).set(template, instance);
  }
  if (context !== instance.context && context.state === 'wiring') {
    // A child context is not ready until the parent's instances that it requested are ready.
    context.unfinishedCount++;
    instance.finished = new Pending();
    instance.finished.listen(
      () => context.markComponentFinished(),
      (error) => context.fail(error),
    );
  }
  startComponent(declareComponent(instance));
  return instance;
}

/**
 * Throws if `consumer` lives as long as the declaring context, and would share one scoped instance among all children.
 */
function assertNotCaptive(template: Component, consumer: Component): void {
  let owner = consumer;
  while (owner.transientDepth || owner.owner) owner = (owner.owner ?? owner.requestedBy) as Component;
  if (!owner.name || owner.template?.lifetime === 'scoped') return;
  const problem = `would retain the scoped "${template.name}" beyond any one child context.`;
  throw owner.error('CAPTIVE', problem, 'Make it scoped too, or declare it in the child.');
}

// Each iteration of a transient cycle creates a new node, so the wait graph cannot detect it.
function assertNoTransientCycle(instance: Component, consumer: Component): void {
  const transientDepth = consumer.transientDepth + 1;
  instance.transientDepth = transientDepth;
  // Checking only at powers of two finds every cycle, in linear total time for a long chain.
  if (transientDepth & (transientDepth - 1)) return;
  const cycle = [instance.path];
  for (
    let current: Component | undefined = consumer;
    current?.transientDepth;
    current = current.owner ?? current.requestedBy
  ) {
    cycle.push(current.path);
    if (current.template !== instance.template) continue;
    const problem = `Transient components form a cycle: ${formatPath(cycle.reverse())}.`;
    throw new WiringError('CYCLE', problem, "Remove one of these refs, or one $lifetime: 'transient'.", cycle);
  }
}

function callResolver(ref: Ref, consumer: Component, role: RefRole): Eventual {
  const { resolvers } = consumer.scope.home.registry;
  const name = ref.$ref.slice(0, ref.$ref.indexOf('!'));
  const resolver = resolvers.get(name);
  if (!resolver) {
    const problem = `refers to "${ref.$ref}", but no plugin supplies the resolver "${name}!".`;
    throw consumer.error('UNKNOWN_RESOLVER', problem, suggestPlugin(`${name}!`, resolvers.keys()));
  }
  observer?.refResolved(consumer, ref, role);
  return resolver.run(consumer, { id: ref.$ref.slice(name.length + 1), ref });
}

function resolvePath(ref: Ref, consumer: Component, role: RefRole): Eventual {
  const text = ref.$ref;
  const [name = '', ...path] = text.split('.');
  const slot = findSlot(name, consumer);
  // The app may have assigned `name` to a context object directly.
  let assigningContext: Wiring | undefined = consumer.context;
  while (assigningContext && !Object.getOwnPropertyDescriptor(assigningContext.object, name)?.enumerable)
    assigningContext = assigningContext.parent;
  if (!slot && !assigningContext) {
    const fix = `${suggestName(name, listNamesInScope(consumer.scope))}Declare it in this spec or a parent's.`;
    throw consumer.error('UNKNOWN_REF', `refers to "${text}", but no component is named "${name}".`, fix);
  }
  const readMember = (owner: unknown, key: string, isLast: boolean): unknown => {
    const memberSlot = isObject(owner) && slotByGetter.get(findDescriptor(owner, key)?.get);
    if (memberSlot) return injectSlot(memberSlot, consumer, ref, role);
    if (hasMember(owner, key)) {
      const value = (owner as Dictionary)[key];
      // `$call` means that the function will be called, so a method is bound to its owner.
      if (isLast && ref.$call && typeof value === 'function' && !isConstructor(value as Callable))
        return value.bind(owner);
      if (value !== Object.prototype) return value;
    }
    const fix = `${suggestName(key, isObject(owner) ? listKeys(owner) : [])}Correct the path.`;
    throw consumer.error('UNKNOWN_REF', `refers to "${text}", but there is no "${key}" there.`, fix);
  };
  return path.reduce<Eventual>(
    (owner, key, index) => whenResolved(owner, (value) => readMember(value, key, index === path.length - 1)),
    slot ? injectSlot(slot, consumer, ref, role) : assigningContext?.object[name],
  );
}
