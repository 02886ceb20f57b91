import { expect, SWITCH, TAB } from '../support/test.js';
import { test } from './support/test.js';
import { LOGIN, SLOW_QUERY, startVendure } from './support/vendure.js';

// Shares are wall-clock times, so a machine stall in the slowest run is attributed to whichever method is running.
test.describe.configure({ retries: 2 });

test("Vendure's slow query is one operation attributed to its variants and their repeated SQL, and its login to the password check", async ({
  emptyApp,
  tab,
}) => {
  test.slow();
  const shop = await startVendure(emptyApp);
  const panel = tab.page;
  const takeScreenshot = (name) => process.env.SHOTS && tab.screenshot(`${process.env.SHOTS}/vendure-${name}.png`);
  const getTopShare = async () => (await panel.rows('[aria-label=Shares]'))[0]?.[0];
  try {
    // The first runs also compile the code and fill the caches.
    for (let run = 0; run < 3; run++) await shop.sendQuery('shop', SLOW_QUERY);
    // Only the first login also hashes a decoy password.
    await shop.sendQuery('admin', LOGIN);
    await tab.goto(await shop.panelUrl());
    await panel.click(TAB, 'Calls');
    await panel.click(SWITCH, 'Time everything');
    await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time everything')).toEqual(['true']);
    for (let run = 0; run < 5; run++)
      expect((await shop.sendQuery('shop', SLOW_QUERY)).data.products.items).toHaveLength(20);
    expect((await shop.sendQuery('admin', LOGIN)).data.login.__typename).toBe('CurrentUser');

    const listCounts = async () =>
      (await panel.rows('[aria-label=Operations]')).map(([name, count]) => `${name} ${count}`);
    await expect.poll(listCounts).toEqual(expect.arrayContaining(['query products 5', 'mutation login 1']));
    expect((await listCounts()).filter((row) => /Resolver|FacetValue|ProductVariant/.test(row))).toEqual([]);
    await panel.click('[aria-label=Operations] button', 'query products');
    await expect.poll(getTopShare).toMatch(/variant/i);
    expect(await panel.text('.summary')).toMatch(/^query products .*ProductVariantService/);
    // Its calls have the longest duration, but only because they queue behind the variants.
    expect(await panel.text('.summary')).not.toContain('FacetValueService.findByProductId was called');
    await takeScreenshot('query');

    // The summary's repeated statement is collapsed in the waterfall, under the method that the summary names.
    const summary = (await panel.texts('.summary p')).find((text) => text.includes('ran this query')) ?? '';
    const [, method, count] = /^(\w+\.\w+) ran this query (\d+) times in query products/.exec(summary) ?? [];
    expect(method).toBe('ProductVariantService.getVariantsByProductId');
    expect(Number(count)).toBeGreaterThanOrEqual(20);
    const [statement] = await panel.texts('.summary .quoted');
    expect(statement).toMatch(/^SELECT .*FROM product_variant/);
    const lanes = await panel.run(() =>
      [...document.querySelectorAll('[aria-label=Callees] .lane-name')].map(({ textContent, style }) => ({
        text: textContent,
        indent: Number.parseFloat(style.paddingLeft),
      })),
    );
    const laneIndex = lanes.findIndex(({ text }) => text.includes(`${statement} × `));
    expect(laneIndex).toBeGreaterThan(0);
    expect(lanes.slice(0, laneIndex).findLast(({ indent }) => indent < lanes[laneIndex].indent).text).toContain(method);
    await panel.click('.summary .quoted');
    await expect.poll(() => panel.text('.statements[open] [open] pre')).toMatch(/^SELECT .*FROM "/);
    await takeScreenshot('statement');
    await panel.click(TAB, 'Problems');
    // All of Vendure is a library, so its N+1 is a note, and nothing of it is unused.
    await expect.poll(() => panel.text('[aria-label=Problems]')).toContain('No errors or warnings.');
    expect(await panel.texts(`${TAB} .tag`)).toEqual([]);
    await panel.click('[aria-label=Notes] summary');
    expect(await panel.text('.notes[open]')).toContain(`${method} ran this query`);
    const rules = (await panel.texts('.notes h4')).map((heading) => /^[\w-]+/.exec(heading)[0]);
    expect(rules.sort()).toEqual(['n-plus-one', 'repeated-for-root', 'second-instance']);
    await takeScreenshot('problems');
    await panel.click(TAB, 'Calls');

    await panel.click('[aria-label=Operations] button', 'mutation login');
    await expect.poll(getTopShare).toMatch(/password/i);
    expect(await panel.text('.summary')).toMatch(/^mutation login .*PasswordCipher\.check/);
    await takeScreenshot('login');
  } finally {
    await shop.stop();
  }
});
