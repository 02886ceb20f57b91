import { type Diagram, type DiagramNode, toDiagramLabel } from './diagram.js';

/** Graphviz expands both backslash escapes and HTML entities in a label. */
const quoteLabel = (name: string) => `"${toDiagramLabel(name).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;')}"`;
const formatNode = ({ id, name }: DiagramNode) => `  ${id} [label=${quoteLabel(name)}];`;

/** Formats a diagram as Graphviz DOT, with a cluster for each module and dashed edges for advice and events. */
export function toDot({ nodes, edges }: Diagram): string {
  const clusters = [...Map.groupBy(nodes, ({ module }) => module)].flatMap(([module, members], index) =>
    module === undefined
      ? members.map(formatNode)
      : [
          `  subgraph cluster_${index} {`,
          `    label=${quoteLabel(module)};`,
          ...members.map((node) => `  ${formatNode(node)}`),
          '  }',
        ],
  );
  const arrows = edges.map(
    ({ from, to, kind }) => `  ${from} -> ${to}${kind === 'advice' || kind === 'event' ? ' [style=dashed]' : ''};`,
  );
  return ['digraph wirescope {', '  rankdir=LR;', '  node [shape=box];', ...clusters, ...arrows, '}'].join('\n');
}
