export class StatusLine {
  #seen = 0;

  constructor(node, prices) {
    this.node = node;
    this.prices = prices;
  }

  show() {
    const live = this.prices.quotes > this.#seen;
    this.#seen = this.prices.quotes;
    this.node.textContent = `${live ? 'Live prices' : 'Cached prices'} · ${this.#seen} quotes so far`;
    this.node.classList.toggle('live', live);
  }
}
