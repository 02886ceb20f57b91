import 'reflect-metadata';
import { delay, container as tsyringe } from 'tsyringe';
import { describe, expect, test, vi } from 'vitest';
import { waitForNextTask } from '../fixtures/helpers.js';
import { openPage } from './fixtures/page.js';

const getMethodStats = (switches, method) => switches.stats().find((row) => row.method === method);

describe('metadata', () => {
  test.each(['time', 'log', 'pause'])('is copied to the wrapper with %s', async (action) => {
    const { instrument } = await openPage();
    class Controller {
      route() {}
    }
    Reflect.defineMetadata('guards', ['admin'], Controller.prototype.route);
    const controller = new Controller();
    instrument(controller, 'controller')[action]();
    expect(controller.route).not.toBe(Controller.prototype.route);
    expect(Reflect.getMetadata('guards', controller.route)).toEqual(['admin']);
    expect(Reflect.getOwnMetadataKeys(controller.route)).toEqual(['guards']);
  });

  test("is preserved under the app's own advice, and metadata defined meanwhile outlasts the advice", async () => {
    const { advice } = await openPage();
    const object = { method() {} };
    Reflect.defineMetadata('role', 1, object.method);
    const added = advice.before(object, 'method', () => {});
    expect(Reflect.getMetadata('role', object.method)).toBe(1);
    Reflect.defineMetadata('later', 2, object.method);
    added.remove();
    expect(Reflect.getMetadata('later', object.method)).toBe(2);
  });
});

describe('a function stored in a field', () => {
  class Widget {
    heard = 0;
    on = () => this.heard++;
    method() {}
  }

  test('keeps its identity, so a listener can be removed, and is listed with the reason', async () => {
    const { instrument } = await openPage();
    const [widget, events] = [new Widget(), new EventTarget()];
    events.addEventListener('tick', widget.on);
    const switches = instrument(widget, 'widget');
    switches.time();
    events.removeEventListener('tick', widget.on);
    events.dispatchEvent(new Event('tick'));
    expect(widget.heard).toBe(0);
    expect(getMethodStats(switches, 'on').refused).toContain('held as data');
    expect(getMethodStats(switches, 'method').refused).toBeUndefined();
  });

  test('keeps its identity as an array item', async () => {
    const { wire, inspect } = await openPage();
    const handler = () => {};
    const { handlers } = await wire({ handlers: { literal: [handler] } });
    inspect().time();
    expect(handlers.indexOf(handler)).toBe(0);
  });

  test.each([{ method: 'on' }, { fields: true }])('is timed when selected with %o', async (selection) => {
    const { instrument } = await openPage();
    const widget = new Widget();
    const { on } = widget;
    const switches = instrument(widget, 'widget');
    const stop = switches.time(selection);
    widget.on();
    stop();
    expect(getMethodStats(switches, 'on').calls).toBe(1);
    expect(widget.on).toBe(on);
  });
});

describe('a Proxy', () => {
  const gets = {
    binds: (target, key) => (typeof target[key] === 'function' ? target[key].bind(target) : target[key]),
    wraps: (target, key) => (typeof target[key] === 'function' ? (...args) => target[key](...args) : target[key]),
  };

  test.each(Object.keys(gets))('whose get %s is skipped with the reason, or restored exactly', async (kind) => {
    const { instrument } = await openPage();
    for (const target of [{ run: () => 1 }, Object.create({ run: () => 1 })]) {
      const before = Object.getOwnPropertyDescriptors(target);
      const proxy = new Proxy(target, { get: gets[kind] });
      const switches = instrument(proxy, 'proxy');
      const stopAll = switches.time();
      expect(switches.stats()[0].refused).toContain('Proxy');
      const stopNamed = switches.time({ method: 'run' });
      expect(proxy.run()).toBe(1);
      expect(getMethodStats(switches, 'run').calls).toBe(1);
      stopNamed();
      stopAll();
      expect(Object.getOwnPropertyDescriptors(target)).toEqual(before);
      expect(proxy.run()).toBe(1);
    }
  });

  test("from tsyringe's delay() is not instantiated when it is listed, timed, read or logged", async () => {
    const page = await openPage();
    vi.spyOn(console, 'log').mockImplementation(() => {});
    let made = 0;
    class Lazy {
      constructor() {
        made++;
      }
    }
    const lazy = tsyringe.resolve(delay(() => Lazy));
    const owner = { lazy, pass: (value) => value };
    page.instrument(lazy, 'lazy');
    page.instrument(owner, 'holder');
    const panel = page.attach();
    panel.addRule({});
    panel.addRule({ action: 'log' });
    owner.pass(lazy);
    for (const name of ['lazy', 'holder']) panel.read(panel.component(name).id);
    expect(panel.component('lazy').type).toBe('Proxy');
    expect(made).toBe(0);
  });
});

test('interceptors never call the functions that they wrap', async () => {
  const { instrument } = await openPage();
  const lines = [];
  vi.stubGlobal('console', { log: (...values) => void lines.push(values.at(-1)), warn() {} });
  const stops = [console, performance].map((object) => instrument(object, 'platform').log());
  console.log('once');
  for (const stop of stops) stop();
  expect(lines).toEqual(['once', 'platform.log(••••••) → undefined']);
});

test("logging overhead is excluded from every method's time", async () => {
  const { instrument } = await openPage();
  let time = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  vi.spyOn(console, 'log').mockImplementation(() => (time += 100));
  const service = {
    outer() {
      time += 3;
      this.inner();
    },
    inner: () => (time += 2),
  };
  const switches = instrument(service, 'service');
  switches.time();
  switches.log();
  service.outer();
  expect(switches.stats()).toMatchObject([
    { method: 'outer', total: 5, self: 3 },
    { method: 'inner', total: 2, self: 2 },
  ]);
});

test('Hits counts the calls of a handler', async () => {
  const page = await openPage();
  const { api } = await page.wire({
    $plugins: [(await import('../wire/plugins/aop.js')).default],
    note: () => {},
    api: {
      literal: { get: async (ok) => ok || Promise.reject(new Error('no')) },
      afterRejecting: { get: 'note' },
      afterFulfilling: { get: 'note' },
    },
  });
  await Promise.allSettled([true, true, true, false].map((ok) => api.get(ok)));
  await waitForNextTask();
  const hits = page
    .attach()
    .rows('advice')
    .map(({ kind, hits }) => [kind, hits]);
  expect(Object.fromEntries(hits)).toEqual({ afterRejecting: 1, afterFulfilling: 3 });
});

test('assigning over a timed inherited method behaves as it does without timing', async () => {
  const { instrument } = await openPage();
  const object = Object.create({ run() {} });
  const run = () => {};
  const stop = instrument(object, 'object').time();
  object.run = run;
  stop();
  expect(Object.getOwnPropertyDescriptors(object)).toEqual(Object.getOwnPropertyDescriptors({ run }));
});
