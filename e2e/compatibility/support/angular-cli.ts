import { execFile, spawn } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { readSiteFiles, withDevServer } from './dev-server.js';

const EXAMPLE = 'examples/angular';
const NG = 'node_modules/@angular/cli/bin/ng.js';

/** Copies the example into the directory of `app`, and links its packages. */
export function copyExample(app) {
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(EXAMPLE, 'package.json'), 'utf8'));
  for (const name of Object.keys({ ...dependencies, ...devDependencies })) app.link(name, 'angular-cli');
  cpSync(EXAMPLE, app.directory, {
    recursive: true,
    filter: (path) => !['node_modules', 'dist'].includes(basename(path)),
  });
}

function getSpawnOptions({ directory }) {
  const { FORCE_COLOR, ...env } = process.env;
  return { cwd: directory, env: { ...env, NG_CLI_ANALYTICS: 'false', NG_BUILD_MAX_WORKERS: '1' } };
}

/** Runs `ng build`, which must neither fail nor warn, and returns the output files by URL path. */
export async function ngBuild(app, configuration) {
  const { stderr } = await promisify(execFile)(
    process.execPath,
    [NG, 'build', '-c', configuration],
    getSpawnOptions(app),
  );
  if (stderr.trim()) throw new Error(`ng build warned:\n${stderr}`);
  return readSiteFiles(join(app.directory, 'dist/library/browser'));
}

/** Opens `tab` on `ng serve` until `use` settles. */
export async function withNgServe(app, tab, use) {
  const server = spawn(process.execPath, [NG, 'serve', '--host', '127.0.0.1', '--port', '0'], getSpawnOptions(app));
  await withDevServer({ name: 'ng serve', server, failureText: 'generation failed' }, tab, use);
}
