import 'reflect-metadata';
import {
  autoInjectable,
  container,
  delay,
  inject,
  injectAll,
  injectable,
  instanceCachingFactory,
  instancePerContainerCachingFactory,
  Lifecycle,
} from 'tsyringe';
import { beforeEach, expect, test, vi } from 'vitest';
import {
  checkRandomGraphs,
  collectGarbage,
  createGraphArbitrary,
  createView,
  freezeClock,
  stopAfterTest,
} from '../fixtures/helpers.js';
import { inspect } from './index.js';

beforeEach(() => container.reset());

/** Creates a decorated class. Each of `dependencies` is a token, or `{ decorator }` for its parameter. */
function createService(name, dependencies = [], create = () => {}) {
  const { [name]: Service } = {
    [name]: class {
      constructor(...args) {
        Object.assign(this, { args }, create(...args));
      }
      run() {
        return name;
      }
    },
  };
  Reflect.defineMetadata(
    'design:paramtypes',
    dependencies.map(() => Object),
    Service,
  );
  for (const [index, dependency] of dependencies.entries())
    (dependency.decorator ?? inject(dependency))(Service, undefined, index);
  injectable()(Service);
  return Service;
}

const createLifecycleOptions = (lifecycle) => ({ lifecycle: Lifecycle[lifecycle] });

function inspectContainer() {
  const switches = stopAfterTest(inspect(container));
  return { switches, getView: () => createView(switches) };
}

test('random graphs resolve identically under inspection, with the correct refs', () =>
  checkRandomGraphs(
    createGraphArbitrary(
      ['class', 'factory', 'caching', 'value'],
      ['Transient', 'Singleton', 'ResolutionScoped', 'ContainerScoped'],
    ),
    ({ nodes }, create, attach) => {
      container.reset();
      for (const [index, node] of nodes.entries()) {
        if (index === nodes.length >> 1) attach(container);
        const { name, dependencies, kind, lifetime } = node;
        const useFactory = (resolver) =>
          create(
            node,
            dependencies.map((dependency) => resolver.resolve(dependency)),
          );
        if (kind === 'class')
          container.register(
            name,
            createService(name, dependencies, (...args) => create(node, args)),
            createLifecycleOptions(lifetime),
          );
        else if (kind === 'value') container.register(name, { useValue: create(node, []) });
        else
          container.register(name, {
            useFactory: kind === 'caching' ? instanceCachingFactory(useFactory) : useFactory,
          });
      }
      return ({ name, inScope }) => (inScope ? container.createChildContainer() : container).resolve(name);
    },
    inspect,
  ));

test('lists registrations, several per token, and unregistered classes, and tracks reset()', () => {
  const Early = createService('Early');
  container.registerSingleton(Early).resolve(Early);
  const { getView } = inspectContainer();
  const PLUGIN = Symbol('plugin');
  container
    .register(PLUGIN, createService('First', [Early]))
    .register(PLUGIN, { useValue: 2 })
    .register('idle', createService('Idle', [], expect.unreachable));
  container.register('cached', { useFactory: instanceCachingFactory(() => ({})) });
  container.resolve(createService('App', [{ decorator: injectAll(PLUGIN) }, 'cached', 'cached']));
  expect(
    getView()
      .components.map(({ name, lifetimeName, made, origin }) => [name, lifetimeName, made, origin])
      .sort(),
  ).toEqual([
    ['App', 'transient', 1, 'a class that is not registered'],
    ['Early', 'singleton', 1, 'useClass Early, under a class'],
    ['cached', 'singleton', 1, 'useFactory'],
    ['idle', 'transient', 0, 'useClass Idle'],
    ['plugin', 'transient', 1, 'useClass First, under a symbol'],
    ['plugin', 'value', 1, 'useValue, under a symbol'],
  ]);
  expect(getView().getComponent('Early').note).toContain('before inspect()');
  expect(
    new Set(
      getView()
        .getComponent('App')
        .refs.map(({ to }) => to),
    ).size,
  ).toBe(3);
  container.reset();
  expect(getView().components.map(({ name }) => name)).toEqual(['App']);
});

test('records the self time of each component', () => {
  const advanceClock = freezeClock();
  const { getView } = inspectContainer();
  container.register(
    'db',
    createService('Db', [], () => advanceClock(30)),
  );
  container.register('app', { useFactory: (resolver) => advanceClock(5) ?? resolver.resolve('db') });
  container.resolve('app');
  expect(['db', 'app'].map((name) => Math.round(getView().getComponent(name).steps[0].own))).toEqual([30, 5]);
});

test('reports the original error with its resolution path, a missing token, and a cycle', () => {
  const { getView } = inspectContainer();
  container
    .register(
      'db',
      createService('Db', [], () => JSON.parse('{')),
    )
    .register('app', createService('App', ['db']));
  container.register('a', createService('A', ['b'])).register('b', createService('B', ['a']));
  for (const token of ['app', 'nothing', 'a']) expect(() => container.resolve(token)).toThrow();
  expect(getView().problems).toMatchObject([
    { code: 'SyntaxError', chain: ['app', 'db'] },
    { chain: ['nothing'] },
    { chain: ['a', 'b', 'a'], cycle: { length: 2 } },
  ]);
});

test('reports no cycle when a recursive factory throws', () => {
  const { getView } = inspectContainer();
  let depth = 0;
  container.register('node', { useFactory: (resolver) => (++depth < 3 ? resolver.resolve('node') : JSON.parse('{')) });
  expect(() => container.resolve('node')).toThrow(SyntaxError);
  expect(getView().problems).toMatchObject([{ chain: ['node', 'node', 'node'], cycle: [] }]);
});

test('does not instantiate a delay() dependency, and records the ref on first use', () => {
  const { switches, getView } = inspectContainer();
  const stop = switches.time();
  const create = vi.fn();
  const Later = createService('Later', [], create);
  const [later] = container.resolve(createService('App', [delay(() => Later)])).args;
  expect([getView().getRefNames('App'), create.mock.calls]).toEqual([[], []]);
  expect(later.run()).toBe('Later');
  expect(getView().getRefNames('App')).toEqual(['Later']);
  stop();
});

test('groups child containers, times their instances, reports a captive dependency, and retains none', async () => {
  const { switches, getView } = inspectContainer();
  container
    .register('unit', createService('Unit', ['user']), createLifecycleOptions('ContainerScoped'))
    .register('cache', createService('Cache', ['unit']), createLifecycleOptions('Singleton'));
  const stop = switches.time();
  const runInChild = (token) =>
    container.createChildContainer().register('user', { useValue: 'Ann' }).resolve(token).run();
  for (let index = 0; index < 200; index++) runInChild('unit');
  runInChild('cache');
  expect(switches.stats({ component: 'unit' })).toMatchObject([{ calls: 200 }]);
  stop();
  expect(getView().getComponent('unit')).toMatchObject({
    lifetimeName: 'container-scoped',
    made: 201,
    refs: [{ ref: 'user', from: 'child' }],
  });
  expect(getView().findingLines).toEqual(['cache → unit holds a shorter-lived instance']);
  await collectGarbage();
  // V8's inline caches may retain one or two.
  expect(getView().getGroup('child')).toMatchObject({ open: expect.toSatisfy((open) => open < 5), made: 201 });
});

test('tracks the consumer when an interceptor resolves a token, and names an auto-injectable class', () => {
  const { getView } = inspectContainer();
  const Mail = autoInjectable()(createService('Mail'));
  container.register('log', { useValue: 1 }).register('db', createService('Db'));
  for (const token of ['db', Mail]) container.beforeResolution(token, () => container.resolve('log'));
  container.resolve(createService('App', ['db', Mail]));
  expect([getView().getRefNames('App'), getView().getComponent('db').made]).toEqual([
    ['(extends Mail)', 'db', 'log'],
    1,
  ]);
});

test('reports an empty provider, and a singleton duplicated under another token', () => {
  const { getView } = inspectContainer();
  const Db = createService('Db');
  container.registerSingleton(Db).register('store', Db).register('shared', { useToken: Db });
  container.registerSingleton('only', Db).register('user', { useValue: null }).resolve('only');
  expect([getView().findingLines.sort(), getView().getComponent('user').origin]).toEqual([
    ['store does not share a singleton', 'user has no value or class'],
    'useValue: null',
  ]);
});

test("preserves the app's interceptors, is reverted by stop(), and warns once if a hook target is missing", () => {
  const prototype = Object.getPrototypeOf(container);
  const before = Object.getOwnPropertyDescriptors(prototype);
  const onResolved = vi.fn();
  container.register('db', { useValue: 1 }).afterResolution('db', onResolved);
  const switches = inspect(container);
  container.resolve('db');
  switches.stop();
  expect([Object.getOwnPropertyDescriptors(prototype), onResolved.mock.calls]).toEqual([before, [['db', 1, 'Single']]]);

  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const later = Object.create({ resolve: () => 'made', createChildContainer() {} });
  const incompatibleSwitches = inspect(later);
  expect([later.resolve('db'), warn.mock.calls.length]).toEqual(['made', 1]);
  incompatibleSwitches.stop();
});

test('each registration of a token has one row, also when resolved from a child as more are added', () => {
  const switches = stopAfterTest(inspect(container));
  const child = container.createChildContainer();
  for (const total of [20, 40]) {
    for (let count = 0; count < 20; count++) container.register('plugin', { useFactory: () => ({}) });
    expect(child.resolveAll('plugin')).toHaveLength(total);
  }
  const made = createView(switches).components.map(({ made }) => made);
  expect(made).toEqual([...Array(20).fill(2), ...Array(20).fill(1)]);
});

test('an uninstantiated class registration declares its refs, and a factory declares none', () => {
  const create = vi.fn();
  const switches = stopAfterTest(inspect(container));
  container.register('tool', { useClass: createService('Tool', ['db'], create) });
  container.register('db', { useFactory: create });
  const view = createView(switches);
  expect(view.getComponent('tool').declared).toEqual({
    refs: [{ ref: 'db', to: view.getComponent('db').id }],
    isComplete: true,
  });
  expect(view.getComponent('db').declared).toBeUndefined();
  expect(create).not.toHaveBeenCalled();
});

test('a caching factory has the lifetime and the instance count of its cache', () => {
  const { getView } = inspectContainer();
  const factories = {
    shared: instanceCachingFactory(() => ({})),
    perContainer: instancePerContainerCachingFactory(() => ({})),
    uncached: () => ({}),
  };
  for (const [name, useFactory] of Object.entries(factories)) container.register(name, { useFactory });
  const child = container.createChildContainer();
  for (const each of [container, child, container, child])
    for (const name of Object.keys(factories)) each.resolve(name);
  expect(getView().components.map(({ name, lifetimeName, made }) => [name, lifetimeName, made])).toEqual([
    ['shared', 'singleton', 1],
    ['perContainer', 'container-scoped', 2],
    ['uncached', 'factory', 4],
  ]);
});

test('a caching factory that returns a transient is not reported as retaining it', () => {
  const { switches } = inspectContainer();
  const Client = createService('Client');
  container.register('client', { useFactory: instanceCachingFactory((resolver) => resolver.resolve(Client)) });
  container.resolve('client');
  expect(switches.findings()).toEqual([]);
});
