import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { connectToAgent, startNode } from '../support/node-process.js';
import { waitUntil } from '../support/wait-until.js';

const CLI = 'node_modules/wirescope/dist/cli.js';
const onPosix = test.skipIf(process.platform === 'win32');
const app = installTarball();
afterAll(app.remove);
app.write({
  'package.json': '{ "type": "module", "scripts": { "start": "node compiler.js && node launcher.js" } }',
  'compiler.js': 'setTimeout(() => {}, 50);',
  'launcher.js': "import { fork } from 'node:child_process'; fork('app.js');",
  'app.js': `import wire from 'wirescope';
    await wire({ api: { literal: { say: () => 'real' } } });
    console.log('ready', JSON.stringify(process.argv.slice(2)));
    process.stdin.on('data', (line) => console.log('received ' + line));`,
  // Starts the next process before the previous one has exited.
  'watcher.js': `import { fork } from 'node:child_process';
    let last = fork('slow.js');
    process.stdin.on('data', () => { const old = last; last = fork('slow.js').once('message', () => old.kill()); });
    process.on('SIGTERM', () => { last.kill(); process.exit(); });`,
  'slow.js':
    "import wire from 'wirescope'; await wire({ a: 1 }); setInterval(() => {}, 1e3); setImmediate(() => process.send(1));",
  'brief.js': "import wire from 'wirescope'; await wire({ a: 1 }); setImmediate(() => {});",
});

function startCli(args, env, directory = app.directory) {
  const running = startNode(directory, [CLI, ...args], env);
  onTestFinished(() => {
    running.child.stdin.end();
    return running.stop();
  });
  return running;
}

const listUrls = ({ output }) => output.stderr.match(/http\S+/g);

test('only the app serves a panel when started through npm, a compiler and an unknown launcher', async () => {
  const running = startCli(['run', '--', 'npm', 'start']);
  const panel = await connectToAgent(await running.panelUrl());
  expect(await waitUntil(() => panel.reports()[0])).toMatchObject({ type: 'hello', name: 'app.js' });
  running.child.stdin.end('a line');
  expect(await running.exited).toBe(0);
  expect(running.output.stdout).toContain('received a line');
  expect(running.output.stderr).toMatch(/^Wirescope: http\S+\n$/);
});

test('arguments after -- are passed to the command, and NODE_OPTIONS is extended', async () => {
  const args = ['open', '--help', '--open', '--', 'two words', '$HOME', '"'];
  app.write({ 'first.cjs': "console.log('preloaded', process.argv[1].slice(-6))" });
  const running = startCli(['run', '--', 'node', 'app.js', ...args], { NODE_OPTIONS: '-r ./first.cjs' });
  running.child.stdin.end();
  expect(await running.exited).toBe(0);
  expect(running.output.stdout).toContain(`preloaded app.js\nready ${JSON.stringify(args)}`);
});

test('run works in a directory whose path has spaces and quotes', async () => {
  const directory = join(app.directory, process.platform === 'win32' ? 'my app' : 'my "new" app');
  for (const path of ['node_modules', 'app.js', 'package.json'])
    cpSync(join(app.directory, path), join(directory, path), { recursive: true });
  expect(await startCli(['run', '--', 'node', 'app.js'], {}, directory).panelUrl()).toMatch(/^http/);
});

test('the exit code is propagated, and the absence of a container is reported', async () => {
  const running = startCli(['run', '--', 'node', '-e', 'process.exit(7)']);
  expect(await running.exited).toBe(7);
  expect(running.output.stderr).toMatch(/^Wirescope saw no container/);
  const earlyExit = startCli(['run', '--', 'node', '-e', "require('wirescope')({ a: 1 }).then(() => process.exit(3))"]);
  expect(await earlyExit.exited).toBe(3);
  expect(earlyExit.output.stderr).not.toContain('no container');
});

onPosix.each(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGUSR2'])('%s is forwarded to the command', async (signal) => {
  const code = `process.on('${signal}', () => process.exit(42)); console.log('ready'); process.stdin.resume()`;
  const running = startCli(['run', '--', 'node', '-e', code]);
  await running.waitForOutput(/ready/);
  running.child.kill(signal);
  expect(await running.exited).toBe(42);
});

onPosix('a signal that terminates the command also terminates wirescope', async () => {
  const running = startCli(['run', '--', 'node', 'app.js']);
  await running.panelUrl();
  await running.stop();
  expect(running.child.signalCode).toBe('SIGTERM');
});

test.each([
  [['run'], 2, 'Name the command'],
  [['run', '--'], 2, 'Name the command'],
  [['run', 'npm', 'start'], 2, 'wirescope run -- npm start'],
  [['run', '--opne', '--', 'node'], 2, '--opne'],
  [['--', 'npm', 'run', 'start'], 2, 'Name one of the commands'],
  [['run', '--', 'no-such-program'], 127, 'cannot start "no-such-program"'],
])('%j fails with a descriptive error', (args, code, message) => {
  const { status, stderr } = spawnSync(process.execPath, [CLI, ...args], { cwd: app.directory, encoding: 'utf8' });
  expect([status, stderr]).toEqual([code, expect.stringContaining(message)]);
});

test('a restart preserves the URL even if the previous process exits late', async () => {
  const running = startCli(['run', '--', 'node', 'watcher.js']);
  const url = await running.panelUrl();
  running.child.stdin.write('save');
  await running.waitForOutput(/http.*http\S+\n/s);
  expect(listUrls(running)).toEqual([url, url]);
  expect(await startCli(['run', '--', 'node', 'app.js']).panelUrl()).not.toContain(new URL(url).hash);
});

onPosix('sequential scripts share the URL', async () => {
  const running = startCli(['run', '--', 'sh', '-c', 'node brief.js && exec node app.js']);
  await running.waitForOutput(/http.*http\S+\n/s);
  expect(new Set(listUrls(running)).size).toBe(1);
});

test.runIf(process.platform === 'linux')('--open passes the URL to the browser', async () => {
  app.write({ 'bin/xdg-open': `#!/bin/sh\necho "$1" >> "${app.directory}/opened"\n` });
  chmodSync(join(app.directory, 'bin/xdg-open'), 0o755);
  const PATH = join(app.directory, 'bin') + delimiter + process.env.PATH;
  const url = await startCli(['run', '--open', '--', 'node', 'app.js'], { PATH }).panelUrl();
  const opened = join(app.directory, 'opened');
  expect(await waitUntil(() => existsSync(opened) && readFileSync(opened, 'utf8'))).toBe(`${url}\n`);
});

onPosix('a version 1 restart file restores its rules', async () => {
  const [secret, cwd] = ['a-secret-of-the-users', realpathSync(app.directory)];
  const directory = join(cwd, `tmp/wirescope-${process.getuid()}`);
  const name = createHash('sha256').update(JSON.stringify([secret, null, cwd, join(cwd, 'app.js')]));
  const limits = { componentKey: null, contextKey: null, componentPattern: '', methodPattern: 'say' };
  const rules = JSON.stringify({ version: 1, rules: [{ action: 'time', keep: true, ...limits }] });
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  writeFileSync(join(directory, `${name.digest('hex').slice(0, 32)}.json`), JSON.stringify({ rules, version: 1 }));
  const running = startCli(['run', '--', 'node', 'app.js'], { WIRESCOPE_SECRET: secret, TMPDIR: join(cwd, 'tmp') });
  const panel = await connectToAgent(await running.panelUrl());
  await panel.send({ type: 'attach' });
  const [rule] = await waitUntil(() => panel.reports().find(({ rows }) => rows?.rules?.length)?.rows.rules);
  expect(rule).toMatchObject({ action: 'time', methodPattern: 'say' });
});
