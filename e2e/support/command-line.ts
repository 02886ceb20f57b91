import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { installTarball } from './installed.js';

/** Installs the package and `dependencies` in a temporary directory, with functions that run the command line there. */
export function installCommandLine(...dependencies) {
  const app = installTarball();
  afterAll(app.remove);
  for (const name of dependencies) app.link(name);
  const command = [process.execPath, join(app.directory, 'node_modules/wirescope/dist/cli.js')];
  const spawnInApp = ([program, ...args], env) =>
    spawnSync(program, args, {
      cwd: app.directory,
      encoding: 'utf8',
      env: { ...process.env, WIRESCOPE_PORT: '0', ...env },
    });
  return {
    ...app,
    /** `line` has the arguments, separated by spaces. */
    runCli: (line, env = {}) => spawnInApp([...command, ...line.split(' ')], env),
    /** In `script`, `wirescope` is a shell function. */
    runBash: (script) =>
      spawnInApp(['bash', '-c', `CLI=("$@"); wirescope() { "\${CLI[@]}" "$@"; }; ${script}`, 'bash', ...command], {}),
    readFile: (path) => readFileSync(join(app.directory, path), 'utf8'),
  };
}
