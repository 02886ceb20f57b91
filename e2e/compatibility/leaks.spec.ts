import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect } from '../support/test.js';
import { test as base } from './support/test.js';

/** Builds one minified file, so that neither the file nor the function name identifies a frame's owner. */
function bundleFixture(app) {
  for (const name of ['inversify', 'reflect-metadata']) app.link(name, 'inversify-6');
  app.write({ 'main.js': readFileSync('e2e/compatibility/fixtures/child-containers.js', 'utf8') });
  const options = { absWorkingDir: app.directory, entryPoints: ['main.js'], bundle: true, format: 'esm', write: false };
  const define = { 'process.env.NODE_ENV': '"development"' };
  return buildSync({ ...options, minify: true, define }).outputFiles[0].text;
}

const inPage = base.extend({
  async dialogs({ emptyApp: app, site, tab }, use) {
    const html = '<!doctype html><script type="module" src="main.js"></script>';
    site.add({ '/lax/main.js': bundleFixture(app), '/lax/main.html': html });
    await tab.goto(`${site.origin}/lax/main.html`);
    await use((name) => (name === 'collect' ? tab.collectGarbage() : tab.page.run((name) => dialogs[name](), name)));
  },
});

const inNode = base.extend({
  async dialogs({ emptyApp: app }, use) {
    app.write({
      'bundle.mjs': bundleFixture(app),
      'run.mjs': `import './bundle.mjs';
        dialogs.collect = gc;
        process.on('message', async (name) => process.send([await dialogs[name]()]));`,
    });
    const child = fork(join(app.directory, 'run.mjs'), { execArgv: ['--expose-gc'] });
    await use(async (name) => child.send(name) && (await once(child, 'message'))[0][0]);
    child.kill();
  },
});

for (const [host, test] of Object.entries({ 'a page': inPage, Node: inNode })) {
  const createCollectAndRead = (dialogs) => () => dialogs('collect').then(() => dialogs('read'));

  test(`in ${host}, released child containers in the old generation are not reported as a leak`, async ({
    dialogs,
  }) => {
    await dialogs('open');
    await dialogs('release');
    for (let round = 0; round < 5; round++) {
      await dialogs('churn');
      expect((await dialogs('read')).findings.map(({ rule }) => rule)).not.toContain('context-leak');
    }
    await expect.poll(createCollectAndRead(dialogs)).toEqual({ open: 1, findings: [] });
  });

  test(`in ${host}, retained child containers are reported as a leak, with the app's stack frames`, async ({
    dialogs,
  }) => {
    await dialogs('open');
    await expect
      .poll(createCollectAndRead(dialogs), { intervals: [200] })
      .toMatchObject({ findings: [{ rule: 'context-leak', message: expect.stringMatching(/leak\. 20 of the 20 /) }] });
    const [{ stack }] = (await dialogs('read')).findings;
    // The timing interceptor's frames lie between these two.
    expect(stack.split('\n').slice(0, 2)).toEqual([
      expect.stringMatching(/\bopenDialog\b/),
      expect.stringMatching(/\bopen\b/),
    ]);
  });
}
