import { mkdirSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);

app.write({
  'app/main.mjs': `export default { $imports: ['./parts/base.mjs'], size: 2, box: { create: { module: './box.mjs', args: { $ref: 'label' } } } };`,
  'app/parts/base.mjs': `export default { $imports: './deep.mjs', size: 1, label: { create: { module: '../box.mjs#label', args: { $ref: 'size' } } } };`,
  'app/parts/deep.mjs': 'export default { deep: true };',
  'app/box.mjs':
    'export default class { constructor(text) { this.text = text; } }; export const label = (size) => "size " + size;',
  'app/loop.mjs': `export default { $imports: './parts/../loop.mjs' };`,
  'old/spec.js': `module.exports = { plugins: [{ module: 'wire/aop' }, './plugin'], thing: { create: './thing', properties: { a: 1 } } };`,
  'old/thing.js': 'module.exports = function () { return new Map(); };',
  'old/plugin.js': `const { extend } = require('wire/lib/WireProxy');
    module.exports = () => ({ proxies: [(base) => extend(base, { set(key, value) { this.target.set(key, value); } })] });`,
});

function evaluate(expression) {
  app.write({
    'run.mjs': `import wire from 'wirescope'; console.log(JSON.stringify(await ${expression}.catch((error) => error.message)));`,
  });
  return JSON.parse(app.node('run.mjs'));
}

test('ids are relative to their spec; $imports nest and are overridden; #name selects an export', () => {
  const expected = { deep: true, size: 2, label: 'size 2', box: { text: 'size 2' } };
  expect(evaluate("wire('./app/main.mjs')")).toEqual(expected);
  expect(evaluate("wire('./main.mjs', { baseUrl: new URL('app/', import.meta.url) })")).toEqual(expected);
});

test('options.load supplies modules, as a map or a function', () => {
  const spec = "{ a: { module: 'one' } }";
  expect(evaluate(`wire(${spec}, { load: { one: () => import('./app/parts/deep.mjs') } })`)).toEqual({
    a: { deep: true },
  });
  expect(evaluate(`wire(${spec}, { load: (id) => id.length })`)).toEqual({ a: 3 });
});

test.each([
  ["wire('./app/loop.mjs')", 'imports itself: ./app/loop.mjs → ./app/loop.mjs'],
  ["wire({ a: { create: './absent.mjs' } })", 'Component "a" could not load "./absent.mjs"'],
  ["wire({ a: { create: './app/box.mjs#lable' } })", 'no export "lable"'],
])('%s rejects with a descriptive error', (expression, message) => {
  expect(evaluate(expression)).toContain(message);
});

test('a CommonJS app for wire.js runs with the package installed under the name wire', () => {
  symlinkSync(join(app.directory, 'node_modules/wirescope'), join(app.directory, 'node_modules/wire'), 'junction');
  app.write({ 'old/main.js': "require('wire')('./spec', { require }).then((context) => console.log(context.thing));" });
  expect(app.node('old/main.js')).toBe("Map(1) { 'a' => 1 }");
});

function writeDualPackage(directory, version) {
  const exports = {
    '.': { types: './none.d.ts', node: { require: './copy.cjs', import: './main.mjs' } },
    './parts/*': './lib/*.mjs',
    './parts/own/*': null,
    './mode': { custom: './lib/a.mjs', default: './main.mjs' },
  };
  app.write({
    [`${directory}/package.json`]: JSON.stringify({ name: 'dual', exports }),
    [`${directory}/main.mjs`]: `export default 'module ${version}';`,
    [`${directory}/copy.cjs`]: `module.exports = 'copy ${version}';`,
    [`${directory}/lib/a.mjs`]: `export default 'part ${version}';`,
    [`${directory}/lib/own/b.mjs`]: 'export default 0;',
  });
}
writeDualPackage('node_modules/dual', 1);
writeDualPackage('store/dual@2/node_modules/dual', 2);
mkdirSync(join(app.directory, 'web/node_modules'), { recursive: true });
symlinkSync(
  join(app.directory, 'store/dual@2/node_modules/dual'),
  join(app.directory, 'web/node_modules/dual'),
  'junction',
);
const NON_ASCII_JSON = '{ "word": "café" }';
app.write({
  'web/package.json': JSON.stringify({
    name: 'web',
    exports: './own.mjs',
    imports: { '#own': './own.mjs', '#dep': 'dual' },
  }),
  'web/own.mjs': "export default 'own';",
  'web/spec.mjs': "export default { a: { module: 'dual' } };",
  'web/node_modules/@old/plain/package.json': '{ "main": "lib/start" }',
  'web/node_modules/@old/plain/lib/start.js': "module.exports = 'plain';",
  'web/compare.mjs': `import wire from 'wirescope';
    const outcome = (promise) => promise.catch(() => 'rejected');
    for (const id of process.argv.slice(2)) {
      const wired = await outcome(wire({ a: { module: id } }, { baseUrl: import.meta.url }).then(({ a }) => a));
      console.log(wired === (await outcome(import(id).then((module) => module.default))) && wired);
    }`,
  'node_modules/shop/package.json': '{ "exports": "./lib/spec.js" }',
  'node_modules/shop/lib/spec.js': "module.exports = { db: { module: './db.js' } };",
  'node_modules/shop/lib/db.js': "module.exports = 'db';",
  'directory/index.js': "module.exports = { db: { module: './db' } };",
  'directory/db.js': "module.exports = 'db';",
  'svc.js': `Object.defineProperty(exports, '__esModule', { value: true });
    exports.default = class { isCreated = true; }; exports['na' + 'med'] = 1;`,
  'c# 100%!/spec.mjs': "export default { a: { module: './in#ner/a.mjs#a' }, b: { module: 'text!./b.txt' } };",
  'c# 100%!/in#ner/a.mjs': 'export const a = 1;',
  'c# 100%!/b.txt': 'b',
  'wide.json': Buffer.from(`\ufeff${NON_ASCII_JSON}`, 'utf16le'),
  'latin.json': Buffer.from(NON_ASCII_JSON, 'latin1'),
  'broken.json': '{\n"a" 1 }',
  'huge.txt': '',
});

test('a bare id resolves as an import from the baseUrl file does', () => {
  const expected = {
    dual: 'module 2',
    'dual/parts/a': 'part 2',
    'dual/mode': 'part 2',
    'dual/parts/own/b': 'rejected',
    'dual/copy.cjs': 'rejected',
    '@old/plain': 'plain',
    web: 'own',
    '#own': 'own',
    '#dep': 'module 2',
    absent: 'rejected',
  };
  const output = app.node('--no-deprecation', '--conditions=custom', 'web/compare.mjs', ...Object.keys(expected));
  expect(output.split('\n')).toEqual(Object.values(expected));
});

test('a bare id in a spec file resolves from that file', () => {
  expect(evaluate("wire(['./web/spec.mjs', { b: { module: 'dual' } }])")).toEqual({ a: 'module 2', b: 'module 1' });
});

test('without baseUrl, package resolution does not depend on the working directory', () => {
  expect(evaluate("(process.chdir('web'), wire({ a: { module: 'dual' } }))")).toEqual({ a: 'module 1' });
});

test.each(['./svc', './svc.js'])('%s, compiled to CommonJS, provides its default and named exports', (id) => {
  const spec = `{ a: { create: '${id}' }, b: { create: '${id}#default' }, c: { module: '${id}#named' } }`;
  expect(evaluate(`wire(${spec})`)).toEqual({ a: { isCreated: true }, b: { isCreated: true }, c: 1 });
});

test.each([
  "wire('shop')",
  "wire({ $imports: 'shop' })",
  "wire('shop', { require: (await import('node:module')).createRequire(import.meta.url) })",
  "wire('./directory')",
  "wire('./directory/')",
])('the ids in %s are relative to the file that it resolves to', (expression) => {
  expect(evaluate(expression)).toEqual({ db: 'db' });
});

test('file paths with URL metacharacters or a drive letter are not parsed as URLs', () => {
  const directory = join(app.directory, 'c# 100%!');
  const calls = [
    ['./spec.mjs', { baseUrl: directory }],
    ['./spec.mjs', { baseUrl: join(directory, 'b.txt') }],
    ['./spec.mjs', { baseUrl: 'c# 100%!' }],
    ['./c# 100%!/spec.mjs'],
    [join(directory, 'spec.mjs')],
  ];
  expect(evaluate(`Promise.all(${JSON.stringify(calls)}.map((args) => wire(...args)))`)).toEqual(
    calls.map(() => ({ a: 1, b: 'b' })),
  );
  for (const args of [['C:\\absent\\spec.mjs'], ['./spec.mjs', { baseUrl: 'C:\\absent\\main.js' }]])
    expect(evaluate(`wire(...${JSON.stringify(args)})`)).toMatch(/Cannot find module '\/?C:.absent.spec\.mjs'/);
});

test.each(['', 'json!'])('a spec in JSON is decoded and checked: %s./spec.json', (prefix) => {
  expect(evaluate(`wire('${prefix}./wide.json')`)).toEqual({ word: 'café' });
  expect(evaluate(`wire('${prefix}./latin.json')`)).toContain('save it as UTF-8');
  expect(evaluate(`wire('${prefix}./broken.json')`)).toContain('line 2, column 5');
});

test('text! rejects an oversized file without reading it, and an unbounded response', () => {
  // Sparse, and more than Node could read at once.
  truncateSync(join(app.directory, 'huge.txt'), 2 ** 31 + 1);
  expect(evaluate("wire({ a: { module: 'text!./huge.txt' } })")).toContain('larger than 20 MB');
  app.write({
    'endless.mjs': `import { createServer } from 'node:http'; import wire from 'wirescope';
      const server = createServer((_, response) => response.write(Buffer.alloc(25e6, 'a'))).listen(0, '127.0.0.1', async () => {
        await wire({ a: { module: 'text!http://127.0.0.1:' + server.address().port } }).catch((error) => console.log(error.message));
        server.close().closeAllConnections();
      });`,
  });
  expect(app.node('endless.mjs')).toContain('larger than 20 MB');
});
