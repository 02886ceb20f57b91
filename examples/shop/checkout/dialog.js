export class CheckoutDialog {
  constructor(node, order) {
    this.node = node;
    this.order = order;
    this.closed = new Promise((resolve) => node.addEventListener('close', resolve));
  }

  async pay({ target: button }) {
    const message = this.node.querySelector('p');
    button.disabled = true;
    message.className = '';
    message.textContent = 'Placing your order…';
    try {
      message.textContent = `Thank you. Order ${await this.order.place()} is on its way.`;
    } catch (error) {
      // Nothing here fails by itself. To see this, have the panel fail `placeOrder`.
      message.className = 'error';
      message.textContent = `Your order did not go through: ${error.message}. Please try again.`;
      button.disabled = false;
    }
  }

  close() {
    this.node.close();
  }
}
