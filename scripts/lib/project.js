import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MINIMUM_NODE_MAJOR } from './node-version.js';

exitUnless(
  Number.parseInt(process.versions.node, 10) >= MINIMUM_NODE_MAJOR,
  `Wirescope requires Node.js ${MINIMUM_NODE_MAJOR} or newer, but this is Node.js ${process.versions.node}. Upgrade Node.js.`,
);

export const root = fileURLToPath(new URL('../..', import.meta.url));

export const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));

/** Runs `command` in the project directory, and returns whether it succeeded. */
export function run(command, args, env = {}) {
  return (
    spawnCrossPlatform(command, args, { cwd: root, stdio: 'inherit', env: { ...process.env, ...env } }).status === 0
  );
}

/** `spawnSync`, also for npm on Windows, where it is a batch file that only a shell can start. */
export function spawnCrossPlatform(command, args, options) {
  if (process.platform !== 'win32' || command !== 'npm') return spawnSync(command, args, options);
  return spawnSync([command, ...args.map((argument) => `"${argument}"`)].join(' '), { ...options, shell: true });
}

/** Runs a command that an installed package provides. */
export function runTool(name, args, env) {
  const { bin } = readJson('node_modules', name, 'package.json');
  return run(
    process.execPath,
    [join(root, 'node_modules', name, typeof bin === 'string' ? bin : Object.values(bin)[0]), ...args],
    env,
  );
}

export function exitUnless(succeeded, message) {
  if (succeeded) return;
  console.error(message);
  process.exit(1);
}

export function installMissing() {
  const { devDependencies } = readJson('package.json');
  const locked = readJson('package-lock.json').packages;
  const isInstalled = (name) =>
    existsSync(join(root, 'node_modules', name, 'package.json')) &&
    readJson('node_modules', name, 'package.json').version === locked[`node_modules/${name}`]?.version;
  if (Object.keys(devDependencies).every(isInstalled)) return;
  exitUnless(
    run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']),
    'Could not install the dependencies.',
  );
}

/** Builds dist/, unless SKIP_BUILD is set and dist/ exists. */
export function build() {
  if (process.env.SKIP_BUILD && existsSync(join(root, 'dist'))) return;
  exitUnless(run(process.execPath, ['scripts/build.js']), 'The build failed.');
}

/** Installs the third-party packages of e2e/compatibility/. Each large set in its apps/ has its own lockfile. */
export function installMatrix() {
  installFromLockfile('e2e/compatibility');
  for (const name of readdirSync(join(root, 'e2e/compatibility/apps')))
    installFromLockfile(`e2e/compatibility/apps/${name}`);
}

/** Installs the packages of `directory`, unless they were installed from its current lockfile. */
function installFromLockfile(directory) {
  const stampFile = join(root, directory, 'node_modules/.installed');
  const locked = createHash('sha256')
    .update(readFileSync(join(root, directory, 'package-lock.json')))
    .digest('hex');
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === locked) return;
  const flags = ['--ignore-scripts', '--no-bin-links', '--no-audit', '--no-fund', '--loglevel=error'];
  exitUnless(run('npm', ['ci', '--prefix', directory, ...flags]), `Could not install the packages of ${directory}.`);
  writeFileSync(stampFile, locked);
}
