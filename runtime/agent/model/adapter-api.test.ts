import { expect, test, vi } from 'vitest';
import { findLeaks } from '../../analysis/findings/leaks.js';
import { formatContextCounts } from '../../analysis/graph/context-groups.js';
import { analyzeStartup } from '../../analysis/startup.js';
import { createRowView } from '../../analysis/view.js';
import { countRetained } from '../../fixtures/helpers.js';
import { openPage } from '../fixtures/page.js';

const listLeaks = (panel) => findLeaks(createRowView({ groups: panel.rows('groups') })).map(({ details }) => details);

async function openContainer(descriptor = {}) {
  const page = await openPage();
  const reporter = (await import('../start.js')).startAgent().model;
  const context = reporter.openContext({ name: 'container', ...descriptor });
  const add = (name, value, lifetime = 'lazy') => {
    const component = context.declare({ name, lifetime, origin: 'test' });
    component.setValue(value);
    return component;
  };
  return { ...page, reporter, context, add, panel: page.attach() };
}

class Service {
  run() {}
}

test('one of several same-named components is removed individually, with its interceptors', async () => {
  const { add, panel } = await openContainer();
  const services = [new Service(), new Service()];
  const [first] = services.map((service) => add('plugin', service));
  panel.addRule({});
  const rows = panel.rows('components');
  expect(rows.map((row) => panel.app.getKey(row))).toEqual(['container/plugin', 'container/plugin#2']);
  first.remove();
  expect(panel.rows('components').map(({ id }) => id)).toEqual([rows[1].id]);
  expect(services.map((service) => Object.hasOwn(service, 'run'))).toEqual([false, true]);
});

test('the instances of a scoped component are aggregated in one row', async () => {
  const { add, panel } = await openContainer();
  panel.addRule({});
  const services = [new Service(), new Service()];
  add('session', services[0], 'scoped').setValue(services[1]);
  for (const service of services) service.run();
  expect(panel.component('session').lifetimeName).toBe('scoped');
  expect(panel.method('run').calls).toBe(2);
});

test('a weak context retains nothing, and closes when its container is collected', async () => {
  const { reporter, panel } = await openContainer();
  panel.addRule({});
  const open = () => {
    const container = {};
    container.service = Object.assign(new Service(), { container });
    const scope = reporter.openContext({ name: 'request', lastsAsLongAs: container });
    scope.declare({ name: 'service', lifetime: 'lazy', origin: 'test' }).setValue(container.service);
    expect(panel.rows('contexts')).toHaveLength(2);
    return new WeakRef(container);
  };
  expect(await countRetained([open()])).toBe(0);
  expect(panel.rows('contexts').map(({ name }) => name)).toEqual(['container']);
});

test("a container's own advice is listed, counted, toggled, and enabled again when the panel detaches", async () => {
  const { add, panel } = await openContainer();
  const guard = { method: 'run', kind: 'guard', label: 'Admin', order: 0, hits: 0, enabled: true };
  const unlist = add('controller', new Service()).addAdvice(guard);
  guard.hits = 2;
  const [row] = panel.rows('advice');
  expect(row).toMatchObject({ kind: 'guard', label: 'Admin', hits: 2 });
  panel.send({ type: 'enableAdvice', id: row.id, enabled: false });
  expect(guard.enabled).toBe(false);
  unlist();
  expect(panel.rows('advice')).toEqual([]);
  panel.close();
  expect(guard.enabled).toBe(true);
});

test("a failure shows the app's own error, which its container has wrapped", async () => {
  const { context, panel } = await openContainer();
  const own = new RangeError('HTTP 503');
  const error = new Error('load failed', { cause: new Error('load failed', { cause: own }) });
  own.cause = error;
  context.report({ error, step: 'create', chain: [] });
  expect(panel.rows('problems')).toMatchObject([{ message: 'load failed\nCaused by: HTTP 503', stack: own.stack }]);
});

test('an on-demand startup begins with its first instantiation, and reports a failed one', async () => {
  const { context, panel } = await openContainer();
  let time = performance.now();
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  context.startUpOnDemand();
  const [outer, inner] = ['outer', 'inner'].map((name) => context.declare({ name, lifetime: 'lazy', origin: '' }));
  time = 1e9;
  const runWork = () => {
    time += 10;
    inner.make(() => (time += 30));
    throw new Error('down');
  };
  expect(() => outer.make(runWork)).toThrow('down');
  expect(analyzeStartup(panel.rows('contexts')[0], panel.app.tables, time)).toMatchObject({
    start: 1e9,
    end: 1e9 + 40,
    failed: true,
    failures: 1,
  });
});

test('undisposed scopes are only a note until they survive a garbage collection', async () => {
  const { reporter, context, panel } = await openContainer();
  let time = performance.now();
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  const scopes = Array.from({ length: 12 }, () => {
    const scope = {};
    time += 100;
    reporter.openContext({ name: 'scope', parent: context, lastsAsLongAs: scope }).setState('ready');
    return scope;
  });
  time += 5000;
  expect(listLeaks(panel)).toMatchObject([{ rule: 'awaiting-collection' }]);
  const listLeaksAfterGc = () => countRetained([]).then(() => listLeaks(panel));
  await expect.poll(listLeaksAfterGc).toMatchObject([{ rule: 'context-leak' }]);
  expect(panel.rows('groups').at(-1).open).toBe(scopes.length);
});

test('scopes are sampled while no panel is attached, and a leak finding states the sample size', async () => {
  const { reporter, context, panel, attach } = await openContainer();
  let time = Math.ceil(performance.now());
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  const scopes = [];
  function serve(requests) {
    for (let count = 0; count < requests; count++) {
      if (context.countScope('scope')) continue;
      scopes.push({});
      reporter.openContext({ name: 'scope', parent: context, lastsAsLongAs: scopes.at(-1) });
    }
  }
  serve(1500);
  expect(scopes).toHaveLength(1500);
  panel.close();
  serve(1500);
  for (let pause = 0; pause < 5; pause++) {
    time += 100;
    serve(100);
  }
  time += 5000;
  const later = attach();
  expect(formatContextCounts(later.rows('groups').at(-1))).toBe('× 2,525 open, 3,500 created, 975 not recorded');
  expect(listLeaks(later)[0].reason).toMatch(/^2525 of the 2525 recorded \(3500 were created\) have not been/);
  context.closeScopes();
  expect(later.rows('groups').at(-1).open).toBe(0);
});
