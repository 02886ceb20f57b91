import type { ComponentChildren, RefObject, TargetedKeyboardEvent, TargetedPointerEvent } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { useListNavigation } from './keyboard.js';

export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty" role="status">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

/** A row of name-value pairs. Falsy values are omitted. */
export function AttributeList({ attributes }: { attributes: Record<string, ComponentChildren> }) {
  return (
    <dl class="facts">
      {Object.entries(attributes).map(
        ([term, value]) =>
          value && (
            <div key={term}>
              <dt>{term}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

interface ScrollRegionProps {
  label: string;
  class?: string;
  elementRef?: RefObject<HTMLElement | null>;
  onScroll?(event: Event): void;
  children: ComponentChildren;
}

/** A labelled, scrollable list that is a single tab stop. */
export function ScrollRegion({ label, class: classes = 'scroll', elementRef, onScroll, children }: ScrollRegionProps) {
  const ownRef = useRef<HTMLElement>(null);
  const ref = elementRef ?? ownRef;
  useListNavigation(ref);
  return (
    <section class={classes} aria-label={label} ref={ref} onScroll={onScroll}>
      {children}
    </section>
  );
}

interface SectionProps {
  title: string;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

export function Section({ title, actions, children }: SectionProps) {
  return (
    <section class="section" aria-label={title}>
      <div class="section-head">
        <h3>{title}</h3>
        {actions}
      </div>
      {children}
    </section>
  );
}

const RESIZE_KEY_STEPS: Record<string, number> = { ArrowLeft: -5, ArrowUp: -5, ArrowRight: 5, ArrowDown: 5 };

/** Two resizable panes: side by side, or stacked if the panel is narrow. */
export function Split({
  first,
  second,
  initial,
}: {
  first: ComponentChildren;
  second: ComponentChildren;
  initial: number;
}) {
  const [firstPercent, setFirstPercent] = useState(initial);
  const resize = (percent: number) => setFirstPercent(Math.round(Math.min(85, Math.max(15, percent))));
  const handleDrag = ({ currentTarget: handle, pointerId, clientX, clientY }: TargetedPointerEvent<HTMLElement>) => {
    const box = handle.parentElement?.getBoundingClientRect();
    if (!box || !handle.hasPointerCapture(pointerId)) return;
    const isStacked = handle.offsetWidth > handle.offsetHeight;
    resize(100 * (isStacked ? (clientY - box.top) / box.height : (clientX - box.left) / box.width));
  };
  return (
    <div class="split">
      <div class="pane" style={{ flex: second ? `0 0 ${firstPercent}%` : '1' }}>
        {first}
      </div>
      {second && (
        <>
          <hr
            class="handle"
            tabIndex={0}
            aria-label="Resize panes"
            aria-valuenow={firstPercent}
            onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
            onPointerMove={handleDrag}
            onKeyDown={(event: TargetedKeyboardEvent<HTMLElement>) =>
              resize(firstPercent + (RESIZE_KEY_STEPS[event.key] ?? 0))
            }
          />
          <div class="pane">{second}</div>
        </>
      )}
    </div>
  );
}
