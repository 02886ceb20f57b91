import { expect, test, vi } from 'vitest';
import { openPage } from '../agent/fixtures/page.js';
import { ref, waitForNextTask } from '../fixtures/helpers.js';
import { analyzeStartup, getWorkTime, isSignificantLink, listCriticalLinks } from './startup.js';

test('start-up attributes to each component its own work, and finds the critical path', async () => {
  const page = await openPage();
  let clock = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => clock);
  const createBusyFactory = (time, ...dependencies) => ({
    create: { module: () => (clock += time), args: dependencies.map((name) => ref(name)) },
  });
  const db = { create: () => waitForNextTask().then(() => (clock += 100)) };
  await page.wire({
    app: createBusyFactory(5, 'heavy', 'light'),
    heavy: createBusyFactory(50, 'db'),
    light: createBusyFactory(1, 'db'),
    aside: createBusyFactory(0),
    db,
  });
  const { app, rows } = page.attach();
  const { lanes, critical, end } = analyzeStartup(rows('contexts')[0], app.tables, clock);
  expect(Object.fromEntries(lanes.map((lane) => [app.getName(lane.id), getWorkTime(lane.steps[0])]))).toEqual({
    app: 5,
    heavy: 50,
    light: 1,
    aside: 0,
    db: 100,
  });
  expect([end, ...critical.map((work) => app.getName(work.lane.id))]).toEqual([156, 'db', 'heavy', 'app']);
  expect(critical.map((work) => work.waited)).toEqual([false, true, false]);
});

test.each(['view list db aside', 'db list view aside', 'list aside view db'])(
  'the critical path leaves out what is negligible, in the order %s',
  async (order) => {
    const page = await openPage();
    let clock = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => clock);
    const parts = {
      view: [ref('list')],
      list: [ref('db')],
      db: { create: () => waitForNextTask().then(() => (clock += 100)) },
      aside: 1,
    };
    await page.wire(Object.fromEntries(order.split(' ').map((name) => [name, parts[name]])));
    const { app, rows } = page.attach();
    const { critical } = analyzeStartup(rows('contexts')[0], app.tables, clock);
    expect([...new Set(critical.map((work) => app.getName(work.lane.id)))]).toEqual(['db']);
  },
);

test("a component created during another's instantiation is on the critical path", async () => {
  const page = await openPage();
  const { asFunction, createContainer } = await import('awilix');
  const { inspect } = await import('../adapters/awilix/index.js');
  let clock = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => clock);
  // Each factory works before it resolves its dependencies, so the outer one's own time is not at its end.
  const createBusyFactory = (time, ...dependencies) =>
    asFunction((cradle) => {
      clock += time;
      return dependencies.map((name) => cradle[name]);
    });
  const container = createContainer().register({
    app: createBusyFactory(20, 'keys', 'parser'),
    keys: createBusyFactory(3),
    parser: createBusyFactory(30, 'table'),
    table: createBusyFactory(8),
  });
  inspect(container);
  container.resolve('app');
  const { app, rows } = page.attach();
  const { critical } = analyzeStartup(rows('contexts')[0], app.tables, clock);
  expect(critical.map(({ lane, step }) => `${app.getName(lane.id)} ${getWorkTime(step)}`)).toEqual([
    'keys 3',
    'table 8',
    'parser 30',
    'app 20',
  ]);
});

test('in a start-up that hangs, no work is attributed to components that only wait', async () => {
  const page = await openPage();
  const { Container } = await import('inversify');
  const { inspect } = await import('../adapters/inversify/index.js');
  let clock = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => clock);
  const container = new Container({ defaultScope: 'Singleton' });
  inspect(container);
  container.bind('session').toDynamicValue(() => new Promise(() => {}));
  container.bind('repo').toResolvedValue(Object, ['session']);
  container.bind('tickets').toResolvedValue(Object, ['repo']);
  container.getAsync('tickets');
  await waitForNextTask();
  clock = 500;
  const { app, rows } = page.attach();
  const { critical } = analyzeStartup(rows('contexts')[0], app.tables, clock);
  expect(critical.map(({ lane, step }) => `${app.getName(lane.id)} ${getWorkTime(step)}`)).toEqual(['session 500']);
});

test.each([
  [3000, 100, 'loading', 0],
  [3000, 2500, 'waiting', 0],
  [60_000, 59_000, 'late', 60_000],
  [3000, undefined, undefined, 3000],
])('a container that begins at %i ms, after %s ms of idling, has %s before it', (start, idleBefore, kind, from) => {
  const root = { id: 1, parent: null, state: 'ready', start, end: start + 10, idleBefore };
  const startup = analyzeStartup(root, { all: (table) => (table === 'contexts' ? [root] : []), get() {} }, start + 20);
  expect([startup.before?.kind, startup.start]).toEqual([kind, from]);
  expect(startup.lanes.map((lane) => lane.end - lane.start)).toEqual(from ? [] : [start]);
});

test('independent steps of equally named components have no link', () => {
  const critical = [
    ['a', false],
    ['a', false],
    ['a', true],
    ['b', false],
  ].map(([name, waited]) => ({ lane: { name }, waited }));
  const links = listCriticalLinks(critical, (lane) => lane.name);
  expect(links.map(({ work, hasNameCollision }) => [critical.indexOf(work), hasNameCollision])).toEqual([
    [2, true],
    [3, false],
  ]);
});

test.each([
  [40, 30, false, true],
  [40, 1, false, false],
  [1, 40, false, false],
  [40, 1, true, true],
])(
  'of 100 ms, a step of %i and then one of %i (waited: %s) are a significant link: %s',
  (first, second, waited, expected) => {
    const work = (time) => ({ step: { waitedUntil: 0, end: time }, waited });
    expect(isSignificantLink({ before: work(first), work: work(second) }, 100)).toBe(expected);
  },
);
