import { createRequire } from 'node:module';
import { describe, expect, test, vi } from 'vitest';
import { captureRejection, ref } from '../../fixtures/helpers.js';
import wire from '../../wire/index.js';
import WireProxy from '../../wire/plugins/legacy/wire-proxy.js';

const require = createRequire(import.meta.url);

describe.each([
  ['wire.js', require('wire'), require('wire/lib/WireProxy')],
  ['Wirescope', wire, WireProxy],
])('a plugin written for wire.js, in %s', (_, wire, WireProxy) => {
  const doublingPlugin = () => ({
    factories: {
      times: (resolver, definition, wire) => resolver.resolve(wire(definition.options).then((n) => n * 2)),
    },
    resolvers: { upper: (resolver, id, ref) => resolver.resolve(id.toUpperCase() + (ref.suffix ?? '')) },
    facets: {
      label: { configure: (resolver, proxy) => resolver.resolve(proxy.set('label', `${proxy.id}:${proxy.options}`)) },
    },
  });

  test('supplies factories, resolvers and facets', async () => {
    const context = await wire({
      $plugins: [doublingPlugin],
      n: 2,
      a: { times: ref('n') },
      b: ref('upper!x', { suffix: '!' }),
      c: { literal: {}, label: 'hi' },
    });
    expect([context.a, context.b, context.c.label]).toEqual([4, 'X!', 'c:hi']);
  });

  test.each([
    ['a namespace map', { $plugins: { my: doublingPlugin } }, 'my:times', 2],
    ['the older key', { plugins: [doublingPlugin] }, 'times', 2],
  ])('is named with %s', async (_, plugins, key, result) => {
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    expect((await wire({ ...plugins, a: { [key]: 1 } })).a).toBe(result);
  });

  test('is notified of every stage in order', async () => {
    const events = [];
    const listeners = (names, prefix = '') =>
      Object.fromEntries(names.map((name) => [name, (resolver) => resolver.resolve(void events.push(prefix + name))]));
    const stages = ['create', 'configure', 'initialize', 'connect', 'ready'].flatMap((step) => [
      `${step}:before`,
      step,
      `${step}:after`,
    ]);
    const plugin = () => ({
      ...listeners([...stages, 'destroy']),
      context: listeners(['initialize', 'ready', 'shutdown', 'destroy'], 'context '),
    });
    await (await wire({ $plugins: [plugin], a: { literal: {} } })).destroy();
    expect(events).toEqual([
      'context initialize',
      ...stages,
      'context ready',
      'context shutdown',
      'destroy',
      'context destroy',
    ]);
  });

  test('has a contextual wire', async () => {
    async function exercise(wire) {
      await wire.addInstance('instance', 'added');
      await wire.addComponent({ n: 1 }, 'component');
      return [
        await wire.resolveRef('n'),
        await wire.resolveRef('added'),
        (await wire.getProxy('component')).get('n'),
        (await wire.createChild({ m: ref('n') })).m,
        (await wire.loadModule('path')).sep,
        wire.resolver.isRef(ref('x')),
      ];
    }
    const plugin = () => ({ factories: { exercise: (resolver, _, wire) => resolver.resolve(exercise(wire)) } });
    const context = await wire({ $plugins: [plugin], n: 5, result: { exercise: true } }, { require });
    expect(context.result).toEqual([5, 'instance', 1, 5, require('node:path').sep, true]);
    expect(context.added).toBe('instance');
  });

  test('specializes proxies', async () => {
    const methods = {
      set(key, value) {
        return this.target.set(key, value);
      },
      destroy() {
        this.target.clear();
      },
    };
    const plugin = () => ({
      proxies: [(base) => (base.target instanceof Map ? WireProxy.extend(base, methods) : undefined)],
    });
    const context = await wire({ $plugins: [plugin], map: { create: () => new Map(), properties: { a: 1 } } });
    const { map } = context;
    expect([...map]).toEqual([['a', 1]]);
    await context.destroy();
    expect(map.size).toBe(0);
  });
});

test('a wire$plugin module of wire.js 0.8 gets its two promises', async () => {
  const events = [];
  const wire$plugin = (ready, destroyed, options) => {
    ready.then(() => events.push(options.word));
    destroyed.then(() => events.push('destroyed'));
  };
  await (await wire({ plugins: [{ module: { wire$plugin }, word: 'ready' }] })).destroy();
  await vi.waitFor(() => expect(events).toEqual(['ready', 'destroyed']));
});

test('an async handler that throws fails the wiring, and does not hang it', async () => {
  const plugin = () => ({ factories: { bad: () => Promise.reject('no') } });
  expect(await captureRejection(wire({ $plugins: [plugin], a: { bad: 1 } }))).toBe('no');
});

test('two plugins may supply one name only with a namespace', async () => {
  const plugin = () => ({ factories: { create: { run: () => 1 } } });
  expect((await wire({ $plugins: [{ module: plugin, $ns: 'my' }], a: { 'my:create': 0 } })).a).toBe(1);
  expect((await captureRejection(wire({ $plugins: [plugin] }))).message).toContain('$ns');
});
