// Each function returns the milliseconds to register and resolve 1,000 components, with the adapter on and off.
import { createRequire } from 'node:module';
import { createContainer } from 'awilix';
import { Container } from 'inversify';
import { inspect as inspectAwilix } from 'wirescope/awilix';
import { inspect as inspectInversify } from 'wirescope/inversify';
import { inspect as inspectNest } from 'wirescope/nest';
import { inspect as inspectTsyringe } from 'wirescope/tsyringe';
import { Component, GRAPH_BUILDERS } from './containers.js';
import { measureBuilders } from './speed.js';

/** Starting and stopping the adapter count as part of `on`. */
function measureWithNewContainers(build, create, inspect) {
  const on = (graph) => {
    const container = create();
    const { stop } = inspect(container);
    const get = build(graph, container);
    stop();
    return get;
  };
  return measureBuilders({ on, off: build }, 1000);
}

export const measureAwilix = () => measureWithNewContainers(GRAPH_BUILDERS.awilix, createContainer, inspectAwilix);

export const measureInversify = () =>
  measureWithNewContainers(
    GRAPH_BUILDERS.inversify,
    () => new Container({ defaultScope: 'Singleton' }),
    inspectInversify,
  );

/** The adapter patches a prototype, so it gets a second copy of the library. */
function measureWithTsyringeCopies(createBuilder) {
  const require = createRequire(import.meta.url);
  const loadCopy = () => {
    for (const file of Object.keys(require.cache)) if (file.includes('tsyringe')) delete require.cache[file];
    return require('tsyringe');
  };
  const [inspected, plain] = [loadCopy(), loadCopy()];
  inspectTsyringe(inspected.container);
  return measureBuilders({ on: createBuilder(inspected), off: createBuilder(plain) }, 1000);
}

/** Decorated classes, as tsyringe is mostly used. They are defined once, and registered each time. */
export const measureTsyringeClasses = () =>
  measureWithTsyringeCopies(({ container, inject, injectable }) => {
    let classes;
    function createClass({ dependencies }) {
      class Service extends Component {}
      for (const [index, dependency] of dependencies.entries()) inject(dependency)(Service, undefined, index);
      injectable()(Service);
      return Service;
    }
    return (graph) => {
      classes ??= graph.map(createClass);
      container.reset();
      for (const [index, { name }] of graph.entries()) container.registerSingleton(name, classes[index]);
      for (const { name } of graph) container.resolve(name);
      return (name) => container.resolve(name);
    };
  });

/** The worst case: only a comparison distinguishes a cached value from a new one, and both are weakly referenced. */
export const measureTsyringeFactories = () =>
  measureWithTsyringeCopies(({ container }) => (graph) => {
    container.reset();
    return GRAPH_BUILDERS.tsyringe(graph, container);
  });

const requireNest = createRequire(new URL('../e2e/compatibility/packages/nest-11/package.json', import.meta.url));

/** The adapter patches prototypes, so it gets a second copy of Nest. */
function loadNestCopy() {
  for (const file of Object.keys(requireNest.cache)) if (file.includes('@nestjs')) delete requireNest.cache[file];
  return { ...requireNest('@nestjs/common'), ...requireNest('@nestjs/core') };
}

const createNestBuilder =
  ({ Module, NestFactory }) =>
  async (graph) => {
    class AppModule {}
    const useFactory = (a, b, c) => new Component(a, b, c);
    Module({ providers: graph.map(({ name, dependencies }) => ({ provide: name, inject: dependencies, useFactory })) })(
      AppModule,
    );
    const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
    await app.close();
    return (name) => app.get(name);
  };

/** Includes closing the app. */
export function measureNest() {
  const [inspected, plain] = [loadNestCopy(), loadNestCopy()];
  inspectNest({ NestFactory: inspected.NestFactory });
  return measureBuilders({ on: createNestBuilder(inspected), off: createNestBuilder(plain) }, 1000, {
    rounds: 7,
    sampleMs: 300,
  });
}
