import { addAngularApp } from '../support/angular.js';
import { expect, test } from '../support/test.js';
import { listVersions } from '../support/versions.js';

const createAppSource = (before = '', after = '') => `
  import { Component, Directive, Injectable, InjectionToken, inject, signal } from '@angular/core';
  import * as core from '@angular/core';
  import { NgIf } from '@angular/common';
  import { bootstrapApplication } from '@angular/platform-browser';

  window.created = [];
  const TITLE = new InjectionToken('TITLE');
  const ABSENT = new InjectionToken('ABSENT');
  @Injectable({ providedIn: 'root' }) class Api {}
  @Injectable({ providedIn: 'root' }) class Draft { api = inject(Api); }
  @Injectable() class Unasked { constructor() { created.push('Unasked'); } }

  @Directive({ selector: '[tip]', standalone: true })
  class Tip { draft = inject(Draft); }

  @Component({ selector: 'app-line', standalone: true, template: '<button (click)="save()">Save</button><ng-content />' })
  class Line {
    draft = inject(Draft);
    title = inject(TITLE);
    absent = inject(ABSENT, { optional: true });
    ngOnInit() {}
    save() {}
  }

  @Component({
    selector: 'app-editor', standalone: true, imports: [Line, Tip],
    providers: [Draft, Unasked, { provide: TITLE, useValue: 'Notes' }],
    template: '<app-line><i>Projected</i></app-line><app-line tip />',
  })
  class Editor { shared = inject(Draft, { skipSelf: true }); }

  @Component({ selector: 'app-root', standalone: true, imports: [Editor, NgIf], template: '<app-editor *ngIf="open()" />' })
  class App { open = signal(true); }

  const { includes } = Array.prototype;
  window.isRestored = () => Array.prototype.includes === includes;
  ${before}
  bootstrapApplication(App).then((ref) => {
    window.setVisible = (open) => { ref.components[0].instance.open.set(open); ref.tick(); };
    ${after}
  });
`;

const ROUTED_APP = `
  import { Component, Inject, Injectable, InjectionToken, NgModule, ViewEncapsulation, forwardRef } from '@angular/core';
  import { NgFor } from '@angular/common';
  import { bootstrapApplication } from '@angular/platform-browser';
  import { provideRouter, Router, RouterOutlet } from '@angular/router';

  const OWNER = new InjectionToken('OWNER');
  const RULES = new InjectionToken('RULES');
  @Injectable() class Orders {}
  @Injectable() class Selection {}
  window.cells = [];

  @Component({ selector: 'app-cell', standalone: false, template: '', providers: [Selection] })
  class Cell {
    constructor(@Inject(OWNER) owner, @Inject(RULES) rules, @Inject(Orders) orders, @Inject(Selection) selection) {
      cells.push(new WeakRef(this), new WeakRef(selection));
    }
  }
  @NgModule({ declarations: [Cell], exports: [Cell] }) class Cells {}

  @Component({
    selector: 'app-table', standalone: true, imports: [Cells, NgFor], encapsulation: ViewEncapsulation.ShadowDom,
    providers: [{ provide: OWNER, useExisting: forwardRef(() => Table) }],
    viewProviders: [1, 2].map((useValue) => ({ provide: RULES, useValue, multi: true })),
    template: '<app-cell *ngFor="let row of rows" />',
  })
  class Table { rows = Array.from({ length: 80 }, (_, index) => index); }

  @Component({ selector: 'app-root', standalone: true, imports: [RouterOutlet], template: '<router-outlet />' })
  class App {}

  const routes = [{ path: 'table', component: Table, providers: [Orders] }, { path: '**', children: [] }];
  bootstrapApplication(App, { providers: [provideRouter(routes)] }).then((ref) => {
    window.setVisible = async (open) => {
      await ref.injector.get(Router).navigateByUrl(open ? '/table' : '/');
      ref.tick();
    };
  });
`;

/** Runs in the page. Returns the component rows keyed by `context/name`, with their refs in the same format. */
function readComponents() {
  const { components, contexts } = window.switches.recording().rows;
  const getPath = (row) => row && `${contexts.find(({ id }) => id === row.context).name}/${row.name}`;
  const listRefs = (row) => row.refs.map(({ to }) => getPath(components.find(({ id }) => id === to)));
  return Object.fromEntries(components.map((row) => [getPath(row), { ...row, refs: listRefs(row) }]));
}

for (const { label, set, major } of listVersions('@angular/core'))
  test.describe(label, () => {
    const hasProfilerHook = major !== 17;

    async function openApp(tab, site, name, source, options) {
      await tab.goto(addAngularApp(site, `elements-${name}`, source, { set, ...options }));
      await expect.poll(() => tab.page.run(() => !!window.setVisible)).toBe(true);
    }

    function expectWiring(rows) {
      expect(rows['root/Line'].refs).toEqual(['<app-editor>/Draft', '<app-editor>/TITLE']);
      expect(rows['root/Tip']).toMatchObject({ lifetimeName: 'directive', refs: ['<app-editor>/Draft'] });
      expect(rows['root/Editor']).toMatchObject({ lifetimeName: 'component', refs: ['root/Draft'] });
      expect(rows['<app-editor>/Draft'].refs).toEqual(['root/Api']);
      expect(rows['<app-editor>/Unasked'].state).toBe('declared');
      expect(rows['root/NgIf'].isLibrary).toBe(true);
      expect(Object.keys(rows).filter((path) => /^<(?!app-editor)/.test(path))).toEqual([]);
    }

    test('element injectors are listed, timed, selectable by the picker, and removed on destroy', async ({
      tab,
      site,
    }) => {
      await openApp(tab, site, 'early', createAppSource());
      const rows = await tab.page.run(readComponents);
      expectWiring(rows);
      expect(rows['root/Line']).toMatchObject(
        hasProfilerHook
          ? { made: 2, steps: [{ name: 'create' }] }
          : { made: 2, steps: [], note: expect.stringContaining('version 20') },
      );
      expect(await tab.page.run(() => [window.created, window.isRestored()])).toEqual([[], true]);

      const stats = await tab.page.run(async () => {
        const clickAll = () => {
          for (const button of document.querySelectorAll('button')) button.click();
        };
        window.switches.time({ component: 'Line' });
        clickAll();
        window.setVisible(false);
        window.setVisible(true);
        await Promise.resolve();
        clickAll();
        return Object.fromEntries(window.switches.stats().map((each) => [each.method, each]));
      });
      expect([stats.save.calls, stats.ngOnInit.refused]).toEqual([4, expect.stringContaining('lifecycle hook')]);
      expectWiring(await tab.page.run(readComponents));

      const picked = await tab.page.run(async () => {
        const reports = [];
        const waitForReport = (predicate) =>
          new Promise((resolve) =>
            addEventListener('message', ({ data }) => data.report && predicate(data.report) && resolve()),
          );
        const [agent] = window[Symbol.for('wirescope.locators')].values();
        const attached = waitForReport(({ type }) => type === 'snapshot');
        const done = waitForReport((report) => report.type === 'picked' && reports.push(report.component) === 3);
        postMessage({ wirescope: 1, agent: null, client: 'test', command: { type: 'attach' } }, '*');
        await attached;
        for (const selector of ['button', 'i', 'app-editor']) agent.pick(document.querySelector(selector));
        await done;
        return reports;
      });
      expect(picked).toEqual(['Line', 'Editor', 'Editor'].map((name) => rows[`root/${name}`].id));

      await tab.page.run(() => window.setVisible(false));
      expect(Object.keys(await tab.page.run(readComponents))).not.toContain('<app-editor>/Draft');
    });

    test('elements created before inspect() are listed', async ({ tab, site }) => {
      const source = createAppSource("import { inspect } from 'wirescope/angular';", 'window.switches = inspect();');
      await openApp(tab, site, 'late', source, { watched: false });
      const rows = await tab.page.run(readComponents);
      expectWiring(rows);
      expect([rows['root/Line'].steps, await tab.page.run(() => window.created)]).toEqual([[], []]);
    });

    test('the descendants of a routed component resolve its providers', async ({ tab, site }) => {
      await openApp(tab, site, 'routed', ROUTED_APP);
      await tab.page.run(() => window.switches.time() && window.setVisible(true));
      const rows = await tab.page.run(readComponents);
      expect(rows['root/Cell']).toMatchObject({
        made: 80,
        refs: ['<app-table>/OWNER', '<app-table>/RULES', 'Route: table/Orders', '<app-cell>/Selection'],
      });
      expect(rows['<app-table>/OWNER'].aliasOf).toBe(rows['root/Table'].id);
      const findings = await tab.page.run(() => window.switches.findings());
      expect(findings.filter(({ message }) => /Cell|Selection|OWNER|RULES|<app-/.test(message))).toEqual([]);
      await tab.page.run(() => window.setVisible(false));
      expect(Object.keys(await tab.page.run(readComponents)).filter((path) => path.startsWith('<'))).toEqual([]);
      const countAlive = async () => {
        await tab.collectGarbage();
        return tab.page.run(() => window.cells.filter((each) => each.deref()).length);
      };
      await expect.poll(countAlive).toBe(0);
    });

    if (!hasProfilerHook) return;

    test("the app's own profilers still receive events, and a stopped one is not re-enabled", async ({ tab, site }) => {
      const before = `
      window.timeStampCount = 0;
      console.timeStamp = () => timeStampCount++;
      window.stopProfiling = core.enableProfiling();`;
      await openApp(tab, site, 'profiled', createAppSource(before));
      const actual = await tab.page.run(() => {
        const initialCount = window.timeStampCount;
        let events = 0;
        window.ng.ɵsetProfiler(() => events++);
        window.stopProfiling();
        window.setVisible(false);
        window.setVisible(true);
        return [initialCount > 0, window.timeStampCount - initialCount, events > 0];
      });
      expect(actual).toEqual([true, 0, true]);
      expect((await tab.page.run(readComponents))['root/Line'].made).toBe(4);
    });

    test('an incompatible profiler API logs one warning', async ({ tab, site }) => {
      const before = `
      window.warnings = [];
      console.warn = (...args) => warnings.push(args.join(' '));
      import { inspect } from 'wirescope/angular';`;
      const after =
        'ng.enableProfiling = () => () => {}; window.switches = inspect(); setVisible(false); setVisible(true);';
      await openApp(tab, site, 'moved', createAppSource(before, after), { watched: false });
      expectWiring(await tab.page.run(readComponents));
      const warnings = await tab.page.run(() => window.warnings.filter((text) => text.includes('Wirescope')));
      expect(warnings).toEqual([expect.stringContaining('its profiler has moved')]);
    });
  });
