import { join } from 'node:path';
import { findBrowser } from '../../scripts/lib/browsers.js';
import { root } from '../../scripts/lib/project.js';
import { launchChromium } from './chromium.js';
import { launchFirefox } from './firefox.js';
import { createViewDriver } from './view.js';

/** Starts the browser `name` with the built extension installed. */
export async function launchBrowser(name) {
  const path = await findBrowser(name);
  if (!path) throw new Error(`${name} is not installed. "npm test" tries to install it.`);
  const browser = await (name === 'firefox' ? launchFirefox : launchChromium)(path, join(root, 'dist/extension'));
  return {
    ...browser,
    async newTab() {
      const tab = await browser.newTab();
      return {
        ...tab,
        page: createViewDriver(tab.page),
        /**
         * Drags an element horizontally, `step` pixels per move. Before each move it waits for `pause`: milliseconds,
         * or in Chromium an expression that the page awaits.
         */
        async drag(selector, { moves, pause, step = 4 }) {
          const { x, y } = await tab.page.run((selector) => {
            const { left, top, width, height } = document.querySelector(selector).getBoundingClientRect();
            return { x: Math.round(left + width / 2), y: Math.round(top + height / 2) };
          }, selector);
          await tab.drag(
            Array.from({ length: moves + 1 }, (_, move) => [x + step * move, y]),
            pause,
          );
        },
        openDevTools: async (options) => createViewDriver(await tab.openDevTools(options)),
      };
    },
  };
}
