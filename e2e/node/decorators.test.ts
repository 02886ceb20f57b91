import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { EXPECTED_OUTPUT } from '../fixtures/decorated-output.js';
import { installTarball, TSC } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);
app.write({ 'package.json': '{ "type": "module" }', 'main.ts': readFileSync('e2e/fixtures/decorated.ts') });

test('decorators work in a minified esbuild bundle', async () => {
  await build({
    absWorkingDir: app.directory,
    entryPoints: ['main.ts'],
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    outfile: 'bundle.js',
  });
  expect(readFileSync(join(app.directory, 'bundle.js'), 'utf8')).not.toContain('class Database');
  expect(app.node('bundle.js')).toBe(EXPECTED_OUTPUT);
});

test('decorators type-check, and work as TypeScript compiles them', () => {
  expect(app.node(TSC[0], '--strict', '--module', 'nodenext', '--target', 'es2022', 'main.ts')).toBe('');
  expect(app.node('main.js')).toBe(EXPECTED_OUTPUT);
});

test('a class token resolves to an instance of that class or throws, and a subclass inherits args', () => {
  app.write({ 'tokens.ts': readFileSync('e2e/fixtures/decorated-tokens.ts') });
  expect(app.node(TSC[0], '--strict', '--module', 'nodenext', '--target', 'es2022', 'tokens.ts')).toBe('');
  expect(app.node('tokens.js').split('\n')).toEqual([
    expect.stringContaining('injects the class Disk, but "store" is another class'),
    expect.stringContaining('injects the class Disk, but "store" is another class'),
    'true,trueits default',
    expect.stringContaining('import cycle'),
    expect.stringContaining('import cycle'),
  ]);
});
