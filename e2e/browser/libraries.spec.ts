import { expect, getRowNames, ROW, test } from '../support/test.js';

test('the tree collapses aliases and components that match the library filter, and is one Tab stop', async ({
  tab,
  site,
}) => {
  const url = site.app('mixed', ({ wire }) => wire({ cart: 1, vendorPool: 2, basket: { $ref: 'cart' } }));
  await tab.goto(url);
  const panel = await tab.openDevTools();
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'cart', 'vendorPool', 'Aliases']);
  expect(await panel.text('.library-bar')).toContain('cannot tell which');

  await panel.click('button', 'Library filter');
  await panel.type('[aria-label=Libraries]', 'vendor');
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'cart', 'Aliases', 'Libraries']);
  expect(await panel.run(() => JSON.parse(localStorage.getItem('wirescope:settings')))).toEqual({
    version: 1,
    values: { [`libraries ${new URL(url).origin}`]: 'vendor' },
  });
  await panel.click(ROW, 'Libraries');
  await expect.poll(() => getRowNames(panel)).toContain('vendorPool');
  await panel.click('button', 'Show all');
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'cart', 'Aliases', 'basket', 'Libraries', 'vendorPool']);

  const countTabStops = () =>
    [...document.querySelectorAll('[role=tree], [role=tree] *')].filter((each) => each.tabIndex >= 0).length;
  expect(await panel.run(countTabStops)).toBe(1);
});
