import { format } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { listVersions } from '../../../e2e/support/versions.js';
import { createDeferred, waitForNextTask } from '../../fixtures/helpers.js';
import {
  checkRandomGraphs,
  collectGarbage,
  createGraphArbitrary,
  createView,
  freezeClock,
  stopAfterTest,
} from '../fixtures/helpers.js';
import { inspect } from './index.js';

describe.each(listVersions('awilix'))('$label', async ({ importLibrary }) => {
  const { aliasTo, asClass, asFunction, asValue, createContainer } = await importLibrary();

  describe.each(['PROXY', 'CLASSIC'])('in %s mode', (injectionMode) => {
    /** Returns a resolver that passes the dependencies `names` to `create`. CLASSIC mode parses them from its source. */
    function createResolver(names, create) {
      const factory =
        injectionMode === 'PROXY'
          ? (cradle) => create(...names.map((name) => cradle[name]))
          : (...args) => create(...args);
      return asFunction(Object.assign(factory, { toString: () => `function (${names}) {}` }));
    }
    class Db {
      query() {}
    }

    function createInspectedContainer(registrations) {
      const container = createContainer({ injectionMode }).register(registrations);
      const switches = stopAfterTest(inspect(container));
      return { container, switches, getView: () => createView(switches) };
    }

    test('random graphs resolve identically under inspection, with the correct refs', () =>
      checkRandomGraphs(
        createGraphArbitrary(['function', 'value'], ['SINGLETON', 'SCOPED', 'TRANSIENT']),
        ({ nodes }, create, attach) => {
          const container = createContainer({ injectionMode });
          for (const [index, node] of nodes.entries()) {
            if (index === nodes.length >> 1) attach(container);
            const createNodeResolver = () =>
              createResolver(node.dependencies, (...args) => create(node, args)).setLifetime(node.lifetime);
            container.register(node.name, node.kind === 'value' ? asValue(create(node, [])) : createNodeResolver());
          }
          return ({ name, inScope }) => (inScope ? container.createScope().cradle[name] : container.resolve(name));
        },
        inspect,
      ));

    test('lists registrations from before and after inspect(), and instantiates none', () => {
      const create = vi.fn(() => ({}));
      const container = createContainer({ injectionMode }).register({
        early: asClass(Db).singleton(),
        idle: createResolver([], create).scoped(),
      });
      container.resolve('early');
      const switches = stopAfterTest(inspect(container));
      container.register({ [Symbol('port')]: asValue(80), same: aliasTo('early'), idle: createResolver([], create) });
      expect(container.cradle.same).toBe(container.cradle.early);
      const view = createView(switches);
      expect(view.components.map(({ name, lifetimeName, state, type }) => [name, lifetimeName, state, type])).toEqual([
        ['early', 'singleton', 'ready', 'Db'],
        ['same', 'alias', 'ready', 'Db'],
        ['idle', 'transient', 'declared', ''],
        ['port', 'value', 'ready', 'number'],
      ]);
      expect([view.getComponent('early').note, view.getRefNames('same')]).toEqual([
        expect.stringContaining('before inspect()'),
        ['early'],
      ]);
      expect([create.mock.calls, inspect(container)]).toEqual([[], switches]);
    });

    test('records the self time of each component, and the pending dependency that blocks start-up', async () => {
      const advanceClock = freezeClock();
      const connecting = createDeferred();
      const { container, getView } = createInspectedContainer({
        pool: createResolver([], () => advanceClock(30) ?? connecting.promise).singleton(),
        app: createResolver(['pool'], (pool) => advanceClock(5) ?? { pool }).singleton(),
      });
      expect(container.cradle.app.pool).toBe(connecting.promise);
      expect(getView().contexts).toMatchObject([{ state: 'wiring' }]);
      expect(getView().getComponent('pool').state).toBe('wiring');
      advanceClock(65);
      connecting.open(new Db());
      await waitForNextTask();
      expect(['pool', 'app'].map((name) => Math.round(getView().getComponent(name).steps[0].own))).toEqual([100, 5]);
      expect([
        getView().getComponent('pool').type,
        Math.round(getView().contexts[0].end - getView().contexts[0].start),
      ]).toEqual(['Db', 100]);
    });

    test('reports a failure once, with its resolution path, and propagates the error', () => {
      const error = new Error('refused');
      const { container, getView } = createInspectedContainer({
        db: createResolver([], () => {
          throw error;
        }),
        app: createResolver(['db'], Object),
        lost: createResolver(['absent'], Object),
      });
      for (const _ of [1, 2])
        expect(() => container.cradle.app).toThrow(expect.toSatisfy((thrown) => thrown === error));
      for (const name of ['lost', 'nothing']) expect(() => container.resolve(name)).toThrow('Could not resolve');
      expect(getView().problems.map(({ chain }) => chain)).toEqual([['app', 'db'], ['lost'], ['nothing']]);
    });

    test('suggests the closest registered name for a typo, but not for an unrelated name', () => {
      const { container, switches } = createInspectedContainer({
        usersRepository: asClass(Db),
        userService: createResolver(['userRepository'], Object),
        orders: createResolver(['mailer'], Object),
      });
      for (const name of ['userService', 'orders']) expect(() => container.resolve(name)).toThrow('Could not resolve');
      expect(switches.findings()).toMatchObject([
        { rule: 'failure', components: ['orders'] },
        {
          rule: 'not-provided',
          message:
            "`userService` asks for `'userRepository'`, which is not registered. The nearest name is `usersRepository`.",
        },
      ]);
    });

    test.runIf(injectionMode === 'PROXY')(
      'does not report a missing dependency whose error the factory catches',
      () => {
        const { container, switches } = createInspectedContainer({
          loggers: asValue([]),
          app: asFunction((cradle) => {
            expect(() => cradle.logger).toThrow();
            throw new Error('no disk');
          }),
        });
        expect(() => container.resolve('app')).toThrow('no disk');
        expect(switches.findings()).toMatchObject([{ rule: 'failure' }]);
      },
    );

    test('groups scopes, times and stubs their instances, records the source of a ref, and does not retain them', async () => {
      const { container, switches, getView } = createInspectedContainer({
        session: createResolver(['user'], (user) => ({ name: () => user })).scoped(),
      });
      freezeClock()(5000);
      const stop = switches.time({ component: 'session' });
      const ask = (user) =>
        container
          .createScope()
          .register({ user: asValue(user) })
          .cradle.session.name();
      for (let index = 0; index < 300; index++) ask(index);
      switches.stub({ method: 'name', once: true }, 'nobody');
      expect([ask('Ann'), ask('Bob')]).toEqual(['nobody', 'Bob']);
      expect(switches.stats()).toMatchObject([{ component: 'session', calls: 302 }]);
      stop();
      expect(getView().getComponent('session')).toMatchObject({ made: 302, refs: [{ ref: 'user', from: 'scope' }] });
      expect([getView().getGroup('scope').made, getView().contexts.length]).toEqual([302, 51]);
      expect(getView().getGroup('scope').stack).toMatch(/^at ask /);
      await collectGarbage();
      // V8's inline caches may retain one or two.
      const { open: openCount } = getView().getGroup('scope');
      expect(openCount).toBeLessThan(5);
      container.createScope().dispose();
      expect(getView().getGroup('scope').open).toBe(openCount);
    });

    test('reports a singleton that retains a shorter-lived instance', () => {
      const { container, getView } = createInspectedContainer({
        unit: asClass(Db).scoped(),
        helper: createResolver(['unit'], (unit) => ({ unit })),
        cache: createResolver(['helper'], (helper) => ({ helper })).singleton(),
        greeter: createResolver(['user'], (user) => ({ user })).singleton(),
        fine: createResolver(['unit', 'user'], (unit) => ({ unit })).scoped(),
      });
      const scope = container.createScope().register({ user: asValue('Ann') });
      for (const name of ['cache', 'greeter', 'fine']) scope.resolve(name);
      expect(getView().findingLines).toEqual([
        'cache → helper → unit holds a shorter-lived instance',
        'greeter → user holds a shorter-lived instance',
      ]);
    });

    test('stop() restores the patched methods', () => {
      const db = asClass(Db);
      const container = createContainer({ injectionMode }).register({ db });
      const getHookTargets = () => [container.register, container.resolve, container.createScope, db.resolve];
      const before = getHookTargets();
      const switches = inspect(container);
      const scope = container.createScope();
      switches.stop();
      expect(getHookTargets()).toEqual(before);
      expect([scope.register({ other: asClass(Db) }).cradle.other, createView(switches).contexts]).toEqual([
        new Db(),
        [],
      ]);
    });
  });

  test.each([
    [{ asyncInit: true, asyncDispose: 'close' }, ['asyncInit', 'close']],
    [{ asyncInit: { method: 'connect' }, eagerInject: 'start' }, ['connect', 'start']],
    [{ asyncInit: { nonBlocking: true }, asyncDispose: true }, ['asyncInit', 'asyncDispose']],
    [{ asyncInit: () => {}, eagerInject: true }, undefined],
  ])("reports the methods that awilix-manager's options %o name as lifecycle methods", (options, expected) => {
    const container = createContainer().register({ pool: asClass(class Pool {}, options) });
    expect(createView(stopAfterTest(inspect(container))).getComponent('pool').traits?.lifecycleMethods).toEqual(
      expected,
    );
  });

  test('records deferred cradle reads, and scopes created before inspect()', async () => {
    const container = createContainer().register({
      db: asValue('db'),
      report: asFunction(async (cradle) => (await waitForNextTask()) ?? cradle.db),
      cradle: asFunction((cradle) => cradle),
    });
    const scope = container.createScope().register({ db: asValue('own') });
    const switches = stopAfterTest(inspect(container));
    expect(await scope.cradle.report).toBe('own');
    expect(container.resolve('cradle') === container.cradle).toBe(true);
    expect(createView(switches).getComponent('report').refs).toMatchObject([{ ref: 'db', from: 'scope' }]);
  });

  test('the cradle proxy formats like the original cradle, and rejects writes', () => {
    const container = createContainer().register({ logger: asFunction((cradle) => ({ cradle })) });
    stopAfterTest(inspect(container));
    const { cradle } = container.resolve('logger');
    expect(format(cradle)).toBe(format(container.cradle));
    expect(() => Object.assign(cradle, { db: 1 })).toThrow('not allowed');
  });

  test('does not invoke a custom resolver eagerly, and stop() tolerates a frozen resolver', () => {
    const container = createContainer().register({
      port: { resolve: () => port },
      db: Object.freeze(asFunction(Date)),
    });
    const switches = stopAfterTest(inspect(container));
    const port = 80;
    expect([container.cradle.port, createView(switches).getComponent('port').state]).toEqual([80, 'ready']);
    switches.stop();
    expect(createView(switches).contexts).toEqual([]);
  });

  test('reports no captive dependency that strict mode rejected or that has isLeakSafe', () => {
    const container = createContainer({ strict: true }).register({
      unit: asFunction(() => ({})).scoped(),
      safe: { ...asFunction(() => ({})).scoped(), isLeakSafe: true },
      refused: asFunction(({ unit }) => unit).singleton(),
      allowed: asFunction(({ safe }) => safe).singleton(),
    });
    const switches = stopAfterTest(inspect(container));
    expect(() => container.cradle.refused).toThrow('shorter lifetime');
    container.resolve('allowed');
    const { findingLines, getRefNames } = createView(switches);
    expect([findingLines, getRefNames('refused'), getRefNames('allowed')]).toEqual([[], ['unit'], ['safe']]);
  });

  test('notes a singleton cached by an earlier scope, and marks disposed instances as destroyed', async () => {
    const createSingleton = () => asFunction(() => ({})).singleton();
    const container = createContainer().register({ db: createSingleton(), idle: createSingleton() });
    const switches = stopAfterTest(inspect(container));
    const scopes = [1, 2].map(() => container.createScope());
    for (const scope of scopes) scope.register({ user: createSingleton() }).resolve('user');
    expect(createView(switches).getComponent('user').note).toContain('an earlier registration');
    container.resolve('db');
    await container.dispose();
    expect(['db', 'idle'].map((name) => createView(switches).getComponent(name).state)).toEqual([
      'destroyed',
      'declared',
    ]);
  });

  test('warns once if a hook target is missing, and still records components', () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const container = createContainer().register({ db: asFunction(() => 'db') });
    Object.assign(container, { register: undefined, resolve: undefined });
    const switches = inspect(container);
    expect([container.cradle.db, createView(switches).getComponent('db').state, warn.mock.calls.length]).toEqual([
      'db',
      'ready',
      1,
    ]);
    switches.stop();
  });
});
