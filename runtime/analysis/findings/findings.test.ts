import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { FINDINGS_PAGE, replaceRuleList } from '../../../scripts/lib/rule-list.js';
import { openPage } from '../../agent/fixtures/page.js';
import { createDeferred, ref } from '../../fixtures/helpers.js';
import { listFindings, toNamedFinding } from './index.js';
import { RULES } from './rules.js';

const formatFindings = (findings) =>
  findings.map(({ severity, rule, components }) => `${severity} ${rule} ${components}`);

async function openContainer() {
  const page = await openPage();
  const { watchOnce } = await import('../../adapters/index.js');
  let reporter;
  const switches = watchOnce({}, 'toy', undefined, (adapter) => ({ reporter } = adapter));
  const root = reporter.openContext({ name: 'root' });
  root.setState('ready');
  const declare = (name, lifetime, context = root) => context.declare({ name, lifetime, origin: 'toy' });
  const openScope = () => reporter.openContext({ name: 'request', parent: root, lastsAsLongAs: root });
  return { page, switches, root, declare, openScope };
}

test('failures, cycles and hangs are errors, and come before notes', async () => {
  const { wire, inspect } = await openPage();
  const app = await wire({ port: 80 });
  await app.wire({ port: 8080 });
  const reject = () => Promise.reject(new Error('refused'));
  await expect(wire({ db: { create: reject } })).rejects.toThrow();
  const createDependentSpec = (name) => ({ create: { module: () => ({}), args: [ref(name)] } });
  await expect(wire({ hen: createDependentSpec('egg'), egg: createDependentSpec('hen') })).rejects.toThrow();
  wire({ socket: createDeferred().promise, client: createDependentSpec('socket') });
  expect(inspect().findings()).toHaveLength(3);
  vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 5000);
  const findings = inspect().findings();
  expect(formatFindings(findings)).toEqual([
    expect.stringMatching(/^error dependency-cycle (hen,egg|egg,hen)$/),
    'error failure db',
    'error wiring-hangs socket',
    'note shadowed-name port,port',
  ]);
  expect(findings[1].message).toMatch(/^`db` failed in its create step: .*refused/s);
  expect(Object.keys(findings[0])).toEqual(['rule', 'severity', 'components', 'message', 'fix']);
});

test('pending work of a failed start-up is not reported as hanging', async () => {
  const { switches, root, declare, openScope } = await openContainer();
  const injector = openScope();
  injector.setState('ready');
  const initializer = declare('initializer', 'singleton', injector);
  initializer.setState('wiring');
  initializer.beginStep('initialize');
  vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 5000);
  expect(formatFindings(switches.findings())).toEqual(['error wiring-hangs initializer']);
  root.setState('failed');
  expect(formatFindings(switches.findings())).toEqual([]);
});

test('only a timed component that nothing uses is perhaps unused', async () => {
  const { wire, inspect, instrument } = await openPage();
  class Form {
    submit() {}
  }
  const app = await wire({ used: { create: Form }, spare: { create: Form }, fetched: { create: Form } });
  await app.resolve('fetched');
  const outside = instrument(new Form(), 'outside');
  inspect().time();
  app.used.submit();
  expect([formatFindings(inspect().findings()), outside.findings()]).toEqual([['note perhaps-unused spare'], []]);
});

test('a captive is found through transients, once, and has no row of its own', async () => {
  const { page, switches, declare } = await openContainer();
  const [cache, helper, unit] = [declare('cache', 'lazy'), declare('helper', 'transient'), declare('unit', 'scoped')];
  helper.inject('unit', unit);
  cache.inject('helper', helper);
  const panel = page.attach();
  expect(panel.rows('findings')).toEqual([]);
  expect(formatFindings(switches.findings())).toEqual(['warning captive-dependency cache,helper,unit']);
  const { tables } = panel.app;
  expect(listFindings(tables, 0).map((finding) => toNamedFinding(tables, finding))).toEqual(switches.findings());
});

test("dependencies of a transient's later instance are not attributed to an earlier owner", async () => {
  const { switches, declare, openScope } = await openContainer();
  const [cache, helper] = [declare('cache', 'lazy'), declare('helper', 'transient')];
  cache.inject('helper', helper);
  helper.inject('user', declare('user', 'eager', openScope()));
  expect(formatFindings(switches.findings())).toEqual(['note captive-transient cache,helper']);
});

test('a captive is found even if its scope closed before the first query', async () => {
  const { switches, declare, openScope } = await openContainer();
  const scope = openScope();
  declare('cache', 'lazy').inject('user', declare('user', 'eager', scope));
  scope.close();
  expect(switches.findings()).toMatchObject([{ message: expect.stringContaining('`user` belongs to one request') }]);
});

test('a captive is found after the transient that leads to it is removed', async () => {
  const { switches, declare } = await openContainer();
  const [cache, helper, unit] = [declare('cache', 'lazy'), declare('helper', 'transient'), declare('unit', 'scoped')];
  helper.inject('unit', unit);
  cache.inject('helper', helper);
  helper.remove();
  expect(formatFindings(switches.findings())).toEqual(['warning captive-dependency cache,(destroyed),unit']);
});

test("an adapter's finding needs no rule, and may name its own", async () => {
  const { switches, declare } = await openContainer();
  const pool = declare('pool', 'eager');
  pool.addFinding('is too small', 'It has one connection.', [declare('config', 'eager')]);
  pool.addFinding('is old', 'It is never renewed.', [], 'stale-pool');
  expect(formatFindings(switches.findings())).toEqual([
    'warning adapter-finding pool,config',
    'warning stale-pool pool',
  ]);
  expect(switches.findings()[0]).toMatchObject({ message: '`pool` is too small. It has one connection.', fix: null });
});

test('a captive keeps its message after the scope of its supplier closes', async () => {
  const { switches, declare, openScope } = await openContainer();
  const scope = openScope();
  declare('cache', 'lazy').inject('currentUser', declare('user', 'scoped', scope));
  const [{ message }] = switches.findings();
  scope.close();
  expect(switches.findings()).toMatchObject([{ rule: 'captive-dependency', message }]);
});

test('the manual lists the rules as `node scripts/list-rules.js` writes them', () => {
  const manual = readFileSync(FINDINGS_PAGE, 'utf8');
  expect(manual).toBe(replaceRuleList(manual, RULES));
});
