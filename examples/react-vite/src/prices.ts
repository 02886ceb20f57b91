const CENTS = { Tea: 300, Scone: 250 };

export type Item = keyof typeof CENTS;

export class Prices {
  readonly items = Object.keys(CENTS) as Item[];
  readonly #money: Intl.NumberFormat;

  constructor(currency: string) {
    this.#money = new Intl.NumberFormat('en', { style: 'currency', currency });
  }

  totalOf(items: Item[]): string {
    return this.#money.format(items.reduce((sum, item) => sum + CENTS[item], 0) / 100);
  }
}
