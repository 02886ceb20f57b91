import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

let app;
beforeAll(() => {
  app = installTarball();
  for (const name of ['@nestjs/core', '@nestjs/common', 'reflect-metadata', 'inversify', 'tsyringe', 'awilix'])
    app.link(name);
}, 60_000);
afterAll(() => app.remove());

function runApp(main, files = {}) {
  for (const [name, text] of Object.entries({ ...files, 'main.mjs': `import 'reflect-metadata';\n${main}` })) {
    mkdirSync(dirname(join(app.directory, name)), { recursive: true });
    writeFileSync(join(app.directory, name), text);
  }
  const env = { ...process.env, WIRESCOPE_PORT: '0' };
  return spawnSync(process.execPath, ['--import', 'wirescope/register', 'main.mjs'], {
    cwd: app.directory,
    env,
    encoding: 'utf8',
  });
}

const NEST = `import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
class App {}
Module({ providers: [{ provide: 'letters', inject: ['stamps'], useFactory: Object }] })(App);
const start = (options) => NestFactory.createApplicationContext(App, options);`;

test.each([
  ['Nest exits', 'await start();', 1],
  ['the process aborts', 'process.exit = () => process.abort(); await start();', 'aborted'],
  ['nothing catches the error', 'await start({ abortOnError: false, logger: false });', 1],
  ['the app continues', 'await start({ abortOnError: false, logger: false }).catch(console.error);', 0],
])(
  "prints the diagnosis once, after Nest's error, when %s",
  (_, startCode, outcome) => {
    const { stderr, status } = runApp(`${NEST}\n${startCode}`);
    expect(stderr).toMatch(/can't resolve dependencies[\s\S]*found the cause \(not-provided\)/);
    expect(stderr.match(/found the cause/g)).toHaveLength(1);
    expect(status === 0 || status === 1 ? status : 'aborted').toBe(outcome);
  },
  60_000,
);

test.each([
  [
    'inversify',
    "const c = new lib.Container(); inspect(c); c.bind(Symbol('db')).toConstantValue(1); c.get(Symbol('db'));",
  ],
  [
    'tsyringe',
    "const c = lib.container; inspect(c); c.register(Symbol('db'), { useValue: 1 }); c.register('a', { useFactory: () => c.resolve(Symbol('db')) }); c.resolve('a');",
  ],
  [
    'awilix',
    "const c = lib.createContainer(); inspect(c); c.register(Symbol('db'), lib.asValue(1)); c.resolve(Symbol('db'));",
  ],
])(
  'reports two symbols with the same description in %s',
  (name, body) => {
    const { stderr } = runApp(`import * as lib from '${name}'; import { inspect } from 'wirescope/${name}';\n${body}`);
    expect(stderr).toMatch(/\(duplicate-token\):\n.*`db`\. A different symbol/);
  },
  60_000,
);

test('reports a class that was loaded twice, but not classes created by a factory', () => {
  const source = 'export class Db { open() {} }\nexport const mixin = () => class Guard { allows() {} };';
  const { stdout } = runApp(
    `import { wire } from 'wirescope'; import { inspect } from 'wirescope/inspect';
    import * as a from './a/db.mjs'; import * as b from './b/db.mjs';
    const switches = inspect();
    await wire({ one: { create: a.Db }, two: { create: b.Db }, three: { create: a.mixin() }, four: { create: a.mixin() } });
    console.log(JSON.stringify(switches.findings()));`,
    { 'a/db.mjs': source, 'b/db.mjs': source },
  );
  expect(JSON.parse(stdout)).toMatchObject([{ rule: 'loaded-twice', severity: 'warning', components: ['two'] }]);
}, 60_000);
