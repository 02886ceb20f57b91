import { expect, test } from 'vitest';
import { migrateRows } from '../../protocol/migrations.js';
import { createRowView } from '../view.js';
import { buildLanes, estimateResumedIntervals, selectNotableLanes } from './lanes.js';
import { listOperationGroups, searchGroups } from './operations.js';
import { summarizeRun } from './run-summary.js';

let ids = 100;

/** Returns the rows of a call that only waits, and of its `callees`. */
function call(label, start, end, callees = [], overrides = {}) {
  const [path, method] = label.split('.');
  const id = ids++;
  const row = { id, component: 1, path, method, start, end, duration: 0, elapsed: end - start, running: 0 };
  const below = callees.flat().map((callee) => ({ ...callee, parent: callee.parent ?? id }));
  return [
    { ...row, operation: 1, parent: null, async: true, threw: false, args: null, result: null, ...overrides },
    ...below,
  ];
}

function share(label, time, running = 0, calls = 1) {
  const [path, name] = label.split('.');
  const whose = name
    ? { method: ids++, component: 1, path, name }
    : { method: null, component: null, path: null, kind: label === 'other work' ? 'other' : 'untimed', name: label };
  return { ...whose, time, running, calls };
}

function createRequestView(shares, calls = [], overrides = {}) {
  const operation = { id: 1, kind: 'request', name: 'GET /books', status: null, failed: false, omitted: 0, shares };
  return createRowView({
    operations: [{ ...operation, start: 0, end: 100, elapsed: 100, ...overrides }],
    calls: calls.flat(),
  });
}

function formatSummary(view) {
  const getText = (phrase) =>
    phrase.call
      ? `${phrase.call.path}.${phrase.call.method}`
      : (phrase.code ?? phrase.error ?? (phrase.time === undefined ? phrase : `${Math.round(phrase.time)} ms`));
  return summarizeRun(listOperationGroups(view, 1000)[0].runs[0])[0].map(getText).join('');
}

test('the summary names the top share, its activity, its caller and the status', () => {
  const calls = [call('books.list', 0, 100, [call('db.query', 10, 90)])];
  expect(
    formatSummary(createRequestView([share('db.query', 80), share('books.list', 20)], calls, { status: 200 })),
  ).toBe(
    'GET /books took 100 ms, of which 80 ms went to waiting in db.query, called by books.list. Its status was 200.',
  );
  expect(formatSummary(createRequestView([share('db.query', 80, 70)], calls))).toContain('went to running db.query');
});

test('a shared helper is attributed to the caller on the critical path, and not to concurrent callers', () => {
  const hidden = Array.from({ length: 20 }, () => call('covers.find', 0, 50, [call('http.get', 0, 50)]));
  const calls = [...hidden, call('prices.find', 0, 100, [call('http.get', 0, 100)])];
  expect(formatSummary(createRequestView([share('http.get', 100, 0, 21)], calls))).toContain(
    'waiting in http.get (21 calls). About 100 ms was spent in prices.find and what it calls.',
  );
});

test('time spread over many methods is attributed to the heaviest branch', () => {
  const parts = ['tax.add', 'stock.count', 'names.translate'];
  const variants = call(
    'products.variants',
    30,
    99,
    parts.map((name, at) => call(name, 30 + at * 23, 53 + at * 23)),
  );
  const calls = [call('logger.intercept', 0, 100, [call('products.list', 0, 30), variants])];
  expect(
    formatSummary(createRequestView([share('products.list', 30), ...parts.map((name) => share(name, 23))], calls)),
  ).toContain('About 69 ms was spent in products.variants and what it calls. The time is spread over 4 methods.');
});

test('a repetition is reported by its cost, regardless of its wall time', () => {
  const guards = [0, 20, 40, 60, 98].map((start) => call('guard.allow', start, start + 1));
  const paragraphs = (time) =>
    summarizeRun(listOperationGroups(createRequestView([share('guard.allow', time, time, 9)], guards), 0)[0].runs[0]);
  expect(paragraphs(5)).toHaveLength(1);
  expect(paragraphs(50)[1]).toContain(' was called at least 5 times, one after another, which cost about ');
});

test.each([
  [0, 60],
  [35, 70],
  [48, undefined],
])('sequential calls that each ran for %i ms would concurrently take %s', (running, together) => {
  const steps = [call('user.hash', 0, 60, [], { running }), call('mail.render', 60, 100, [], { running })];
  const [, hint] = summarizeRun(
    listOperationGroups(createRequestView([], [call('user.add', 0, 100, steps)]), 0)[0].runs[0],
  );
  expect(hint?.at(-2).time).toBe(together);
});

test("a call's resumed intervals do not overlap its awaited callees", () => {
  const calls = [call('user.add', 0, 100, [call('db.save', 70, 100)], { running: 60 })];
  expect(
    estimateResumedIntervals(listOperationGroups(createRequestView([], calls), 0)[0].runs[0].root.callees[0]),
  ).toEqual([[10, 70]]);
});

test('untimed code and other work are not attributed to a method', () => {
  const calls = [call('books.list', 0, 30)];
  expect(formatSummary(createRequestView([share('untimed code', 98, 90), share('books.list', 2)], calls))).toMatch(
    /98 ms went to running untimed code.* Timed methods took little of it\.$/,
  );
  expect(formatSummary(createRequestView([share('other work', 70), share('books.list', 30)], calls))).toMatch(
    /70 ms went to other work.* Of the rest, 30 ms went to waiting in books\.list\.$/,
  );
});

test.each([
  [{ outcome: 'aborted' }, 'was aborted after 100 ms'],
  [{ outcome: 'stream' }, 'It is a stream'],
  [{ failed: true, status: 500 }, 'failed after 100 ms. Its status was 500.'],
  [{ end: null }, 'has so far taken 1000 ms'],
  [{ blocked: 40, events: 12 }, 'Over 12 events it blocked the page for 40 ms and was done after 100 ms.'],
])('the summary describes %j', (overrides, expected) => {
  expect(formatSummary(createRequestView([], [], overrides))).toContain(expected);
});

test('migration creates an operation for each top-level call', () => {
  const calls = [
    call('cart.add', 0, 100, [call('db.save', 10, 90)]),
    call('cart.add', 200, 210),
    call('cart.add', 300, 330),
  ];
  const view = createRowView(migrateRows({ calls: calls.flat() }));
  expect(listOperationGroups(view, 1000)).toMatchObject([{ name: 'cart.add', count: 3, median: 30, slowest: 100 }]);
  expect(formatSummary(view)).toBe('cart.add took 100 ms, of which 80 ms went to waiting in db.save.');
});

test('search finds an operation by its name, status, methods and arguments', () => {
  const view = createRequestView([], [call('books.list', 0, 9, [call('db.query', 1, 2, [], { args: '"Kindred"' })])], {
    status: 404,
  });
  const found = (word) => searchGroups(view, listOperationGroups(view, 0), (text) => text.includes(word)).length;
  expect(['/books', '404', 'db.query', 'Kindred', 'absent'].map(found)).toEqual([1, 1, 1, 1, 0]);
});

test('an ended run is the same object until one of its rows changes', () => {
  const [operation] = createRequestView([]).all('operations');
  const [outer, inner] = call('books.list', 0, 100, [call('db.query', 10, 90)]);
  const createRun = (calls, now) =>
    listOperationGroups(createRowView({ operations: [operation], calls }), now)[0].runs[0];
  expect(createRun([outer, inner], 1000)).toBe(createRun([outer, inner], 2000));
  const getInnerNode = (row, now) => createRun([outer, row], now).root.callees[0].callees[0];
  expect(getInnerNode({ ...inner, end: 95 }, 1000).end).toBe(95);
  const unfinished = { ...inner, end: null };
  expect([getInnerNode(unfinished, 1000).end, getInnerNode(unfinished, 2000).end]).toEqual([1000, 2000]);
});

test('a click that ended long before a call that it started names that call', () => {
  const click = (end) =>
    formatSummary(
      createRequestView([], [call('page.submit', 0, 10, [call('auth.signIn', 5, end)])], { kind: 'interaction' }),
    );
  expect(click(600)).toContain('That leaves out auth.signIn, which it started and which ended 500 ms later.');
  expect(click(120)).not.toContain('leaves out');
});

test('the waterfall includes the short caller of a repetition', () => {
  const copies = Array.from({ length: 60 }, () => call('menu.copy', 90, 90));
  const calls = [call('books.list', 0, 80), call('menu.title', 85, 85), call('menu.level', 90, 90, copies)];
  const [{ root, operation }] = listOperationGroups(createRequestView([share('books.list', 80)], calls), 0)[0].runs;
  const lanes = selectNotableLanes(buildLanes(root, new Set()), root, operation.shares);
  expect(lanes.map(({ depth, nodes }) => `${depth} ${nodes[0].call.method}`)).toEqual(['0 list', '0 level', '1 copy']);
});

test('a method with a noticeable delay is named, regardless of the untimed time', () => {
  const shares = [share('untimed code', 2800, 2800), share('books.list', 200, 200)];
  expect(
    formatSummary(createRequestView(shares, [call('books.list', 0, 200)], { end: 3000, elapsed: 3000 })),
  ).toContain('Of the rest, 200 ms went to running books.list.');
});
