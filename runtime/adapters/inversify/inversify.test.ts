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
import { addContainerOptions, createContainerBuilder } from './fixtures/builder.js';
import { inspect } from './index.js';

describe.each(listVersions('inversify').flatMap(addContainerOptions))(
  '$label',
  async ({ importLibrary, major, options }) => {
    const library = await importLibrary();
    const { Container } = library;
    const { getResolver, createChild, createModule, callSync, createClass, createInspectedContainer } =
      createContainerBuilder(library, major, options);
    const createThrower = (error) => () => {
      throw error;
    };
    const getSelfTimes = (view, ...listNames) =>
      listNames.map((name) => Math.round(view.getComponent(name).steps[0].own));

    test.each(['get', 'getAsync'])(
      'random graphs resolve identically under inspection, with the correct refs, using %s',
      (methodName) =>
        checkRandomGraphs(
          createGraphArbitrary(
            ['class', 'dynamic', 'value', ...(major > 6 ? ['resolved'] : [])],
            ['Singleton', 'Request', 'Transient'],
          ),
          ({ nodes }, create, attach) => {
            const container = new Container(options);
            for (const [index, node] of nodes.entries()) {
              if (index === nodes.length >> 1) attach(container);
              const createInstance = (...args) => create(node, args);
              const to = container.bind(node.name);
              const bound = {
                value: () => void to.toConstantValue(createInstance()),
                class: () => to.to(createClass(node.dependencies, createInstance)),
                resolved: () => to.toResolvedValue(createInstance, node.dependencies),
                dynamic: () =>
                  to.toDynamicValue((context) =>
                    createInstance(...node.dependencies.map((dependency) => getResolver(context).get(dependency))),
                  ),
              }[node.kind]();
              bound?.[`in${node.lifetime}Scope`]();
            }
            return ({ name, inScope }) => (inScope ? createChild(container) : container)[methodName](name);
          },
          inspect,
        ),
    );

    test('lists bindings from before and after inspect(), and instantiates none', () => {
      const create = vi.fn();
      const container = new Container(options);
      const Db = createClass();
      container.bind(Db).toSelf().inSingletonScope();
      container.get(Db);
      const switches = stopAfterTest(inspect(container));
      container.bind(Symbol('port')).toConstantValue(80);
      container.bind('plugin').toDynamicValue(create).inRequestScope();
      container.bind('plugin').to(Db);
      const { components } = createView(switches);
      expect(components.map(({ name, lifetimeName, state, origin }) => [name, lifetimeName, state, origin])).toEqual([
        ['Service', 'singleton', 'ready', 'to(Service), under a class'],
        ['port', 'constant', 'ready', 'toConstantValue, under a symbol'],
        ['plugin', 'request', 'declared', 'toDynamicValue'],
        ['plugin', 'transient', 'declared', 'to(Service)'],
      ]);
      expect([components[0].note, create.mock.calls]).toEqual([expect.stringContaining('before inspect()'), []]);
      expect([inspect(container), inspect(createChild(container))]).toEqual([switches, switches]);
      expect(() => inspect({})).toThrow("inversify's Container");
    });

    test('tracks rebind, unbind, modules and snapshots despite cached plans', () => {
      const { container, getView } = createInspectedContainer();
      const listNames = () => getView().components.map(({ name, module }) => (module ? `${name} in ${module}` : name));
      const module = createModule((bind) => {
        for (const name of ['mail', 'sms']) bind(name).toConstantValue(name);
      });
      container.bind('app').to(createClass(['db']));
      container.bind('db').toConstantValue('old');
      callSync(container, 'load', module);
      expect(listNames()).toEqual(['app', 'db', 'mail in mail module', 'sms in mail module']);
      container.get('app');
      callSync(container, 'rebind', 'db').to(createClass(['mail']));
      expect(container.get('app').name().name()).toBe('mail');
      expect([getView().getRefNames('app'), getView().getRefNames('db'), getView().getComponent('app').made]).toEqual([
        ['db'],
        ['mail'],
        2,
      ]);
      callSync(container, 'unbind', 'db');
      callSync(container, 'unload', module);
      container.bind('db').toDynamicValue(() => 'new');
      container.snapshot();
      callSync(container, 'unbind', 'app');
      expect(listNames()).toEqual(['db']);
      container.restore();
      expect(container.get('app').name()).toBe('new');
      expect([listNames(), getView().getRefNames('app'), getView().getComponent('db').made]).toEqual([
        ['db', 'app'],
        ['db'],
        1,
      ]);
    });

    test('records refs from multi-injection, properties, aliases and deferred factory calls', async () => {
      const { container, bindSingleton, getView } = createInspectedContainer();
      for (const name of ['db', 'log', 'late', 'plugin', 'plugin', 'other']) bindSingleton(name);
      bindSingleton('app', [['plugin'], 'store', 'factory'], undefined, { property: 'log' });
      container.bind('store').toService('db');
      container.bind('factory').toFactory((context) => () => getResolver(context).get('late'));
      container
        .bind('report')
        .toDynamicValue(async (context) => (await waitForNextTask()) ?? getResolver(context).get('db'));
      expect(container.get('app').args[2]()).toBe(container.get('late'));
      container.get('other');
      expect(await container.getAsync('report')).toBe(container.get('db'));
      expect(['app', 'store', 'factory', 'report'].map(getView().getRefNames)).toEqual([
        ['factory', 'log', 'plugin', 'store'],
        ['db'],
        ['late'],
        ['db'],
      ]);
      expect([
        getView().getComponent('app').refs.length,
        getView().components.filter(({ state }) => state !== 'ready'),
      ]).toEqual([5, []]);
    });

    test('the overhead of recording a child container is excluded from the time of the method that creates it', () => {
      const advanceClock = freezeClock();
      const container = new Container(options);
      const switches = stopAfterTest(inspect(container));
      const commands = {
        make() {
          const child = createChild(container);
          child.bind('move').toDynamicValue(() => advanceClock(3) ?? {});
          return child.get('move');
        },
      };
      container.bind('commands').toConstantValue(commands);
      const stop = switches.time();
      // The agent rate-limits the stack captures for new child containers, so this advances past the limit.
      advanceClock(60_000);
      const captureSpy = vi.spyOn(Error, 'captureStackTrace').mockImplementation(() => advanceClock(50));
      container.get('commands').make();
      const captureCount = captureSpy.mock.calls.length;
      captureSpy.mockRestore();
      const { elapsed } = switches.operations().find(({ name }) => name === 'commands.make');
      stop();
      expect([captureCount > 0, Math.round(elapsed)]).toEqual([true, 3]);
    });

    test('records the self time of each component, and the pending dependency that blocks start-up', async () => {
      const advanceClock = freezeClock();
      const [connecting, warming] = [createDeferred(), createDeferred()];
      const { container, bindSingleton, getView } = createInspectedContainer();
      container
        .bind('pool')
        .toDynamicValue(() => advanceClock(30) ?? connecting.promise)
        .inSingletonScope();
      bindSingleton('log', [], () => advanceClock(7));
      bindSingleton('cache', ['pool'], () => advanceClock(2), { init: () => warming.promise });
      bindSingleton('app', ['pool', 'cache'], () => advanceClock(5), { property: 'log' });
      const started = container.getAsync('app');
      const listWiringNames = () => getView().components.flatMap(({ name, state }) => (state === 'wiring' ? name : []));
      const listAwaitedNames = (name) =>
        getView()
          .getComponent(name)
          .waits.map(({ on }) => getView().getName(on));
      expect([listWiringNames(), listAwaitedNames('cache'), getView().contexts[0].state]).toEqual([
        ['pool', 'cache', 'app'],
        ['pool'],
        'wiring',
      ]);
      advanceClock(60);
      connecting.open({});
      await waitForNextTask();
      expect(listWiringNames()).toEqual(['cache', 'app']);
      advanceClock(40);
      warming.open();
      await started;
      expect([listWiringNames(), getView().contexts[0].state]).toEqual([[], 'ready']);
      // InversifyJS 6 resolves `log` while `pool` is pending; later versions do so after the constructor.
      expect(getSelfTimes(getView(), 'pool', 'cache', 'log', 'app')).toEqual([major === 6 ? 97 : 90, 42, 7, 5]);
    });

    test('reports a failure once, with its resolution path, and propagates the error', async () => {
      const error = new Error('refused');
      const { container, bindSingleton, getView } = createInspectedContainer();
      bindSingleton('db', [], createThrower(error));
      container.bind('repo').toDynamicValue((context) => getResolver(context).get('db'));
      bindSingleton('app', ['repo']);
      bindSingleton('fine');
      bindSingleton('top', ['fine', 'lost']);
      bindSingleton('lost', ['fine', 'absent']);
      bindSingleton('hen', ['egg']);
      bindSingleton('egg', ['hen']);
      for (const _ of [1, 2])
        expect(() => container.get('app')).toThrow(expect.toSatisfy((thrown) => thrown === error));
      for (const name of ['top', 'hen']) expect(() => container.get(name)).toThrow();
      await expect(container.getAsync('nothing')).rejects.toThrow('nothing');
      expect(getView().problems.map(({ chain }) => chain.join())).toEqual([
        'app,repo,db',
        'top,lost,absent',
        'hen,egg,hen',
        'nothing',
      ]);
    });

    test('reports synchronous and asynchronous failures under getAsync', async () => {
      const { container, getView } = createInspectedContainer();
      const bind = (name, ...rest) => container.bind(name).to(createClass(...rest));
      container.bind('remote').toDynamicValue(() => Promise.reject(new Error('offline')));
      bind('cold', [], undefined, { init: () => Promise.reject(new Error('empty')) });
      bind('broken', [], createThrower(new Error('refused')));
      for (const name of ['remote', 'cold', 'broken']) {
        bind(`${name} user`, [name]);
        await expect(container.getAsync(`${name} user`)).rejects.toThrow();
      }
      expect(getView().problems.map(({ chain }) => chain.join())).toEqual([
        'remote user,remote',
        'cold user,cold',
        'broken user,broken',
      ]);
      expect([...new Set(getView().components.map(({ state }) => state)), getView().contexts[0].state]).toEqual([
        'failed',
        'ready',
      ]);
    });

    test('reports a cycle of dynamic values', () => {
      const { container, getView } = createInspectedContainer();
      container.bind('hen').toDynamicValue((context) => getResolver(context).get('egg'));
      container.bind('egg').toDynamicValue((context) => getResolver(context).get('hen'));
      expect(() => container.get('hen')).toThrow(/circular/i);
      expect(getView().problems.map(({ chain }) => chain.join())).toEqual(['hen,egg,hen']);
    });

    test('groups child containers, times and stubs their instances, records ref sources, and retains none', async () => {
      const { container, switches, getView } = createInspectedContainer();
      container.bind('session').to(createClass(['user']));
      const stop = switches.time({ component: 'session', method: 'name' });
      function getSessionName(user) {
        const child = createChild(container);
        child.bind('user').toDynamicValue(() => user);
        return child.get('session').name();
      }
      for (let index = 0; index < 100; index++) getSessionName(index);
      switches.stub({ method: 'name', once: true }, 'nobody');
      expect([getSessionName('Ann'), getSessionName('Bob')]).toEqual(['nobody', 'Bob']);
      expect(switches.stats()).toMatchObject([{ component: 'session', calls: 102 }]);
      stop();
      expect(getView().getComponent('session')).toMatchObject({
        made: 102,
        refs: [{ ref: 'user', from: 'child container' }],
      });
      expect(getView().getGroup('child container').made).toBe(102);
      await collectGarbage();
      expect([getView().getGroup('child container').open, getView().components.length]).toEqual([0, 1]);
    });

    test('reports a singleton that retains a shorter-lived instance', () => {
      const { container, bindSingleton, getView } = createInspectedContainer();
      container.bind('unit').to(createClass()).inRequestScope();
      container.bind('helper').to(createClass(['unit']));
      bindSingleton('cache', ['helper']);
      bindSingleton('greeter', ['user']);
      const child = createChild(container);
      child.bind('user').toConstantValue('Ann');
      for (const name of ['cache', 'greeter']) child.get(name);
      const resolveFromChild = () => {
        const own = createChild(container);
        own.bind('part').to(createClass());
        return own.get('part');
      };
      container.bind('fine').toDynamicValue(resolveFromChild).inSingletonScope();
      container.get('fine');
      expect(getView().getRefNames('fine')).toEqual(['part']);
      expect(getView().findingLines).toEqual([
        'cache → helper → unit holds a shorter-lived instance',
        'greeter → user holds a shorter-lived instance',
      ]);
    });

    test("preserves the app's activation handlers and middleware", () => {
      const container = new Container(options);
      const log = [];
      container.applyMiddleware?.((next) => (args) => log.push(args.serviceIdentifier) && next(args));
      const switches = stopAfterTest(inspect(container));
      class Wrapper {}
      const wrapper = new Wrapper();
      container
        .bind('db')
        .to(createClass())
        .inSingletonScope()
        .onActivation(() => log.push('own') && {});
      container.onActivation('db', () => log.push('shared') && wrapper);
      expect(container.get('db')).toBe(wrapper);
      expect(log).toEqual([...(major === 6 ? ['db'] : []), 'own', 'shared']);
      expect(createView(switches).getComponent('db')).toMatchObject({ made: 1, type: 'Wrapper' });
    });

    test('stop() restores the patched methods, and other containers are not recorded', () => {
      const [container, other] = [new Container(options), new Container(options)];
      for (const each of [container, other]) each.bind('db').toDynamicValue(() => 'db');
      const getHookTargets = () => [container.get, container._get, container.restore];
      const before = getHookTargets();
      const switches = inspect(container);
      expect([container.get('db'), other.get('db'), createView(switches).components]).toMatchObject([
        'db',
        'db',
        [{ made: 1 }],
      ]);
      switches.stop();
      expect([getHookTargets(), container.get('db'), createView(switches).contexts]).toEqual([before, 'db', []]);
    });

    test('warns once if a hook target is missing, and still records components', () => {
      const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
      const { restore } = Container.prototype;
      Container.prototype.restore = undefined;
      const container = new Container(options);
      container.bind('db').toDynamicValue(() => 'db');
      const switches = inspect(container);
      Container.prototype.restore = restore;
      expect([container.get('db'), createView(switches).getComponent('db').state, warn.mock.calls.length]).toEqual([
        'db',
        'ready',
        1,
      ]);
      switches.stop();
    });
  },
);
