// Highlights elements in the page, and lets the user pick one with the pointer.

import { IN_PAGE_PANEL_ATTRIBUTE } from '../protocol/envelope.js';
import { isElement } from '../utils/reflection.js';

let overlay: HTMLElement | undefined;

/** Highlights `value` if it is a connected element, and otherwise removes the highlight. */
export function highlightElement(value: unknown): void {
  overlay?.remove();
  overlay = undefined;
  if (!isElement(value) || !value.isConnected) return;
  const { top, left, width, height } = value.getBoundingClientRect();
  overlay = value.ownerDocument.createElement('wirescope-highlight');
  // Set through the CSSOM, which a strict Content-Security-Policy allows.
  Object.assign(overlay.style, {
    position: 'fixed',
    zIndex: '2147483647',
    pointerEvents: 'none',
    background: 'rgb(111 168 220 / 0.45)',
    outline: '1px solid rgb(26 115 232)',
    top: `${top}px`,
    left: `${left}px`,
    width: `${width}px`,
    height: `${height}px`,
  });
  value.ownerDocument.documentElement.append(overlay);
}

type PickCallback = (element: Element | undefined) => void;

const PRESS_EVENTS = ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click', 'dblclick', 'auxclick', 'keydown'];
/** Listeners for these events slow scrolling, so they are added only while picking. */
const MOVE_EVENTS = ['pointermove', 'touchstart', 'touchend'];
const LISTENER_OPTIONS = { capture: true, passive: false };

let onPicked: PickCallback | undefined;
let pressedElement: Element | undefined;
/**
 * An element is picked on `pointerup`, because a disabled control fires no `click`. While this is `true`, the remaining
 * events of that press are cancelled.
 */
let isPressEnding = false;

/**
 * Listeners on one target run in registration order, so these are added before the app's. They do nothing until a pick.
 */
export function listenForPresses(): void {
  for (const type of PRESS_EVENTS) window.addEventListener(type, interceptEvent, LISTENER_OPTIONS);
}

/**
 * Calls `callback` with the clicked element, or with `undefined` after Escape. An undefined `callback` stops picking.
 */
export function pickElement(callback: PickCallback | undefined): void {
  onPicked = callback;
  pressedElement = undefined;
  highlightElement(undefined);
  // `document.open()` may have removed the listeners.
  if (callback) listenForPresses();
  for (const type of MOVE_EVENTS)
    if (callback) window.addEventListener(type, interceptEvent, LISTENER_OPTIONS);
    else window.removeEventListener(type, interceptEvent, LISTENER_OPTIONS);
}

function interceptEvent(event: Event): void {
  if ((!onPicked && !isPressEnding) || !event.isTrusted) return;
  const { type } = event;
  if (!onPicked) {
    const isNewInput = type === 'pointerdown' || type === 'keydown';
    if (!isNewInput) cancelEvent(event);
    isPressEnding = !isNewInput && type !== 'click' && type !== 'auxclick';
  } else if (type === 'keydown') {
    if ((event as KeyboardEvent).key !== 'Escape') return;
    cancelEvent(event);
    finishPicking(undefined);
  } else handlePointerEvent(event);
}

function handlePointerEvent(event: Event): void {
  const path = event.composedPath().filter((target) => target instanceof Element);
  if (path.some((element) => element.hasAttribute(IN_PAGE_PANEL_ATTRIBUTE))) {
    highlightElement(undefined);
    return;
  }
  cancelEvent(event);
  if (event.type === 'pointermove') highlightElement(path[0]);
  else if (event.type === 'pointerdown') pressedElement = path[0];
  else if (event.type === 'pointerup' && pressedElement) {
    isPressEnding = true;
    finishPicking(pressedElement);
  }
}

function cancelEvent(event: Event): void {
  event.preventDefault();
  event.stopImmediatePropagation();
}

function finishPicking(element: Element | undefined): void {
  const callback = onPicked;
  pickElement(undefined);
  callback?.(element);
}
