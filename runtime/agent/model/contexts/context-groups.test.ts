import { EventEmitter } from 'node:events';
import { IncomingMessage } from 'node:http';
import { expect, test, vi } from 'vitest';
import { flattenTree } from '../../../../panel/store/tree.js';
import { countProblems, listFindings } from '../../../analysis/findings/index.js';
import { findLeaks } from '../../../analysis/findings/leaks.js';
import { buildCollapsedGraph } from '../../../analysis/graph/graph.js';
import { createRowView } from '../../../analysis/view.js';
import { createDeferred, ref } from '../../../fixtures/helpers.js';
import { openPage } from '../../fixtures/page.js';

const listLeaks = (panel) => findLeaks(createRowView({ groups: panel.rows('groups') })).map(({ details }) => details);

class Form {
  submit() {}
}

async function open() {
  const page = await openPage();
  const clock = { time: 1000 };
  vi.spyOn(performance, 'now').mockImplementation(() => clock.time);
  const app = await page.wire({ api: { create: Form } }, { name: 'app' });
  const openDialog = (name = 'dialog') => app.wire({ form: { create: { module: Form, args: ref('api') } } }, { name });
  return { ...page, app, clock, openDialog, panel: page.attach() };
}

test('same-named sibling contexts share a row, whose statistics are aggregated and outlive them', async () => {
  const { inspect, openDialog, panel, sync } = await open();
  inspect().time({ component: 'form' });
  const dialogs = await Promise.all(Array.from({ length: 100 }, () => openDialog()));
  for (const dialog of dialogs) dialog.form.submit();
  await Promise.all(dialogs.slice(10).map((dialog) => dialog.destroy()));
  sync();
  const rows = flattenTree(panel.app.tables, new Map(), '');
  expect(rows).toMatchObject([
    { context: { name: 'app' } },
    { component: { name: 'api' } },
    { contextGroup: { name: 'dialog', open: 10, made: 100 } },
  ]);
  const { units, edges } = buildCollapsedGraph(panel.app.tables);
  expect([units.map(({ label }) => label), edges.length]).toEqual([['app', 'dialog × 10 open, 100 created'], 1]);
  await Promise.all(dialogs.map((dialog) => dialog.destroy()));
  expect(inspect().stats()).toMatchObject([{ component: 'form', method: 'submit', calls: 100 }]);
  expect(panel.method('submit')).toMatchObject({ path: 'form', calls: 100 });
  expect(Reflect.ownKeys(dialogs[0].form)).toEqual([]);
});

test('the number of groups is bounded when every context has a unique name', async () => {
  const { inspect, openDialog, panel } = await open();
  inspect().time({ component: 'form' });
  for (let index = 0; index < 500; index++) await (await openDialog(`request ${index}`)).destroy();
  expect([panel.rows('groups').length, panel.rows('methods').length]).toEqual([101, 100]);
});

test.each(['before', 'after'])(
  'a rule on a component survives a hot reload that destroys the old context %s',
  async (order) => {
    const { app, wire, panel } = await open();
    panel.addRule({ component: panel.component('api').id });
    if (order === 'before') await app.destroy();
    const next = await wire({ api: { create: Form } }, { name: 'app' });
    await app.destroy();
    next.api.submit();
    expect(panel.rows('methods').map(({ calls }) => calls)).toEqual(order === 'before' ? [1] : [0, 1]);
  },
);

test('a context records the stack that opened it, and stacks are sampled when there are many', async () => {
  const { openDialog, panel } = await open();
  for (let index = 0; index < 200; index++) await openDialog();
  const stacks = panel.rows('contexts').flatMap(({ name, stack }) => (name === 'dialog' && stack) || []);
  // The limit is 40 per second, and the root context used one.
  expect(stacks).toHaveLength(39);
  expect(stacks[0].split('\n')[0]).toMatch(/openDialog.*groups\.test\.ts/);
});

test.each([
  ['one after another and left open', 1, { gap: 100, then: 5000 }],
  ['in one go, as a list is', 0, { gap: 0, then: 5000 }],
  ['just now, as requests are', 0, { gap: 50, then: 0 }],
])('contexts opened %s produce %i findings', async (_, findings, { gap, then }) => {
  const { openDialog, panel, clock } = await open();
  const dialogs = [];
  for (; dialogs.length < 12; clock.time += gap) dialogs.push(await openDialog());
  clock.time += then;
  expect(listLeaks(panel)).toHaveLength(findings);
  await Promise.all(dialogs.map((dialog) => dialog.destroy()));
  expect(listLeaks(panel)).toEqual([]);
});

test('a leak has the stack of the contexts that stay open, not of closed contexts with the same name', async () => {
  const { app, panel, clock } = await open();
  const openClosedScope = () => app.wire({}, { name: 'scope' });
  const openLeakedScope = () => app.wire({}, { name: 'scope' });
  await openClosedScope();
  for (let request = 0; request < 40; request++, clock.time += 100) {
    const closed = await openClosedScope();
    if (request > 25) await openLeakedScope();
    await closed.destroy();
  }
  await (await openClosedScope()).destroy();
  clock.time += 5000;
  expect(listLeaks(panel)).toMatchObject([
    { rule: 'context-leak', stack: expect.stringMatching(/^at openLeakedScope /) },
  ]);
});

test('pending wiring is counted once, and only unused components are reported as unused', async () => {
  const { app, panel, sync, clock } = await open();
  const made = { create: Form };
  const child = await app.wire({
    used: made,
    held: made,
    holder: [ref('held')],
    starts: { ...made, ready: 'submit' },
    unused: made,
    asked: { ...made, $lifetime: 'lazy' },
  });
  await child.resolve('asked');
  app.wire({ page: { wire: { spec: { socket: createDeferred().promise } } } });
  panel.addRule({ componentPattern: '-api' });
  const listUnused = () => listFindings(panel.app.tables, 0).filter(({ rule }) => rule === 'perhaps-unused');
  expect(listUnused()).toEqual([]);
  child.used.submit();
  sync();
  expect(listUnused().map(({ components }) => panel.app.getName(components[0]))).toEqual(['unused']);
  expect([
    countProblems(panel.app.tables, clock.time + 100),
    countProblems(panel.app.tables, clock.time + 5000),
  ]).toEqual([0, 1]);
});

test("a scoped component has one ref for all scopes, and Node's built-in methods are timed only by name", async () => {
  const { app, inspect, panel } = await open();
  class Bus extends EventEmitter {
    announce() {}
  }
  const server = await app.wire({
    bus: { create: Bus },
    handler: { create: { module: Form, args: ref('request') }, $lifetime: 'scoped' },
  });
  inspect().time({ component: 'request, bus' });
  inspect().time({ component: 'bus', method: 'emit' });
  for (let index = 0; index < 5; index++)
    await (await server.wire({ request: new IncomingMessage() })).resolve('handler');
  expect(panel.component('handler').refs).toHaveLength(1);
  expect(
    inspect()
      .stats()
      .map(({ method }) => method),
  ).toEqual(['announce', 'emit']);
});

test('two same-named roots have separate rows and statistics, and share the key that stored rules use', async () => {
  const { wire, inspect, panel, sync } = await open();
  inspect().time({ component: 'form' });
  const [one, two] = [await wire({ form: { create: Form } }), await wire({ form: { create: Form } })];
  for (const { form } of [one, two, two]) form.submit();
  sync();
  expect(panel.rows('methods').map(({ calls }) => calls)).toEqual([1, 2]);
  expect(panel.rows('contexts').map(({ label, name }) => label ?? name)).toEqual(['app', 'root', 'root #2']);
  const forms = panel.rows('components').filter(({ name }) => name === 'form');
  expect(forms.map((row) => panel.app.getKey(row))).toEqual(['root/form', 'root/form']);
});

test('leaked roots with the same name are counted together', async () => {
  const { wire, panel, clock } = await open();
  for (let index = 0; index < 12; index++, clock.time += 100) await wire({});
  clock.time += 5000;
  expect(listLeaks(panel)).toMatchObject([{ reason: expect.stringMatching(/^12 of the 12 created/) }]);
});
