import { expect, test, vi } from 'vitest';
import { createDeferred, ref } from '../../fixtures/helpers.js';
import wire from '../index.js';

function captureConsole(method) {
  const spy = vi.spyOn(console, method).mockImplementation(() => {});
  return () => spy.mock.calls.map(([, text]) => text.replace(/^\[\d+ ms\] | after \d+ ms$/g, ''));
}

class Greeter {
  greet() {
    return this.name() + this._mark();
  }
  name() {
    return 'Ada';
  }
  _mark() {
    return '!';
  }
}

test('it logs the context, and the steps of components that pass the filter', async () => {
  const logged = captureConsole('log');
  const $plugins = [{ module: 'wire/debug', verbose: true, filter: '^sh' }];
  await (await wire({ $plugins, shown: { create: Greeter }, hidden: { create: Greeter } })).destroy();
  const steps = ['create', 'configure', 'initialize', 'connect', 'ready'].map((step) => `"shown" ${step}`);
  expect(logged()).toEqual([
    'Context "root" init',
    ...steps,
    'Context "root" ready',
    '"shown" destroy',
    'Context "root" destroyed',
  ]);
});

test("the timeout report lists each component's state, and wiring continues", async () => {
  captureConsole('log');
  const errors = captureConsole('error');
  const late = createDeferred();
  const wiring = wire({
    $plugins: [{ module: 'wire/debug', timeout: 1 }],
    done: 1,
    user: [ref('late')],
    late: late.promise,
  });
  await vi.waitFor(() => expect(errors().length).toBe(1));
  expect(errors()[0].split('\n  ').slice(1)).toEqual([
    '"user": in its create step, waiting for "late"',
    '"late": in its create step',
    '"done": ready',
  ]);
  late.open(2);
  expect((await wiring).user).toEqual([2]);
});

test('tracing logs nested calls until destroy', async () => {
  const logged = captureConsole('log');
  const context = await wire({
    $plugins: [{ module: 'wire/debug', trace: true }],
    a: { create: Greeter, init: 'greet' },
  });
  await context.destroy();
  expect(context.a.greet()).toBe('Ada!');
  expect(logged().filter((line) => line.includes('a.'))).toEqual([
    'a.greet called',
    '. a.name called',
    '. a.name returned',
    'a.greet returned',
  ]);
});
