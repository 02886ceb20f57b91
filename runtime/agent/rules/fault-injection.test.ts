import { firstValueFrom, Observable, of } from 'rxjs';
import { expect, test, vi } from 'vitest';
import { captureRejection, waitForNextTask } from '../../fixtures/helpers.js';
import { fakeStorage, openPage } from '../fixtures/page.js';

/** Its source is not reachable from the methods that call it. */
const query = () => Promise.resolve(1);

class Api {
  ran = 0;
  async load() {
    return ++this.ran;
  }
  fetch() {
    return Promise.resolve(++this.ran);
  }
  query() {
    return query();
  }
  count() {
    return ++this.ran;
  }
}

async function openApi(storage) {
  const page = await openPage({}, storage);
  const { api } = await page.wire({ api: { create: Api } });
  return { ...page, api, switches: page.inspect() };
}

/** Returns `[outcome]` if `promise` has settled, and otherwise `[]`. */
async function getSettledOutcomes(promise) {
  const outcomes = [];
  promise.then(
    (value) => outcomes.push(value),
    (error) => outcomes.push(error.message),
  );
  await waitForNextTask();
  return outcomes;
}

test('fail and stub replace the call, and return a promise if the method would', async () => {
  const { api, switches } = await openApi();
  const value = {};
  const stops = [switches.fail({ method: 'load' }, 'down'), switches.stub({ method: 'count' }, value)];
  expect((await captureRejection(api.load())).message).toBe('down');
  expect(api.count()).toBe(value);
  for (const stop of stops) stop();
  expect([api.ran, Reflect.ownKeys(api)]).toEqual([0, ['ran']]);

  const stop = switches.fail({ method: 'fetch' });
  expect((await captureRejection(api.fetch())).message).toContain('Failed on purpose');
  stop();
  switches.time();
  await api.query();
  switches.stub({ method: 'query' }, 9);
  expect(await getSettledOutcomes(api.query())).toEqual([9]);
});

const __awaiter = () => {};

class Orders {
  api = new Api();
  changes = of(1);
  ready = Promise.resolve();
  total = 0;
  delegate(options = { text: '}' }) {
    if (!options) return null;
    return this.api.load(options);
  }
  chain() {
    return query().then(() => {
      return 1;
    });
  }
  compiled() {
    return __awaiter(this, function* () {});
  }
  arrow = () => this.api.fetch();
  whenReady() {
    return this.ready;
  }
  observe() {
    return this.changes.pipe();
  }
  getTotal() {
    return this.total;
  }
  getCount() {
    return this.api.count();
  }
  clear() {
    this.total = 0;
  }
  declaredPromise() {
    return query();
  }
  declaredObservable() {
    return query();
  }
}

const getKind = (result) =>
  result instanceof Promise ? 'promise' : result instanceof Observable ? 'observable' : 'value';

test.each([
  ...['delegate', 'chain', 'compiled', 'arrow', 'whenReady', 'declaredPromise'].map((name) => [name, 'promise']),
  ...['observe', 'declaredObservable'].map((name) => [name, 'observable']),
  ...['getTotal', 'getCount', 'clear'].map((name) => [name, 'value']),
])('a stub of %s returns a %s before any call has run', async (method, expectedKind) => {
  await import('reflect-metadata');
  Reflect.defineMetadata('design:returntype', Promise, Orders.prototype, 'declaredPromise');
  Reflect.defineMetadata('design:returntype', Observable, Orders.prototype, 'declaredObservable');
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const { wire, switches } = await openApi();
  const { orders } = await wire({ orders: { create: Orders } });
  switches.stub({ component: 'orders', method }, 3);
  const result = orders[method]();
  expect(getKind(result)).toBe(expectedKind);
  expect(await (expectedKind === 'observable' ? firstValueFrom(result) : result)).toBe(3);
  expect([orders.api.ran, warn.mock.calls]).toEqual([0, []]);
});

test('an unknown kind of result prints one warning, and `returns` states it', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const { api, switches, wire } = await openApi();
  const callWith = (stop) => {
    try {
      return api.query();
    } finally {
      stop();
    }
  };
  expect(callWith(switches.stub({ method: 'query', returns: 'value' }, 3))).toBe(3);
  expect(await getSettledOutcomes(callWith(switches.fail({ method: 'query', returns: 'promise' }, 'down')))).toEqual([
    'down',
  ]);
  expect(() => callWith(switches.stub({ method: 'query', returns: 'observable' }, 3))).toThrow(/class is unknown/);
  warn.mockClear();
  expect(callWith(switches.stub({ method: 'query' }, 3))).toBe(3);
  expect(warn.mock.calls).toEqual([['%s', expect.stringMatching(/api\.query .*unknown.*`returns`/)]]);

  const { orders } = await wire({ orders: { create: Orders } });
  switches.time({ component: 'orders' });
  orders.observe();
  expect(await firstValueFrom(callWith(switches.stub({ method: 'query', returns: 'observable' }, 3)))).toBe(3);
});

test('delay postpones a value or a rejection, and releases it when the rule is removed', async () => {
  const { api, switches } = await openApi();
  const stop = switches.delay({ component: 'api', method: '-count' }, 500);
  switches.fail({ method: 'load', once: true }, 'down');
  const results = [api.load(), api.fetch()];
  expect(await Promise.all(results.map(getSettledOutcomes))).toEqual([[], []]);
  vi.advanceTimersByTime(500);
  expect(await Promise.all(results.map(getSettledOutcomes))).toEqual([['down'], [1]]);
  const delayed = api.load();
  expect(await getSettledOutcomes(delayed)).toEqual([]);
  stop();
  expect(await getSettledOutcomes(delayed)).toEqual([2]);
});

test('a delay with once still postpones its call', async () => {
  const { api, switches } = await openApi();
  switches.delay({ method: 'load', once: true }, 500);
  expect([await getSettledOutcomes(api.load()), await getSettledOutcomes(api.load())]).toEqual([[], [2]]);
});

test('a rule reports when it has no effect or matches no method', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const { api, switches, attach } = await openApi();
  switches.delay({ method: 'count' }, 5);
  const stop = switches.fail({ method: 'laod' });
  expect(api.count()).toBe(1);
  expect(attach().rows('rules')).toMatchObject([
    { matched: 1, note: 'api.count returned no plain promise, so there was nothing to delay.' },
    { matched: 0 },
  ]);
  stop();
  expect(warn.mock.calls.join()).toMatch(/nothing to delay.*fail.*laod.*matched no method/s);
});

test.each([
  (switches) => switches.delay({}, '5'),
  (switches) => switches.delay({}, -1),
  (switches) => switches.fail({}, new Error('no')),
  (switches) => switches.stub('api', 1),
  (switches) => switches.stub({ returns: 'Promise' }, 1),
])('%s is rejected', async (use) => {
  const { switches } = await openApi();
  expect(() => use(switches)).toThrow(TypeError);
});

test("a panel's stub is parsed from JSON for each call, and closing the panel removes only its own rules", async () => {
  const { api, attach, switches } = await openApi();
  switches.stub({ method: 'load' }, 'from code');
  const panel = attach();
  panel.addRule({ action: 'stub', methodPattern: 'count', value: 'alert(1)' });
  expect(panel.rows('rules')).toHaveLength(1);
  panel.addRule({ action: 'stub', methodPattern: 'count', value: '{ "items": [] }' });
  api.count().items.push(1);
  expect(api.count()).toEqual({ items: [] });
  panel.close();
  expect([api.count(), await api.load()]).toEqual([1, 'from code']);
});

test('a rule with once persists across a reload and applies only to the first call', async () => {
  const storage = fakeStorage();
  (await openApi(storage))
    .attach()
    .addRule({ action: 'fail', methodPattern: 'load', value: 'down', keep: true, once: true });
  const { api } = await openApi(storage);
  expect([await getSettledOutcomes(api.load()), await getSettledOutcomes(api.load()), storage.items.size]).toEqual([
    ['down'],
    [1],
    0,
  ]);
});

test('a persisted stub records that its method returns promises, across any number of reloads', async () => {
  const storage = fakeStorage();
  const { api, attach } = await openApi(storage);
  const panel = attach();
  panel.addRule({});
  api.query();
  panel.addRule({ action: 'stub', methodPattern: 'query, count', value: '7', keep: true });
  (await openApi(storage)).attach().addRule({});
  const reloaded = (await openApi(storage)).api;
  expect([await getSettledOutcomes(reloaded.query()), reloaded.count()]).toEqual([[7], 7]);
});

test('a rule matches an object by the exact name of an alias that is wired before or after it', async () => {
  const { wire, api, switches } = await openApi();
  await wire({ early: { literal: api } });
  switches.stub({ component: 'Early', method: 'count' }, 'early');
  switches.stub({ component: 'late', method: 'load' }, 'late');
  switches.stub({ component: 'e*', method: 'fetch' }, 'too wide');
  expect([api.count(), await api.load(), await api.fetch()]).toEqual(['early', 1, 2]);
  await wire({ late: { literal: api } });
  expect(await api.load()).toBe('late');
});

test('a rule for one of two same-named containers leaves the other unchanged, also after a reload', async () => {
  const storage = fakeStorage();
  const wireApis = async ({ wire }) => [await wire({ api: { create: Api } }), await wire({ api: { create: Api } })];
  const page = await openPage({}, storage);
  const contexts = await wireApis(page);
  const panel = page.attach();
  const { id } = panel.rows('components').findLast(({ name }) => name === 'api');
  panel.addRule({ action: 'stub', component: id, methodPattern: 'count', value: '42', keep: true });
  expect(contexts.map(({ api }) => api.count())).toEqual([1, 42]);
  const reloadedContexts = await wireApis(await openPage({}, storage));
  expect(reloadedContexts.map(({ api }) => api.count())).toEqual([1, 42]);
});
