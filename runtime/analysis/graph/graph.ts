import { getLocalKey } from '../names.js';
import type { ComponentRow, RowView } from '../view.js';
import { formatContextCounts } from './context-groups.js';

export type Role = ComponentRow['refs'][number]['role'];

export interface Edge {
  from: number;
  to: number;
  role: Role;
}

/** A set of components that can collapse into one node: a context, a context group, or a module within a context. */
interface Unit {
  /** Negative, so that it cannot collide with a component id. */
  id: number;
  label: string;
  members: number[];
}

/** The component graph, with the counterparts in equally named sibling contexts merged into one node. */
export interface CollapsedGraph {
  unitByComponent: Map<number, Unit>;
  units: Unit[];
  edges: Edge[];
  /** Maps each component id to the id of the node that represents it. */
  representatives: Map<number, number>;
}

export function dedupeEdges(edges: Edge[]): Edge[] {
  return [
    ...new Map(
      edges.filter(({ from, to }) => from !== to).map((edge) => [`${edge.from} ${edge.to} ${edge.role}`, edge]),
    ).values(),
  ];
}

export function buildCollapsedGraph(view: RowView): CollapsedGraph {
  const units = new Map<string, Unit>();
  const unitByComponent = new Map<number, Unit>();
  const representatives = new Map<number, number>();
  const representativeByKey = new Map<string, number>();
  const components = view.all('components').sort((a, b) => a.id - b.id);
  for (const component of components) {
    const context = view.get('contexts', component.context);
    const group = view.get('groups', context?.group);
    const scopeId = group?.id ?? component.context;
    const key = `${scopeId} ${getLocalKey(view, component)}`;
    const representative = representativeByKey.get(key) ?? component.id;
    representatives.set(component.id, representative);
    if (representative !== component.id) continue;
    representativeByKey.set(key, representative);
    const unitKey = `${scopeId} ${component.module ?? ''}`;
    const name = component.module ?? context?.label ?? context?.name ?? '';
    const label = group && group.made > 1 ? `${name} ${formatContextCounts(group)}` : name;
    const unit = units.get(unitKey) ?? { id: -(component.module ? component.id : scopeId), label, members: [] };
    units.set(unitKey, unit);
    unit.members.push(representative);
    unitByComponent.set(representative, unit);
  }
  // A module class has refs to its imports' classes, although it does not inject them.
  const isImport = (from: number, to: number | null) => [from, to].every((id) => view.get('components', id)?.isModule);
  const edges = components.flatMap(({ id, owner, refs }) =>
    [
      { from: owner, to: id, role: 'injection' as Role },
      ...refs.filter(({ to }) => !isImport(id, to)).map(({ to, role }) => ({ from: id, to, role })),
    ].flatMap((edge) => {
      const [from, to] = [representatives.get(edge.from ?? -1), representatives.get(edge.to ?? -1)];
      return from === undefined || to === undefined ? [] : { from, to, role: edge.role };
    }),
  );
  return { unitByComponent, units: [...units.values()], edges: dedupeEdges(edges), representatives };
}

/** A larger drawing is unreadable, and its layout takes seconds. */
export const MAX_NODES = 60;
export const MAX_EDGES = 200;

export interface Graph {
  ids: number[];
  edges: Edge[];
}

/** Returns the node with the highest degree, which is the initial centre for a large app without modules. */
export function findMostConnected(edges: Edge[]): number | undefined {
  const ends = Map.groupBy(
    edges.flatMap(({ from, to }) => [from, to]),
    (id) => id,
  );
  return [...ends.values()].reduce((max, next) => (next.length > max.length ? next : max), [])[0];
}

/** Builds the graph of units. Its edges are imports or, if the container has none, the refs between units. */
export function buildModuleGraph(
  view: RowView,
  { units, unitByComponent, edges }: CollapsedGraph,
): Graph & { hasImports: boolean } {
  const ids = units.map(({ id }) => id);
  const importers = view.all('contexts').filter(({ imports }) => imports);
  const unitByContext = new Map(
    [...unitByComponent].map(([id, unit]) => [view.get('components', id)?.context, unit.id]),
  );
  const imports = importers.flatMap(({ id, imports = [] }) =>
    imports.map((other) => ({ from: unitByContext.get(id), to: unitByContext.get(other), role: 'injection' })),
  );
  const refs = edges.map(({ from, to, role }) => ({
    from: unitByComponent.get(from)?.id,
    to: unitByComponent.get(to)?.id,
    role,
  }));
  const hasImports = importers.length > 0;
  const resolved = (hasImports ? imports : refs).filter(
    (edge): edge is Edge => edge.from !== undefined && edge.to !== undefined,
  );
  return { ids, edges: dedupeEdges(resolved), hasImports };
}

/** Finds the shortest path from `start` to any of `ends`, including both endpoints. */
export function findShortestPath(start: number, ends: ReadonlySet<number>, edges: Edge[]): number[] | undefined {
  const outgoing = Map.groupBy(edges, (edge) => edge.from);
  const predecessors = new Map<number, number | undefined>([[start, undefined]]);
  for (const id of predecessors.keys()) {
    if (id !== start && ends.has(id)) {
      const path = [];
      for (let link: number | undefined = id; link !== undefined; link = predecessors.get(link)) path.unshift(link);
      return path;
    }
    for (const { to } of outgoing.get(id) ?? []) if (!predecessors.has(to)) predecessors.set(to, id);
  }
}
