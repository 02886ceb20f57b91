import { expect, getRowNames, TAB, test } from '../support/test.js';

for (const example of ['shop/', 'modes/?mode=dev'])
  test(`the example ${example} starts with no error or warning`, async ({ tab, site }) => {
    await tab.goto(`${site.origin}/examples/${example}`);
    const panel = await tab.openDevTools();
    await expect.poll(async () => (await getRowNames(panel)).length).toBeGreaterThan(2);
    await panel.click(TAB, 'Problems');
    await expect.poll(() => panel.text('[role=tabpanel]')).toMatch(/No problems|No errors or warnings/);
    if (process.env.SHOTS) await tab.screenshot(`${process.env.SHOTS}/problems-${example.slice(0, 4)}.png`);
  });
