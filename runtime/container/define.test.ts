import { describe, expect, test } from 'vitest';
import { component, specOf } from '../annotations/index.js';
import * as full from '../wire/index.js';
import * as core from './core.js';

class Cart {
  constructor(...args) {
    this.args = args;
  }
  open() {
    this.isOpen = true;
  }
}

describe.each(Object.entries({ full, core }))('from the %s entry', (_, { wire, create, defineSpec, ref }) => {
  test('defineSpec returns its arguments', () => {
    const [spec, overrides] = [{ a: 1 }, { a: 2 }];
    expect(defineSpec(spec)).toBe(spec);
    expect(defineSpec()(spec)).toBe(spec);
    expect(defineSpec(spec, overrides)).toEqual([{ a: 1 }, { a: 2 }]);
    expect(defineSpec()(spec, overrides)).toEqual([{ a: 1 }, { a: 2 }]);
  });

  test('ref and create return plain definitions', () => {
    expect(ref('a.b')).toStrictEqual({ $ref: 'a.b' });
    expect(ref('first!p', { at: 'node' })).toStrictEqual({ $ref: 'first!p', at: 'node' });
    expect(create(Cart)).toStrictEqual({ create: { module: Cart, args: [] } });
    expect(create(Cart, ['a', 1, { literal: 'a' }, ['a']], { init: 'open' })).toStrictEqual({
      create: { module: Cart, args: [{ $ref: 'a' }, 1, { literal: 'a' }, ['a']] },
      init: 'open',
    });
  });

  test('their results are wired, with overrides applied last', async () => {
    const spec = { limit: 1, cart: create(Cart, ['limit', { literal: 'EUR' }], { init: 'open' }), same: ref('cart') };
    const app = await wire(defineSpec(spec, { limit: 2 }));
    expect(app.cart).toEqual({ args: [2, 'EUR'], isOpen: true });
    expect(app.same).toBe(app.cart);
  });

  test.each([
    [() => defineSpec(undefined), '`spec` must be an object or a module id; received undefined.'],
    [() => defineSpec({}, 1), '`overrides` must be an object or a module id; received 1.'],
    [() => defineSpec({}, {}, {}), '`arguments.length` must be at most 2; received 3.'],
    [() => ref(''), '`name` must be a non-empty string; received "".'],
    [() => ref(Cart), '`name` must be a non-empty string; received a function.'],
    [() => ref('a', 'b'), '`options` must be an object; received "b".'],
    [() => create(undefined), '`module` must be a class, function, object or module id; received undefined.'],
    [() => create(Cart, 'a'), '`args` must be an array; received "a".'],
    [() => create(Cart, { init: 'open' }), '`args` must be an array; received an object.'],
    [() => create(Cart, ['a'], ['b']), '`facets` must be an object; received an array.'],
  ])('%s throws a TypeError that names the invalid argument', (call, message) => {
    expect(call).toThrow(TypeError);
    expect(call).toThrow(message);
  });
});

test('specOf takes classes by key, and rejects a key that differs from the component name', async () => {
  component('cart')(Cart, { kind: 'class', name: 'Cart', addInitializer: (run) => run.call(Cart) });
  expect((await full.wire(specOf({ Cart }))).cart).toBeInstanceOf(Cart);
  expect(() => specOf({ Basket: Cart })).toThrow('the key "Basket" for the component "cart"');
});
