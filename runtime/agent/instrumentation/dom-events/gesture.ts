type GestureType = 'click' | 'drag' | 'scroll' | 'key' | 'input' | 'hover';
type EventRole = 'press' | 'move' | 'cross' | 'release' | 'click' | 'scroll' | 'keydown' | 'keyup' | 'follow' | 'input';

const EVENT_TYPES_BY_ROLE: Record<EventRole, string[]> = {
  press: ['pointerdown', 'mousedown'],
  move: ['pointermove', 'mousemove'],
  cross: ['pointerover', 'pointerout', 'mouseover', 'mouseout'],
  release: ['pointerup', 'mouseup', 'pointercancel', 'dragend'],
  click: ['click', 'auxclick'],
  scroll: ['wheel', 'scroll'],
  keydown: ['keydown'],
  keyup: ['keyup'],
  follow: [
    ...['touchstart', 'touchmove', 'touchend', 'dblclick', 'contextmenu', 'keypress', 'beforeinput', 'submit'],
    ...['dragstart', 'drag', 'dragover', 'drop'],
  ],
  input: ['input', 'change'],
};

export const EVENT_ROLES = new Map(
  Object.entries(EVENT_TYPES_BY_ROLE).flatMap(([role, types]) =>
    types.map((type) => [type, role as EventRole] as const),
  ),
);

const INITIAL_GESTURE_TYPES: Partial<Record<EventRole, GestureType>> = {
  press: 'click',
  click: 'click',
  move: 'hover',
  cross: 'hover',
  scroll: 'scroll',
  keydown: 'key',
  input: 'input',
};

/** Pointer movement up to this distance still counts as a click. */
const CLICK_RADIUS_PX = 4;
/** The maximum time between two events of a gesture, by stage. */
const TIMEOUTS_MS = { pressed: 30_000, continuing: 500, ended: 30 };
const CONTROL_SELECTOR = 'button, a, input, select, textarea, summary, label, [role=button]';
/** Angular and Angular Material add these classes and tags to all kinds of elements, and generate these ids. */
const FRAMEWORK_PREFIX = /^(ng|mat|mdc|cdk)-/;
const GENERATED_ID = /^(mat|cdk)-.*\d/;

const getStableId = (element: Element) =>
  [element.getAttribute('id')?.trim()].find((id) => !GENERATED_ID.test(id ?? ''));

/** Builds a selector from markup only, because the text and value of `element` may be user data. */
function getSelector(element: Element): string {
  const id = getStableId(element);
  const name = element.getAttribute('name')?.trim();
  const className = [...element.classList].find((candidate) => !FRAMEWORK_PREFIX.test(candidate));
  return element.localName + (id ? `#${id}` : name ? `[name=${name}]` : className ? `.${className}` : '');
}

/**
 * Returns a selector that disambiguates `element`: the nearest component's tag or, for a non-control, an ancestor's id.
 */
function getAncestorSelector(element: Element): string | undefined {
  const isControl = element.matches(CONTROL_SELECTOR);
  if (getStableId(element) || (isControl && element.hasAttribute('name'))) return;
  const ancestors: Element[] = [];
  for (let candidate = element.parentElement; candidate; candidate = candidate.parentElement) ancestors.push(candidate);
  const identified = isControl ? undefined : ancestors.find(getStableId);
  if (identified) return getSelector(identified);
  return ancestors.find(({ localName }) => localName.includes('-') && !FRAMEWORK_PREFIX.test(localName))?.localName;
}

function describeTarget(event: Event): [selector: string, place?: string | undefined] {
  const [target] = event.composedPath();
  if (!(target instanceof Element)) return ['page'];
  const element = target.closest(CONTROL_SELECTOR) ?? target;
  return [getSelector(element), getAncestorSelector(element)];
}

/** Groups the DOM events of one click, key press, drag, scroll or pointer movement. */
export class Gesture {
  verb: GestureType;
  events = 0;
  /** The pattern of the first route that the gesture navigated to. */
  route: string | undefined;
  readonly #selector: string;
  readonly #ancestorSelector: string | undefined;
  readonly #origin: [x: number, y: number];
  readonly #isTouch: boolean;
  #stage: keyof typeof TIMEOUTS_MS = 'continuing';
  #lastType = '';
  #hasClicked = false;

  private constructor(verb: GestureType, event: Event) {
    const { clientX, clientY, pointerType } = event as PointerEvent;
    this.verb = verb;
    [this.#selector, this.#ancestorSelector] = verb === 'hover' ? [''] : describeTarget(event);
    this.#origin = [clientX, clientY];
    this.#isTouch = pointerType === 'touch';
  }

  /** Returns the gesture that `event` starts, if any. */
  static from(event: Event): Gesture | undefined {
    const verb = INITIAL_GESTURE_TYPES[EVENT_ROLES.get(event.type) as EventRole];
    return verb && new Gesture(verb, event);
  }

  get name(): string {
    if (this.verb === 'hover') return 'move pointer';
    const action = `${this.verb} ${this.#selector}`;
    // The links of a menu share a selector and differ only by route.
    if (this.route) return `${action} → ${this.route}`;
    return this.#ancestorSelector ? `${action} in ${this.#ancestorSelector}` : action;
  }

  get isContinuous(): boolean {
    return this.verb === 'drag' || this.verb === 'scroll' || this.verb === 'hover';
  }

  get timeoutMs(): number {
    return TIMEOUTS_MS[this.#stage];
  }

  includes(event: Event): boolean {
    const { verb } = this;
    const role = EVENT_ROLES.get(event.type);
    const isPressed = this.#stage === 'pressed';
    if (verb === 'hover') return role === 'move' || role === 'cross';
    // The mouse events of a tap all fire after the touch has ended.
    if (this.#isCompatibilityEvent(event) || (this.#isTouch && event.type.startsWith('mouse'))) return true;
    switch (role) {
      case 'press':
        return false;
      case 'move':
        // Releasing a button outside the page fires no event.
        return isPressed ? !event.isTrusted || (event as MouseEvent).buttons > 0 : verb === 'scroll';
      case 'click':
        // A label forwards its click to its control, and Enter triggers a click on a button.
        return verb !== 'scroll' && verb !== 'input' && (event.isTrusted || !this.#hasClicked);
      case 'keydown':
        return isPressed || (verb === 'key' && (event as KeyboardEvent).repeat);
      case 'scroll':
        return isPressed || verb === 'scroll' || event.type === 'scroll';
      default:
        return true;
    }
  }

  add(event: Event): void {
    const { type, clientX, clientY } = event as MouseEvent;
    const role = EVENT_ROLES.get(type);
    const isCompatibilityEvent = this.#isCompatibilityEvent(event);
    if (role !== 'cross' && !isCompatibilityEvent) this.events++;
    this.#lastType = type;
    if (role === 'press') this.#stage = 'pressed';
    else if (role === 'release') this.#stage = this.#isTouch || type === 'pointercancel' ? 'continuing' : 'ended';
    else if (role === 'keyup' && this.verb === 'key') this.#stage = 'ended';
    else if (role === 'click' && this.verb !== 'key') this.#stage = 'ended';
    this.#hasClicked ||= role === 'click';
    const [x, y] = this.#origin;
    const hasMoved =
      role === 'move' && this.#stage === 'pressed' && Math.hypot(clientX - x, clientY - y) > CLICK_RADIUS_PX;
    if (this.verb === 'click' && (hasMoved || type === 'dragstart')) this.verb = 'drag';
    if (this.#isTouch && type === 'scroll' && !this.#hasClicked) this.verb = 'scroll';
  }

  /** Whether the event is the compatibility mouse event for the previous pointer event. */
  #isCompatibilityEvent({ type }: Event): boolean {
    return type.startsWith('mouse') && type.replace('mouse', 'pointer') === this.#lastType;
  }
}
