import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openPage } from '../../agent/fixtures/page.js';
import { createRowView } from '../view.js';
import { createRuleFinding } from './finding.js';
import { demoteInLibraries } from './index.js';

function loadModule(path, text = 'module.exports = class Thing {};') {
  const directory = mkdtempSync(join(tmpdir(), 'libraries-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const file = join(directory, path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  return createRequire(file)(file);
}

async function openContainer() {
  await openPage();
  const { watchOnce } = await import('../../adapters/index.js');
  let reporter;
  const switches = watchOnce({}, 'toy', undefined, (adapter) => ({ reporter } = adapter));
  const root = reporter.openContext({ name: 'root' });
  root.setState('ready');
  const declare = (name, overrides) => root.declare({ name, lifetime: 'lazy', origin: 'toy', ...overrides });
  return { switches, root, declare };
}

test('a component is classified by its class or factory, then its value, then its module', async () => {
  const { switches, declare } = await openContainer();
  const Own = loadModule('src/own.js');
  const Queue = loadModule('node_modules/.pnpm/queue@1/node_modules/@acme/queue/index.js');
  const bundle = loadModule(
    'dist/main.js',
    '// node_modules/orm/a.js\nexports.A = class {};\n// src/b.ts\nexports.B = class {};',
  );
  declare('class', { definedBy: Queue, listedBy: Own });
  declare('factory', { definedBy: Own }).adopt(new Queue());
  declare('instance', { listedBy: Own }).adopt(new Queue());
  declare('plain', { listedBy: Queue }).adopt({});
  declare('bundled', { definedBy: bundle.A });
  declare('bundledOwn', { definedBy: bundle.B });
  declare('minified', { definedBy: loadModule('dist/min.js', `${';'.repeat(900)}module.exports=class{}`) });
  const Mixed = loadModule('node_modules/cache/index.js', 'module.exports = class Cache { get() {} };');
  Mixed.prototype.constructor = Own;
  declare('mixedIn').adopt(new Mixed());
  declare('number').adopt(80);
  expect(switches.recording().rows.components.map((row) => [row.name, row.isLibrary, row.package])).toEqual([
    ['class', true, '@acme/queue'],
    ['factory', false, undefined],
    ['instance', true, '@acme/queue'],
    ['plain', true, '@acme/queue'],
    ['bundled', true, 'orm'],
    ['bundledOwn', false, undefined],
    ['minified', undefined, undefined],
    ['mixedIn', true, 'cache'],
    ['number', undefined, undefined],
  ]);
});

test("a warning within libraries is demoted to a note, but their errors and the app's warnings are not", async () => {
  const { switches, root, declare } = await openContainer();
  const definedBy = loadModule('node_modules/cache/index.js');
  const [inner, outer] = [declare('inner', { definedBy }), declare('outer', { definedBy })];
  const unit = declare('unit', { definedBy, lifetime: 'scoped' });
  inner.inject('unit', unit);
  outer.inject('user', declare('user', { definedBy: loadModule('user.js'), lifetime: 'scoped' }));
  root.report({ error: new Error('refused'), step: 'create', component: unit, chain: ['unit'] });
  expect(switches.findings().map(({ severity, components }) => `${severity} ${components}`)).toEqual([
    'error unit',
    'warning outer,user',
    'note inner,unit',
  ]);
});

test.each([
  ['the app calls the library once', 1, 'shop', 'note'],
  ['the app calls the library in a loop', 5, 'shop', 'warning'],
  ['untimed code calls an ORM', 0, 'typeorm', 'warning'],
])('a repeated query, where %s', (_, count, name, severity) => {
  const components = [
    { id: 1, isLibrary: false },
    { id: 2, isLibrary: true, package: name },
  ];
  const call = (id, component, parent) => ({ id, component, parent, method: 'find', operation: 3 });
  const calls = [call(10, 1, null), ...Array.from({ length: count }, (_, index) => call(11 + index, 2, 10))];
  const repeat = { operation: { id: 3 }, statement: { component: 2, method: 'find' } };
  const finding = { ...createRuleFinding('n-plus-one', [2], ''), repeat };
  expect(demoteInLibraries(createRowView({ components, calls }), finding).severity).toBe(severity);
});
