import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { countComponents } from '../../runtime/analysis/terminology.js';
import { TABLE_NAMES } from '../../runtime/protocol/rows.js';
import { openRecording } from './app.js';
import { createLibraryPredicate } from './filters.js';
import { Settings } from './settings.js';
import { Tables } from './tables.js';
import { flattenTree } from './tree.js';

const emptyRows = Object.fromEntries(TABLE_NAMES.map((name) => [name, []]));
const context = (id, name, parent = null, overrides = {}) => ({
  id,
  name,
  parent,
  state: 'ready',
  start: 0,
  end: 1,
  group: id + 500,
  ...overrides,
});
const component = (id, name, context, overrides = {}) => ({
  id,
  name,
  context,
  owner: null,
  type: name,
  origin: '',
  state: 'ready',
  refs: [],
  ...overrides,
});
const library = { isLibrary: true, package: 'orm' };

function createTables(rows) {
  const tables = new Tables();
  tables.apply({ ...emptyRows, ...rows }, []);
  return tables;
}

const formatOutline = (tables, search = '', options = {}) =>
  flattenTree(tables, new Map(), search, options).map(
    (row) => ' '.repeat(row.level - 1) + (row.component ?? row.context ?? row.group ?? row.contextGroup).name,
  );
const createOverrideOptions = (tables, own, libraries = '') => ({
  isLibrary: createLibraryPredicate(tables, { own, libraries }),
});

const createNestTables = (ownFields = { isLibrary: false }, state = 'ready') =>
  createTables({
    contexts: [
      context(1, 'Nest', null, { container: 'Nest' }),
      context(2, 'OrmModule', 1),
      context(3, 'CatsModule', 1),
    ],
    components: [
      component(10, 'Pool', 2, { ...library, state }),
      component(11, 'Repository', 3, library),
      component(12, 'Cats', 3, ownFields),
      component(13, 'CATS', 3, { ...ownFields, isAlias: true }),
    ],
  });

test('the app’s own code comes first, with libraries and aliases collapsed', () => {
  expect(formatOutline(createNestTables())).toEqual([
    'Nest',
    ' CatsModule',
    '  Cats',
    '  Aliases',
    '  Libraries',
    ' Libraries',
  ]);
});

test("a group's size excludes module classes", () => {
  const tables = createTables({
    contexts: [context(1, 'Nest', null, { container: 'Nest' }), context(2, 'OrmModule', 1)],
    components: [
      component(10, 'OrmModule', 2, { ...library, isModule: true }),
      component(11, 'Pool', 2, library),
      component(12, 'Settings', 2, { isLibrary: false }),
    ],
  });
  expect(flattenTree(tables, new Map(), '').find(({ group }) => group).group.size).toBe(1);
});

test('`isExpandedByDefault` and a search reveal collapsed rows', () => {
  expect(formatOutline(createNestTables(), '', { isExpandedByDefault: true })).toEqual(
    expect.arrayContaining(['   CATS', '    Repository', '   Pool']),
  );
  expect(formatOutline(createNestTables(), 'pool')).toEqual(['Nest', ' Libraries', '  OrmModule', '   Pool']);
});

test('a failed library component is not collapsed', () => {
  expect(formatOutline(createNestTables(undefined, 'failed'))).toContain('  Pool');
});

test('an app with only library components has a non-empty tree', () => {
  expect(formatOutline(createNestTables(library))).toEqual([
    'Nest',
    ' OrmModule',
    '  Pool',
    ' CatsModule',
    '  Repository',
    '  Cats',
    '  Aliases',
  ]);
});

test('the user’s filters override `isLibrary` in both directions', () => {
  const tables = createNestTables();
  expect(formatOutline(tables, '', createOverrideOptions(tables, 'ormmodule', 'cats'))).toEqual([
    'Nest',
    ' OrmModule',
    '  Pool',
    ' Libraries',
  ]);
});

test('without `isLibrary`, bindings group by module, and the `own` filter collapses the rest', () => {
  const tables = createTables({
    contexts: [context(1, 'inversify', null, { container: 'inversify' })],
    components: [component(10, 'Zoom', 1, { module: 'zoom' }), component(11, 'View', 1, { module: 'diagram' })],
  });
  expect(formatOutline(tables)).toEqual(['inversify', ' zoom', '  Zoom', ' diagram', '  View']);
  expect(formatOutline(tables, '', createOverrideOptions(tables, 'diagram'))).toEqual([
    'inversify',
    ' diagram',
    '  View',
    ' Libraries',
  ]);
});

test('the count uses the container’s term, and excludes short-lived scopes', () => {
  const tables = createTables({
    contexts: [context(1, 'awilix', null, { container: 'awilix' })],
    components: [component(10, 'db', 1)],
  });
  const count = () => [...countComponents(tables).counts];
  expect(count()).toEqual([['registration', 1]]);
  const contexts = [context(2, 'scope', 1, { weak: true }), context(3, 'dialog', 1, { start: 9000 })];
  tables.apply({ ...emptyRows, contexts, components: [component(11, 'user', 2), component(12, 'form', 3)] }, []);
  expect(count()).toEqual([['registration', 1]]);
  expect(countComponents(tables).omitsScopes).toBe(true);
});

test('a version 1 recording displays all its rows', async () => {
  const saved = readFileSync(new URL('../../runtime/protocol/fixtures/f7e13f8/shop.recording.json', import.meta.url));
  const { tables } = await openRecording(new File([saved], 'old.json'));
  const shown = flattenTree(tables, new Map(), '').filter((row) => row.component);
  expect(shown).toHaveLength(tables.size('components'));
});

function createStorage(text) {
  const store = { text, getItem: () => store.text, setItem: (_key, value) => Object.assign(store, { text: value }) };
  return store;
}

test.each([null, '{', 'null', '{"version":1,"values":7}'])(
  'settings that were %s are stored with a version',
  (text) => {
    const store = createStorage(text);
    new Settings(() => store).set('a', 'b');
    expect(JSON.parse(store.text)).toEqual({ version: 1, values: { a: 'b' } });
    expect(new Settings(() => store).get('a')).toBe('b');
  },
);

test('two panels preserve each other’s settings', () => {
  const store = createStorage(null);
  const [one, other] = [new Settings(() => store), new Settings(() => store)];
  one.set('a', '1');
  other.set('b', '2');
  expect(JSON.parse(store.text).values).toEqual({ a: '1', b: '2' });
});

test('a newer version’s settings are not overwritten, and `isUnsaved` is set', () => {
  const store = createStorage('{"version":2}');
  const settings = new Settings(() => store);
  settings.set('a', 'b');
  expect([store.text, settings.get('a'), settings.isUnsaved.value]).toEqual(['{"version":2}', 'b', true]);
});
