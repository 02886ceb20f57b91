import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { formatCount } from './text.js';

/** Returns the visible prefix of `items`, and a button that extends it by `pageSize`. */
export function usePaging<T>(items: T[], pageSize = 150): [visible: T[], moreButton: ComponentChildren] {
  const [limit, setLimit] = useState(pageSize);
  const moreButton = items.length > limit && (
    <p class="note">
      <button type="button" class="action" onClick={() => setLimit(limit + pageSize)}>
        Show more ({formatCount(items.length - limit)} left)
      </button>
    </p>
  );
  return [items.slice(0, limit), moreButton];
}

interface PagedTableProps<T> {
  items: T[];
  /** The cells of the header row. */
  head?: ComponentChildren;
  children(item: T, index: number): ComponentChildren;
}

/** A table with one page of `items`, and a button that displays more. */
export function PagedTable<T>({ items, head, children }: PagedTableProps<T>) {
  const [visible, moreButton] = usePaging(items);
  return (
    <>
      <table class="grid sticky">
        {head && (
          <thead>
            <tr>{head}</tr>
          </thead>
        )}
        <tbody>{visible.map(children)}</tbody>
      </table>
      {moreButton}
    </>
  );
}

export const ROW_HEIGHT = 20;
const OVERSCAN_ROWS = 10;
const MAX_RENDERED_ROWS = 150;

/** Renders only the rows near the viewport. Set `ref` and `onScroll` on the scrolling element. */
export function useVirtualList(count: number) {
  const ref = useRef<HTMLDivElement>(null);
  const [viewport, setViewport] = useState({ top: 0, height: 600 });
  const onScroll = () => {
    if (ref.current) setViewport({ top: ref.current.scrollTop, height: ref.current.clientHeight });
  };
  useLayoutEffect(() => {
    const observer = new ResizeObserver(onScroll);
    if (ref.current) observer.observe(ref.current);
    return () => observer.disconnect();
  }, []);

  const size = Math.min(MAX_RENDERED_ROWS, Math.ceil(viewport.height / ROW_HEIGHT) + 2 * OVERSCAN_ROWS);
  const first = Math.max(0, Math.min(Math.floor(viewport.top / ROW_HEIGHT) - OVERSCAN_ROWS, count - size));
  return {
    ref,
    onScroll,
    first,
    last: Math.min(count, first + size),
    /** The style of the element that contains the rows. */
    style: { height: `${count * ROW_HEIGHT}px`, paddingTop: `${first * ROW_HEIGHT}px` },
    scrollTo(index: number) {
      const element = ref.current;
      if (!element || index < 0) return;
      const top = index * ROW_HEIGHT;
      element.scrollTop = Math.min(top, Math.max(element.scrollTop, top + ROW_HEIGHT - element.clientHeight));
      onScroll();
    },
  };
}
