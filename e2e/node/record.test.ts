import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { startNode } from '../support/node-process.js';

const app = installTarball();
afterAll(app.remove);
app.link('awilix');

const CONTAINER = `const { createContainer, asValue } = require('awilix');
const container = createContainer();
require('wirescope/awilix').inspect(container);
container.register({ early: asValue(1) });`;
const LISTEN = `require('node:http').createServer().listen(0, '127.0.0.1');`;
const SURVIVE_UNCAUGHT_ERROR = `process.on('uncaughtException', () => {}); setImmediate(() => { throw new Error('no settings'); });`;
const IGNORE_SIGTERM = `process.on('SIGTERM', () => {}); setTimeout(() => {}, 60000); console.log('pid ' + process.pid);`;
const createProcessTreeSource = (onReady) => `${IGNORE_SIGTERM}
require('node:child_process').fork('middle.cjs', { detached: true }).on('exit', () => { console.log('all up'); ${onReady} });`;

app.write({
  'package.json': '{ "scripts": { "start": "node process-tree.cjs" } }',
  'server.cjs': `${CONTAINER} console.log('hello');
    setTimeout(() => { container.register({ late: asValue(2) }); ${LISTEN} }, 700);`,
  'script.cjs': `require('wirescope').wire({ early: { literal: 1 } }).then((context) => context.destroy());`,
  'before.cjs': `throw new Error('no settings');`,
  'after.cjs': `${CONTAINER} setTimeout(() => { throw new Error('no settings'); }, 100);`,
  'stays-alive.cjs': `${CONTAINER} ${SURVIVE_UNCAUGHT_ERROR} setTimeout(() => {}, 60000);`,
  'exits.cjs': `${CONTAINER} ${SURVIVE_UNCAUGHT_ERROR}`,
  'recovers.cjs': `${CONTAINER} ${SURVIVE_UNCAUGHT_ERROR} ${LISTEN}`,
  'hangs.cjs': `setTimeout(() => {}, 60000);
    require('wirescope').wire({ db: { create: () => new Promise(() => {}) } });`,
  'orphan.cjs': `${IGNORE_SIGTERM} process.send('up');`,
  'middle.cjs': `require('node:child_process').fork('orphan.cjs', { detached: true }).on('message', () => process.exit());`,
  'process-tree.cjs': createProcessTreeSource(CONTAINER + LISTEN),
  'endless.cjs': createProcessTreeSource(''),
});

function startRecord(...args) {
  const running = startNode(app.directory, [
    'node_modules/wirescope/dist/cli.js',
    'record',
    '--out',
    'app.json',
    ...args,
  ]);
  onTestFinished(running.stop);
  return running;
}

async function runRecord(...args) {
  rmSync(join(app.directory, 'app.json'), { force: true });
  const { exited, output } = startRecord(...args);
  const code = await exited;
  const { rows } = JSON.parse(readFileSync(join(app.directory, 'app.json'), 'utf8'));
  const problems = rows.problems.map(({ message }) => message);
  return { code, ...output, names: rows.components.map(({ name }) => name), problems };
}

test('records a server once it listens, ignoring an earlier script', async () => {
  const result = await runRecord('--', 'sh', '-c', 'node script.cjs && node server.cjs');
  expect(result).toMatchObject({ code: 0, stdout: '', names: ['early', 'late'] });
  expect(result.stderr).toContain('hello');
});

test.each([[[]], [['--watch']]])(
  'records a script that closes its container and exits, under node %j',
  async (flags) => {
    expect(await runRecord('--', 'node', ...flags, 'script.cjs')).toMatchObject({ code: 0, names: ['early'] });
  },
);

test.each(['before.cjs', 'after.cjs', '--watch before.cjs'])('a crash in %s is a failed start', async (args) => {
  expect(await runRecord('--', 'node', ...args.split(' '))).toMatchObject({ code: 1, problems: ['no settings'] });
});

test.each([
  ['stays-alive.cjs', { code: 1, problems: ['no settings'] }],
  ['exits.cjs', { code: 1, problems: ['no settings'] }],
  ['recovers.cjs', { code: 0, problems: [] }],
])('an uncaught error that %s survives is a failed start, unless it listens', async (file, expected) => {
  expect(await runRecord('--', 'node', file)).toMatchObject(expected);
});

test('a timeout reports the pending component', async () => {
  const { code, stderr } = await runRecord('--timeout', '4', '--', 'node', 'hangs.cjs');
  expect(stderr).toContain('Start-up timed out, waiting for `db` (create).');
  expect(code).toBe(1);
});

// Each of these processes inherits the command's stderr, which closes only when the last one exits.
test('stops npm, the app and a detached orphan, though they ignore SIGTERM', async () => {
  const { code, stderr } = await runRecord('--', 'npm', 'start');
  expect(stderr.match(/^pid /gm)).toHaveLength(2);
  expect(code).toBe(0);
});

test('stops the process tree on SIGINT', async () => {
  const running = startRecord('--', 'node', 'endless.cjs');
  await running.waitForOutput(/all up/);
  running.child.kill('SIGINT');
  await running.exited;
  expect(running.child.signalCode).toBe('SIGINT');
});

test.each([
  [['--', 'node', '-e', ''], 'saw no container'],
  [['--', 'no-such-program'], 'no such program'],
  [['--timeout', 'soon', '--', 'node'], 'number of seconds'],
  [['--preview', 'other.json'], 'not for a recording'],
  [['package.json'], 'not a Wirescope recording'],
])('rejects the arguments %j', async (args, message) => {
  const { exited, output } = startRecord(...args);
  expect(await exited).toBe(2);
  expect(output.stderr).toContain(message);
});
