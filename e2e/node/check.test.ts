import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { createRecording } from '../support/recordings.js';

const app = installTarball();
afterAll(app.remove);
const runCli = (...args) =>
  spawnSync(process.execPath, ['node_modules/wirescope/dist/cli.js', ...args], {
    cwd: app.directory,
    encoding: 'utf8',
  });
const runCheck = (...args) => runCli('check', ...args);
const listFindings = (...args) => JSON.parse(runCheck('--format=json', ...args).stdout).findings;
const writeConfig = (config) => {
  app.write({ 'config.json': JSON.stringify(config) });
  return '--config=config.json';
};

const SHOP = {
  Web: { OrdersController: ['Orders', 'OrderRepository'] },
  Data: { Orders: ['OrderRepository'], OrderRepository: [] },
  Idle: { Clock: [] },
};

/** Returns a recording with a failure, a warning about a mixin, and a note. */
function createFailedRecording({
  firstId,
  mixin,
  port,
  code = 'Error',
  error = `connect ECONNREFUSED on port ${port}`,
  stale = [mixin],
}) {
  const createFinding = (id, rule, component) => ({
    ...{ id: firstId + id, rule, kind: 'is odd', group: null, components: [component] },
    reason: `Seen ${port} times.`,
  });
  const more = (getId) => ({
    findings: [
      ...stale.map((name, index) => createFinding(101 + index, 'hook-never-runs', getId(name))),
      createFinding(100, 'captive-transient', getId('Clock')),
    ],
    problems: [
      {
        ...{ id: firstId + 200, context: getId('Data'), component: getId('Orders'), step: 'create', code },
        ...{ message: error, mend: null, stack: null, chain: [], cycle: [] },
      },
    ],
  });
  return createRecording({ ...SHOP, Auth: { [mixin]: [] } }, { firstId, more });
}
const FIRST = { firstId: 1, mixin: '3ef23772938d6feb5eb4b', port: 4001 };
app.write({
  'clean.json': createRecording(SHOP, { imports: { Web: ['Data'] } }),
  'first.json': createFailedRecording(FIRST),
  'second.json': createFailedRecording({ firstId: 500, mixin: 'ef23772938d6feb5eb4b6', port: 52_113 }),
  'worse.json': createFailedRecording({
    ...FIRST,
    code: 'SqliteError',
    error: 'no such table',
    stale: [FIRST.mixin, 'Clock'],
  }),
  'hostile.json': createFailedRecording({ ...FIRST, error: '100%\x1b[2J\x9b\n::error::forged' }),
});

test('check exits with 0 for a clean app, 1 for findings and 2 for bad usage or input', () => {
  expect(runCheck('clean.json')).toMatchObject({ status: 0, stdout: 'No errors or warnings in 4 components.\n' });
  const { status, stdout } = runCheck('first.json');
  expect(status).toBe(1);
  expect(stdout).toMatch(/^error failure: `Orders`.*\n\nwarning hook-never-runs: .*\n {2}Fix: /);
  expect(stdout).toContain('1 error and 1 warning in 5 components. Add --notes to see 1 note.');
  expect(runCheck('first.json', '--notes').stdout).toContain('note captive-transient');
  for (const args of [[], ['none.json'], ['clean.json', '--format=xml'], ['clean.json', '--baseline=clean.json']])
    expect(runCheck(...args)).toMatchObject({ status: 2, stdout: '' });
});

test('each output format escapes control characters', () => {
  const text = runCheck('hostile.json').stdout;
  expect(text).toContain('100%\\u001b[2J\\u009b\n  | ::error::forged');
  const lines = runCheck('hostile.json', '--format=github').stdout.split('\n');
  expect(lines.map((line) => line.split(' ')[0])).toEqual(['::error', '::warning', '1', '']);
  expect(lines[0]).toContain('100%25\\u001b[2J\\u009b%0A::error::forged');
  const json = runCheck('hostile.json', '--format=json').stdout;
  expect(json).not.toContain('\x9b');
  expect(JSON.parse(json).findings[0].message).toContain('\x1b[2J\x9b\n');
  const [{ tool, results }] = JSON.parse(runCheck('hostile.json', '--format=sarif').stdout).runs;
  expect(results.map(({ level, ruleIndex }) => `${level} ${tool.driver.rules[ruleIndex].id}`)).toEqual([
    'error failure',
    'warning hook-never-runs',
    'note captive-transient',
  ]);
});

test('a baseline ignores ids, numbers and generated names, and does not suppress new findings', () => {
  expect(runCheck('first.json', '--write-baseline=known.json').status).toBe(0);
  expect(runCheck('second.json', '--baseline=known.json')).toMatchObject({ status: 0, stderr: '' });
  expect(listFindings('worse.json', '--baseline=known.json').map(({ components }) => components)).toEqual([
    ['Orders'],
    ['Clock'],
  ]);
  expect(runCheck('clean.json', '--baseline=known.json').stderr).toContain('lacks 3 findings');
  expect(JSON.parse(readFileSync(join(app.directory, 'known.json'), 'utf8'))).toEqual(BASELINE);
});

const BASELINE = {
  format: 'wirescope-baseline',
  version: 2,
  findings: [
    { rule: 'captive-transient', components: ['Idle/Clock'] },
    { rule: 'failure', components: ['Data/Orders'], step: 'create', code: 'Error', token: '' },
    { rule: 'hook-never-runs', components: ['Auth/(generated)'] },
  ],
};

test.each(['utf8', 'utf16le'])('a baseline and a configuration are parsed in %s with a BOM and CRLF', (code) => {
  const encodeJson = (json) => Buffer.from(`\ufeff${JSON.stringify(json, null, 2).replaceAll('\n', '\r\n')}`, code);
  app.write({ 'b.json': encodeJson(BASELINE), 'c.json': encodeJson({ version: 1, rules: { failure: 'off' } }) });
  expect(listFindings('worse.json', '--baseline=b.json', '--config=c.json')).toMatchObject([{ components: ['Clock'] }]);
});

test('the configuration in the working directory sets severities', () => {
  const rules = { failure: 'off', 'hook-never-runs': 'note', 'captive-transient': 'error' };
  app.write({ 'project/wirescope.config.json': JSON.stringify({ rules }) });
  const args = ['../node_modules/wirescope/dist/cli.js', 'check', '../first.json', '--format=json'];
  const { stdout } = spawnSync(process.execPath, args, { cwd: join(app.directory, 'project'), encoding: 'utf8' });
  expect(JSON.parse(stdout).findings).toMatchObject([
    { rule: 'captive-transient', severity: 'error' },
    { rule: 'hook-never-runs', severity: 'note' },
  ]);
});

test.each([
  ['*Controller', '*Repository', ['OrdersController,OrderRepository']],
  ['*', 'Data', ['OrdersController,OrderRepository', 'OrdersController,Orders', '']],
  ['Data/*', 'Order*Rep*y', ['Orders,OrderRepository']],
  ['Data', 'Web', []],
])('a forbidden rule from %s to %s reports the matching dependencies', (from, to, expected) => {
  const findings = listFindings('clean.json', writeConfig({ forbidden: [{ from, to }] }));
  expect(findings.map(({ components }) => components.join())).toEqual(expected);
});

test.each([
  [{ rulse: {} }, 2, 'Did you mean "rules"?'],
  [{ rules: { 'n-plus-on': 'off' } }, 2, 'Did you mean "n-plus-one"?'],
  [{ rules: { failure: 'warnin' } }, 2, 'Did you mean "warning"?'],
  [{ forbidden: [{ form: 'a', to: 'b' }] }, 2, 'Did you mean "from"?'],
  [{ forbidden: [{ from: 'a' }] }, 2, 'forbidden[0].to: expected a string, received undefined'],
  [{ version: 2, later: true }, 2, 'Update Wirescope'],
  [{ forbidden: [{ from: 'Wbe', to: 'Data' }] }, 0, '"Wbe" matches no module or component'],
])('the configuration error in %j is reported', (config, status, message) => {
  expect(runCheck('clean.json', writeConfig(config))).toMatchObject({
    status,
    stderr: expect.stringContaining(message),
  });
});

test('graph prints components or modules, supports --focus, and is deterministic across runs', () => {
  const describeGraph = (...args) => {
    const { nodes, edges } = JSON.parse(runCli('graph', 'clean.json', '--format=json', ...args).stdout);
    const getName = (id) => nodes.find((node) => node.id === id).name;
    return [nodes.map(({ name }) => name).join(), ...edges.map(({ from, to }) => `${getName(from)}>${getName(to)}`)];
  };
  const edges = ['Orders>OrderRepository', 'OrdersController>OrderRepository', 'OrdersController>Orders'];
  expect(describeGraph()).toEqual(['OrderRepository,Orders,Clock,OrdersController', ...edges]);
  expect(describeGraph('--focus=Orders')).toEqual(['OrderRepository,Orders,OrdersController', ...edges]);
  expect(describeGraph('--focus=Idle')).toEqual(['Clock']);
  expect(describeGraph('--modules')).toEqual(['Data,Idle,Web', 'Web>Data']);
  expect(describeGraph('--modules', '--focus=Orders')).toEqual(['Data,Web', 'Web>Data']);
  expect(runCli('graph', 'second.json')).toMatchObject({ status: 0, stdout: runCli('graph', 'first.json').stdout });
  const stderr = expect.stringContaining('Did you mean "Clock"?');
  expect(runCli('graph', 'clean.json', '--focus=Clok')).toMatchObject({ status: 2, stderr });
});
