import { createRequire } from 'node:module';
import { describe, expect, test } from 'vitest';
import { captureRejection, ref, waitForNextTask } from '../fixtures/helpers.js';
import wire from '../wire/index.js';

const require = createRequire(import.meta.url);
const createFactory = (methods) => () => ({ received: [], ...methods });
function record(value) {
  this.received.push(value);
}

describe.each([
  ['wire.js', require('wire')],
  ['Wirescope', wire],
])('in %s', (_, library) => {
  const wire = (spec) => library(spec, { require });

  test("a child inherits its parent's components while the parent is still wiring, and those assigned later", async () => {
    const context = await wire({ a: 1, child: { wire: { spec: {} } }, fromChild: ref('child.a') });
    context.later = 2;
    expect([context.fromChild, (await context.wire({ b: ref('later') })).b]).toEqual([1, 2]);
  });

  test('a child that an init method does not wait for may refer to its opener', async () => {
    function open(wire) {
      this.child = wire({ opener: ref('a') });
      return waitForNextTask();
    }
    const { a } = await wire({ a: { create: createFactory({ open }), init: { open: ref('wire!') } } });
    expect((await a.child).opener).toBe(a);
  });

  test('after its init, a shadowing name resolves to the component itself', async () => {
    const parent = await wire({ a: 'parent' });
    const { a } = await parent.wire({
      a: { create: createFactory({ record }), ready: { record: ref('a') } },
    });
    expect(a.received).toEqual([a]);
  });

  test.each(['record', ref('record'), [ref('record')]])('the handler %j runs on its receiver', async (handler) => {
    const spec = {
      $plugins: ['wire/connect'],
      record,
      a: { create: createFactory({ go() {} }) },
      b: { create: () => ({ received: [] }), connect: { 'a.go': handler } },
    };
    const { a, b } = await wire(spec);
    a.go(1);
    expect([a.received, b.received]).toEqual([[], [1]]);
  });

  test('introduce, an invoker by ref, and empty facets', async () => {
    const context = await wire({
      extra: { n: 1 },
      a: { create: () => ({}), introduce: 'extra', init: undefined, destroy: false },
      invocation: { method: 'join', args: ['-'] },
      join: { invoker: ref('invocation') },
    });
    expect([context.a.n, context.join([1, 2])]).toEqual([1, '1-2']);
    await context.destroy();
  });

  test('a clone has private fields', async () => {
    class Counter {
      #n = 1;
      read() {
        return this.#n;
      }
    }
    expect((await wire({ a: { literal: new Counter() }, b: { clone: ref('a') } })).b.read()).toBe(1);
  });

  test.each([
    [{}, ['own']],
    [{ deep: true }, ['own']],
    [{ inherited: true }, ['own', 'a']],
  ])('a clone with %j preserves the members of a replaced prototype', async (options, keys) => {
    function Old() {
      this.own = 1;
    }
    Old.prototype = { a: 1 };
    const { copy } = await wire({
      created: { create: Old, properties: { own: 2 } },
      copy: { clone: { source: ref('created'), ...options } },
    });
    expect([copy.a, copy.own, copy instanceof Old, Object.keys(copy)]).toEqual([1, 2, true, keys]);
  });

  test('a clone omits inherited members if there is no constructor', async () => {
    const { copy } = await wire({
      base: { literal: { a: 1 } },
      derived: { create: { module: (base) => Object.create(base), args: [ref('base')], isConstructor: false } },
      copy: { clone: ref('derived') },
    });
    expect(copy.a).toBeUndefined();
  });

  test("a plugin may be a constructor, and its connections precede other components' ready methods", async () => {
    function Plugin(_options, _unused) {}
    const link = {
      word: 'linked',
      connect(resolver, proxy, wire) {
        resolver.resolve(
          wire.getProxy(proxy.options).then((other) => other.invoke('record', [`${link.word} ${other.id}`])),
        );
      },
    };
    Plugin.prototype.facets = { link };
    const { a } = await wire({
      $plugins: [Plugin],
      a: { create: createFactory({ record }), ready: { record: 'ready' } },
      b: { create: () => ({}), link: 'a' },
    });
    expect(a.received.toSorted()).toEqual(['linked a', 'ready']);
    if (library !== require('wire')) expect(a.received[0]).toBe('linked a');
  });

  test('a plugin may resolve from initialize, and add from ready', async () => {
    let early;
    const context = {
      initialize(resolver, wire) {
        early = wire.resolveRef('a');
        resolver.resolve();
      },
      ready: (resolver, wire) => resolver.resolve(wire.addInstance(2, 'added')),
    };
    const wired = await wire({ $plugins: [() => ({ context })], a: 1 });
    expect([await early, wired.added]).toEqual([1, 2]);
  });
});

test('a cycle through a lazy member of a scope, or transient child contexts, fails', async () => {
  const dependOn = (name, more) => ({ create: () => ({}), properties: { other: ref(name) }, ...more });
  expect(
    await captureRejection(wire({ scope: { lazy: dependOn('a', { $lifetime: 'lazy' }) }, a: dependOn('scope.lazy') })),
  ).toMatchObject({ code: 'CYCLE' });
  const context = await wire({ again: { wire: { spec: { inner: ref('again') } }, $lifetime: 'transient' } });
  expect(await captureRejection(context.resolve('again'))).toMatchObject({ code: 'TOO_DEEP' });
});

test("a child fails when a parent's lazy component that it needs fails in its ready step", async () => {
  const parent = await wire({
    lazy: { create: createFactory({ go: () => Promise.reject('no') }), ready: 'go', $lifetime: 'lazy' },
  });
  expect(await captureRejection(parent.wire({ a: ref('lazy') }))).toBe('no');
});

test('a synchronous lazy component is its value, even when read inside a factory', async () => {
  const parent = await wire({ lazy: { create: createFactory({ record }), ready: { record: 1 }, $lifetime: 'lazy' } });
  expect((await parent.wire({ received: { create: () => parent.lazy.received } })).received).toEqual([1]);
});
