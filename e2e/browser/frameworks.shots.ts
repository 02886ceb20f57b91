// `npm run screenshots` runs this to generate the images in docs/angular.md and docs/containers.md.
import { findSlowClick, openAngularExample, withSlowRequest } from '../support/manual-apps.js';
import { expect, test } from '../support/test.js';

const outputDirectory = process.env.SHOTS ?? 'docs/images';
const size = { width: 1100, height: 440 };

async function captureScreenshot(tab, panel, name) {
  await panel.run(() => new Promise((painted) => requestAnimationFrame(() => requestAnimationFrame(() => painted()))));
  await tab.screenshot(`${outputDirectory}/${name}.png`);
}

test('a slow click in the Angular example', async ({ tab, site }) => {
  // DevTools would show the missing icon as an error.
  site.add({ '/favicon.ico': ' ' });
  await openAngularExample(tab, site);
  const panel = await tab.openDevTools({ theme: 'light' });
  await tab.setPanelSize(size.width, size.height);
  await findSlowClick(tab, panel);
  await captureScreenshot(tab, panel, 'angular');
});

test('a slow request to an awilix server', ({ tab }) =>
  withSlowRequest(tab, async (panel) => {
    await tab.setPanelSize(size.width, size.height);
    await expect.poll(() => panel.text('[role=tabpanel]')).not.toContain('pending');
    await expect.poll(() => panel.text('.summary')).toMatch(/of which [^.]* waiting in shipping\.quote/);
    await captureScreenshot(tab, panel, 'containers');
  }));
