import { addAdvice } from '../aop/advise.js';
import { afterFulfilling, afterRejecting, afterSettling } from '../aop/promise-advice.js';
import type { AdviceKind } from '../aop/types.js';
import { undoOnDestroy } from '../container/context/weak-cleanup.js';
import { type Site, WiringError } from '../container/index.js';
import { isThenable } from '../utils/thenable.js';

export type Methods = Record<string, (...args: unknown[]) => unknown>;
type Listener = (...args: unknown[]) => unknown;

const DEFERRED_ASPECTS = { afterFulfilling, afterRejecting, afterPromise: afterSettling };

export type AnnotatedKind = AdviceKind | keyof typeof DEFERRED_ASPECTS;

/**
 * The operations that comment annotations and decorators apply to one object. `site` is undefined outside a container.
 */
export class AnnotatedObject {
  readonly object: Methods;
  readonly site: Site | undefined;
  /** Names of the `@PostConstruct` methods, called in the ready step. */
  readonly postConstructMethods: string[] = [];
  readonly injected: unknown[] = [];
  readonly #pending: unknown[] = [];

  constructor(object: object, site?: Site) {
    this.object = object as Methods;
    this.site = site;
  }

  error(code: string, problem: string, fix: string, options?: ErrorOptions): WiringError {
    return (
      this.site?.error(code, problem, fix, options) ?? new WiringError(code, `The object ${problem}`, fix, [], options)
    );
  }

  /** Resolves `ref` and passes the value to `onResolved`. `memberLabel` names the annotated member in errors. */
  inject(
    ref: string,
    annotation: string,
    memberLabel: string,
    onResolved: (value: unknown) => unknown,
    role: 'injection' | 'advice' | 'event' = 'injection',
  ): void {
    const { site } = this;
    const isDeclared = site && (ref.includes('!') || site.has(ref) || site.has(ref.split('.')[0] as string));
    if (!isDeclared) {
      const fix = site
        ? `Declare it, or name another component, as in ${annotation}("name").`
        : "Wire the object with the 'yaap/wire' plugin.";
      throw this.error(
        'UNKNOWN_REF',
        `has ${annotation} on ${memberLabel}, but ${ref ? `no component is named "${ref}"` : 'that has no name'}.`,
        fix,
      );
    }
    // Resolving a component's own name would deadlock.
    const resolved =
      ref === site.name && role === 'advice' ? this.object : site.resolve({ $ref: ref, $origin: annotation }, role);
    this.waitFor(site.after(resolved, (value) => this.injected.push(value) && onResolved(value)));
  }

  advise(method: string, kind: AnnotatedKind, run: (...args: never[]) => unknown, label: string): void {
    const aspect =
      kind in DEFERRED_ASPECTS
        ? DEFERRED_ASPECTS[kind as keyof typeof DEFERRED_ASPECTS](run as Listener)
        : { [kind]: run };
    const { remove } = addAdvice(this.object, method, aspect, { origin: 'annotation', label, declaredAs: kind });
    if (this.site) undoOnDestroy(this.site, this.object, remove);
  }

  /**
   * Subscribes `method` to `source`, an EventTarget or an emitter with `on` and `off`, until the component is
   * destroyed.
   */
  listen(source: unknown, event: string, method: string, sourceLabel: string): void {
    const emitter = Object(source) as Record<string, ((event: string, listener: Listener) => void) | undefined>;
    const [on, off] = emitter.on && emitter.off ? ['on', 'off'] : ['addEventListener', 'removeEventListener'];
    if (typeof emitter[on as string] !== 'function') {
      throw this.error(
        'INVALID_SPEC',
        `has ${method}() listening to ${sourceLabel}, which emits no events.`,
        'Pass an EventTarget, or an object with on and off.',
      );
    }
    const listener: Listener = (...args) => this.object[method]?.(...args);
    emitter[on as string]?.(event, listener);
    this.site?.onDestroy(() => emitter[off as string]?.(event, listener));
  }

  waitFor(work: unknown): void {
    if (isThenable(work)) this.#pending.push(work);
  }

  /** Returns a thenable for the work passed to `waitFor`, or `undefined` if none is pending. */
  waitForPending(): unknown {
    const pending = this.#pending.splice(0);
    if (!pending.length) return;
    // Rejections after the first would otherwise be unhandled.
    for (const wait of pending) if (wait instanceof Promise) wait.catch(() => {});
    return this.site ? runSequentially(this.site, pending, (wait) => wait) : Promise.all(pending);
  }
}

export function runSequentially<T>(site: Site, items: T[], visit: (item: T) => unknown): unknown {
  return items.reduce<unknown>((previous, item) => site.after(previous, () => visit(item)), undefined);
}
