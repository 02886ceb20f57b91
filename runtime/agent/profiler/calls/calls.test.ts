import { AsyncResource } from 'node:async_hooks';
import { describe, expect, test, vi } from 'vitest';
import { runOverlappingRequests } from '../../../../e2e/fixtures/overlapping.js';
import { toTrace } from '../../../../panel/store/trace.js';
import { buildCallTrees, explainCall } from '../../../analysis/calls/call-trees.js';
import { computeShares, getCallTimes, getSubtreeTimes } from '../../../analysis/calls/shares.js';
import { createDeferred, waitForNextTask } from '../../../fixtures/helpers.js';
import { openPage } from '../../fixtures/page.js';

const explain = (root) => explainCall(root, getSubtreeTimes(root, getCallTimes(root, computeShares(root))));

/** Times the services under a clock that moves only as they work, or as all of them wait. */
async function timed(servicesOf) {
  const page = await openPage();
  let time = 1000;
  const timers = [];
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  const wait = (ms, value) => new Promise((resolve) => timers.push({ at: time + ms, fire: () => resolve(value) }));
  const work = (ms) => {
    time += ms;
  };
  const services = servicesOf({ wait, work });
  for (const [name, service] of Object.entries(services)) page.instrument(service, name);
  const panel = page.attach();
  panel.addRule({});
  async function run(start) {
    const outcome = Promise.allSettled([start()]);
    for (await waitForNextTask(); timers.length; await waitForNextTask()) {
      const { at, fire } = timers.sort((a, b) => a.at - b.at).shift();
      time = Math.max(time, at);
      fire();
    }
    return (await outcome)[0];
  }
  const trees = () => buildCallTrees(panel.rows('calls'), time);
  const stats = () =>
    Object.fromEntries(
      page
        .inspect()
        .stats()
        .map((row) => [row.method, row]),
    );
  return { ...page, ...services, panel, run, trees, stats };
}

const shop = ({ wait, work }) => {
  const http = { get: (ms) => wait(ms, { ms }), refuse: async () => Promise.reject(await wait(30, new Error('down'))) };
  const validator = { check: () => work(14) };
  const page = {
    async click() {
      validator.check();
      await http.get(402);
      work(32);
    },
    together: async () => Promise.all([http.get(100), http.get(300), wait(350)]),
    async inTurn() {
      await http.get(100);
      await this.click();
    },
    async list(count) {
      for (let index = 0; index < count; index++) await http.get(10);
    },
    async retry(left) {
      await wait(10);
      if (left) await this.retry(left - 1);
    },
    forget() {
      http.get(500);
      work(20);
    },
    fail: async () => http.refuse(),
    hang: async () => createDeferred().promise,
    async noisy() {
      for (let index = 0; index < 5000; index++) this.noise();
      await http.get(200);
    },
    noise() {},
  };
  return { http, validator, page };
};

test('in Node, every call of overlapping requests knows its caller', async () => {
  const page = await openPage();
  vi.useRealTimers();
  const { placed, requests } = await runOverlappingRequests(page, 60);
  expect(requests).toBe(60);
  expect(Object.entries(placed).filter(([, counts]) => Object.keys(counts).join() !== 'known')).toEqual([]);
  expect(Object.keys(placed)).toHaveLength(13);
});

describe('a call lasts until its promise settles', () => {
  test('so the wait is blamed on the method that waited, and later work on the one that worked', async () => {
    const { page, run, stats, panel, trees } = await timed(shop);
    await run(() => page.click());
    expect(stats()).toMatchObject({
      click: { total: 14, self: 0, elapsed: 448, selfElapsed: 32, max: 448 },
      get: { total: 0, elapsed: 402, selfElapsed: 402 },
      check: { total: 14, elapsed: 14, selfElapsed: 14 },
    });
    expect([panel.method('click').running, panel.method('get').running]).toEqual([32, 0]);
    expect(panel.rows('frames').map(({ elapsed }) => elapsed)).toEqual([448, 14, 402]);
    expect(computeShares(trees()[0])[0]).toMatchObject({ name: 'get', time: 402, running: 0 });
  });

  test('callees that overlap cover their caller once, and get threads of their own in a trace', async () => {
    const { page, run, stats, panel, trees } = await timed(shop);
    await run(() => page.together());
    expect(stats()).toMatchObject({ together: { elapsed: 350, selfElapsed: 50 }, get: { elapsed: 400 } });
    expect([computeShares(trees()[0])[0].time, explain(trees()[0]).serial]).toEqual([300, undefined]);
    const spans = toTrace(panel.app).traceEvents.filter(({ name }) => name === 'http.get');
    expect(spans.map(({ dur }) => Math.round(dur / 1000))).toEqual([100, 300]);
    expect(spans[0].tid).not.toBe(spans[1].tid);
  });

  test('recursion counts once, and a callee that is not waited for is not blamed', async () => {
    const { page, run, stats, trees } = await timed(shop);
    await run(() => page.retry(2));
    await run(() => page.forget());
    expect(stats()).toMatchObject({ retry: { calls: 3, elapsed: 30, selfElapsed: 30 }, forget: { selfElapsed: 20 } });
    expect(computeShares(trees()[1])[0]).toMatchObject({ name: 'forget', time: 20 });
  });

  test('the time that logging takes is blamed on no call', async () => {
    const { page, run, trees, panel } = await timed(({ wait, work }) => {
      vi.spyOn(console, 'log').mockImplementation(() => work(100));
      const db = { prepare() {}, read: () => db.prepare(), write: () => wait(30) };
      return { db, page: { save: async () => db.read() ?? db.write() } };
    });
    panel.addRule({ action: 'log', methodPattern: 'prepare' });
    await run(() => page.save());
    expect(trees()[0].end - trees()[0].start).toBeGreaterThanOrEqual(130);
    expect(computeShares(trees()[0])[0]).toMatchObject({ name: 'write', time: 30 });
  });

  test('one that never does is shown as pending', async () => {
    const { page, run, trees, panel } = await timed(shop);
    await run(() => void page.hang());
    expect(trees()).toMatchObject([{ finished: false, call: { method: 'hang' } }]);
    expect(panel.method('hang').pending).toBe(1);
  });
});

test('waits made in turn, repetitions and the start of a failure are pointed out', async () => {
  const { page, run, trees } = await timed(shop);
  for (const start of [() => page.inTurn(), () => page.list(12), () => page.fail()]) await run(start);
  const [inTurn, list, fail] = trees().map(explain);
  expect(inTurn.serial).toMatchObject({ time: 548, concurrentTime: 448 });
  expect(list).toMatchObject({ repeated: { nodes: { length: 12 }, isSequential: true, time: 120 }, serial: undefined });
  expect(fail.failure.call.method).toBe('refuse');
});

test('a timer callback that runs long after the call that set it has ended is a top-level call', async () => {
  const { clock, run, trees } = await timed(({ work }) => ({
    clock: { start: () => AsyncResource.bind(() => work(100) ?? clock.tick()), tick() {} },
  }));
  await run(() => clock.start()());
  expect(trees().map(({ call }) => call.method)).toEqual(['start', 'tick']);
});

test('slow and failed calls outlast any amount of noise, whole, and a slow callee outlasts its siblings', async () => {
  const { page, run, trees, sync, panel } = await timed(shop);
  for (const start of [() => page.click(), () => page.fail(), () => page.noisy()]) await run(start);
  for (let round = 0; round < 20; round++) {
    for (let index = 0; index < 1000; index++) page.noise();
    sync();
  }
  const kept = trees().filter(({ call }) => call.method !== 'noise');
  expect(
    kept.map(({ call, callees }) => [call.method, callees.length, callees.at(-1).call.method, call.omitted]),
  ).toEqual([
    ['click', 2, 'get', 0],
    ['fail', 1, 'refuse', 0],
    ['noisy', 500, 'get', 4501],
  ]);
  expect(panel.rows('calls').length).toBeLessThan(1600);
});

test('the log has the settled value or error, the real duration, and values to open', async () => {
  const printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  const { http, vault, run, panel } = await timed((clock) => ({
    ...shop(clock),
    vault: { getToken: async (_user, _password) => 'hunter22' },
  }));
  panel.addRule({ action: 'log', componentPattern: '-page, -validator' });
  for (const start of [() => http.get(40), () => http.refuse(), () => vault.getToken('ann', 'letmein')])
    await run(start);
  expect(printed.mock.calls.map(([, line]) => line)).toEqual([
    'http.get(40) → {ms: 40} after 40 ms',
    'http.refuse() rejected Error: down after 30 ms',
    'vault.getToken(••••••, ••••••) → •••••• after 0 ms',
  ]);
  const [get, , token] = panel.rows('calls').sort((a, b) => a.id - b.id);
  const [argument, result] = panel.read(get.id).entries;
  expect([argument.key, argument.value.text, result.key]).toEqual(['ms', '40', '(resolved)']);
  expect(panel.read(result.value.handle).entries).toMatchObject([{ key: 'ms' }]);
  expect(panel.read(token.id).entries.map(({ value }) => value.kind)).toEqual(['masked', 'masked', 'masked']);
});
