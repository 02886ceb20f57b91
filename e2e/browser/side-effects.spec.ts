import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { root } from '../../scripts/lib/project.js';
import { runRejectionCases } from '../fixtures/rejections.js';
import { test } from '../support/in-page.js';
import { expect, ROW, SWITCH } from '../support/test.js';

test('inspecting a Proxy invokes none of its traps', async ({ inPage }) => {
  const result = await inPage('', ({ instrument }) => {
    const traps = [];
    const handler = new Proxy({}, { get: (_, trap) => void traps.push(trap) });
    const switches = [{ run() {} }, () => {}, []].map((target) => instrument(new Proxy(target, handler), 'proxy'));
    const plain = instrument({ run() {} }, 'plain');
    for (const each of [...switches, plain]) each.time();
    const types = plain.recording().rows.components.map(({ type }) => type);
    return { traps, types, plain: plain.stats().map(({ refused }) => refused ?? 'timed') };
  });
  expect(result).toEqual({ traps: [], types: ['Proxy', 'Proxy', 'Proxy', 'Object'], plain: ['timed'] });
});

/** Runs in the page. `runCases` is `runRejectionCases`. */
async function compareRejections({ instrument, wire }, runCases) {
  const events = [];
  addEventListener('unhandledrejection', (event) => {
    event.preventDefault();
    events.push(['unhandled', event.reason, event.promise]);
  });
  addEventListener('rejectionhandled', ({ promise }) => events.push(['handled late', promise]));
  console.log = () => {};
  console.warn = () => events.push(['warning']);
  const instrumenters = {
    unwatched: () => () => ({ stop() {} }),
    timed: (service) => () => {
      const switches = instrument(service, 'service');
      switches.time();
      switches.log();
      return { stop: () => switches.remove() };
    },
    async advised(service) {
      const advised = { literal: service, afterFulfilling: { save: 'note' } };
      const context = await wire({ $plugins: ['wire/aop'], note() {}, service: advised });
      return () => ({ stop: () => context.destroy(), mayReplacePromise: true });
    },
  };
  return (name) => runCases(instrumenters[name], events);
}

test('rejection events are identical to those of an uninspected page', async ({ inPage }) => {
  const runCases = async (name) => {
    const main = `async (wirescope) => (await (${compareRejections})(wirescope, ${runRejectionCases}))('${name}')`;
    return inPage('', main);
  };
  const baseline = await runCases('unwatched');
  expect(baseline).toMatchObject({
    'pending resolveAndDrop': ['unhandled,true,true'],
    'handledAndPending ignore': [],
  });
  expect(await runCases('timed')).toEqual(baseline);
  // `afterFulfilling` returns a derived promise, which does not share the reactions that the method added.
  const omitHandled = (results) => Object.entries(results).filter(([name]) => !name.startsWith('handled'));
  expect(omitHandled(await runCases('advised'))).toEqual(omitHandled(baseline));
});

test('an async wait is measured if that has no side effect, and is otherwise reported as unmeasured', async ({
  inPage,
}) => {
  const main = async ({ instrument }) => {
    const sleep = () => new Promise((resolve) => setTimeout(resolve, 20));
    const service = {
      async load() {
        await sleep();
      },
      forward() {
        return this.load();
      },
      chain() {
        return this.load()
          .then(sleep)
          .catch(() => {});
      },
      request() {
        return fetch('/').then(sleep);
      },
      chained() {
        return sleep();
      },
      adopted() {
        return sleep();
      },
      awaited() {
        return sleep();
      },
    };
    const switches = instrument(service, 'service');
    switches.time();
    await service.forward();
    await service.chain();
    await service.request();
    await service.chained().then(() => {});
    await (async () => service.adopted())();
    const promise = service.awaited();
    await promise;
    const rows = switches.stats().map(({ method, elapsed, unmeasured }) => [method, unmeasured ?? elapsed > 15]);
    return { ...Object.fromEntries(rows), ownKeys: Reflect.ownKeys(promise) };
  };
  const measured = { load: true, forward: true, chain: true, request: true, chained: true, adopted: true };
  expect(await inPage('', main)).toEqual({ ...measured, awaited: 1, ownKeys: [] });
});

test('Pause breaks in or just before the method, although the package is in node_modules', async ({ tab, site }, {
  project,
}) => {
  site.add({
    '/app/node_modules/wirescope/wirescope.js': readFileSync(join(root, 'dist/wirescope.js')),
    '/app/main.js':
      'Wirescope.wire({ cart: { literal: { checkOut() {\nreturn 1;\n} } } }).then((app) => { window.app = app; });',
    '/app/index.html':
      '<!doctype html><script src="node_modules/wirescope/wirescope.js" data-inspect></script><script src="main.js"></script>',
  });
  await tab.goto(`${site.origin}/app/index.html`);
  const panel = await tab.openDevTools();
  await panel.click(ROW, 'cart');
  await panel.click('[role=tab]', 'Advice');
  await panel.choose('[aria-label=Action]', 'Pause');
  await panel.click('button', 'Add');
  await expect.poll(() => panel.texts(SWITCH, 'pause checkOut')).toHaveLength(1);
  const pausedFunction = await tab.getPausedFunctionName(() => void setTimeout(() => window.app.cart.checkOut()));
  expect(pausedFunction).toBe(project.name === 'chromium' ? 'checkOut' : 'pauseIn');
});

test('a DOM listener is removed whether it was added before or during timing', async ({ inPage }) => {
  const callCounts = await inPage('<button></button>', ({ instrument }) => {
    let callCount = 0;
    const widget = { handleClick: () => void callCount++ };
    const switches = instrument(widget, 'widget');
    const button = document.querySelector('button');
    const click = () => {
      button.click();
      return callCount;
    };
    button.addEventListener('click', widget.handleClick);
    const stop = switches.time();
    button.removeEventListener('click', widget.handleClick);
    const counts = [click()];
    addEventListener('click', widget.handleClick, true);
    counts.push(click(), switches.stats()[0].calls);
    stop();
    removeEventListener('click', widget.handleClick, { capture: true });
    return [...counts, click()];
  });
  expect(callCounts).toEqual([0, 1, 1, 1]);
});

test("a component has a note if its factory's promise cannot be observed", async ({ tab, site }) => {
  const contents = `
    import { asFunction, createContainer } from 'awilix';
    import { inspect } from './dist/esm/awilix.js';
    const container = createContainer();
    const switches = inspect(container);
    const connect = () => new Promise((resolve) => setTimeout(resolve));
    container.register({ ignored: asFunction(connect).singleton(), chained: asFunction(connect).singleton() });
    container.resolve('ignored');
    await container.resolve('chained').then(() => {});
    window.notes = switches.recording().rows.components.map(({ name, note }) => [name, note ?? null]);`;
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: root },
    bundle: true,
    format: 'esm',
    write: false,
  });
  site.add({
    '/factory.js': outputFiles[0].text,
    '/factory.html': '<!doctype html><script type="module" src="factory.js"></script>',
  });
  await tab.goto(`${site.origin}/factory.html`);
  await expect
    .poll(() => tab.page.run(() => Object.fromEntries(window.notes ?? [])))
    .toEqual({ ignored: expect.stringContaining('is not measured'), chained: null });
});
