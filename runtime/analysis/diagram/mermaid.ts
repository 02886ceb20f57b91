import { type Diagram, type DiagramNode, toDiagramLabel } from './diagram.js';

/** Mermaid renders nothing above these limits, unless its host has raised `maxEdges` and `maxTextSize`. */
export const MERMAID_LIMITS = { edges: 500, characters: 50_000 };

/**
 * Mermaid interprets HTML, Markdown and keywords even within quotes, and "direction TB" anywhere in a line. Everything
 * but letters, digits and single separators within a name is therefore escaped.
 */
const SPECIAL_CHARACTERS = /(?<=direction) |[^\p{L}\p{N} _.-]|(?<!\p{L})[_.-]|[_.-](?![\p{L}\p{N}])/gu;

const quoteLabel = (name: string) =>
  `"${toDiagramLabel(name).replace(SPECIAL_CHARACTERS, (character) => `#${character.codePointAt(0)};`)}"`;
const formatNode = ({ id, name }: DiagramNode) => `  ${id}[${quoteLabel(name)}]`;

/** Formats a diagram as a Mermaid flowchart, with a subgraph for each module and dotted edges for advice and events. */
export function toMermaid({ nodes, edges }: Diagram): string {
  const boxes = [...Map.groupBy(nodes, ({ module }) => module)].flatMap(([module, members], index) =>
    module === undefined
      ? members.map(formatNode)
      : [`  subgraph m${index}[${quoteLabel(module)}]`, ...members.map((node) => `  ${formatNode(node)}`), '  end'],
  );
  const arrows = edges.map(
    ({ from, to, kind }) => `  ${from} ${kind === 'advice' || kind === 'event' ? '-.->' : '-->'} ${to}`,
  );
  return ['flowchart LR', ...boxes, ...arrows].join('\n');
}
