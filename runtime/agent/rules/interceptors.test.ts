import { expect, test } from 'vitest';
import { openPage } from '../fixtures/page.js';

/** Times a scoped component. `open` returns a new instance, whose constructor passes it to `change`. */
async function timeScoped() {
  const { wire, attach } = await openPage();
  class Cart {
    constructor({ change }) {
      change?.(this);
    }

    total() {
      return 1;
    }
  }
  const app = await wire({ cart: { create: { module: Cart, args: { $ref: 'request' } }, $lifetime: 'scoped' } });
  const panel = attach();
  panel.addRule({ componentPattern: 'cart' });
  const open = async (change?) => (await app.wire({ request: { literal: { change } } }, { name: 'request' })).cart;
  return { Cart, panel, open };
}

test('every instance of a scoped component is timed, and its method is restored afterwards', async () => {
  const { Cart, panel, open } = await timeScoped();
  const carts = [await open(), await open(), await open()];
  expect(carts.map((cart) => cart.total())).toEqual([1, 1, 1]);
  expect(panel.method('total').calls).toBe(3);
  panel.send({ type: 'clearRules' });
  carts.push(await open());
  expect(carts.map((cart) => cart.total)).toEqual(Array(4).fill(Cart.prototype.total));
});

test('an instance that differs from the first does not use the cached interceptors', async () => {
  const { Cart, panel, open } = await timeScoped();
  await open();
  const own = () => 2;
  expect((await open((cart) => Object.assign(cart, { total: own }))).total).toBe(own);
  await open();
  expect((await open(Object.freeze)).total).toBe(Cart.prototype.total);
  expect(panel.method('total').refused).toMatch(/frozen/);
  Cart.prototype.total = () => 3;
  expect((await open()).total()).toBe(3);
  expect(panel.method('total')).toMatchObject({ calls: 1, refused: null });
});

test('a rule that is added later applies to new instances', async () => {
  const { panel, open } = await timeScoped();
  await open();
  await open();
  panel.addRule({ action: 'stub', componentPattern: 'cart', methodPattern: 'total', value: '7' });
  expect([(await open()).total(), (await open()).total()]).toEqual([7, 7]);
});
