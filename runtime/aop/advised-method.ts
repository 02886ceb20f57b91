// The advice on each method: its registry, its compiled call chain and its lifetime.

import meld from 'meld';
import { copyMetadata } from '../interop/reflect-metadata.js';
import { createHiddenField } from '../utils/hidden-field.js';
import { findDescriptor, restoreConstructor, unwrap, wrappers } from '../utils/methods.js';
import { createWrapper, getInstalledMethod, installWrapper } from './method-patching.js';
import { deferredByAdvice, deferUntilSettled, toObservablePromise } from './promise-advice.js';
import { derivePromise } from './promise-observer.js';
import type { AdviceKind, AdviceOrigin, Joinpoint, Method } from './types.js';

/** Only `AdvisedMethod` creates wrappers, so every record in `wrappers` is an instance of it. */
export const advisedMethodByWrapper = wrappers as ReturnType<typeof createHiddenField<AdvisedMethod>>;
const advisedMethodsByTarget = createHiddenField<Set<AdvisedMethod>>();
const NO_ADVISED_METHODS = new Set<AdvisedMethod>();

/** Lets callers skip the prototype-chain search for advice until a method has been advised. */
export const adviceHistory = { hasAdvisedMethods: false };

export function getAdvisedMethods(target: object): ReadonlySet<AdvisedMethod> {
  return advisedMethodsByTarget.get(target) ?? NO_ADVISED_METHODS;
}

/** Returns the call that is currently being advised, if any. */
export function joinpoint(): Joinpoint | undefined {
  return meld.joinpoint();
}

/**
 * Uses meld to compose `advice` around `core` on a temporary object, so meld never modifies the app's objects. A chain
 * is immutable, so advice can be added or removed during a call.
 */
function buildChain(core: Method, name: string, advice: [AdviceKind, Method][]): Method {
  const target: Record<string, Method> = Object.create(null);
  target[name] = core;
  for (const [kind, run] of advice) meld(target, name, { [kind]: run });
  meld(target, name, { after: rethrow });
  return target[name];
}

// Meld rethrows only truthy exceptions.
function rethrow(): void {
  const call = meld.joinpoint();
  if (call && 'exception' in call) throw call.exception;
}

/** Wraps a call without meld, whose `around` is several times slower. */
export type Interceptor = (call: Method, self: unknown, args: unknown[]) => unknown;

/**
 * A meld advice function; an `inner` interceptor, which runs inside all meld advice; an `instead` interceptor, which
 * runs inside those and replaces the method; or a `switch`, a flag that the outer interceptor reads.
 */
type AdviceHandler =
  | { kind: AdviceKind; run: Method }
  | { kind: 'inner' | 'instead'; run: Interceptor }
  | { kind: 'switch'; run?: undefined };

export type AdviceDescriptor = AdviceHandler & {
  readonly origin: AdviceOrigin;
  /** The kind as declared, such as `afterFulfilling` or `connect`. */
  readonly declaredAs: string;
  readonly label: string;
};

/** One advice on one method. */
export type Advice = AdviceDescriptor & {
  readonly advisedMethod: AdvisedMethod;
  enabled: boolean;
  /** Counts the handler's invocations. The same advice on several instances may share one counter. */
  counter: { hits: number };
};

// Captured at load time, in case `Reflect` itself is advised.
const { apply, construct, get, getPrototypeOf } = Reflect;

let onChange: ((advisedMethod: AdvisedMethod) => void) | undefined;

/** Sets the single listener that is called when advice is added, removed, enabled or disabled. */
export function setAdviceListener(listener: typeof onChange): void {
  onChange = listener;
}

/** All the advice on one method of one object, and the wrapper that runs it. */
export class AdvisedMethod {
  readonly target: object;
  readonly name: string;
  readonly original: Method;
  /** If true, the method is looked up at each call, so that later changes to the prototype apply. */
  readonly isInherited: boolean;
  /** In insertion order. */
  readonly advice = new Set<Advice>();
  #interceptor: Interceptor | undefined;
  readonly #wrapper: Method;
  readonly #restore: () => void;
  #chain: Method | undefined;
  /** The last value of `method`, for which `#isNewPromise` was computed. */
  #cachedMethod: Method | undefined;
  #isNewPromise = false;

  /** Returns the `AdvisedMethod` whose wrapper is currently installed as `target[name]`. */
  static find(target: object, name: string): AdvisedMethod | undefined {
    const advisedMethod =
      advisedMethodsByTarget.get(target) && advisedMethodByWrapper.get(getInstalledMethod(target, name));
    return advisedMethod?.name === name && advisedMethodsByTarget.get(target)?.has(advisedMethod)
      ? advisedMethod
      : undefined;
  }

  static getOrCreate(target: object, name: string, origin: AdviceOrigin = 'panel'): AdvisedMethod {
    return AdvisedMethod.find(target, name) ?? new AdvisedMethod(target, name, origin);
  }

  private constructor(target: object, name: string, origin: AdviceOrigin) {
    const descriptor = findDescriptor(target, name);
    const original = getInstalledMethod(target, name, descriptor);
    if (typeof original !== 'function')
      throw new TypeError(
        `Cannot advise "${name}": ${descriptor?.get ? 'it is an accessor, not a method' : 'the object has no such method'}.`,
      );
    this.target = target;
    this.name = name;
    this.original = original as Method;
    this.isInherited = !!descriptor?.value && !Object.hasOwn(target, name);
    this.#wrapper = createWrapper(this.original, {
      apply: (_, self, args) => {
        const call = this.#getCallee();
        return this.#interceptor ? this.#interceptor(call, self, args) : apply(call, self, args);
      },
      construct: (ctor, args, newTarget) => this.#construct(args, newTarget === this.#wrapper ? ctor : newTarget),
    });
    this.#restore = installWrapper(target, name, this.#wrapper, this.original, descriptor, origin === 'panel');
    adviceHistory.hasAdvisedMethods = true;
    advisedMethodByWrapper.set(this.#wrapper, this);
    advisedMethodsByTarget.set(target, (advisedMethodsByTarget.get(target) ?? new Set<AdvisedMethod>()).add(this));
  }

  add({ kind, run, origin, label, declaredAs }: AdviceDescriptor): Advice {
    const advice = {
      kind,
      run,
      origin,
      label,
      declaredAs,
      advisedMethod: this,
      enabled: true,
      counter: { hits: 0 },
    } as Advice;
    this.advice.add(advice);
    this.#invalidate();
    onChange?.(this);
    return advice;
  }

  remove(advice: Advice): void {
    if (!this.advice.delete(advice)) return;
    this.#invalidate();
    onChange?.(this);
  }

  enable(advice: Advice, enabled: boolean): void {
    advice.enabled = enabled;
    this.#invalidate();
    onChange?.(this);
  }

  /** Sets the outer interceptor, which wraps the call and all its advice. */
  setInterceptor(interceptor: Interceptor | undefined): void {
    this.#interceptor = interceptor;
    this.#invalidate();
  }

  /** Whether any advice, enabled or not, is the app's own rather than the agent's. */
  get hasAppAdvice(): boolean {
    return [...this.advice].some(({ origin }) => origin !== 'panel');
  }

  /** The underlying function. */
  get method(): Method {
    return this.isInherited
      ? ((getPrototypeOf(this.target) as Record<string, Method>)[this.name] as Method)
      : this.original;
  }

  /** Whether the method returns a promise that only Wirescope's interceptors can have accessed. */
  get returnsNewPromise(): boolean {
    return AdvisedMethod.#returnsNewPromise(this.method);
  }

  #invalidate(): void {
    this.#chain = this.#cachedMethod = undefined;
    if (!this.advice.size && !this.#interceptor && advisedMethodsByTarget.get(this.target)?.delete(this)) {
      this.#restore();
      copyMetadata(this.#wrapper, this.original);
    }
  }

  #listEnabledAdvice(): Advice[] {
    return [...this.advice].filter((advice) => advice.enabled);
  }

  /** Returns the function to call. Without advice it is the method itself, which saves a stack frame per timed call. */
  #getCallee(): Method {
    if (!this.advice.size && !this.#isNewPromise) {
      const { method } = this;
      if (method === this.#cachedMethod) return method;
    }
    this.#chain ??= this.#compile(this.#createCoreFunction());
    return this.#chain;
  }

  #createCoreFunction(): Method {
    const advisedMethod = this;
    const isObserved =
      this.#interceptor ||
      this.#listEnabledAdvice().some(({ run }) => deferredByAdvice.get(run)?.outcome === 'fulfilled');
    return function (...args) {
      const { method } = advisedMethod;
      if (!isObserved) return apply(method, this, args);
      if (method !== advisedMethod.#cachedMethod) {
        // Not cached for a wrapper, because its result depends on its current advice.
        advisedMethod.#cachedMethod = advisedMethodByWrapper.get(method) ? undefined : method;
        advisedMethod.#isNewPromise = AdvisedMethod.#returnsNewPromise(method);
      }
      return advisedMethod.#isNewPromise
        ? derivePromise(apply(method, this, args) as Promise<unknown>)
        : apply(method, this, args);
    };
  }

  /**
   * Whether `method` returns a promise that no other code has accessed. Libraries copy the `AsyncFunction` tag, so the
   * source is checked too.
   */
  static #returnsNewPromise(method: Method): boolean {
    const inner = advisedMethodByWrapper.get(method);
    if (inner) {
      const readsResult = ({ kind }: Advice) => kind === 'around' || kind === 'after' || kind === 'afterReturning';
      return (
        !inner.#interceptor &&
        !inner.#listEnabledAdvice().some(readsResult) &&
        AdvisedMethod.#returnsNewPromise(inner.method)
      );
    }
    if (typeof method !== 'function') return false;
    return mayBeAsync(method) && get(method, Symbol.toStringTag) === 'AsyncFunction';
  }

  // biome-ignore lint/complexity/noBannedTypes: the type that a construct trap is given
  #construct(args: unknown[], newTarget: Function): object {
    const { original } = this;
    const readsThis = this.#listEnabledAdvice().some(({ kind }) => kind === 'before' || kind === 'around');
    // A class constructor cannot be called with a given `this`, so advice that runs before it receives a placeholder.
    let instance: object = Object.create(newTarget.prototype ?? null);
    const createInstance = (...finalArgs: unknown[]) => {
      if (readsThis && canCallWithThis(original)) {
        const returned = apply(original, instance, finalArgs);
        if (Object(returned) === returned) instance = returned as object;
      } else instance = construct(original, finalArgs, newTarget);
      // Advice from the panel must not modify the instance.
      return this.#listEnabledAdvice().some(({ origin }) => origin !== 'panel')
        ? restoreConstructor(instance, newTarget)
        : instance;
    };
    const chain = this.#compile(createInstance, () => instance);
    const result = this.#interceptor ? this.#interceptor(chain, instance, args) : apply(chain, instance, args);
    return Object(result) === result ? (result as object) : instance;
  }

  #compile(core: Method, getThis?: () => unknown): Method {
    if (!this.advice.size) return core;
    let call = core;
    const meldAdvice: [AdviceKind, Method][] = [];
    const compareInnermostFirst = (a: Advice, b: Advice) => Number(b.kind === 'instead') - Number(a.kind === 'instead');
    for (const advice of this.#listEnabledAdvice().sort(compareInnermostFirst)) {
      const countHits = (run: Method): Method =>
        function (...args) {
          advice.counter.hits++;
          return apply(run, getThis ? getThis() : this, args);
        };
      if (advice.kind === 'inner' || advice.kind === 'instead') call = applyInterceptor(call, advice.run);
      else if (advice.kind !== 'switch') {
        const deferred = deferredByAdvice.get(advice.run);
        if (deferred?.outcome === 'fulfilled')
          call = applyInterceptor(call, (proceed, self, args) => toObservablePromise(apply(proceed, self, args)));
        meldAdvice.push([
          advice.kind,
          deferred ? deferUntilSettled(deferred.outcome, countHits(deferred.handler)) : countHits(advice.run as Method),
        ]);
      }
    }
    return meldAdvice.length ? buildChain(call, this.name, meldAdvice) : call;
  }
}

/** Cached, because per-request instances share their methods. */
const asyncBySource = new WeakMap<Method, boolean>();

function mayBeAsync(method: Method): boolean {
  let result = asyncBySource.get(method);
  if (result === undefined) {
    const source = Function.prototype.toString.call(method);
    result =
      source.startsWith('async') || (source.includes('[native code]') && String(method.name).startsWith('bound '));
    asyncBySource.set(method, result);
  }
  return result;
}

function applyInterceptor(call: Method, interceptor: Interceptor): Method {
  return function (...args) {
    return interceptor(call, this, args);
  };
}

/** Whether calling `ctor` with an existing object as `this` is equivalent to `new`. */
function canCallWithThis(ctor: Method): boolean {
  const source = Function.prototype.toString.call(unwrap(ctor));
  return source.startsWith('function') && !/new\.target|\[native code\]/.test(source);
}
