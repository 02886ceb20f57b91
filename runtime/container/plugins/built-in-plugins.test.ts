import { createRequire } from 'node:module';
import { describe, expect, test, vi } from 'vitest';
import { captureRejection, ref } from '../../fixtures/helpers.js';
import wire from '../../wire/index.js';

const original = createRequire(import.meta.url)('wire');

function Legacy(...args) {
  this.args = args;
}
Legacy.prototype.kind = 'legacy';
function Bare(value) {
  this.value = value;
}
const inc = (n) => n + 1;

describe.each([
  ['wire.js', original],
  ['Wirescope', wire],
])('in %s', (_, wire) => {
  test.each([
    ['a function', { create: { module: inc, args: 1 } }, (x) => x, 2],
    ['a constructor', { create: { module: Legacy, args: [1, ref('n')] } }, (x) => [x.kind, x.args], ['legacy', [1, 5]]],
    ['isConstructor', { create: { module: Bare, args: 3, isConstructor: true } }, (x) => x.value, 3],
    ['a ref', { create: { $ref: 'inc', args: [2] } }, (x) => x, 3],
    ['a returned promise', { create: () => Promise.resolve(8) }, (x) => x, 8],

    ['prototype', { prototype: 'base', properties: { b: 2 } }, (x) => [x.a, Object.keys(x)], [1, ['b']]],
    ['clone', { clone: ref('base') }, (x) => [x, Object.keys(x)], [{ a: 1, list: [1] }, ['a', 'list']]],
    ['a compose array', { compose: [ref('inc'), ref('inc')] }, (x) => x(1), 3],
    ['a pipeline', { compose: 'inc | maths.later | inc' }, (x) => x(1), 21],
    ['invoker', { invoker: { method: 'join', args: ['-'] } }, (x) => x([1, 2]), '1-2'],
    ['a child', { wire: { spec: { m: ref('n') } } }, (x) => x.m, 5],
    ['provide', { wire: { spec: { m: ref('provided') }, provide: { provided: ref('n') } } }, (x) => x.m, 5],
    ['$exports', { wire: { spec: { hidden: 1, $exports: { exported: ref('hidden') } } } }, (x) => x, { exported: 1 }],
    ['defer', { wire: { spec: { m: ref('k') }, defer: true } }, async (x) => (await x({ k: 4 })).m, 4],
    ['waitParent', { wire: { spec: { m: ref('n') }, waitParent: true } }, async (x) => (await x.promise).m, 5],
    ['wire!', ref('wire!'), async (x) => (await x({ m: ref('n') })).m, 5],
    ['a dotted path', ref('base.list.0'), (x) => x, 1],
  ])('%s', async (_, definition, read, expected) => {
    const maths = { literal: { later: async (n) => n * 10 } };
    const context = await wire({ subject: definition, n: 5, inc, maths, base: { literal: { a: 1, list: [1] } } });
    expect(await read(context.subject)).toEqual(expected);
  });

  test('specs merge left to right, and may be promises', async () => {
    const context = await wire(Promise.resolve([{ a: 1, b: ref('a') }, { a: 2 }]));
    expect(context.b).toBe(2);
  });
});

test.each(['constructorName', 'namedConstructor'])('%s picks the constructor from a module', async (key) => {
  expect((await wire({ a: { create: { module: { Legacy }, args: 1, [key]: 'Legacy' } } })).a.args).toEqual([1]);
});

test('a deep clone shares nothing', async () => {
  const { base, copy } = await wire({
    base: { literal: { list: [{}] } },
    copy: { clone: { source: ref('base'), deep: true } },
  });
  expect(copy).toEqual(base);
  expect(copy.list[0]).not.toBe(base.list[0]);
});

test('mixin preserves existing members, unless mixinOverwrites is set', async () => {
  const spec = { extra: { a: 'new', b: 'new' }, mixed: { create: () => ({ a: 'own' }), mixin: 'extra' } };
  expect((await wire(spec)).mixed).toEqual({ a: 'own', b: 'new' });
  expect((await wire(spec, { mixinOverwrites: true })).mixed).toEqual({ a: 'new', b: 'new' });
});

describe('$lifetime', () => {
  test('a lazy component is created once, on first use', async () => {
    const create = vi.fn(() => ({}));
    const context = await wire({ lazy: { create: () => create(), $lifetime: 'lazy' } });
    expect(create).not.toHaveBeenCalled();
    expect(await context.resolve('lazy')).toBe(context.lazy);
    expect(create).toHaveBeenCalledTimes(1);
  });

  test('a transient is new for each ref and resolve, and is destroyed with the consuming context', async () => {
    const end = vi.fn();
    const parent = await wire({ fresh: { create: () => ({ end }), destroy: 'end', $lifetime: 'transient' } });
    const child = await parent.wire({ pair: [ref('fresh'), ref('fresh')] });
    expect(new Set([...child.pair, await parent.resolve('fresh')]).size).toBe(3);
    await child.destroy();
    expect(end).toHaveBeenCalledTimes(2);
  });

  test.each(['lazy', 'transient'])('a cycle of %s components fails', async ($lifetime) => {
    const dependOn = (name) => ({ create: { module: inc, args: ref(name) }, $lifetime });
    const context = await wire({ a: dependOn('b'), b: dependOn('a') });
    expect(await captureRejection(context.resolve('a'))).toMatchObject({ code: 'CYCLE' });
  });
});
