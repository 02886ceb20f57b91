import { addAngularApp } from '../support/angular.js';
import { expect, test } from '../support/test.js';

const APP = `import { Component, Injectable, Pipe, inject, provideZoneChangeDetection, signal } from '@angular/core';
import * as http from '@angular/common/http';
import { bootstrapApplication } from '@angular/platform-browser';

@Injectable({ providedIn: 'root' })
class Api {
  client = inject(http.HttpClient);
  get() { return this.client.get('/answer'); }
}
@Pipe({ name: 'slowly' })
class Slowly {
  transform(value) {
    for (const end = performance.now() + 400; value && performance.now() < end; );
    return value ? 'shown' : '';
  }
}
@Component({ selector: 'app-root', imports: [Slowly], template: '<button (click)="load()">Load</button><p>{{ answer() | slowly }}</p>' })
class App {
  api = inject(Api);
  answer = signal(null);
  load() { this.api.get().subscribe((answer) => this.answer.set(answer)); }
}
bootstrapApplication(App, { providers: [provideZoneChangeDetection(), http.provideHttpClient(http.withXhr())] });`;

test('render time after a response is not attributed to the service that fetched it', async ({ tab, site }) => {
  site.add({ '/answer': '{}' });
  await tab.goto(addAngularApp(site, 'rendering', APP));
  await expect.poll(() => tab.page.text('button')).toBe('Load');
  await tab.page.run(() => void switches.time());
  await tab.page.click('button');
  await expect.poll(() => tab.page.text('p')).toBe('shown');
  const findClick = () => tab.page.run(() => switches.operations().find(({ kind }) => kind === 'interaction'));
  await expect.poll(findClick).toBeTruthy();
  const times = Object.fromEntries((await findClick()).shares.map(({ method, time }) => [method, time]));
  expect(times['untimed code']).toBeGreaterThan(390);
  expect(times.get).toBeGreaterThan(0);
});

const TABLE_APP = `import { ApplicationRef, Component, Injectable, inject, signal } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';

@Injectable({ providedIn: 'root' })
class Theme {}
@Injectable({ providedIn: 'root' })
class CellStyle {}
let cellCount = 0;
@Component({ selector: 'app-cell', providers: [CellStyle], template: 'x' })
class Cell {
  theme = inject(Theme);
  style = inject(CellStyle);
  password = signal('cell-secret-' + cellCount++);
  constructor() {
    for (let index = 0; index < 10; index++) this['field' + index] = signal({ index });
  }
}
@Component({ selector: 'app-root', imports: [Cell], template: '<p>Table</p>@for (id of ids(); track id) { <app-cell /> }' })
class App {
  ids = signal([]);
  constructor() {
    const application = inject(ApplicationRef);
    window.render = (count) => {
      this.ids.set([...Array(count).keys()]);
      application.tick();
    };
    window.fail = (message) => application.injector.get(class Broken {
      static ɵprov = { token: this, providedIn: 'root', factory() { throw new Error(message); } };
    });
  }
}
bootstrapApplication(App);`;

/** Runs in the page. Counts stack traces, and the throwing `getTime` calls by which Firefox detects a Proxy. */
function countStackCaptures() {
  window.captureCount = 0;
  const createCountingHandler = (operation) => ({
    [operation]: (...args) => {
      window.captureCount++;
      return Reflect[operation](...args);
    },
  });
  // In Firefox this function runs in a sandbox that has built-ins of its own.
  const { Date: PageDate, Error: PageError } = window;
  PageError.captureStackTrace = new Proxy(PageError.captureStackTrace, createCountingHandler('apply'));
  window.Error = new Proxy(PageError, createCountingHandler('construct'));
  const { getTime } = PageDate.prototype;
  PageDate.prototype.getTime = function () {
    if (!(this instanceof PageDate)) window.captureCount++;
    return getTime.call(this);
  };
}

test('a render captures no stack trace, and its secrets are masked in error messages', async ({ tab, site }) => {
  const CELL_COUNT = 500;
  await tab.goto(addAngularApp(site, 'table', TABLE_APP, { zone: false }));
  await expect.poll(() => tab.page.text('p')).toBe('Table');
  const panel = await tab.openDevTools();
  await expect.poll(() => panel.text('.panel')).toContain('App');
  await tab.page.run(countStackCaptures);

  const renderCaptureCount = await tab.page.run((count) => {
    window.captureCount = 0;
    render(count);
    return window.captureCount;
  }, CELL_COUNT);
  expect(renderCaptureCount).toBe(0);
  await expect.poll(() => panel.text('.panel')).toContain('Cell');
  // A search for secrets or advice in the flush would capture at least one for each cell.
  expect(await tab.page.run(() => window.captureCount)).toBeLessThan(CELL_COUNT / 5);

  const [problem, searchCaptureCount] = await tab.page.run(() => {
    try {
      fail('Rejected cell-secret-0 and cell-secret-499.');
    } catch {}
    return [switches.recording().rows.problems[0], window.captureCount];
  });
  expect(problem.message).toContain('Rejected •••••• and ••••••.');
  expect(searchCaptureCount).toBeGreaterThan(CELL_COUNT * 2);
});
