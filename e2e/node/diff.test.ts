import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';

const RELEASED = 'runtime/protocol/fixtures/f7e13f8/shop.recording.json';
const base = JSON.parse(readFileSync(RELEASED, 'utf8'));
const directory = mkdtempSync(join(tmpdir(), 'diff-'));
afterAll(() => rmSync(directory, { recursive: true }));

const createContext = (id, name, parent, overrides) => ({
  ...base.rows.contexts[0],
  id,
  name,
  parent,
  state: 'ready',
  ...overrides,
});
const createComponent = (id, name, context, overrides) => ({
  ...base.rows.components[0],
  ...{ id, name, context, origin: 'class', state: 'ready', made: 1, refs: [], waits: [], ...overrides },
});
const createRefs = (to) => ({ refs: [{ ref: 'x', to, role: 'injection', origin: null }] });
const createRoute = (id, path) => ({
  ...{ id, context: 1, kind: 'http', method: 'GET', path, owner: 'C', member: 'get', enhancers: [] },
  ...{ version: null, host: null, endpoint: null, component: null, operation: null, note: null },
});
const createOperation = (elapsed, count) => ({
  ...{ id: 90, kind: 'request', name: 'GET /', status: 200, failed: false, start: 0, end: elapsed, elapsed },
  ...{ omitted: 0, shares: [] },
  io: [
    {
      system: 'pg',
      text: 'SELECT 1',
      count,
      time: 1,
      errors: 0,
      component: null,
      path: null,
      method: '',
      methodId: null,
    },
  ],
});

let files = 0;
function writeRecording(rows) {
  const file = join(directory, `${++files}.json`);
  const empty = Object.fromEntries(Object.keys(base.rows).map((table) => [table, []]));
  const app = { ...base.app, capabilities: ['operations'] };
  writeFileSync(
    file,
    JSON.stringify({ ...base, app, rows: { ...empty, contexts: [createContext(1, 'app', null)], ...rows } }),
  );
  return file;
}
const runDiff = (...args) => spawnSync(process.execPath, ['dist/cli.js', 'diff', ...args], { encoding: 'utf8' });
const runJsonDiff = (...args) => JSON.parse(runDiff(...args, '--format', 'json').stdout);

test('ids, order, generated names, module suffixes and open scopes are not reported as differences', () => {
  const modules = [createContext(1, 'app', null), createContext(2, 'Orm', 1), createContext(3, 'Orm #2', 1)];
  const before = writeRecording({
    contexts: modules,
    components: [createComponent(10, `a ${crypto.randomUUID()}`, 2, createRefs(11)), createComponent(11, 'b', 3)],
  });
  const after = writeRecording({
    contexts: [...modules, createContext(4, 'request', 1, { weak: true })],
    components: [
      createComponent(20, 'b', 2),
      createComponent(21, `a ${crypto.randomUUID()}`, 3, createRefs(20)),
      createComponent(22, 'user', 4),
    ],
  });
  const { status, stdout } = runDiff(before, after);
  expect(stdout).toMatch(/^No differences\..*one side only are left out: request\./s);
  expect(status).toBe(0);
});

test('dependencies that a failed component never resolved are not reported as removed', () => {
  const createRefList = (...targets) => ({ refs: targets.flatMap((to) => createRefs(to).refs) });
  const others = [createComponent(11, 'b', 1), createComponent(12, 'c', 1), createComponent(13, 'd', 1)];
  const working = writeRecording({ components: [createComponent(10, 'a', 1, createRefList(11, 12)), ...others] });
  const failed = writeRecording({
    components: [createComponent(10, 'a', 1, { ...createRefList(11, 13), state: 'failed' }), ...others],
  });
  expect(runJsonDiff(working, failed).refs).toMatchObject([{ change: 'added', name: 'a in app → d in app' }]);
  expect(runJsonDiff(failed, working).refs).toMatchObject([{ change: 'removed', name: 'a in app → d in app' }]);
  expect(runDiff(working, failed).stdout).toContain('did not reach before it failed');
});

test('added and removed components, refs, routes and findings are listed', () => {
  const finding = { id: 40, kind: 'piling', rule: 'empty-provider', group: null, components: [10], reason: 'Why.' };
  const before = writeRecording({
    components: [createComponent(10, 'a', 1)],
    routes: [createRoute(30, '/old')],
    findings: [finding],
  });
  const after = writeRecording({
    components: [createComponent(10, 'a', 1, createRefs(11)), createComponent(11, 'b', 1)],
    routes: [createRoute(30, '/new')],
  });
  expect(runJsonDiff(before, after)).toMatchObject({
    differences: 5,
    components: [{ change: 'added', name: 'b in app' }],
    refs: [{ change: 'added', name: 'a in app → b in app' }],
    routes: [
      { change: 'added', name: 'GET /new' },
      { change: 'removed', name: 'GET /old' },
    ],
    findings: [{ change: 'removed', name: 'empty-provider: a', before: 'warning', after: null }],
  });
  expect(runDiff(before, after).status).toBe(1);
});

test('durations and query counts are printed, and do not affect the exit code', () => {
  const { status, stdout } = runDiff(
    writeRecording({ operations: [createOperation(5, 1)] }),
    writeRecording({ operations: [createOperation(500, 40)] }),
  );
  expect(stdout).toContain('GET /: median 5.0 ms → 500 ms, queries 1 → 40');
  expect(status).toBe(0);
});

test("a released recording's routes and operations are neither added nor removed", () => {
  const current = writeRecording({
    ...base.rows,
    routes: [createRoute(300, '/')],
    operations: [createOperation(5, 1)],
  });
  for (const result of [runJsonDiff(RELEASED, current), runJsonDiff(current, RELEASED)]) {
    expect(result).toMatchObject({ differences: 0, routes: [], operations: [] });
    expect(result.notes[0]).toContain('Routes, guards and operations cannot be compared');
  }
});

test('control characters and markup in names are escaped', () => {
  const files = [
    writeRecording({}),
    writeRecording({ components: [createComponent(10, '\x1b[2J\x9b<b>|[a](b)\n# c', 1)] }),
  ];
  for (const format of ['text', 'markdown', 'json']) {
    const { stdout } = runDiff(...files, '--format', format);
    expect(stdout).toContain('u009b');
    expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
  }
  expect(runDiff(...files, '--format', 'markdown').stdout).toContain(String.raw`\<b\>\|\[a\](b) \# c in app |`);
});

test.each([
  [[RELEASED], 'Name two recordings'],
  [[RELEASED, 'package.json'], 'is not a Wirescope recording'],
  [[RELEASED, RELEASED, '--format', 'xml'], 'only: text, markdown, json'],
])('%j exits 2', (args, message) => {
  expect(runDiff(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});
