import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Layout } from './layout.js';

const PAN_KEYS: Record<string, [number, number]> = {
  ArrowLeft: [40, 0],
  ArrowRight: [-40, 0],
  ArrowUp: [0, 40],
  ArrowDown: [0, -40],
};
const ZOOM_KEYS: Record<string, number> = { '+': 1.25, '=': 1.25, '-': 0.8 };

interface CanvasProps {
  layout: Layout;
  /** The id of the node to keep visible if the layout is larger than the viewport. */
  anchor?: number | undefined;
  /** A change resets the pan and zoom. A new `layout` alone preserves them. */
  subject: string;
  onWidth(width: number): void;
  children: ComponentChildren;
}

const clamp = (value: number, min: number, max: number) => Math.min(max, Math.max(min, value));

/** Returns the drawing's offset along one axis, with `middle` as close to the centre as the edges allow. */
const getAxisOffset = (viewportSize: number, length: number, middle: number) =>
  clamp(viewportSize / 2 - middle, Math.min(0, viewportSize - length), Math.max(0, viewportSize - length));

/** Pans and zooms a drawing with the pointer, wheel and keyboard. */
export function Canvas({ layout, anchor, subject, onWidth, children }: CanvasProps) {
  const element = useRef<HTMLElement>(null);
  const [view, setView] = useState({ x: 0, y: 0, scale: 1 });
  const [viewportSize, setViewportSize] = useState('');
  const getViewport = () => element.current?.getBoundingClientRect() ?? new DOMRect();
  const node = layout.nodes.find(({ id, key }) => id === anchor && !key);
  const box = node ?? layout;

  function fitToViewport(min: number) {
    const { width, height } = getViewport();
    const scale = clamp(Math.min(width / layout.width, height / layout.height), min, box === layout ? 1.15 : 1);
    // A drawing that fits is centred, unless the anchor is the centre of a neighbourhood.
    const horizontalTarget = node?.isCentre || layout.width * scale > width ? box : layout;
    const verticalTarget = layout.height * scale > height ? box : layout;
    setView({
      scale,
      x:
        getAxisOffset(
          width,
          layout.width * scale,
          (horizontalTarget.x - layout.x + horizontalTarget.width / 2) * scale,
        ) -
        layout.x * scale,
      y:
        getAxisOffset(
          height,
          layout.height * scale,
          (verticalTarget.y - layout.y + verticalTarget.height / 2) * scale,
        ) -
        layout.y * scale,
    });
  }
  /** Pans towards the area that the layout has gained since `before`, keeping the anchor visible. */
  function panToNewContent(before: Layout) {
    const { width, height } = getViewport();
    setView(({ x, y, scale }) => {
      if (layout.x < before.x) x = Math.max(x, -layout.x * scale);
      else if (layout.width > before.width) x = Math.min(x, width - (layout.x + layout.width) * scale);
      if (layout.y < before.y) y = Math.max(y, -layout.y * scale);
      if (box === layout || (layout.x === before.x && layout.y === before.y && layout.width === before.width))
        return { x, y, scale };
      return {
        scale,
        x: clamp(x, -box.x * scale, width - (box.x + box.width) * scale),
        y: clamp(y, -box.y * scale, height - (box.y + box.height) * scale),
      };
    });
  }
  const pan = (dx: number, dy: number) => setView(({ x, y, scale }) => ({ x: x + dx, y: y + dy, scale }));
  const zoom = (factor: number, atX = getViewport().width / 2, atY = getViewport().height / 2) =>
    setView(({ x, y, scale: before }) => {
      const scale = Math.min(3, Math.max(0.05, before * factor));
      return { scale, x: atX - ((atX - x) * scale) / before, y: atY - ((atY - y) * scale) / before };
    });

  useLayoutEffect(() => {
    const measureViewport = () => {
      const { width, height } = getViewport();
      onWidth(width);
      setViewportSize(`${width} ${height}`);
    };
    const observer = new ResizeObserver(measureViewport);
    observer.observe(element.current as Element);
    measureViewport();
    return () => observer.disconnect();
  }, []);
  const last = useRef({ layout, viewKey: '' });
  useLayoutEffect(() => {
    const viewKey = `${subject} ${anchor} ${viewportSize}`;
    // Labels are 11 px at scale 1, which is the minimum initial scale.
    if (viewKey !== last.current.viewKey) fitToViewport(1);
    else panToNewContent(last.current.layout);
    last.current = { layout, viewKey };
  }, [layout, subject, anchor, viewportSize]);

  function onKeyDown({ key }: KeyboardEvent) {
    if (Object.hasOwn(PAN_KEYS, key)) pan(...(PAN_KEYS[key] as [number, number]));
    if (Object.hasOwn(ZOOM_KEYS, key)) zoom(ZOOM_KEYS[key] as number);
  }
  function onWheel(event: WheelEvent) {
    event.preventDefault();
    if (event.ctrlKey || event.metaKey)
      zoom(Math.exp(-event.deltaY / 500), event.clientX - getViewport().left, event.clientY - getViewport().top);
    else pan(-event.deltaX, -event.deltaY);
  }
  /** Pans to a node that has received keyboard focus. */
  function onFocusIn({ target }: FocusEvent) {
    if (!(target instanceof SVGElement && target.matches(':focus-visible'))) return;
    const [link, pane] = [target.getBoundingClientRect(), getViewport()];
    pan(
      clamp(0, pane.left - link.left, pane.right - link.right),
      clamp(0, pane.top - link.top, pane.bottom - link.bottom),
    );
  }
  const renderButton = (label: string, text: string, onClick: () => void) => (
    <button type="button" class="button" aria-label={label} title={label} onClick={onClick}>
      {text}
    </button>
  );
  return (
    <section
      class="canvas"
      aria-label="Dependency graph"
      // biome-ignore lint/a11y/noNoninteractiveTabindex: the arrow keys pan it
      tabIndex={0}
      ref={element}
      onKeyDown={onKeyDown}
      onWheel={onWheel}
      onFocusIn={onFocusIn}
      onPointerMove={(event) => event.buttons === 1 && pan(event.movementX, event.movementY)}
    >
      {/* biome-ignore lint/a11y/noSvgWithoutTitle: the section names it, and a title would be a tooltip everywhere */}
      <svg class="drawing">
        <g transform={`translate(${view.x} ${view.y}) scale(${view.scale})`}>{children}</g>
      </svg>
      <div class="zoom">
        {renderButton('Zoom in', '+', () => zoom(1.25))}
        {renderButton('Zoom out', '−', () => zoom(0.8))}
        {renderButton('Fit to the pane', 'Fit', () => fitToViewport(0.05))}
      </div>
    </section>
  );
}
