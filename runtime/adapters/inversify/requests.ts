import { type Adapter, reserveStackSpace, tokenName } from '../index.js';
import { Activations, addAliasRefs, addRefs, getResolutionChain, listEntries, reportFailure } from './activations.js';
import type { BindingEntry, ContainerNode, Resolution, Supplier } from './binding.js';
import { type Dependency, findResolutionPath } from './dependencies.js';
import type { ContainerHierarchy } from './hierarchy.js';

/** One call of `get`, `getAll` or their asynchronous variants. */
interface ServiceRequest {
  readonly node: ContainerNode;
  readonly token: unknown;
  /** The binding whose function made the call. */
  readonly consumer: BindingEntry | undefined;
  /** Returns the bindings that satisfy it. Set once planning has succeeded. */
  suppliers?: (() => Supplier[]) | undefined;
  /** The resolutions that it began, and the failure of a nested request. */
  roots: Resolution[];
  failure?: { chain: BindingEntry[]; requestedTokens: unknown[]; error: unknown } | undefined;
}

/** Not a regular expression, which cannot be compiled after a cycle has exhausted the stack. */
const SYNCHRONOUS_REQUEST_MESSAGES = ['Unexpected asynchronous service', 'in a synchronous way'];

const getErrorMessage = (error: unknown) => (error instanceof Error ? error.message : '');

/** Tracks service requests, with their consumers and failures. */
export class RequestTracker {
  readonly resolutions = new Activations();
  current: ServiceRequest | undefined;
  readonly #adapter: Adapter;
  readonly #hierarchy: ContainerHierarchy;
  readonly #listDependencies: (type: object) => Dependency[];

  constructor(adapter: Adapter, hierarchy: ContainerHierarchy, listDependencies: (type: object) => Dependency[]) {
    this.#listDependencies = listDependencies;
    this.#adapter = adapter;
    this.#hierarchy = hierarchy;
  }

  guard<T>(callback: () => T): T | undefined {
    return this.#adapter.guardUntimed(callback);
  }

  begin(entry: BindingEntry, suppliers: Supplier[]): Resolution {
    const { resolutions, current } = this;
    this.#reportCaught();
    // A property is injected outside any call, if the constructor had to wait.
    if (!current && !resolutions.frames.length) queueMicrotask(() => this.guard(() => resolutions.pauseDownTo(0)));
    if (current?.suppliers && resolutions.frames.length > resolutions.baseDepth && this.#isNextRoot(current, entry))
      resolutions.pauseDownTo(resolutions.baseDepth);
    const resolution = resolutions.begin(entry, suppliers);
    if (resolutions.frames.length === resolutions.baseDepth + 1) current?.roots.push(resolution);
    return resolution;
  }

  /** Runs `callback`, the library's own call, and returns its result or rethrows its error. */
  run(
    node: ContainerNode,
    token: unknown,
    consumer: BindingEntry | undefined,
    isAsync: boolean,
    callback: () => unknown,
  ): unknown {
    const { resolutions, current: outer } = this;
    const { baseDepth, frames } = resolutions;
    this.guard(() => {
      this.#reportCaught();
      this.#hierarchy.update(node);
    });
    const depth = frames.length;
    const request: ServiceRequest = { node, token, consumer: consumer ?? frames[depth - 1]?.entry, roots: [] };
    this.current = request;
    resolutions.baseDepth = depth;
    try {
      reserveStackSpace(depth);
      const result = callback();
      const waiting = this.guard(() => this.#handleReturn(request, outer, depth));
      if (!isAsync || !(result instanceof Promise)) return result;
      // The promise has no other handler, so the derived promise causes the same unhandled rejection.
      return result.then(
        (value) => {
          this.guard(() => resolutions.confirmValues());
          return value;
        },
        (error) => {
          this.guard(() => this.#handleRejection(request, waiting ?? [], error));
          throw error;
        },
      );
    } catch (error) {
      this.guard(() => this.#handleThrow(request, outer, depth, error));
      throw error;
    } finally {
      if (frames.length > depth) frames.length = depth;
      this.current = outer;
      resolutions.baseDepth = baseDepth;
    }
  }

  /** Reports a rejection that belongs to `resolution`. */
  fail(resolution: Resolution, error: unknown): void {
    if (!resolution.settle) return;
    reportFailure(resolution.entry.node, error, getResolutionChain(resolution));
    this.resolutions.reject(resolution);
  }

  /** Whether `entry` is the next binding of a `getAll`, and not a dependency of the previous one. */
  #isNextRoot({ token }: ServiceRequest, entry: BindingEntry): boolean {
    const { frames, baseDepth } = this.resolutions;
    if (entry.binding.serviceIdentifier !== token) return false;
    return !frames.slice(baseDepth).some(({ expected }) => expected.includes(entry));
  }

  /** Returns the unsettled resolutions that the result waits for. */
  #handleReturn(request: ServiceRequest, outer: ServiceRequest | undefined, depth: number): Resolution[] {
    const { resolutions } = this;
    const { consumer, roots } = request;
    this.#reportCaught();
    resolutions.pauseDownTo(depth);
    resolutions.confirmValues();
    const suppliers = request.suppliers?.() ?? [];
    const resolution = resolutions.frames[depth - 1];
    // A child container that a binding creates for its own use lives as long as that instance, so its services are not
    // captive dependencies.
    const isOwnChild = !!outer && request.node.parent === outer.node;
    if (consumer)
      addRefs(consumer, suppliers, !isOwnChild && (resolution?.entry === consumer || !!consumer.pending?.length));
    else for (const supplier of suppliers) addAliasRefs(supplier, true);
    if (!resolutions.unsettledCount) return roots;
    const entries = listEntries(suppliers);
    const waiter = resolution?.entry === consumer ? resolution : consumer?.pending?.at(-1);
    if (waiter) resolutions.waitForShared(waiter, entries);
    // A transient that is requested after an `await` is not nested in its consumer's frame.
    for (const { entry, settle } of waiter?.settle ? roots : [])
      if (settle && entry.component.lifetime === 'transient') consumer?.component.waitFor(entry.component);
    return roots.length ? roots : entries.flatMap(({ pending }) => pending?.[0] ?? []);
  }

  #handleThrow(request: ServiceRequest, outer: ServiceRequest | undefined, depth: number, error: unknown): void {
    const { resolutions } = this;
    const isPending =
      !request.failure && SYNCHRONOUS_REQUEST_MESSAGES.some((words) => getErrorMessage(error).includes(words));
    if (isPending) resolutions.pauseDownTo(depth);
    const chain = getResolutionChain(resolutions.frames.at(-1));
    if (!chain.length && request.consumer) chain.push(request.consumer);
    const requestedTokens = resolutions.frames.length > depth ? [] : this.#getRequestedTokens(request, error);
    const failure = { chain, requestedTokens, ...request.failure, error };
    resolutions.failDownTo(depth);
    // The error may propagate further, and be wrapped.
    if (outer) outer.failure = failure;
    else reportFailure(request.node, error, failure.chain, failure.requestedTokens);
  }

  #getRequestedTokens({ suppliers, node, token }: ServiceRequest, error: unknown): unknown[] {
    return suppliers
      ? [token]
      : findResolutionPath(this.#hierarchy, node, token, this.#listDependencies, getErrorMessage(error));
  }

  /** Execution continues, so the app has caught the error of a nested request. */
  #reportCaught(): void {
    const request = this.current;
    if (!request?.failure) return;
    const { error, chain, requestedTokens } = request.failure;
    request.failure = undefined;
    reportFailure(request.node, error, chain, requestedTokens);
  }

  #handleRejection(request: ServiceRequest, waiting: Resolution[], error: unknown): void {
    if (!waiting.length && !request.suppliers) {
      reportFailure(
        request.node,
        error,
        request.consumer ? [request.consumer] : [],
        this.#getRequestedTokens(request, error),
      );
      return;
    }
    const open = new Set(waiting.filter(({ settle }) => settle));
    for (const { waits } of open) for (const other of waits ?? []) if (other.settle) open.add(other);
    // Only a resolution with no pending dependency can have thrown. Inversify's message names the class whose
    // `postConstruct` threw.
    const candidates = [...open].filter(({ waits }) => !waits?.some(({ settle }) => settle));
    const words = getErrorMessage(error).split(/[^\w$]+/);
    const named = candidates.find(({ entry }) => words.includes(tokenName(entry.binding.implementationType)));
    const failedResolution = named ?? (candidates.length === 1 ? candidates[0] : open.values().next().value);
    if (failedResolution) this.fail(failedResolution, error);
  }
}
