import { type Eventual, whenResolved } from '../../container/async.js';
import { getMember, hasMember, isObject } from '../../container/objects.js';
import type { ComponentProxy, Site } from '../../container/plugins/plugin.js';
import { bypassClobbering } from './clobbering.js';

const XLINK = 'http://www.w3.org/1999/xlink';

/** A structural check, because `instanceof` fails for nodes from another frame. */
export function isNode(value: unknown): value is Node {
  const node = bypassClobbering(value);
  return isObject(node) && typeof node.nodeType === 'number' && typeof node.nodeName === 'string';
}

export function isElement(value: unknown): value is Element {
  return isNode(value) && bypassClobbering(value).nodeType === 1;
}

/** Returns the items of an array, NodeList or jQuery object, or `[value]` for a single node or event target. */
export function listItems(value: unknown): unknown[] {
  const isList = typeof value === 'object' && !!value && 'length' in value && !('addEventListener' in value);
  return isList ? Array.from(value as ArrayLike<unknown>) : [value];
}

export function onDocumentReady(callback: () => void): void {
  if (document.readyState === 'loading') document.addEventListener('DOMContentLoaded', () => callback());
  else callback();
}

export function whenDocumentReady<T>(site: Site, work: () => Eventual<T>): Eventual<T> {
  if (typeof document === 'undefined')
    throw site.error('NO_DOM', 'needs a document, and there is none here.', 'Wire it in a browser.');
  return document.readyState === 'loading' ? whenResolved(new Promise<void>(onDocumentReady), work) : work();
}

export function checkSelector(site: Site, selector: string): void {
  try {
    document.createDocumentFragment().querySelector(selector);
  } catch (cause) {
    throw site.error('BAD_SELECTOR', `uses "${selector}", which is not a CSS selector.`, 'Correct it.', { cause });
  }
}

/** Specializes the proxy for nodes: a name that is not a property is an attribute, and `clone` is deep by default. */
export function proxyNode(base: ComponentProxy): Partial<ComponentProxy> | undefined {
  const node = base.target;
  if (!isNode(node)) return;
  const isAttribute = (name: string) => isElement(node) && !hasMember(node, name);
  return {
    get: (name) => (isAttribute(name) ? bypassClobbering(node as Element).getAttribute(name) : base.get(name)),
    set(name, value) {
      if (!isElement(node) || isObject(value)) return base.set(name, value);
      // Some properties, such as an input's list, can be written only as attributes.
      if (isAttribute(name) || !Reflect.set(node, name, value))
        setAttribute(bypassClobbering(node), name, String(value));
      return value;
    },
    clone: ({ deep = true } = {}) => bypassClobbering(node).cloneNode(deep),
    ...(typeof getMember(node, 'destroy') === 'function' && { destroy: () => base.invoke('destroy') }),
  };
}
proxyNode.priority = -99;

function setAttribute(element: Element, name: string, value: string): void {
  if (name.startsWith('xlink:')) element.setAttributeNS(XLINK, name, value);
  // An SVG element's className cannot be written.
  else element.setAttribute(name === 'className' ? 'class' : name, value);
}

export function removeOnDestroy(site: Site, node: Node): void {
  site.onDestroy(() => bypassClobbering(bypassClobbering(node).parentNode)?.removeChild(node));
}
