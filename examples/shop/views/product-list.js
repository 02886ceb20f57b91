export class ProductList {
  constructor(node) {
    this.node = node;
  }

  show() {
    this.node.replaceChildren(...this.catalog.teas.map((tea) => this.render(this.template, tea)));
    this.showPrices();
  }

  showPrices() {
    for (const tag of this.node.querySelectorAll('.price'))
      tag.textContent = this.money(this.prices.quote(tag.dataset.id));
  }

  chosen(event) {
    return event.selectorTarget.value;
  }
}
