// The `wire/dom` plugin: the query resolvers, the `element` factory and the `insert` facet.

import { type Eventual, whenResolved } from '../../container/async.js';
import { isPlain, isRef, listKeys } from '../../container/objects.js';
import { wireNameOrSpec } from '../../container/plugins/built-in-plugins.js';
import type { Direct, PluginInstance, RefRequest, Site } from '../../container/plugins/plugin.js';
import { describeValue } from '../../utils/describe-value.js';
import { bypassClobbering } from './clobbering.js';
import { checkSelector, isElement, isNode, listItems, proxyNode, removeOnDestroy, whenDocumentReady } from './nodes.js';
import { splitClassNames } from './transform/class-names.js';

const INSERT_METHODS = {
  at: 'replaceChildren',
  first: 'prepend',
  last: 'append',
  before: 'before',
  after: 'after',
} as const;

/** The `insert` facet. The first reference node receives the node itself, and each further one a clone. */
function insertNode(site: Site, facet: unknown): Eventual {
  const [position = '', ...others] = isPlain(facet) ? listKeys(facet) : [];
  if (!isPlain(facet) || others.length || !(Object.hasOwn(INSERT_METHODS, position) || /^-?\d+$/.test(position))) {
    const received = position ? `the position "${[position, ...others].join('" and "')}"` : 'no position';
    throw site.error('INVALID_SPEC', `is inserted with ${received}.`, 'Use one of at, first, last, before or after.');
  }
  const node = site.target;
  if (!isNode(node))
    throw site.error(
      'INVALID_SPEC',
      `is ${describeValue(node)}, so it cannot be inserted.`,
      'Create it with render, element or clone.',
    );
  return whenDocumentReady(site, () =>
    whenResolved(wireNameOrSpec(site, facet[position], 'insert'), (references) => {
      if (!listItems(references).length)
        console.warn(site.error('MISSING_NODE', 'is inserted into an empty list.', 'Check the selector.').message);
      for (const [index, reference] of listItems(references).entries()) {
        const copy = index ? bypassClobbering(node).cloneNode(true) : node;
        insertAt(site, copy, position, reference);
        removeOnDestroy(site, copy);
      }
    }),
  );
}

function insertAt(site: Site, node: Node, position: string, reference: unknown): void {
  const isDetachedSibling =
    (position === 'before' || position === 'after') && isNode(reference) && !bypassClobbering(reference).parentNode;
  if (!isNode(reference) || isDetachedSibling || bypassClobbering(node).contains(reference)) {
    const description = !isNode(reference)
      ? describeValue(reference)
      : isDetachedSibling
        ? 'a node that has no parent'
        : 'a node inside itself';
    throw site.error(
      'MISSING_NODE',
      `cannot be inserted "${position}" ${description}.`,
      'Refer to a node in the page.',
    );
  }
  const target = bypassClobbering(reference as Element);
  if (Object.hasOwn(INSERT_METHODS, position)) target[INSERT_METHODS[position as keyof typeof INSERT_METHODS]](node);
  else target.insertBefore(node, target.childNodes[Math.max(0, Number(position))] ?? null);
}

type Query = (text: string, root?: ParentNode | null) => Element | NodeList | null;

// Avoids `CSS.escape`, which jsdom lacks.
const quoteCssString = (text: string) =>
  `"${text.replace(/["\\\n\r\f]/g, (char) => `\\${char.charCodeAt(0).toString(16)} `)}"`;
const queryById: Query = (id, root) =>
  root ? bypassClobbering(root).querySelector(`[id=${quoteCssString(id)}]`) : document.getElementById(id);
const queryFirst: Query = (selector, root) => bypassClobbering(root ?? document).querySelector(selector);
const queryAll: Query = (selector, root) => bypassClobbering(root ?? document).querySelectorAll(selector);

/** Creates the DOM resolvers. `defaultRoot` is the query root for refs that have no `at`. */
function createQueryResolvers(defaultRoot: unknown): Record<string, Direct<RefRequest>> {
  const createResolver = (query: Query, fallback?: unknown): Direct<RefRequest> => ({
    run: (site, request) =>
      whenDocumentReady(site, () => {
        if (!request.id) return query;
        const { at = request.ref.isRoot ? undefined : fallback } = request.ref;
        return whenResolved(resolveRoot(site, at, at === fallback), (root) => findNode(site, query, request, root));
      }),
  });
  const [id, one, many] = [
    createResolver(queryById),
    createResolver(queryFirst, defaultRoot),
    createResolver(queryAll, defaultRoot),
  ];
  return { id, dom: id, first: one, 'dom.first': one, all: many, query: many, 'dom.all': many, 'dom.query': many };
}

function resolveRoot(site: Site, at: unknown, isDefault: boolean): Eventual<ParentNode | undefined> {
  const spec = typeof at === 'string' ? { $ref: at } : at;
  // The default root itself is queried from the document.
  if (at === undefined || (isDefault && isRef(spec) && spec.$ref === site.name)) return;
  return whenResolved(site.wire(isRef(spec) ? { ...spec, isRoot: true } : spec, 'at'), (root) => {
    if (isNode(root) && 'querySelector' in root) return root as ParentNode;
    throw site.error(
      'MISSING_NODE',
      `has an invalid \`at\`: expected a node; received ${describeValue(root)}.`,
      'Make "at" an element or a shadow root.',
    );
  });
}

function findNode(site: Site, query: Query, { id, ref }: RefRequest, root: ParentNode | undefined): unknown {
  if (query !== queryById) checkSelector(site, id);
  const index = ref.i ?? ref.index;
  const found =
    index === undefined || query === queryById ? query(id, root) : (queryAll(id, root) as NodeList)[index as number];
  if (found) return found;
  const problem = `refers to "${ref.$ref}", which finds no node${index === undefined ? '' : ` at index ${index}`}.`;
  throw site.error(
    'MISSING_NODE',
    problem,
    'Check the page; if another component renders the node, name that one as "at".',
  );
}

export interface DomOptions {
  /** The query root for refs that have no `at`: a component name, a ref or a node. */
  at?: unknown;
  /** Classes for `<html>`: while the context is wiring, and once it is ready. */
  classes?: { init?: string; ready?: string };
}

/** DOM queries, the `element` factory and the `insert` facet. */
function dom({ at, classes }: DomOptions = {}): PluginInstance {
  const createClassSwap = (remove: string | undefined, add?: string) => ({
    run() {
      document.documentElement.classList.remove(...splitClassNames(remove));
      document.documentElement.classList.add(...splitClassNames(add));
    },
  });
  return {
    resolvers: createQueryResolvers(at),
    factories: { element: { run: resolveElement } },
    facets: { insert: { initialize: { run: insertNode } } },
    proxies: [proxyNode],
    // A node that was detached at creation is removed when its component is destroyed, whichever code inserted it.
    create: {
      run: (site) =>
        isNode(site.target) && !bypassClobbering(site.target).parentNode && removeOnDestroy(site, site.target),
    },
    context: classes && {
      initialize: createClassSwap('', classes.init),
      ready: createClassSwap(classes.init, classes.ready),
      destroy: createClassSwap(`${classes.init ?? ''} ${classes.ready ?? ''}`),
    },
  };
}

function resolveElement(site: Site, source: unknown): Eventual {
  return whenResolved(wireNameOrSpec(site, source, 'element'), (resolved) => {
    if (isElement(resolved)) return resolved;
    throw site.error(
      'MISSING_NODE',
      `has an invalid \`element\`: expected an element; received ${describeValue(resolved)}.`,
      "Refer to one element, as with 'first!'.",
    );
  });
}

export default dom;
