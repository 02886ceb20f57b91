// Records runtime lookups through `ModuleRef`, `app.get` and `app.resolve`.
import { parseStackTrace } from '../../../utils/stack-trace.js';
import { dataProperty, getObjectId, isOpaque, tokenName } from '../../index.js';
import type { WatchedApp } from '../model/app.js';
import type { Provider } from '../model/provider.js';
import { type Application, type ContextId, getRequestId, type Module, type ModuleRef, type Wrapper } from '../types.js';
import type { Hooks } from './hooks.js';

type Boundary = (...args: never[]) => unknown;
type LookupOptions = { strict?: boolean; each?: boolean };

/** A stack trace is slow, so later lookups of a token are attributed to the provider that the last trace named. */
const MAX_STACK_TRACES_PER_TOKEN = 100;

interface Owner {
  app: WatchedApp;
  module: Module;
  wrapper: Wrapper;
  tracedLookups: Map<unknown, { traceCount: number; requester: Provider | undefined }>;
}

const owners = new WeakMap<ModuleRef, Owner>();

/** Records the lookups through a module's `ModuleRef` as refs. */
export function hookModuleRef(hooks: Hooks, app: WatchedApp, module: Module, wrapper: Wrapper): void {
  const moduleRef = wrapper.instance as ModuleRef;
  owners.set(moduleRef, { app, module, wrapper, tracedLookups: new Map() });
  // Each module has a subclass of its own.
  const prototype = Object.getPrototypeOf(Object.getPrototypeOf(moduleRef));
  function find(proceed: () => unknown, self: ModuleRef, [token, options]: [unknown, LookupOptions]) {
    const result = proceed();
    hooks.adapter.guard(() => recordRefs(self, findRequester(self, token, find), token, options, 'ModuleRef.get'));
    return result;
  }
  hooks.around(prototype, 'ModuleRef.find', find);
  function resolve(proceed: () => unknown, self: ModuleRef, args: [unknown, Module, ContextId, LookupOptions?]) {
    const [token, module, id, options] = args;
    const requester = hooks.adapter.guard(() => findRequester(self, token, resolve));
    const result = proceed();
    hooks.adapter.guard(() => {
      const lookupOptions = { each: options?.each, ...(options?.strict && { moduleId: module.id }) };
      const suppliers = recordRefs(self, requester, token, lookupOptions, 'ModuleRef.resolve');
      // The app's frame is on the stack only now, below those of the patch and of Nest's `resolve`.
      if (requester && getRequestId(id) && suppliers.some((each) => each && !each.isSingleton))
        owners.get(self)?.app.requests.getContext(id, { boundary: resolve, frames: 2 });
    });
    return result;
  }
  hooks.around(prototype, 'ModuleRef.resolvePerContext', resolve);
}

const consumersByWrapper = new WeakMap<Wrapper, Set<Provider>>();

/** Records that a provider was injected with one of Nest's own, such as a `ModuleRef`. */
export function recordBuiltInConsumer(wrapper: Wrapper, provider: Provider): void {
  consumersByWrapper.set(wrapper, (consumersByWrapper.get(wrapper) ?? new Set<Provider>()).add(provider));
}

/** A module's providers share one `ModuleRef`. If the requester is ambiguous, the ref is attributed to the module. */
function findRequester(moduleRef: ModuleRef, token: unknown, boundary: Boundary): Provider | undefined {
  const owner = owners.get(moduleRef);
  if (!owner) return;
  const { app } = owner;
  const candidates = consumersByWrapper.get(owner.wrapper);
  if (app.activeProvider && candidates?.has(app.activeProvider)) return app.activeProvider;
  if (candidates?.size === 1) return [...candidates][0];
  const lookup = owner.tracedLookups.get(token) ?? { traceCount: 0, requester: undefined };
  if (candidates && lookup.traceCount++ < MAX_STACK_TRACES_PER_TOKEN) {
    lookup.requester = findProviderOnStack([...candidates], boundary);
    // A token that no provider has may come from a request, and would grow the map without limit.
    if (findWrappers(moduleRef, token, {}).length) owner.tracedLookups.set(token, lookup);
  }
  return lookup.requester ?? app.modules.get(owner.module)?.classProvider;
}

/** Returns the candidate whose class is the receiver of the innermost stack frame below `boundary`. */
function findProviderOnStack(candidates: Provider[], boundary: Boundary): Provider | undefined {
  const trace: { stack?: unknown } = {};
  Error.captureStackTrace(trace, boundary);
  for (const { functionName = '' } of parseStackTrace(trace.stack)) {
    const className = /^([\w$]+)\./.exec(functionName)?.[1];
    const matches = candidates.filter(({ wrapper }) => tokenName(wrapper.metatype) === className);
    if (matches.length) return matches.length === 1 ? matches[0] : undefined;
  }
}

/** Lists a lookup as refs, and returns the providers that it found. */
function recordRefs(
  moduleRef: ModuleRef,
  requester: Provider | undefined,
  token: unknown,
  lookupOptions: object,
  origin: string,
) {
  const app = owners.get(moduleRef)?.app;
  if (!app || !requester) return [];
  const suppliers = findWrappers(moduleRef, token, lookupOptions).map((wrapper) => app.getProvider(wrapper));
  for (const supplier of suppliers) {
    requester.addRef(supplier, 'injection', origin);
    if (supplier?.row.lifetime === 'scoped' && requester.registerRef('kept', supplier))
      app.checks.push(() => describeStoredInstance(requester, supplier));
  }
  return suppliers;
}

function findWrappers(moduleRef: ModuleRef, token: unknown, lookupOptions: object): Wrapper[] {
  try {
    return [moduleRef.instanceLinksHost.get(token, lookupOptions)].flat().map(({ wrapperRef }) => wrapperRef);
  } catch {
    // No provider has this token. Nest reports that to the app itself.
    return [];
  }
}

const consumersWithStoredInstance = new WeakSet<Provider>();

/** Sets the `storedInstance` trait of a singleton `holder` that has an instance of `supplier` in a field. */
function describeStoredInstance(consumer: Provider, supplier: Provider): void {
  if (consumersWithStoredInstance.has(consumer)) return;
  const [instance] = consumer.staticInstances;
  if (!consumer.isSingleton || Object(instance) !== instance || isOpaque(instance)) return;
  const field = Object.getOwnPropertyNames(instance).find(
    (key) => consumer.module.app.getInstanceProvider(dataProperty(instance as object, key)) === supplier,
  );
  if (field === undefined) return;
  consumersWithStoredInstance.add(consumer);
  const providerId = getObjectId(supplier);
  supplier.row.describe({ providerId });
  consumer.row.describe({ storedInstance: { field, name: supplier.name, providerId } });
}

/** Marks the providers that the app fetches with `app.get` or `app.resolve` as used. */
export function hookAppGet(hooks: Hooks, application: Application): void {
  let prototype = Object.getPrototypeOf(application);
  while (prototype && !Object.hasOwn(prototype, 'callInitHook')) prototype = Object.getPrototypeOf(prototype);
  if (!prototype) return;
  hooks.around(prototype, 'NestApplicationContext.get', (proceed, { container }: Application) => {
    const result = proceed();
    hooks.adapter.guard(() => {
      const app = hooks.apps.get(container);
      const provider = app?.getInstanceProvider(result);
      // With the `each` option, Nest returns an array of instances.
      if (provider || !Array.isArray(result)) provider?.row.markUsed();
      else for (const instance of result) app?.getInstanceProvider(instance)?.row.markUsed();
    });
    return result;
  });
  // Listening to the promise would mark it as handled, so the token is looked up instead.
  hooks.before(prototype, 'NestApplicationContext.resolve', (self: Application & ModuleRef, [token]: [unknown]) => {
    const app = hooks.apps.get(self.container);
    if (app) for (const wrapper of findWrappers(self, token, { each: true })) app.getProvider(wrapper)?.row.markUsed();
  });
}
