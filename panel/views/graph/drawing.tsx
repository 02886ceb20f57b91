import type { Role } from '../../../runtime/analysis/graph/graph.js';
import { useInspected } from '../../widgets/session-context.js';
import { TOGGLE_WIDTH } from './column-layout.js';
import type { Box, Layout } from './layout.js';

export const ROLES: Role[] = ['injection', 'advice', 'event'];

interface DrawingActions {
  matches?(id: number): boolean;
  /** Returns the node's full name and its unit. */
  describe?(id: number): string;
  onModule?(unit: number): void;
  onComponent?(): void;
  onToggle?(key: string): void;
  onMore?(list: string): void;
}

/** The SVG elements of `layout`. The caller provides the `<svg>` element. */
export function Drawing({ layout, ...actions }: DrawingActions & { layout: Layout }) {
  const selected = useInspected().session.selected.value?.id;
  const hasCentre = layout.nodes[0]?.isCentre;
  return (
    <>
      {ROLES.map((role) => (
        <marker
          key={role}
          id={`arrow-${role}`}
          viewBox="0 0 8 8"
          refX="7"
          refY="4"
          markerWidth="8"
          markerHeight="8"
          markerUnits="userSpaceOnUse"
          orient="auto"
        >
          <path class="arrow" data-role={role} d="M0 1L8 4L0 7z" />
        </marker>
      ))}
      {layout.groups.map(({ id, label, ...box }) => (
        <g class="group" key={id}>
          <rect {...box} rx="6" />
          <text x={box.x + 4} y={box.y - 4}>
            {label}
          </text>
        </g>
      ))}
      {layout.edges.map(({ from, to, role, path }) => (
        <path
          key={`${from} ${to} ${path}`}
          class="edge"
          data-role={role}
          data-near={(!hasCentre && (from === selected || to === selected)) || undefined}
          d={path}
          marker-end={`url(#arrow-${ROLES.includes(role) ? role : 'injection'})`}
        />
      ))}
      {layout.notes.map(({ text, x, y, list }) =>
        list ? (
          <a key={list} class="note more" href={`#${list}`} onClick={withPreventDefault(() => actions.onMore?.(list))}>
            <text x={x} y={y}>
              {text}
            </text>
          </a>
        ) : (
          <text key={`${x} ${y}`} class="note" x={x} y={y}>
            {text}
          </text>
        ),
      )}
      {layout.nodes.map((box) => (
        <GraphNode key={box.key ?? box.id} box={box} {...actions} />
      ))}
    </>
  );
}

const withPreventDefault = (handler: () => void) => (event: Event) => {
  event.preventDefault();
  handler();
};

function GraphNode({ box, matches, describe, onModule, onComponent, onToggle }: DrawingActions & { box: Box }) {
  const { app, session } = useInspected();
  const { id, key = '', label, x, y, width, height, toggle } = box;
  const component = app.tables.get('components', id);
  const description = `${describe?.(id) ?? label}${box.isInCycle ? ', in a cycle with the centre' : ''}`;
  function showComponent() {
    onComponent?.();
    session.showComponent(component);
  }
  const toggleX = x + width - TOGGLE_WIDTH;
  return (
    <>
      <g>
        <title>{description}</title>
        <a
          class={`node${id < 0 ? ' unit' : ''}${box.isRow ? ' listed' : ''}${key ? ' neighbour' : ''}`}
          href={`#${id}`}
          data-state={component?.state}
          data-match={matches?.(id) || undefined}
          aria-current={box.isCentre || session.selected.value?.id === id || undefined}
          onClick={withPreventDefault(() => (id < 0 ? onModule?.(id) : showComponent()))}
        >
          <rect x={x} y={y} width={width} height={height} rx="4" />
          <text x={key ? x + 8 : x + width / 2} y={y + height / 2}>
            {label}
          </text>
        </a>
      </g>
      {toggle && (
        <a
          class="expand"
          href={`#${key}`}
          aria-label={`${toggle.isOpen ? '− Hide' : `+${toggle.count} Show`} the ${toggle.side} of ${label}`}
          onClick={withPreventDefault(() => onToggle?.(key))}
        >
          <rect x={toggleX} y={y + 2} width={TOGGLE_WIDTH - 2} height={height - 4} rx="3" />
          <text x={toggleX + TOGGLE_WIDTH / 2 - 1} y={y + height / 2}>
            {toggle.isOpen ? '−' : `+${toggle.count}`}
          </text>
        </a>
      )}
    </>
  );
}
