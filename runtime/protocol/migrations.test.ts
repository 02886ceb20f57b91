import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openRecording, toRecording } from '../../panel/store/app.js';
import { Settings } from '../../panel/store/settings.js';
import { fakeStorage, openPage } from '../agent/fixtures/page.js';
import { buildCallTrees } from '../analysis/calls/call-trees.js';
import { getMethodStatistics } from '../analysis/calls/method-statistics.js';
import { listOperations } from '../analysis/calls/operations.js';
import { listFindings, toNamedFinding } from '../analysis/findings/index.js';
import { listRoutes } from '../analysis/routes.js';
import { createRowView } from '../analysis/view.js';
import { migrateRows } from './migrations.js';
import { RECORDING_VERSION } from './recording.js';
import { readRecording } from './recording-file.js';

const FIXTURES = join(import.meta.dirname, 'fixtures');
const readFixtureText = (path) => readFileSync(join(FIXTURES, path), 'utf8');

test.each(globSync('*/*.recording.json', { cwd: FIXTURES }))('%s has the findings that fc8370b reported', (path) => {
  const { rows, now } = readRecording(path, readFixtureText(path));
  const view = createRowView(rows);
  const expected = JSON.parse(readFixtureText(path.replace('.recording.', '.check.'))).findings;
  const listLines = (findings) =>
    findings.map(({ severity, rule, components }) => `${severity} ${rule} ${components}`).sort();
  expect(listLines(listFindings(view, now).map((finding) => toNamedFinding(view, finding)))).toEqual(
    listLines(expected),
  );
});

test('a finding gets its rule, severity and title from `kind` and `minor`', () => {
  const findings = [{ kind: 'piling' }, { kind: 'is odd', minor: true }];
  expect(migrateRows({ findings }).findings).toEqual([
    { rule: 'context-leak', kind: 'looks like a leak' },
    { rule: 'adapter-finding', kind: 'is odd', severity: 'note' },
  ]);
});

test('calls without `parent` are nested by their time spans', () => {
  const { calls } = migrateRows({
    calls: [
      { id: 1, start: 2, duration: 3 },
      { id: 2, start: 0, duration: 10 },
      { id: 3, start: 20, duration: 1 },
    ],
  });
  const trees = buildCallTrees(calls, 30).map(({ call, callees }) => [call.id, callees.map(({ call }) => call.id)]);
  expect(trees).toEqual([
    [2, [1]],
    [3, []],
  ]);
});

test('display text is converted to fields', () => {
  const rows = migrateRows({
    contexts: [{ id: 1, name: 'Nest', parent: null }],
    components: [{ origin: 'controller', steps: [{ name: 'destroy' }] }, { lifetimeName: 'enhancer instance' }],
    methods: [{ refused: 'Name it exactly, or ask for fields' }],
    routes: [{ path: '/unknown-in-preview/users' }],
    problems: [{ message: 'No db.', unresolved: { name: 'db' } }],
    operations: [{ shares: [{ component: null, name: 'other work' }] }],
  });
  expect(rows).toMatchObject({
    contexts: [{ container: 'Nest' }],
    components: [{ role: 'controller', steps: [{ isTeardown: true }] }, { role: 'enhancer' }],
    methods: [{ requiresFields: true }],
    routes: [{ pathAfterUnknownPrefix: '/users' }],
    problems: [{ unresolved: { isInMessage: true } }],
    operations: [{ shares: [{ kind: 'other' }] }],
  });
});

const readFixture = (path) => JSON.parse(readFileSync(join(FIXTURES, path), 'utf8'));
const importRecording = (recording) => openRecording(new File([JSON.stringify(recording)], 'app.json'));
const sortById = (rows) => rows.toSorted((a, b) => a.id - b.id);

function createStorage(items) {
  const storage = fakeStorage();
  for (const [key, value] of Object.entries(items)) storage.setItem(key, value);
  return storage;
}

describe('a version 1 recording', () => {
  test.each(globSync('*/*.recording.json', { cwd: FIXTURES }))('%s opens with every row', async (path) => {
    const stored = readFixture(path);
    const exported = toRecording(await importRecording(stored));
    const { effects = [], findings = [], ...tables } = stored.rows;
    for (const [table, rows] of Object.entries({ ...tables, rules: [...tables.rules, ...effects] }))
      expect(sortById(exported.rows[table]), table).toMatchObject(sortById(rows));
    // The migration rewrites a finding's `kind`. e2e/node/stored-files.test.ts compares the findings themselves.
    expect(exported.rows.findings).toMatchObject(findings.map(({ id }) => ({ id })));
    expect(exported).toMatchObject({ version: RECORDING_VERSION, now: stored.now, dropped: stored.dropped });
    expect(toRecording(await importRecording(exported)).rows).toEqual(exported.rows);
  });

  test('has the operations and routes that fc8370b returned', async () => {
    const { tables } = await importRecording(readFixture('fc8370b/nest.recording.json'));
    const { operations, routes } = readFixture('fc8370b/nest.expected.json');
    expect(listOperations(tables)).toMatchObject(operations);
    expect(listRoutes(tables)).toMatchObject(routes);
  });

  test('has the method statistics that the panel of 9c1446e computed', async () => {
    const { tables } = await importRecording(readFixture('9c1446e/page.recording.json'));
    const figures = tables.all('methods').map((method) => ({ id: method.id, ...getMethodStatistics(method) }));
    expect(figures).toMatchObject(readFixture('9c1446e/page.expected.json').figures);
  });

  test.each([
    ['rows.contexts', { rows: { contexts: 'text' } }],
    ['rows.calls.0', { rows: { calls: [null] } }],
    ['rows.rules.0', { rows: { effects: [{ id: 1, action: 'unknown' }] } }],
    ['app', { app: null }],
  ])('is rejected if %s is malformed', async (path, fields) => {
    const recording = { ...readFixture('f7e13f8/page.recording.json'), ...fields };
    await expect(importRecording(recording)).rejects.toThrow(`app.json is damaged at ${path}`);
  });
});

describe('kept rules', () => {
  test.each(['f7e13f8', '9c1446e', 'fc8370b'])('of %s apply after a reload', async (commit) => {
    const items = readFixture(`${commit}/session-storage.json`);
    const { rules, timing = [] } = JSON.parse(Object.values(items)[0]);
    const page = await openPage({}, createStorage(items));
    vi.spyOn(console, 'log').mockImplementation(() => {});
    class Store {
      async findAll() {}
      quote() {}
      charge() {}
    }
    await page.wire({ store: { create: Store }, holder: { create: Store } });
    const { rows } = page.inspect().recording();
    expect(sortById(rows.rules)).toMatchObject([...rules, ...timing]);
    expect(rows.rules.filter(({ matched }) => !matched)).toEqual([]);
  });

  test('of a newer version are reported, and stay stored', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const [[key, text]] = Object.entries(readFixture('fc8370b/session-storage.json'));
    const newer = text.replace('"version":1', '"version":2');
    const storage = createStorage({ [key]: newer });
    const page = await openPage({}, storage);
    expect(page.inspect().recording().rows.rules).toEqual([]);
    expect(warn).toHaveBeenCalledWith(expect.stringMatching(/kept rules.*version 2.*Update/));
    expect(storage.getItem(key)).toBe(newer);
  });
});

test('the panel settings of fc8370b are read', () => {
  const storage = createStorage(readFixture('fc8370b/local-storage.json'));
  const settings = new Settings(() => storage);
  expect(settings.get('own http://127.0.0.1')).toBe('store');
  expect(settings.get('libraries http://127.0.0.1')).toBe('logger, cart');
});
