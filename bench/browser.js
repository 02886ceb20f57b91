// Speed and panel measurements in Chromium.
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { root } from '../scripts/lib/project.js';
import { getMedian } from './timing.js';

// wire.js and when.js pass `require` to a function, which hides their imports from a bundler.
const exposeRequires = {
  name: 'requires',
  setup: (hooks) =>
    hooks.onLoad({ filter: /node_modules.(wire|when)\W/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(/define\(function ?\(require\)/, 'define(function()'),
    })),
};

/** The measurements of speed.js, in a page. */
export async function measureBrowserSpeed({ browser, site }) {
  const tab = await browser.newTab();
  const define = { global: 'globalThis' };
  const { outputFiles } = await build({
    entryPoints: [`${root}bench/speed.js`],
    bundle: true,
    format: 'esm',
    write: false,
    define,
    external: ['vertx', 'url', 'path'],
    logLevel: 'error',
    plugins: [exposeRequires],
  });
  // Outside the tests' strict policy, because some of the compared libraries generate code.
  site.add({ '/lax/speed.js': outputFiles[0].text, '/lax/index.html': '<!doctype html>' });
  await tab.goto(`${site.origin}/lax/index.html`);
  const run = (name, ...args) =>
    tab.page.run(async (name, args) => (await import('/lax/speed.js'))[name](...args), name, args);
  return {
    small: await run('measureWiring', 1000),
    large: await run('measureWiring', 10_000),
    calls: await run('measureCalls'),
  };
}

function runLargeApp({ wire }) {
  const getDependencies = (index) =>
    index ? [2, 3, 5].map((divisor) => ({ $ref: `c${Math.floor(index / divisor)}` })) : [];
  const getCreateFacet = (index) => ({ module: () => ({ work: (n) => n + 1 }), args: getDependencies(index) });
  window.wired = wire(
    Object.fromEntries(Array.from({ length: 10_000 }, (_, index) => [`c${index}`, { create: getCreateFacet(index) }])),
  );
  addEventListener('message', ({ data }) => {
    if (data.command?.type === 'attach') window.attachedAt = Date.now();
    if (data.report) window.reports?.push(performance.now());
  });
}

async function measureMillionCalls() {
  const { c0 } = await window.wired;
  const runSlices = async (slices) => {
    for (let slice = 0; slice < slices; slice++) {
      for (let n = 0; n < 2000;) n = c0.work(n);
      await new Promise((resolve) => setTimeout(resolve, 8));
    }
    gc();
    return performance.memory.usedJSHeapSize;
  };
  // Until the call log is full.
  const before = await runSlices(200);
  window.reports = [];
  const growth = (await runSlices(500)) - before;
  return {
    growth,
    messagesPerSecond: Math.max(
      ...reports.map((time) => reports.filter((other) => other >= time && other < time + 1000).length),
    ),
  };
}

/** The panel with 10,000 components, through the real extension and DevTools. */
export async function measurePanel({ browser, site, waitUntil }) {
  const tab = await browser.newTab();
  site.add({ '/lax/index.html': '<!doctype html>' });
  const url = site.app('large', runLargeApp);
  const panel = await tab.openDevTools();
  const delays = [];
  for (let round = 0; round < 5; round++) {
    await tab.goto(`${site.origin}/lax/index.html`);
    await waitUntil(async () => (await panel.text('.empty')).includes('Wirescope is not running'));
    const renderedAt = panel.run(
      () =>
        new Promise((resolve) => {
          const poll = () =>
            document.body.textContent.includes('10,000 components')
              ? requestAnimationFrame(() => resolve(Date.now()))
              : requestAnimationFrame(poll);
          poll();
        }),
    );
    await tab.goto(url);
    delays.push((await renderedAt) - (await tab.page.run(() => window.attachedAt)));
  }
  const rowCount = (await panel.texts('[role=treeitem]')).length;
  await panel.click('[role=treeitem]', 'c0');
  await panel.click('[role=switch]', 'Time calls');
  await waitUntil(async () => (await panel.text('[aria-label=Calls]')).includes('work'));
  const hotLoop = await tab.page.run(measureMillionCalls);
  await waitUntil(async () => (await panel.text('[aria-label=Calls]')).includes('1,400,000'));
  return { treeDelayMs: getMedian(delays), rowCount, ...hotLoop };
}
