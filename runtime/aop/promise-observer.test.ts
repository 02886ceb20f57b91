import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { instrument } from '../agent/index.js';
import { wire } from '../wire/index.js';

function timeService(service) {
  const switches = instrument(service, 'service');
  onTestFinished(() => switches.remove());
  switches.time();
  return switches;
}

const handlings = {
  awaits: async (call) => await call(),
  'returns it from an async function': async (call) => call(),
  ignores: (call) => void call(),
};

test.each(Object.keys(handlings))("in Node, a plain method's promise is measured if its caller %s", async (name) => {
  const service = {
    list: () => sleep(30),
    frozen: () => Object.freeze(sleep(30)),
    cached: () => Promise.resolve(),
    reject() {
      const promise = sleep(30).then(() => Promise.reject(new Error('expected')));
      promise.catch(() => {});
      return promise;
    },
  };
  const switches = timeService(service);
  await Promise.allSettled(Object.keys(service).map((method) => handlings[name](() => service[method]())));
  const getCalls = () => switches.recording().rows.calls.filter(({ path }) => path === 'service');
  await expect.poll(() => getCalls().filter(({ end }) => end === null)).toEqual([]);
  const rows = switches.stats().map((row) => [row.method, [row.calls, row.errors, row.unmeasured]]);
  expect(Object.fromEntries(rows)).toEqual({
    list: [1, 0, undefined],
    frozen: [1, 0, undefined],
    cached: [1, 0, undefined],
    reject: [1, 1, undefined],
  });
  for (const { elapsed } of switches.stats({ method: '-cached' })) expect(elapsed).toBeGreaterThan(15);
});

test('afterFulfilling runs before the caller resumes, for every call, in the context of the call', async () => {
  const storage = new AsyncLocalStorage();
  const { promise, resolve } = Promise.withResolvers();
  const record = vi.fn(() => storage.getStore());
  const context = await wire({
    $plugins: ['wire/aop'],
    record: { literal: record },
    service: {
      literal: { load: () => promise, save: () => sleep(1) },
      afterFulfilling: { load: 'record', save: 'record' },
    },
  });
  onTestFinished(() => context.destroy());
  await context.service.save();
  expect(record).toHaveBeenCalledOnce();
  record.mockClear();
  const indexes = Array.from({ length: 1500 }, (_, index) => index);
  for (const index of indexes) storage.run(index, () => context.service.load());
  await sleep(1);
  resolve();
  await expect.poll(() => record.mock.results.map(({ value }) => value)).toEqual(indexes);
});
