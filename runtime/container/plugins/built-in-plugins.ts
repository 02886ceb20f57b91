// The factories, facets and resolver of the spec language itself.

import { createArray } from '../../utils/collections.js';
import { describeValue } from '../../utils/describe-value.js';
import { restoreConstructor } from '../../utils/methods.js';
import { isThenable } from '../../utils/thenable.js';
import {
  type Eventual,
  Pending,
  resolveAll,
  runAsPromise,
  runSequentially,
  runWithRecovery,
  whenResolved,
} from '../async.js';
import type { SpecSource, WireOptions } from '../create-container.js';
import { isDestroyedError, logUnhandledError, throwErrors } from '../errors.js';
import type { Component } from '../instantiation/component.js';
import {
  type Callable,
  type Dictionary,
  getMember,
  hasMember,
  isConstructor,
  isObject,
  isPlain,
  isRef,
  listKeys,
  type Ref,
  toArray,
} from '../objects.js';
import { specChecks } from '../specs/warnings.js';
import { composePipeline, resolvePipeline } from './pipeline.js';
import type { PluginInstance, Site } from './plugin.js';

export const factoryPlugin: PluginInstance = {
  factories: {
    module: { run: (site, module) => loadModule(site, module) },
    create: { run: createInstance },
    literal: { run: (_, value) => value },
    prototype: {
      run: (site, parent) => whenResolved(wireNameOrSpec(site, parent), (resolved) => inheritFrom(site, resolved)),
    },
    clone: { run: cloneComponent },
    compose: { run: composeFunctions },
    invoker: { run: createInvoker },
  },
};

/** Wires `value` in a position that requires a component, where a string is a component name. */
export function wireNameOrSpec(site: Site, value: unknown, name?: string): Eventual {
  return typeof value === 'string' ? site.resolve(value) : site.wire(value, name);
}

function loadModule(site: Site, module: unknown, $call?: unknown): Eventual {
  if (typeof module === 'string') return site.load(module);
  return isPlain(module) && '$ref' in module ? site.resolve({ ...module, $call } as Dictionary as Ref) : module;
}

const NO_OPTIONS: Dictionary = {};

function createInstance(site: Site, input: unknown): Eventual {
  let options = NO_OPTIONS;
  let module = input;
  // `in` comes first so that V8 infers the shape, which makes the prototype lookup in `isPlain` cheap.
  if (typeof input === 'object' && input && 'module' in input && isPlain(input) && !isRef(input)) {
    options = input as Dictionary;
    module = options.module;
    specChecks?.checkCreate(options, site);
  } else if (isPlain(input) && isRef(input)) options = input;
  const ctor = loadModule(site, module, true);
  const args = (options.args === undefined ? [] : site.wire(toArray(options.args), 'args')) as Eventual<unknown[]>;
  // Fast path, which allocates no closure.
  if (!isThenable(ctor) && Array.isArray(args)) return instantiate(site, ctor, args, options);
  return site.after(resolveAll(createArray(ctor, args)), ([resolved, values]) =>
    instantiate(site, resolved, values as unknown[], options),
  );
}

function instantiate(site: Site, module: unknown, args: unknown[], options: Dictionary): unknown {
  const name = (options.constructorName ?? options.namedConstructor) as string | undefined;
  const ctor = name === undefined ? module : getMember(module, name);
  if (typeof ctor !== 'function') {
    if (name === undefined) return inheritFrom(site, ctor);
    throw site.error(
      'INVALID_SPEC',
      `names the constructor "${name}", which its module does not have.`,
      'Correct the name.',
    );
  }
  const shouldConstruct = options.isConstructor ?? isConstructor(ctor as Callable);
  // wire.js ignores `isConstructor` on functions that cannot be called with `new`.
  if (shouldConstruct && (ctor.prototype || ctor.name.startsWith('bound ')))
    return restoreConstructor(new (ctor as new (...args: unknown[]) => unknown)(...args), ctor);
  return ctor.apply(name && module, args) ?? null;
}

function inheritFrom(site: Site, parent: unknown): unknown {
  if (isObject(parent)) return Object.create(parent);
  const fix = 'For a module, check that it has a default export.';
  throw site.error(
    'INVALID_SPEC',
    `has an invalid source: expected a class, function or object; received ${describeValue(parent)}.`,
    fix,
  );
}

function cloneComponent(site: Site, input: unknown): Eventual {
  const isLongForm = isPlain(input) && isRef(input.source);
  return whenResolved(wireNameOrSpec(site, isLongForm ? input.source : input), (source) =>
    site.proxy(source).clone(isLongForm ? input : {}),
  );
}

function composeFunctions(site: Site, input: unknown): Eventual {
  if (typeof input === 'string') return resolvePipeline(site, input);
  return whenResolved(site.wire(input, 'compose'), (functions) => {
    if (Array.isArray(functions) && functions.length && functions.every((item) => typeof item === 'function')) {
      return composePipeline(functions);
    }
    throw site.error(
      'INVALID_SPEC',
      `has an invalid \`compose\`: expected functions; received ${describeValue([functions].flat().find((item) => typeof item !== 'function'))}.`,
      "Pass an array of functions, or 'a | b.c'.",
    );
  });
}

function createInvoker(site: Site, input: unknown): Eventual {
  return whenResolved(site.wire(input, 'invoker'), (options) => {
    const { method: name, args: values = [] } = Object(options) as Dictionary;
    if (typeof name !== 'string')
      throw site.error(
        'INVALID_SPEC',
        `has an invalid \`invoker.method\`: expected a string; received ${describeValue(name)}.`,
        'Write invoker: { method, args }.',
      );
    return (target: unknown) => site.proxy(target).invoke(name, toArray(values));
  });
}

export const facetPlugin: PluginInstance = {
  facets: {
    properties: { configure: { run: setProperties } },
    mixin: { configure: { run: applyMixins } },
    introduce: { configure: { run: applyMixins } },
    init: { initialize: { run: invokeMethods } },
    ready: { ready: { run: invokeMethods } },
    destroy: { 'initialize:after': { run: retainDestroyArguments }, destroy: { run: invokeMethods } },
  },
};

function setProperties(site: Site, properties: unknown): Eventual {
  if (!isPlain(properties)) {
    throw site.error(
      'INVALID_SPEC',
      `has invalid \`properties\`: expected an object; received ${describeValue(properties)}.`,
      'Write properties: { name: value }.',
    );
  }
  const keys = listKeys(properties);
  return site.after(resolveAll(keys.map((key) => site.wire(properties[key], key))), (values) => {
    const proxy = site.proxy();
    for (const [index, key] of keys.entries()) proxy.set(key, values[index]);
  });
}

function applyMixins(site: Site, sources: unknown): Eventual {
  return runSequentially(toArray(sources), (source) =>
    whenResolved(wireNameOrSpec(site, source, 'mixin'), (resolved) => {
      if (!isObject(resolved))
        throw site.error(
          'INVALID_SPEC',
          `has an invalid \`mixin\`: expected an object; received ${describeValue(resolved)}.`,
          'Mix in an object.',
        );
      for (const key of listMembers(resolved)) {
        if (site.options.mixinOverwrites || !hasMember(site.target, key)) site.proxy().set(key, resolved[key]);
      }
    }),
  );
}

/** Lists the enumerable properties of `source` and its non-enumerable class methods. */
function listMembers(source: Dictionary): Set<string> {
  const members = new Set(listKeys(source));
  for (
    let prototype = Object.getPrototypeOf(source);
    prototype && Object.getPrototypeOf(prototype) && prototype !== Function.prototype;
    prototype = Object.getPrototypeOf(prototype)
  ) {
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (typeof value === 'function' && key !== 'constructor') members.add(key);
    }
  }
  return members;
}

function invokeMethods(site: Site, calls: unknown): Eventual {
  if (typeof calls === 'string') return site.proxy().invoke(calls);
  if (!calls) return;
  const errors: unknown[] = [];
  const collectErrors = (work: () => unknown) => runWithRecovery(work, (error) => errors.push(error));
  const isDestroying = (site as Component).step === 'destroy';
  const throwCollected = (done: Eventual) =>
    whenResolved(done, () => throwErrors(isDestroying ? errors : errors.slice(0, 1), site.path));
  if (Array.isArray(calls)) {
    return throwCollected(
      runSequentially(
        calls,
        (call) => (isDestroying || !errors.length) && collectErrors(() => invokeMethods(site, call)),
      ),
    );
  }
  if (!isPlain(calls)) {
    const fix = "Write 'method', or { method: [arguments] }.";
    throw site.error(
      'INVALID_SPEC',
      `has an invalid method call: expected a string or an object; received ${describeValue(calls)}.`,
      fix,
    );
  }
  const invoke = (method: string) =>
    site.after(site.wire(calls[method], method), (args) => site.proxy().invoke(method, toArray(args)));
  // Waits for every call, so that none is still running when a sibling's failure destroys the component.
  return throwCollected(resolveAll(listKeys(calls).map((method) => collectErrors(() => invoke(method)))));
}

/** A destroy method's arguments are resolved during teardown, so they must be destroyed after the component. */
function retainDestroyArguments(site: Site, calls: unknown, depth = 0): void {
  if (isRef(calls)) site.outlivedBy(calls.$ref.split('.')[0] as string);
  else if (depth < 5 && (Array.isArray(calls) || isPlain(calls))) {
    for (const value of Object.values(calls)) retainDestroyArguments(site, value, depth + 1);
  }
}

/** The `wire` factory and the `wire!` resolver. */
export const childContextPlugin: PluginInstance = {
  factories: { wire: { run: wireChild } },
  resolvers: {
    wire: {
      run: (site) => (spec: SpecSource, options?: WireOptions) =>
        runAsPromise(() => site.createChild(spec, { ...options, detached: true })),
    },
  },
};

function wireChild(site: Site, input: unknown): Eventual {
  const {
    spec,
    defer,
    waitParent,
    provide = {},
  } = isPlain(input) && 'spec' in input ? input : ({ spec: input } as Dictionary);
  const openChild = (extra?: SpecSource) =>
    whenResolved(site.wire(provide, 'provide'), (provided) => {
      const source = spec as SpecSource;
      return site.createChild(extra ? [source, extra] : source, { provide: provided as Dictionary, detached: !!defer });
    });
  const resolveExports = () =>
    whenResolved(openChild(), (child) => (Object.hasOwn(child, '$exports') ? child.$exports : child));

  if (defer) return (extra?: SpecSource) => runAsPromise(() => openChild(extra));
  if (!waitParent) return resolveExports();
  // The promise is wrapped in an object, because the parent would otherwise await it and deadlock.
  const started = new Pending();
  site.onContextReady(() => started.resolve(runAsPromise(resolveExports)));
  const promise = started.then();
  // The app may never await it, so a failure is logged instead of becoming an unhandled rejection.
  promise.catch((error) => isDestroyedError(error) || logUnhandledError(error));
  return { promise };
}
