import { describe, expect, test } from 'vitest';
import { installCommandLine } from '../support/command-line.js';

const { write, runCli, readFile } = installCommandLine(
  ...['awilix', 'inversify', 'tsyringe', 'reflect-metadata', '@nestjs/core', '@nestjs/common'],
);

const AWILIX = `const { createContainer, asFunction } = require('awilix');
  const container = createContainer();
  require('wirescope/awilix').inspect(container);`;
const PENDING_APPS = {
  wirescope: "require('wirescope').wire({ db: { create: connect } });",
  awilix: `${AWILIX} container.register('db', asFunction(connect).singleton()).resolve('db');`,
  'awilix-after-pause': `${AWILIX} container.register({ db: asFunction(connect), port: asFunction(() => 80) });
    container.resolve('port');
    setTimeout(() => container.resolve('db'), 200);`,
  inversify: `const container = new (require('inversify').Container)();
    require('wirescope/inversify').inspect(container);
    container.bind('db').toDynamicValue(connect).inSingletonScope();
    container.getAsync('db');`,
  tsyringe: `const { container } = require('tsyringe');
    require('wirescope/tsyringe').inspect(container);
    container.register('db', { useFactory: connect }).resolve('db');`,
  nest: `class AppModule {}
    require('@nestjs/common').Module({ providers: [{ provide: 'db', useFactory: connect }] })(AppModule);
    require('@nestjs/core').NestFactory.createApplicationContext(AppModule, { logger: false });`,
};
const PREAMBLE = "require('reflect-metadata'); const connect = () => new Promise(() => {});";
const PENDING_MESSAGE = expect.stringContaining('The app ended while waiting for `db`');

describe.each(Object.entries(PENDING_APPS))('an exit with a pending factory in %s', (name, source) => {
  write({ [`${name}.cjs`]: PREAMBLE + source });

  test('fails check and record', () => {
    expect(runCli(`check -- node ${name}.cjs`)).toMatchObject({ status: 1, stdout: PENDING_MESSAGE });
    expect(runCli(`record --out ${name}.json -- node ${name}.cjs`).status).toBe(1);
    expect(runCli(`check ${name}.json`)).toMatchObject({ status: 1, stdout: PENDING_MESSAGE });
  });

  test('is reported by run, whose recording fails check', () => {
    const result = runCli(`run -- node ${name}.cjs`, { WIRESCOPE_RECORD: `${name}-run.json` });
    expect(result).toMatchObject({ status: 0, stderr: PENDING_MESSAGE });
    expect(runCli(`check ${name}-run.json`)).toMatchObject({ status: 1, stdout: PENDING_MESSAGE });
  });
});

test('a recording that has only the pending state, as earlier releases wrote it, fails check', () => {
  runCli('record --out pending.json -- node awilix.cjs');
  const recording = JSON.parse(readFile('pending.json'));
  recording.app.capabilities = [];
  recording.rows.problems = [];
  recording.rows.contexts = recording.rows.contexts.filter(({ name }) => name !== 'process');
  write({ 'pending.json': JSON.stringify(recording) });
  expect(runCli('check pending.json')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('waiting for `db`'),
  });
});

test('run does not report a failed start for a server that exits during a request', () => {
  write({
    'server.cjs': `${PREAMBLE} ${AWILIX}
      container.register({ db: asFunction(connect).scoped(), port: asFunction(() => 0) });
      require('node:http').createServer().listen(container.resolve('port'), '127.0.0.1', () =>
        setTimeout(() => { container.createScope().resolve('db'); process.exit(); }, 200));`,
  });
  expect(runCli('run -- node server.cjs')).toMatchObject({ status: 0, stderr: expect.not.stringContaining('failed') });
});

test('the recording of a process that exited with an error code fails check', () => {
  write({ 'exit.cjs': `${AWILIX} process.exit(3);` });
  expect(runCli('run -- node exit.cjs', { WIRESCOPE_RECORD: 'exit.json' }).status).toBe(3);
  expect(runCli('check exit.json')).toMatchObject({ status: 1, stdout: expect.stringContaining('exit code 3') });
});

test('neither a baseline nor the configuration hides a failed start', () => {
  write({
    'optional.cjs': `${AWILIX} container.register('db', asFunction(() => { throw new Error('refused'); }));
      try { container.resolve('db'); } catch (error) { if (process.env.IS_REQUIRED) throw error; }
      container.dispose();`,
    'off.json': '{ "rules": { "failure": "off" } }',
  });
  expect(runCli('check --write-baseline known.json -- node optional.cjs').status).toBe(0);
  for (const option of ['--baseline known.json', '--config off.json']) {
    expect(runCli(`check ${option} -- node optional.cjs`).status).toBe(0);
    const result = runCli(`check ${option} -- node optional.cjs`, { IS_REQUIRED: '1' });
    expect(result).toMatchObject({ status: 1, stdout: expect.stringContaining('refused') });
  }
});

test('graph and diff exit with 1 after a failed start', () => {
  runCli('record --out missing.json -- node missing.cjs');
  expect([runCli('graph missing.json').status, runCli('diff missing.json missing.json').status]).toEqual([1, 1]);
});
