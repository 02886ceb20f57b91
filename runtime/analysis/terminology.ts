import type { Row } from '../protocol/rows.js';
import { type ComponentRow, memoizeByTables, type RowView } from './view.js';

/** A container's terms, in the singular. The plural of each appends an s. */
interface Terminology {
  component: string;
  /** The term for a child context. */
  context: string;
  /** The term for a root context. */
  root: string;
  /** The framework's kinds of advice, as a complete phrase. */
  advice?: string;
  /** Whether the long-lived contexts inside a root are modules. */
  hasModules?: boolean;
}

const DEFAULT_TERMS: Terminology = { component: 'component', context: 'context', root: 'context' };
/** Keyed by the `container` of a root context. */
const TERMS_BY_CONTAINER = new Map<string | undefined, Terminology>([
  [
    'Nest',
    {
      component: 'provider',
      context: 'module',
      root: 'application',
      advice: 'guards, interceptors and pipes',
      hasModules: true,
    },
  ],
  ['Angular', { component: 'service', context: 'injector', root: 'application' }],
  ['inversify', { component: 'binding', context: 'container', root: 'container' }],
  ['tsyringe', { component: 'registration', context: 'container', root: 'container' }],
  ['awilix', { component: 'registration', context: 'scope', root: 'container' }],
]);
/** Bounds the traversal, since rows from a file may contain a cycle of parents. */
const MAX_DEPTH = 100;

/** Returns the terms of the app's container, or `DEFAULT_TERMS` if it has several kinds of container. */
export const getTerminology = memoizeByTables(['contexts'], (view): Terminology => {
  const roots = view.all('contexts').filter(({ parent }) => parent === null);
  const [first = DEFAULT_TERMS, ...others] = roots.map(
    ({ container }) => TERMS_BY_CONTAINER.get(container) ?? DEFAULT_TERMS,
  );
  return others.every((terms) => terms === first) ? first : DEFAULT_TERMS;
});

/** Lists the context `id` and its ancestors, innermost first. */
function listContextChain(view: RowView, id: number | null): Row<'contexts'>[] {
  const chain = [];
  for (let row = view.get('contexts', id); row && chain.length < MAX_DEPTH; row = view.get('contexts', row.parent))
    chain.push(row);
  return chain;
}

const getContextTerminology = (view: RowView, context: number | null) =>
  TERMS_BY_CONTAINER.get(listContextChain(view, context).at(-1)?.container) ?? DEFAULT_TERMS;

export const isModuleContext = (view: RowView, { id, parent, weak }: Row<'contexts'>) =>
  parent !== null && !weak && !!getContextTerminology(view, id).hasModules;

/** Returns the container's term for a context. */
export function getContextTerm(view: RowView, { id, parent, weak }: Row<'contexts'>): string {
  const terms = getContextTerminology(view, id);
  return parent === null ? terms.root : weak && terms.hasModules ? 'scope' : terms.context;
}

/** Returns the container's term for a component. */
function getComponentTerm(view: RowView, row: ComponentRow): string {
  if (row.isModule) return 'module class';
  return row.role === 'controller' ? 'controller' : getContextTerminology(view, row.context).component;
}

export const capitalize = (word: string) => word.charAt(0).toUpperCase() + word.slice(1);

/** A context that opens later than this after start-up is short-lived, such as a request's or a dialog's. */
const STARTUP_GRACE_MS = 2000;
/** More root contexts with one name are counted as copies of one. */
const MAX_DISTINCT_ROOTS = 3;

/** Returns the ids of the contexts that form the app's structure, excluding short-lived scopes. */
const getLongLivedContexts = memoizeByTables(['contexts', 'groups'], (view) => {
  const contexts = view.all('contexts').sort((a, b) => a.id - b.id);
  const byGroup = Map.groupBy(contexts, ({ group }) => group);
  const isLongLived = (context: Row<'contexts'>, root: Row<'contexts'>) => {
    const instanceCount = view.get('groups', context.group)?.made ?? 1;
    if (context === root) return instanceCount <= MAX_DISTINCT_ROOTS || byGroup.get(context.group)?.[0] === context;
    if (context.weak) return false;
    if (isModuleContext(view, context)) return true;
    return instanceCount === 1 && context.start <= (root.end ?? Number.POSITIVE_INFINITY) + STARTUP_GRACE_MS;
  };
  return new Set(
    contexts.flatMap(({ id }) => {
      const chain = listContextChain(view, id);
      return chain.every((context) => isLongLived(context, chain.at(-1) ?? context)) ? id : [];
    }),
  );
});

/** Counts components by their container's term. `omitsScopes` is set if any in short-lived scopes were excluded. */
export const countComponents = memoizeByTables(['components', 'contexts', 'groups'], (view) => {
  const longLived = getLongLivedContexts(view);
  const counts = new Map<string, number>();
  let omitsScopes = false;
  for (const row of view.all('components')) {
    if (!longLived.has(row.context)) {
      omitsScopes = true;
      continue;
    }
    const word = getComponentTerm(view, row);
    counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return { counts, omitsScopes };
});
