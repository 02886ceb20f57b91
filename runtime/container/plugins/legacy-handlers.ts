import { optionalFeatures } from '../../aop/optional-features.js';
import { isThenable } from '../../utils/thenable.js';
import { type Eventual, Pending, runAsPromise, whenResolved } from '../async.js';
import type { Component } from '../instantiation/component.js';
import { type Callable, isRef, type Ref } from '../objects.js';
import type {
  ComponentProxy,
  ContextualWire,
  Direct,
  FacetProxy,
  LegacyHandlers,
  RefRequest,
  Resolver,
} from './plugin.js';
import { getTarget } from './proxy.js';

/** Adapts a wire.js-style `handler`, which reports its result through a `Resolver`, to the `Direct` interface. */
export const adaptLegacyHandler = (kind: keyof LegacyHandlers, handler: unknown, receiver: object): Direct => ({
  run(site: Component, input) {
    const wire = createContextualWire(site);
    const argumentsByKind = {
      factory: () => [{ id: site.name, path: site.path, spec: site.spec, options: input }, wire],
      step: () => [createFacetProxy(site, site.proxy(), input), wire],
      resolver: () => [(input as RefRequest).id, (input as RefRequest).ref, wire],
      context: () => [wire, input],
    };
    const result = new Pending();
    const resolver: Resolver = {
      resolve: (value) => result.resolve(kind === 'factory' ? whenResolved(value, getTarget) : value),
      reject: (error) => result.reject(error),
    };
    const returned = (handler as Callable).call(receiver, resolver, ...argumentsByKind[kind]());
    // An async handler that throws before calling the resolver would otherwise hang the wiring.
    if (isThenable(returned)) returned.then(undefined, resolver.reject);
    if (result.isSettled) return result.isRejected ? result : result.outcome;
    // Its promise chain takes a few microtasks even without I/O, so ready steps wait for it for up to one task.
    site.context.deferReadySteps(
      new Promise((release) => {
        const timer = setTimeout(release);
        const onSettled = () => release(clearTimeout(timer));
        result.listen(onSettled, onSettled);
      }),
    );
    return result;
  },
});

function createFacetProxy<Options>(site: Component, proxy: ComponentProxy, options: Options): FacetProxy<Options> {
  const additions: Pick<FacetProxy, 'spec' | 'advise' | 'options'> = {
    options,
    spec: proxy.metadata.spec,
    advise(pointcut, aspect) {
      const advice =
        proxy.advise?.(pointcut, aspect) ??
        optionalFeatures.addAdvice?.(proxy.target as object, pointcut, aspect, {
          origin: 'spec',
          label: `plugin on ${site.path}`,
        });
      if (!advice) throw site.error('INVALID_PLUGIN', 'has a plugin that adds advice.', "Import 'wirescope/advice'.");
      site.onDestroy(() => advice.remove());
      return advice;
    },
  };
  return Object.assign(Object.create(proxy), additions);
}

const runAsWhenPromise = <T>(work: () => Eventual<T>) => runAsPromise(work, optionalFeatures.withWhenMethods);

function createContextualWire(site: Component): ContextualWire {
  const createAdder =
    (hasLifecycle: boolean) =>
    <T>(value: T, name?: string) =>
      runAsWhenPromise(
        () => (name === undefined ? site.wire({ literal: value }) : site.context.add(name, value, hasLifecycle)) as T,
      );
  const wire = (spec: unknown, name?: string) =>
    runAsWhenPromise(() =>
      whenResolved(site.wire(spec, name), (value) =>
        name === undefined ? value : site.context.add(name, value, false),
      ),
    );
  const resolveRef = (ref: string | Ref) => runAsWhenPromise(() => site.resolve(ref));
  return Object.assign(wire, {
    // A context's first listener runs before its components are declared.
    resolveRef: (ref) => (site.name ? resolveRef(ref) : runAsWhenPromise(() => ref).then(resolveRef)),
    getProxy: (source) =>
      runAsWhenPromise(() =>
        whenResolved(typeof source === 'string' ? site.resolve(source) : source, (target) =>
          createFacetProxy(site, site.proxy(target), undefined),
        ),
      ),
    loadModule: (id) => runAsWhenPromise(() => (typeof id === 'string' ? site.load(id) : id)),
    createChild: (spec, options) => runAsWhenPromise(() => site.createChild(spec, options)),
    addInstance: createAdder(false),
    addComponent: createAdder(true),
    resolver: { isRef },
  } satisfies Pick<ContextualWire, keyof ContextualWire>);
}
