import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { inspect } from '../../agent/index.js';
import { postConstruct, preDestroy } from '../../annotations/index.js';
import { wire } from '../../wire/index.js';

const { Service } = createRequire(import.meta.url)('../../annotations/fixtures/yaap.js');

test('methods with a lifecycle decorator or annotation are reported as lifecycle methods', async () => {
  const switches = inspect();
  // The test runner compiles no decorator syntax, so this applies the decorators as compiled code would.
  const initializers = [];
  const addInitializer = (initializer) => initializers.push(initializer);
  postConstruct(undefined, { kind: 'method', name: 'connect', addInitializer });
  preDestroy(undefined, { kind: 'method', name: 'disconnect', addInitializer });
  class Store {
    constructor() {
      for (const initializer of initializers) initializer.call(this);
    }
    warmUp() {}
  }
  const values = { level: 'WARN', db: 'db', config: { size: 3 }, buttons: [] };
  await wire({
    plugins: [{ module: 'yaap/wire' }],
    store: { create: Store, ready: 'warmUp' },
    service: { create: Service },
    ...values,
  });
  const { components } = switches.recording().rows;
  const getMethods = (name) => components.find((row) => row.name === name).traits?.lifecycleMethods;
  expect(['store', 'service'].map(getMethods)).toEqual([
    ['warmUp', 'connect', 'disconnect'],
    ['open', 'close'],
  ]);
});
