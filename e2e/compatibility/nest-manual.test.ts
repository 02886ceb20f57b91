import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installTarball, TSC } from '../support/installed.js';
import { readCodeBlocks, unwrapLines } from '../support/manual.js';
import { connectToAgent } from '../support/node-process.js';
import { buildNestExample } from './support/nest-example.js';
import { linkProgram, runShell, startShell } from './support/shell.js';

const [SCRIPT] = readCodeBlocks('nest.md', 'json');
const [MAIN] = readCodeBlocks('nest.md', 'ts');
const [DIAGNOSIS] = readCodeBlocks('nest.md', 'text');

const APP_MODULE = `import { Controller, Get, Module } from '@nestjs/common';
@Controller('books') class BooksController { @Get() list() { return []; } }
@Module({ controllers: [BooksController] }) export class AppModule {}`;

const LATE_INSPECT_SOURCE = `import { NestFactory } from '@nestjs/core';
import { inspect } from 'wirescope/nest';
import { AppModule } from './dist/app.module.js';
await NestFactory.createApplicationContext(AppModule, { logger: false });
console.log('components:', inspect().recording().rows.components.length);`;

/** Writes a project with the layout of `nest new`. */
function writeProject(app, major, type, main) {
  for (const name of ['@nestjs/common', '@nestjs/core', '@nestjs/platform-express', 'reflect-metadata', 'rxjs'])
    app.link(name, `nest-${major}`);
  app.link('@types/node');
  linkProgram(app, 'wirescope', 'wirescope/dist/cli.js');
  const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
  const layout = { module: 'nodenext', target: 'es2022', rootDir: 'src', outDir: 'dist' };
  const compilerOptions = { ...decorators, ...layout, strict: true, skipLibCheck: true, types: ['node'] };
  // Only the ports differ from the page, so that tests can run in parallel, and on loopback.
  expect(main).toContain('listen(3000)');
  app.write({
    'package.json': `{ "type": "${type}", "scripts": { ${SCRIPT} } }`,
    'nest-cli.json': '{ "sourceRoot": "src" }',
    'tsconfig.json': JSON.stringify({ compilerOptions, include: ['src'] }),
    'src/app.module.ts': APP_MODULE,
    'src/main.ts': main.replace('listen(3000)', "listen(0, '127.0.0.1')").replace('serve()', 'serve({ port: 0 })'),
  });
}

async function expectPanel(running) {
  await running.waitForOutput(/successfully started/);
  const panel = await connectToAgent(await running.panelUrl());
  await panel.send({ type: 'attach' });
  await expect
    .poll(() => panel.reports().flatMap(({ rows }) => rows?.routes ?? []), { timeout: 30_000 })
    .toContainEqual(expect.objectContaining({ path: '/books', owner: 'BooksController' }));
  expect(running.output.stderr.match(/Wirescope.*/g)).toEqual([`Wirescope: ${await running.panelUrl()}`]);
}

test('the documented npm script serves the panel for an app that does not import Wirescope', async () => {
  const app = installTarball();
  onTestFinished(app.remove);
  const plain = MAIN.replace(/ {2}if \(.*?\n {2}}\n/s, '');
  expect(plain).not.toMatch(/wirescope/i);
  writeProject(app, 11, 'commonjs', plain);
  app.link('typescript', 'typescript-5');
  app.link('@nestjs/cli', 'nest-cli-11');
  linkProgram(app, 'nest', '@nestjs/cli/bin/nest.js');
  await expectPanel(startShell(app, 'npm run start:inspect'));
});

describe.each([
  [10, 'commonjs'],
  [11, 'commonjs'],
  [12, 'module'],
])('Nest %i in a %s app', (major, type) => {
  let app;
  beforeAll(() => {
    app = installTarball();
    writeProject(app, major, type, MAIN);
    expect(app.node(TSC[0])).toBe('');
  }, 60_000);
  afterAll(() => app.remove());

  test('main.ts serves the panel with WIRESCOPE=1', () =>
    expectPanel(startShell(app, 'WIRESCOPE=1 node dist/main.js')));

  test('main.ts serves no panel without WIRESCOPE=1', async () => {
    const running = startShell(app, 'node dist/main.js');
    await running.waitForOutput(/successfully started/);
    expect(running.output.stderr).toBe('');
  });

  test('a late inspect() lists nothing and warns immediately, unless register was preloaded', async () => {
    app.write({ 'late.mjs': LATE_INSPECT_SOURCE });
    const unregistered = await runShell(app, 'node late.mjs');
    expect(unregistered.stdout).toBe('components: 0\n');
    expect(unregistered.stderr).toMatch(
      /^Wirescope cannot show the Nest app that was created before inspect\(\)\..*\n$/,
    );
    const registered = await runShell(app, 'node --import wirescope/register late.mjs');
    expect(registered.stdout).toMatch(/^components: [1-9]/);
    expect(registered.stderr).not.toContain('cannot show');
  });

  test('the diagnosis of a missing export matches the manual', async () => {
    const example = installTarball();
    onTestFinished(example.remove);
    buildNestExample(example, major, type);
    linkProgram(example, 'wirescope', 'wirescope/dist/cli.js');
    const books = readFileSync(join(example.directory, 'dist/books.js'), 'utf8');
    example.write({ 'dist/books.js': books.replace('exports: [BooksService]', 'exports: []') });
    const { code, stderr } = await runShell(example, 'npx wirescope run -- node dist/main.js', { PORT: '0' });
    // The page wraps a long line, and omits the rest of Nest's message.
    const [nestMessage, wirescopeMessage] = DIAGNOSIS.split('…').map(unwrapLines);
    expect(unwrapLines(stderr)).toContain(nestMessage);
    expect(unwrapLines(stderr).slice(-wirescopeMessage.length)).toBe(wirescopeMessage);
    expect(code).toBe(1);
  });
});
