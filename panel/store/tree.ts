import { type ContextGroup, groupContexts } from '../../runtime/analysis/graph/context-groups.js';
import { isModuleContext } from '../../runtime/analysis/terminology.js';
import type { Row } from '../../runtime/protocol/rows.js';
import type { ComponentRow } from './app.js';
import { parseFilter } from './filters.js';
import type { Tables } from './tables.js';

/** A tree node that groups components or contexts, and has no row of its own. */
interface TreeGroup {
  /** The context's id plus a fraction, so that it cannot collide with a row id. */
  id: number;
  kind: 'module' | 'package' | 'aliases' | 'libraries';
  name: string;
  context: number;
  /** `undefined` if the group is a direct child of its context. */
  parentGroup: TreeGroup | undefined;
  /** The number of descendant components, excluding module classes and the contexts in `moduleCount`. */
  size: number;
  /** The number of whole contexts in the group. */
  moduleCount: number;
  isInitiallyExpanded: boolean;
}

/** In a larger app, modules start collapsed unless they are known to be the app's own. */
const MAX_SMALL_APP_COMPONENTS = 60;
const MAX_GROUP_KEYS = 2 ** 20;
const KIND_ORDER = ['module', 'package', 'aliases', 'libraries'];

const ordinalsByApp = new WeakMap<Tables, Map<string, number>>();

/** Assigns an app's components, and the modules that contain only library components, to groups. */
class TreeGroups {
  /** Keyed by the id of a component or context. */
  readonly #groupByMemberId = new Map<number, TreeGroup>();
  readonly #groups = new Map<number, TreeGroup>();
  readonly #collapsedContexts = new Set<number>();
  readonly #ordinals: Map<string, number>;

  constructor(tables: Tables, isLibrary: (row: ComponentRow) => boolean) {
    this.#ordinals = ordinalsByApp.get(tables) ?? new Map();
    ordinalsByApp.set(tables, this.#ordinals);
    const components = tables.all('components').filter(({ owner }) => owner === null);
    const libraries = new Set(components.filter(isLibrary));
    // If every component is a library's, collapsing the libraries would leave an empty tree.
    const shouldGroupLibraries = libraries.size < components.length;
    const isSmall = components.length <= MAX_SMALL_APP_COMPONENTS;
    const canCollapse = (row: ComponentRow) => libraries.has(row) && row.state !== 'failed';

    for (const [id, rows] of Map.groupBy(components, ({ context }) => context)) {
      const context = tables.get('contexts', id);
      const isLibraryModule = context && isCollapsibleModule(tables, context) && rows.every(canCollapse);
      if (isLibraryModule && !isSmall) this.#collapsedContexts.add(id);
      if (isLibraryModule && shouldGroupLibraries && context.parent !== null) {
        const group = this.#getOrCreateGroup(context.parent, undefined, 'libraries', 'Libraries', false);
        this.#groupByMemberId.set(id, group);
        group.moduleCount++;
      }
      for (const row of rows) {
        if (row.state === 'failed') continue;
        let group: TreeGroup | undefined;
        if (shouldGroupLibraries && !isLibraryModule && libraries.has(row))
          group = this.#getOrCreateGroup(id, undefined, 'libraries', 'Libraries', false);
        const isOwn = !libraries.has(row) && (row.isLibrary === false || libraries.size > 0);
        if (row.module) group = this.#getOrCreateGroup(id, group, 'module', row.module, isSmall || isOwn);
        else if (group && row.package) group = this.#getOrCreateGroup(id, group, 'package', row.package, true);
        if (row.isAlias) group = this.#getOrCreateGroup(id, group, 'aliases', 'Aliases', false);
        if (group) this.#addMember(row, group);
      }
    }
  }

  /** The groups, in display order. */
  get all(): TreeGroup[] {
    return [...this.#groups.values()].sort((a, b) => KIND_ORDER.indexOf(a.kind) - KIND_ORDER.indexOf(b.kind));
  }

  getGroup({ id }: { id: number }): TreeGroup | undefined {
    return this.#groupByMemberId.get(id);
  }

  isInitiallyCollapsed({ id }: { id: number }): boolean {
    return this.#collapsedContexts.has(id);
  }

  #addMember(row: ComponentRow, group: TreeGroup): void {
    this.#groupByMemberId.set(row.id, group);
    if (row.isModule) return;
    for (let ancestor: TreeGroup | undefined = group; ancestor; ancestor = ancestor.parentGroup) ancestor.size++;
  }

  #getOrCreateGroup(
    context: number,
    parentGroup: TreeGroup | undefined,
    kind: TreeGroup['kind'],
    name: string,
    isInitiallyExpanded: boolean,
  ): TreeGroup {
    const key = `${parentGroup ? parentGroup.id - context : 0} ${kind} ${name}`;
    const ordinal = this.#ordinals.get(key) ?? this.#ordinals.size + 1;
    this.#ordinals.set(key, ordinal);
    const id = context + ordinal / MAX_GROUP_KEYS;
    const group = this.#groups.get(id) ?? {
      id,
      kind,
      name,
      context,
      parentGroup,
      size: 0,
      moduleCount: 0,
      isInitiallyExpanded,
    };
    this.#groups.set(id, group);
    return group;
  }
}

const isCollapsibleModule = (tables: Tables, context: Row<'contexts'>) =>
  context.state !== 'failed' && isModuleContext(tables, context);

export interface TreeRow {
  id: number;
  context?: Row<'contexts'> | undefined;
  component?: ComponentRow | undefined;
  /** Without `context`, the row represents the whole group. With `context`, that is the group's only open member. */
  contextGroup?: ContextGroup | undefined;
  group?: TreeGroup | undefined;
  parent: TreeRow | undefined;
  level: number;
  position: number;
  siblingCount: number;
  /** `undefined` for a leaf. */
  expanded: boolean | undefined;
  /** Whether the row itself matches the search, as opposed to one of its descendants. */
  isMatch: boolean;
}

type TreeNode = Row<'contexts'> | ComponentRow | ContextGroup | TreeGroup;

export interface TreeOptions {
  isLibrary?: (row: ComponentRow) => boolean;
  /** Whether libraries and aliases start expanded. */
  isExpandedByDefault?: boolean;
}

const isComponent = (node: TreeNode): node is ComponentRow => 'refs' in node;
const isContextGroup = (node: TreeNode): node is ContextGroup => 'contexts' in node;
const isTreeGroup = (node: TreeNode): node is TreeGroup => 'parentGroup' in node;

/** Up to this many root contexts with one name are probably separate unnamed apps, and not copies of one. */
const MAX_EXPANDED_ROOTS = 3;

/**
 * Returns the visible rows in display order. `expansion` has the state of the nodes that the user has toggled. A
 * `search` returns its matches and their ancestors, regardless of `expansion`.
 */
export function flattenTree(
  tables: Tables,
  expansion: ReadonlyMap<number, boolean> | 'all open',
  search: string,
  { isLibrary = (row) => !!row.isLibrary, isExpandedByDefault = false }: TreeOptions = {},
): TreeRow[] {
  const groups = new TreeGroups(tables, isLibrary);
  const isInitiallyExpanded = (node: TreeNode) =>
    isContextGroup(node)
      ? (node.parent === null && node.open <= MAX_EXPANDED_ROOTS) || (isExpandedByDefault && !!getGroup(node))
      : isExpandedByDefault || (isTreeGroup(node) ? node.isInitiallyExpanded : !groups.isInitiallyCollapsed(node));
  const getGroup = (node: TreeNode) => {
    if (!isContextGroup(node)) return groups.getGroup(node);
    const memberGroups = node.contexts.map((context) => groups.getGroup(context));
    return memberGroups.every(Boolean) ? memberGroups[0] : undefined;
  };
  const contextGroups = groupContexts(tables);
  const groupByContext = new Map(
    contextGroups.flatMap((contextGroup) =>
      contextGroup.contexts.map((context) => [context as TreeNode, contextGroup]),
    ),
  );
  const getParent = (node: TreeNode): TreeNode | undefined => {
    if (isTreeGroup(node)) return node.parentGroup ?? tables.get('contexts', node.context);
    if (isComponent(node))
      return tables.get('components', node.owner) ?? getGroup(node) ?? tables.get('contexts', node.context);
    const contextGroup = groupByContext.get(node);
    return contextGroup && contextGroup.contexts.length > 1
      ? contextGroup
      : (getGroup(node) ?? tables.get('contexts', node.parent));
  };
  const query = search.trim();
  let nodes: TreeNode[] = [
    ...tables.all('components').sort((a, b) => a.id - b.id),
    ...groups.all.filter(({ kind }) => kind === 'module'),
    ...contextGroups.flatMap((contextGroup): TreeNode[] =>
      contextGroup.contexts.length === 1 ? contextGroup.contexts : [contextGroup, ...contextGroup.contexts],
    ),
    ...groups.all.filter(({ kind }) => kind !== 'module'),
  ];
  const matchesQuery = parseFilter(query);
  const matched = new Set(
    query
      ? nodes.filter(
          (node) =>
            !(isTreeGroup(node) && node.kind !== 'module') &&
            matchesQuery(
              `${node.name}\n${('label' in node && node.label) || ''}\n${isComponent(node) ? node.type : ''}`,
            ),
        )
      : [],
  );
  const isInMatchedGroup = (node: TreeNode) => {
    const group = getGroup(node);
    return (
      !!group && !query.includes('-') && matched.has(group.kind === 'aliases' ? (group.parentGroup ?? group) : group)
    );
  };
  if (query) {
    const visible = new Set(matched);
    // A matching module also displays its components.
    for (const node of nodes) if (isComponent(node) && isInMatchedGroup(node)) visible.add(node);
    for (const node of visible) visible.add(getParent(node) ?? node);
    nodes = nodes.filter((node) => visible.has(node));
  }
  const children = Map.groupBy(nodes, getParent);

  const rows: TreeRow[] = [];
  const stack: [TreeNode, TreeRow][] = [];
  const pushRows = (list: TreeNode[], parent?: TreeRow) => {
    for (let index = list.length - 1; index >= 0; index--) {
      const node = list[index] as TreeNode;
      const isOpen = !!query || expansion === 'all open' || (expansion.get(node.id) ?? isInitiallyExpanded(node));
      const content = isTreeGroup(node)
        ? { group: node }
        : isComponent(node)
          ? { component: node }
          : isContextGroup(node)
            ? { contextGroup: node }
            : {
                context: node,
                contextGroup: parent?.contextGroup && !parent.context ? undefined : groupByContext.get(node),
              };
      const hierarchy = { parent, level: (parent?.level ?? 0) + 1, position: index + 1, siblingCount: list.length };
      const expanded = children.has(node) ? isOpen : undefined;
      stack.push([node, { id: node.id, ...content, ...hierarchy, expanded, isMatch: matched.has(node) }]);
    }
  };
  pushRows(children.get(undefined) ?? []);
  for (let next = stack.pop(); next; next = stack.pop()) {
    const [node, row] = next;
    rows.push(row);
    if (row.expanded) pushRows(children.get(node) ?? [], row);
  }
  return rows;
}
