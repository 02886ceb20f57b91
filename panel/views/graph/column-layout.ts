import type { Edge } from '../../../runtime/analysis/graph/graph.js';
import type { AdjacencyIndex, Neighbour, Side } from '../../../runtime/analysis/graph/traversal.js';
import { type Box, CHARACTER_WIDTH, type Layout, MAX_LABEL_LENGTH, NODE_HEIGHT, truncateMiddle } from './layout.js';

/** A block with more neighbours is drawn as a list with one edge. */
export const MAX_FAN_OUT = 10;
export const INITIAL_ROW_COUNT = 16;
const ROW_HEIGHT = 18;
const HEADING_HEIGHT = 22;
const COLUMN_GAP = 52;
const MARGIN = 8;
/** The width of the button that expands a node. */
export const TOGGLE_WIDTH = 30;

/** Neighbours that are drawn together. */
export interface Block {
  key: string;
  side: Side;
  heading: string;
  members: Neighbour[];
  /** The block in the next column, if it is connected to this block as a whole. */
  outer?: Block | undefined;
}

export interface ColumnLayoutOptions {
  centre: number;
  blocks: Block[];
  /** The centre node's components, if it is a module. */
  contents?: Block | undefined;
  getLabel(id: number): string;
  getHeading(side: Side, count: number): string;
  /** Returns the number of rows to display in the list `key`. */
  getRowLimit(key: string): number;
  paneWidth: number;
}

type Rect = Pick<Box, 'x' | 'y' | 'width' | 'height'>;
const getCentreY = ({ y, height }: Rect) => y + height / 2;
const getMaxLength = (texts: string[]) => texts.reduce((max, { length }) => Math.max(max, length), 0);

/**
 * Positions `centre` at the origin, with dependants in columns to the left and dependencies to the right. If
 * `paneWidth` is too small for three columns, both sides start below the centre.
 */
export function layOutColumns({
  centre,
  blocks,
  contents,
  getLabel,
  getHeading,
  getRowLimit,
  paneWidth,
}: ColumnLayoutOptions): Layout {
  const getMemberText = ({ id, isInCycle }: Neighbour) => `${isInCycle ? '↻ ' : ''}${getLabel(id)}`;
  const getPadding = ({ members }: Block) => 16 + (members.some(({ outerCount }) => outerCount) ? TOGGLE_WIDTH : 0);
  const getBlockWidth = (block: Block) =>
    Math.max(Math.min(MAX_LABEL_LENGTH, getMaxLength(block.members.map(getMemberText))), block.heading.length) *
      CHARACTER_WIDTH +
    getPadding(block);
  const label = truncateMiddle(getLabel(centre), Math.min(60, (paneWidth - 40) / CHARACTER_WIDTH));
  const width = Math.max(label.length * CHARACTER_WIDTH + 24, contents ? getBlockWidth(contents) : 0);
  const centreBox: Box = { id: centre, label, x: -width / 2, y: 0, width, height: NODE_HEIGHT, isCentre: true };
  const isNarrow =
    blocks.reduce((sum, block) => sum + getBlockWidth(block) + COLUMN_GAP, width + 2 * MARGIN) > paneWidth;
  const layout: Layout = { x: 0, y: 0, width: 0, height: 0, nodes: [centreBox], groups: [], edges: [], notes: [] };

  function layOutBlock(block: Block, x: number, top: number, width: number, isList: boolean) {
    const sorted = [...block.members].sort((a, b) =>
      getLabel(a.id).localeCompare(getLabel(b.id), 'en', { numeric: true }),
    );
    const visible = isList ? sorted.slice(0, getRowLimit(block.key)) : sorted;
    const pitch = isList ? ROW_HEIGHT : NODE_HEIGHT + 6;
    const boxes = visible.map((member, index): [Neighbour, Box] => [
      member,
      {
        id: member.id,
        key: member.key,
        label: truncateMiddle(getMemberText(member), (width - getPadding(block)) / CHARACTER_WIDTH),
        x,
        y: top + HEADING_HEIGHT + index * pitch,
        width,
        height: isList ? ROW_HEIGHT : NODE_HEIGHT,
        isRow: isList,
        isInCycle: member.isInCycle,
        toggle: member.outerCount
          ? { side: block.side, count: member.outerCount, isOpen: member.next.length > 0 }
          : undefined,
      },
    ]);
    layout.nodes.push(...boxes.map(([, box]) => box));
    layout.notes.push({ text: block.heading, x: x + 8, y: top + HEADING_HEIGHT / 2 });
    const hiddenCount = sorted.length - visible.length;
    const end = top + HEADING_HEIGHT + visible.length * pitch;
    if (hiddenCount)
      layout.notes.push({ text: `Show more (${hiddenCount} left)`, x: x + 8, y: end + 9, list: block.key });
    const frame = { x, y: top, width, height: end - top + (hiddenCount ? ROW_HEIGHT : 0) + 4 };
    if (isList) layout.groups.push({ id: layout.groups.length, label: '', ...frame });
    return { boxes, frame };
  }

  function addEdges(side: Side, inner: Rect, outer: Rect, edges: Edge[]) {
    const isLeft = side === 'dependants';
    const isBelowCentre = isNarrow && inner === centreBox;
    const outerX = isLeft ? outer.x + outer.width : outer.x;
    const innerX = isBelowCentre ? (isLeft ? -8 : 8) : isLeft ? inner.x : inner.x + inner.width;
    const innerY = isBelowCentre ? NODE_HEIGHT : getCentreY(inner);
    // Keeps an edge to a list as close to horizontal as possible.
    const level = Math.max(outer.y + 12, Math.min(outer.y + outer.height - 12, innerY));
    const outerY = outer.height > NODE_HEIGHT ? level : getCentreY(outer);
    for (const [index, edge] of [...new Map(edges.map((edge) => [edge.role, edge])).values()].entries()) {
      const [half, y] = [(innerX + outerX) / 2, outerY + ([0, 5, -5][index] ?? 0)];
      const bends = isBelowCentre ? [`${innerX} ${y}`, `${innerX} ${y}`] : [`${half} ${innerY}`, `${half} ${y}`];
      const points = [`${innerX} ${innerY}`, ...bends, `${outerX} ${y}`];
      if (isLeft) points.reverse();
      layout.edges.push({ ...edge, path: `M${points[0]}C${points.slice(1).join(' ')}` });
    }
  }

  for (const first of blocks) {
    const { side } = first;
    let column: { block: Block; from: Rect[] }[] = [{ block: first, from: [centreBox] }];
    for (let distance = isNarrow ? COLUMN_GAP / 2 : width / 2 + COLUMN_GAP; column.length;) {
      const maxColumnWidth =
        isNarrow && blocks.length > 1 ? Math.max(140, (paneWidth - COLUMN_GAP) / 2 - MARGIN) : Infinity;
      const columnWidth = Math.min(maxColumnWidth, Math.max(...column.map(({ block }) => getBlockWidth(block))));
      const x = side === 'dependants' ? -distance - columnWidth : distance;
      const next: typeof column = [];
      let minTop = isNarrow ? NODE_HEIGHT + 14 : -Infinity;
      for (const { block, from } of column) {
        const count = block.members.length;
        const isList = count > MAX_FAN_OUT;
        // The height ignores additional rows, so that the list's top does not move when it is extended.
        const height = isList ? Math.min(count, INITIAL_ROW_COUNT) * ROW_HEIGHT : count * (NODE_HEIGHT + 6) - 6;
        const top = Math.max(minTop, getCentreY(from[0] as Rect) - height / 2 - HEADING_HEIGHT);
        const { boxes, frame } = layOutBlock(block, x, top, columnWidth, isList);
        minTop = top + frame.height + 10;
        for (const inner of from) {
          const listOwnEdges = ({ edges }: Neighbour) =>
            'id' in inner ? edges.filter(({ from, to }) => from === inner.id || to === inner.id) : edges;
          if (isList) addEdges(side, inner, frame, block.members.flatMap(listOwnEdges));
          else for (const [member, box] of boxes) addEdges(side, inner, box, listOwnEdges(member));
        }
        for (const [{ key, next: members }, box] of boxes)
          if (members.length)
            next.push({ block: { key, side, members, heading: getHeading(side, members.length) }, from: [box] });
        if (block.outer) next.push({ block: block.outer, from: isList ? [frame] : boxes.map(([, box]) => box) });
      }
      distance += columnWidth + COLUMN_GAP;
      column = next;
    }
  }
  const { y, height } = isNarrow ? getBounds(layout) : centreBox;
  if (contents) layOutBlock(contents, centreBox.x, y + height + 4, width, true);
  return { ...layout, ...getBounds(layout) };
}

function getBounds({ nodes, groups, notes }: Layout): Rect {
  const texts = notes.map(({ text, x, y }) => ({ x, y: y - 8, width: text.length * CHARACTER_WIDTH, height: 16 }));
  let [left, top, right, bottom] = [0, 0, 0, 0];
  for (const { x, y, width, height } of [...nodes, ...groups, ...texts])
    [left, top, right, bottom] = [
      Math.min(left, x),
      Math.min(top, y),
      Math.max(right, x + width),
      Math.max(bottom, y + height),
    ];
  return { x: left - MARGIN, y: top - MARGIN, width: right - left + 2 * MARGIN, height: bottom - top + 2 * MARGIN };
}

const MIN_CARD_WIDTH = 225;
const CARD_GAP = 10;
/** Limits the width of an export, for which `paneWidth` is `Infinity`. */
const MAX_LAYOUT_WIDTH = 1600;

interface CardLayoutOptions {
  ids: number[];
  adjacency: AdjacencyIndex;
  getTitle(id: number): string;
  getLabel(id: number): string;
  paneWidth: number;
}

/** Lays out a card for each module, listing its dependencies, in as many columns as fit in `paneWidth`. */
export function layOutCards({ ids, adjacency, getTitle, getLabel, paneWidth }: CardLayoutOptions): Layout {
  const total = Math.min(MAX_LAYOUT_WIDTH, Math.max(MIN_CARD_WIDTH + 2 * CARD_GAP, paneWidth));
  const columnBottoms = Array.from(
    { length: Math.floor((total - CARD_GAP) / (MIN_CARD_WIDTH + CARD_GAP)) },
    () => CARD_GAP,
  );
  const width = (total - CARD_GAP) / columnBottoms.length - CARD_GAP;
  const truncateLabel = (text: string) => truncateMiddle(text, (width - 16) / CHARACTER_WIDTH);
  const layout: Layout = { x: 0, y: 0, width: total, height: 0, nodes: [], groups: [], edges: [], notes: [] };
  for (const id of ids) {
    const y = Math.min(...columnBottoms);
    const column = columnBottoms.indexOf(y);
    const x = CARD_GAP + column * (width + CARD_GAP);
    const others = [...adjacency.getNeighbours(id, 'dependencies').keys()];
    const visible = others.slice(0, MAX_FAN_OUT);
    const getRowTop = (row: number) => y + NODE_HEIGHT + 2 + row * ROW_HEIGHT;
    layout.nodes.push({ id, label: truncateLabel(getTitle(id)), x, y, width, height: NODE_HEIGHT });
    for (const [row, other] of visible.entries()) {
      const box = { x, y: getRowTop(row), width, height: ROW_HEIGHT };
      layout.nodes.push({
        ...box,
        id: other,
        key: `${id} ${other}`,
        label: truncateLabel(`→ ${getLabel(other)}`),
        isRow: true,
      });
    }
    const hiddenCount = others.length - visible.length;
    if (hiddenCount)
      layout.notes.push({ text: `and ${hiddenCount} more`, x: x + 8, y: getRowTop(visible.length) + ROW_HEIGHT / 2 });
    const height = others.length ? getRowTop(visible.length + Math.sign(hiddenCount)) + 2 - y : NODE_HEIGHT;
    layout.groups.push({ id, label: '', x, y, width, height });
    columnBottoms[column] = y + height + CARD_GAP;
  }
  return { ...layout, height: Math.max(...columnBottoms) };
}
