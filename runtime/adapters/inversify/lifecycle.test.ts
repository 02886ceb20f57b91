import { describe, expect, onTestFinished, test } from 'vitest';
import { listVersions } from '../../../e2e/support/versions.js';
import { createDeferred, waitForNextTask } from '../../fixtures/helpers.js';
import { collectGarbage, createView, freezeClock, stopAfterTest } from '../fixtures/helpers.js';
import { addContainerOptions, createContainerBuilder } from './fixtures/builder.js';
import { inspect } from './index.js';

let resetCount = 0;
/** Advances the clock past the agent's per-second limit on stack captures. */
const resetStackRateLimit = () => freezeClock()(2000 * ++resetCount);

describe.each(listVersions('inversify').flatMap(addContainerOptions))(
  '$label',
  async ({ importLibrary, major, options }) => {
    const library = await importLibrary();
    const { getResolver, createChild, createModule, callSync, createClass, createInspectedContainer } =
      createContainerBuilder(library, major, options);

    test('removing bindings deletes only their rows, and colliding module names are numbered', () => {
      const { container, getView } = createInspectedContainer();
      const listRows = () => getView().components.map(({ name, module }) => (module ? `${name} in ${module}` : name));
      const modules = [1, 2, 3].map((value) => createModule((bind) => void bind('plugin').toConstantValue(value)));
      for (const module of modules) callSync(container, 'load', module);
      container.bind('brief').toConstantValue(0);
      callSync(container, 'unbind', 'brief');
      const allRows = ['plugin in plugin module', 'plugin in plugin module 2', 'plugin in plugin module 3'];
      expect(listRows()).toEqual(allRows);
      const child = createChild(container);
      child.getAll('plugin');
      callSync(child, 'unload', modules[0]);
      expect([listRows(), container.getAll('plugin')]).toEqual([allRows, [1, 2, 3]]);
      callSync(container, 'unload', modules[1]);
      expect(listRows()).toEqual([allRows[0], allRows[2]]);
      callSync(container, 'unbind', 'plugin');
      expect(listRows()).toEqual([]);
    });

    test.runIf(major > 6)('unbinding by identifier retains the other bindings of the token', () => {
      const { container, getView } = createInspectedContainer();
      const ids = [1, 2].map((value) => container.bind('plugin').toConstantValue(value).getIdentifier());
      const [, second] = getView().components;
      callSync(container, 'unbind', ids[0]);
      expect(getView().components.map(({ id }) => id)).toEqual([second.id]);
    });

    test('records pending dependencies while a postConstruct is unsettled, for every injection style', async () => {
      const [loading, connecting] = [createDeferred(), createDeferred()];
      const { container, bindSingleton, getView } = createInspectedContainer();
      const createResolver = (name) => (context) => getResolver(context).getAsync(name);
      const createDeferredResolver = (name) => async (context) =>
        (await waitForNextTask()) ?? createResolver(name)(context);
      bindSingleton('session', [], undefined, { init: () => loading.promise });
      container.bind('draft').to(createClass([], undefined, { init: () => loading.promise }));
      container.bind('pool').toDynamicValue(() => connecting.promise);
      bindSingleton('repo', ['session']);
      bindSingleton('tickets', ['repo', 'session']);
      bindSingleton('page', ['pool'], undefined, { property: 'draft' });
      container.bind('at once').toDynamicValue(createResolver('session'));
      container.bind('later').toDynamicValue(createDeferredResolver('session'));
      container.bind('editor').toDynamicValue(createDeferredResolver('draft'));
      const names = ['tickets', 'repo', 'session', 'page', 'at once', 'later', 'editor'];
      const started = Promise.all(names.map((name) => container.getAsync(name)));
      connecting.open({});
      function listBlockers(name) {
        const { getComponent, getName } = getView();
        const awaited = new Set(getComponent(name).waits.map(({ on }) => getName(on)));
        return [...awaited].filter((other) => getComponent(other).availableAt === null).join();
      }
      await expect
        .poll(() => names.map(listBlockers))
        .toEqual(['repo,session', 'session', '', 'draft', 'session', 'session', 'draft']);
      loading.open();
      await started;
      expect(getView().components.filter(({ state }) => state !== 'ready')).toEqual([]);
    });

    test.each(['get', 'getAll', 'getAsync', 'getAllAsync', ...(major === 6 ? ['getNamed', 'getAllTaggedAsync'] : [])])(
      "records the stack of a child container's first %s call",
      async (methodName) => {
        const { container, bindSingleton, getView } = createInspectedContainer();
        bindSingleton('db');
        const child = createChild(container);
        resetStackRateLimit();
        const openDialog = () => child[methodName]('db', ...(/Named|Tagged/.test(methodName) ? ['a', 'b'] : []));
        await openDialog();
        expect(getView().contexts[1].stack).toMatch(/^at openDialog /);
      },
    );

    test('names an inspected child of an inspected container, also after restore(), and does not retain it', async () => {
      const container = new library.Container(options);
      container.bind('db').to(createClass());
      const switches = stopAfterTest(inspect(container, { name: 'desk' }));
      container.snapshot();
      container.restore();
      resetStackRateLimit();
      function openDialog() {
        const child = createChild(container);
        expect(inspect(child, { name: 'dialog' })).toBe(switches);
        child.bind('id').toConstantValue(1);
        return [child.get('db'), createView(switches)][1];
      }
      const { contexts, components } = openDialog();
      expect(contexts).toMatchObject([
        { name: 'inversify' },
        { name: 'dialog', stack: expect.stringMatching(/^at openDialog /) },
      ]);
      expect([components.map(({ name }) => name), switches.recording().app.name]).toEqual([['db', 'id'], 'desk']);
      await collectGarbage();
      expect(createView(switches).getGroup('dialog')).toMatchObject({ made: 1, open: 0 });
      expect(inspect(container, { name: 'shop' }).recording().app.name).toBe('shop');
    });

    test('adds a note for a postConstruct method that ran unobserved', () => {
      const { container, bindSingleton, getView } = createInspectedContainer();
      bindSingleton('session', [], undefined, { init: () => {} });
      bindSingleton('repo', ['session']);
      container.get('repo');
      expect(getView().components).toMatchObject([
        { made: 1, state: 'ready', note: expect.stringContaining('init()') },
        {},
      ]);
      expect(getView().getComponent('repo').note).toBeUndefined();
    });

    test('reports postConstruct and preDestroy as lifecycle methods', () => {
      const { container, bindSingleton, getView } = createInspectedContainer();
      bindSingleton('session', [], undefined, { init: () => {}, preDestroy: 'name' });
      bindSingleton('repo', ['session']);
      container.get('repo');
      expect(getView().components.map(({ traits }) => traits.lifecycleMethods)).toEqual([['init', 'name'], undefined]);
    });

    test('restore() preserves the failures, refs and statistics of the remaining bindings', async () => {
      const { container, switches, bindSingleton, getView } = createInspectedContainer();
      onTestFinished(switches.time({ method: 'name' }));
      for (const name of ['db', 'late', 'mail']) bindSingleton(name);
      bindSingleton('app', ['db']);
      container.bind('remote').toDynamicValue(() => Promise.reject(new Error('offline')));
      for (const name of ['app', 'mail']) container.get(name).name();
      const failed = container.getAsync('remote').catch(() => {});
      container.snapshot();
      container.snapshot();
      const discarded = container.get('late');
      callSync(container, 'rebind', 'mail').toConstantValue('fake');
      container.get('mail');
      container.restore();
      container.restore();
      await failed;
      container.get('app').name();
      const { components, problems, getName, getRefNames } = getView();
      expect(components.map(({ name, state, note }) => [name, state, !!note])).toEqual([
        ['db', 'ready', false],
        ['late', 'declared', false],
        ['app', 'ready', false],
        ['remote', 'failed', false],
        ['mail', 'ready', true],
      ]);
      expect([problems.map(({ component }) => getName(component)), getRefNames('app')]).toEqual([['remote'], ['db']]);
      expect(switches.stats().find(({ component }) => component === 'app').calls).toBe(2);
      expect(container.get('late')).not.toBe(discarded);
      expect(getView().getComponent('late')).toMatchObject({ state: 'ready', made: 2 });
    });
  },
);
