import { expect, test } from 'vitest';
import { formatSqlStatement } from '../../agent/instrumentation/databases/sql-statement.js';
import { listFindings } from '../findings/index.js';
import { createRowView } from '../view.js';
import { buildLanes, getIoLaneId, insertIoLanes, isIoLane, selectNotableIoLanes } from './lanes.js';
import { listOperationGroups, searchGroups } from './operations.js';
import { summarizeRun } from './run-summary.js';
import { abbreviateStatement } from './statements.js';

const LINE = 'SELECT * FROM lines WHERE id = ?';
const caller = { component: 1, path: 'OrderService', method: 'lines', methodId: 2 };
const statement = (overrides) => ({
  system: 'sqlite',
  text: LINE,
  count: 40,
  time: 10,
  errors: 0,
  ...caller,
  ...overrides,
});
const times = { start: 0, end: 100, elapsed: 100, status: 200, failed: false, omitted: 0, shares: [] };
const createRequest = (id, io, name = 'GET /orders') => ({ id, kind: 'request', name, ...times, io });
const listMessages = (...operations) => listFindings(createRowView({ operations }), 0).map(({ message }) => message);
const createRun = (rows) => listOperationGroups(createRowView(rows), 100)[0].runs[0];

test('there is one finding for each statement, caller and name of operation, with its worst count', () => {
  const runs = [7, 40, 9].map((count, id) => createRequest(id, [statement({ count })]));
  const other = createRequest(5, [statement({ time: 2 }), statement({ method: 'total', time: 1 })], 'GET /cart');
  expect(listMessages(...runs, other)).toEqual([
    `\`OrderService.lines\` ran this query 40 times in \`GET /orders\`: ${LINE}`,
    `\`OrderService.lines\` ran this query 40 times in \`GET /cart\`: ${LINE}`,
    `\`OrderService.total\` ran this query 40 times in \`GET /cart\`: ${LINE}`,
  ]);
});

test('queries of different requests are not summed', () => {
  expect(listMessages(...Array.from({ length: 50 }, (_, id) => createRequest(id, [statement({ count: 4 })])))).toEqual(
    [],
  );
});

test.each([
  { text: 'BEGIN' },
  { text: '(other statements)', isMixed: true },
  { text: 'release savepoint a' },
  { text: 'SELECT * FROM lines WHERE id IN (?, …)' },
  { text: 'INSERT INTO lines VALUES (?, ?), …' },
  { text: 'SELECT * FROM lines WHERE id = ANY(?)' },
  { text: 'waiting for a connection', isPoolWait: true },
  { system: 'redis', text: 'PIPELINE GET ?' },
  { system: 'mongodb', text: 'getMore lines' },
  { system: 'mongodb', text: 'insert lines [?, …]' },
  { system: 'mongodb', text: 'find lines { filter: { id: { $in: [?] } } }' },
])('$text is no N+1', (overrides) => expect(listMessages(createRequest(1, [statement(overrides)]))).toEqual([]));

test.each([
  [{ system: 'redis', text: 'SET line:? ?' }, 'ran this query'],
  [{ system: 'http', text: 'GET http://stock/items?id=?' }, 'made this call'],
  [{ component: null, path: null, method: 'untimed code' }, 'Untimed code ran'],
])('%o is an N+1', (overrides, expected) =>
  expect(listMessages(createRequest(1, [statement(overrides)]))[0]).toContain(expected),
);

test('the summary starts with the costliest repeat, and names the other callers', () => {
  const io = [statement(), statement({ method: 'stock', count: 6, time: 50 })];
  const getText = (phrase) => phrase.caller?.method ?? phrase.statement?.text ?? phrase.code ?? phrase;
  const [, paragraph] = summarizeRun(createRun({ operations: [createRequest(1, io)] }));
  expect(paragraph.map(getText).join('')).toBe(
    `stock ran this query 6 times in GET /orders: ${LINE} 1 more statement was repeated, by lines.`,
  );
});

test.each([
  [{ count: 1, time: 80 }, `lines spent 80 on this query: ${LINE}`],
  [{ count: 2, time: 80 }, `lines spent 80 on 2 runs of this query: ${LINE}`],
  [{ count: 1, time: 20 }, undefined],
  [{ count: 1, time: 80, isPoolWait: true }, undefined],
])('the summary quotes a query that took much of the time: %o', (overrides, expected) => {
  const getText = (phrase) => phrase.caller?.method ?? phrase.statement?.text ?? phrase.time ?? phrase;
  const [, paragraph] = summarizeRun(createRun({ operations: [createRequest(1, [statement(overrides)])] }));
  expect(paragraph?.map(getText).join('')).toBe(expected);
});

test("concurrent statements are ranked by their callers' shares", () => {
  const shares = [
    { component: 1, path: 'OrderService', name: 'stock', time: 70 },
    { component: 1, path: 'OrderService', name: 'lines', time: 20 },
  ];
  const io = [statement({ time: 900 }), statement({ method: 'stock', time: 800 })];
  expect(listMessages({ ...createRequest(1, io), shares })[0]).toContain('OrderService.stock');
});

test('a long list and many rows are batches, and a short list is not', () => {
  const isFlagged = (sql) =>
    listMessages(createRequest(1, [statement({ text: formatSqlStatement(sql, 'sqlite') })])).length === 1;
  expect(isFlagged('SELECT * FROM a WHERE id IN (1, 2, 3, 4, 5)')).toBe(false);
  expect(isFlagged('INSERT INTO a VALUES (1, 2), (3, 4), (5, 6), (7, 8), (9, 0)')).toBe(false);
  expect(isFlagged("SELECT * FROM a WHERE id = 1 AND state IN ('new', 'paid')")).toBe(true);
});

test('truncating a long statement removes its columns before its table', () => {
  const sql = `SELECT ${'"a"."b" AS "a_b", '.repeat(200)}"c" FROM "lines" ${'LEFT JOIN "x" ON "y" '.repeat(50)}`;
  expect(abbreviateStatement(formatSqlStatement(sql, 'sqlite'))).toMatch(/^SELECT … FROM lines LEFT/);
});

test('search finds a run by its statements', () => {
  const view = createRowView({ operations: [createRequest(1, [statement()]), createRequest(2, [], 'GET /cart')] });
  const found = searchGroups(view, listOperationGroups(view, 0), (text) => text.includes('FROM lines'));
  expect(found.map(({ name }) => name)).toEqual(['GET /orders']);
});

test('a long column list is elided', () => {
  expect(abbreviateStatement(`SELECT ${'"a"."b" AS "a_b", '.repeat(9)}"c" FROM "lines" "a"`)).toBe(
    'SELECT … FROM lines a',
  );
  expect(abbreviateStatement(LINE)).toBe(LINE);
});

let ids = 10;
const call = (id, method, start, parent) => ({ id, component: 1, method, start, duration: 20, parent, operation: 1 });
const createSpan = (call, text, start, overrides) => {
  const outcome = { error: null, status: null, ...overrides };
  return { id: ids++, operation: 1, call, system: 'sqlite', text, start, end: start + 1, ...outcome };
};
const getLaneLabel = (lane) =>
  `${'-'.repeat(lane.depth)}${isIoLane(lane) ? `${lane.spans[0].text} ${lane.spans.length}` : lane.nodes[0].call.method}`;

test('statements appear under their calls in chronological order, and repeats collapse and expand', () => {
  const lines = [11, 12, 13, 14, 15].map((start) => createSpan(2, 'line', start));
  const io = [
    createSpan(null, 'session', 0),
    createSpan(1, 'orders', 6),
    ...lines,
    createSpan(1, 'audit', 20),
    createSpan(99, 'late', 50),
  ];
  const run = createRun({
    operations: [createRequest(1, [])],
    calls: [call(1, 'list', 5, null), call(2, 'lines', 10, 1)],
    io,
  });
  const labels = (...opened) => insertIoLanes(buildLanes(run.root, new Set()), run, new Set(opened)).map(getLaneLabel);
  expect(labels()).toEqual(['session 1', 'list', '-orders 1', '-lines', '--line 5', '-audit 1', 'late 1']);
  expect(labels(getIoLaneId(lines)).slice(4, -2)).toEqual(['--line 5', ...lines.map(() => '---line 1')]);
});

test('a waterfall with many lanes retains a repeat and a failure, with their ancestors', () => {
  const others = Array.from({ length: 20 }, (_, index) => createSpan(null, `other${index}`, 50, { end: 60 + index }));
  const io = [
    ...[11, 12, 13, 14, 15].map((at) => createSpan(2, LINE, at)),
    createSpan(1, 'bad', 20, { error: 'E' }),
    ...others,
  ];
  const calls = [call(1, 'list', 5, null), call(2, 'lines', 10, 1)];
  const run = createRun({ operations: [createRequest(1, [statement({ count: 5 })])], calls, io });
  const shown = selectNotableIoLanes(insertIoLanes(buildLanes(run.root, new Set()), run, new Set()), [], run).map(
    getLaneLabel,
  );
  expect(shown.slice(0, 4)).toEqual(['list', '-lines', `--${LINE} 5`, '-bad 1']);
  expect(shown.slice(4).sort()).toEqual(['other17 1', 'other18 1', 'other19 1']);
});
