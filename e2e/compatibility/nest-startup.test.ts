import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { connectToAgent, startNode } from '../support/node-process.js';
import { buildNestExample, createClient } from './support/nest-example.js';

const REGISTER = ['--import', 'wirescope/register'];
const REQUIRE = ['-r', 'wirescope/register'];
const TSX = 'node_modules/tsx/dist/cli.mjs';

const TELEMETRY = `import { register } from 'node:module';
import { InstrumentationBase, InstrumentationNodeModuleDefinition } from '@opentelemetry/instrumentation';
register('@opentelemetry/instrumentation/hook.mjs', import.meta.url);
const patch = (core) => {
  const { create } = core.NestFactory;
  core.NestFactory.create = function (...args) {
    console.log('instrumented create');
    return create.apply(this, args);
  };
  return core;
};
class Nest extends InstrumentationBase {
  init() {
    return new InstrumentationNodeModuleDefinition('@nestjs/core', ['*'], patch);
  }
}
new Nest('nest', '1.0.0', {});`;

describe.each([
  [10, 'commonjs'],
  [11, 'module'],
  [12, 'commonjs'],
  [12, 'module'],
])('Nest %i in a %s app', (major, type) => {
  let app;
  beforeAll(() => {
    app = installTarball();
    buildNestExample(app, major, type);
    for (const name of ['tsx', 'ts-node', 'typescript', '@opentelemetry/instrumentation']) app.link(name, 'preloads');
  }, 60_000);
  afterAll(() => app.remove());

  function startApp(args, env) {
    const running = startNode(app.directory, args, { PORT: '0', CONNECT_MS: '1', ...env });
    onTestFinished(running.stop);
    return running;
  }

  const writeVariant = (name, from, to) =>
    app.write({ [`dist/${name}.js`]: readFileSync(join(app.directory, 'dist/main.js'), 'utf8').replace(from, to) });

  async function expectInspected(running) {
    const request = await createClient(running);
    const panel = await connectToAgent(await running.panelUrl());
    await panel.send({ type: 'attach' });
    await panel.send({ type: 'addRule', action: 'time', componentPattern: '', methodPattern: '', keep: false });
    expect(await request('/books/1')).toBe('200 {"data":{"id":1,"title":"Kindred"}}');
    expect(await request('/loans/1', { method: 'POST' })).toMatch(/^403/);
    const listRows = (table) => panel.reports().flatMap(({ rows }) => rows?.[table] ?? []);
    await expect.poll(() => listRows('contexts').map(({ name }) => name)).toContain('ConfigModule');
    await expect.poll(() => listRows('advice').map(({ label, hits }) => `${label} ${hits}`)).toContain('MemberGuard 1');
    expect(listRows('problems')).toEqual([]);
    expect(running.output.stderr).toMatch(/^Wirescope: \S+\n$/);
  }

  test('is inspected under register without code changes', () =>
    expectInspected(startApp([...REGISTER, 'dist/main.js'])));

  test('is inspected under --require with a full path in NODE_OPTIONS', () => {
    const file = JSON.stringify(join(app.directory, 'node_modules/wirescope/dist/entry/register.cjs'));
    return expectInspected(startApp(['dist/main.js'], { NODE_OPTIONS: `--require ${file}` }));
  });

  // tsx writes no metadata for decorators, so it runs the compiled app.
  test('is inspected under tsx', async () => {
    await expectInspected(startApp([TSX, 'dist/main.js'], { NODE_OPTIONS: REQUIRE.join(' ') }));
    await expectInspected(startApp(['--import', 'tsx', ...REGISTER, 'dist/main.js']));
  });

  test("is inspected alongside OpenTelemetry's loader, which still instruments Nest", async () => {
    app.write({ 'telemetry.mjs': TELEMETRY });
    // OpenTelemetry's hook can be installed only by `module.register()`, whose deprecation warning is DEP0205.
    const telemetry = ['--disable-warning=DEP0205', '--import', './telemetry.mjs'];
    for (const flags of [
      [...REGISTER, ...telemetry],
      [...telemetry, ...REGISTER],
    ]) {
      const running = startApp([...flags, 'dist/main.js']);
      await expectInspected(running);
      expect(running.output.stdout).toContain('instrumented create');
    }
  });

  test('is inspected once when a second copy is registered too', () => {
    cpSync(join(app.directory, 'node_modules/wirescope'), join(app.directory, 'copy'), { recursive: true });
    const NODE_OPTIONS = '--require ./copy/dist/entry/register.cjs';
    return expectInspected(startApp([...REGISTER, ...REQUIRE, 'dist/main.js'], { NODE_OPTIONS }));
  });

  test.runIf(type === 'commonjs').each([
    ['node -r wirescope/register -r ts-node/register', [...REQUIRE, '-r', 'ts-node/register']],
    ['ts-node -r wirescope/register', ['node_modules/ts-node/dist/bin.js', ...REQUIRE]],
  ])('is inspected under %s', (_, args) => {
    // The resolver is for the example's imports, which end in `.js`.
    const options = { extends: './tsconfig.json', 'ts-node': { experimentalResolver: true, transpileOnly: true } };
    app.write({ 'ts-node.json': JSON.stringify(options) });
    // With or without Wirescope, ts-node's resolver calls the deprecated `fs.Stats` constructor, which is DEP0180.
    const env = { TS_NODE_PROJECT: 'ts-node.json' };
    return expectInspected(startApp(['--disable-warning=DEP0180', ...args, 'src/main.ts'], env));
  });

  test('does not load Nest before the app does', async () => {
    const load = type === 'module' ? (id) => `import '${id}';` : (id) => `require('${id}');`;
    app.write({
      'dist/before.js': "console.log('loaded', 'getMetadata' in Reflect);",
      'dist/late.js': load('./before.js') + load('./main.js'),
    });
    const running = startApp([...REGISTER, 'dist/late.js']);
    await expectInspected(running);
    expect(running.output.stdout).toContain('loaded false');
  });

  test('is inspected by inspect(), from a module that runs before Nest is loaded', () => {
    const generateSetup = (load) =>
      `${load('inspect', 'wirescope/nest')} ${load('serve', 'wirescope/node')} inspect(); serve({ port: 0 });`;
    const generateImport = (name, id) => `import { ${name} } from '${id}';`;
    const generateRequire = (name, id) => `const { ${name} } = require('${id}');`;
    app.write({ 'dist/watch.js': generateSetup(type === 'module' ? generateImport : generateRequire) });
    writeVariant('watched', /^/, type === 'module' ? "import './watch.js';" : "require('./watch.js');");
    return expectInspected(startApp(['dist/watched.js']));
  });

  test('writes a recording when Nest fails to start, and preserves the exit code', async () => {
    writeVariant('broken', 'isGlobal: true', 'isGlobal: false');
    const plain = startApp(['dist/broken.js']);
    const inspected = startApp([...REGISTER, 'dist/broken.js'], { WIRESCOPE_RECORD: 'failed.json' });
    expect([await inspected.exited, await plain.exited]).toEqual([1, 1]);
    const { problems, components } = JSON.parse(readFileSync(join(app.directory, 'failed.json'), 'utf8')).rows;
    expect(problems).toMatchObject([{ message: expect.stringContaining('ConfigService') }]);
    expect(problems[0].chain.at(-1)).toBe('Database');
    expect(components.filter(({ state, steps }) => state === 'wiring' && !steps[0].resumed)).toEqual([]);
  });
});
