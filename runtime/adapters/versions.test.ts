import 'reflect-metadata';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { inspect as inspectAwilix } from './awilix/index.js';
import { PATCHES as AWILIX } from './awilix/support.js';
import { inspect as inspectInversify } from './inversify/index.js';
import { PATCHES as INVERSIFY } from './inversify/support.js';
import { Adapter } from './sdk/adapter.js';
import { inspect as inspectTsyringe } from './tsyringe/index.js';
import { PATCHES as TSYRINGE } from './tsyringe/support.js';

/** Copies the package `name` with its version set to `version`, to a directory where its dependencies resolve. */
function installCopy(name, version) {
  const app = mkdtempSync(resolve('node_modules/.version-'));
  onTestFinished(() => rmSync(app, { recursive: true }));
  const directory = join(app, 'node_modules', name);
  cpSync(resolve('node_modules', name), directory, { recursive: true });
  const manifest = join(directory, 'package.json');
  if (version) writeFileSync(manifest, JSON.stringify({ ...JSON.parse(readFileSync(manifest, 'utf8')), version }));
  return { app, load: createRequire(join(app, 'main.js')) };
}

function captureWarnings(callback) {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  callback();
  return warn.mock.calls.flat();
}

describe.each([
  ['awilix', AWILIX, (library) => inspectAwilix(library.createContainer())],
  ['tsyringe', TSYRINGE, (library) => inspectTsyringe(library.container)],
  ['@inversifyjs/container', INVERSIFY, (library) => inspectInversify(new library.Container())],
])('%s', (name, patches, inspect) => {
  test('warns once for an untested major version, regardless of the number of containers', () => {
    const library = installCopy(name, '99.0.0').load(name);
    const warnings = captureWarnings(() => [1, 2].map(() => inspect(library).stop()));
    expect(warnings).toEqual([expect.stringContaining(`not tested with ${name} 99, only with `)]);
  });

  test('does not warn for a bundled copy whose API shape is recognized', () => {
    const { app, load } = installCopy(name, '98.0.0');
    const outfile = join(app, 'bundle.cjs');
    buildSync({ entryPoints: [load.resolve(name)], bundle: true, platform: 'node', outfile });
    const library = load(outfile);
    expect(captureWarnings(() => inspect(library).stop())).toEqual([]);
  });

  test('does not warn for a tested major version, and PATCHES lists every patched method', () => {
    const library = installCopy(name).load(name);
    const patch = vi.spyOn(Adapter.prototype, 'patch');
    onTestFinished(() => patch.mockRestore());
    expect(captureWarnings(() => inspect(library).stop())).toEqual([]);
    const listed = Object.keys(patches).flatMap((methods) => methods.split('.')[1].split(', '));
    expect(patch).toHaveBeenCalled();
    expect(listed).toEqual(expect.arrayContaining(patch.mock.calls.map(([, key]) => key)));
  });
});
