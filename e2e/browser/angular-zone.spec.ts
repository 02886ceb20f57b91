import { addAngularApp } from '../support/angular.js';
import { expect, test } from '../support/test.js';
import { listVersions } from '../support/versions.js';

/** The agent starts, and the panel attaches, from inside Angular's zone. */
const createAppSource = (changeDetection) => `
  import * as core from '@angular/core';
  import { bootstrapApplication } from '@angular/platform-browser';
  import { instrument } from 'wirescope/inspect';

  const delay = () => new Promise((resolve) => setTimeout(resolve, 20));
  const NativePromise = window.__zone_symbol__Promise ?? Promise;
  class Shop {
    async load() { await this.pause(); this.show(); }
    // Without zone.js, an await of a plain method's own promise cannot be observed.
    pause() { return window.Zone ? delay() : this.sleep(); }
    async sleep() { await delay(); }
    show() {}
    ask() { return fetch('/answer'); }
    async failLate() { await delay(); throw new Error('late'); }
    async failAtOnce() { throw new Error('at once'); }
    tidy() { return delay().then(() => 'kept').finally(() => 'dropped'); }
    failPlainly() { return delay().then(() => { throw new Error('plainly'); }); }
    failNatively() { return new NativePromise((_, reject) => setTimeout(() => reject(new Error('natively')))); }
    failHandled() {
      const promise = delay().then(() => Promise.reject(new Error('handled')));
      promise.catch(() => {});
      return promise;
    }
  }
  const observed = (window.observed = { checks: 0, errors: [], batches: 0 });
  const shop = (window.shop = new Shop());
  addEventListener('message', ({ data }) => { if (data.report?.sequence) observed.batches++; });

  // With zone.js, a native promise's rejection reaches only the window.
  if (window.Zone) addEventListener('unhandledrejection', ({ reason }) => observed.errors.push(reason.message));

  @core.Component({ selector: 'app-root', standalone: true, template: '' })
  class App { ngDoCheck() { observed.checks++; } }

  const handler = { handleError: (error) => observed.errors.push((error.rejection ?? error).message) };
  const providers = [${changeDetection}, { provide: core.ErrorHandler, useValue: handler }];
  window.started = bootstrapApplication(App, { providers }).then((app) => {
    const zone = app.injector.get(core.NgZone);
    zone.onMicrotaskEmpty.subscribe(() => observed.checks++);
    window.runInZone = (work) => zone.run(work);
    window.whenStable = () => new Promise((resolve) => app.isStable.subscribe((is) => is && resolve()));
    window.switches = zone.run(() => instrument(shop, 'shop'));
  });`;

/** Runs in the page. Returns the change detection count and the `ErrorHandler` errors for each of `methods`. */
async function callMethods(methods) {
  const waitUntilStable = async (done) => {
    do await new Promise((resolve) => setTimeout(resolve, 5));
    while (!done());
    await whenStable();
  };
  const outcomes = {};
  for (const method of methods) {
    const before = observed.checks;
    observed.errors = [];
    let ended = false;
    let value: unknown;
    const isUnawaited = method.startsWith('fail');
    runInZone(() => {
      const promise = shop[method]();
      if (!isUnawaited) promise.then((result) => ([ended, value] = [true, String(result)]));
    });
    await waitUntilStable(() => (isUnawaited ? method === 'failHandled' || observed.errors.length : ended));
    outcomes[method] = { checks: observed.checks - before, errors: observed.errors, value };
  }
  return outcomes;
}

for (const { label, set, major } of listVersions('@angular/core'))
  test.describe(label, () => {
    for (const zone of major === 17 ? [true] : [true, false])
      test(`${zone ? 'with' : 'without'} zone.js, a panel and timing do not alter change detection or errors`, async ({
        tab,
        site,
      }) => {
        const changeDetection = zone
          ? 'core.provideZoneChangeDetection()'
          : 'core.provideZonelessChangeDetection(), core.provideBrowserGlobalErrorListeners()';
        site.add({ '/answer': '{}' });
        await tab.goto(addAngularApp(site, 'zone', createAppSource(changeDetection), { set, zone, watched: false }));
        await tab.page.run(() => started);
        const methods = ['load', 'ask', 'tidy', 'failLate', 'failAtOnce', 'failPlainly', 'failHandled', 'failNatively'];
        const baseline = await tab.page.run(callMethods, methods);
        expect(baseline).toMatchObject({ failLate: { errors: ['late'] }, failAtOnce: { errors: ['at once'] } });
        expect(baseline.load.checks > 0).toBe(zone);

        await tab.page.run(() =>
          runInZone(() => {
            switches.time();
            postMessage({ wirescope: 1, agent: null, client: 'panel', command: { type: 'attach' } }, '*');
          }),
        );
        const getBatchCount = () => tab.page.run(() => observed.batches);
        await expect.poll(getBatchCount).toBeGreaterThan(0);
        const checks = await tab.page.run(() => observed.checks);
        const batchCount = await getBatchCount();
        await tab.page.run(() => shop.show());
        await expect.poll(getBatchCount).toBeGreaterThan(batchCount);
        expect(await tab.page.run(() => whenStable().then(() => observed.checks))).toBe(checks);

        expect(await tab.page.run(callMethods, methods)).toEqual(baseline);
        const { stats, rows } = await tab.page.run(() => ({
          stats: switches.stats(),
          rows: switches.recording().rows,
        }));
        const getStats = (name) => stats.find(({ method }) => method === name);
        for (const name of ['load', 'tidy']) expect(getStats(name).elapsed).toBeGreaterThan(15);
        // A native promise that the caller ignores cannot be observed without handling it.
        const unmeasured = ['failNatively', ...(zone ? [] : ['failPlainly', 'failHandled'])];
        for (const name of methods) {
          const { errors, unmeasured: unmeasuredCount } = getStats(name);
          const expected = unmeasured.includes(name) ? [0, 1] : [Number(name.startsWith('fail')), undefined];
          expect([name, errors, unmeasuredCount]).toEqual([name, ...expected]);
        }
        const findLastCall = (name) => rows.calls.findLast(({ method }) => method === name);
        expect(findLastCall('ask').async).toBe(true);
        expect(findLastCall('show')).toMatchObject({ parent: findLastCall('load').id, guessed: false });
      });
  });
