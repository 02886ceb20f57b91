import { expect, getCallCount, getRowNames, ROW, SWITCH, test } from '../support/test.js';
import { waitUntil } from '../support/wait-until.js';

async function startCounterApp({ wire, inspect }) {
  const name = location.search.slice(1) || 'counter';
  inspect({ name });
  class Counter {
    count() {
      return 'plain';
    }
  }
  window.app = await wire({
    $plugins: ['wire/aop'],
    advice: () => 'advised',
    [name]: { create: Counter, around: { count: 'advice' } },
  });
  window.count = () => app[name].count();
}

const callCounter = (tab) => tab.page.run(() => (window.wrappedJSObject ?? window).count());

/** Opens the counter app, enables timing and disables its advice. */
async function openModifiedCounter(tab, site) {
  await tab.goto(site.app('counter', startCounterApp));
  const panel = await tab.openDevTools();
  await panel.click(ROW, 'counter');
  await panel.click(SWITCH, 'Time calls');
  await panel.click(SWITCH, 'around count');
  await expect.poll(() => callCounter(tab)).toBe('plain');
  return panel;
}

async function expectConnected(tab, panel) {
  await expect.poll(() => getCallCount(panel, 'count')).toBeGreaterThan(0);
  const before = await getCallCount(panel, 'count');
  expect(await callCounter(tab)).toBe('plain');
  await expect.poll(() => getCallCount(panel, 'count')).toBeGreaterThan(before);
}

test('the panel reconnects with its settings intact after the background script stops', async ({ tab, site }) => {
  const panel = await openModifiedCounter(tab, site);
  await tab.page.run(() =>
    addEventListener(
      'message',
      ({ data }) => data.command?.type === 'attach' && Object.assign(document, { title: 'attached again' }),
    ),
  );
  await tab.stopBackground();
  await expect.poll(() => tab.page.run(() => document.title)).toBe('attached again');
  await expectConnected(tab, panel);
});

test('the panel reconnects to a page restored from the back/forward cache', async ({ tab, site }) => {
  const main = (wirescope) => {
    addEventListener('pageshow', (event) => event.persisted && wirescope.wire({ restored: 1 }));
    wirescope.wire({ first: 1 });
  };
  await tab.goto(site.app('first', main));
  const panel = await tab.openDevTools();
  await expect.poll(() => getRowNames(panel)).toContain('first');
  await tab.goto(site.app('second', ({ wire }) => wire({ second: 1 })));
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'second']);
  await tab.back();
  // The two unnamed apps share one row, which is expanded by default.
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'first', 'root #2', 'restored']);
});

test('closing DevTools restores the app, and reopening shows it again', async ({ tab, site }) => {
  await openModifiedCounter(tab, site);
  await tab.closeDevTools();
  await expect.poll(() => callCounter(tab)).toBe('advised');
  const panel = await tab.openDevTools();
  await panel.click(ROW, 'counter');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked')).toEqual(['false', 'true']);
});

test('apps in same-origin and cross-origin frames are added to and removed from the app list', async ({
  tab,
  site,
}) => {
  const url = site.app('counter', startCounterApp);
  await tab.goto(url);
  const panel = await tab.openDevTools();
  const sources = [`${url}?same`, `${url.replace(site.origin, site.otherOrigin)}?cross`];
  await tab.page.run(
    (sources) =>
      document.body.append(...sources.map((src) => Object.assign(document.createElement('iframe'), { src }))),
    sources,
  );
  for (const name of ['same', 'cross']) {
    const option = await waitUntil(async () =>
      (await panel.texts('[aria-label=App] option')).find((text) => text.endsWith(name)),
    );
    await panel.choose('[aria-label=App]', option);
    await expect.poll(() => getRowNames(panel)).toContain(name);
  }
  await tab.page.run(() => document.body.replaceChildren());
  await expect.poll(() => panel.texts('[aria-label=App] option')).toEqual([]);
  expect(await getRowNames(panel)).toContain('counter');
});

test('two copies of the runtime on one page are both shown', async ({ tab, site }) => {
  const main = async ({ wire }) => {
    const other = await import('/dist/esm/index.js');
    (await import('/dist/esm/inspect.js')).inspect({ name: 'other' });
    await Promise.all([wire({ one: 1 }), other.wire({ two: 2 })]);
  };
  await tab.goto(site.app('copies', main));
  const panel = await tab.openDevTools();
  await panel.choose('[aria-label=App]', '2. other');
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'two']);
  await panel.choose('[aria-label=App]', '1. copies');
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'one']);
});

test('two tabs stay isolated, even if a page posts forged messages', async ({ tab, site, driver }) => {
  const panel = await openModifiedCounter(tab, site);
  const other = await driver.newTab();
  await other.goto(`${site.app('counter', startCounterApp)}?elsewhere`);
  const otherPanel = await other.openDevTools();
  await expect.poll(() => getRowNames(otherPanel)).toContain('elsewhere');
  await other.page.run((url) => {
    const report = { type: 'hello', name: '<img src=/trap>', url, capabilities: [], clockResolution: 1 };
    for (let tabId = 0; tabId < 20; tabId++)
      postMessage({ wirescope: 2, agent: 7, type: 'watch', tabId, frame: '0:1', url, report }, '*');
  }, `${site.origin}/trap`);
  await expect.poll(() => otherPanel.texts('[aria-label=App] option')).toContain('2. <img src=/trap>');
  expect(await callCounter(other)).toBe('advised');
  await other.close();
  await expectConnected(tab, panel);
  expect(await panel.texts('[aria-label=App]')).toEqual([]);
  expect(site.requests).not.toContain('/trap');
});

test('a page with no agent receives no message', async ({ tab, site }) => {
  site.add({
    '/quiet.html': '<!doctype html><body><script src="quiet.js"></script>',
    '/quiet.js': "addEventListener('message', ({ data }) => document.body.append(JSON.stringify(data)));",
  });
  await tab.goto(`${site.origin}/quiet.html`);
  const panel = await tab.openDevTools();
  await tab.stopBackground();
  await tab.reload();
  await expect.poll(() => panel.text('.empty')).toContain('Wirescope is not running');
  await tab.closeDevTools();
  await tab.page.run(() => postMessage('last', '*'));
  await expect.poll(() => tab.page.text('body')).toBe('"last"');
});

test('commands posted by another window are ignored', async ({ tab, site }) => {
  site.add({
    '/intruder.html': '<script src="intruder.js"></script>',
    '/intruder.js':
      "for (const type of ['detach', 'discover']) parent.postMessage({ wirescope: 2, agent: null, client: 'extension', command: { type } }, '*');",
  });
  const panel = await openModifiedCounter(tab, site);
  await tab.page.run((src) => {
    addEventListener(
      'message',
      ({ data }) => data.command?.type === 'discover' && Object.assign(document, { title: 'tried' }),
    );
    document.body.append(Object.assign(document.createElement('iframe'), { src }));
  }, `${site.otherOrigin}/intruder.html`);
  await expect.poll(() => tab.page.run(() => document.title)).toBe('tried');
  await expectConnected(tab, panel);
});

test('cyclic values, a huge array and a throwing getter can all be inspected', async ({ tab, site }) => {
  const main = ({ wire }) => {
    const awkward = {
      huge: Array.from({ length: 100_000 }, (_, index) => `item ${index}`),
      get broken() {
        document.title = 'getter ran';
        throw new Error('no');
      },
    };
    wire({ awkward: { literal: Object.assign(awkward, { itself: awkward }) } });
  };
  await tab.goto(site.app('awkward', main));
  const panel = await tab.openDevTools();
  await panel.click(ROW, 'awkward');
  await panel.click('.member button', 'itself');
  await expect.poll(async () => (await panel.texts('.key', 'itself')).length).toBe(2);
  expect(await tab.page.run(() => document.title)).toBe('awkward');
  await panel.click('button', 'Run getter: broken');
  await expect.poll(() => panel.text('.value')).toContain('threw Error: no');
  await panel.click('.member button', 'huge');
  await panel.click('button', 'Last');
  await expect.poll(() => panel.text('.value')).toContain('item 99999');
  await panel.click('button', 'To console');
  await expect.poll(() => tab.page.run(() => (window.wrappedJSObject ?? window).$wire?.huge.length)).toBe(100_000);
});
