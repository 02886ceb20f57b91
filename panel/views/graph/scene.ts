import { type CollapsedGraph, type Graph, MAX_EDGES, MAX_NODES } from '../../../runtime/analysis/graph/graph.js';
import {
  AdjacencyIndex,
  listNeighbours,
  listNeighboursByDistance,
  type Neighbour,
  type Side,
} from '../../../runtime/analysis/graph/traversal.js';
import { getComponentLabel, getComponentPath } from '../../../runtime/analysis/names.js';
import type { RowView } from '../../../runtime/analysis/view.js';
import { formatCount } from '../../widgets/text.js';
import { type Block, type ColumnLayoutOptions, layOutCards, layOutColumns, MAX_FAN_OUT } from './column-layout.js';
import { type Layout, layOutLayers } from './layout.js';

/** Returns the display name of every component and unit. Name collisions are resolved by type, or else by unit. */
export function getNodeNames(view: RowView, { unitByComponent, units }: CollapsedGraph): Map<number, string> {
  const names = new Map(units.map(({ id, label }) => [id, label]));
  const rows = [...unitByComponent.keys()].flatMap((id) => view.get('components', id) ?? []);
  for (const [name, collisions] of Map.groupBy(rows, (row) =>
    row.owner === null ? getComponentLabel(view, row) : getComponentPath(view, row),
  )) {
    const typesDiffer = new Set(collisions.map(({ type }) => type)).size > 1;
    const unitsDiffer = new Set(collisions.map(({ id }) => unitByComponent.get(id))).size > 1;
    for (const { id, type, isModule } of collisions) {
      if (isModule) names.set(id, unitByComponent.get(id)?.label ?? name);
      else if (typesDiffer && type && type !== name) names.set(id, `${name}: ${type}`);
      else names.set(id, unitsDiffer ? `${name} (${unitByComponent.get(id)?.label})` : name);
    }
  }
  return names;
}

const SIDES: Side[] = ['dependants', 'dependencies'];
const MAX_STEPS = 30;
const MAX_CARDS = 500;

/** The subgraph and layout for one `Focus`. */
export interface Scene extends Graph {
  /** A note on what the drawing omits, or on how to read it. */
  status: string;
  /** Whether the layout uses dagre, which is slow and ignores the pane's width. */
  isLayered?: boolean;
  layOut(pane: Pick<ColumnLayoutOptions, 'paneWidth' | 'getRowLimit'>): Layout;
}

type LabelGetter = (id: number) => string;
type Headings = Record<Side, string>;
export const USAGE_HEADINGS: Headings = { dependants: 'Used by', dependencies: 'Uses' };
export const IMPORT_HEADINGS: Headings = { dependants: 'Imported by', dependencies: 'Imports' };

const flattenNeighbours = (members: Neighbour[]): Neighbour[] =>
  members.flatMap((member) => [member, ...flattenNeighbours(member.next)]);
const createGraph = (centre: number, members: Neighbour[]): Graph => ({
  ids: [centre, ...members.map(({ id }) => id)],
  edges: members.flatMap(({ edges }) => edges),
});
const getCycleNote = (members: Neighbour[]) =>
  members.some(({ isInCycle }) => isInCycle) ? '↻ is in a cycle with the centre.' : '';

interface NeighbourhoodOptions {
  centre: number;
  edges: Graph['edges'];
  expanded: ReadonlySet<string>;
  headings: Headings;
  /** The ids of the centre's components, if it is a module. */
  memberIds?: number[] | undefined;
}

/** Creates a scene with a component or module and its direct neighbours. */
export function createNeighbourhoodScene(
  { centre, edges, expanded, headings, memberIds }: NeighbourhoodOptions,
  getLabel: LabelGetter,
): Scene {
  const adjacency = new AdjacencyIndex(edges);
  const getHeading = (side: Side, count: number) => `${headings[side]} ${count ? formatCount(count) : 'none seen'}`;
  const blocks = SIDES.map((side): Block => {
    const members = listNeighbours(adjacency, centre, side, expanded);
    return { key: side, side, members, heading: getHeading(side, members.length) };
  });
  const contents: Block | undefined = memberIds && {
    key: 'contents',
    side: 'dependencies',
    heading: `Holds ${formatCount(memberIds.length)}`,
    members: memberIds.map((id) => ({
      id,
      key: `contents ${id}`,
      edges: [],
      isInCycle: false,
      outerCount: 0,
      next: [],
    })),
  };
  const all = blocks.flatMap(({ members }) => flattenNeighbours(members));
  return {
    ...createGraph(centre, all),
    status: getCycleNote(all),
    layOut: (pane) => layOutColumns({ ...pane, centre, blocks, contents, getLabel, getHeading }),
  };
}

/** Creates a scene with all transitive neighbours on one `side` of `centre`, in a column for each distance. */
export function createTransitiveScene(centre: number, side: Side, edges: Graph['edges'], getLabel: LabelGetter): Scene {
  const { steps, skipped } = listNeighboursByDistance(new AdjacencyIndex(edges), centre, side);
  const visible = steps.slice(0, MAX_STEPS);
  const first = (visible.length ? visible : [[]]).reduceRight<Block | undefined>((outer, members, index) => {
    const count = members.length ? formatCount(members.length) : 'none seen';
    const heading = index ? `${count} at ${index + 1} steps` : `${USAGE_HEADINGS[side]} ${count}`;
    return { key: `step ${index}`, side, members, heading, outer };
  }, undefined) as Block;
  const notes = [
    `${formatCount(steps.flat().length)} in all.`,
    getCycleNote(visible.flat()),
    skipped && `Left out: ${formatCount(skipped)} reached only by going round that cycle.`,
    steps.length > MAX_STEPS && `The first ${MAX_STEPS} steps are drawn.`,
  ];
  return {
    ...createGraph(centre, visible.flat()),
    status: notes.filter(Boolean).join(' '),
    layOut: (pane) => layOutColumns({ ...pane, centre, blocks: [first], getLabel, getHeading: () => '' }),
  };
}

/** Creates a scene with all of `graph`. With `unitByComponent`, each unit has a box. */
export function createLayeredScene(
  graph: Graph,
  status: string,
  getLabel: LabelGetter,
  unitByComponent?: CollapsedGraph['unitByComponent'],
): Scene {
  const ids = graph.ids.slice(0, MAX_NODES);
  const edges = graph.edges.filter(({ from, to }) => ids.includes(from) && ids.includes(to)).slice(0, MAX_EDGES);
  const isPartial = edges.length < graph.edges.length;
  const nodes = ids.map((id) => {
    const unit = unitByComponent?.get(id);
    return { id, label: getLabel(id), ...(unit && { group: unit.id }) };
  });
  const groups = [...new Set(ids.flatMap((id) => unitByComponent?.get(id) ?? []))].map(({ id, label }) => ({
    id,
    label,
  }));
  const truncationNote = `Drawn: ${ids.length} of ${formatCount(graph.ids.length)} boxes and ${edges.length} of ${formatCount(graph.edges.length)} arrows.`;
  return {
    ids,
    edges,
    isLayered: true,
    status: isPartial ? `${status} ${truncationNote}` : status,
    layOut: () => layOutLayers(nodes, groups, edges),
  };
}

/** Creates a scene with every module: a layered graph, or cards if the size or fan-out would make that unreadable. */
export function createModulesScene(
  graph: Graph & { hasImports: boolean },
  getTitle: LabelGetter,
  getLabel: LabelGetter,
): Scene {
  const adjacency = new AdjacencyIndex(graph.edges);
  const status = `Arrows are ${graph.hasImports ? 'imports' : 'dependencies'}. Click a name to open it.`;
  const hasHub = graph.ids.some((id) => SIDES.some((side) => adjacency.getNeighbours(id, side).size > MAX_FAN_OUT));
  if (!hasHub && graph.ids.length <= MAX_NODES && graph.edges.length <= MAX_EDGES)
    return createLayeredScene(graph, status, getTitle);
  const ids = graph.ids.slice(0, MAX_CARDS);
  return {
    ...graph,
    status:
      ids.length < graph.ids.length
        ? `${status} The first ${MAX_CARDS} of ${formatCount(graph.ids.length)} are drawn.`
        : status,
    layOut: ({ paneWidth }) => layOutCards({ ids, adjacency, getTitle, getLabel, paneWidth }),
  };
}
