/** Market prices, which move a little with every quote. */
export class Prices {
  quotes = 0;

  constructor(catalog) {
    this.catalog = catalog;
  }

  quote(id) {
    this.quotes++;
    return this.catalog.find(id).base + Math.floor(Math.random() * 100) / 100;
  }
}
