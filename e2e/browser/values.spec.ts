import { expect, ROW, test } from '../support/test.js';

test('a value can be edited and reverted, and its tree supports keyboard navigation', async ({ tab, site }) => {
  const main = async ({ wire }) => {
    const { cart } = await wire({
      api: { literal: { retries: 2 } },
      cart: { limit: 3, password: 'hunter2', items: ['tea'], api: { $ref: 'api' } },
    });
    window.limit = () => cart.limit;
  };
  await tab.goto(site.app('values', main));
  const getLimit = () => tab.page.run(() => (window.wrappedJSObject ?? window).limit());
  const panel = await tab.openDevTools();
  const getFocusedText = () => panel.run(() => document.activeElement.textContent);
  const press = async (...keys) => {
    for (const key of keys) {
      // `:focus` matches nothing in a window that is not the active one.
      await panel.run(() => {
        document.querySelector('[data-focused]')?.removeAttribute('data-focused');
        document.activeElement.setAttribute('data-focused', '');
      });
      await panel.press('.value [data-focused]', key);
    }
  };
  await panel.click(ROW, 'cart');
  await panel.click('.member .leaf', 'limit');
  expect(
    await panel.run(() => [...document.querySelectorAll('.value *')].filter(({ tabIndex }) => tabIndex >= 0).length),
  ).toBe(1);

  await panel.press('.member', 'Enter');
  await panel.type('.editor input', 'x');
  await press('Enter');
  await expect.poll(() => panel.text('.refusal')).toContain('That is not JSON');
  await panel.click('.editor button', 'cancel');
  await press('Enter');
  await panel.type('.editor input', '7');
  await press('Enter');
  await expect
    .poll(() => panel.text('.banner'))
    .toMatch(/The app is changed\. cart\.limit is set to \d*7\d*, and was 3/);
  expect(String(await getLimit())).toContain('7');

  await press('ArrowDown', 'Enter');
  await expect.poll(() => panel.text('.refusal')).toContain('It is masked');
  await press('End', 'ArrowUp', 'ArrowRight');
  await expect.poll(() => panel.texts('.member .key', '0')).toEqual(['0']);
  await press('ArrowDown');
  expect(await getFocusedText()).toMatch(/^0: "tea"/);
  await press('ArrowLeft');
  expect(await getFocusedText()).toMatch(/^items/);

  await panel.click('.banner button', 'Undo');
  await expect.poll(getLimit).toBe(3);
  await expect.poll(() => panel.texts('.banner')).toEqual([]);
  await panel.click('.member a', 'api');
  await expect.poll(() => panel.texts(`${ROW}[aria-selected=true] .name`)).toEqual(['api']);
});
