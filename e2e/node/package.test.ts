import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { bundleWire } from '../../scripts/lib/bundle-wire.js';
import { installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);

const SPEC = "{ $plugins: ['wire/aop'], a: { $ref: 'b' }, b: 42 }";

test('the tarball wires a spec by import and by require', () => {
  app.write({
    'esm.mjs': `import wire, { wire as named } from 'wirescope'; console.log((await wire(${SPEC})).a, wire === named);`,
    'cjs.cjs': `const wire = require('wirescope'); wire(${SPEC}).then((context) => console.log(context.a, wire.WiringError.name));`,
  });
  expect(app.node('esm.mjs')).toBe('42 true');
  expect(app.node('cjs.cjs')).toBe('42 WiringError');
});

test("the initial chunk of 'wirescope' contains no annotation or DOM code", async () => {
  const { initial, lazy } = await bundleWire('wirescope', app.directory, { splitting: true });
  for (const word of ['@Autowired', 'JSON5', 'querySelector'])
    expect([initial.includes(word), lazy.includes(word)]).toEqual([false, true]);
});

test('a bundle contains inspector code only if the app imports it', async () => {
  const bundle = async (contents) => {
    const { outputFiles } = await build({
      stdin: { contents, resolveDir: app.directory },
      bundle: true,
      write: false,
      format: 'esm',
    });
    return outputFiles[0].text;
  };
  expect(await bundle("export { default } from 'wirescope';")).not.toContain('postMessage');
  expect(await bundle("export { inspect } from 'wirescope/inspect';")).toContain('postMessage');
});

test('every dynamic import of a computed id has the Vite and webpack ignore comments', () => {
  const directory = join(app.directory, 'node_modules/wirescope/dist/esm');
  const computed = readdirSync(directory, { recursive: true })
    .filter((path) => path.endsWith('.js'))
    .flatMap((path) => readFileSync(join(directory, path), 'utf8').match(/\bimport\((?!["')])[^)]*/g) ?? []);
  expect(computed.length).toBeGreaterThan(0);
  for (const text of computed) expect(text).toMatch(/@vite-ignore.*webpackIgnore: true/s);
});
