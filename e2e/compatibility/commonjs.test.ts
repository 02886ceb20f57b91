import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { ENTRIES, getSpecifier } from '../../scripts/lib/entries.js';
import { getPackageDirectory, installTarball, TSC } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);

const SPECIFIERS = Object.keys(ENTRIES).map(getSpecifier);

app.write({
  'package.json': '{}',
  'required.cjs': `exports.wire = require('wirescope');
    exports.core = require('wirescope/core');
    exports.inspect = require('wirescope/inspect').inspect;`,
  'mixed.mjs': `import wire, { WiringError } from 'wirescope';
    import { inspect } from 'wirescope/inspect';
    import required from './required.cjs';
    const switches = inspect();
    const apps = [await wire({ a: { literal: { go() {} } } }), await required.wire({ b: { literal: { go() {} } } })];
    required.inspect().time();
    apps[0].a.go();
    apps[1].b.go();
    const error = await required.core({ a: { $ref: 'absent' } }).catch((error) => error);
    console.log(wire === required.wire, error instanceof WiringError, switches.stats().map(({ calls }) => calls).join());`,
  'entries.mjs': `import { createRequire } from 'node:module';
    for (const id of ${JSON.stringify(SPECIFIERS)}) {
      const [imported, required] = [await import(id), createRequire(import.meta.url)(id)];
      const same = Object.entries(imported).every(([name, value]) => value === (name === 'default' ? required : required[name]));
      if (same) console.log(id);
    }`,
  'note.txt': 'a note',
  'old.js': 'module.exports = 1;',
  'new.mjs': 'export default 2;',
  'ids.cjs': `require('wirescope')({
      $plugins: ['wire/aop'], a: { module: './old' }, b: { module: './new.mjs' }, c: { module: 'text!./note.txt' },
    }).then(({ a, b, c }) => console.log(a, b, c));`,
});
const SINGLE_INSTANCE_OUTPUT = 'true true 1,1';

test('import and require share one container and one agent in Node', () => {
  expect(app.node('mixed.mjs')).toBe(SINGLE_INSTANCE_OUTPUT);
  expect(app.node('entries.mjs').split('\n')).toEqual(SPECIFIERS);
  expect(app.node('ids.cjs')).toBe('1 2 a note');
});

test.each(['browser', 'node'])("esbuild's bundle for %s has one container and one agent", (platform) => {
  const options = { absWorkingDir: app.directory, bundle: true, platform };
  const { warnings } = buildSync({ ...options, entryPoints: ['mixed.mjs'], format: 'esm', outfile: 'out.mjs' });
  expect([warnings, app.node('out.mjs')]).toEqual([[], SINGLE_INSTANCE_OUTPUT]);
  buildSync({ ...options, entryPoints: ['ids.cjs'], outfile: 'out.cjs' });
  expect(app.node('out.cjs')).toBe('1 2 a note');
});

const TYPED_SOURCE = `import wire, { type Context, create, defineSpec, WiringError } from 'wirescope';
import aop from 'wirescope/aop';
import core, { wire as named } from 'wirescope/core';
import { inspect } from 'wirescope/inspect';
import required = require('wirescope');
${SPECIFIERS.map((id, index) => `import type * as entry${index} from '${id}';`).join('\n')}

class Till { add(a: number, b: number) { return a + b; } }
const close = (context: Context<{ till: Till }>) => context.destroy();

async function main() {
  const app = await wire(defineSpec({ till: create(Till) }));
  // @ts-expect-error: the component has its type.
  app.till.absent;
  await core({ $plugins: [aop] });
  const error = await required({ a: { $ref: 'absent' } }).catch((error: unknown) => error);
  console.log(app.till.add(1, 2), error instanceof WiringError, named === core, typeof inspect);
  await close(app);
}
main();`;

const BASE_COMPILER_OPTIONS = { strict: true, target: 'es2022', skipDefaultLibCheck: true };
const COMPILERS = { 5.6: join(getPackageDirectory('typescript', 'typescript-5'), 'bin/tsc'), 7: TSC[0] };

// TypeScript 7 has neither node10 nor an option to disable esModuleInterop.
test.each([
  [5.6, 'node10', true],
  [5.6, 'node10', false],
  [5.6, 'node16', true],
  [5.6, 'node16', false],
  [7, 'node16', true],
])('TypeScript %s compiles to CommonJS with %s, esModuleInterop %s', (version, moduleResolution, esModuleInterop) => {
  const module = moduleResolution === 'node10' ? 'commonjs' : 'node16';
  const outDir = `${version}-${moduleResolution}-${esModuleInterop}`;
  const compilerOptions = { ...BASE_COMPILER_OPTIONS, module, moduleResolution, esModuleInterop, outDir };
  app.write({ 'typed.ts': TYPED_SOURCE, 'tsconfig.json': JSON.stringify({ compilerOptions, files: ['typed.ts'] }) });
  expect(app.node(COMPILERS[version])).toBe('');
  expect(app.node(`${outDir}/typed.js`)).toBe('3 true true function');
});
