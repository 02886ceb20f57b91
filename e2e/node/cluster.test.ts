import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { connectToAgent, startNode } from '../support/node-process.js';

const app = installTarball();
afterAll(app.remove);
app.write({ 'package.json': '{ "type": "module" }' });

function startApp(file, code, env) {
  app.write({ [file]: `import cluster from 'node:cluster'; import wire from 'wirescope'; ${code}` });
  const running = startNode(app.directory, ['--import', 'wirescope/register', file], env);
  onTestFinished(running.stop);
  return running;
}

const readProblems = (file) =>
  JSON.parse(readFileSync(join(app.directory, file), 'utf8')).rows.problems.map(({ message }) => message);

test.each([
  ['concurrently', 'for (const _ of [1, 2, 3]) cluster.fork();'],
  ['sequentially', "cluster.fork(); cluster.on('exit', ({ id }) => id < 3 && cluster.fork());"],
])('three workers that crash %s write three recordings, one of them to the configured path', async (name, forkCode) => {
  const code = `if (cluster.isPrimary) { process.exitCode = 1; ${forkCode} }
    else await wire({ db: { create() { throw new Error('crash ' + cluster.worker.id); } } });`;
  await startApp('crash.js', code, { WIRESCOPE_RECORD: `${name}.json` }).exited;
  const files = readdirSync(app.directory).filter((file) => file.startsWith(name));
  const crashes = files.flatMap(readProblems).map((message) => /crash \d/.exec(message)[0]);
  expect(crashes.sort()).toEqual(['crash 1', 'crash 2', 'crash 3']);
  expect(readProblems(`${name}.json`)).toHaveLength(1);
});

test("a new run replaces an earlier run's recording", async () => {
  for (const run of ['first', 'second'])
    await startApp('once.js', `throw new Error('${run}')`, { WIRESCOPE_RECORD: 'once.json' }).exited;
  expect(readdirSync(app.directory).filter((file) => /^once.*json$/.test(file))).toEqual(['once.json']);
  expect(readProblems('once.json')).toEqual([expect.stringContaining('second')]);
});

test('each replacement of a killed worker reuses its URL', async () => {
  const running = startApp(
    'respawn.js',
    `if (cluster.isPrimary) {
      cluster.fork(); cluster.fork();
      cluster.on('exit', () => cluster.fork());
      process.stdin.on('data', () => Object.values(cluster.workers).at(-1).process.kill('SIGKILL'));
    } else await wire({ a: 1 });`,
  );
  await running.waitForOutput(/worker 1\): /);
  const [, url] = await running.waitForOutput(/worker 2\): (\S+)\n/);
  for (const count of [2, 3]) {
    running.child.stdin.write('kill');
    await running.waitForOutput(new RegExp(`(\\(worker \\d\\): \\S+\\n.*?){${count + 1}}`, 's'));
    expect(running.output.stderr.split(`(worker 2): ${url}`)).toHaveLength(count + 1);
    (await connectToAgent(url)).disconnect();
  }
});

test.each([
  ['production', true],
  ['development', false],
])('with NODE_ENV=%s and changes allowed, the panel is served, and warns: %s', async (NODE_ENV, shouldWarn) => {
  const running = startApp('mode.js', 'await wire({ a: 1 }); process.stdin.resume();', {
    NODE_ENV,
    WIRESCOPE_ALLOW_CHANGES: '1',
  });
  const panel = await connectToAgent(await running.panelUrl());
  await expect
    .poll(() => panel.reports()[0]?.capabilities.includes('production'), { timeout: 10_000 })
    .toBe(shouldWarn);
  running.child.stdin.end();
  await running.exited;
  expect(/warning: NODE_ENV is "production".*guards off/.test(running.output.stderr)).toBe(shouldWarn);
});
