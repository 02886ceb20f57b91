import { describeValue } from '../../utils/describe-value.js';
import { isThenable } from '../../utils/thenable.js';
import { type Eventual, resolveAll, toPending, whenResolved } from '../async.js';
import { exposeSlots } from '../context/context-object.js';
import { type Dictionary, isPlain, isRef, listKeys, type Ref } from '../objects.js';
import { createThenNameError, type Definitions, loadSpec } from '../specs/loading.js';
import { specChecks } from '../specs/warnings.js';
import { Component } from './component.js';
import { declareComponent, startComponent } from './lifecycle.js';
import { resolveRef } from './references.js';
import type { Scope } from './scopes.js';
import { SlotTable } from './scopes.js';
import { resolveInjection } from './wait-graph.js';

const MAX_DEFINITION_DEPTH = 100;

/** Wires `spec`, a value inside the definition of `site`. */
export function wireValue(spec: unknown, site: Component, name: string, depth: number): Eventual {
  if (typeof spec !== 'object' || spec === null) return spec;
  if (Array.isArray(spec)) return wireArray(spec, site, name, depth + 1);
  if (isRef(spec)) return resolveRef(spec, site, 'injection');
  // Adds a reaction immediately, so that a rejection is handled even if a sibling throws first.
  if (isThenable(spec)) return toPending(spec);
  if (!isPlain(spec)) return spec;
  if (spec.$lifetime !== undefined) {
    throw site.error('INVALID_SPEC', 'has $lifetime on an inline component.', 'Name that component and use a $ref.');
  }
  const inline = setNestingDepth(new Component(name, spec, site.scope, site), site, depth + 1);
  startComponent(declareComponent(inline));
  return resolveInjection(inline, site);
}

function wireArray(items: unknown[], site: Component, name: string, depth: number): Eventual {
  checkDepth(site, depth);
  const values = items.slice();
  let hasThenable = false;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    // Refs skip building the name, which only an inline component uses.
    const value = isRef(item) ? resolveRef(item, site, 'injection') : wireValue(item, site, `${name}[${index}]`, depth);
    values[index] = value;
    // Avoids `isThenable`, whose property lookup is megamorphic. `resolveAll` does the exact check.
    hasThenable ||= (value as Dictionary | undefined)?.then !== undefined;
  }
  return hasThenable ? resolveAll(values) : values;
}

function setNestingDepth(component: Component, owner: Component, depth: number): Component {
  checkDepth(owner, depth);
  component.depth = depth;
  component.transientDepth = owner.transientDepth;
  return component;
}

function checkDepth(site: Component, depth: number): void {
  if (depth <= MAX_DEFINITION_DEPTH) return;
  const fix = 'If it is data, or contains itself, wrap it in { literal: … }.';
  throw site.error('TOO_DEEP', `is nested more than ${MAX_DEFINITION_DEPTH} levels deep.`, fix);
}

/** Wires an object that has no factory key. Its members form a scope, and may refer to each other. */
export function wireNested(spec: Dictionary, site: Component): Eventual {
  // This `$ref` is not a string, so `resolve` throws the error for it.
  if ('$ref' in spec) return site.resolve(spec as Ref);
  specChecks?.checkNested(spec, site);
  const loading = spec.$imports ? loadSpec(spec, site, site.base) : { spec, names: listKeys(spec) };
  return whenResolved(loading, (definitions: Definitions) => {
    const scope: Scope = { parent: site.scope, slots: new SlotTable(), home: site.scope.home };
    const names = definitions.names.filter((name) => name !== '$lifetime' && name !== '$plugins');
    const members = declareAll({ ...definitions, names }, scope, site);
    for (const member of members) {
      startComponent(member);
      if (member.failure) throw member.failure.error;
    }
    return whenResolved(resolveAll(members.map((member) => resolveInjection(member, site))), () => {
      const then = scope.slots.get('then');
      if (then && (typeof then.target === 'function' || then.lifetime !== 'eager')) throw createThenNameError(site);
      return exposeSlots({}, scope);
    });
  });
}

/** Adds the definitions to `scope`, and returns the eager components. */
export function declareAll({ spec, names, bases, base }: Definitions, scope: Scope, owner?: Component): Component[] {
  const { slots } = scope;
  const providedCount = slots.all.length;
  let hasOnDemand = false;
  for (const name of names) {
    if (providedCount && slots.get(name)) continue;
    const definition = spec[name];
    const component = new Component(name, definition, scope, owner);
    if (owner) setNestingDepth(component, owner, owner.depth + 1);
    component.base = bases ? bases.get(name) : (base ?? component.base);
    const lifetime = typeof definition === 'object' ? (definition as Dictionary | null)?.$lifetime : undefined;
    if (lifetime !== undefined) {
      setLifetime(component, lifetime);
      hasOnDemand = true;
    }
    slots.add(declareComponent(component));
  }
  const declared = slots.all.slice(providedCount);
  return hasOnDemand ? declared.filter(({ lifetime }) => lifetime === 'eager') : declared;
}

function setLifetime(component: Component, lifetime: unknown): void {
  if (lifetime !== 'lazy' && lifetime !== 'transient' && (lifetime !== 'scoped' || component.owner)) {
    const fix = "Use 'lazy', 'transient', or at the top of a spec 'scoped'.";
    throw component.error('INVALID_SPEC', `has an invalid \`$lifetime\`: received ${describeValue(lifetime)}.`, fix);
  }
  component.lifetime = lifetime;
  const { context } = component;
  if (context.state !== 'wiring') return;
  context.onDemandDefinitions ??= [];
  context.onDemandDefinitions.push(component);
}
