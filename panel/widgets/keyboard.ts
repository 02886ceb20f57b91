// Keyboard navigation for value trees and lists, and the find shortcut.
import type { RefObject, TargetedFocusEvent, TargetedKeyboardEvent } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';

const ROW_SELECTOR = '[role=treeitem]';
const CONTROL_SELECTOR = 'a, button:not(:disabled, [aria-expanded])';

const getLevel = (row: Element) => Number(row.getAttribute('aria-level'));

/** Returns the element to focus, or the button to click, for `key`. */
function getKeyAction(key: string, tree: HTMLElement, row: HTMLElement, focused: HTMLElement) {
  const rows = [...tree.querySelectorAll<HTMLElement>(ROW_SELECTOR)];
  const index = rows.indexOf(row);
  const focusTargets = [row, ...row.querySelectorAll<HTMLElement>(CONTROL_SELECTOR)];
  const column = Math.max(0, focusTargets.indexOf(focused));
  const expander = row.querySelector<HTMLElement>('button[aria-expanded]');
  const expanded = row.getAttribute('aria-expanded');
  switch (key) {
    case 'ArrowDown':
      return { focus: rows[index + 1] };
    case 'ArrowUp':
      return { focus: rows[index - 1] };
    case 'Home':
      return { focus: rows[0] };
    case 'End':
      return { focus: rows.at(-1) };
    case 'ArrowRight':
      return !column && expanded === 'false' ? { press: expander } : { focus: focusTargets[column + 1] };
    case 'ArrowLeft':
      if (column) return { focus: focusTargets[column - 1] };
      if (expanded === 'true') return { press: expander };
      return { focus: rows.slice(0, index).findLast((other) => getLevel(other) < getLevel(row)) };
    case 'Enter':
      return focused === row ? { press: expander ?? focusTargets[1] } : undefined;
  }
}

/** Returns props that make a value tree a single tab stop, with arrow key navigation between rows and controls. */
export function useValueTreeNavigation() {
  const lastRow = useRef<HTMLElement | null>(null);
  return {
    tabIndex: 0,
    onFocusIn({ target, currentTarget: tree }: TargetedFocusEvent<HTMLElement>) {
      if (target !== tree) lastRow.current = (target as HTMLElement).closest(ROW_SELECTOR);
      else {
        const row = lastRow.current?.isConnected ? lastRow.current : tree.querySelector<HTMLElement>(ROW_SELECTOR);
        row?.focus({ preventScroll: !tree.matches(':focus-visible') });
      }
    },
    onKeyDown(event: TargetedKeyboardEvent<HTMLElement>) {
      const tree = event.currentTarget;
      const focused = event.target as HTMLElement;
      if (event.key === 'Tab') {
        // Shift+Tab would otherwise focus the tree itself, whose `onFocusIn` would return the focus to the row.
        tree.tabIndex = -1;
        setTimeout(() => tree.setAttribute('tabindex', '0'));
      }
      const row = focused.closest<HTMLElement>(ROW_SELECTOR);
      if (!row || focused.localName === 'input' || event.altKey || event.ctrlKey || event.metaKey) return;
      const action = getKeyAction(event.key, tree, row, focused);
      if (!action) return;
      event.preventDefault();
      action.focus?.focus();
      action.press?.click();
    },
  };
}

const LIST_CONTROL_SELECTOR = 'a[href], button:not(:disabled), summary';
const LIST_ROW_SELECTOR = 'tr, li, p, h4, summary';
/** Widgets that handle the arrow keys themselves. */
const ARROW_KEY_WIDGET_SELECTOR = '[role=tree], input, select, textarea';

const listControls = (list: HTMLElement) =>
  [...list.querySelectorAll<HTMLElement>(LIST_CONTROL_SELECTOR)].filter(
    (control) => !control.closest(ARROW_KEY_WIDGET_SELECTOR),
  );
const getRow = (control: HTMLElement) => control.closest(LIST_ROW_SELECTOR) ?? control;

/** Up and Down move to the first control of the adjacent row; Left and Right move to the adjacent control. */
function getFocusTarget(key: string, controls: HTMLElement[], from: HTMLElement): HTMLElement | undefined {
  const starts = controls.filter(
    (control, index) => !index || getRow(control) !== getRow(controls[index - 1] ?? control),
  );
  const row = starts.findLastIndex((start) => controls.indexOf(start) <= controls.indexOf(from));
  if (key === 'ArrowDown') return starts[row + 1];
  if (key === 'ArrowUp') return starts[row - 1];
  if (key === 'ArrowRight') return controls[controls.indexOf(from) + 1];
  if (key === 'ArrowLeft') return controls[controls.indexOf(from) - 1];
  return key === 'Home' ? starts[0] : starts.at(-1);
}

/** Makes a list a single tab stop, within which the arrow keys, Home and End move the focus. */
export function useListNavigation(ref: RefObject<HTMLElement | null>): void {
  useLayoutEffect(() => {
    const list = ref.current;
    if (!list) return;
    let lastFocused: HTMLElement | undefined;
    // While the list contains the focus, Shift+Tab must skip the list element.
    const updateTabStop = () => {
      list.tabIndex = list.querySelector(':focus') ? -1 : 0;
    };
    const updateTabIndexes = () => {
      for (const control of listControls(list)) if (control.tabIndex !== -1) control.tabIndex = -1;
      updateTabStop();
    };
    const onKeyDown = (event: KeyboardEvent) => {
      const from = event.target as HTMLElement;
      if (!/^(Arrow|Home$|End$)/.test(event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
      if (from.closest(ARROW_KEY_WIDGET_SELECTOR)) return;
      const controls = listControls(list).filter((control) => control.checkVisibility());
      const entry =
        from === list && event.key.startsWith('Arrow')
          ? (controls.find((control) => control === lastFocused) ??
            controls.find((control) => control.matches('button[aria-current]')) ??
            controls.find((control) => !control.closest('thead')))
          : undefined;
      const target = entry ?? getFocusTarget(event.key, controls, from);
      // At either end the default scrolling applies, so that text after the last control is reachable.
      if (!target) return;
      event.preventDefault();
      target.focus();
      lastFocused = target;
    };
    const abortController = new AbortController();
    const { signal } = abortController;
    list.addEventListener('keydown', onKeyDown, { signal });
    list.addEventListener('focusin', updateTabStop, { signal });
    list.addEventListener('focusout', updateTabStop, { signal });
    // Child components add and remove rows without re-rendering the list.
    const observer = new MutationObserver(updateTabIndexes);
    observer.observe(list, { childList: true, subtree: true });
    updateTabIndexes();
    return () => {
      abortController.abort();
      observer.disconnect();
    };
  }, [ref]);
}

/** Binds Ctrl+F to the view's search input. For an in-page panel, it applies only while the panel has the focus. */
export function useFindShortcut(panel: RefObject<HTMLElement | null>): void {
  useEffect(() => {
    const root = panel.current?.getRootNode() as Document | ShadowRoot;
    const onKeyDown = (event: Event) => {
      const { key, ctrlKey, metaKey, shiftKey, altKey } = event as KeyboardEvent;
      const isFind = key?.toLowerCase() === 'f' && (ctrlKey || metaKey) && !shiftKey && !altKey;
      const search = isFind && root.querySelector<HTMLInputElement>('input[type=search]');
      if (!search) return;
      // DevTools would otherwise open its own search bar, which cannot search this panel.
      event.preventDefault();
      event.stopPropagation();
      search.focus();
      search.select();
    };
    root.addEventListener('keydown', onKeyDown, true);
    return () => root.removeEventListener('keydown', onKeyDown, true);
  }, []);
}
