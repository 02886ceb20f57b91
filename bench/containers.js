// The dependency graph that the benchmark wires, and how each compared container builds it.
import 'reflect-metadata';
import { asFunction, createContainer } from 'awilix';
import { Container } from 'inversify';
import { instanceCachingFactory, container as tsyringe } from 'tsyringe';
import wireJs from 'wire';
import wire from 'wirescope';

export class Component {
  constructor(a, b, c) {
    this.a = a;
    this.b = b;
    this.c = c;
  }

  start() {
    this.started = true;
  }

  work(n) {
    return n + 1;
  }
}

/** Component i depends on components ⌊i/2⌋, ⌊i/3⌋ and ⌊i/5⌋; the first has no dependencies. */
export function createGraph(size) {
  const names = Array.from({ length: size }, (_, index) => `c${index}`);
  return names.map((name, index) => ({
    name,
    dependencies: index ? [2, 3, 5].map((divisor) => names[Math.floor(index / divisor)]) : [],
  }));
}

/** Throws unless `get` returns one instance for each name, with the expected dependencies. */
export function assertGraph(graph, get) {
  const components = new Set();
  for (const { name, dependencies } of graph) {
    const component = get(name);
    components.add(component);
    if (
      !(component instanceof Component) ||
      dependencies.some((dependency, index) => component['abc'[index]] !== get(dependency))
    )
      throw new Error(`Component ${name} has the wrong type or dependencies.`);
  }
  if (components.size !== graph.length)
    throw new Error(`Expected ${graph.length} instances; found ${components.size}.`);
}

export function createSpec(graph) {
  const spec = {};
  for (const { name, dependencies } of graph)
    spec[name] = { create: { module: Component, args: dependencies.map((dependency) => ({ $ref: dependency })) } };
  return spec;
}

// wire.js cannot construct a class.
const createComponent = (a, b, c) => new Component(a, b, c);

const createComponentAsync = async (a, b, c) => new Component(a, b, c);

export const RICH_FEATURES = ['properties', 'init', 'advice', 'asynchronous'];

/** With `properties`, `init` and advice on each, and every tenth created asynchronously; `features` selects a subset. */
export function createRichSpec(graph, features = RICH_FEATURES) {
  const [properties, init, advice, asynchronous] = RICH_FEATURES.map((feature) => features.includes(feature));
  const spec = { $plugins: ['wire/aop'], noop: { literal() {} } };
  for (const [index, { name, dependencies }] of graph.entries()) {
    const module = asynchronous && index % 10 === 9 ? createComponentAsync : createComponent;
    const definition = { create: { module, args: dependencies.map((dependency) => ({ $ref: dependency })) } };
    if (properties) definition.properties = { index };
    if (init) definition.init = 'start';
    if (advice) definition.before = { work: 'noop' };
    spec[name] = definition;
  }
  return spec;
}

const createGetter = (context) => (name) => context[name];

function resolveAll(graph, get) {
  for (const { name } of graph) get(name);
  return get;
}

export function registerWithAwilix(container, graph, lifetime) {
  for (const {
    name,
    dependencies: [a, b, c],
  } of graph) {
    container.register(
      name,
      asFunction((cradle) => (a ? new Component(cradle[a], cradle[b], cradle[c]) : new Component()), { lifetime }),
    );
  }
  return container;
}

/** Each registers and resolves `graph`, and returns a getter by name. Other libraries use factories, their fastest form. */
export const GRAPH_BUILDERS = {
  'by hand'(graph) {
    const components = new Map();
    for (const {
      name,
      dependencies: [a, b, c],
    } of graph)
      components.set(name, new Component(components.get(a), components.get(b), components.get(c)));
    return (name) => components.get(name);
  },
  Wirescope: (graph) => wire(createSpec(graph)).then(createGetter),
  tsyringe(graph, container = tsyringe.createChildContainer()) {
    for (const {
      name,
      dependencies: [a, b, c],
    } of graph) {
      const useFactory = instanceCachingFactory((resolver) =>
        a ? new Component(resolver.resolve(a), resolver.resolve(b), resolver.resolve(c)) : new Component(),
      );
      container.register(name, { useFactory });
    }
    return resolveAll(graph, (name) => container.resolve(name));
  },
  awilix(graph, container = createContainer()) {
    registerWithAwilix(container, graph, 'SINGLETON');
    return resolveAll(graph, (name) => container.resolve(name));
  },
  inversify(graph, container = new Container({ defaultScope: 'Singleton' })) {
    for (const {
      name,
      dependencies: [a, b, c],
    } of graph) {
      container
        .bind(name)
        .toDynamicValue((resolver) =>
          a ? new Component(resolver.get(a), resolver.get(b), resolver.get(c)) : new Component(),
        );
    }
    return resolveAll(graph, (name) => container.get(name));
  },
  'wire.js'(graph) {
    // Does not call `createSpec`: wire.js would make V8 pretenure its allocation sites, which would slow Wirescope.
    const spec = {};
    for (const { name, dependencies } of graph)
      spec[name] = {
        create: { module: createComponent, args: dependencies.map((dependency) => ({ $ref: dependency })) },
      };
    return wireJs(spec).then(createGetter);
  },
};

export const createRichBuilders = (wireJsAop) => ({
  Wirescope: (graph) => wire(createRichSpec(graph)).then(createGetter),
  'wire.js': (graph) => wireJs({ ...createRichSpec(graph), $plugins: [wireJsAop] }).then(createGetter),
});
