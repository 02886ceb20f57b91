import { spawnSync } from 'node:child_process';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const MESSAGE = 'Wirescope requires Node.js 26 or newer, but this is Node.js 24.16.0. Upgrade Node.js.';
const REGISTER_MESSAGE = `${MESSAGE} The app starts without the inspector.\n`;

const app = installTarball();
afterAll(app.remove);

const FILES = {
  'node-24.cjs': "Object.defineProperty(process.versions, 'node', { value: '24.16.0' });",
  'bun.cjs': "Object.defineProperty(process.versions, 'bun', { value: '1.3.0' });",
  'main.mjs': `import { fork } from 'node:child_process';
    import { once } from 'node:events';
    import { Worker } from 'node:worker_threads';
    await once(new Worker('./helper.cjs'), 'exit');
    await once(fork('./helper.cjs'), 'exit');
    console.log('started');`,
  'helper.cjs': '',
  'container.mjs': `import wire from 'wirescope';
    import 'wirescope/aop';
    console.log((await wire({ status: 'started' })).status);`,
};
app.write(FILES);

// This copy fails as soon as Node parses one of its bundles, as new syntax does on an older Node.
const unparsableApp = installTarball();
afterAll(unparsableApp.remove);
unparsableApp.write({
  ...FILES,
  'node_modules/wirescope/dist/cjs/wirescope.js': 'syntax error',
  'node_modules/wirescope/dist/cli-main.js': 'syntax error',
});

function runAsNode24({ directory }, ...args) {
  const options = { cwd: directory, encoding: 'utf8' };
  const { status, stdout, stderr } = spawnSync(process.execPath, ['-r', './node-24.cjs', ...args], options);
  return { status, stdout, stderr };
}

test('on an older Node, the CLI prints one message and fails', () => {
  const result = runAsNode24(unparsableApp, 'node_modules/wirescope/dist/cli.js', '--help');
  expect(result).toEqual({ status: 1, stdout: '', stderr: `${MESSAGE}\n` });
});

test.each(['--import', '--require'])('on an older Node, %s register prints one message and the app starts', (flag) => {
  const result = runAsNode24(unparsableApp, flag, 'wirescope/register', 'main.mjs');
  expect(result).toEqual({ status: 0, stdout: 'started\n', stderr: REGISTER_MESSAGE });
});

test.each(['wirescope/node', 'wirescope/inspect', 'wirescope/nest'])('on an older Node, loading %s throws', (id) => {
  for (const load of ['import', 'require']) {
    const program = `(async () => ${load}('${id}'))().catch((error) => console.log(error.message))`;
    expect(runAsNode24(unparsableApp, '-e', program)).toEqual({ status: 0, stdout: `${MESSAGE}\n`, stderr: '' });
  }
});

test('on an older Node, an app on the container gets one message and starts, with or without register', () => {
  expect(runAsNode24(app, 'container.mjs')).toEqual({ status: 0, stdout: 'started\n', stderr: `${MESSAGE}\n` });
  const result = runAsNode24(app, '--import', 'wirescope/register', 'container.mjs');
  expect(result).toEqual({ status: 0, stdout: 'started\n', stderr: REGISTER_MESSAGE });
});

test('the Node version that Bun reports is not checked', () => {
  expect(runAsNode24(app, '-r', './bun.cjs', 'container.mjs')).toEqual({ status: 0, stdout: 'started\n', stderr: '' });
});
