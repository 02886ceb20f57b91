import { addAngularApp } from '../support/angular.js';
import { expect, test } from '../support/test.js';
import { listVersions } from '../support/versions.js';
import { APPS, createAppSource } from './fixtures/angular-app.js';

async function openApp(tab, url) {
  await tab.goto(url);
  await expect.poll(() => tab.page.run(() => !!window.started)).toBe(true);
  return tab.page.run(async () => {
    await window.started;
    return { ...window.switches.recording().rows, warnings: window.warnings?.filter((text) => /Wirescope/.test(text)) };
  });
}

const findComponent = (rows, name) => rows.components.find((row) => row.name === name);

for (const { label, set } of listVersions('@angular/core'))
  test.describe(label, () => {
    const openCustomApp = (tab, site, name, ...parts) =>
      openApp(tab, addAngularApp(site, `core-${name}`, createAppSource(...parts), { set, watched: false }));

    for (const [kind, source] of Object.entries(APPS))
      test(`a ${kind} app shows its injectors, services, refs and start-up`, async ({ tab, site }) => {
        const rows = await openApp(tab, addAngularApp(site, `core-${kind}`, source, { set }));
        const getContext = (id) => rows.contexts.find((row) => row.id === id);
        const listRefs = (name) =>
          findComponent(rows, name)
            .refs.map(({ to }) => rows.components.find(({ id }) => id === to))
            .map((row) => `${row.name} from ${getContext(row.context).name}`)
            .sort();
        const getContextPath = (id) => (id ? `${getContextPath(getContext(id).parent)}/${getContext(id).name}` : '');

        expect(getContextPath(findComponent(rows, 'Reports').context)).toMatch(
          /^\/Angular\/platform\/.*root\/Route: admin$/,
        );
        expect(getContextPath(findComponent(rows, 'Draft').context)).toMatch(/root\/dialog$/);
        expect(listRefs('Api')).toEqual(['HttpClient', 'Log', 'api url', 'plugins'].map((name) => `${name} from root`));
        expect(listRefs('Log')).toEqual(['ConsoleLog from root']);
        expect(listRefs('plugins')).toEqual(['Spelling from root', 'plugins from root']);
        for (const name of ['Reports', 'Draft', 'signedIn', 'addUser'])
          expect(listRefs(name), name).toEqual(['Session from root']);
        expect(listRefs('loadSettings')).toEqual(['Settings from root']);
        expect(findComponent(rows, 'Api').steps).toMatchObject([{ name: 'create', end: expect.any(Number) }]);
        expect(findComponent(rows, 'Idle')).toMatchObject({ state: 'declared', made: 0 });
        expect(rows.problems).toEqual([]);
        expect(await tab.page.run(() => window.switches.findings())).toEqual([]);

        const appComponents = rows.components.filter(
          ({ isLibrary, name }) => !isLibrary && !/^(App|Page|RouterOutlet)/.test(name),
        );
        expect([...new Set(appComponents.map(({ name }) => name))].sort().join()).toBe(
          'Api,Canned,ConsoleLog,Draft,Idle,Log,Reports,Session,Settings,Spelling,addUser,api url,loadSettings,plugins,signedIn,warmUp',
        );

        const root = rows.contexts.find(({ parent }) => parent === null);
        expect(root.state).toBe('ready');
        for (const name of ['loadSettings', 'warmUp']) {
          const { start, end } = findComponent(rows, name).steps.find((step) => step.name === 'initialize');
          expect(end - start).toBeGreaterThan(20);
          expect(root.end).toBeGreaterThanOrEqual(end);
        }

        const after = await tab.page.run(() => {
          window.switches.time();
          window.api.list();
          const timed = window.switches.stats().map(({ component }) => component);
          window.switches.time({ component: 'HttpClient' });
          window.api.list();
          window.dialog.destroy();
          return {
            timed: [timed.includes('Api'), timed.includes('HttpClient')],
            isTimedByName: window.switches.stats().some(({ component }) => component === 'HttpClient'),
            hasDialog: window.switches.recording().rows.contexts.some(({ name }) => name === 'dialog'),
            app: [window.body, !!window.idleWasCreated, document.querySelector('app-page').textContent],
          };
        });
        expect(after).toEqual({
          timed: [true, false],
          isTimedByName: true,
          hasDialog: false,
          app: ['tea', false, 'page'],
        });
      });

    test('built-ins are restored before any service is instantiated, and stop() removes the remaining hooks', async ({
      tab,
      site,
    }) => {
      const before = `
      const builtIns = () => [Map.prototype.set, WeakMap.prototype.set];
      const originals = builtIns();
      const prototype = Object.getPrototypeOf(Injector.create({ providers: [] }));
      const { hydrate } = prototype;
      const areOriginal = () => builtIns().every((each, index) => each === originals[index]);
      window.isHooked = () => prototype.hydrate !== hydrate;
      window.switches = inspect();
      window.checks = [areOriginal()];`;
      const check = '{ provide: ng.ENVIRONMENT_INITIALIZER, multi: true, useValue: () => checks.push(areOriginal()) }';
      expect((await openCustomApp(tab, site, 'restored', before, check)).warnings).toEqual([]);
      const actual = await tab.page.run(() => {
        const wasHooked = window.isHooked();
        window.switches.stop();
        const isDataProperty = (target, key) => 'value' in Object.getOwnPropertyDescriptor(target, key);
        return [
          window.checks,
          wasHooked,
          window.isHooked(),
          isDataProperty(window, 'ng'),
          isDataProperty(window.ng, 'getInjector'),
        ];
      });
      expect(actual).toEqual([[true, true], true, false, true, true]);
    });

    test('a missing hook target logs one warning, and components are still recorded', async ({ tab, site }) => {
      const before = `
      const prototype = Object.getPrototypeOf(Injector.create({ providers: [] }));
      delete prototype.destroy;
      window.switches = inspect();`;
      const rows = await openCustomApp(tab, site, 'moved', before);
      expect(rows.warnings).toEqual([expect.stringContaining('no destroy() to hook')]);
      expect(findComponent(rows, 'Api').refs).toHaveLength(4);
    });

    test('an initializer that rejects fails start-up', async ({ tab, site }) => {
      const failing = `{ provide: APP_INITIALIZER, multi: true, useValue: function connect() { return Promise.reject(new Error('down')); } }`;
      const rows = await openCustomApp(tab, site, 'failing', 'window.switches = inspect();', failing);
      expect(rows.problems).toMatchObject([{ component: findComponent(rows, 'connect').id, step: 'initialize' }]);
      expect(rows.contexts.find(({ parent }) => parent === null).state).toBe('failed');
      expect(await tab.page.run(() => window.started)).toBe('Error: down');
    });

    test('inspect() after bootstrap lists existing instances, with a note that their creation was not observed', async ({
      tab,
      site,
    }) => {
      const rows = await openCustomApp(tab, site, 'late', '', '', 'window.switches = inspect();');
      expect(findComponent(rows, 'Api').note).toContain('before inspect()');
      expect(findComponent(rows, 'Idle').made).toBe(0);
    });

    test('a production build logs a warning and records no components', async ({ tab, site }) => {
      const before = `window.switches = inspect(); ng.enableProdMode();`;
      const rows = await openCustomApp(tab, site, 'production', before);
      expect(rows.warnings).toEqual([expect.stringContaining('cannot inspect a production build')]);
      expect(rows.components).toEqual([]);
    });
  });
