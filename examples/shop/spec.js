import aop from 'wirescope/aop';
import connect from 'wirescope/connect';
import dom from 'wirescope/dom';
import render from 'wirescope/dom/render';
import on from 'wirescope/on';
import { Analytics } from './services/analytics.js';
import { Api } from './services/api.js';
import { Cache } from './services/cache.js';
import { Cart } from './services/cart.js';
import { Catalog } from './services/catalog.js';
import { moneyFormatter } from './services/money.js';
import { Prices } from './services/prices.js';
import { Recommender } from './services/recommender.js';
import { Ticker } from './services/ticker.js';
import { CartView } from './views/cart-view.js';
import { ProductList } from './views/product-list.js';
import { StatusLine } from './views/status-line.js';

export default {
  $plugins: [aop, connect, dom, render, on],

  config: { currency: 'EUR', latency: 350, apiKey: 'the-panel-masks-this' },
  money: { create: { module: moneyFormatter, args: { $ref: 'config.currency' } } },
  api: { create: { module: Api, args: { $ref: 'config' } } },

  // `load` is asynchronous, so whatever needs the catalog waits for it.
  catalog: { create: { module: Catalog, args: { $ref: 'api' } }, init: 'load' },

  cache: { create: Cache },
  prices: {
    create: { module: Prices, args: { $ref: 'catalog' } },
    // Switch this off in the panel, and the prices start to move.
    around: { quote: 'cache.remember' },
  },

  analytics: { create: Analytics },
  cart: {
    create: { module: Cart, args: [{ $ref: 'catalog' }, { $ref: 'prices' }] },
    afterReturning: { add: 'analytics.track' },
  },
  recommender: { create: { module: Recommender, args: { $ref: 'catalog' } } },

  ticker: { create: Ticker, ready: { start: 500 }, destroy: 'stop' },

  productsNode: {
    render: '<ul id="products" aria-label="Teas"></ul>',
    insert: { first: 'first!main' },
    on: { 'click:button': 'productList.chosen | cart.add' },
  },
  productList: {
    create: { module: ProductList, args: { $ref: 'productsNode' } },
    properties: {
      catalog: { $ref: 'catalog' },
      prices: { $ref: 'prices' },
      money: { $ref: 'money' },
      template: { module: 'text!./views/product.html' },
      render: { module: 'wire/dom/render' },
    },
    connect: { 'ticker.tick': 'showPrices' },
    ready: 'show',
  },

  cartNode: { render: { template: { module: 'text!./views/cart.html' }, at: 'id!cart' } },
  cartView: {
    create: { module: CartView, args: { $ref: 'cartNode' } },
    properties: {
      cart: { $ref: 'cart' },
      recommender: { $ref: 'recommender' },
      money: { $ref: 'money' },
      render: { module: 'wire/dom/render' },
      openCheckout: { wire: { spec: './checkout/spec.js', defer: true } },
    },
    on: { cartNode: { 'click:button': 'checkOut' } },
    connect: { cart: { add: 'show', clear: 'show' } },
    ready: 'show',
  },

  statusLine: {
    create: { module: StatusLine, args: [{ $ref: 'id!status' }, { $ref: 'prices' }] },
    connect: { 'productList.showPrices': 'show' },
  },
};
