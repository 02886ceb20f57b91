import type { Edge } from './graph.js';

export type Side = 'dependants' | 'dependencies';

export interface Neighbour {
  id: number;
  /** The path from the centre. A node that is reachable by two paths appears twice. */
  key: string;
  /** The edges that connect it to the previous step. */
  edges: Edge[];
  /** Whether it is both a dependant and a dependency of the centre. */
  isInCycle: boolean;
  /** The number of its own neighbours, one step further from the centre. */
  outerCount: number;
  /** Those neighbours, if it is expanded. */
  next: Neighbour[];
}

/** Indexes a graph's edges by source and by target, for traversal in either direction. */
export class AdjacencyIndex {
  readonly #edges: Record<Side, Map<number, Edge[]>>;

  constructor(edges: Edge[]) {
    this.#edges = {
      dependants: Map.groupBy(edges, ({ to }) => to),
      dependencies: Map.groupBy(edges, ({ from }) => from),
    };
  }

  /** Returns the direct neighbours of `id` on one `side`, each with its connecting edges. */
  getNeighbours(id: number, side: Side): Map<number, Edge[]> {
    return Map.groupBy(this.#edges[side].get(id) ?? [], ({ from, to }) => (side === 'dependants' ? from : to));
  }

  /** Returns the other nodes that are in a cycle with `id`. */
  getCycleMembers(id: number): Set<number> {
    const findReachable = (side: Side) => {
      const reached = new Set([id]);
      for (const current of reached) for (const other of this.getNeighbours(current, side).keys()) reached.add(other);
      return reached;
    };
    const dependencies = findReachable('dependencies');
    return new Set([...findReachable('dependants')].filter((other) => other !== id && dependencies.has(other)));
  }
}

/** Lists the neighbours of `centre` on one `side`, recursing into those whose key is in `expanded`. */
export function listNeighbours(
  adjacency: AdjacencyIndex,
  centre: number,
  side: Side,
  expanded: ReadonlySet<string>,
): Neighbour[] {
  const cycle = adjacency.getCycleMembers(centre);
  const listOutward = (id: number, path: number[]) =>
    [...adjacency.getNeighbours(id, side)].filter(([other]) => !path.includes(other));
  const expandNode = (from: number, path: number[]): Neighbour[] =>
    listOutward(from, path).map(([id, edges]) => {
      const onward = [...path, id];
      const key = `${side} ${onward.join(' ')}`;
      const next = expanded.has(key) ? expandNode(id, onward) : [];
      return { id, key, edges, isInCycle: cycle.has(id), outerCount: listOutward(id, onward).length, next };
    });
  return expandNode(centre, [centre]);
}

/**
 * Lists all transitive neighbours on one `side`, grouped by distance. After the first step, the traversal avoids the
 * centre's cycle, which would list dependencies as dependants. `skipped` counts the nodes that this excludes.
 */
export function listNeighboursByDistance(
  adjacency: AdjacencyIndex,
  centre: number,
  side: Side,
): { steps: Neighbour[][]; skipped: number } {
  const cycle = adjacency.getCycleMembers(centre);
  const seen = new Set([centre]);
  const steps: Neighbour[][] = [];
  for (let last = [centre]; last.length;) {
    const step = new Map<number, Neighbour>();
    for (const [id, edges] of last.flatMap((current) => [...adjacency.getNeighbours(current, side)])) {
      const isInCycle = cycle.has(id);
      if (seen.has(id) || (isInCycle && steps.length)) continue;
      const neighbour = step.get(id) ?? { id, key: `${side} ${id}`, edges: [], isInCycle, outerCount: 0, next: [] };
      neighbour.edges.push(...edges);
      step.set(id, neighbour);
    }
    last = [...step.keys()];
    for (const id of last) seen.add(id);
    if (last.length) steps.push([...step.values()]);
  }
  const foundCount = seen.size;
  for (const id of seen) for (const other of adjacency.getNeighbours(id, side).keys()) seen.add(other);
  return { steps, skipped: seen.size - foundCount };
}

/** Tarjan's algorithm, with an explicit stack so that a long chain cannot overflow the call stack. */
export function findStronglyConnected<T>(nodes: T[], getSuccessors: (node: T) => T[]): T[][] {
  const groups: T[][] = [];
  /** A node's index in `stack`, or `Infinity` once it is assigned to a group. */
  const indexes = new Map<T, number>();
  const stack: T[] = [];
  const enterNode = (node: T) => {
    const index = stack.push(node) - 1;
    indexes.set(node, index);
    return { stackIndex: index, lowLink: index, successors: getSuccessors(node).values() };
  };
  for (const root of nodes) {
    const frames = indexes.has(root) ? [] : [enterNode(root)];
    for (let frame = frames.at(-1); frame; frame = frames.at(-1)) {
      const next = frame.successors.next();
      if (!next.done) {
        const index = indexes.get(next.value);
        if (index === undefined) frames.push(enterNode(next.value));
        else frame.lowLink = Math.min(frame.lowLink, index);
        continue;
      }
      frames.pop();
      const parent = frames.at(-1);
      if (parent) parent.lowLink = Math.min(parent.lowLink, frame.lowLink);
      if (frame.lowLink < frame.stackIndex) continue;
      const group = stack.splice(frame.stackIndex);
      for (const node of group) indexes.set(node, Infinity);
      groups.push(group);
    }
  }
  return groups;
}
