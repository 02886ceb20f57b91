// The small files that package.json's `exports` leads to. However a process or a bundle mixes `import` and `require`,
// it reaches one copy of the code: Node the CommonJS build, and a bundler the ES modules.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { parse } from '@babel/parser';
import { guardEntry } from './node-version.js';
import { root } from './project.js';

// A context is disposable, whatever `lib` the app compiles with.
const LIBRARY = '/// <reference lib="esnext.disposable" />';

function write(path, ...lines) {
  mkdirSync(dirname(join(root, 'dist', path)), { recursive: true });
  writeFileSync(join(root, 'dist', path), `${lines.filter(Boolean).join('\n')}\n`);
}

/** Every name that a declaration file exports, values and types alike. */
function declaredNames(source) {
  const text = readFileSync(join(root, 'dist/types', `${source}.d.ts`), 'utf8');
  const { body } = parse(text, { sourceType: 'module', plugins: [['typescript', { dts: true }]] }).program;
  return body.flatMap(({ type, declaration, specifiers, source: from }) => {
    if (type === 'ExportAllDeclaration')
      return declaredNames(posix.join(posix.dirname(source), from.value.replace(/\.js$/, '')));
    if (type !== 'ExportNamedDeclaration') return [];
    const declared = declaration ? (declaration.declarations ?? [declaration]) : [];
    return [...declared.map(({ id }) => id.name), ...specifiers.map(({ exported }) => exported.name)];
  });
}

/**
 * The text of `register.cjs`. Under `--permission`, Node lets a process read a `--require` preload, but not the files
 * that it loads. That process runs without Wirescope, and so do its children, which inherit its permissions.
 */
const REGISTER_ENTRY = `let build;
try {
  build = require('../cjs/wirescope.js');
} catch (error) {
  if (error?.code !== 'ERR_ACCESS_DENIED') throw error;
  const directory = require('node:path').resolve(__dirname, '../..');
  if (require('node:worker_threads').isMainThread)
    console.warn('Wirescope needs --allow-fs-read="%s" to load in a process that runs under --permission. The app runs on without that.', directory);
  for (const flag of process.env.NODE_OPTIONS ? ['--require', '-r'] : [])
    process.env.NODE_OPTIONS = process.env.NODE_OPTIONS.replaceAll(flag + ' ' + JSON.stringify(__filename), '');
}
const entry = build?.entries.register();`;

/** `values` are the names that the entry exports at run time, and `file` is the CommonJS build that holds it. */
export function writeEntryFiles(name, source, values, file) {
  const up = '../'.repeat(name.split('/').length);
  const hasDefault = values.includes('default');
  const named = values.filter((value) => value !== 'default');
  // As in wire.js, `require` gives the default export itself; the others ride on it.
  const exported = `module.exports = ${hasDefault ? 'Object.assign(entry.default, entry)' : '{ ...entry }'};`;
  const loadEntry = `const entry = require('${up}cjs/${file}.js').entries['${name}']();`;
  write(`entry/${name}.cjs`, guardEntry(name, `${name === 'register' ? REGISTER_ENTRY : loadEntry}\n${exported}`));
  // Through package.json's `imports`, where a bundler is led to the ES module and Node to the file above.
  write(`required/${name}.cjs`, `const entry = require('#entry/${name}');`, exported);
  write(
    `entry/${name}.mjs`,
    `import entry from './${posix.basename(name)}.cjs';`,
    `export const { ${named.join(', ')} } = entry;`,
    hasDefault && 'export default entry;',
  );

  const [asModule, asCommonJs] = ['types', 'cjs/types'].map((folder) => `'${up}${folder}/${source}.js'`);
  write(
    `entry/${name}.d.mts`,
    LIBRARY,
    `export * from ${asModule};`,
    hasDefault && `export { default } from ${asModule};`,
  );
  if (!hasDefault) return write(`entry/${name}.d.cts`, LIBRARY, `export * from ${asCommonJs};`);
  const names = new Set(declaredNames(source).filter((each) => each !== 'default'));
  write(
    `entry/${name}.d.cts`,
    LIBRARY,
    `import * as all from ${asCommonJs};`,
    'declare const entry: typeof all.default & typeof all;',
    '// @ts-ignore: TypeScript merges the names below into this export, though it objects to them.',
    'export = entry;',
    `export { ${[...names].join(', ')} } from ${asCommonJs};`,
  );
}
