export class Cart {
  quantities = new Map();

  constructor(catalog, prices) {
    this.catalog = catalog;
    this.prices = prices;
  }

  add(id) {
    this.quantities.set(id, (this.quantities.get(id) ?? 0) + 1);
    return id;
  }

  clear() {
    this.quantities.clear();
  }

  lines() {
    return [...this.quantities].map(([id, quantity]) => ({
      ...this.catalog.find(id),
      quantity,
      cost: quantity * this.prices.quote(id),
    }));
  }

  total(lines = this.lines()) {
    return lines.reduce((sum, line) => sum + line.cost, 0);
  }
}
