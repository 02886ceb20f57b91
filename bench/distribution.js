// Measurements of the built package: the size of its bundles and the duration of its CLI commands.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import wire from 'wirescope';
import { inspect } from 'wirescope/inspect';
import { bundleWire } from '../scripts/lib/bundle-wire.js';
import { root } from '../scripts/lib/project.js';
import { createGraph, createSpec } from './containers.js';

/** Gzipped bytes of the initial chunks for importing `wire` from `entry`, and whether they include the inspector. */
export async function measureBundleSize(entry, splitting) {
  const { initial } = await bundleWire(entry, root, { minify: true, splitting });
  return { bytes: gzipSync(initial, { level: 9 }).length, hasInspector: initial.includes('postMessage') };
}

/** Milliseconds for each command, from process start to exit, on a recording of `size` components. */
export async function measureCommands(size) {
  const inspector = inspect();
  await wire(createSpec(createGraph(size)));
  const recording = inspector.recording();
  const { contexts, components, routes } = recording.rows;
  if (components.length < size) throw new Error(`Expected ${size} components; found ${components.length}.`);
  // Only Nest has routes, so every tenth component gets a synthetic one.
  for (const { id, name } of components.filter((_, index) => index % 10 === 0)) {
    const handler = { component: id, owner: name, member: 'work', enhancers: [] };
    const route = { context: contexts[0].id, kind: 'http', method: 'GET', path: `/${name}` };
    const nullFields = { version: null, host: null, endpoint: null, operation: null, note: null };
    routes.push({ id: id + size * 100, ...route, ...handler, ...nullFields });
  }
  const cwd = mkdtempSync(join(tmpdir(), 'wirescope-bench-'));
  writeFileSync(join(cwd, 'app.json'), JSON.stringify(recording));
  const ARGS = { record: ['--out', 'copy.json'], check: [], graph: [], routes: [], diff: ['app.json'] };
  const measureCommand = (name) => {
    const args = [`${root}dist/cli.js`, name, ...ARGS[name], 'app.json'];
    const start = performance.now();
    const { status, stderr } = spawnSync(process.execPath, args, { cwd, maxBuffer: 2 ** 28 });
    if (status !== 0) throw new Error(`wirescope ${name} failed: ${stderr}`);
    return performance.now() - start;
  };
  try {
    return Object.fromEntries(Object.keys(ARGS).map((name) => [name, measureCommand(name)]));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
