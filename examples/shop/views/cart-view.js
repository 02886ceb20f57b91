const LINE = '<li>${label}<span>${amount}</span></li>';

export class CartView {
  constructor(node) {
    this.node = node;
  }

  show() {
    const lines = this.cart.lines();
    const suggestion = lines.length ? this.recommender.suggest(lines) : undefined;
    const row = (label, cost) => this.render(LINE, { label, amount: this.money(cost) });
    const rows = lines.map((line) => row(`${line.quantity} × ${line.name}`, line.cost));
    this.node.querySelector('ul').replaceChildren(...rows, row('Total', this.cart.total(lines)));
    this.node.querySelector('p').textContent = suggestion ? `You might also like ${suggestion.name}.` : '';
    this.node.querySelector('button').disabled = !lines.length;
  }

  /** The checkout is a child context, which lives only while its dialog is open. */
  async checkOut() {
    const checkout = await this.openCheckout();
    checkout.dialog.closed.then(checkout.destroy);
  }
}
