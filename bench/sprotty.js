// A drag on a Sprotty diagram, with and without the agent.
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { root } from '../scripts/lib/project.js';
import { getMedian } from './timing.js';

const MOVE_COUNT = 30;
/** A shorter move would be snapped back, and not rendered. */
const GRID_PX = 10;
const ROUNDS = 5;
const WARM_UP_ROUNDS = 2;
/** Lets the agent's last report be sent and rendered. It counts toward CPU time, but not wall time. */
const FLUSH_WAIT_MS = 300;
const DRAGGED_SELECTOR = '#diagram_harbour';

const STYLE = `#diagram svg { width: 1100px; height: 600px; user-select: none }
rect, circle { fill: #dde } path { fill: none; stroke: #333 }
.sprotty-hidden { position: absolute; width: 0; height: 0; overflow: hidden }`;

async function addDiagram(site) {
  const { outputFiles } = await build({
    entryPoints: [`${root}bench/apps/sprotty-diagram.js`],
    bundle: true,
    write: false,
    outdir: 'out',
    // The project's own InversifyJS is a later one than Sprotty's.
    alias: { inversify: 'inversify', sprotty: 'sprotty', 'reflect-metadata': 'reflect-metadata' },
    absWorkingDir: `${root}e2e/compatibility/packages/inversify-6`,
    loader: { '.css': 'empty' },
  });
  site.add({
    '/lax/diagram.js': outputFiles[0].text,
    '/lax/diagram.html': `<!doctype html><style>${STYLE}</style><div id="diagram"></div><script src="diagram.js"></script>`,
  });
}

/** One tab for each mode. DevTools slows a page by being open, so that is one of them. */
async function openTabs(browser, site, waitUntil) {
  async function openTab(search) {
    const tab = await browser.newTab();
    await tab.goto(`${site.origin}/lax/diagram.html${search}`);
    await waitUntil(() => tab.page.run(() => renders.count > 0));
    return tab;
  }
  const tabs = {
    unwatched: await openTab(''),
    'agent on': await openTab('?watched'),
    'DevTools alone': await openTab(''),
    'all timed': await openTab('?watched'),
  };
  await tabs['DevTools alone'].openDevTools();
  const panel = await tabs['all timed'].openDevTools();
  await panel.click('[role=tab]', 'Calls');
  await panel.click('[role=switch]', 'Time everything');
  await waitUntil(async () => (await panel.attributes('[role=switch]', 'aria-checked')).includes('true'));
  return { tabs, panel };
}

/** Each move waits for the frame that renders the one before. So wall time grows only once frames are missed. */
async function measureDrag(browser, tab, step) {
  await tab.bringToFront();
  await tab.page.run(() => Object.assign(renders, { count: 0, time: 0 }));
  const [processes, page] = [await browser.processTimes(), await tab.processTime()];
  const start = performance.now();
  await tab.drag(DRAGGED_SELECTOR, { moves: MOVE_COUNT, pause: 'window.moveRendered', step });
  const wall = performance.now() - start;
  await sleep(FLUSH_WAIT_MS);
  const times = { wall, page: (await tab.processTime()) - page, browser: 0 };
  for (const [id, time] of await browser.processTimes()) times.browser += time - (processes.get(id) ?? 0);
  const { count, time } = await tab.page.run(() => renders);
  if (count < MOVE_COUNT * 0.9) throw new Error(`${MOVE_COUNT} moves caused only ${count} renders.`);
  const [transform] = await tab.page.attributes(DRAGGED_SELECTOR, 'transform');
  return { ...times, render: time / count, transform };
}

async function assertTimed(tab, panel) {
  const updates = await tab.page.run(() => inspector.stats().filter(({ method }) => method === 'update'));
  if (!updates.some(({ calls }) => calls >= MOVE_COUNT * ROUNDS)) throw new Error('The renders were not timed.');
  if (!(await panel.text('[role=tabpanel]')).includes('drag ')) throw new Error('The panel does not show the drag.');
}

/** Median milliseconds per drag, by metric and mode. */
export async function measureDiagramDrag({ browser, site, waitUntil }) {
  await addDiagram(site);
  const { tabs, panel } = await openTabs(browser, site, waitUntil);
  const names = Object.keys(tabs);
  const drags = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
    for (const offset of names.keys()) {
      const name = names[(offset + round) % names.length];
      drags[name].push(await measureDrag(browser, tabs[name], round % 2 ? -GRID_PX : GRID_PX));
    }
    const transforms = new Set(names.map((name) => drags[name][round].transform));
    if (transforms.size > 1) throw new Error(`The drags ended at different positions: ${[...transforms].join(', ')}.`);
    if (transforms.has(drags.unwatched[round - 1]?.transform)) throw new Error('The drag did not move the element.');
  }
  await assertTimed(tabs['all timed'], panel);
  const getMedians = (measure) =>
    Object.fromEntries(
      names.map((name) => [name, getMedian(drags[name].slice(WARM_UP_ROUNDS).map((drag) => drag[measure]))]),
    );
  return Object.fromEntries(['wall', 'page', 'browser', 'render'].map((measure) => [measure, getMedians(measure)]));
}
