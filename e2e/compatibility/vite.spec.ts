import { readFileSync } from 'node:fs';
import { EXPECTED_OUTPUT } from '../fixtures/decorated-output.js';
import { expect } from '../support/test.js';
import { test as base } from './support/test.js';
import { BABEL, readDocumentedConfig, runViteBuild, withViteDev } from './support/toolchains.js';

const createPage = (type = 'module') => `<!doctype html><body><script type="${type}" src="/main.js"></script>`;

const FULL_APP_FILES = {
  'index.html': createPage(),
  'main.js': `import wire from 'wirescope';
    import { inspect } from 'wirescope/inspect';
    import required from 'old-library';
    inspect();
    wire({
      $plugins: ['wire/aop', 'wire/dom', 'wire/dom/render', 'wire/on'],
      view: { render: '<button>Go</button>', insert: { last: 'first!body' }, on: { click: 'controller.go' } },
      controller: { literal: { go: () => ' same: ' + (required === wire) }, afterReturning: { go: 'view.append' } },
    });`,
  'node_modules/old-library/package.json': '{ "name": "old-library", "version": "1.0.0" }',
  'node_modules/old-library/index.js': "module.exports = require('wirescope');",
};

const createCoreSource = (report) => `import aop from 'wirescope/aop';
  import wire from 'wirescope/core';
  wire({
    $plugins: [aop],
    out: { literal: { report: (sum) => ${report}('sum ' + sum) } },
    till: { literal: { add: (a, b) => a + b }, afterReturning: { add: 'out.report' }, ready: { add: [1, 2] } },
  });`;

const expectText = (tab, text, selector = 'body') => expect.poll(() => tab.page.texts(selector)).toEqual([text]);

for (const version of [6, 7, 8]) {
  const test = base.extend({
    async app({ emptyApp: app }, use) {
      for (const name of ['vite', ...(version === 8 ? BABEL : [])]) app.link(name, `vite-${version}`);
      expect(app.node('-p', "require('vite/package.json').version")).toMatch(new RegExp(`^${version}\\.`));
      await use(app);
    },
    inBuild: ({ app, site, tab }, use) =>
      use(async (check) => {
        site.add(runViteBuild(app));
        await tab.goto(`${site.origin}/index.html`);
        await check();
      }),
    inDev: ({ app, tab }, use) =>
      use(async (check) => {
        const output = await withViteDev(app, tab, check);
        expect(output).not.toMatch(/\[vite\].*(warning|error)/i);
      }),
  });

  test(`Vite ${version} serves and builds an app with no configuration`, async ({ app, tab, inDev, inBuild }) => {
    app.write(FULL_APP_FILES);
    for (const run of [inDev, inBuild])
      await run(async () => {
        await tab.page.click('button', 'Go');
        await expectText(tab, 'Go same: true', 'button');
      });
  });

  test(`Vite ${version} builds a minimal core app into one file`, ({ app }) => {
    app.write({ 'index.html': createPage(), 'main.js': "import wire from 'wirescope/core'; wire({ a: 1 });" });
    expect(Object.keys(runViteBuild(app))).toEqual([expect.stringMatching(/\.js$/), '/index.html']);
  });

  test(`Vite ${version} builds core into a worker`, async ({ app, tab, inBuild }) => {
    app.write({
      'index.html': createPage(),
      'worker.js': createCoreSource('postMessage'),
      'main.js': `const worker = new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
        worker.onmessage = ({ data }) => document.body.append(data);`,
    });
    await inBuild(() => expectText(tab, 'sum 3'));
  });

  test(`Vite ${version} builds core into an IIFE`, async ({ app, tab, inBuild }) => {
    const lib = { entry: 'app.js', name: 'App', formats: ['iife'] };
    app.write({
      'public/index.html': createPage('text/javascript'),
      'app.js': createCoreSource('document.body.append'),
      'vite.config.js': `export default { build: { lib: { ...${JSON.stringify(lib)}, fileName: () => 'main.js' } } };`,
    });
    await inBuild(() => expectText(tab, 'sum 3'));
  });

  test(`Vite ${version} preserves a class's name with the manual's setting`, async ({ app, tab, inBuild }) => {
    app.write({
      'index.html': createPage(),
      'main.js': `import wire from 'wirescope/core';
        class Basket {}
        wire({ a: { create: Basket }, b: { create: Basket } }).then(({ a }) => document.body.append(a.constructor.name));`,
    });
    await inBuild(() => expectText(tab, expect.stringMatching(/^[\w$]{1,3}$/)));
    app.write({ 'vite.config.js': readDocumentedConfig(version, 'keep names') });
    await inBuild(() => expectText(tab, 'Basket'));
  });

  test(`Vite ${version} runs decorators with the manual's setting`, async ({ app, tab, inDev, inBuild }) => {
    // Vite 6 builds no top-level await.
    const [declarations, run] = readFileSync('e2e/fixtures/decorated.ts', 'utf8').split(/^(?=const app = )/m);
    app.write({
      'index.html': createPage(),
      'main.js': "import './decorated.ts';",
      'tsconfig.json': '{ "compilerOptions": { "target": "es2022" } }',
      'decorated.ts': `${declarations}(async () => { ${run.replace('console.log', 'document.body.append')} })();`,
    });
    // Vite 8.4.6 compiles decorators by default. The manual's setting is for earlier releases, and must still work.
    if (version === 8) for (const run of [inDev, inBuild]) await run(() => expectText(tab, EXPECTED_OUTPUT));
    else
      await inDev(async () => {
        const failure = await tab.page.run("() => import('/decorated.ts').catch((error) => error.name)");
        expect(failure).toBe('SyntaxError');
      });
    app.write({ 'vite.config.js': readDocumentedConfig(version, 'decorators') });
    for (const run of [inDev, inBuild]) await run(() => expectText(tab, EXPECTED_OUTPUT));
  });
}
