import { expect, test, vi } from 'vitest';
import {
  captureRejection,
  countRetained,
  createDeferred,
  createLoggingDefinition,
  ref,
  waitForNextTask,
} from '../../fixtures/helpers.js';
import wire from '../../wire/index.js';

const destroyed = (log) => log.filter((entry) => entry.endsWith(':destroy')).map((entry) => entry.split(':')[0]);
const createThrower = (error) => () => {
  throw error;
};

test('a dependency outlives every member of a legal cycle', async () => {
  const log = [];
  const dependOnAtReady = (name, ...others) =>
    createLoggingDefinition(log, name, [], { ready: { ready: others.map((other) => ref(other)) } });
  await (
    await wire({
      a: dependOnAtReady('a', 'b', 'db'),
      b: dependOnAtReady('b', 'a'),
      db: createLoggingDefinition(log, 'db'),
    })
  ).destroy();
  expect(destroyed(log)).toEqual(['b', 'a', 'db']);
});

test.each([[{ x: [], y: [] }], [['x', 'y']]])(
  'with destroy: %j, one method that throws does not skip the next',
  async (destroy) => {
    const y = vi.fn(waitForNextTask);
    const context = await wire({ a: { literal: { x: createThrower('no'), y }, destroy } });
    expect(await captureRejection(context.destroy())).toBe('no');
    expect(y).toHaveResolved();
  },
);

test('a failed init waits for its sibling before the component is destroyed', async () => {
  const log = [];
  const methods = {
    open: () => waitForNextTask().then(() => log.push('opened')),
    fail: createThrower('no'),
    close: () => log.push('closed'),
  };
  expect(
    await captureRejection(wire({ a: { literal: methods, init: { open: [], fail: [] }, destroy: 'close' } })),
  ).toBe('no');
  expect(log).toEqual(['opened', 'closed']);
});

test.each(['lazy', 'transient', undefined])(
  "a destroy method's argument is created during teardown if necessary (%s)",
  async ($lifetime) => {
    const log = [];
    const spec = {
      a: createLoggingDefinition(log, 'a', [], { destroy: { destroy: ref('late') } }),
      bad: { create: createThrower('no') },
      late: createLoggingDefinition(log, 'late', [], { $lifetime }),
    };
    expect(await captureRejection(wire(spec))).toBe('no');
    expect(destroyed(log)).toEqual(['a', 'late']);
  },
);

test('a destroy method may destroy its own context, or the parent', async () => {
  const log = [];
  const parent = await wire({ top: createLoggingDefinition(log, 'top') });
  const destroyOnTeardown = (context) => ({ literal: { end: () => context().destroy() }, destroy: 'end' });
  const child = await parent.wire({ own: destroyOnTeardown(() => child), above: destroyOnTeardown(() => parent) });
  await child.destroy();
  await parent.destroy();
  expect(destroyed(log)).toEqual(['top']);
});

test('an error after wiring has ended is logged, and is not an unhandled rejection', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  const late = createDeferred();
  await captureRejection(wire({ a: ref('absent'), b: late.promise }));
  late.fail('late');
  const context = await wire({ child: { wire: { spec: { slow: createDeferred().promise }, waitParent: true } } });
  await waitForNextTask();
  await context.destroy();
  await waitForNextTask();
  expect(logged.mock.calls.map(([, error]) => error)).toEqual(['late']);
});

test("a plugin's proxies do not retain transients that they do not specialize", async () => {
  const context = await wire({
    $plugins: [{ proxies: [() => {}] }],
    fresh: { create: Object, $lifetime: 'transient' },
  });
  expect(await countRetained([new WeakRef(context.fresh)])).toBe(0);
  await context.destroy();
});
