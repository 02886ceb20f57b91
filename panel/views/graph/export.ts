import { toDiagramLabel } from '../../../runtime/analysis/diagram/diagram.js';
import { toMermaid } from '../../../runtime/analysis/diagram/mermaid.js';
import type { Graph } from '../../../runtime/analysis/graph/graph.js';
import { dedupeEdges } from '../../../runtime/analysis/graph/graph.js';
import type { Layout } from './layout.js';

const DASH_PATTERNS: Record<string, string> = { advice: '5 3', event: '1 3' };

/** XML forbids lone surrogates, which truncating a name can produce. */
const escapeXml = (text: string) =>
  toDiagramLabel(text)
    .replace(/[\p{Cs}\uFFFE\uFFFF]/gu, '\uFFFD')
    .replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);

const renderRect = (
  { x, y, width, height }: Pick<Layout, 'x' | 'y' | 'width' | 'height'>,
  fill: string,
  stroke: string,
) => `<rect x="${x}" y="${y}" width="${width}" height="${height}" rx="4" fill="${fill}" stroke="${stroke}"/>`;
const renderText = (content: string, x: number, y: number, fill: string, anchor = 'start') =>
  content && `<text x="${x}" y="${y + 4}" fill="${fill}" text-anchor="${anchor}">${escapeXml(content)}</text>`;

/** Serializes `layout` as a self-contained SVG file, with no external style sheet, script or font. */
export function toSvg(layout: Layout): string {
  const { x, y, width, height, groups, edges, nodes, notes } = layout;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="${x} ${y} ${width} ${height}" width="${width}" height="${height}" font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="11">`,
    '<marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="8" markerHeight="8" orient="auto"><path d="M0 1L8 4L0 7z" fill="#868d97"/></marker>',
    renderRect(layout, '#fff', 'none'),
    ...groups.map(
      (box) => renderRect(box, '#f5f6f8', '#dadde3') + renderText(box.label, box.x + 4, box.y - 8, '#5a616b'),
    ),
    ...edges.map(
      ({ path, role }) =>
        `<path d="${path}" fill="none" stroke="#868d97" stroke-dasharray="${Object.hasOwn(DASH_PATTERNS, role) ? DASH_PATTERNS[role] : 'none'}" marker-end="url(#arrow)"/>`,
    ),
    ...notes.map((note) => renderText(note.text, note.x, note.y, '#5a616b')),
    ...nodes.map((box) => {
      const frame = box.isCentre
        ? renderRect(box, '#dbe7fd', '#0b57d0')
        : box.isRow
          ? ''
          : renderRect(box, '#fff', '#a9b0ba');
      const [left, anchor] = box.key ? [box.x + 8, 'start'] : [box.x + box.width / 2, 'middle'];
      return frame + renderText(box.label, left, box.y + box.height / 2, '#1f2328', anchor);
    }),
    '</svg>\n',
  ].join('\n');
}

export function graphToMermaid({ ids, edges }: Graph, getName: (id: number) => string): string {
  const nodeIds = new Map([...new Set(ids)].map((id, nodeId) => [id, `n${nodeId}`]));
  return `${toMermaid({
    nodes: [...nodeIds].map(([id, nodeId]) => ({ id: nodeId, name: getName(id) })),
    edges: dedupeEdges(edges).map(({ from, to, role }) => ({
      from: nodeIds.get(from) as string,
      to: nodeIds.get(to) as string,
      kind: role,
    })),
  })}\n`;
}
