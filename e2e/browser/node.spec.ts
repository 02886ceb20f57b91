import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installTarball } from '../support/installed.js';
import { startNode } from '../support/node-process.js';
import { test as base, expect, getRowNames, ROW, SWITCH, TAB } from '../support/test.js';

const test = base.extend({
  async server({}, use) {
    const app = installTarball();
    cpSync('examples/server', app.directory, { recursive: true });
    app.write({ 'package.json': '{ "type": "module" }' });
    const started = [];
    const start = (...args) => started[started.push(startNode(app.directory, args, { PORT: '0' })) - 1];
    await use({ ...app, start });
    for (const nodeProcess of started) await nodeProcess.stop();
    app.remove();
  },
});

const requestOrder = async (nodeProcess) => (await fetch((await nodeProcess.waitForOutput(/.*Try (\S+)/s))[1])).text();

test('the panel on a Node server times requests, shows source locations, and reconnects after a restart', async ({
  tab,
  server,
}) => {
  const nodeProcess = server.start('--watch', '--import', 'wirescope/register', 'main.js');
  const url = await nodeProcess.panelUrl();
  await tab.goto(url);
  const panel = tab.page;
  await panel.click(ROW, 'database');
  await panel.click('.facts button', 'Database');
  await expect.poll(() => panel.text('.facts')).toContain('services.js:4');
  await panel.click(TAB, 'Advice');
  await panel.click('[name=keep]');
  await panel.click('button', 'Add advice');
  await panel.click(TAB, 'Calls');
  await panel.click(TAB, 'Methods');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time everything')).toEqual(['true']);
  expect(await requestOrder(nodeProcess)).toBe('{"order":"42","total":33}');
  await panel.click('[aria-label=Methods] button', 'query');
  await expect.poll(() => panel.text('[aria-label=Methods]')).toContain('database.query services.js:9');
  await panel.click(TAB, 'Operations');
  await expect
    .poll(() => panel.text('.summary'))
    .toMatch(/^GET \S+ took.*database\.query.*products\.find was called 6 times/);

  server.write({ 'services.js': `${readFileSync(join(server.directory, 'services.js'))}\n` });
  await expect.poll(() => panel.text('.summary')).toMatch(/^database\.connect took/);
  expect(nodeProcess.output.stderr.match(/http\S+/g)).toEqual([url, url]);
  await nodeProcess.stop();
  await expect.poll(() => panel.text('.empty')).toContain('Waiting for the process');
});

test('lifecycle methods that ran before timing started are listed separately from uncalled methods', async ({
  tab,
  server,
}) => {
  const main = `
    import wire from 'wirescope/core';
    class Store { open() {} warmUp() {} close() {} purge() {} }
    await wire({ store: { create: Store, init: 'open', ready: [{ warmUp: [] }], destroy: 'close' } });
    setInterval(() => {}, 1000);`;
  server.write({ 'store.js': main });
  await tab.goto(await server.start('--import', 'wirescope/register', 'store.js').panelUrl());
  const panel = tab.page;
  await panel.click(ROW, 'store');
  await panel.click(TAB, 'Calls');
  await panel.click(SWITCH, 'Time everything');
  await panel.click(TAB, 'Never called');
  await expect
    .poll(() => panel.texts('[aria-label="Never called"] .names'))
    .toEqual(['purge', expect.stringMatching(/^open\s*warmUp\s*close$/)]);
  expect(await panel.text('[aria-label="Never called"]')).toMatch(
    /^1 of 4 timed methods has no recorded call.*purge.*Lifecycle methods.*open/s,
  );
  if (process.env.SHOTS) await tab.screenshot(`${process.env.SHOTS}/never-called.png`);
});

test('a handler bound before timing started is reported as untimed, and is timed after a restart', async ({
  tab,
  server,
}) => {
  const main = `
    import { createServer } from 'node:http';
    import { setTimeout as sleep } from 'node:timers/promises';
    import wire, { create } from 'wirescope/core';
    class Bus {
      on(handler) { this.handler = handler; }
      async send() { await this.handler(); }
    }
    class Orders {
      constructor(bus) { this.bus = bus; }
      listen() { this.bus.on(this.place.bind(this)); }
      async place() { await sleep(400); }
    }
    const { bus, orders } = await wire({ bus: create(Bus), orders: create(Orders, ['bus']) });
    orders.listen();
    const http = createServer((_, response) => bus.send().then(() => response.end()));
    http.listen(0, '127.0.0.1', () => console.log('Start NUMBER. Try http://127.0.0.1:' + http.address().port));`;
  server.write({ 'bus.js': main.replace('NUMBER', '1') });
  const nodeProcess = server.start('--watch', '--import', 'wirescope/register', 'bus.js');
  await tab.goto(await nodeProcess.panelUrl());
  const panel = tab.page;
  await panel.click(TAB, 'Calls');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time everything')).toEqual(['true']);
  await requestOrder(nodeProcess);
  await expect.poll(() => panel.text('.summary')).toMatch(/in bus\.send.*time of bus may include orders\.place/s);
  await panel.click(TAB, 'Never called');
  await expect.poll(() => panel.text('[aria-label="Never called"]')).toMatch(/Not timed.*place.*bus may have been/s);

  server.write({ 'bus.js': main.replace('NUMBER', '2') });
  await nodeProcess.waitForOutput(/Start 2\. Try/);
  await requestOrder(nodeProcess);
  await panel.click(TAB, 'Operations');
  await expect.poll(() => panel.text('.summary')).toContain('waiting in orders.place, called by bus.send');
});

test('an invalid secret shows an error, and a recording opens from the command line', async ({ tab, server }) => {
  server.write({ 'old.json': readFileSync('runtime/protocol/fixtures/f7e13f8/shop.recording.json') });
  const url = await server.start('node_modules/wirescope/dist/cli.js', 'open', 'old.json', '--port', '0').panelUrl();
  await tab.goto(url.replace('#', '?wrong#x'));
  await expect.poll(() => tab.page.text('.empty')).toContain('The secret is missing or wrong');
  await tab.goto(url);
  await expect.poll(() => tab.page.text('[aria-label=Problems]')).toContain('Failed');
  await tab.page.click(TAB, 'Components');
  await expect.poll(async () => (await getRowNames(tab.page)).length).toBeGreaterThan(2);
  await tab.page.click(TAB, 'Calls');
  await tab.page.click(TAB, 'Operations');
  await expect.poll(() => tab.page.text('.summary')).toContain('took');
});

test('the panel shows a warning for a production process', async ({ tab, server }) => {
  server.write({ 'production.env': 'NODE_ENV=production\nWIRESCOPE_ALLOW_CHANGES=1' });
  const nodeProcess = server.start('--env-file=production.env', '--import', 'wirescope/register', 'main.js');
  await tab.goto(await nodeProcess.panelUrl());
  await expect.poll(() => tab.page.text('[role=note]')).toContain('This app is running in production');
});
