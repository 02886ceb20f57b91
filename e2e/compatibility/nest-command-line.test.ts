import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { startNode } from '../support/node-process.js';

const createMainSource = (rest) => `import 'reflect-metadata';
import { Controller, Get, Injectable, Module, SetMetadata } from '@nestjs/common';
import { NestFactory, Reflector } from '@nestjs/core';
class Settings {
  #values = { port: 0 };
  constructor() { if (process.env.NO_DATABASE) throw new Error('no database'); }
  get(key) { return this.#values[key]; }
}
class Auth { canActivate() { return true; } }
class Books { list() {} }
class Audit { use(request, response, next) { next(); } }
class Shop { configure(consumer) { consumer.apply(Audit).forRoutes(Books); } }
for (const type of [Settings, Auth, Audit]) Injectable()(type);
Get()(Books.prototype, 'list', Object.getOwnPropertyDescriptor(Books.prototype, 'list'));
Controller('books')(Books);
Reflector.createDecorator()(['reader'])(Books);
if (process.env.IS_PUBLIC) SetMetadata('isPublic', true)(Books.prototype, 'list', { value: Books.prototype.list });
Module({ controllers: [Books], providers: [Settings, Auth] })(Shop);
const app = await NestFactory.create(Shop);
await new Promise((resolve) => setTimeout(resolve, 500));
app.setGlobalPrefix('api');
app.useGlobalGuards(app.get(Auth));
${rest}`;

const ROUTE = {
  path: '/api/books',
  handler: 'Books.list',
  guards: ['Auth'],
  middleware: ['Audit'],
  metadata: [{ key: '(createDecorator)', value: '["reader"]', level: 'class' }],
};

describe.each([10, 11, 12])('Nest %i', (major) => {
  let app;
  beforeAll(() => {
    app = installTarball();
    for (const name of ['common', 'core', 'platform-express']) app.link(`@nestjs/${name}`, `nest-${major}`);
    for (const name of ['reflect-metadata', 'rxjs']) app.link(name, `nest-${major}`);
    app.write({
      'listens.mjs': createMainSource(
        `await app.listen(app.get(Settings).get('port'), '127.0.0.1'); await app.getUrl();`,
      ),
      'closes.mjs': createMainSource('await app.init(); await app.close();'),
      'parses.mjs': createMainSource(`JSON.parse(app.get(Settings).get('port')); await app.listen(0, '127.0.0.1');`),
    });
  }, 60_000);
  afterAll(() => app.remove());

  async function runCommand(args, file, env = {}) {
    const command = ['node_modules/wirescope/dist/cli.js', ...args, '--', 'node', file];
    const { exited, output, stop } = startNode(app.directory, command, env);
    onTestFinished(stop);
    return { code: await exited, ...output };
  }

  async function runRoutes(file, flags = [], env = {}) {
    const { code, stdout, stderr } = await runCommand(['routes', '--format', 'json', ...flags], file, env);
    return { code, stderr, ...JSON.parse(stdout) };
  }

  test('prints metadata, and a route that becomes public is a difference', async () => {
    const metadata = '(createDecorator)=["reader"] (class)';
    const { stdout } = await runCommand(['routes'], 'listens.mjs', { IS_PUBLIC: '1' });
    expect(stdout).toContain(`  guards: Auth\n  metadata: ${metadata}, isPublic=true\n`);
    await runCommand(['record', '--out', 'before.json'], 'listens.mjs');
    expect(await runCommand(['diff', 'before.json'], 'listens.mjs')).toMatchObject({ code: 0 });
    const changed = await runCommand(['diff', 'before.json'], 'listens.mjs', { IS_PUBLIC: '1' });
    expect(changed.stdout).toContain(`${metadata} → ${metadata}, isPublic=true`);
    expect(changed.code).toBe(1);
  }, 60_000);

  test.each(['listens.mjs', 'closes.mjs'])('lists the routes of the app %s', async (file) => {
    expect(await runRoutes(file)).toMatchObject({ code: 0, routes: [ROUTE] });
  });

  test('a provider that throws is a failed start', async () => {
    const { code, stderr } = await runRoutes('listens.mjs', [], { NO_DATABASE: '1' });
    expect(stderr).toMatch(/did not start.*no database/);
    expect(code).toBe(1);
  });

  test.each([
    ['listens.mjs', 'cannot know'],
    ['parses.mjs', 'stopped at a value that preview mode does not have'],
  ])('--preview needs no database for %s', async (file, notice) => {
    const result = await runRoutes(file, ['--preview'], { NO_DATABASE: '1' });
    expect(result.stderr).toContain(notice);
    expect(result).toMatchObject({ code: 0, routes: [ROUTE] });
  });
});
