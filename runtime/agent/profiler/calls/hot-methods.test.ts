import { describe, expect, test, vi } from 'vitest';
import { getTimingCost } from '../../../analysis/calls/method-statistics.js';
import { waitForNextTask } from '../../../fixtures/helpers.js';
import { openPage } from '../../fixtures/page.js';

/** A power of two, so that sums of it are exact. */
const TINY = 1 / 256;

/** Times a service under a clock that moves as it works, and by `perReading` whenever it is read. */
async function timed(serviceOf, perReading = 0) {
  const page = await openPage();
  let time = 1000;
  vi.spyOn(performance, 'now').mockImplementation(() => (time += perReading));
  const service = serviceOf((ms) => {
    time += ms;
  });
  const switches = page.instrument(service, 'service');
  const panel = page.attach();
  panel.addRule({});
  const cost = () => {
    page.sync();
    return getTimingCost(panel.app.tables);
  };
  return { service, switches, panel, cost };
}

const cache = (work) => ({
  get(key) {
    work(TINY);
    if (key === 'slow') work(50);
    if (key === 'bad') throw new Error('no such key');
    if (key === 'miss') this.load();
    if (key === 'later') return Promise.resolve().then(() => this.load());
    if (key === 'again') this.get();
  },
  load: () => work(3),
  render(odd = {}) {
    for (let index = 0; index < 4096; index++) {
      work(TINY);
      try {
        this.get(odd[index]);
      } catch {
        // The figures count it all the same.
      }
    }
  },
});

const sharesOf = ({ shares }) => Object.fromEntries(shares.map(({ name, time, calls }) => [name, [calls, time]]));

describe('a hot method that calls nothing timed', () => {
  test('has exact figures, in its row, its operation and the flame chart', async () => {
    const { service, panel } = await timed(cache);
    service.render();
    expect(panel.method('get')).toMatchObject({ calls: 4096, total: 16, self: 16, selfElapsed: 16, max: TINY });
    expect(panel.method('render')).toMatchObject({ total: 32, self: 16, selfElapsed: 16, running: 16 });
    expect(sharesOf(panel.rows('operations')[0])).toEqual({ get: [4096, 16], render: [1, 16] });
    const [render, get] = panel.rows('frames');
    expect(get).toMatchObject({ parent: render.id, calls: 4096, elapsed: 16 });
    const calls = panel.rows('calls');
    expect(calls.length + calls[0].omitted).toBe(4097);
  });

  test('is blamed for its one slow call among thousands, which is listed', async () => {
    const { service, panel } = await timed(cache);
    service.render({ 3000: 'slow' });
    expect(panel.method('get')).toMatchObject({ calls: 4096, selfElapsed: 66, max: 50 + TINY });
    expect(sharesOf(panel.rows('operations')[0])).toEqual({ get: [4096, 66], render: [1, 16] });
    expect(panel.rows('calls').at(-1)).toMatchObject({ method: 'get', elapsed: 50 + TINY });
  });

  test('has its rare error counted and listed', async () => {
    const { service, panel } = await timed(cache);
    service.render({ 2000: 'bad', 3000: 'bad' });
    expect(panel.method('get')).toMatchObject({ calls: 4096, errors: 2, selfElapsed: 16 });
    expect(panel.rows('calls').filter(({ threw }) => threw)).toHaveLength(2);
  });

  test.each(['miss', 'later'])('is the caller of what it calls after all (%s)', async (key) => {
    const { service, panel } = await timed(cache);
    service.render({ 4095: key });
    await waitForNextTask();
    const calls = panel.rows('calls');
    const load = calls.find(({ method }) => method === 'load');
    expect(calls.find(({ id }) => id === load.parent)).toMatchObject({ method: 'get', elapsed: 3 + TINY });
    expect(panel.method('get')).toMatchObject({ calls: 4096, pending: 0, running: 16 });
  });

  test('counts its time once when it calls itself', async () => {
    const { service, panel } = await timed(cache);
    service.render({ 3000: 'again' });
    expect(panel.method('get')).toMatchObject({ calls: 4097, total: 16 + TINY, elapsed: 16 + TINY, self: 16 + TINY });
  });

  test('is counted exactly in a burst of top-level calls, and listed again once calls are apart', async () => {
    const { service, panel } = await timed(cache);
    for (let index = 0; index < 4096; index++) service.get(index === 3000 ? 'slow' : '');
    expect(panel.rows('operationGroups')).toMatchObject([{ count: 4096, total: 66, median: TINY, slowest: 50 + TINY }]);
    expect(panel.rows('calls').length + panel.app.dropped.value.calls).toBe(4096);
    service.load();
    service.get();
    expect(panel.rows('calls').slice(-2)).toMatchObject([{ method: 'load' }, { method: 'get' }]);
  });
});

describe('the cost of timing', () => {
  const busy = (work) => ({
    tiny() {},
    heavy: () => work(5),
    run(method) {
      for (let index = 0; index < 5000; index++) this[method]();
    },
    both() {
      for (let index = 0; index < 5000; index++) this.tiny();
      for (let index = 0; index < 10; index++) this.heavy();
    },
  });

  test('is said when it is over a tenth, and the costliest method can be left out and put back', async () => {
    const { service, panel, cost } = await timed(busy, 0.01);
    service.both();
    // Each call reads the clock twice, so the truth is 100 ms.
    expect(cost().time).toBeGreaterThan(90);
    expect(cost().time).toBeLessThan(110);
    expect(cost().costliest).toMatchObject([{ name: 'tiny' }]);

    panel.send({ type: 'leaveOut', methods: cost().costliest.map(({ id }) => id) });
    service.both();
    expect(cost()).toBeUndefined();
    expect(panel.method('tiny')).toMatchObject({ calls: 5000, active: false, isLeftOut: true });
    expect(panel.method('heavy')).toMatchObject({ calls: 20, active: true });

    panel.send({ type: 'leaveOut', methods: [] });
    service.both();
    expect(panel.method('tiny')).toMatchObject({ calls: 10_000, active: true, refused: null });
  });

  test('is not said of an app whose calls take far longer than timing them', async () => {
    const { service, panel, cost } = await timed(busy, 0.01);
    service.run('heavy');
    expect(panel.rows('timingCosts')).toHaveLength(1);
    expect(cost()).toBeUndefined();
  });

  test("no longer keeps a method from the app's own timing once the panel has gone", async () => {
    const { service, switches, panel } = await timed(busy);
    switches.time();
    panel.send({ type: 'leaveOut', methods: [panel.method('tiny').id] });
    service.tiny();
    panel.close();
    service.tiny();
    expect(switches.stats({ method: 'tiny' })).toMatchObject([{ calls: 1 }]);
  });
});
