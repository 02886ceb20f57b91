import { describeValue } from '../../utils/describe-value.js';
import {
  bindAsyncContext,
  type Eventual,
  enqueueIdleJob,
  Pending,
  runBatch,
  runSequentially,
  runWithRecovery,
  whenResolved,
} from '../async.js';
import type { Loader, SpecSource, WireOptions } from '../create-container.js';
import { logUnhandledError } from '../errors.js';
import { Component } from '../instantiation/component.js';
import { declareComponent, startComponent } from '../instantiation/lifecycle.js';
import { type Scope, SlotTable } from '../instantiation/scopes.js';
import { declareAll } from '../instantiation/values.js';
import { addWait, formatWaits, resolveInjection } from '../instantiation/wait-graph.js';
import { setOwnProperty } from '../objects.js';
import { observer } from '../observer.js';
import type { ChildOptions, ContextEvent } from '../plugins/plugin.js';
import { loadPlugins, type PluginRegistry } from '../plugins/registry.js';
import { type Definitions, loadSpec } from '../specs/loading.js';
import { specChecks } from '../specs/warnings.js';
import { type Context, createContextObject, exposeSlots } from './context-object.js';
import { failContext } from './teardown.js';

const MAX_TIMER_DELAY_MS = 2 ** 31 - 1;

/** Fails `wiring` when its `timeout` elapses or its `signal` aborts. Returns the function that cancels both. */
function setDeadline(wiring: Wiring): (() => void) | undefined {
  const { timeout, signal } = wiring.options;
  if (timeout === undefined && !signal) return;
  if (timeout !== undefined && !(typeof timeout === 'number' && timeout >= 0)) {
    throw wiring.site.error(
      'INVALID_SPEC',
      `has an invalid \`timeout\`: expected a number of 0 or more; received ${describeValue(timeout)}.`,
      'Pass a number of milliseconds.',
    );
  }
  signal?.throwIfAborted();
  const abort = () => runBatch(() => wiring.fail(signal?.reason));
  const expire = () => {
    const waits = formatWaits(wiring.slots.all) || ' it waits for its spec, a plugin or an inline component.';
    const fix = '\nFix what the others wait for, or raise options.timeout.';
    runBatch(() => wiring.fail(wiring.site.error('TIMEOUT', `was not wired within ${timeout} ms:${waits}`, fix)));
  };
  const timer = (timeout as number) <= MAX_TIMER_DELAY_MS ? setTimeout(expire, timeout) : undefined;
  signal?.addEventListener('abort', abort);
  return () => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  };
}

export type ContextState = 'wiring' | 'ready' | 'failed' | 'destroying' | 'destroyed';

/** The dependencies that an entry point injects into the container. */
export interface Environment {
  builtIns: PluginRegistry;
  createLoader(options: WireOptions): Loader;
  /** Loads the advice and when.js support that wire.js-style plugins expect. */
  loadLegacySupport?(): Eventual;
}

const MAX_CONTEXT_DEPTH = 1000;
let treeCount = 0;

/** The internal state of one context, and its wiring up to the ready state. `teardown.ts` closes it. */
export class Wiring implements Scope {
  readonly slots = new SlotTable();
  readonly home: Wiring = this;
  readonly parent: Wiring | undefined;
  readonly name: string;
  /** Shared by a root context and all its descendants. */
  readonly treeId: number;
  readonly options: WireOptions;
  readonly loader: Loader;
  /** The pseudo-component that is the consumer when the context itself resolves a ref. */
  readonly site: Component;
  registry: PluginRegistry;
  state: ContextState = 'wiring';
  /** The component whose own wiring waits for this context's. */
  opener: Component | undefined;
  /** Set when the context closes. Later attempts to wire throw its `error`. */
  closed: { readonly error: unknown } | undefined;
  /** Whether the teardown has fixed its list of components. Any that finish later must destroy themselves. */
  isDestroyingComponents = false;
  /** The number of components that are not ready, plus one until all have started. */
  unfinishedCount = 1;
  /** Reserved for the observer. */
  observerData: unknown;

  readonly environment: Environment;
  /** The number of ancestor contexts. */
  readonly #depth: number;
  readonly wired = new Pending<Context>();
  #object: Context | undefined;
  ended: Pending<void> | undefined;
  children: Set<Wiring> | undefined;
  /** Keyed by definition. */
  scopedInstances: Map<Component, Component> | undefined;
  retained: Set<Component> | undefined;
  /** The lazy, scoped and transient definitions. */
  onDemandDefinitions: Component[] | undefined;
  #pendingLoadCount = 0;
  #deferredSteps: (() => void)[] = [];
  #clearDeadline: (() => void) | undefined;

  constructor(environment: Environment, spec: SpecSource, options: ChildOptions, parent?: Wiring, opener?: Component) {
    this.environment = environment;
    this.parent = parent;
    this.name = options.name ?? (typeof spec === 'string' ? spec : opener?.path || (parent ? 'child' : 'root'));
    this.treeId = parent?.treeId ?? ++treeCount;
    this.options = parent ? { ...parent.options, name: undefined, signal: undefined, ...options } : options;
    const hasOwnLoader = !parent || options.require || options.load || options.baseUrl;
    this.loader = hasOwnLoader ? environment.createLoader(this.options) : parent.loader;
    this.registry = environment.builtIns;
    this.site = new Component('', undefined, this);
    this.site.base = opener?.base ?? (hasOwnLoader ? undefined : parent.site.base);
    if (opener?.state === 'wiring' && !opener.order && !options.detached) this.opener = opener;
    this.#depth = parent ? parent.#depth + 1 : 0;
  }

  get object(): Context {
    this.#object ??= createContextObject(this, false);
    return this.#object;
  }

  open(spec: SpecSource, provided: ChildOptions['provide'] = {}): Eventual<Context> {
    observer?.contextOpened(this);
    this.#runGuarded(() => {
      this.#clearDeadline = setDeadline(this);
      for (const name of Object.keys(provided)) this.add(name, provided[name], false);
      return whenResolved(loadSpec(spec, this.site, this.site.base), (definitions) =>
        whenResolved(this.#startPlugins(definitions), () => this.#startComponents(definitions)),
      );
    });
    return this.wired;
  }

  openChild(spec: SpecSource, options: ChildOptions = {}, opener?: Component): Eventual<Context> {
    this.assertOpen();
    if (this.#depth >= MAX_CONTEXT_DEPTH)
      throw this.site.error(
        'TOO_DEEP',
        `is nested ${MAX_CONTEXT_DEPTH} deep.`,
        'Look for a spec that wires itself, or a chain of children.',
      );
    // The child inherits from this context's object, which is populated only when wiring finishes.
    if (this.state === 'wiring' && !this.children) exposeSlots(this.object, this, true);
    const child = new Wiring(this.environment, spec, options, this, opener);
    this.children ??= new Set();
    this.children.add(child);
    return child.open(spec, options.provide);
  }

  /** Registers `value` as the component `name`. Plugins process it only if `hasLifecycle` is true. */
  add(name: string, value: unknown, hasLifecycle: boolean): Eventual {
    const component = new Component(name, { literal: value }, this);
    if (!hasLifecycle) component.tasks = [];
    this.slots.add(declareComponent(component), this.slots.get(name));
    startComponent(component);
    return whenResolved(resolveInjection(component, this.site), (target) => {
      setOwnProperty(this.object, name, target);
      return target;
    });
  }

  #startPlugins({ plugins, base }: Definitions): Eventual<void> {
    this.site.base = base ?? this.site.base;
    if (!plugins?.length) return;
    return whenResolved(loadPlugins(plugins, this.site), (registry) => {
      this.assertOpen();
      this.registry = registry;
      return this.notify('initialize');
    });
  }

  #startComponents(definitions: Definitions): Eventual<void> {
    this.assertOpen();
    const components = declareAll(definitions, this);
    const { opener } = this;
    return whenResolved(this.notify('startup'), () => {
      for (const component of components) {
        if (this.closed) {
          // Its rejection would otherwise be unhandled.
          if (component.spec instanceof Promise) component.spec.catch(logUnhandledError);
          continue;
        }
        if (opener) {
          component.requestedBy ??= opener;
          addWait(opener, component);
        }
        startComponent(component);
      }
      this.markComponentFinished();
    });
  }

  markComponentFinished(): void {
    if (--this.unfinishedCount || this.state !== 'wiring') return;
    // A plugin's ready listener may start more components. The increment prevents a second completion.
    this.unfinishedCount++;
    this.#runGuarded(() => {
      if (this.onDemandDefinitions) specChecks?.checkDeferred(this.onDemandDefinitions);
      if (this.#object) exposeSlots(this.#object, this);
      else this.#object = createContextObject(this, true);
      return whenResolved(this.notify('ready'), () => {
        this.assertOpen();
        this.setState('ready');
        this.wired.resolve(this.object);
      });
    });
  }

  /** Defers `step` until the queue is idle and no load is pending, so that connections precede `ready` methods. */
  scheduleReadyStep(step: () => void): void {
    enqueueIdleJob(() =>
      this.#pendingLoadCount && this.state === 'wiring' ? this.#deferredSteps.push(bindAsyncContext(step)) : step(),
    );
  }

  deferReadySteps(load: Eventual): Eventual {
    const release = () => {
      if (!--this.#pendingLoadCount) for (const step of this.#deferredSteps.splice(0)) this.scheduleReadyStep(step);
    };
    this.#pendingLoadCount++;
    whenResolved(load, release, release);
    return load;
  }

  waitForState(state: 'ready' | 'destroyed'): Promise<unknown> {
    this.ended ??= new Pending();
    const promise = (state === 'ready' ? this.wired : this.ended).then();
    // The caller of `wire` receives the error, so a plugin that ignores this promise causes no unhandled rejection.
    promise.catch(() => {});
    return promise;
  }

  assertOpen(): void {
    if (this.closed) throw this.closed.error;
  }

  retain(component: Component): void {
    this.retained ??= new Set();
    this.retained.add(component);
  }

  release(component: Component): boolean {
    return this.retained?.delete(component) ?? false;
  }

  fail(error: unknown): void {
    failContext(this, error);
  }

  setState(state: ContextState): void {
    this.#clearDeadline?.();
    this.opener = undefined;
    this.state = state;
    observer?.contextChanged(this);
  }

  notify(event: ContextEvent, onError?: (error: unknown) => void, input?: unknown): Eventual<void> {
    return runSequentially(this.registry.contextListeners, ([listenerEvent, listener]) => {
      const run = () => listenerEvent === event && listener.run(this.site, input);
      return onError ? runWithRecovery(run, onError) : run();
    });
  }

  #runGuarded(work: () => unknown): void {
    runWithRecovery(work, (error) => this.fail(error));
  }
}
