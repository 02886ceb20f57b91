import { addAngularApp } from '../support/angular.js';
import { expect, getRowNames, test } from '../support/test.js';
import { listVersions } from '../support/versions.js';

const COUNT_LOADS = 'sessionStorage.loads = Number(sessionStorage.loads ?? 0) + 1;';

const APP = `
  import { Component, Injectable, inject } from '@angular/core';
  import { bootstrapApplication } from '@angular/platform-browser';
  ${COUNT_LOADS}
  @Injectable({ providedIn: 'root' }) class Prices {}
  @Component({ selector: 'app-root', standalone: true, template: 'ready' }) class Root { prices = inject(Prices); }
  const start = () => bootstrapApplication(Root);`;

// Without a template there is nothing to compile, so this runs where `eval` is forbidden.
const WITHOUT_TEMPLATES = `
  import { createEnvironmentInjector, platformCore } from '@angular/core';
  class Prices {}
  const { injector } = platformCore();
  createEnvironmentInjector([{ provide: Prices, useFactory: () => new Prices() }], injector).get(Prices);`;

const getPageState = (tab) =>
  tab.page
    .run(() => ({
      loads: Number(sessionStorage.loads),
      agents: window[Symbol.for('wirescope.locators')]?.size ?? 0,
      isMapNative: Map.prototype.set.toString().includes('[native code]'),
    }))
    .catch(() => 'between two loads');

const expectEmptyState = (panel, text) => expect.poll(() => panel.text('.empty')).toContain(text);

async function reloadAndInspect(panel) {
  await panel.click('button', 'Reload and inspect');
  await expect.poll(() => getRowNames(panel)).toContain('Prices');
}

for (const { label, set } of listVersions('@angular/core'))
  test.describe(label, () => {
    const addApp = (site, name, source) => addAngularApp(site, name, source, { set, watched: false });

    test('Reload and inspect injects the agent, and reinjects it only on the same origin', async ({ tab, site }) => {
      const url = addApp(site, 'plain', `${APP} start();`);
      await tab.goto(url);
      const panel = await tab.openDevTools();
      await expectEmptyState(panel, 'This page runs Angular');
      expect(await getPageState(tab)).toEqual({ loads: 1, agents: 0, isMapNative: true });

      await reloadAndInspect(panel);
      expect(await getPageState(tab)).toEqual({ loads: 2, agents: 1, isMapNative: true });

      await tab.page.run(() => void setTimeout(() => location.reload()));
      await expect.poll(() => getPageState(tab)).toEqual({ loads: 4, agents: 1, isMapNative: true });
      await expect.poll(() => getRowNames(panel)).toContain('Prices');

      await tab.goto(url.replace(site.origin, site.otherOrigin));
      await expectEmptyState(panel, 'This page runs Angular');
      await tab.reload();
      await expectEmptyState(panel, 'This page runs Angular');
      expect(await getPageState(tab)).toEqual({ loads: 2, agents: 0, isMapNative: true });

      await tab.goto(
        addApp(site, 'production', `import { enableProdMode } from '@angular/core'; ${APP} enableProdMode(); start();`),
      );
      await expectEmptyState(panel, 'This is a production build of Angular');
      expect(await panel.texts('button', 'Reload and inspect')).toEqual([]);
    });

    test('the agent is injected under a strict Content-Security-Policy', async ({ tab, site }) => {
      const script = addApp(site, 'strict', WITHOUT_TEMPLATES).replace(/html$/, 'js');
      site.add({
        '/strict.html': `<!doctype html><title>strict</title><script type="module" src="${script}"></script>`,
      });
      await tab.goto(`${site.origin}/strict.html`);
      await reloadAndInspect(await tab.openDevTools());
    });

    test("the app's own agent replaces the injected one, whether it starts earlier or later", async ({ tab, site }) => {
      const source = `import { inspect } from 'wirescope/angular'; ${APP}
      window.inspectItself = () => void inspect({ name: 'own' });
      if (sessionStorage.early) inspectItself();
      start();`;
      await tab.goto(addApp(site, 'late', source));
      const panel = await tab.openDevTools();
      await reloadAndInspect(panel);
      const listAgentNames = () =>
        tab.page.run(
          () =>
            new Promise((resolve) => {
              const names = [];
              addEventListener('message', function listen({ data }) {
                if (data.report?.type === 'hello') names.push(data.report.name);
                // This listener is registered last, so every agent has replied by the time it receives `discover`.
                if (data.client === 'test') postMessage('answered', '*');
                if (data !== 'answered') return;
                removeEventListener('message', listen);
                resolve(names);
              });
              postMessage({ wirescope: 1, agent: null, client: 'test', command: { type: 'discover' } }, '*');
            }),
        );
      expect(await listAgentNames()).toEqual(['late']);
      await tab.page.run(() => (window.wrappedJSObject ?? window).inspectItself());
      await expect.poll(listAgentNames).toEqual(['own']);
      await expect.poll(() => panel.texts('[role=tab]', 'Components')).toHaveLength(1);
      expect(await panel.texts('select', 'App')).toEqual([]);

      await tab.goto(`${site.origin}/lax/late.html?again`);
      await expectEmptyState(panel, 'This page runs Angular');
      await tab.page.run(() => sessionStorage.setItem('early', 'yes'));
      await reloadAndInspect(panel);
      expect(await listAgentNames()).toEqual(['own']);
      expect(await getPageState(tab)).toEqual({ loads: 4, agents: 1, isMapNative: true });
    });
  });
