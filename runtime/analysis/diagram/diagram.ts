import { escapeControlCharacters } from '../../utils/text.js';
import { getComponentPath, getContextKey, getLocalKey } from '../names.js';
import { compareText, replaceGeneratedNames } from '../text.js';
import type { ComponentRow, RowView } from '../view.js';

export interface DiagramNode {
  /** Alphanumeric, so that no format has to escape it. */
  id: string;
  name: string;
  /** A component's module or context, and its lifetime. A module has neither. */
  module?: string;
  lifetime?: string;
}

interface DiagramEdge {
  from: string;
  to: string;
  /** A ref's role, or `import` from one module to another. */
  kind: string;
}

/** An app's complete graph for export, in a deterministic order. */
export interface Diagram {
  nodes: DiagramNode[];
  edges: DiagramEdge[];
}

const MAX_LABEL_LENGTH = 200;

export function toDiagramLabel(name: string): string {
  return (
    escapeControlCharacters(name.length > MAX_LABEL_LENGTH ? `${name.slice(0, MAX_LABEL_LENGTH)}…` : name).trim() ||
    '(unnamed)'
  );
}

/** Contexts with one name, such as per-request scopes, share a name. Distinct modules with one name are numbered. */
function createModuleNamer(view: RowView) {
  const contexts = view.all('contexts').sort((a, b) => a.id - b.id);
  const names = new Map<number, string>();
  for (const [name, collisions] of Map.groupBy(contexts, (context) => replaceGeneratedNames(context.name))) {
    const distinct = Map.groupBy(collisions, (context) =>
      context.imports ? context.id : getContextKey(view, context),
    );
    for (const [index, copies] of [...distinct.values()].entries())
      for (const { id } of copies) names.set(id, index ? `${name} #${index + 1}` : name);
  }
  const getContextModule = (id: number) => names.get(id) ?? '(destroyed)';
  return {
    getContextModule,
    getComponentModule: ({ module, context }: ComponentRow) => module ?? getContextModule(context),
  };
}

/** Sorts `nodes`, replaces the caller's keys with sequential ids, and removes duplicate `edges`. */
function numberNodes(nodes: DiagramNode[], edges: DiagramEdge[]): Diagram {
  const sorted = [...new Map(nodes.map((node) => [node.id, node])).values()].sort(
    (a, b) => compareText(a.module ?? '', b.module ?? '') || compareText(a.name, b.name),
  );
  const indexes = new Map(sorted.map(({ id }, index) => [id, index]));
  const distinct = new Map<string, { from: number; to: number; kind: string }>();
  for (const edge of edges) {
    const [from, to] = [indexes.get(edge.from), indexes.get(edge.to)];
    if (from !== undefined && to !== undefined) distinct.set(`${from} ${to} ${edge.kind}`, { ...edge, from, to });
  }
  return {
    nodes: sorted.map((node, index) => ({ ...node, id: `n${index}` })),
    edges: [...distinct.values()]
      .sort((a, b) => a.from - b.from || a.to - b.to || compareText(a.kind, b.kind))
      .map(({ from, to, kind }) => ({ from: `n${from}`, to: `n${to}`, kind })),
  };
}

function listRefEdges(view: RowView, keys: Map<number, string>): DiagramEdge[] {
  return view.all('components').flatMap(({ id, refs }) =>
    refs.flatMap((ref) => {
      const [from, to] = [keys.get(id), keys.get(ref.to ?? -1)];
      return from === undefined || to === undefined ? [] : { from, to, kind: ref.role };
    }),
  );
}

export function createComponentDiagram(view: RowView): Diagram {
  const { getComponentModule } = createModuleNamer(view);
  const components = view.all('components').sort((a, b) => a.id - b.id);
  const keys = new Map(
    components.map((row) => [row.id, JSON.stringify([getComponentModule(row), getLocalKey(view, row)])]),
  );
  const edges = listRefEdges(view, keys);
  const linked = new Set(edges.flatMap(({ from, to }) => [from, to]));
  const nodes = components.flatMap((row) => {
    const id = keys.get(row.id) as string;
    // An unconnected module class would only repeat the title of its box.
    if (row.isModule && !linked.has(id)) return [];
    const name = replaceGeneratedNames(getComponentPath(view, row));
    return { id, name, module: getComponentModule(row), lifetime: row.lifetimeName ?? row.lifetime };
  });
  return numberNodes(nodes, edges);
}

/** Each edge is an import, or represents the refs from one module's components to another's. */
export function createModuleDiagram(view: RowView): Diagram {
  const { getContextModule, getComponentModule } = createModuleNamer(view);
  const keys = new Map(view.all('components').map((row) => [row.id, getComponentModule(row)]));
  const modules = view.all('contexts').filter(({ imports }) => imports);
  const imports = modules.flatMap(({ id, imports = [] }) =>
    imports.map((other) => ({ from: getContextModule(id), to: getContextModule(other), kind: 'import' })),
  );
  const getPairKey = ({ from, to }: DiagramEdge) => JSON.stringify([from, to]);
  const imported = new Set(imports.map(getPairKey));
  const refs = listRefEdges(view, keys).filter((edge) => edge.from !== edge.to && !imported.has(getPairKey(edge)));
  const nodes = [...keys.values(), ...modules.map(({ id }) => getContextModule(id))].map((name) => ({
    id: name,
    name,
  }));
  return numberNodes(nodes, [...imports, ...refs]);
}

/** Restricts a diagram to `centres` and their transitive dependencies and dependants. */
export function focusDiagram({ nodes, edges }: Diagram, centres: DiagramNode[]): Diagram {
  const findReachable = (near: 'from' | 'to', far: 'from' | 'to') => {
    const next = Map.groupBy(edges, (edge) => edge[near]);
    const reached = new Set(centres.map(({ id }) => id));
    for (const id of reached) for (const edge of next.get(id) ?? []) reached.add(edge[far]);
    return reached;
  };
  const included = new Set([...findReachable('from', 'to'), ...findReachable('to', 'from')]);
  return numberNodes(
    nodes.filter(({ id }) => included.has(id)),
    edges,
  );
}
