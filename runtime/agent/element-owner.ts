// Finds the component that owns a DOM element, and reports it when the user picks that element.

import { redactSecrets } from '../redaction/secrets.js';
import { isOpaque } from '../utils/proxies.js';
import { getTypeName, isElement } from '../utils/reflection.js';
import type { Clients } from './clients.js';
import { runUnobserved } from './clock.js';
import type { ComponentRecord } from './model/components/component-record.js';
import { truncate } from './model/entity-store.js';
import type { Model } from './model/model.js';

const MAX_FIELDS = 200;

/** Returns the component that owns `element` or, failing that, its nearest owned ancestor. */
export function findElementOwner(model: Model, element: Element): ComponentRecord | undefined {
  const hasRow = (record: ComponentRecord | undefined) => !!record && !!model.store.get(record.id);
  const owners = indexElementOwners(model, [...model.listComponents()].filter(hasRow));
  for (let ancestor: Element | undefined = element; ancestor; ancestor = getParentElement(ancestor)) {
    const owner = [...queryOwnerFinders(model, ancestor), model.getOwner(ancestor), owners.get(ancestor)].find(hasRow);
    if (owner) return owner;
  }
}

function getParentElement(element: Element): Element | undefined {
  return element.parentElement ?? (element.parentNode as ShadowRoot | null)?.host;
}

function queryOwnerFinders(model: Model, element: Element): (ComponentRecord | undefined)[] {
  return [...model.ownerFinders].map((find) => {
    try {
      return find(element) as ComponentRecord | undefined;
    } catch {
      // If an adapter's finder throws, the remaining lookups still apply.
      return undefined;
    }
  });
}

/**
 * Maps each element in a component's fields to that component. A direct field takes precedence over an element in a
 * wrapper, such as a list, a ref or a virtual node.
 */
function indexElementOwners(model: Model, records: ComponentRecord[]): Map<unknown, ComponentRecord> {
  const direct = new Map<unknown, ComponentRecord>();
  const wrapped = new Map<unknown, ComponentRecord>();
  for (const record of records) {
    if (record.aliasOf) continue;
    for (const field of listObjectFields(record.value)) {
      if (isElement(field)) direct.set(field, direct.get(field) ?? record);
      else if (!model.getOwner(field))
        for (const inner of listObjectFields(field))
          if (isElement(inner)) wrapped.set(inner, wrapped.get(inner) ?? record);
    }
  }
  return new Map([...wrapped, ...direct]);
}

/** Reads property descriptors, so that no app code runs. */
function listObjectFields(object: unknown): object[] {
  if (typeof object !== 'object' || !object || object === globalThis || ArrayBuffer.isView(object)) return [];
  try {
    if (isOpaque(object)) return [];
    const keys = Array.isArray(object)
      ? Array.from({ length: Math.min(object.length, MAX_FIELDS) }, (_, index) => index)
      : Reflect.ownKeys(object).slice(0, MAX_FIELDS);
    return keys
      .map((key) => Object.getOwnPropertyDescriptor(object, key)?.value)
      .filter((value) => typeof value === 'object' && value && !isOpaque(value));
  } catch {
    // Reading a cross-origin window throws.
    return [];
  }
}

/** Sends the owner of the picked `element` to the panels. An undefined `element` means that picking was cancelled. */
export function reportPickedElement(model: Model, clients: Clients, element: Element | undefined): void {
  if (!clients.isAttached) return;
  runUnobserved(() => {
    // The owner's row may not have been sent yet.
    clients.flush();
    clients.send({
      type: 'picked',
      element: element ? truncate(redactSecrets(getTypeName(element)), 200) : null,
      component: (element && findElementOwner(model, element)?.id) ?? null,
    });
  });
}

/** Returns the element for `node`, the selection in the browser's inspector, if it is in this agent's document. */
export function getElementForNode(node: unknown): Element | undefined {
  if (!(node instanceof Node)) return;
  if (node instanceof ShadowRoot) return node.host;
  return node instanceof Element ? node : (node.parentElement ?? undefined);
}
