import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { EXPECTED_OUTPUT } from '../fixtures/decorated-output.js';
import { installTarball } from '../support/installed.js';
import { BABEL, readDocumentedConfig } from './support/toolchains.js';

const JEST = 'node_modules/jest/bin/jest.js';
const VITEST = 'node_modules/vitest/vitest.mjs';

const MODULE_ID_TEST = `test('ids are relative to the working directory', async () => {
  const app = await wire({
    $plugins: ['wire/aop'],
    greeter: { create: './greeter.js', afterReturning: { greet: 'greetings.push' } },
    greetings: { literal: [] },
    note: { module: 'text!./note.txt' },
    data: { module: 'json!./data.json' },
  });
  app.greeter.greet();
  expect([app.greetings, app.note, app.data.size]).toEqual([['hello'], 'a note', 3]);
  await expect(wire({ a: { module: './absent.js' } })).rejects.toThrow(wire.WiringError);
});`;

const DOM_TEST = `test('id! searches within at', async () => {
  document.body.innerHTML = '<p id="1:a">outside</p><main><p id="1:a">inside</p></main>';
  const app = await wire({ $plugins: ['wire/dom'], main: { $ref: 'first!main' }, p: { $ref: 'id!1:a', at: 'main' } });
  expect(app.p.textContent).toBe('inside');
});`;

const INSPECT_TEST = `test('the agent times calls', async () => {
  const switches = inspect();
  const app = await wire({ till: { literal: { add() {} } } });
  switches.time({ component: 'till' });
  app.till.add();
  expect(switches.stats()).toMatchObject([{ method: 'add', calls: 1 }]);
});`;

const GREETER = "class { greet() { return 'hello'; } }";

function createProject(set, ...packages) {
  const app = installTarball();
  for (const name of packages) app.link(name, set);
  onTestFinished(app.remove);
  app.write({ 'package.json': '{ "type": "module" }', 'note.txt': 'a note', 'data.json': '{ "size": 3 }' });
  return app;
}

/** Returns the number of passed tests, or the whole output if the run failed. */
function countPassedTests({ directory }, ...args) {
  const env = { PATH: process.env.PATH, NO_COLOR: '1' };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: directory,
    env,
    encoding: 'utf8',
    timeout: 50_000,
  });
  return status === 0 ? Number(/Tests:? +(\d+) passed/.exec(stdout + stderr)[1]) : stdout + stderr;
}

test.each([
  ['node', [MODULE_ID_TEST, INSPECT_TEST]],
  ['jsdom', [MODULE_ID_TEST, INSPECT_TEST, DOM_TEST]],
])('Jest 30 needs no configuration in its %s environment', (environment, tests) => {
  const app = createProject('jest-30', 'jest', 'jest-environment-jsdom');
  app.write({
    'package.json': '{}',
    'greeter.js': `module.exports = ${GREETER};`,
    'app.test.js': `const wire = require('wirescope'); const { inspect } = require('wirescope/inspect'); ${tests.join('\n')}`,
  });
  expect(countPassedTests(app, JEST, `--env=${environment}`, '--no-watchman', '--cacheDirectory=cache')).toBe(
    tests.length,
  );
});

test.each(['node', 'jsdom'])(
  "register in Jest's setupFiles changes no test, in %s with fake timers",
  (testEnvironment) => {
    const app = createProject('jest-30', 'jest', 'jest-environment-jsdom');
    const jest = { testEnvironment, setupFiles: ['wirescope/register'], fakeTimers: { enableGlobally: true } };
    const timerTest = "test('nothing is scheduled', () => expect(jest.getTimerCount()).toBe(0));";
    app.write({
      'package.json': JSON.stringify({ jest }),
      'a.test.js': timerTest,
      'b.test.js': timerTest,
      'c.test.js': timerTest,
    });
    expect(countPassedTests(app, JEST, '--runInBand', '--no-watchman', '--cacheDirectory=cache')).toBe(3);
  },
);

const VITESTS = [
  { vitest: 3, vite: 6, others: [] },
  { vitest: 4, vite: 7, others: [] },
  { vitest: 5, vite: 8, others: BABEL },
];

test.each(VITESTS)('Vitest $vitest needs no configuration with jsdom', ({ vite }) => {
  const app = createProject(`vite-${vite}`, 'vitest', 'jsdom');
  app.write({
    'greeter.js': `export default ${GREETER};`,
    'app.test.js': `import wire from 'wirescope'; import { inspect } from 'wirescope/inspect'; ${MODULE_ID_TEST}${INSPECT_TEST}${DOM_TEST}`,
  });
  expect(countPassedTests(app, VITEST, 'run', '--globals', '--environment=jsdom')).toBe(3);
});

test.each(VITESTS)("Vitest $vitest runs decorators with the manual's setting", ({ vite, others }) => {
  const app = createProject(`vite-${vite}`, 'vitest', ...others);
  app.write({
    'vite.config.js': readDocumentedConfig(vite, 'decorators'),
    'tsconfig.json': '{ "compilerOptions": { "target": "es2022" } }',
    'app.test.ts': `${readFileSync('e2e/fixtures/decorated.ts')}
      test('decorators', () => expect(log.join('; ')).toBe('${EXPECTED_OUTPUT}'));`,
  });
  expect(countPassedTests(app, VITEST, 'run', '--globals')).toBe(1);
});
