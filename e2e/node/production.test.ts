import { afterAll, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { connectToAgent, startNode } from '../support/node-process.js';
import { waitUntil } from '../support/wait-until.js';

const app = installTarball();
afterAll(app.remove);
app.write({
  'package.json': '{ "type": "module" }',
  // Each input line is `{ id, env, options, withSwitches }`. It applies them, calls the service and prints the results.
  'app.js': `import { createInterface } from 'node:readline';
    import wire from 'wirescope';
    import { inspect } from 'wirescope/inspect';
    import { serve } from 'wirescope/node';
    const { SERVE_OPTIONS, INSPECT_OPTIONS = '{}', DOTENV = '{}' } = process.env;
    Object.assign(process.env, JSON.parse(DOTENV));
    const switches = inspect(JSON.parse(INSPECT_OPTIONS));
    if (SERVE_OPTIONS) await serve({ port: 0, ...JSON.parse(SERVE_OPTIONS) });
    class Orders {
      customer = 'Ada Lovelace';
      getterCount = 0;
      guardCount = 0;
      get summary() { return this.getterCount++; }
      find(name) { return 'order of ' + name; }
      quote() { return 'real'; }
      guard() { this.guardCount++; }
    }
    const { orders } = await wire({
      orders: { create: Orders, before: { find: 'guard' } },
      $plugins: ['wirescope/aop'],
    });
    console.log('ready');
    for await (const line of createInterface(process.stdin)) {
      const { id, env, options, withSwitches } = JSON.parse(line);
      Object.assign(process.env, env);
      if (options) inspect(options);
      if (withSwitches) {
        switches.log({ method: 'find' });
        switches.stub({ method: 'quote' }, 'Alan Turing');
      }
      const guardsBefore = orders.guardCount;
      orders.find('Grace Hopper');
      const { customer, getterCount } = orders;
      const isGuarded = orders.guardCount > guardsBefore;
      console.log('result', id, JSON.stringify({ quote: orders.quote(), customer, getterCount, isGuarded, hasWire: '$wire' in globalThis }));
    }`,
});

const UNCHANGED = { quote: 'real', customer: 'Ada Lovelace', getterCount: 0, isGuarded: true, hasWire: false };
const PRODUCTION = { NODE_ENV: 'production' };
const createRule = (action, fields) => ({
  type: 'addRule',
  action,
  componentPattern: 'orders',
  methodPattern: 'quote',
  keep: false,
  ...fields,
});

function startApp(env) {
  const running = startNode(
    app.directory,
    [...(env.SERVE_OPTIONS ? [] : ['--import=wirescope/register']), 'app.js'],
    env,
  );
  onTestFinished(running.stop);
  let lastId = 0;
  async function callService(input = {}) {
    const id = ++lastId;
    running.child.stdin.write(`${JSON.stringify({ id, ...input })}\n`);
    return JSON.parse((await running.waitForOutput(new RegExp(`result ${id} (.*)\\n`)))[1]);
  }
  async function attachPanel() {
    await running.waitForOutput(/ready/);
    const panel = await connectToAgent(await running.panelUrl());
    onTestFinished(panel.disconnect);
    await panel.send({ type: 'attach' });
    const listReports = (type) => panel.reports().filter((report) => report.type === type);
    await waitUntil(() => listReports('snapshot').length);
    return {
      ...panel,
      listReports,
      listRows: (table) => panel.reports().flatMap(({ rows }) => rows?.[table] ?? []),
      getCapabilities: () => listReports('hello').at(-1).capabilities,
    };
  }
  return { ...running, callService, attachPanel };
}

test('in production, the agent rejects each command that reads a value or changes the app', async () => {
  const running = startApp(PRODUCTION);
  const panel = await running.attachPanel();
  const { id } = panel.listRows('components').find(({ name }) => name === 'orders');
  const member = { id, index: 0, key: 'customer' };
  const requests = [
    { type: 'read', id, offset: 0 },
    { type: 'runGetter', id, index: 3 },
    { type: 'readJson', ...member },
    { type: 'editValue', ...member, json: '"edited"', component: id, path: 'customer' },
  ];
  const commands = [
    ...['log', 'pause', 'delay', 'fail', 'stub'].map((action) => createRule(action, { value: '1' })),
    { type: 'enableAdvice', id: panel.listRows('advice')[0].id, enabled: false },
    { type: 'logValue', id },
    { type: 'undoEdit', id },
    { type: 'setMode', id, mode: 'test' },
  ];
  for (const [request, command] of requests.entries()) await panel.send({ ...command, request });
  for (const command of commands) await panel.send(command);

  const reason = expect.stringMatching(/WIRESCOPE_ALLOW_CHANGES=1.*allowChanges: true/);
  await expect
    .poll(() => panel.listReports('rejected'))
    .toEqual(commands.map(({ type }) => ({ type: 'rejected', command: type, reason })));
  expect(panel.listReports('value')).toMatchObject(requests.map((_, request) => ({ request, refused: reason })));
  expect(await running.callService()).toEqual(UNCHANGED);
  expect(JSON.stringify(panel.reports())).not.toContain('Lovelace');
  expect(panel.getCapabilities().toSorted()).toEqual(['noPage', 'production', 'readOnly', 'sources'].toSorted());
  expect(running.output.stderr).toMatch(/structure and timing only.*WIRESCOPE_ALLOW_CHANGES=1/);
});

test('in production, timing and source locations work', async () => {
  const running = startApp(PRODUCTION);
  const panel = await running.attachPanel();
  await panel.send(createRule('time'));
  await running.callService();
  await expect.poll(() => panel.listRows('methods').at(-1)).toMatchObject({ name: 'quote', calls: 1 });
  const { id } = panel.listRows('components').find(({ name }) => name === 'orders');
  await panel.send({ type: 'findSource', request: 1, id });
  await expect.poll(() => panel.listReports('value')[0]?.value.text).toBe('app.js:9');
});

test("in production, the app's own switches work, and a panel neither sees their values nor removes them", async () => {
  const running = startApp(PRODUCTION);
  const panel = await running.attachPanel();
  expect(await running.callService({ withSwitches: true })).toMatchObject({ quote: 'Alan Turing' });
  expect(running.output.stdout).toMatch(/find\(.*Grace Hopper/);
  await expect.poll(() => panel.listRows('calls')).toMatchObject([{ method: 'find', args: null, result: null }]);
  const { id } = panel.listRows('rules').find(({ action }) => action === 'stub');
  await panel.send({ type: 'clearRules' });
  await panel.send({ type: 'removeRule', id });
  await panel.send({ type: 'keepRule', id, keep: true });
  await panel.send({ type: 'attach' });
  await expect.poll(() => panel.listReports('snapshot')).toHaveLength(2);
  expect(panel.listReports('rejected').map(({ command }) => command)).toEqual(['removeRule', 'keepRule']);
  expect(await running.callService()).toMatchObject({ quote: 'Alan Turing' });
  expect(JSON.stringify(panel.reports())).not.toMatch(/Hopper|Turing/);
});

test.each([
  [{ NODE_ENV: 'development' }, true],
  [{ ...PRODUCTION, WIRESCOPE_ALLOW_CHANGES: '1' }, true],
  [{ ...PRODUCTION, WIRESCOPE_ALLOW_CHANGES: '0' }, false],
  [{ ...PRODUCTION, SERVE_OPTIONS: '{}' }, false],
  [{ ...PRODUCTION, SERVE_OPTIONS: '{"allowChanges":true}' }, true],
  [{ ...PRODUCTION, INSPECT_OPTIONS: '{"allowChanges":true}' }, true],
  [{ ...PRODUCTION, INSPECT_OPTIONS: '{"allowChanges":true}', SERVE_OPTIONS: '{}' }, true],
  [{ INSPECT_OPTIONS: '{"allowChanges":false}', WIRESCOPE_ALLOW_CHANGES: '1' }, false],
  [{ DOTENV: JSON.stringify(PRODUCTION) }, false],
  [{ ...PRODUCTION, DOTENV: '{"WIRESCOPE_ALLOW_CHANGES":"1"}' }, true],
])('with %j, a panel can stub a method: %s', async (env, isAllowed) => {
  const running = startApp(env);
  const panel = await running.attachPanel();
  await panel.send(createRule('stub', { value: '"stubbed"' }));
  expect((await running.callService()).quote).toBe(isAllowed ? 'stubbed' : 'real');
  expect(panel.getCapabilities().includes('readOnly')).toBe(!isAllowed);
});

test.each(['SERVE_OPTIONS', 'INSPECT_OPTIONS'])('%s rejects an allowChanges that is not a boolean', async (name) => {
  const running = startApp({ ...PRODUCTION, [name]: '{"allowChanges":"false"}' });
  expect(await running.exited).toBe(1);
  expect(running.output.stderr).toMatch(/TypeError: .*allowChanges.* must be true or false/);
});

test("setting NODE_ENV while a panel is attached reverts that panel's changes", async () => {
  const running = startApp({});
  const panel = await running.attachPanel();
  const { id } = panel.listRows('components').find(({ name }) => name === 'orders');
  const member = { id, index: 0, key: 'customer', component: id, path: 'customer' };
  await panel.send({ type: 'editValue', request: 1, ...member, json: '"edited"' });
  await panel.send({ type: 'enableAdvice', id: panel.listRows('advice')[0].id, enabled: false });
  await panel.send(createRule('stub', { value: '"stubbed"' }));
  expect(await running.callService()).toMatchObject({ quote: 'stubbed', customer: 'edited', isGuarded: false });
  await running.callService({ env: PRODUCTION });
  await expect.poll(panel.getCapabilities).toContain('readOnly');
  expect(await running.callService()).toEqual(UNCHANGED);
});

test('a persisted rule from the restart file is suspended in production, and resumes once changes are allowed', async () => {
  const env = { WIRESCOPE_SECRET: 'a'.repeat(20), TMPDIR: app.directory };
  const first = startApp(env);
  await (await first.attachPanel()).send(createRule('stub', { value: '"stubbed"', keep: true }));
  await first.stop();

  const second = startApp({ ...env, DOTENV: JSON.stringify(PRODUCTION) });
  expect(await second.callService()).toEqual(UNCHANGED);
  const panel = await second.attachPanel();
  expect(panel.listRows('rules').at(-1)).toMatchObject({ matched: 0, note: expect.stringContaining('suspended') });
  expect(await second.callService({ options: { allowChanges: true } })).toMatchObject({ quote: 'stubbed' });
  await second.stop();

  // No panel attaches to this process, and NODE_ENV is set after its components were created.
  const third = startApp(env);
  expect(await third.callService()).toMatchObject({ quote: 'stubbed' });
  await expect.poll(() => third.callService({ env: PRODUCTION })).toEqual(UNCHANGED);
});
