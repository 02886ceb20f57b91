import { runOverlappingRequests } from '../fixtures/overlapping.js';
import { TRACKER_BODY, tracker } from '../fixtures/tracker.js';
import { test } from '../support/in-page.js';
import { expect, getRowNames, openShop, ROW, SWITCH, TAB } from '../support/test.js';

async function openTracker(tab, site) {
  await tab.goto(site.app('tracker', tracker, TRACKER_BODY));
  await expect.poll(() => tab.page.run(() => document.title)).toBe('ready');
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Calls');
  await panel.click(TAB, 'Methods');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.text('[aria-label=Methods]')).toContain('heartbeat.beat');
  return panel;
}

test('with overlapping requests, a call has the correct parent or none, and inferred parents are flagged', async ({
  inPage,
}) => {
  const { placed, requests } = await inPage('', runOverlappingRequests, 60, true);
  expect(requests).toBe(60);
  expect(Object.entries(placed).filter(([, { wrong }]) => wrong)).toEqual([]);
  expect(placed).toMatchObject({
    afterAsync: { known: 60 },
    afterPlain: { known: 60 },
    afterAll: { guessed: 60 },
    afterHelper: { guessed: 60 },
  });
  expect(placed.afterTimer.known).toBeUndefined();
  expect(placed.afterTimer.alone).toBeGreaterThan(5);
});

test('after an await of an unobservable promise, no call has an incorrect parent', async ({ inPage }) => {
  const { placed, requests } = await inPage('', runOverlappingRequests, 60);
  expect(requests).toBe(60);
  expect(Object.entries(placed).filter(([, { wrong }]) => wrong)).toEqual([]);
  expect(placed.afterAsync).toEqual({ known: 60 });
});

test('concurrent sibling calls are not inferred to be parent and child', async ({ inPage }) => {
  const main = async ({ wire, inspect }) => {
    const switches = inspect();
    const waitForTimer = () => new Promise((resolve) => setTimeout(resolve));
    const { api } = await wire({
      api: { literal: { user: async () => waitForTimer(), holidays: async () => waitForTimer() } },
    });
    switches.time();
    await Promise.all([api.holidays(), api.user()]);
    return switches.recording().rows.calls.map(({ parent }) => parent);
  };
  expect(await inPage('', main)).toEqual([null, null]);
});

test('with a single request, the dependency graph infers a parent that microtask order cannot', async ({ inPage }) => {
  const main = async ({ wire, inspect }) => {
    const switches = inspect();
    const page = {
      async load() {
        await new Promise((resolve) => setTimeout(resolve));
        this.view.show();
      },
    };
    const app = await wire({
      view: { literal: { show() {} } },
      clock: { literal: { tick() {} } },
      page: { literal: page, properties: { view: { $ref: 'view' } } },
    });
    switches.time();
    await Promise.all([page.load(), app.clock.tick()]);
    const { calls } = switches.recording().rows;
    return calls
      .map(({ method, parent, guessed }) => [method, calls.find(({ id }) => id === parent)?.method ?? null, guessed])
      .sort();
  };
  expect(await inPage('', main)).toEqual([
    ['load', null, false],
    ['show', 'load', true],
    ['tick', null, false],
  ]);
});

test('the panel identifies the slowest method of a click without sorting or scrolling', async ({ tab, site }) => {
  const panel = await openTracker(tab, site);
  await tab.page.click('#open');
  await expect.poll(() => tab.page.run(() => document.title)).toBe('opened');
  await expect.poll(async () => (await panel.rows('[aria-label=Methods]'))[0].slice(0, 2)).toEqual(['http.get', '11']);
  await panel.click(TAB, 'Operations');
  await expect
    .poll(() => panel.text('.summary'))
    .toMatch(/^click button#open took .* went to waiting in http\.get \(11 calls\)/);
  expect(await panel.text('.summary')).toMatch(
    /users\.find was called 8 times, one after another.*issues\.find, labels\.find and projects\.find were waited for one after another/,
  );
  // Firefox's driver misses a button that is scrolled out of view.
  await panel.run(() => document.querySelector('[aria-label=Callees] .repeat').click());
  await expect.poll(async () => (await panel.texts('[aria-label=Callees] li', 'users.find')).length).toBeGreaterThan(3);
  await panel.click(TAB, 'Methods');
  await expect.poll(() => panel.text('[aria-label=Methods]')).toContain('heartbeat');
  await panel.type('input[type=search]', '-heartbeat');
  await expect.poll(() => panel.text('[aria-label=Methods]')).not.toContain('heartbeat');
});

test('search matches operations by their calls, and Methods ranks within the selected run', async ({ tab, site }) => {
  const panel = await openTracker(tab, site);
  await tab.page.click('#open');
  await expect.poll(() => tab.page.run(() => document.title)).toBe('opened');
  await panel.click(TAB, 'Operations');
  const listOperationNames = async () => (await panel.rows('.operations')).map(([name]) => name);
  await expect.poll(listOperationNames).toEqual([expect.stringContaining('#open'), 'heartbeat.beat']);
  await panel.type('input[type=search]', 'labels.find');
  await expect.poll(listOperationNames).toEqual([expect.stringContaining('#open')]);
  await panel.click('[aria-label=Runs] button');
  await panel.click(TAB, 'Methods');
  await expect.poll(() => panel.text('[aria-label=Within]')).toMatch(/#open.*the run of/);
  await expect
    .poll(async () => (await panel.rows('[aria-label=Methods]')).map((row) => [row[0], row[1], row[3]]))
    .toEqual([['labels.find', '1', expect.stringContaining('%')]]);
});

test("fault injection triggers the shop's error state, and a banner reports the change in every view", async ({
  tab,
  site,
}) => {
  const panel = await openShop(tab, site);
  await panel.click(TAB, 'Advice');
  await panel.choose('[aria-label=Action]', 'Stub');
  await panel.type('[name=value]', '{ oops');
  await panel.click('button', 'Add advice');
  await expect.poll(() => panel.text('[role=alert]')).toContain('value must be JSON');
  await panel.choose('[aria-label=Action]', 'Fail');
  await panel.type('[name=methods]', 'placeOrder');
  await panel.type('[name=value]', 'card declined');
  await panel.click('[name=once]');
  await panel.click('button', 'Add advice');
  await panel.click(TAB, 'Graph');
  await expect.poll(() => panel.text('.banner')).toContain('Fail the next call of placeOrder');
  for (const name of ['Add Sencha', 'Check out', 'Pay']) await tab.page.click('button', name);
  await expect.poll(() => tab.page.text('dialog .error')).toContain('card declined');
  await expect.poll(() => panel.texts('.banner')).toEqual([]);
  await tab.page.click('button', 'Pay');
  await expect.poll(() => tab.page.text('dialog')).toContain('is on its way');

  await panel.click(TAB, 'Advice');
  await panel.click(SWITCH, 'around quote');
  await expect.poll(() => panel.text('.banner')).toContain('around advice on prices.quote is off');
  await panel.click('.banner button', 'Undo');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'around quote')).toEqual(['true']);
});

test('the panel marks an unmeasured wait, and a stub uses the selected return type', async ({ tab, site }) => {
  const main = ({ instrument }) => {
    const sleep = () => new Promise((resolve) => setTimeout(resolve, 20));
    window.api = { load: () => sleep() };
    instrument(window.api, 'api').time({ method: 'load' });
    window.api.count = () => Number('1');
    window.api.load();
  };
  await tab.goto(site.app('api', main));
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Calls');
  await panel.click(TAB, 'Methods');
  await expect.poll(() => panel.text('[aria-label=Methods]')).toContain('api.load wait not measured');
  await panel.click(TAB, 'Advice');
  await panel.choose('[aria-label=Action]', 'Stub');
  await panel.type('[name=methods]', 'count');
  await panel.type('[name=value]', '3');
  await panel.choose('[aria-label=Returns]', 'promise');
  await panel.click('button', 'Add advice');
  await expect.poll(() => tab.page.run(() => window.api.count().then?.(String))).toBe('3');
});

test('leaked contexts are one row and one finding, which links to the source that creates them', async ({ tab, site }, {
  project,
}) => {
  const panel = await openTracker(tab, site);
  await tab.page.click('#leak');
  await panel.click(TAB, 'Problems');
  await expect
    .poll(() => panel.text('[aria-label=Findings]'))
    .toMatch(/dialog looks like a leak12 of the 30.*openDialog.*tracker\.js:\d+/s);
  await panel.click('[aria-label=Notes] summary');
  await expect.poll(() => panel.text('[aria-label=Notes]')).toMatch(/perhaps-unused.*legacyImporter/s);
  expect(await panel.texts(`${TAB} .tag`)).toEqual(['1']);
  await panel.click('[aria-label=Findings] a', 'dialog');
  await expect.poll(() => panel.texts(`${ROW}[aria-selected=true]`)).toEqual(['dialog × 12 open, 30 created']);
  expect((await panel.rows('[aria-label^=Calls]')).map((row) => row.slice(0, 2))).toEqual([['form.submit', '30']]);
  await panel.click('[aria-label=Open] a');
  await expect.poll(() => panel.text('.facts')).toMatch(/Age.*Parenttracker/);
  expect(await panel.texts('[aria-label=Holds] a')).toEqual(['form', 'draft']);
  if (project.name === 'firefox')
    expect(await panel.attributes('.stack a', 'href')).toContain(`${site.origin}/tracker.js`);
  else {
    await panel.click('.stack button');
    await expect.poll(() => tab.currentTool()).toBe('sources');
  }
});

test("the waterfall shows a lazy component's slow init, and the summary names the awaited dependency", async ({
  tab,
  site,
}) => {
  const panel = await openTracker(tab, site);
  await panel.click(TAB, 'Start-up');
  await expect.poll(() => panel.text('.summary')).toMatch(/initialize step of session.*search waited for session/);
  await panel.run(() => void document.querySelector('.waterfall').scrollTo(0, 1e4));
  await expect.poll(() => panel.text('.waterfall')).toMatch(/Created on demand.*pdfExport\d{3} ms/);
});

test('search handles Ctrl+F and Enter, expanded values persist across a reload, and a class links to its source', async ({
  tab,
  site,
}) => {
  const panel = await openShop(tab, site);
  const pressFind = () => {
    document.body.dispatchEvent(
      new KeyboardEvent('keydown', { key: 'f', ctrlKey: true, bubbles: true, cancelable: true }),
    );
    return document.activeElement.ariaLabel;
  };
  expect(await panel.run(pressFind)).toBe('Search components');
  await panel.type('input[type=search]', 'ca -cart');
  await expect.poll(() => getRowNames(panel)).toEqual(['shop', 'catalog', 'cache']);
  for (const name of ['catalog', 'cache', 'catalog']) {
    await panel.press('input[type=search]', 'Enter');
    await expect.poll(() => panel.texts('h2.title')).toEqual([name]);
  }
  await panel.click('.member button', 'teas');
  await tab.reload();
  await expect.poll(() => panel.text('.value')).toContain('"Sencha"');
  await panel.click('.facts button', 'Catalog');
  await expect.poll(() => tab.currentTool()).toMatch(/^(sources|jsdebugger)$/);
});

test("in Chrome, timed steps and calls are written to the Performance panel's tracks", async ({ inPage }, {
  project,
}) => {
  const main = async ({ wire, inspect }) => {
    const marks = [];
    console.timeStamp = (label, start, end, track, group) => marks.push([label, end - start > 5, track, group].join());
    const spec = { db: { literal: { open: () => new Promise((resolve) => setTimeout(resolve, 10)) }, init: 'open' } };
    const stop = inspect().time();
    await (await wire(spec)).destroy();
    stop();
    await wire(spec);
    return marks.filter((mark) => /open|initialize/.test(mark));
  };
  const tracks = ['db.open,true,Calls,Wirescope', 'db initialize,true,Wiring,Wirescope'];
  expect(await inPage('', main)).toEqual(project.name === 'firefox' ? [] : tracks);
});

test('a call that lasts one clock tick is omitted from the track, unless it throws', async ({ inPage }, info) => {
  test.skip(info.project.name === 'firefox', 'Firefox has no such tracks.');
  const main = ({ instrument }) => {
    const marks = [];
    let time = performance.now();
    performance.now = () => time;
    console.timeStamp = (label) => marks.push(label);
    const advanceClock = (ms) => {
      time += ms;
    };
    const part = {
      short: () => advanceClock(0.1),
      long: () => advanceClock(0.2),
      fail: () => advanceClock(0.1).missing,
    };
    instrument(part, 'part').time();
    part.short();
    part.long();
    try {
      part.fail();
    } catch {}
    return marks;
  };
  expect(await inPage('', main)).toEqual(['part.long', 'part.fail']);
});
