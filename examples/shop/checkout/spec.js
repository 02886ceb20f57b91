import dom from 'wirescope/dom';
import render from 'wirescope/dom/render';
import on from 'wirescope/on';
import { CheckoutDialog } from './dialog.js';
import { Order } from './order.js';

// `api`, `cart` and `money` come from the parent context.
export default {
  $plugins: [dom, render, on],

  order: { create: { module: Order, args: [{ $ref: 'api' }, { $ref: 'cart' }] } },
  total: { create: { module: (cart, money) => money(cart.total()), args: [{ $ref: 'cart' }, { $ref: 'money' }] } },

  dialogNode: {
    render: { template: { module: 'text!./dialog.html' }, replace: { total: { $ref: 'total' } } },
    insert: { last: 'first!body' },
    ready: 'show',
  },
  dialog: {
    create: { module: CheckoutDialog, args: [{ $ref: 'dialogNode' }, { $ref: 'order' }] },
    on: { dialogNode: { 'click:.pay': 'pay', 'click:.close': 'close' } },
  },
};
