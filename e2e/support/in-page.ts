import { test as base } from './test.js';
import { waitUntil } from './wait-until.js';

/** `inPage(html, fn, ...args)` runs `fn(Wirescope, ...args)` in a new page, under the strict CSP. */
export const test = base.extend({
  async inPage({ tab, site }, use) {
    let pageCount = 0;
    await use(async (html, fn, ...args) => {
      const main = `async (wirescope) => {
        const $plugins = ['wire/dom', 'wire/dom/render', 'wire/on'];
        const helpers = { $plugins, ref: ($ref, more) => ({ $ref, ...more }), $: (selector) => document.querySelector(selector) };
        const result = await (async () => (${fn})({ ...wirescope, ...helpers }, ...${JSON.stringify(args)}))().catch((error) => 'THROWN ' + error.message);
        document.documentElement.dataset.result = JSON.stringify([result]);
      }`;
      await tab.goto(site.app(`page${++pageCount}`, main, html));
      const readResult = () => tab.page.run(() => document.documentElement.dataset.result);
      return JSON.parse(await waitUntil(readResult))[0];
    });
  },
});
