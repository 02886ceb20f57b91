import { expect, test } from 'vitest';
import { captureRejection, createLoggingDefinition, ref } from '../../fixtures/helpers.js';
import wire from '../../wire/index.js';

test.each(['0', '__proto__', 'constructor', 'toString'])('%s is a valid component name', async (name) => {
  const context = await wire({ [name]: 1, during: ref(name), later: { ...ref(name), $lifetime: 'lazy' } });
  const child = await context.wire({ below: ref(name) });
  expect([context[name], context.during, context.later, child.below]).toEqual([1, 1, 1, 1]);
  expect(await captureRejection(wire({ a: ref(name) }))).toMatchObject({ code: 'UNKNOWN_REF' });
});

test('a $ref that is not a string is not coerced to a name', async () => {
  expect(await captureRejection(wire({ undefined: 1, a: ref(undefined) }))).toMatchObject({ code: 'INVALID_SPEC' });
});

test('a ref resolves to the declared component, even if the app has changed the context object', async () => {
  const context = await wire({ a: 1, b: 2 });
  context.a = 'assigned';
  delete context.b;
  expect(await context.wire({ both: [ref('a'), ref('b')] })).toHaveProperty('both', [1, 2]);
});

test('an instance that a plugin adds replaces the component with its name', async () => {
  const ready = (resolver, wire) => resolver.resolve(wire.addInstance('added', 'a'));
  const context = await wire({ $plugins: [() => ({ context: { ready } })], a: 'declared', b: 2 });
  expect(Object.entries(context).flat()).toEqual(['a', 'added', 'b', 2]);
  expect(await context.resolve('a')).toBe('added');
});

test('a component is destroyed before all the dependencies of its ready step', async () => {
  const log = [];
  const names = ['b', 'c', 'd', 'e', 'f', 'g'];
  const a = createLoggingDefinition(log, 'a', [], { ready: { ready: names.map((name) => ref(name)) } });
  const context = await wire({
    a,
    ...Object.fromEntries(names.map((name) => [name, createLoggingDefinition(log, name)])),
  });
  log.length = 0;
  await context.destroy();
  expect(log).toHaveLength(7);
  expect(log[0]).toBe('a:destroy');
});
