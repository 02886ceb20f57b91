import { readFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { expect, getRowNames, SWITCH, TAB } from '../support/test.js';
import { test } from './support/test.js';

function bundleSource(app, source) {
  app.write({ 'main.js': readFileSync(source, 'utf8') });
  const options = { absWorkingDir: app.directory, entryPoints: ['main.js'], bundle: true, format: 'esm', write: false };
  return buildSync({ ...options, outdir: 'out', keepNames: true, loader: { '.css': 'empty' } }).outputFiles[0].text;
}

function addDiagram(app, site) {
  for (const name of ['inversify', 'sprotty', 'reflect-metadata']) app.link(name, 'inversify-6');
  site.add({
    '/lax/diagram.js': bundleSource(app, 'e2e/compatibility/fixtures/diagram.js'),
    '/lax/diagram.html':
      '<!doctype html><title>Route</title><div id="diagram"></div><script type="module" src="diagram.js"></script>',
  });
}

test("the example's components are listed, with its child containers collapsed", async ({
  emptyApp: app,
  site,
  tab,
}) => {
  app.link('inversify');
  site.add({ '/examples/inversify/main.js': bundleSource(app, 'examples/inversify/main.js') });
  await tab.goto(`${site.origin}/examples/inversify/`);
  const panel = await tab.openDevTools();
  await expect.poll(() => getRowNames(panel)).toEqual(expect.arrayContaining(['Shelf', 'Loan']));
  for (const _ of [1, 2]) await tab.page.click('button', 'Borrow a book');
  expect(await tab.page.text('output')).toBe('Ann borrows Persuasion.');
  await expect
    .poll(async () => (await getRowNames(panel)).filter((name) => name.startsWith('child container')).length)
    .toBe(1);
  await panel.click(TAB, 'Problems');
  await expect.poll(() => panel.text('[role=tabpanel]')).toMatch(/No problems|No errors or warnings/);
});

test('a sprotty diagram renders identically when inspected, and the graph initially shows its modules', async ({
  emptyApp: app,
  site,
  tab,
}) => {
  addDiagram(app, site);
  async function selectMarket(search) {
    await tab.goto(`${site.origin}/lax/diagram.html${search}`);
    await expect.poll(() => tab.page.attributes('rect', 'width')).toHaveLength(3);
    await tab.page.click('#diagram_market rect');
    await expect.poll(() => tab.page.attributes('g.selected', 'id')).toEqual(['diagram_market']);
    return tab.page.run(() => [...document.querySelectorAll('svg g[id]')].map((shape) => shape.outerHTML));
  }
  const plain = await selectMarket('');
  expect(await selectMarket('?watched')).toEqual(plain);
  const { bound, listed, children, problems } = await tab.page.run(() => {
    const { components, contexts, groups, problems } = switches.recording().rows;
    return {
      bound: [...container._bindingDictionary.getMap().values()].flat().length,
      listed: components.filter(({ context }) => context === contexts[0].id).length,
      children: groups.filter(({ parent }) => parent !== null).map(({ made }) => made),
      problems,
    };
  });
  expect([listed, problems, children.length]).toEqual([bound, [], 1]);
  expect([bound > 200, children[0] > 2]).toEqual([true, true]);

  const panel = await tab.openDevTools();
  // SHOTS names a directory for screenshots.
  async function takeScreenshots(name) {
    for (const width of process.env.SHOTS ? [1400, 500] : []) {
      await tab.setPanelSize(width, 700);
      await panel.run(
        () => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(() => resolve()))),
      );
      await tab.screenshot(`${process.env.SHOTS}/sprotty-${name}-${width}.png`);
    }
  }
  await expect.poll(() => getRowNames(panel)).toContain('LocalModelSource module');
  await takeScreenshots('components');
  await panel.click(TAB, 'Graph');
  await expect.poll(() => panel.text('.canvas')).toContain('LocalModelSource module');
  expect(await panel.texts('.node:not(.unit)')).toEqual([]);
  await takeScreenshots('collapsed');
  await panel.click('button', 'Fit');
  await panel.click(
    '.node.unit:not(.listed)',
    (await panel.texts('.node.unit:not(.listed)')).find((text) => text.includes('LocalModelSource')),
  );
  await expect.poll(() => panel.texts('.node:not(.unit)')).toContain('ModelSource');
  await takeScreenshots('expanded');
  await panel.type('input[type=search]', 'ModelSource');
  await panel.choose('[aria-label=Focus]', 'How ModelSource depends on…');
  await panel.type('[aria-label="Depends on"]', 'IDiagramLocker');
  await expect.poll(() => panel.text('.path span')).toMatch(/^ModelSource → IActionDispatcher → IDiagramLocker$/);
  await takeScreenshots('path');
  for (const name of ['Start-up', 'Problems']) {
    await panel.click(TAB, name);
    await takeScreenshots(name.toLowerCase());
  }
  await panel.click(TAB, 'Calls');
  await panel.click(TAB, 'Methods');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked')).toContain('true');
  await tab.page.click('#diagram_castle rect');
  await expect.poll(() => tab.page.attributes('g.selected', 'id')).toEqual(['diagram_castle']);
  await expect.poll(() => panel.text('[aria-label=Methods]')).toContain('dispatch');
  await takeScreenshots('calls');
});

test('a sprotty drag is one operation, whose largest share is the slow snap', async ({ emptyApp: app, site, tab }) => {
  addDiagram(app, site);
  await tab.goto(`${site.origin}/lax/diagram.html?watched`);
  await expect.poll(() => tab.page.attributes('rect', 'width')).toHaveLength(3);
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Calls');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked')).toContain('true');
  await tab.drag('#diagram_harbour rect', { moves: 40, pause: 30 });
  const listDrags = () => tab.page.run(() => switches.operations().filter(({ name }) => name.startsWith('drag')));
  await expect.poll(listDrags).toHaveLength(1);
  const [{ kind, name, shares }] = await listDrags();
  expect([kind, name]).toEqual(['interaction', 'drag rect.sprotty-node in g#diagram_harbour']);
  expect(shares[0]).toMatchObject({ component: 'ISnapper', method: 'snap' });
  const findings = await tab.page.run(() => switches.findings());
  expect(findings.filter(({ severity, rule }) => severity !== 'note' || rule === 'perhaps-unused')).toEqual([]);
  await expect.poll(() => panel.text('.summary')).toMatch(/^drag rect.* went to [a-z ]*ISnapper\.snap/);
});
