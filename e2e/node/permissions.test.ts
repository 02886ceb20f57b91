import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);
const temporaryDirectory = join(app.directory, 'temporary');
mkdirSync(temporaryDirectory);
app.write({
  'app.mjs': `import wire from 'wirescope';
    import { inspect } from 'wirescope/inspect';
    const switches = inspect();
    if (process.argv[2] === 'serve') await (await (await import('wirescope/node')).serve({ port: 0 })).close();
    switches.time();
    const { orders } = await wire({ orders: { create: class Orders { find() {} } } });
    orders.find();
    switches.findings();
    switches.routes();
    setTimeout(() => console.log('finished'), 200);
    process.exitCode = Number(process.env.EXIT_CODE ?? 0);`,
  'sandbox/child.cjs': "console.log('finished');",
  'thread.mjs': "import { Worker } from 'node:worker_threads'; new Worker('./sandbox/child.cjs');",
  'parent.mjs': `import { execFileSync, execSync, fork, spawn, spawnSync } from 'node:child_process';
    const [method, ...script] = process.argv.slice(2);
    const flags = ['--permission', '--allow-fs-read=./sandbox'];
    const args = [...flags, ...script];
    const options = { stdio: 'inherit' };
    const methods = {
      spawn: () => spawn(process.execPath, args, options),
      spawnSync: () => spawnSync(process.execPath, args, options),
      execFileSync: () => execFileSync(process.execPath, args, options),
      execSync: () => execSync([process.execPath, ...args].map((arg) => JSON.stringify(arg)).join(' '), options),
      fork: () => fork(script[0], { execArgv: [...process.execArgv, ...flags] }),
      inherit: () => spawnSync(process.execPath, script, options),
    };
    methods[method]();`,
});

const CLI = 'node_modules/wirescope/dist/cli.js';
const RESTRICTED = ['--permission', `--allow-fs-read=${app.directory}`];
const TEMPORARY_FLAG = `--allow-fs-write="${join(temporaryDirectory, 'wirescope-*')}"`;
const PACKAGE_FLAG = `--allow-fs-read="${join(app.directory, 'node_modules/wirescope')}"`;
const LAUNCHERS = {
  run: (args) => [CLI, 'run', '--', process.execPath, ...args],
  register: (args) => ['--import', 'wirescope/register', ...args],
  serve: (args) => [...args, 'serve'],
};

function runNode(args, env) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: app.directory,
    encoding: 'utf8',
    timeout: 30_000,
    env: { ...process.env, WIRESCOPE_PORT: '0', TMPDIR: temporaryDirectory, ...env },
  });
  const missingFlags = [...stderr.matchAll(/Wirescope needs (.*?) to /g)].map(([, flags]) => flags).toSorted();
  return { status, stdout, stderr, missingFlags };
}

const expectFinished = (result, missingFlags) =>
  expect(result, result.stderr).toMatchObject({ status: 0, stdout: 'finished\n', missingFlags });

test.each(Object.keys(LAUNCHERS))('with %s, each missing permission is reported once', (name) => {
  expectFinished(runNode(LAUNCHERS[name]([...RESTRICTED, 'app.mjs'])), ['--allow-inspector', '--allow-net']);
});

test.each(Object.keys(LAUNCHERS))('with %s, the flags that the manual lists are sufficient', (name) => {
  const flags = ['--allow-net', '--allow-inspector', TEMPORARY_FLAG.replaceAll('"', '')];
  const result = runNode(LAUNCHERS[name]([...RESTRICTED, ...flags, 'app.mjs']));
  expectFinished(result, []);
  expect(result.stderr).toMatch(/Wirescope: http/);
});

test('inspect() needs only the inspector, and runs without it', () => {
  expectFinished(runNode([...RESTRICTED, 'app.mjs']), ['--allow-inspector']);
});

test('run serves the panel without access to its temporary directory', () => {
  const result = runNode(LAUNCHERS.run([...RESTRICTED, '--allow-net', '--allow-inspector', 'app.mjs']));
  expectFinished(result, [TEMPORARY_FLAG]);
  expect(result.stderr).toMatch(/Wirescope: http/);
});

test('under --permission-audit, which denies nothing, the panel is served', () => {
  const result = runNode(LAUNCHERS.register(['--permission-audit', 'app.mjs']));
  expectFinished(result, []);
  expect(result.stderr).toMatch(/Wirescope: http/);
});

test('a failure is recorded without network access, and a denied directory is reported', () => {
  const env = { WIRESCOPE_RECORD: 'failure.json', EXIT_CODE: '3' };
  const flags = [...RESTRICTED, '--allow-inspector'];
  const denied = runNode(LAUNCHERS.register([...flags, '--allow-net', 'app.mjs']), env);
  expect(denied).toMatchObject({ status: 3, missingFlags: [`--allow-fs-write="${app.directory}"`] });
  expect(denied.stderr).toMatch(/Wirescope: http/);
  expect(runNode(LAUNCHERS.register([...flags, `--allow-fs-write=${app.directory}`, 'app.mjs']), env).status).toBe(3);
  expect(existsSync(join(app.directory, 'failure.json'))).toBe(true);
});

test.each([[['check']], [['record', '--out', 'start.json']]])('%j reports the missing permission flags', (command) => {
  const packageFlags = ['--allow-fs-read=./node_modules', '--allow-inspector', '--permission'];
  const runCommand = (flags) =>
    runNode([CLI, ...command, '--', process.execPath, ...packageFlags, ...flags, 'app.mjs']);
  const flags = [TEMPORARY_FLAG.replace('write', 'read'), TEMPORARY_FLAG];
  const denied = runCommand([]);
  expect(denied).toMatchObject({ status: 2, missingFlags: [flags.join(' and ')] });
  expect(denied.stderr).toContain('finished');
  expect(runCommand(flags.map((flag) => flag.replaceAll('"', '')))).toMatchObject({ status: 0, missingFlags: [] });
});

test('a worker thread of a restricted process starts', () => {
  expectFinished(runNode(LAUNCHERS.register([...RESTRICTED, '--allow-worker', 'thread.mjs'])), ['--allow-net']);
});

test.each(['spawn', 'spawnSync', 'execFileSync', 'execSync'])(
  'a child from %s that evaluates code and cannot read Wirescope runs',
  (method) => {
    const args = ['parent.mjs', method, '-p', "'finished'"];
    expectFinished(runNode(LAUNCHERS.run(args)), [PACKAGE_FLAG]);
    expectFinished(runNode(args, { NODE_OPTIONS: '--import wirescope/register' }), [PACKAGE_FLAG]);
  },
);

test('a child that inherits read access to Wirescope loads it', () => {
  const script = ['-p', "Symbol.for('wirescope.registered') in globalThis && 'finished'"];
  const args = [...RESTRICTED, '--allow-child-process', 'parent.mjs', 'inherit', ...script];
  expectFinished(runNode(LAUNCHERS.run(args)), []);
});

test.each(['spawn', 'spawnSync', 'execFileSync', 'execSync', 'fork'])(
  'a child script from %s that cannot read Wirescope runs',
  (method) => {
    const args = ['parent.mjs', method, 'sandbox/child.cjs'];
    expectFinished(runNode(LAUNCHERS.run(args)), [PACKAGE_FLAG]);
    expectFinished(runNode(args, { NODE_OPTIONS: '--import wirescope/register' }), [PACKAGE_FLAG]);
    if (method === 'fork') expectFinished(runNode(LAUNCHERS.register(args)), [PACKAGE_FLAG]);
  },
);

test.each([
  [['sandbox/child.cjs']],
  [['-p', "'finished'"]],
  [['--allow-worker', '--allow-fs-read=./sandbox', 'thread.mjs']],
  [['--allow-child-process', 'parent.mjs', 'inherit', '-p', "'finished'"]],
])('run starts %j in a process that cannot read Wirescope', (args) => {
  expectFinished(runNode(LAUNCHERS.run(['--permission', ...args])), [PACKAGE_FLAG]);
});
