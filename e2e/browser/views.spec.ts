import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runBrokenApp } from '../fixtures/apps.js';
import { expect, getRowNames, openShop, ROW, SWITCH, TAB, test } from '../support/test.js';
import { waitUntil } from '../support/wait-until.js';

const AXE = readFileSync('node_modules/axe-core/axe.min.js', 'utf8');

test('the graph distinguishes edge roles, focuses, zooms, and shares its selection with the tree', async ({
  tab,
  site,
}) => {
  const panel = await openShop(tab, site);
  await panel.click(TAB, 'Graph');
  await expect
    .poll(async () => new Set(await panel.attributes('.canvas .edge', 'data-role')))
    .toEqual(new Set(['injection', 'advice', 'event']));
  expect(await panel.texts('.group')).toEqual(['shop']);
  await panel.type('input[type=search]', 'catalog');
  await panel.choose('[aria-label=Focus]', 'All dependencies of catalog');
  await expect.poll(async () => (await panel.texts('.node')).sort()).toEqual(['api', 'catalog', 'config']);
  const getTransform = () => panel.attributes('.canvas svg > g', 'transform');
  const before = await getTransform();
  await panel.click('button', 'Zoom out');
  await expect.poll(getTransform).not.toEqual(before);
  await panel.click('.node', 'api');
  await expect.poll(() => panel.texts('h2.title')).toEqual(['api']);
  await panel.click(TAB, 'Components');
  await expect.poll(() => panel.texts(`${ROW}[aria-selected=true] .name`)).toEqual(['api']);
});

test('the graph of a large app shows direct neighbours, and expands by one level', async ({ tab, site }) => {
  const main = ({ wire }) =>
    wire(
      Object.fromEntries(
        Array.from({ length: 2000 }, (_, i) => [
          `c${i}`,
          i ? [2, 3, 5].map((n) => ({ $ref: `c${Math.floor(i / n)}` })) : 0,
        ]),
      ),
    );
  await tab.goto(site.app('large', main));
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Graph');
  await panel.type('input[type=search]', 'c30');
  await expect.poll(() => panel.texts('.canvas .note')).toEqual(['Used by 10', 'Uses 3']);
  await panel.click('[aria-label$="Show the dependencies of c6"]');
  await expect.poll(async () => (await panel.texts('.node')).slice(-3)).toEqual(['c1', 'c2', 'c3']);
});

test('the graph of a large app starts with contexts, expands one, and shows the path between two components', async ({
  tab,
  site,
}) => {
  const main = async ({ wire }) => {
    const parts = Object.fromEntries(Array.from({ length: 70 }, (_, i) => [`part${i}`, i]));
    const base = await wire({ ...parts, db: [{ $ref: 'part7' }] }, { name: 'base' });
    await base.wire({ page: [{ $ref: 'list' }], list: [{ $ref: 'db' }] }, { name: 'screen' });
  };
  await tab.goto(site.app('parts', main));
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Graph');
  const expectNodes = (...names) => expect.poll(async () => (await panel.texts('.node')).sort()).toEqual(names.sort());
  await expectNodes('base (71)', 'screen (2)');
  await panel.click('.node', 'screen (2)');
  await expectNodes('screen', 'base', 'page', 'list');
  await panel.type('input[type=search]', 'page');
  await panel.choose('[aria-label=Focus]', 'How page depends on…');
  await panel.type('[aria-label="Depends on"]', 'part7');
  await expect.poll(() => panel.text('.path span')).toBe('page → list → db → part7');
  await expectNodes('page', 'list', 'db', 'part7');
});

test('the Start-up view names the step on the critical path', async ({ tab, site }) => {
  const main = ({ wire }) => {
    const open = () => new Promise((opened) => addEventListener('click', opened));
    wire({ view: [{ $ref: 'db' }], aside: 1, db: { literal: { open }, init: 'open' } });
  };
  await tab.goto(site.app('slow', main, '<button>Open</button>'));
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Start-up');
  await expect.poll(() => panel.text('.summary')).toContain('has so far taken');
  await tab.page.click('button');
  await expect.poll(() => panel.text('.summary')).toMatch(/took .* critical path is the initialize step of db/);
});

test("the waterfall lists the shop's module loads, and its slowest method ranks first in Calls", async ({
  tab,
  site,
}) => {
  const panel = await openShop(tab, site);
  await panel.click(TAB, 'Start-up');
  await expect.poll(() => panel.text('.waterfall')).toContain('cart.html');

  await panel.click(TAB, 'Calls');
  await panel.click(TAB, 'Methods');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.text('[aria-label=Methods]')).toContain('ticker.tick');
  await tab.page.click('button', 'Add Sencha');
  await expect
    .poll(async () => (await panel.rows('[aria-label=Methods]'))[0].slice(0, 2))
    .toEqual(['recommender.similarity', '5']);
  expect(await panel.text('.footer')).toMatch(/steps of (0\.1|1) ms/);
  await panel.click(TAB, 'Flame chart');
  await panel.click('.flame', 'recommender.suggest');
  await expect
    .poll(async () => (await panel.texts('.flame')).map((text) => text.split(' ')[0]))
    .toEqual(['recommender.suggest', 'recommender.similarity']);
  await panel.click(TAB, 'Never called');
  await expect.poll(() => panel.text('[aria-label="Never called"]')).toContain('placeOrder');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.text('[aria-label="Never called"]')).toContain('No method is being timed');
  await panel.click(SWITCH, 'Time everything');

  await panel.click(TAB, 'Log');
  await panel.type('input[type=search]', 'cart.add');
  await panel.click('button', 'Record from now on: arguments of add');
  await expect.poll(() => panel.texts('button', 'Record from now on')).toEqual([]);
  await tab.page.click('button', 'Add Assam');
  await expect
    .poll(async () => (await panel.rows('[aria-label=Log]')).map((row) => row[3]))
    .toEqual(['("assam") → "assam"', '']);
});

test('persisted advice intercepts the first call after a reload, and Remove all deletes it', async ({ tab, site }) => {
  const panel = await openShop(tab, site);
  await panel.click(TAB, 'Advice');
  await panel.type('[name=methods]', 'lo*');
  await panel.click('[name=keep]');
  await panel.click('button', 'Add advice');
  await expect.poll(() => panel.text('[aria-label="Added here"]')).toContain('lo* of every component');
  await tab.reload();
  await panel.click(TAB, 'Calls');
  await panel.click(TAB, 'Methods');
  await expect
    .poll(async () =>
      (await panel.rows('[aria-label=Methods]')).map((row) => [row[0], row[1], Number.parseFloat(row[2]) > 300]),
    )
    .toEqual([['catalog.load', '1', true]]);
  await panel.click(TAB, 'Advice');
  await panel.click('button', 'Remove all');
  await expect.poll(() => tab.page.run(() => sessionStorage.length)).toBe(0);
});

test("an XMLHttpRequest can be instrumented, and a method's source opened", async ({ tab, site }) => {
  const main = ({ instrument }) => {
    window.client = new XMLHttpRequest();
    client.onload = function loaded() {};
    instrument(client, 'client').time({ method: 'send, onload' });
    client.open('GET', '/client.js');
    client.send();
  };
  await tab.goto(site.app('client', main));
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Calls');
  await panel.click(TAB, 'Methods');
  await expect
    .poll(async () => (await panel.rows('[aria-label=Methods]')).map((row) => row.slice(0, 2).join(' ')).sort())
    .toEqual(['client.onload 1', 'client.send 1']);
  await panel.click('button', 'onload');
  await expect.poll(() => tab.currentTool()).toMatch(/^(sources|jsdebugger)$/);
});

test('the Problems view shows a failure, a cycle, pending dependencies and shadowing', async ({ tab, site }) => {
  await tab.goto(site.app('broken', runBrokenApp));
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Problems');
  await expect
    .poll(() => panel.text('[aria-label=Failed]'))
    .toMatch(/profile failed in its create step.*Did you mean "config".*page → profile.*Stack/s);
  expect((await panel.texts('.cycle .node')).sort()).toEqual(['cart', 'discounts', 'prices']);
  expect(await panel.text('[aria-label="Still waiting"]')).toMatch(
    /socket waits in its initialize step for its own.*view waits in its create step for socket/s,
  );
  expect(await panel.texts('.notes[open]')).toEqual([]);
  await panel.click('[aria-label=Notes] summary');
  expect(await panel.text('.notes[open] li')).toContain('config in stuck hides the one in app.');
});

test('a recording can be exported, and opens with no app attached', async ({ tab, site, driver }) => {
  const panel = await openShop(tab, site);
  const readDownload = (name) => waitUntil(() => JSON.parse(readFileSync(join(driver.downloads, name), 'utf8')));
  await panel.click('button', 'Export');
  const recording = JSON.stringify(await readDownload('leaf-kettle.wirescope.json'));
  await panel.click('button', 'Trace');
  expect((await readDownload('leaf-kettle.trace.json')).traceEvents.map((event) => event.name)).toContain(
    'catalog initialize',
  );

  if (tab.readTrace)
    expect(await tab.readTrace(await readDownload('leaf-kettle.trace.json'))).toContain('catalog initialize');

  site.add({ '/plain.html': '<!doctype html>' });
  await tab.goto(`${site.origin}/plain.html`);
  await expect.poll(() => panel.text('.empty')).toContain('Wirescope is not running');
  const selectFile = (text) => {
    const picker = document.querySelector('input[type=file]');
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], 'shop.json'));
    picker.files = transfer.files;
    picker.dispatchEvent(new Event('change'));
  };
  await panel.run(selectFile, recording.slice(0, 500));
  await expect.poll(() => panel.text('[role=alert]')).toContain('shop.json is truncated');
  await panel.run(selectFile, recording);
  await expect.poll(() => getRowNames(panel)).toContain('catalog');
  await panel.click(TAB, 'Start-up');
  await expect.poll(() => panel.text('.waterfall')).toContain('catalog');
});

for (const theme of ['light', 'dark']) {
  test(`axe finds no serious violation in any view, ${theme}`, async ({ tab, site }) => {
    const panel = await openShop(tab, site, { theme });
    await panel.run(`() => { ${AXE}\n}`);
    const expectAccessible = async (...tabs) => {
      for (const name of tabs) {
        await panel.click(TAB, name);
        await expect.poll(() => panel.attributes(TAB, 'aria-selected', name)).toEqual(['true']);
        const violations = await panel.run(
          async () => (await window.axe.run('.panel', { resultTypes: ['violations'] })).violations,
        );
        const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
        expect(serious.map(({ id, nodes }) => `${name}: ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)).toEqual(
          [],
        );
      }
    };
    await panel.click(ROW, 'prices');
    await expectAccessible('Calls', 'Methods');
    await panel.click(SWITCH, 'Time everything');
    await expect.poll(() => panel.text('[aria-label=Methods]')).toContain('quote');
    await expectAccessible(
      'Methods',
      'Operations',
      'Flame chart',
      'Never called',
      'Log',
      'Components',
      'Graph',
      'Start-up',
      'Advice',
    );
    await tab.goto(site.app('broken', runBrokenApp));
    await expectAccessible('Problems');
  });
}
