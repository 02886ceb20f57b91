import { describe, expect, test, vi } from 'vitest';
import { captureRejection, createDeferred, ref, waitForNextTask } from '../fixtures/helpers.js';
import { openPage } from './fixtures/page.js';

test('the agent sends one handshake, and then nothing until a panel attaches', async () => {
  const page = await openPage();
  await page.wire({ a: 1 });
  page.sync();
  page.sync();
  expect(page.sent.map(({ report }) => report.type)).toEqual(['hello']);
});

test('a panel that attaches late receives the steps, waits and refs of the startup', async () => {
  const page = await openPage();
  const parent = await page.wire({ shared: 1 }, { name: 'app' });
  await parent.wire({
    user: [ref('slow'), ref('shared')],
    slow: { literal: { start: waitForNextTask }, init: 'start' },
  });
  const panel = page.attach();
  const [user, slow, shared] = ['user', 'slow', 'shared'].map(panel.component);
  expect(slow.steps.map((step) => step.name)).toEqual(['create', 'initialize']);
  expect(user.waits.map((wait) => wait.on)).toEqual([slow.id]);
  expect(user.refs.map((item) => item.to)).toEqual([slow.id, shared.id]);
  expect(user.steps[0].end).toBeGreaterThanOrEqual(slow.steps[1].end);
});

describe('timing', () => {
  class Service {
    self() {
      return this;
    }
    pass(value) {
      return value;
    }
    outer() {
      return this.pass(1);
    }
    fail(error) {
      throw error;
    }
  }

  async function timeService(definition = { create: Service }) {
    const page = await openPage();
    const { service } = await page.wire({ service: definition });
    const panel = page.attach();
    panel.addRule({ component: panel.component('service').id });
    return { service, panel };
  }

  test('changes no result, `this`, exception or promise', async () => {
    const { service, panel } = await timeService();
    const promise = Promise.resolve(1);
    const other = {};
    expect(service.pass(promise)).toBe(promise);
    expect(service.self.call(other)).toBe(other);
    expect(await captureRejection((async () => service.fail(undefined))())).toBe(undefined);
    expect(panel.method('fail')).toMatchObject({ calls: 1, errors: 1 });
    await expect.poll(() => panel.method('pass')).toMatchObject({ calls: 1, errors: 0, settled: 1 });
  });

  test("excludes a callee's time from its caller's self time", async () => {
    const { service, panel } = await timeService();
    let clock = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => (clock += 10));
    service.outer();
    expect(panel.method('outer')).toMatchObject({ total: 30, self: 20 });
    expect(panel.method('pass')).toMatchObject({ total: 10, self: 10 });
  });

  test('counts a rejection as an error', async () => {
    const { service, panel } = await timeService();
    const later = createDeferred();
    const result = captureRejection(service.pass(later.promise));
    later.fail('no');
    expect(await result).toBe('no');
    expect(panel.method('pass')).toMatchObject({ errors: 1, settled: 1 });
  });

  test('restores the object exactly when disabled', async () => {
    const { service, panel } = await timeService();
    expect(service.pass).not.toBe(Service.prototype.pass);
    panel.send({ type: 'clearRules' });
    expect(Reflect.ownKeys(service)).toEqual([]);
  });

  test('reports a frozen object as not instrumentable', async () => {
    const { panel } = await timeService({ literal: Object.freeze(new Service()) });
    expect(panel.method('pass').refused).toContain('frozen');
  });
});

test('advice keeps its order when disabled and enabled, and is enabled again when the panel detaches', async () => {
  const page = await openPage();
  const log = [];
  const names = ['one', 'two', 'three'];
  const notes = Object.fromEntries(names.map((name) => [name, () => log.push(name)]));
  const { a } = await page.wire({
    $plugins: ['wire/aop'],
    ...notes,
    a: { literal: { run() {} }, after: { run: names } },
  });
  const panel = page.attach();
  const run = () => {
    a.run();
    return log.splice(0);
  };
  const { id } = panel.rows('advice').find((row) => row.label === 'two');
  panel.send({ type: 'enableAdvice', id, enabled: false });
  expect(run()).toEqual(['one', 'three']);
  panel.send({ type: 'enableAdvice', id, enabled: true });
  expect(run()).toEqual(names);
  expect(panel.rows('advice').map((row) => row.hits)).toEqual([2, 1, 2]);
  panel.send({ type: 'enableAdvice', id, enabled: false });
  panel.close();
  expect(run()).toEqual(names);
});
