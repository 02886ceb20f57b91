import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, getRowNames, SWITCH, TAB } from '../support/test.js';
import { copyExample, ngBuild, withNgServe } from './support/angular-cli.js';
import { test as base } from './support/test.js';

const AGENT_MARKER = 'must be a RegExp, a function of the key';

const test = base.extend({
  async app({ emptyApp: app }, use) {
    copyExample(app);
    const edit = (path, change) => app.write({ [path]: change(readFileSync(join(app.directory, path), 'utf8')) });
    await use({ ...app, edit });
  },
});

test.describe.configure({ timeout: 240_000 });

/** Adds `inspect()` with the manual's own files and setting. */
function inspectFromCode(app) {
  const manual = readFileSync('docs/angular.md', 'utf8');
  for (const [, path, code] of manual.matchAll(/^```ts\n\/\/ (\S+)\n(.*?)^```/gms)) app.write({ [path]: code });
  app.edit('src/main.ts', (text) => `${/`(import .*?)` the first line of `src\/main.ts`/.exec(manual)[1]}\n${text}`);
  app.edit('angular.json', (text) => {
    const workspace = JSON.parse(text);
    const { development } = workspace.projects.library.architect.build.configurations;
    Object.assign(development, JSON.parse(`{${/^```json\n(.*?)^```/ms.exec(manual)[1]}}`));
    return JSON.stringify(workspace);
  });
}

async function openBooks({ page }) {
  await page.click('#books');
  await expect.poll(() => page.texts('li')).toContain('Emma');
}

async function expectSlowClickFound(tab, panel) {
  await tab.page.click('#recommend');
  await expect.poll(() => tab.page.text('output')).toBe('Try Middlemarch.');
  await expect.poll(() => panel.text('[role=tabpanel]')).toMatch(/click button#recommend.*Recommender\.rank/s);
}

async function timeEverything(panel) {
  await panel.click(TAB, 'Calls');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time everything')).toEqual(['true']);
}

test('ng build: the unchanged example is inspected, and its slow click found', async ({ app, site, tab }) => {
  const files = await ngBuild(app, 'development');
  // Angular adds styles as elements, and the example has none, so it runs under the strict CSP.
  site.add({ ...files, '/': (response) => response.setHeader('content-type', 'text/html') && files['/index.html'] });
  await tab.goto(`${site.origin}/`);
  await expect.poll(() => tab.page.text('h1')).toBe('Town library');
  const panel = await tab.openDevTools();
  await panel.click('button', 'Reload and inspect');
  await expect.poll(() => getRowNames(panel)).toContain('App');
  await openBooks(tab);
  await expect.poll(() => getRowNames(panel)).toEqual(expect.arrayContaining(['Catalog', 'Branch', 'Recommender']));
  await timeEverything(panel);
  await expectSlowClickFound(tab, panel);
});

test('ng serve: the panel stays connected across a hot update and a reload', async ({ app, tab }) => {
  inspectFromCode(app);
  await withNgServe(app, tab, async () => {
    await openBooks(tab);
    const panel = await tab.openDevTools();
    await expect.poll(() => getRowNames(panel)).toEqual(expect.arrayContaining(['Catalog', 'Recommender']));
    const getTimeOrigin = () => tab.page.run(() => performance.timeOrigin);
    const firstLoad = await getTimeOrigin();
    const rebuildPollOptions = { timeout: 60_000 };

    app.edit('src/app/books/book-list.ts', (text) => text.replace('>Recommend<', '>Suggest<'));
    await expect.poll(() => tab.page.text('#recommend'), rebuildPollOptions).toBe('Suggest');
    expect(await getTimeOrigin()).toBe(firstLoad);
    await expect
      .poll(async () => (await getRowNames(panel)).filter((name) => /^(BookList|Recommender)/.test(name)).sort())
      .toEqual(['BookList', 'Recommender']);
    await timeEverything(panel);
    await expectSlowClickFound(tab, panel);

    app.edit('src/app/branch.ts', (text) => text.replace('class Branch', 'class Annex').replace('(Branch)', '(Annex)'));
    await panel.click(TAB, 'Components');
    await expect.poll(() => getRowNames(panel), rebuildPollOptions).toContain('Annex');
    expect(await getRowNames(panel)).not.toContain('Branch');
  });
});

test("with the manual's setup, a production build contains no Wirescope code", async ({ app }, { project }) => {
  test.skip(project.name !== 'chromium', 'The test uses no browser, so it runs in one project.');
  inspectFromCode(app);
  const buildToText = async (configuration) => Object.values(await ngBuild(app, configuration)).join();
  expect(await buildToText('production')).not.toMatch(/wirescope/i);
  expect(await buildToText('development')).toContain(AGENT_MARKER);

  // The manual warns against this shorter setup.
  app.write({
    'src/inspect.ts': `import { isDevMode } from '@angular/core';
      import { inspect } from 'wirescope/angular';
      if (isDevMode()) inspect();`,
  });
  expect(await buildToText('production')).toContain(AGENT_MARKER);
});
