import {
  type Adapter,
  dataProperty,
  isOpaque,
  type Method,
  observeResult,
  patchMethod,
  tokenName,
  type WatchedComponent,
  type WatchedContext,
} from '../index.js';
import type { RegistrationEntry } from './scope.js';
import type { Resolver } from './support.js';

const STEP = 'asyncInit';

const isBlocking = ({ resolver }: RegistrationEntry) => !dataProperty(Object(resolver.asyncInit), 'nonBlocking');

/** The option is a function, a method's name or `true`; or an object with one of those as its `method`. */
function locateInitMethod(resolver: Resolver, instance: unknown): [holder: unknown, key: string] {
  const option = resolver.asyncInit;
  const [owner, key] = typeof option === 'object' ? [option, 'method'] : [resolver, STEP];
  const method = dataProperty(owner, key);
  return typeof method === 'function' ? [owner, key] : [instance, typeof method === 'string' ? method : STEP];
}

/**
 * Reports awilix-manager's `asyncInit` as a step. The manager synchronously resolves a name, reads that option and
 * calls the method. The read distinguishes it from the app, whose own `resolve` calls leave the instance unpatched.
 */
export class AsyncInitTracker {
  readonly #adapter: Adapter;
  readonly #context: WatchedContext;
  readonly #initialized = new WeakSet<RegistrationEntry>();
  #restore: (() => void) | undefined;
  readonly #removeHook = () => {
    this.#restore?.();
    this.#restore = undefined;
  };

  constructor(adapter: Adapter, context: WatchedContext) {
    this.#adapter = adapter;
    this.#context = context;
  }

  handleResolved(entry: RegistrationEntry | undefined, instance: unknown): void {
    this.#removeHook();
    if (!entry?.component || this.#initialized.has(entry)) return;
    const { resolver, component } = entry;
    const option = Object.getOwnPropertyDescriptor(resolver, STEP);
    if (!option?.value || !option.configurable) return;
    const get = () => {
      this.#removeHook();
      this.#adapter.guard(() => this.#wrapInitMethod(entry, component, instance));
      return resolver.asyncInit;
    };
    const set = (value: unknown) => {
      this.#removeHook();
      Reflect.set(resolver, STEP, value);
    };
    Reflect.defineProperty(resolver, STEP, { get, set });
    this.#restore = () => Reflect.defineProperty(resolver, STEP, option);
    Promise.resolve().then(this.#removeHook);
  }

  #wrapInitMethod(entry: RegistrationEntry, component: WatchedComponent, instance: unknown): void {
    const [owner, key] = locateInitMethod(entry.resolver, instance);
    const init = Object(owner) === owner && !isOpaque(owner) && dataProperty(owner as object, key);
    if (typeof init !== 'function') return;
    const tracker = this;
    this.#restore = patchMethod(
      owner as Record<string, Method>,
      key,
      () =>
        function (...args) {
          tracker.#removeHook();
          const end = tracker.#adapter.guard(() => tracker.#beginStep(entry, component));
          try {
            const result = Reflect.apply(init, this, args);
            if (end) observeResult(tracker.#adapter, result, end, { isAwaited: isBlocking(entry) });
            return result;
          } catch (error) {
            tracker.#adapter.guard(() => end?.(true, error));
            throw error;
          }
        },
    );
  }

  #beginStep(entry: RegistrationEntry, component: WatchedComponent): (failed: boolean, error: unknown) => void {
    const blocks = isBlocking(entry);
    const release = blocks ? this.#context.holdStartUp() : undefined;
    component.beginStep(STEP, blocks);
    if (blocks) component.setState('wiring');
    return (failed, error) => {
      component.endStep(STEP, blocks);
      release?.();
      component.setState(failed ? 'failed' : 'ready');
      if (failed) this.#context.report({ error, step: STEP, component, chain: [tokenName(entry.name)] });
      else this.#initialized.add(entry);
    };
  }
}
