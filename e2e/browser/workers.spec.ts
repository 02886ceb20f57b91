import { expect, getRowNames, ROW, SWITCH, TAB, test } from '../support/test.js';

// The worker adds its listener before inspect(), and echoes every message that it receives to the page.
const WORKER = `
  import wire from '/dist/esm/core.js';
  import { inspect } from '/dist/esm/inspect.js';
  onmessage = async ({ data }) => (data === 'close' ? close() : postMessage([data, (await app).maths.double(2)]));
  if (location.search) delete WorkerNavigator.prototype.locks;
  self.window = self;
  inspect();
  const post = postMessage;
  self.postMessage = (message) => post(message);
  const app = wire({ maths: { literal: { double: (n) => n * 2 } } }, { name: 'sums' });`;

function addPage(site, query = '') {
  site.add({ '/sums.js': WORKER });
  const main = `({ inspectWorkers, mountPanel }) => {
    inspectWorkers();
    window.received = [];
    window.worker = new Worker('/sums.js${query}', { type: 'module' });
    worker.onmessage = ({ data }) => received.push(data);
    window.mount = () => void mountPanel(document.body);
  }`;
  return site.app('page', main);
}

test('a worker is a separate app in the extension, receives no protocol messages, and is removed on terminate()', async ({
  tab,
  site,
}) => {
  await tab.goto(addPage(site));
  const panel = await tab.openDevTools();
  await panel.choose('[aria-label=App]', '2. sums.js (worker)');
  await panel.click(ROW, 'maths');
  await panel.click(SWITCH, 'Time calls');
  await expect.poll(() => panel.text('[aria-label=Calls]')).toContain('double');
  await tab.page.run(() => worker.postMessage('hello'));
  await expect.poll(async () => (await panel.rows('[aria-label=Calls]'))[0].slice(0, 2)).toEqual(['double', '1']);
  expect(await tab.page.run(() => JSON.stringify([received, worker instanceof Worker]))).toBe('[[["hello",4]],true]');
  await panel.click(TAB, 'Advice');
  await panel.choose('[aria-label=Action]', 'Fail');
  await panel.click('button', 'Add advice');
  await expect.poll(() => panel.text('.banner')).toContain('The app is changed');
  await panel.choose('[aria-label=App]', '1. page');
  await expect.poll(() => panel.text('.banner')).toBe('Another app, sums.js (worker), is changed.');
  await tab.page.run(() => worker.terminate());
  await expect.poll(() => panel.texts('[aria-label=App]')).toEqual([]);
});

for (const [titleSuffix, query] of [
  ['', ''],
  [', also without locks', '?insecure'],
]) {
  test(`a worker is listed in the in-page panel until it calls close()${titleSuffix}`, async ({ tab, site }) => {
    await tab.goto(addPage(site, query));
    await tab.page.run(() => mount());
    await tab.page.choose('[aria-label=App]', '2. sums.js (worker)');
    await expect.poll(() => getRowNames(tab.page)).toEqual(['sums', 'maths']);
    await tab.page.run(() => worker.postMessage('close'));
    await expect.poll(() => getRowNames(tab.page)).toEqual([]);
    expect(await tab.page.run(() => received.length)).toBe(0);
  });
}

test('a subclass that replaces the global Worker retains its methods', async ({ tab, site }) => {
  site.add({ '/sums.js': WORKER });
  const main = ({ inspectWorkers }) => {
    inspectWorkers();
    window.Worker = class extends Worker {
      ask() {}
    };
    document.title = typeof new Worker('/sums.js', { type: 'module' }).ask;
  };
  await tab.goto(site.app('extended', main));
  await expect.poll(() => tab.page.run(() => document.title)).toBe('function');
});

test('a page without inspectWorkers() receives no protocol messages from a worker, even if another page called it', async ({
  driver,
  tab,
  site,
}) => {
  const other = await driver.newTab();
  await other.goto(addPage(site));
  await other.page.run(() => mount());
  await other.page.choose('[aria-label=App]', '2. sums.js (worker)');
  const main = () => {
    const received = [];
    const worker = new Worker('/sums.js', { type: 'module' });
    worker.onmessage = ({ data }) => {
      if (received.push(data) < 20) worker.postMessage('again');
      else document.title = [...new Set(received.map(String))].join(' ');
    };
    worker.postMessage('again');
  };
  await tab.goto(site.app('unasked', main));
  await expect.poll(() => tab.page.run(() => document.title)).toBe('again,4');
  await other.close();
});
