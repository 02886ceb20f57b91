import { expect, test } from 'vitest';
import { inspect } from '../../agent/index.js';
import { boot } from '../../arenite/index.js';
import { wire } from '../../wire/index.js';

class Store {
  open() {}
  warmUp() {}
  close() {}
}

test("the methods that facets and Arenite's init call are reported as lifecycle methods", async () => {
  const switches = inspect();
  await wire({
    faceted: { create: Store, init: 'open', ready: [{ warmUp: [] }], destroy: 'close' },
    plain: { create: Store },
  });
  const namespace = () => new Store();
  await boot({
    context: { instances: { named: { namespace, init: 'open' }, executed: { namespace, init: { func: 'warmUp' } } } },
  });
  const { components } = switches.recording().rows;
  const getMethods = (name) => components.find((row) => row.name === name).traits?.lifecycleMethods;
  expect(['faceted', 'plain', 'named', 'executed'].map(getMethods)).toEqual([
    ['open', 'warmUp', 'close'],
    undefined,
    ['open'],
    ['warmUp'],
  ]);
});
