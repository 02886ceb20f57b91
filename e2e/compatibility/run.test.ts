import { afterAll, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { connectToAgent, startNode } from '../support/node-process.js';
import { buildNestExample } from './support/nest-example.js';

const CLI = 'node_modules/wirescope/dist/cli.js';
const app = installTarball();
afterAll(app.remove);
for (const name of ['@nestjs/common', '@nestjs/core', 'reflect-metadata', 'rxjs']) app.link(name, 'nest-11');
for (const name of ['tsx', 'ts-node', 'typescript']) app.link(name, 'preloads');
app.link('jest', 'jest-30');

const JEST_TEST = `test('starts', () => {
  class Desk {}
  require('@nestjs/common').Module({})(Desk);
  return require('@nestjs/core').NestFactory.createApplicationContext(Desk, { logger: false });
});`;

app.write({
  'package.json': '{ "jest": { "transform": {} } }',
  'tsconfig.json':
    '{ "compilerOptions": { "module": "commonjs", "target": "es2022", "experimentalDecorators": true } }',
  'main.ts': `import { Module } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    @Module({}) class Desk {}
    NestFactory.createApplicationContext(Desk, { logger: false }).then(() => process.stdin.resume());`,
  'first.test.js': JEST_TEST,
  'second.test.js': JEST_TEST,
});

function runCli(...args) {
  const running = startNode(app.directory, [CLI, 'run', '--', 'node', ...args]);
  onTestFinished(running.stop);
  return running;
}

test.each([
  ['tsx', ['node_modules/tsx/dist/cli.mjs']],
  ['ts-node', ['node_modules/ts-node/dist/bin.js', '--transpile-only']],
])('under %s, only the Nest app serves a panel', async (_, launcher) => {
  const running = runCli(...launcher, 'main.ts');
  const panel = await connectToAgent(await running.panelUrl());
  await panel.send({ type: 'attach' });
  await expect
    .poll(() => panel.reports().flatMap(({ rows }) => rows?.contexts ?? []), { timeout: 30_000 })
    .toContainEqual(expect.objectContaining({ name: 'Desk', state: 'ready' }));
  running.child.stdin.end();
  expect(await running.exited).toBe(0);
  expect(running.output.stderr.match(/Wirescope.*/g)).toEqual([`Wirescope: ${await running.panelUrl()}`]);
});

test("Jest's workers serve no panel, until register is added to setupFiles as the hint suggests", async () => {
  const jest = ['node_modules/jest/bin/jest.js', '--no-watchman', '--cacheDirectory=cache', '--no-cache', '-w=2'];
  const withoutSetup = runCli(...jest);
  expect(await withoutSetup.exited, withoutSetup.output.stderr).toBe(0);
  expect(withoutSetup.output.stderr).not.toContain('http:');
  expect(withoutSetup.output.stderr).toMatch(/saw no container.*setupFiles/s);
  const withSetup = runCli(...jest, '--setupFiles', 'wirescope/register');
  expect(await withSetup.exited, withSetup.output.stderr).toBe(0);
  expect(withSetup.output.stderr.match(/Wirescope: http|saw no container/g)).toEqual(['Wirescope: http']);
});

test('an ES module app on Nest 12 is inspected', async () => {
  const esmApp = installTarball();
  onTestFinished(esmApp.remove);
  buildNestExample(esmApp, 12, 'module');
  const running = startNode(esmApp.directory, [CLI, 'run', '--', 'node', 'dist/main.js'], { PORT: '0' });
  onTestFinished(running.stop);
  const panel = await connectToAgent(await running.panelUrl());
  await panel.send({ type: 'attach' });
  await expect.poll(() => JSON.stringify(panel.reports()), { timeout: 30_000 }).toContain('LoansController');
});
