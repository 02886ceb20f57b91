import { test as base, expect } from '@playwright/test';
import { launchBrowser } from './browser.js';
import { startSite } from './site.js';

export { expect };

export const test = base.extend({
  driver: [
    async ({}, use, { project }) => {
      const driver = await launchBrowser(project.name);
      await use(driver);
      await driver.close();
    },
    { scope: 'worker', timeout: 90_000 },
  ],
  async tab({ driver }, use) {
    const tab = await driver.newTab();
    await use(tab);
    await tab.close();
  },
  async site({}, use) {
    const site = await startSite();
    await use(site);
    site.close();
  },
});

export const ROW = '[role=treeitem]:not(.members *)';
export const TAB = '[role=tab]';
export const SWITCH = '[role=switch]';

export const getRowNames = (panel) => panel.texts(`${ROW} .name`);

/** The number of calls that the details pane shows for a method. */
export const getCallCount = async (panel, method) =>
  Number((await panel.rows('[aria-label=Calls]')).find(([name]) => name === method)?.[1].replaceAll(',', ''));

export async function openShop(tab, site, options) {
  await tab.goto(`${site.origin}/examples/shop/`);
  await expect.poll(() => tab.page.text('#status')).toContain('Cached prices');
  const panel = await tab.openDevTools(options);
  await expect.poll(() => getRowNames(panel)).toContain('recommender');
  return panel;
}
