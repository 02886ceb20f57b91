import { cpSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { TSC } from '../support/installed.js';
import { expect, getRowNames } from '../support/test.js';
import { test as base } from './support/test.js';
import { runViteBuild, withViteDev } from './support/toolchains.js';

const EXAMPLE = 'examples/react-vite';
const AGENT_MARKER = 'must be a RegExp, a function of the key';
const readSource = (path) => readFileSync(join(EXAMPLE, path), 'utf8');

const test = base.extend({
  async app({ emptyApp: app }, use) {
    const { dependencies, devDependencies } = JSON.parse(readSource('package.json'));
    const { wirescope, typescript, ...others } = { ...dependencies, ...devDependencies };
    for (const name of Object.keys(others)) app.link(name, 'vite-8');
    cpSync(EXAMPLE, app.directory, { recursive: true, filter: (path) => basename(path) !== 'node_modules' });
    await use({ ...app, edit: (path, from, to) => app.write({ [path]: readSource(path).replace(from, to) }) });
  },
});

const expectTotal = (tab, total) => expect.poll(() => tab.page.text('output')).toBe(total);

test("the manual quotes the example's main file verbatim", () => {
  expect(readFileSync('docs/toolchains.md', 'utf8')).toContain(readSource('src/main.tsx'));
});

test('the example type-checks, and fails to with a typo in its spec', ({ app }) => {
  expect(app.node(...TSC)).toBe('');
  app.edit('src/spec.ts', "'restore'", "'restroe'");
  expect(app.node(...TSC)).toMatch(/spec\.ts.*restroe/s);
});

test('the production build runs, and contains no inspector', async ({ app, site, tab }) => {
  const files = runViteBuild(app);
  expect(Object.keys(files)).toEqual([expect.stringMatching(/\.js$/), '/index.html']);
  expect(Object.values(files).join()).not.toContain(AGENT_MARKER);
  site.add(files);
  await tab.goto(`${site.origin}/index.html`);
  await tab.page.click('button', 'Tea');
  await tab.page.click('button', 'Scone');
  await expectTotal(tab, '€5.50');

  app.edit('src/main.tsx', 'import.meta.env.DEV', 'true');
  expect(Object.values(runViteBuild(app)).join()).toContain(AGENT_MARKER);
});

test('in development the panel inspects the app, and edits apply without a reload', async ({ app, tab }) => {
  await withViteDev(app, tab, async () => {
    await tab.page.click('button', 'Tea');
    await expectTotal(tab, '€3.00');
    const loadedAt = await tab.page.run(() => performance.timeOrigin);
    const readSavedCart = () => tab.page.run(() => sessionStorage.getItem('cart'));

    app.edit('src/shop.tsx', 'Tea shop', 'Tea room');
    await expect.poll(() => tab.page.text('h1')).toBe('Tea room');
    expect(await readSavedCart()).toBe(null);

    app.edit('src/prices.ts', '300', '400');
    await expectTotal(tab, '€4.00');
    expect(await readSavedCart()).toBe('["Tea"]');
    expect(await tab.page.run(() => performance.timeOrigin)).toBe(loadedAt);
    const panel = await tab.openDevTools();
    await expect.poll(() => getRowNames(panel)).toEqual(expect.arrayContaining(['prices', 'cart']));
  });
});
