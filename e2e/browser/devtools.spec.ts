import { expect, getCallCount, getRowNames, openShop, ROW, SWITCH, TAB, test } from '../support/test.js';
import { waitUntil } from '../support/wait-until.js';

test('a panel opened late shows components, refs, start-up timings and values', async ({ tab, site }) => {
  const panel = await openShop(tab, site);
  expect(await getRowNames(panel)).toEqual(expect.arrayContaining(['shop', 'config', 'catalog', 'prices', 'cart']));

  await panel.click(ROW, 'catalog');
  await expect.poll(() => panel.text('.facts')).toContain('create Catalog');
  const [, , duration] = (await panel.rows('[aria-label=Lifecycle]')).find(([step]) => step === 'initialize');
  expect(Number.parseFloat(duration)).toBeGreaterThan(300);
  expect(await panel.texts('[aria-label="Uses"] li')).toEqual(['api from shop']);
  expect(await panel.texts('[aria-label="Used by"] a')).toContain('prices');

  await panel.click('.member button', 'teas');
  await expect.poll(() => panel.text('.value')).toContain('"Sencha"');

  await panel.click('[aria-label="Uses"] a', 'api');
  await expect.poll(() => panel.text('.value')).toContain('apiKey: ••••••');
  expect(await panel.texts(`${ROW}[aria-selected=true] .name`)).toEqual(['api']);
});

test('timing counts calls while it is enabled', async ({ tab, site }) => {
  const panel = await openShop(tab, site);
  await panel.click(ROW, 'recommender');
  await panel.click(SWITCH, 'Time calls');
  await expect.poll(() => getCallCount(panel, 'similarity')).toBe(0);
  await tab.page.click('button', 'Add Sencha');
  await expect.poll(() => getCallCount(panel, 'similarity')).toBe(5);
  await tab.page.click('button', 'Add Assam');
  await expect.poll(() => getCallCount(panel, 'similarity')).toBe(9);
  const [, , total, self] = (await panel.rows('[aria-label=Calls]')).find(([name]) => name === 'suggest');
  expect(Number.parseFloat(total)).toBeGreaterThan(90);
  expect(Number.parseFloat(self.replace('<', ''))).toBeLessThan(Number.parseFloat(total) - 90);

  await panel.click(SWITCH, 'Time calls');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time calls')).toEqual(['false']);
});

test("toggling the app's own advice changes its behaviour", async ({ tab, site }) => {
  const panel = await openShop(tab, site);
  await panel.click(ROW, 'prices');
  await panel.click(SWITCH, 'around quote');
  await expect.poll(() => tab.page.text('#status')).toContain('Live prices');
  // The page updates before the panel receives the report.
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'around quote')).toEqual(['false']);
  await panel.click(SWITCH, 'around quote');
  await expect.poll(() => tab.page.text('#status')).toContain('Cached prices');
});

test('a child context is added and removed, and its refs name their source context', async ({ tab, site }) => {
  const panel = await openShop(tab, site);
  await tab.page.click('button', 'Add Sencha');
  await tab.page.click('button', 'Check out');
  await panel.type('input[type=search]', 'order');
  await panel.click(ROW, 'order');
  await expect.poll(() => panel.texts('[aria-label="Uses"] li')).toEqual(['api from shop', 'cart from shop']);
  await tab.page.click('button', 'Pay');
  await expect.poll(() => tab.page.text('dialog')).toContain('is on its way');
  await tab.page.click('button', 'Close');
  await expect.poll(() => getRowNames(panel)).toEqual([]);
  expect(await tab.page.texts('dialog')).toEqual([]);
});

test('DOM components show their events, highlight on hover, and can be revealed', async ({ tab, site }) => {
  const panel = await openShop(tab, site);
  await panel.click(ROW, 'productsNode');
  await expect.poll(() => panel.texts('[aria-label="Uses"] li', 'cart')).toEqual(['cart from shopeventclick:button']);
  const getWidths = () =>
    ['wirescope-highlight', '#products'].map((selector) => document.querySelector(selector)?.offsetWidth);
  // Firefox's automation clicks in a panel without moving the pointer there.
  await panel.run(
    () => void document.querySelector('.row[aria-selected=true]').dispatchEvent(new MouseEvent('mouseenter')),
  );
  const [, width] = await tab.page.run(getWidths);
  await expect.poll(() => tab.page.run(getWidths)).toEqual([width, width]);
  await panel.click('button', 'Reveal element');
  await expect.poll(() => tab.currentTool()).toMatch(/^(elements|inspector)$/);
});

test('after a reload the panel retains its selection and has no stale rows', async ({ tab, site }) => {
  const panel = await openShop(tab, site);
  await panel.click(ROW, 'ticker');
  await panel.click(SWITCH, 'Time calls');
  await expect.poll(() => getCallCount(panel, 'tick')).toBeGreaterThan(0);
  await tab.reload();
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time calls')).toEqual(['true']);
  expect(await panel.texts('h2.title')).toEqual(['ticker']);
  expect(await panel.texts(`${ROW} .name`, 'ticker')).toEqual(['ticker']);
  await expect.poll(() => getCallCount(panel, 'tick')).toBeGreaterThan(0);
});

test('timing persists across a reload and a change of dock side, and ends when DevTools closes', async ({
  tab,
  site,
}) => {
  const panel = await openShop(tab, site);
  await panel.click(TAB, 'Calls');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => tab.page.run(() => sessionStorage.length)).toBe(1);
  await tab.reload();
  await panel.click(TAB, 'Methods');
  await expect.poll(() => panel.text('[aria-label=Methods]')).toContain('catalog.load');

  const getFocusedRowIndex = () => document.activeElement.closest('tbody tr')?.sectionRowIndex;
  const countTabStops = () =>
    [...document.querySelectorAll('[aria-label=Methods] *')].filter(({ tabIndex }) => !tabIndex).length;
  await panel.press('[aria-label=Methods]', 'ArrowDown');
  expect([await panel.run(getFocusedRowIndex), await panel.run(countTabStops)]).toEqual([0, 0]);

  // Only Firefox recreates the panel when the dock side changes.
  if (tab.dock) {
    await tab.dock('right');
    await waitUntil(() => panel.run(() => document.querySelector('[role=tabpanel]')?.ariaLabel === 'Components'));
    await panel.click(TAB, 'Calls');
    await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time everything')).toEqual(['true']);
    await tab.dock('bottom');
  }
  await tab.closeDevTools();
  await expect.poll(() => tab.page.run(() => sessionStorage.length)).toBe(0);
});

test('the tree is virtualized, and supports keyboard navigation', async ({ tab, site }) => {
  const main = ({ wire }) => wire(Object.fromEntries(Array.from({ length: 3000 }, (_, index) => [`c${index}`, index])));
  await tab.goto(site.app('many', main));
  const panel = await tab.openDevTools();
  await panel.click(ROW, 'c0');
  await panel.press('[role=tree]', 'ArrowDown');
  await expect.poll(() => panel.texts('h2.title')).toEqual(['c1']);
  await panel.press('[role=tree]', 'End');
  await expect.poll(() => getRowNames(panel)).toContain('c2999');
  expect((await getRowNames(panel)).length).toBeLessThan(200);
  await panel.press('[role=tree]', 'ArrowLeft');
  await panel.press('[role=tree]', 'ArrowLeft');
  await expect.poll(() => getRowNames(panel)).toEqual(['root']);
});

test('the panel uses the DevTools theme', async ({ tab, site }) => {
  await tab.goto(site.app('theme', ({ wire }) => wire({ a: 1 })));
  const panel = await tab.openDevTools({ theme: 'dark' });
  const getBackgroundColor = () => getComputedStyle(document.querySelector('.panel')).backgroundColor;
  await expect.poll(() => panel.run(getBackgroundColor)).toBe('rgb(32, 33, 36)');
});

test('a page without an agent shows the setup guide', async ({ tab, site }) => {
  site.add({ '/plain.html': '<!doctype html><title>plain</title>' });
  await tab.goto(`${site.origin}/plain.html`);
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'awilix');
  await expect
    .poll(() => panel.texts('.empty pre'))
    .toEqual([
      'npm install --save-dev <tarball or git URL>',
      "import { inspect } from 'wirescope/awilix';\ninspect(container);",
    ]);
});

test('the panel explains why a page has no content script', async ({ tab, site, driver }, { project }) => {
  // Firefox injects the script into open tabs on install, so only a restricted page lacks it.
  const isRestricted = project.name === 'firefox';
  await tab.goto(isRestricted ? 'about:license' : site.app('before', () => {}));
  if (!isRestricted) await driver.uninstallExtension().then(driver.installExtension);
  const panel = await tab.openDevTools();
  await expect.poll(() => panel.text('.empty')).toContain(isRestricted ? 'cannot be inspected' : 'needs a reload');
  await tab.goto(site.app('after', ({ wire }) => wire({ fresh: 1 })));
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'fresh']);
});

test('mountPanel shows the same panel in the page, and unmounting restores the app', async ({ tab, site }) => {
  await tab.goto(`${site.origin}/examples/shop/`);
  await expect.poll(() => tab.page.text('#status')).toContain('Cached prices');
  await tab.page.click('button', 'Inspect this app');
  await tab.page.click(ROW, 'prices');
  await tab.page.click(SWITCH, 'around quote');
  await expect.poll(() => tab.page.text('#status')).toContain('Live prices');
  await tab.page.click('button', 'Inspect this app');
  await expect.poll(() => tab.page.text('#status')).toContain('Cached prices');
});
