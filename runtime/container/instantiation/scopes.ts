// Name lookup in nested scopes.

import { createArray } from '../../utils/collections.js';
import type { Wiring } from '../context/wiring.js';
import type { Dictionary } from '../objects.js';
import type { Component } from './component.js';

/**
 * A scope's components by name. The index is a plain object, not a Map, so that it can be reused as the context object.
 */
export class SlotTable {
  /** In declaration order. */
  readonly all = createArray<Component>();
  #index: Record<string, Component> | undefined;

  get(name: string): Component | undefined {
    return (this.#index ?? this.#buildIndex())[name];
  }

  /** `replaced` is the existing component with the same name, if any. */
  add(slot: Component, replaced?: Component): void {
    (this.#index ?? this.#buildIndex())[slot.name] = slot;
    if (replaced) this.all[this.all.indexOf(replaced)] = slot;
    else this.all.push(slot);
  }

  /** Transfers ownership of the index, a null-prototype object with every name. A later `get` rebuilds it. */
  takeIndex(): Dictionary {
    const index = this.#index ?? this.#buildIndex();
    this.#index = undefined;
    return index;
  }

  #buildIndex(): Record<string, Component> {
    const index = Object.create(null);
    for (const slot of this.all) index[slot.name] = slot;
    this.#index = index;
    return index;
  }
}

/** The names that are visible to a ref: those of a context, or of an object nested in its spec. */
export interface Scope {
  readonly parent: Scope | undefined;
  readonly slots: SlotTable;
  /** The context whose spec declares this scope, and whose plugins apply to it. */
  readonly home: Wiring;
}

/**
 * Returns the nearest definition of `name`. Until its `init` completes, a component's own name resolves to the one it
 * shadows.
 */
export function findSlot(name: string, consumer: Component): Component | undefined {
  let ownSlot: Component | undefined;
  for (let scope: Scope | undefined = consumer.scope; scope; scope = scope.parent) {
    const slot = scope.slots.get(name);
    if (!slot) continue;
    if (slot.order || !isEnclosedBy(slot, consumer)) return slot;
    ownSlot = slot;
  }
  return ownSlot;
}

function isEnclosedBy(slot: Component, consumer: Component): boolean {
  for (let current: Component | undefined = consumer; current; current = current.owner) {
    if (current === slot || current.template === slot) return true;
  }
  return false;
}

export function* listNamesInScope(innermost: Scope): Iterable<string> {
  for (let scope: Scope | undefined = innermost; scope; scope = scope.parent)
    for (const slot of scope.slots.all) yield slot.name;
}
