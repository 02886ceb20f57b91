import { bypassClobbering } from './clobbering.js';

type DelegatedEvent = Event & { selectorTarget?: Element };
export type Handler = (event: DelegatedEvent) => unknown;

/** These events are dispatched separately to each element, so a descendant's event must not match its ancestors. */
const BOUNDARY_EVENTS = /^(mouse|pointer)(enter|leave)$/;

/** Adds `handler` to `node`. With `selector`, it handles only events from matching descendants. Returns the remover. */
export function addListener(node: EventTarget, type: string, handler: Handler, selector?: string): () => void {
  const listener: Handler = (event) => {
    if (selector) {
      const match = findMatch(node as Element, event, selector);
      if (!match) return;
      event.selectorTarget = match;
    } else delete event.selectorTarget;
    return handler.call(node, event);
  };
  // An ancestor receives a non-bubbling event only in the capture phase.
  const captureListener: Handler = (event) => (event.bubbles ? undefined : listener(event));
  const bubbleListener: Handler = (event) => (event.bubbles || !selector ? listener(event) : undefined);
  const target = bypassClobbering(node);
  target.addEventListener(type, bubbleListener, false);
  if (selector) target.addEventListener(type, captureListener, true);
  return () => {
    target.removeEventListener(type, bubbleListener, false);
    if (selector) target.removeEventListener(type, captureListener, true);
  };
}

function findMatch(node: Element, event: Event, selector: string): Element | undefined {
  const path = event.composedPath() as Element[];
  const descendants = path.slice(0, path.indexOf(node));
  const scoped = selector.includes(':scope') && new Set(bypassClobbering(node).querySelectorAll(selector));
  return (BOUNDARY_EVENTS.test(event.type) && !event.bubbles ? descendants.slice(0, 1) : descendants).find((element) =>
    scoped ? scoped.has(element) : bypassClobbering(element).matches?.(selector),
  );
}

/** Whether the default action of `event` navigates: a submit, or a click in a link or a submit button. */
export function isNavigation(event: DelegatedEvent): boolean {
  if (event.type !== 'click') return event.type === 'submit';
  const activationTarget = (event.composedPath() as Element[]).find(
    (element) => isNavigationElement(element) || hasOwnClickAction(element),
  );
  if (!activationTarget || !isNavigationElement(activationTarget)) return false;
  // A handler that is delegated to a container, such as a row, does not prevent the links inside it.
  const match = event.selectorTarget;
  return !match || match === activationTarget || !bypassClobbering(match).contains(activationTarget);
}

function isNavigationElement(element: Element): boolean {
  const { localName, type, form } = element as HTMLInputElement;
  return localName === 'a' || localName === 'area' || ((type === 'submit' || type === 'image') && !!form);
}

/** Whether `element` handles a click instead of an enclosing link, so that `preventDefault` would break it. */
function hasOwnClickAction(element: Element): boolean {
  const { localName, type, control } = element as HTMLInputElement & HTMLLabelElement;
  if (localName === 'input') return /^(checkbox|radio|file|color)$/.test(type);
  return localName === 'summary' || (localName === 'label' && !!control);
}
