import { create, defineSpec, ref } from 'wirescope/core';
import { Cart } from './cart.ts';
import { Prices } from './prices.ts';

export const spec = defineSpec({
  settings: { currency: 'EUR' },
  prices: create(Prices, [ref('settings.currency')]),
  // Saved when destroyed, so that its items outlast a hot reload.
  cart: create(Cart, ['prices'], { init: 'restore', destroy: 'save' }),
});
