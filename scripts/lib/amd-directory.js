// dist/wire/ replaces wire.js's own directory, for apps whose AMD loader may request a built-in before `wire`.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { root } from './project.js';

function writeModule(name, text) {
  const file = join(root, 'dist/wire', `${name}.js`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

async function listBuiltInNames(options) {
  const { outputFiles } = await build({
    ...options,
    entryPoints: ['runtime/wire/built-ins.ts'],
    format: 'esm',
    write: false,
  });
  const { BUILT_INS } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
  return Object.keys(BUILT_INS);
}

/** `options` are esbuild's. dist/wirescope.js must have been built. */
export async function writeAmdDirectory(options) {
  writeModule(
    'wire',
    readFileSync(join(root, 'dist/wirescope.js'), 'utf8').replace(/^\/\/# sourceMappingURL=.*\n/m, ''),
  );
  for (const name of await listBuiltInNames(options)) {
    const main = `${'../'.repeat(name.split('/').length - 1) || './'}wire`;
    writeModule(name, `define(['${main}'], (wire) => wire[Symbol.for('wirescope.builtIn')]('wire/${name}'));\n`);
  }
}
