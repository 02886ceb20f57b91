// Diagnoses a Nest app's failures: unresolved dependencies, deadlocks, and errors from constructors and hooks.

import { dataProperty, type Failure, getObjectId, getTypeName, tokenName, unresolvedToken } from '../../index.js';
import { getMetadata } from '../metadata.js';
import type { Module, Wrapper } from '../types.js';
import type { ModuleRegistry } from './module.js';
import type { Provider } from './provider.js';

/** What Nest's `UnknownDependenciesException` carries. Its `UndefinedDependencyException` has only the message. */
interface ResolutionError {
  message: string;
  context?: { name?: unknown; index?: number; key?: string | symbol };
  metadata?: { id: string };
}

/** The modules whose exports `module` can inject: its imports, and the modules that those export in turn. */
function getVisibleModules(module: Module): Set<Module> {
  const visible = new Set(module.imports);
  for (const each of visible) for (const next of each.imports) if (each.exports.has(next.metatype)) visible.add(next);
  return visible;
}

function* listRegistrations(app: ModuleRegistry, name: string, consumerModule: Module) {
  const visible = getVisibleModules(consumerModule);
  const { container } = consumerModule;
  for (const module of container.getModules().values())
    for (const [token, wrapper] of module.providers) {
      if (tokenName(token) !== name) continue;
      const descriptor = {
        name: tokenName(module.metatype),
        isVisible: module === consumerModule || visible.has(module),
        isExported: module.exports.has(token),
        isDynamic: !!container.getDynamicMetadataByToken(module.token),
      };
      yield { token, component: app.getProvider(wrapper)?.row, module: descriptor };
    }
}

/** Whether a parameter has neither a recorded type nor `@Inject()`, as when a compiler emits no decorator metadata. */
function isUntyped({ metatype }: Wrapper, index: number): boolean {
  const injected = getMetadata('self:paramtypes', metatype) as { index: number }[] | undefined;
  const types = getMetadata('design:paramtypes', metatype) as unknown[] | undefined;
  return !injected?.some((each) => each.index === index) && !(types && index in types);
}

/** An error may come from another app or propagate through a dependent, so it must identify the provider itself. */
function findConsumer(app: ModuleRegistry, { message, metadata }: ResolutionError, candidate: Provider | undefined) {
  const isNamed = ({ wrapper }: Provider) =>
    metadata
      ? wrapper.id === metadata.id
      : [' (', '. '].some((end) => message.includes(`dependencies of the ${String(wrapper.name)}${end}`));
  if (candidate && isNamed(candidate)) return candidate;
  const named = [...app.listProviders()].filter(isNamed);
  return named.length === 1 ? named[0] : undefined;
}

/** Describes a "Nest can't resolve dependencies" error. Returns `undefined` for any other error. */
function describeUnresolved(
  app: ModuleRegistry,
  thrown: unknown,
  candidate?: Provider,
): Pick<Failure, 'component' | 'unresolved'> | undefined {
  if (Object(thrown) !== thrown || !/^(UnknownDependencies|UndefinedDependency)Exception$/.test(getTypeName(thrown)))
    return;
  const error = thrown as ResolutionError;
  const consumer = findConsumer(app, error, candidate);
  if (!consumer || typeof dataProperty(error, 'message') !== 'string') return;
  const { wrapper, module } = consumer;
  const token = error.context?.name;
  const position = /at index \[(\d+)\]/.exec(error.message)?.[1];
  const index = error.context ? error.context.index : position ? Number(position) : undefined;
  const key = index === undefined ? (error.context?.key ?? /the "(.*)" property/.exec(error.message)?.[1]) : undefined;
  const via = wrapper.isAlias ? 'alias' : wrapper.inject ? 'factory' : index === undefined ? 'property' : 'constructor';
  const descriptor = unresolvedToken(token, listRegistrations(app, tokenName(token), module.module));
  if (token === undefined && via === 'constructor' && isUntyped(wrapper, index ?? 0)) descriptor.kind = 'untyped';
  const site = {
    module: tokenName(module.module.metatype),
    via,
    index,
    key: key === undefined ? undefined : tokenName(key),
    isSelf: token !== undefined && token === wrapper.token,
  };
  return { component: consumer.row, unresolved: { ...descriptor, site } };
}

const isWaiting = ({ isCreating, wasInstantiated, wrapper }: Provider) =>
  isCreating && !wasInstantiated && !wrapper.forwardRef;

/** The `blockedBy` that was last reported, joined. An unchanged one is not reported again. */
const reportedBlockers = new WeakMap<Provider, string>();

/**
 * Sets each provider's `blockedBy` trait. Before version 12, Nest detects only a cycle of two providers, and hangs on a
 * longer one.
 */
export function describeBlockers(app: ModuleRegistry): void {
  for (const provider of app.listProviders()) {
    const dependencies = isWaiting(provider)
      ? [...provider.dependencies].flatMap((wrapper) => app.getProvider(wrapper) ?? [])
      : [];
    const blockedBy = dependencies.filter(isWaiting).map(getObjectId);
    if (blockedBy.join() === (reportedBlockers.get(provider) ?? '')) continue;
    reportedBlockers.set(provider, blockedBy.join());
    provider.row.describe({ providerId: getObjectId(provider), blockedBy });
  }
}

/** The dependents that waited for a provider, outermost first. Nest's own errors name only the last of them. */
function getDependentChain(provider: Provider): Pick<Failure, 'component' | 'chain' | 'cycle'> {
  const chain = [provider];
  for (let link = provider; ;) {
    const waiting = [...link.dependents].filter(({ isLoading, hasFailed }) => isLoading || hasFailed);
    const repeated = waiting.find((dependent) => chain.includes(dependent));
    const next = waiting.find((dependent) => !chain.includes(dependent));
    const isCycle = repeated === provider && !provider.wasInstantiated;
    if (isCycle || !next) {
      const names = (isCycle ? [provider, ...chain] : chain).map(({ name }) => name);
      return { component: provider.row, chain: names, cycle: isCycle ? chain.map(({ row }) => row) : undefined };
    }
    chain.unshift(next);
    link = next;
  }
}

/** Reports each failure of an app once, at its origin. */
export class FailureReporter {
  readonly #app: ModuleRegistry;
  readonly #seenErrors = new WeakSet<object>();
  #lastPrimitive: { error: unknown } | undefined;
  /** The first failure is deferred until Nest aborts, when its chain of dependents is known. */
  #firstFailure: { provider: Provider; error: unknown } | undefined;
  #isAborted = false;

  constructor(app: ModuleRegistry) {
    this.#app = app;
  }

  get hasPending(): boolean {
    return !!this.#firstFailure;
  }

  /** One error propagates through all of a provider's dependents, and is reported only for the first. */
  reportLoadFailure(provider: Provider, error: unknown): void {
    const isNew = this.#markSeen(error);
    if (isNew || provider.isSingleton) provider.fail();
    if (!provider.module.isSettled) provider.module.context.setState('failed');
    if (!isNew) return;
    if (this.#app.isBeingCreated && !this.#isAborted) this.#firstFailure ??= { provider, error };
    else
      provider.module.context.report({
        error,
        step: 'create',
        ...getDependentChain(provider),
        ...describeUnresolved(this.#app, error, provider),
      });
  }

  /** The failure must be reported now, as Nest is about to end the process. */
  reportCreationFailure(error: unknown): void {
    if (this.#isAborted) return;
    this.#isAborted = true;
    const app = this.#app;
    app.declareAll();
    const first = this.#firstFailure;
    const failure = first
      ? { error: first.error, step: 'create', ...getDependentChain(first.provider) }
      : { error, step: 'scan', chain: [] };
    for (const module of app.modules.values()) if (!module.isSettled) module.context.setState('failed');
    for (const provider of app.listProviders()) provider.resetAfterAbort();
    app.context.setState('failed');
    app.context.report({ ...failure, ...describeUnresolved(app, failure.error, first?.provider) });
  }

  reportHookFailure(provider: Provider, step: string, error: unknown): void {
    const { context } = this.#app;
    provider.fail();
    provider.module.context.setState('failed');
    context.setState('failed');
    context.report({ error, step, component: provider.row, chain: [provider.name] });
  }

  #markSeen(error: unknown): boolean {
    if (Object(error) === error)
      return !this.#seenErrors.has(error as object) && !!this.#seenErrors.add(error as object);
    const isNew = !this.#lastPrimitive || this.#lastPrimitive.error !== error;
    this.#lastPrimitive = { error };
    return isNew;
  }
}
