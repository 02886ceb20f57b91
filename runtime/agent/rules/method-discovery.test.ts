import { asFunction, asValue, createContainer } from 'awilix';
import { expect, test } from 'vitest';
import { inspect } from '../../adapters/awilix/index.js';
import { stopAfterTest } from '../../adapters/fixtures/helpers.js';
import { listCapturedMethods } from '../../analysis/calls/method-statistics.js';
import { createRowView } from '../../analysis/view.js';

function openApp() {
  const handlers = [];
  const container = createContainer().register({
    bus: asValue({ on: (_type, handler) => handlers.push(handler), send: () => handlers.map((handle) => handle()) }),
    orders: asFunction(({ bus }) => ({
      place() {},
      cancel() {},
      format() {},
      unused() {},
      init(items = []) {
        bus.on(String('place'), this.place);
        bus.on('cancel', this.cancel.bind(this));
        items.map(this.format);
      },
    })).singleton(),
  });
  const switches = stopAfterTest(inspect(container));
  const listPassedMethods = () =>
    listCapturedMethods(createRowView(switches.recording().rows)).map(
      ({ method, owner }) => `${owner.name} ${method.name}`,
    );
  return { switches, held: listPassedMethods, cradle: container.cradle };
}

test('methods passed to a dependency before timing began are flagged until a call is recorded', () => {
  const { cradle, switches, held: listPassedMethods } = openApp();
  cradle.orders.init();
  const stop = switches.time();
  cradle.bus.send();
  expect(listPassedMethods()).toEqual(['bus place', 'bus cancel']);
  cradle.orders.place();
  expect(listPassedMethods()).toEqual(['bus cancel']);
  stop();
});

test('if timing starts first, the dependency receives the timed methods', () => {
  const { cradle, switches, held: listPassedMethods } = openApp();
  const stops = [switches.time()];
  cradle.orders.init();
  stops.push(switches.time({ component: 'orders' }));
  expect(listPassedMethods()).toEqual([]);
  cradle.bus.send();
  expect(switches.stats().find(({ method }) => method === 'place').calls).toBe(1);
  for (const stop of stops) stop();
});
