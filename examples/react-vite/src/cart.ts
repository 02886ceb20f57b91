import type { Item, Prices } from './prices.ts';

export class Cart {
  readonly #prices: Prices;
  readonly #listeners = new Set<() => void>();
  #items: Item[] = [];

  constructor(prices: Prices) {
    this.#prices = prices;
  }

  add(item: Item) {
    this.#items.push(item);
    for (const listener of this.#listeners) listener();
  }

  total(): string {
    return this.#prices.totalOf(this.#items);
  }

  subscribe = (listener: () => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  restore() {
    this.#items = JSON.parse(sessionStorage.getItem('cart') ?? '[]');
  }

  save() {
    sessionStorage.setItem('cart', JSON.stringify(this.#items));
  }
}
