import { setTimeout as sleep } from 'node:timers/promises';

/** Stands in for a database. */
export class Database {
  connect() {
    return sleep(150);
  }

  async query(table, id) {
    await sleep(table === 'orders' ? 20 : 8);
    return table === 'orders' ? { id, lines: [1, 2, 3, 4, 5, 6] } : { id, price: 2 + id };
  }
}

export class Products {
  constructor(database) {
    this.database = database;
  }

  async find(id) {
    return this.database.query('products', id);
  }
}

/** One for each request. */
export class OrderHandler {
  constructor(request, database, products) {
    this.request = request;
    this.database = database;
    this.products = products;
  }

  async total() {
    const order = await this.database.query('orders', this.request.url.slice(1));
    let total = 0;
    // One query for each line, on purpose: this is what the timeline points out.
    for (const id of order.lines) total += (await this.products.find(id)).price;
    return { order: order.id, total };
  }
}
