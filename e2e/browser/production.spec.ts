import { installTarball } from '../support/installed.js';
import { startNode } from '../support/node-process.js';
import { test as base, expect, getCallCount, ROW, SWITCH, TAB } from '../support/test.js';

const test = base.extend({
  async server({}, use) {
    const app = installTarball();
    app.write({
      'app.mjs': `import wire from 'wirescope';
        import { inspect } from 'wirescope/inspect';
        class Orders { customer = 'Ada Lovelace'; find() {} guard() {} }
        const { orders } = await wire({ orders: { create: Orders, before: { find: 'guard' } }, $plugins: ['wirescope/aop'] });
        setInterval(() => orders.find('Grace Hopper'), 100);
        process.stdin.on('data', () => inspect({ allowChanges: true }));`,
    });
    const nodeProcess = startNode(app.directory, ['--import', 'wirescope/register', 'app.mjs'], {
      NODE_ENV: 'production',
    });
    await use(nodeProcess);
    await nodeProcess.stop();
    app.remove();
  },
});

test('the panel of a production process offers timing only, until changes are allowed', async ({ tab, server }) => {
  await tab.goto(await server.panelUrl());
  const panel = tab.page;
  await expect.poll(() => panel.text('[role=note]')).toMatch(/timing only.*production.*WIRESCOPE_ALLOW_CHANGES=1/);
  await panel.click(ROW, 'orders');
  await panel.click(SWITCH, 'Time calls');
  await expect.poll(() => getCallCount(panel, 'find')).toBeGreaterThan(0);
  await panel.click('.facts button', 'Orders');
  await expect.poll(() => panel.text('.facts')).toContain('app.mjs:3');
  expect(await panel.text('.details')).toContain('Live values are not served');
  expect(await panel.texts('button', 'To console')).toEqual([]);
  expect(await panel.attributes(SWITCH, 'disabled', 'before find')).toEqual(['']);

  await panel.click(TAB, 'Calls');
  await panel.click(TAB, 'Log');
  await expect.poll(() => panel.text('[aria-label=Log]')).toMatch(/Arguments and results are not served.*find/);
  expect(await panel.texts('button', 'Record from now on')).toEqual([]);
  await panel.click(TAB, 'Advice');
  await expect.poll(() => panel.texts('[aria-label=Action] option')).toEqual(['Time']);

  await panel.click(TAB, 'Components');
  server.child.stdin.write('\n');
  await expect.poll(() => panel.text('[role=note]')).toContain('affects real users');
  await expect.poll(() => panel.text('.details')).toContain('Ada Lovelace');
  expect(await panel.attributes(SWITCH, 'disabled', 'before find')).toEqual([null]);
});
