// Checks the panel output that docs/angular.md and docs/containers.md describe.
import { readCodeBlocks, unwrapLines } from '../support/manual.js';
import { findSlowClick, openAngularExample, withSlowRequest } from '../support/manual-apps.js';
import { expect, TAB, test } from '../support/test.js';

test("Angular: the finding for the example's missing provider matches the manual", async ({ tab, site }) => {
  await openAngularExample(tab, site, 'delete routes[0].providers;');
  await tab.page.click('#books');
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Problems');
  await expect.poll(() => panel.text('[role=tabpanel]')).toContain('Recommender');
  const paragraphs = readCodeBlocks('angular.md', 'text')[0].split('\n\n').map(unwrapLines);
  for (const paragraph of paragraphs) expect(unwrapLines(await panel.text('[role=tabpanel]'))).toContain(paragraph);
});

test("Angular: the panel identifies the example's slow click", async ({ tab, site }) => {
  await openAngularExample(tab, site);
  await findSlowClick(tab, await tab.openDevTools());
});

test("awilix: the panel identifies the server's slow request", ({ tab }) =>
  withSlowRequest(tab, (panel) => expect.poll(() => panel.text('.summary')).toContain('shipping.quote')));
