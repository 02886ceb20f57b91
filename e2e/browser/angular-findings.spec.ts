import { addAngularApp } from '../support/angular.js';
import { expect, test } from '../support/test.js';
import { listVersions } from '../support/versions.js';

const APP = `
  import { Component, Injectable, InjectionToken, createComponent, createEnvironmentInjector, inject } from '@angular/core';
  import { bootstrapApplication } from '@angular/platform-browser';

  const THEME = new InjectionToken('THEME');
  @Injectable() class Coupons {}
  @Injectable({ providedIn: 'root' }) class Checkout { coupons = inject(Coupons); }
  @Injectable({ providedIn: 'root' }) class Relaxed { theme = inject(THEME, { optional: true }); }
  @Injectable({ providedIn: 'root' }) class Hen { egg = inject(Egg); }
  @Injectable({ providedIn: 'root' }) class Egg { hen = inject(Hen); }
  @Injectable({ providedIn: 'root' }) class Farm { hen = inject(Hen); }
  @Injectable({ providedIn: 'root' }) class Settings { constructor() { throw new Error('No settings file'); } }
  @Injectable({ providedIn: 'root' }) class Mailer { settings = inject(Settings); }
  @Injectable({ providedIn: 'root' }) class Cart {}
  @Injectable({ providedIn: 'root' }) class Clock {}
  @Injectable({ providedIn: 'root' }) class Draft {}
  @Injectable() class Tabs {}
  @Component({ selector: 'app-root', standalone: true, template: '<p>Shop</p>', providers: [Draft, Tabs] })
  class App { draft = inject(Draft); }

  @Injectable() class Reviews {}
  @Component({ selector: 'app-stars', standalone: true, template: '' }) class Stars { reviews = inject(Reviews); }

  window.started = bootstrapApplication(App).then(({ injector: root }) => {
    const providers = [Coupons, Cart, { provide: Clock, useValue: {} }];
    const injectors = { root, shop: createEnvironmentInjector(providers, root, 'shop') };
    const tokens = { THEME, Checkout, Relaxed, Hen, Egg, Farm, Mailer, Cart, Clock, Draft, Tabs };
    window.resolveTokens = (...requests) => {
      for (const request of requests) {
        const [injector, token] = request.split(' ');
        try {
          if (token === '<Stars>') createComponent(Stars, { environmentInjector: injectors[injector] });
          else injectors[injector].get(tokens[token]);
        } catch {}
      }
      return switches.findings();
    };
  });`;

const LIST_APP = `
  import { Component, Injectable, createComponent, inject, signal } from '@angular/core';
  import { bootstrapApplication } from '@angular/platform-browser';

  @Injectable() class Draft {}
  @Component({ selector: 'app-row', standalone: true, template: '', providers: [Draft] }) class Row { draft = inject(Draft); }
  @Component({ selector: 'app-toast', standalone: true, template: '', providers: [Draft] }) class Toast { draft = inject(Draft); }
  @Component({ selector: 'app-root', standalone: true, imports: [Row], template: '@for (row of rows(); track row) { <app-row /> }' })
  class App { rows = signal([]); }

  window.started = bootstrapApplication(App).then(async (app) => {
    const toasts = [];
    for (let row = 0; row < 12; row++) {
      app.components[0].instance.rows.update((rows) => [...rows, row]);
      const toast = createComponent(Toast, { environmentInjector: app.injector });
      app.attachView(toast.hostView);
      toasts.push(document.body.appendChild(toast.location.nativeElement));
      app.tick();
      await new Promise((resolve) => setTimeout(resolve, 25));
    }
    for (const toast of toasts) toast.remove();
  });`;

for (const { label, set, major } of listVersions('@angular/core'))
  test.describe(label, () => {
    test('each provider misconfiguration produces exactly one finding', async ({ tab, site }) => {
      await tab.goto(addAngularApp(site, 'findings', APP, { set }));
      await tab.page.run(() => started);
      const reportedMessages = new Set();
      /** Resolves `requests`, each "<injector> <token>", and returns the new errors and warnings. */
      async function collectNewFindings(...requests) {
        const all = await tab.page.run((requests) => window.resolveTokens(...requests), requests);
        const added = all.filter(({ severity, message }) => severity !== 'note' && !reportedMessages.has(message));
        for (const { message } of added) reportedMessages.add(message);
        expect(all.filter(({ severity }) => severity !== 'note')).toHaveLength(reportedMessages.size);
        return added;
      }
      const matchText = (text) => expect.stringMatching(text);

      expect(await collectNewFindings('root Relaxed', 'root Cart', 'shop Clock', 'root Clock')).toEqual([]);
      expect(await collectNewFindings('shop Cart')).toMatchObject([
        { rule: 'provided-again', components: ['Cart', 'Cart'], message: matchText('`providers` of `shop`') },
      ]);
      expect(await collectNewFindings('root Draft')).toMatchObject([
        { rule: 'provided-again', message: matchText('of `<app-root>`') },
      ]);
      expect(await collectNewFindings('root Tabs')).toMatchObject([
        { rule: 'no-provider', message: matchText('in `<app-root>`') },
      ]);
      // Angular exposes the component under construction from version 20.
      const consumer = major === 17 ? 'The app' : '`Stars`';
      expect(await collectNewFindings('root <Stars>')).toMatchObject([
        { rule: 'no-provider', message: matchText(`^${consumer} asks for .Reviews`) },
      ]);
      expect(await collectNewFindings('shop THEME', 'shop THEME')).toMatchObject([
        {
          rule: 'no-provider',
          message: matchText('^The app asks for `THEME`.*: `shop` → `root` → `platform`. It has not been seen'),
        },
      ]);
      expect(await collectNewFindings('shop Checkout')).toMatchObject([
        {
          rule: 'no-provider',
          components: ['Checkout', 'Coupons'],
          message: matchText('searched: `root` → `platform`. It is provided in `shop`'),
        },
      ]);
      expect(await collectNewFindings('root Hen', 'root Hen', 'root Egg', 'root Farm')).toMatchObject([
        { rule: 'dependency-cycle', components: ['Hen', 'Egg'], fix: matchText('`Hen` → `Egg` → `Hen`') },
      ]);
      expect(await collectNewFindings('root Mailer')).toMatchObject([{ rule: 'failure', components: ['Settings'] }]);
      expect(await collectNewFindings('root Mailer', 'root Mailer', 'shop Mailer')).toMatchObject([
        { rule: 'false-cycle', components: ['Mailer'], message: matchText('`Settings` had thrown: No settings file') },
      ]);
      const notes = (await tab.page.run(() => switches.findings())).filter(({ severity }) => severity === 'note');
      expect(notes.flatMap(({ components }) => components)).not.toContain('Cart');
    });

    test('reports a leak for detached components that are never destroyed, but not for a growing list', async ({
      tab,
      site,
    }) => {
      await tab.goto(addAngularApp(site, 'rows', LIST_APP, { set }));
      await tab.page.run(() => started);
      const listLeaks = async () => {
        await tab.collectGarbage();
        const findings = await tab.page.run(() => switches.findings());
        return findings.map(({ rule, message }) => `${rule} ${message.split(' ')[0]}`);
      };
      await expect.poll(listLeaks, { timeout: 45_000 }).toEqual(['context-leak `<app-toast>`']);
    });
  });
