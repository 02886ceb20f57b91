import type { Row } from '../protocol/rows.js';
import { type ComponentRow, memoizeByTables, type RowView } from './view.js';

/** Bounds the traversal, since rows from a file may contain a cycle of parents. */
const MAX_DEPTH = 100;

const getCollisionKey = ({ context, owner, name }: ComponentRow) => `${context} ${owner} ${name}`;
const getNameCollisions = memoizeByTables(['components'], (view) =>
  Map.groupBy(view.all('components'), getCollisionKey),
);

function listAncestorNames<T extends { name: string }>(
  row: T,
  getParent: (row: T) => T | undefined,
  getText = ({ name }: T) => name,
): string[] {
  const names = [];
  for (let link: T | undefined = row; link && names.length < MAX_DEPTH; link = getParent(link))
    names.unshift(getText(link));
  return names;
}

/** Returns the labels of the component's owners and its own, joined by dots. */
export function getComponentPath(view: Pick<RowView, 'get'>, component: ComponentRow): string {
  return listAncestorNames(
    component,
    (row) => view.get('components', row.owner),
    (row) => getComponentLabel(view, row),
  ).join('.');
}

/** Like `getComponentPath`, with names instead of labels. Keys and patterns use it, since a label may change. */
export function getNamePath(view: Pick<RowView, 'get'>, component: ComponentRow): string {
  return listAncestorNames(component, (row) => view.get('components', row.owner)).join('.');
}

/** Returns the component's display name, without its owners. */
export function getComponentLabel(_view: Pick<RowView, 'get'>, component: ComponentRow): string {
  return component.label ?? component.name;
}

/** Returns the display name of a context or context group. */
const getContextLabel = (context: { name: string; label?: string | undefined }) => context.label ?? context.name;

/** Returns the path of the group `id`, such as `Nest #2/UsersModule`. */
export function getGroupPath(view: RowView, id: number | undefined): string {
  const group = view.get('groups', id);
  return group
    ? listAncestorNames(group, (row) => view.get('groups', row.parent), getContextLabel).join('/')
    : '(destroyed)';
}

export function getComponentName(view: RowView, id: number): string {
  const component = view.get('components', id);
  return component ? getComponentPath(view, component) : '(destroyed)';
}

/** Returns a key for `component` that, unlike its id, is stable across reloads. */
export function getComponentKey(view: RowView, component: ComponentRow): string {
  const context = view.get('contexts', component.context);
  return [...(context ? [getContextKey(view, context)] : []), getLocalKey(view, component)].join('/');
}

export function getContextKey(view: RowView, context: Row<'contexts'>): string {
  return listAncestorNames(context, (row) => view.get('contexts', row.parent)).join('/');
}

/** Returns the component's key within its context. Counterparts in equally named sibling contexts share it. */
export function getLocalKey(view: RowView, component: ComponentRow): string {
  const index =
    component.place ??
    getNameCollisions(view)
      .get(getCollisionKey(component))
      ?.findIndex(({ id }) => id === component.id) ??
    0;
  return getNamePath(view, component) + (index > 0 ? `#${index + 1}` : '');
}

/** Returns one of each set of counterparts in sibling contexts. */
export function dedupeComponents(view: RowView, components: ComponentRow[]): ComponentRow[] {
  const getIdentity = (row: ComponentRow) =>
    `${view.get('contexts', row.context)?.group} ${getComponentKey(view, row)}`;
  return [...new Map(components.map((component) => [getIdentity(component), component])).values()];
}

const MAX_LISTED_CONTEXTS = 6;

/** Formats the contexts of `components` as a sorted phrase, such as "`A`, `B` and `C`". */
export function formatContextList(view: RowView, components: ComponentRow[]): string {
  const names = [
    ...new Set(
      components.map(
        ({ context }) => `\`${getContextLabel(view.get('contexts', context) ?? { name: '(destroyed)' })}\``,
      ),
    ),
  ].sort();
  const last =
    names.length > MAX_LISTED_CONTEXTS ? `${names.splice(MAX_LISTED_CONTEXTS - 1).length} more` : names.pop();
  return names.length ? `${names.join(', ')} and ${last}` : (last ?? '');
}
