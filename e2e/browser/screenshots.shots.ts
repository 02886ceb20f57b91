import { runBrokenApp } from '../fixtures/apps.js';
import { TRACKER_BODY, tracker } from '../fixtures/tracker.js';
import { expect, ROW, SWITCH, TAB, test } from '../support/test.js';

// `npm run screenshots` regenerates docs/images. With SHOTS set to a directory, it captures every theme and width.
const outputDirectory = process.env.SHOTS;
const variants = outputDirectory
  ? ['light', 'dark'].flatMap((theme) => [1400, 500].map((width) => [theme, width]))
  : [['light', 1100]];

for (const [theme, width] of variants) {
  async function openTimedApp(tab, url, isReady, { name: browser }) {
    await tab.goto(url);
    await expect.poll(() => tab.page.run(isReady)).toBe(true);
    const panel = await tab.openDevTools({ theme });
    await panel.click(TAB, 'Calls');
    await panel.click(TAB, 'Methods');
    await panel.click(SWITCH, 'Time everything');
    await expect.poll(() => panel.text('[aria-label=Methods]')).toMatch(/tick|beat/);
    async function captureScreenshot(name, tabs, expectedText) {
      await tab.setPanelSize(width, outputDirectory ? 620 : 440);
      for (const each of tabs) await panel.click(TAB, each);
      await expect.poll(() => panel.text('[role=tabpanel]')).toContain(expectedText);
      await panel.run(
        () => new Promise((painted) => requestAnimationFrame(() => requestAnimationFrame(() => painted()))),
      );
      await tab.screenshot(
        outputDirectory ? `${outputDirectory}/${name}-${browser}-${theme}-${width}.png` : `docs/images/${name}.png`,
      );
    }
    return { panel, captureScreenshot };
  }

  test(`the shop, ${theme}, ${width} pixels wide`, async ({ tab, site }, { project }) => {
    const isReady = () => document.querySelector('#status').textContent.includes('Cached');
    const { panel, captureScreenshot } = await openTimedApp(tab, `${site.origin}/examples/shop/`, isReady, project);
    for (const name of ['Add Sencha', 'Add Assam', 'Check out', 'Pay']) await tab.page.click('button', name);
    await expect.poll(() => tab.page.text('dialog')).toContain('on its way');
    await tab.page.click('button', 'Close');
    await captureScreenshot('calls', [], 'placeOrder');
    await captureScreenshot('timeline', ['Operations'], 'placeOrder');
    await captureScreenshot('start-up', ['Start-up'], 'critical path');
    await panel.click(TAB, 'Components');
    await panel.click(ROW, 'prices');
    if (outputDirectory) await captureScreenshot('components', [], 'quotes:');
    await captureScreenshot('graph', ['Graph'], 'Used by');
    await panel.click(TAB, 'Advice');
    await panel.choose('[aria-label=Action]', 'Fail');
    await panel.type('[name=methods]', 'placeOrder');
    await panel.type('[name=value]', 'card declined');
    await panel.click('button', 'Add advice');
    await captureScreenshot('advice', [], '“card declined”');
    if (!outputDirectory) return;
    await tab.goto(site.app('broken', runBrokenApp));
    await captureScreenshot('problems', ['Problems'], 'not counted');
  });

  test(`a larger app, ${theme}, ${width} pixels wide`, async ({ tab, site }, { project }) => {
    const { panel, captureScreenshot } = await openTimedApp(
      tab,
      site.app('tracker', tracker, TRACKER_BODY),
      () => document.title === 'ready',
      project,
    );
    await tab.page.run(() => void Wirescope.inspect().log({ component: 'issues, http' }));
    await tab.page.click('#open');
    await expect.poll(() => tab.page.run(() => document.title)).toBe('opened');
    await tab.page.click('#leak');
    await captureScreenshot('leak', ['Problems'], 'looks like a leak');
    if (!outputDirectory) return;
    await panel.click('[aria-label=Findings] a', 'dialog');
    await captureScreenshot('large-contexts', [], 'Oldest');
    await captureScreenshot('large-calls', ['Calls'], 'http.get');
    await captureScreenshot('large-timeline', ['Operations'], 'http.get');
    await captureScreenshot('large-flame-chart', ['Flame chart'], 'http.get');
    await captureScreenshot('large-never-called', ['Never called'], 'legacyImporter');
    await panel.type('input[type=search]', 'find get');
    await panel.click(TAB, 'Log');
    await panel.click('[aria-label=Log] [aria-expanded]');
    await captureScreenshot('large-log', [], '(resolved)');
    await captureScreenshot('large-start-up', ['Start-up'], 'critical path');
    await captureScreenshot('large-graph', ['Graph'], 'Mermaid');
  });
}
