import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);
app.link('awilix');
app.write({
  'node_modules/rates/index.js': 'module.exports = class Rates {};',
  'prices.cjs': `module.exports = class Prices {
    getQuote(quantity) {
      if (quantity > 100) {
        const discount = 0.9;
        return quantity * discount;
      }
      debugger;
      return quantity;
    }
  };`,
  'scenario.cjs': `const assert = require('node:assert');
    const { asClass, createContainer } = require('awilix');
    const container = createContainer();
    const switches = require('wirescope/awilix').inspect(container);
    container.register({ prices: asClass(require('./prices.cjs')).singleton(), rates: asClass(require('rates')) });
    const actions = {
      none() {},
      findings: () => switches.findings(),
      routes: () => switches.routes(),
      timing: () => switches.time(),
      recording() {
        const packages = switches.recording().rows.components.map((row) => row.isLibrary && row.package);
        assert.deepStrictEqual(packages, [false, 'rates']);
      },
      async findSource() {
        switches.time();
        const { id } = switches.recording().rows.methods.find(({ name }) => name === 'getQuote');
        const { url, close } = await require('wirescope/node').serve({ port: 0, quiet: true });
        const { origin, hash } = new URL(url);
        const headers = { authorization: 'Bearer ' + hash.slice(1) };
        const { body } = await fetch(origin + '/api/reports', { headers });
        const input = require('node:stream').Readable.fromWeb(body);
        for await (const line of require('node:readline').createInterface(input)) {
          const { client, report } = JSON.parse(line);
          for (const command of client ? [{ type: 'attach' }, { type: 'findSource', request: 1, id }] : [])
            await fetch(origin + '/api/commands', { method: 'POST', headers, body: JSON.stringify({ client, command }) });
          if (report?.type !== 'value') continue;
          assert.strictEqual(report.value.text, 'prices.cjs:2');
          break;
        }
        input.destroy();
        await close();
      },
    };
    module.exports = async () => {
      container.resolve('rates');
      container.resolve('prices').getQuote(1);
      await actions[process.env.ACTION]();
      container.resolve('prices').getQuote(2);
    };`,
  'prices.test.cjs': "require('node:test').test('quotes', require('./scenario.cjs'));",
  'main.cjs': "require('./scenario.cjs')();",
  // Vitest's v8 provider collects coverage in this way.
  'in-process.cjs': `const session = new (require('node:inspector').Session)();
    session.connect();
    session.post('Profiler.enable');
    session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
    require('./scenario.cjs')().then(() =>
      session.post('Profiler.takePreciseCoverage', (_, coverage) => console.log(JSON.stringify(coverage))));`,
  'profiled.cjs': `const spin = () => { for (const end = performance.now() + 100; performance.now() < end; ); };
    (function runBefore() { spin(); })();
    require('./scenario.cjs')().then(function runAfter() { spin(); });`,
});

const runNode = (args, env) =>
  execFileSync(process.execPath, args, {
    cwd: app.directory,
    encoding: 'utf8',
    env: { ...process.env, ...env },
    maxBuffer: 2 ** 26,
  });

const getCounts = (json) =>
  JSON.parse(json)
    .result.find(({ url }) => url.endsWith('/prices.cjs'))
    .functions.find(({ functionName }) => functionName === 'getQuote')
    .ranges.map(({ count }) => count);

const ACTIONS = ['none', 'findings', 'routes', 'timing', 'recording', 'findSource'];

test.each(ACTIONS)('node --test reports the uncovered lines after the action %s', (ACTION) => {
  const args = ['--test', '--experimental-test-coverage', '--test-coverage-include=prices.cjs', 'prices.test.cjs'];
  expect(runNode(args, { ACTION })).toMatch(/prices\.cjs +\| +70\.00 \|.*\| 4-6\n/);
});

test.each(ACTIONS)('NODE_V8_COVERAGE, which c8 reads, has block counts after the action %s', (ACTION) => {
  const outputDirectory = mkdtempSync(join(app.directory, 'coverage-'));
  runNode(['main.cjs'], { ACTION, NODE_V8_COVERAGE: outputDirectory });
  const [file] = readdirSync(outputDirectory);
  expect(getCounts(readFileSync(join(outputDirectory, file), 'utf8'))).toEqual([2, 0]);
});

test.each(ACTIONS)('an in-process inspector session has block counts after the action %s', (ACTION) => {
  expect(getCounts(runNode(['in-process.cjs'], { ACTION }))).toEqual([2, 0]);
});

test("the app's CPU profile has samples from before and after an inspector session", () => {
  runNode(['--cpu-prof', '--cpu-prof-name=app.cpuprofile', 'profiled.cjs'], { ACTION: 'findSource' });
  const { nodes } = JSON.parse(readFileSync(join(app.directory, 'app.cpuprofile'), 'utf8'));
  const names = nodes.map(({ callFrame }) => callFrame.functionName);
  expect(names).toEqual(expect.arrayContaining(['runBefore', 'runAfter']));
});

test('without coverage, every inspector session is disconnected', () => {
  const script = `const { prototype } = require('node:inspector').Session;
    const counts = { connect: 0, disconnect: 0 };
    for (const name in counts) prototype[name] = new Proxy(prototype[name], { apply: (...args) => (counts[name]++, Reflect.apply(...args)) });
    require('./scenario.cjs')().then(() => console.log(JSON.stringify(counts)));`;
  const { connect, disconnect } = JSON.parse(runNode(['-e', script], { ACTION: 'recording' }));
  expect(connect).toBeGreaterThan(0);
  expect(disconnect).toBe(connect);
});
