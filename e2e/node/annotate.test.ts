import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);
app.write({ 'package.json': '{ "type": "module" }' });
const annotate = (...args) => app.node('node_modules/wirescope/dist/cli.js', 'annotate', ...args);
const read = (path) => readFileSync(join(app.directory, path), 'utf8');
const writeFiles = (directory, files) =>
  app.write(Object.fromEntries(Object.entries(files).map(([path, text]) => [`${directory}/${path}`, text])));

const GRID = `import { EventEmitter } from 'node:events';

/**
 * A grid. Mentioning @wire or \`@wire({ id: 'nothing' })\` in prose means nothing.
 * @class Grid
 * @spec({ id: 'main', path: 'specs/main', include: ['base'] })
 * @bone({
 *   id: 'grid', specs: ['main'], singleton: true,
 * })
 * @component({ id: 'label', path: './parts/étiquette #1', specs: ['main'], params: [{ create: "it's", deep: ['$bone!config.title'] }] })
 * @action({ bone: 'rows', spec: 'main', method: 'emit', params: ['unheard'] })
 * @plugin({ name: './parts/plugin.js', specs: ['main'], config: { word: 'plugged' } })
 */
export default class Grid {
  /** @wire({ id: 'config' }) */
  settings = null;

  /**
   * @param {object} attrs
   * @wire({ id: 'label', on: 'attrs.views' })
   * @wire({ id: 'legacy', on: 'attrs.views' })
   * @wire({ id: 'rows', on: 'attrs.rows' })
   * @wire({ id: 'typed', on: 'typed' })
   */
  constructor(attrs, skipped, { typed }) {
    Object.assign(this, attrs, { skipped, typed, log: [] });
  }

  /** @wire({ id: 'label' }) */
  set title(label) {
    this.sameLabel = label === this.views[0];
  }

  /**
   * @ignore
   * @action({ bone: 'grid', spec: 'main', params: ['$bone!config.title'] })
   * @listenTo({ spec: 'main', events: 'add,remove', from: 'rows' })
   */
  update(what) {
    this.log.push(what);
  }
}

/** @bone({ id: 'rows', specs: ['base'], singleton: true }) */
export class Rows extends EventEmitter {}
`;

const SOURCES = {
  'grid.js': GRID,
  'config.js': `/** @spec({ id: 'base', path: 'base' }) @json({ id: 'config', specs: ['base'] }); */
    const config = { title: 'Tea', nested: ['$bone!plugins.n'] };
    /** @json({ id: 'plugins', specs: ['base'] }) */
    export const plain = { n: 1 };
    export { config as settings };`,
  'legacy.cjs': `/**
      Old style. @bone({ id: 'legacy', specs: ['base'] })
      @wire({ id: 'config', on: 'config' })
    */
    function Legacy(config) { this.title = config.title; }
    // @bone({ id: 'commented out' })
    module.exports = { version: 1 + 1, Legacy };`,
  'typed.ts': `/** @bone({ id: 'typed', specs: ['main'] }) */
    export class Typed<T> { /** @wire({ id: 'config', on: 'config' }) */ constructor(readonly config: T) {} }`,
  'parts/étiquette #1.js': 'export default class { constructor(options) { this.options = options; } }',
  'parts/plugin.js': 'export default ({ word }) => void console.log(word);',
  'ignored.js': `/** @ignore() */ /** @bone({ broken }) */ throw new Error('A source was run.');`,
};

test('the generated specs wire the live objects', () => {
  writeFiles('one/src', SOURCES);
  expect(annotate('one/src', '--out', 'one/out')).toBe(
    'wrote one/out/base.js (4 bones)\nwrote one/out/specs/main.js (4 bones)\n2 specs from 7 sources; 2 written.',
  );
  // Node's type stripping rejects the parameter property in typed.ts.
  buildSync({ entryPoints: [join(app.directory, 'one/src/typed.ts')], outdir: join(app.directory, 'one/src') });
  app.write({
    'one/out/specs/runnable.js': read('one/out/specs/main.js').replace('typed.ts', 'typed.js'),
    'one/main.js': `import wire from 'wirescope';
      const app = await wire('./one/out/specs/runnable.js');
      app.rows.emit('add', 'added');
      await app.destroy();
      app.rows.emit('remove', 'late');
      const { rows, ...grid } = app.grid;
      console.log(JSON.stringify({ ...grid, sameRows: rows === app.rows }));`,
  });
  const [plugged, json] = app.node('one/main.js').split('\n');
  const config = { title: 'Tea', nested: [1] };
  expect([plugged, JSON.parse(json)]).toEqual([
    'plugged',
    {
      settings: config,
      views: [{ options: { create: "it's", deep: ['Tea'] } }, { title: 'Tea' }],
      typed: { config },
      log: ['Tea', 'added'],
      sameLabel: false,
      sameRows: true,
    },
  ]);
});

test('the output does not depend on the source encoding, and --check detects stale output', () => {
  writeFiles('two/src', SOURCES);
  expect(annotate('two/src', '--out', 'two/out', '--check')).toMatch(/^FAILED.*out of date/s);
  expect(existsSync(join(app.directory, 'two/out'))).toBe(false);
  annotate('two/src', '--out', 'two/out');
  for (const content of [`\ufeff${GRID.replaceAll('\n', '\r\n')}`, Buffer.from(`\ufeff${GRID}`, 'utf16le')]) {
    writeFiles('two/src', { 'grid.js': content });
    expect(annotate('two', '--out', 'two/out', '--check')).toMatch(/^up to date.* 0 out of date\.$/s);
  }
});

test('one run reports every error with its location, and writes nothing', () => {
  writeFiles('bad', {
    'a.js': `/**
 * @spec({ id: 'main', path: 'main' })
 * @bone({ id: 'a', specs: ['main', 'mian'] })
 * @bone({ id: 'a', specs: ['main'] })
 * @bone({ specs: ['main'] })
 * @wire({ id: 'a' })
 * @persist()
 */
export class A {
  /** @wire({ id: 'absent', on: 'nothing' }) */
  constructor(x) {}
  /** @action({ bone: 'a', spec: 'main', params: [run()] }) */
  go() {}
}
/** @bone({ id: 'hidden', specs: ['main'] }) */
class Hidden {}`,
    'b.js': '/** @bone({}) */\nclass {',
  });
  const expected = [
    /a.js:3:4: .*unknown spec "mian"/,
    /a.js:4:4: .*"a" is a duplicate of the one at bad\/a.js:3:4/,
    /a.js:5:4: .*missing the parameter "id"/,
    /a.js:6:4: @wire belongs on a constructor or field, and is on a class/,
    /a.js:7:4: @persist is an unknown annotation/,
    /a.js:10:7: .*unknown bone "absent"/,
    /a.js:10:7: .*"nothing", which is not a parameter/,
    /a.js:12:7: .*not literals/,
    /a.js:15:5: .*does not export/,
    /b.js:2:7: This cannot be parsed/,
    /^10 problems. Nothing was written/,
  ];
  expect(annotate('bad', '--out', 'bad-out').trim().split('\n').slice(1)).toEqual(
    expected.map((line) => expect.stringMatching(line)),
  );
  expect(existsSync(join(app.directory, 'bad-out'))).toBe(false);
});

test.each([
  ['../escaped', 'outside --out'],
  ['link/escaped', 'outside --out'],
  ['/absolute', 'not a relative path'],
  ['mine', 'never overwritten'],
  ['mine.js/inner', 'is blocked by'],
])('the output path %s is rejected', (path, message) => {
  const directory = `paths${path.replace(/\W/g, '-')}`;
  writeFiles(directory, { 'src/a.js': `/** @spec({ id: 'a', path: '${path}' }) */`, 'out/mine.js': 'mine' });
  mkdirSync(join(app.directory, directory, 'elsewhere'));
  symlinkSync(join(app.directory, directory, 'elsewhere'), join(app.directory, directory, 'out/link'), 'junction');
  expect(annotate(`${directory}/src`, '--out', `${directory}/out`)).toMatch(new RegExp(`^FAILED.*${message}`, 's'));
  expect([readdirSync(join(app.directory, directory, 'elsewhere')), read(`${directory}/out/mine.js`)]).toEqual([
    [],
    'mine',
  ]);
});

test('--help and invalid arguments print usage messages', () => {
  expect(annotate('--help')).toMatch(/^Usage: wirescope annotate/);
  expect(annotate('absent', '--out', 'x')).toContain('absent does not exist');
  expect(annotate('.')).toContain('--out <directory>');
});

test("the example's specs are up to date, and it runs", () => {
  const example = join(process.cwd(), 'examples/annotations');
  expect(annotate(`${example}/src`, '--out', `${example}/specs`, '--check')).toContain(' 0 out of date');
  expect(app.node(`${example}/main.js`)).toBe(
    '[INFO] Kettle is at 100°C\n[INFO] Sencha is ready\n[WARN] Switching off',
  );
});

test('file extensions are case-insensitive, and the encoding is validated only in files with annotations', () => {
  const encodeLatin1 = (text) => Buffer.from(`// café\n${text}`, 'latin1');
  writeFiles('mixed/src', {
    'A.JS': "/** @spec({ id: 'a', path: 'a' }) */",
    'B.TS': "/** @spec({ id: 'b', path: 'b' }) */\nexport class B { size: number = <number>1; }",
    'old.js': encodeLatin1('/** @component */\nvar old;'),
  });
  expect(annotate('mixed/src', '--out', 'mixed/out')).toContain('2 specs from 3 sources');
  writeFiles('mixed/src', { 'old.js': encodeLatin1("/** @spec({ id: 'c', path: 'é' }) */") });
  expect(annotate('mixed/src', '--out', 'mixed/out')).toMatch(/^FAILED.*old\.js:1:1: .*save it as UTF-8/s);
});
