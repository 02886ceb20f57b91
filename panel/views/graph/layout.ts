import dagre from '@dagrejs/dagre';
import type { Edge } from '../../../runtime/analysis/graph/graph.js';
import type { Side } from '../../../runtime/analysis/graph/traversal.js';

export const NODE_HEIGHT = 24;
export const CHARACTER_WIDTH = 6.7;
export const MAX_LABEL_LENGTH = 44;

/** Truncates the middle of `text`, since related names differ in their prefix or suffix. */
export function truncateMiddle(text: string, maxLength: number): string {
  const limit = Math.max(8, Math.round(maxLength));
  return text.length > limit
    ? `${text.slice(0, Math.ceil(limit / 2) - 1)}…${text.slice(-Math.floor(limit / 2))}`
    : text;
}

export interface Box {
  id: number;
  label: string;
  x: number;
  y: number;
  width: number;
  height: number;
  /** Distinguishes the boxes of a node that is drawn more than once. */
  key?: string;
  isCentre?: boolean;
  /** Whether it is a row of a list. */
  isRow?: boolean;
  isInCycle?: boolean;
  /** The button that expands the node's own neighbours. */
  toggle?: { side: Side; count: number; isOpen: boolean } | undefined;
}

export interface Layout {
  x: number;
  y: number;
  width: number;
  height: number;
  nodes: Box[];
  groups: Box[];
  edges: (Edge & { path: string })[];
  /** Headings. A note with `list` is the link that extends that list. */
  notes: { text: string; x: number; y: number; list?: string }[];
}

type Point = { x: number; y: number };
type LayoutNode = { id: number; label: string; group?: number };

/** Lays out `nodes` from left to right along `edges` with dagre, with a box around each of `groups`. */
export function layOutLayers(nodes: LayoutNode[], groups: LayoutNode[], edges: Edge[]): Layout {
  const graph = new dagre.graphlib.Graph({ compound: true, multigraph: true });
  graph.setGraph({ rankdir: 'LR', nodesep: 12, edgesep: 4, ranksep: 36, marginx: 12, marginy: 22 });
  for (const { id, label } of groups) graph.setNode(`n${id}`, { label, width: 0, height: 0 });
  for (const { id, label: fullLabel, group } of nodes) {
    const label = truncateMiddle(fullLabel, MAX_LABEL_LENGTH);
    // A group is only as wide as its nodes, so they are widened to prevent group labels from overlapping.
    const heading = groups.length > 1 ? (groups.find((candidate) => candidate.id === group)?.label.length ?? 0) : 0;
    const width = Math.max(label.length, Math.min(heading, MAX_LABEL_LENGTH) - 4) * CHARACTER_WIDTH + 20;
    graph.setNode(`n${id}`, { label, width, height: NODE_HEIGHT });
    if (group !== undefined) graph.setParent(`n${id}`, `n${group}`);
  }
  // Dagre can throw on parallel edges, so they share one route and are drawn with an offset.
  for (const { from, to } of edges) graph.setEdge(`n${from}`, `n${to}`, {});
  dagre.layout(graph);

  const getBox = ({ id }: LayoutNode): Box => {
    const { label = '', x = 0, y = 0, width, height } = graph.node(`n${id}`);
    return { id, label, x: x - width / 2, y: y - height / 2, width, height };
  };
  const edgeCounts = new Map<string, number>();
  const routeEdge = (edge: Edge) => {
    const parallelIndex = edgeCounts.get(`${edge.from} ${edge.to}`) ?? 0;
    edgeCounts.set(`${edge.from} ${edge.to}`, parallelIndex + 1);
    const points: Point[] = graph.edge(`n${edge.from}`, `n${edge.to}`).points ?? [];
    return {
      ...edge,
      path: createCurvePath(points.map(({ x, y }) => ({ x, y: y + ([0, 5, -5][parallelIndex] ?? 0) }))),
    };
  };
  const { width = 0, height = 0 } = graph.graph();
  return {
    x: 0,
    y: 0,
    width: Math.max(1, width),
    height: Math.max(1, height),
    notes: [],
    nodes: nodes.map(getBox),
    groups: groups.map(getBox).map(reserveTitleSpace),
    edges: edges.map(routeEdge),
  };
}

/** Dagre leaves less than a line of text between adjacent boxes. */
const reserveTitleSpace = (box: Box): Box => ({ ...box, y: box.y + 5, height: Math.max(0, box.height - 10) });

function createCurvePath([first, ...rest]: Point[]): string {
  const parts = rest.map((point, index) => {
    const next = rest[index + 1];
    return next
      ? `Q${point.x} ${point.y} ${(point.x + next.x) / 2} ${(point.y + next.y) / 2}`
      : `L${point.x} ${point.y}`;
  });
  return `M${first?.x} ${first?.y}${parts.join('')}`;
}
