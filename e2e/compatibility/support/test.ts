import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { installTarball } from '../../support/installed.js';
import { test as base } from '../../support/test.js';

/** Packing is slow, so each worker installs once, and each test gets that directory with all other files removed. */
export const test = base.extend({
  installed: [
    async ({}, use) => {
      const app = installTarball();
      await use(app);
      app.remove();
    },
    { scope: 'worker' },
  ],
  async emptyApp({ installed }, use) {
    const removeAllExcept = (retainedName, directory) => {
      for (const name of readdirSync(directory))
        if (name !== retainedName) rmSync(join(directory, name), { recursive: true });
    };
    removeAllExcept('node_modules', installed.directory);
    removeAllExcept('wirescope', join(installed.directory, 'node_modules'));
    installed.write({ 'package.json': '{ "type": "module" }' });
    await use(installed);
  },
});
