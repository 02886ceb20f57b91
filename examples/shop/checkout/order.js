export class Order {
  constructor(api, cart) {
    this.api = api;
    this.cart = cart;
  }

  async place() {
    const lines = this.cart.lines();
    for (const line of lines) await this.api.reserve(line);
    await this.api.checkFraud(lines);
    const { number } = await this.api.placeOrder(lines);
    this.cart.clear();
    return number;
  }
}
