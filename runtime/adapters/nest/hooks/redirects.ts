import { dataProperty, getMethodAdvice, type Method, unwrapMethod } from '../../index.js';
import type { Hooks } from './hooks.js';

/** How a framework invokes a function that it has stored. */
export type CallStyle = 'apply' | 'call' | 'bind';

/** Intercepts a call that a framework makes through a stored function. */
export type CallInterceptor = (callStyle: CallStyle, args: unknown[], proceed: () => unknown) => unknown;

interface Redirect {
  names: Set<string>;
  around?: CallInterceptor | undefined;
}

/**
 * Nest and its libraries read a method once, often from the prototype, and then always use its `apply`, `call` or
 * `bind`. The function therefore gets own properties of those names, which dispatch through the instance's current
 * advice. Nest keeps the app's original function, with the metadata that lists its guards.
 */
export class HandlerRedirects {
  readonly #hooks: Hooks;
  readonly #byInstance = new WeakMap<object, Map<unknown, Redirect>>();
  /** Maps each installed `apply` to the functions that undo that method's patches. */
  readonly #undos = new WeakMap<object, (() => void)[]>();
  readonly #patched: WeakRef<object>[] = [];

  constructor(hooks: Hooks) {
    this.#hooks = hooks;
    hooks.adapter.onStop(() => {
      for (const weakRef of this.#patched) for (const undo of this.#undos.get(weakRef.deref() as object) ?? []) undo();
    });
  }

  /**
   * Redirects the calls of `method` on `instance`. Returns `false` if `method` cannot be patched, as when it is frozen.
   */
  add(instance: object, name: string, method: Method, around?: CallInterceptor): boolean {
    if (!this.#patch(method)) return false;
    const redirects = this.#byInstance.get(instance) ?? new Map<unknown, Redirect>();
    const redirect = redirects.get(method) ?? { names: new Set() };
    redirect.names.add(name);
    redirect.around ??= around;
    this.#byInstance.set(instance, redirects.set(method, redirect));
    return true;
  }

  #patch(method: Method): boolean {
    if (this.#undos.has(dataProperty(method, 'apply') as object)) return true;
    if (['apply', 'call', 'bind'].some((callStyle) => Object.hasOwn(method, callStyle))) return false;
    const hooks = this.#hooks;
    const undos = [
      hooks.aroundTemporarily(method, 'handler.apply', (proceed, callee: Method, [self, args]: [object, unknown[]?]) =>
        this.#find(callee, self) ? this.#invoke('apply', callee, self, args ?? []) : proceed(),
      ),
      hooks.aroundTemporarily(method, 'handler.call', (proceed, callee: Method, [self, ...args]: [object]) =>
        this.#find(callee, self) ? this.#invoke('call', callee, self, args) : proceed(),
      ),
      hooks.aroundTemporarily(method, 'handler.bind', (proceed, callee: Method, args: [object]) => {
        if (!this.#find(callee, args[0])) return proceed();
        // A proxy gives the bound function the name and length that it would have had.
        const lateBound = new Proxy(callee, {
          apply: (_, self, callArgs) => this.#invoke('bind', callee, self, callArgs),
        });
        return Reflect.apply(Function.prototype.bind, lateBound, args);
      }),
    ].filter((undo) => !!undo);
    if (!undos.length) return false;
    const apply = dataProperty(method, 'apply') as object;
    this.#undos.set(apply, undos);
    this.#patched.push(new WeakRef(apply));
    return true;
  }

  /** A function that was read while the method was timed is a wrapper, which is stale once timing has been disabled. */
  #find(callee: Method, self: object): Redirect | undefined {
    const redirects = this.#byInstance.get(self);
    return redirects?.get(callee) ?? redirects?.get(unwrapMethod(callee));
  }

  #invoke(callStyle: CallStyle, callee: Method, self: object, args: unknown[]): unknown {
    const redirect = this.#hooks.adapter.stopped ? undefined : this.#find(callee, self);
    // Advice on a function that has replaced this one is not for this call.
    const advisedName = [...(redirect?.names ?? [])].find((name) => {
      const original = getMethodAdvice(self, name)?.original;
      return original && (original === callee || original === unwrapMethod(callee));
    });
    const method = advisedName ? Reflect.get(self, advisedName) : callee;
    const proceed = () => Reflect.apply(method, self, args);
    return redirect?.around ? redirect.around(callStyle, args, proceed) : proceed();
  }
}
