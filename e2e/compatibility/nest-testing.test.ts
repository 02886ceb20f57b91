import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { connectToAgent, startNode } from '../support/node-process.js';

const PACKAGES = ['@nestjs/common', '@nestjs/core', '@nestjs/platform-express', '@nestjs/testing'];
const JEST = ['node_modules/jest/bin/jest.js', '--no-watchman', '--cacheDirectory=cache'];

/** Returns the source of a test that keeps its app running until a file called `name` exists. */
const createTestSource = (name) => `const { existsSync, writeSync } = require('node:fs');
const { Controller, Get, Inject, Module, UseGuards } = require('@nestjs/common');
const { Test } = require('@nestjs/testing');
class Gate { canActivate() { return true; } }
class Shop { constructor(price) { this.price = price; } getPrice() { return this.price; } onModuleInit() {} }
Inject('price')(Shop, undefined, 0);
for (const decorate of [Get(), UseGuards(Gate)])
  decorate(Shop.prototype, 'getPrice', Object.getOwnPropertyDescriptor(Shop.prototype, 'getPrice'));
Controller()(Shop);
class ${name} {}
Module({ controllers: [Shop], providers: [{ provide: 'price', useValue: 'real' }] })(${name});
test('${name}', async () => {
  const broken = Test.createTestingModule({ controllers: [Shop] }).compile();
  if (!(await broken.then(() => false, () => true))) throw new Error('It compiled.');
  const builder = Test.createTestingModule({ imports: [${name}] }).overrideProvider('price').useValue('mocked');
  const app = (await builder.compile()).createNestApplication();
  await app.listen(0, '127.0.0.1');
  const body = await (await fetch(await app.getUrl())).text();
  if (body !== 'mocked') throw new Error(body);
  writeSync(1, 'waiting in ${name}\\n');
  while (process.env.HOLD && !existsSync('${name}')) await new Promise((next) => setTimeout(next, 20));
  await app.close();
}, 50_000);`;

describe.each([
  [10, []],
  [11, []],
  // Jest needs this flag to `require` Nest 12, which consists of ES modules.
  [12, ['--experimental-vm-modules']],
])('apps created by @nestjs/testing %i', (major, flags) => {
  let app;
  beforeAll(() => {
    app = installTarball();
    for (const name of PACKAGES) app.link(name, `nest-${major}`);
    app.link('jest', 'jest-30');
    app.write({
      'package.json': JSON.stringify({ jest: { setupFiles: ['wirescope/register'], transform: {} } }),
      'first.test.js': createTestSource('First'),
      'second.test.js': createTestSource('Second'),
      'plain.js': `const test = (name, run) => run();${createTestSource('Plain')}`,
    });
  }, 60_000);
  afterAll(() => app.remove());

  function startApp(args, env) {
    const running = startNode(app.directory, [...flags, ...args], env);
    onTestFinished(running.stop);
    return running;
  }

  async function expectInspected(running, name) {
    const panel = await connectToAgent(await running.panelUrl());
    await panel.send({ type: 'attach' });
    const listRows = (table) => panel.reports().flatMap(({ rows }) => rows?.[table] ?? []);
    await expect.poll(() => listRows('contexts')).toContainEqual(expect.objectContaining({ name, state: 'ready' }));
    await expect.poll(() => listRows('advice').map(({ label }) => label)).toContain('Gate');
    const steps = listRows('components').flatMap(({ steps }) => steps ?? []);
    expect(JSON.stringify(steps)).toContain('onModuleInit');
    expect(listRows('problems')).toMatchObject([{ message: expect.stringContaining('price') }]);
    app.write({ [name]: '' });
  }

  const listUrls = ({ output }) => output.stderr.match(/Wirescope.*: http/g);

  test("are inspected through Jest's setupFiles, each test file sequentially at the same URL", async () => {
    const running = startApp([...JEST, '--runInBand', '--detectOpenHandles'], { HOLD: '1' });
    const [, name] = await running.waitForOutput(/waiting in (\w+)/);
    await expectInspected(running, name);
    const other = name === 'First' ? 'Second' : 'First';
    await running.waitForOutput(new RegExp(`waiting in ${other}`));
    await expectInspected(running, other);
    expect(await running.exited, running.output.stderr).toBe(0);
    expect(listUrls(running)).toHaveLength(1);
    expect(running.output.stderr).not.toMatch(/open handle|did not exit|torn down|without the panel/);
  });

  test("serve one panel across Jest's workers, which exit normally", async () => {
    const running = startApp([...JEST, '--maxWorkers=2', '--no-cache']);
    expect(await running.exited, running.output.stderr).toBe(0);
    expect(listUrls(running)).toHaveLength(1);
    expect(running.output.stderr).toContain('pass --runInBand');
    expect(running.output.stderr).not.toMatch(/failed to exit|torn down/);
  });

  test('are inspected under -r, outside Jest', async () => {
    const running = startApp(['-r', 'wirescope/register', 'plain.js'], { HOLD: '1' });
    await running.waitForOutput(/waiting in Plain/);
    await expectInspected(running, 'Plain');
    expect(await running.exited).toBe(0);
  });
});
