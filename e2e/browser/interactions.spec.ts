import { expect, test } from '../support/test.js';

const BODY = `<button id="pay"><b>Pay</b></button><button id="load">Load</button><button id="paint">Paint</button>
<button id="tip">Tip</button><button id="stop">Stop</button><input name="card"><p id="slider">Slide me</p>`;

function startShopApp({ instrument }) {
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const busyWait = (ms) => {
    for (const deadline = performance.now() + ms; performance.now() < deadline;);
  };
  const app = {
    press() {},
    check: () => busyWait(30),
    snap: () => busyWait(10),
    draw: () => busyWait(20),
    save: () => busyWait(20),
    thumbnail: () => sleep(80),
    prices: () => sleep(150),
    tooltip: () => new Promise(() => setTimeout(() => {}, 5000)),
    track: () => sleep(250),
    charge: async () => sleep(300),
    async pay() {
      this.check();
      this.track();
      this.tooltip();
      await this.charge();
    },
    async load() {
      await Promise.all([this.prices(), ...Array.from({ length: 20 }, () => this.thumbnail())]);
    },
    async idle() {
      this.track();
      await sleep(300);
    },
    refuse() {
      throw new Error('declined');
    },
  };
  const { requestAnimationFrame, setTimeout: timer } = window;
  window.app = app;
  window.switches = instrument(app, 'app');
  switches.time();
  window.isUnpatched = () => requestAnimationFrame === window.requestAnimationFrame && timer === window.setTimeout;
  const on = (selector, type, listener) => document.querySelector(selector).addEventListener(type, listener);
  for (const type of ['pointerdown', 'mouseup']) on('#pay', type, () => app.press());
  on('#pay', 'click', () => void app.pay());
  on('#load', 'click', () => app.load());
  on('#paint', 'click', () => {
    requestAnimationFrame(() => app.draw());
    setTimeout(() => app.save());
    requestAnimationFrame(function loop() {
      requestAnimationFrame(loop);
    });
  });
  on('#tip', 'click', () => {
    app.tooltip();
    app.check();
  });
  on('#stop', 'click', (event) => {
    event.stopImmediatePropagation();
    setTimeout(() => app.press(), 200);
    app.refuse();
  });
  on('input', 'input', () => app.check());
  on('#slider', 'wheel', () => app.snap());
  on('#slider', 'pointermove', ({ buttons }) => (buttons ? app.snap() : app.press()));
}

const openShopApp = (tab, site) => tab.goto(site.app('shop', startShopApp, BODY));

async function waitForOperation(tab, name, count = 1) {
  const read = () =>
    tab.page.run(
      (name) => switches.recording().rows.operations.filter((row) => row.name === name && row.end !== null),
      name,
    );
  await expect.poll(read).toHaveLength(count);
  return (await read())[0];
}

const getShare = ({ shares }, method) =>
  shares.find(({ name }) => name === method) ?? { time: 0, running: 0, calls: 0 };
const getWaitTime = (operation, method) => getShare(operation, method).time - getShare(operation, method).running;
const listOperationNames = (tab) => tab.page.run(() => switches.operations().map(({ name }) => name));

test('a click is one operation, which ends when its awaited work completes', async ({ tab, site }) => {
  await openShopApp(tab, site);
  await tab.page.click('#pay b');
  const click = await waitForOperation(tab, 'click button#pay');
  expect(await listOperationNames(tab)).toEqual(['click button#pay']);
  expect(click).toMatchObject({ kind: 'interaction', events: 3, failed: false });
  expect(click.shares[0].name).toBe('charge');
  expect(click.blocked).toBeGreaterThan(28);
  expect(click.elapsed - click.blocked).toBeGreaterThan(250);
  expect([getWaitTime(click, 'track'), getWaitTime(click, 'tooltip')]).toEqual([0, 0]);
  expect(click.shares.reduce((sum, { time }) => sum + time, 0)).toBeCloseTo(click.elapsed, 3);
});

test('a pending click reports its blocking time', async ({ tab, site }) => {
  await openShopApp(tab, site);
  await tab.page.run(() => void switches.delay({ method: 'charge' }, 60_000));
  await tab.page.click('#pay b');
  const [click] = await tab.page.run(() =>
    switches.recording().rows.operations.filter(({ name }) => /pay$/.test(name)),
  );
  expect(click.end).toBe(null);
  expect(click.blocked).toBeGreaterThan(28);
});

test('parallel waits are attributed to the longest call, and an unawaited call gets no wait time', async ({
  tab,
  site,
}) => {
  await openShopApp(tab, site);
  await tab.page.click('#load');
  const load = await waitForOperation(tab, 'click button#load');
  expect([load.shares[0].name, getWaitTime(load, 'thumbnail')]).toEqual(['prices', 0]);
  await tab.page.click('#tip');
  expect(getWaitTime(await waitForOperation(tab, 'click button#tip'), 'tooltip')).toBe(0);
  await tab.page.run(() => void setTimeout(() => app.idle(), 50));
  const idle = await waitForOperation(tab, 'app.idle');
  expect([idle.shares[0].name, getWaitTime(idle, 'track')]).toEqual(['idle', 0]);
});

test('a click includes its animation frames and zero-delay timers, but a render loop does not extend it', async ({
  tab,
  site,
}) => {
  await openShopApp(tab, site);
  await tab.page.click('#paint');
  const click = await waitForOperation(tab, 'click button#paint');
  expect([getShare(click, 'draw').calls, getShare(click, 'save').calls]).toEqual([1, 1]);
  expect(click.blocked).toBeGreaterThan(37);
  expect(await tab.page.run(() => isUnpatched())).toBe(true);
});

test('a click whose listener stops propagation and throws is failed, and includes no later call', async ({
  tab,
  site,
}) => {
  await openShopApp(tab, site);
  await tab.page.click('#stop');
  expect((await waitForOperation(tab, 'click button#stop')).failed).toBe(true);
  expect((await waitForOperation(tab, 'app.press')).kind).toBe('call');
});

test('a key operation is named after its input field, never after the typed text', async ({ tab, site }) => {
  await openShopApp(tab, site);
  await tab.page.type('input', 'zq');
  expect((await waitForOperation(tab, 'key input[name=card]', 2)).shares[0].name).toBe('check');
  expect(await listOperationNames(tab)).toEqual(['key input[name=card]', 'key input[name=card]']);
});

test('a drag is one operation, which excludes the idle time between events', async ({ tab, site }) => {
  await openShopApp(tab, site);
  await tab.drag('#slider', { moves: 12, pause: 60 });
  const drag = await waitForOperation(tab, 'drag p#slider');
  expect(await listOperationNames(tab)).toEqual(['move pointer', 'drag p#slider']);
  expect(drag.shares[0].name).toBe('snap');
  expect(drag.events).toBeGreaterThan(drag.shares[0].calls);
  expect(drag.end - drag.start - drag.elapsed).toBeGreaterThan(300);
});

test('consecutive wheel events are one operation, as are consecutive pointer moves', async ({ tab, site }) => {
  await openShopApp(tab, site);
  await tab.page.run(() => {
    const send = (event) => document.querySelector('#slider').dispatchEvent(event);
    for (let count = 0; count < 200; count++) send(new PointerEvent('pointermove', { bubbles: true }));
    for (let count = 0; count < 10; count++) send(new WheelEvent('wheel', { bubbles: true }));
  });
  expect((await waitForOperation(tab, 'scroll p#slider')).events).toBe(10);
  expect((await waitForOperation(tab, 'move pointer')).events).toBe(200);
  expect(await listOperationNames(tab)).toHaveLength(2);
});

test('change reports are deferred during scrolling, for a bounded number of intervals', async ({ tab, site }) => {
  await openShopApp(tab, site);
  const changeCounts = await tab.page.run(() => {
    let tick;
    let time = performance.now();
    let changes = 0;
    performance.now = () => time;
    window.setInterval = (callback) => {
      tick = callback;
    };
    window.postMessage = ({ report }) => {
      if (report.type === 'changes') changes++;
    };
    const data = { wirescope: 1, agent: null, client: 'test', command: { type: 'attach' } };
    dispatchEvent(new MessageEvent('message', { data, source: window }));
    const tickAfter = (idleMs, type) => {
      document.body.dispatchEvent(new WheelEvent(type, { bubbles: true }));
      app.press();
      time += idleMs;
      tick();
      return changes;
    };
    return [
      tickAfter(0, 'pointermove'),
      ...Array.from({ length: 12 }, () => tickAfter(0, 'wheel')),
      tickAfter(200, 'wheel'),
    ];
  });
  expect(changeCounts).toEqual([1, ...Array(10).fill(1), 2, 2, 3]);
});
