const TEAS = [
  { id: 'sencha', name: 'Sencha', note: 'Grassy and bright', icon: '🍵', base: 9 },
  { id: 'assam', name: 'Assam', note: 'Malty and strong', icon: '🫖', base: 7 },
  { id: 'oolong', name: 'Oolong', note: 'Floral and smooth', icon: '🌸', base: 12 },
  { id: 'rooibos', name: 'Rooibos', note: 'Sweet and mellow', icon: '🍯', base: 6 },
  { id: 'chai', name: 'Masala chai', note: 'Spiced and strong', icon: '🌶️', base: 8 },
  { id: 'mint', name: 'Peppermint', note: 'Cool and bright', icon: '🌿', base: 5 },
];

/** Stands in for a server. */
export class Api {
  constructor(config) {
    this.latency = config.latency;
    this.apiKey = config.apiKey;
  }

  fetchTeas() {
    return this.#reply(TEAS);
  }

  async reserve(line) {
    return this.#reply(line.quantity, 40);
  }

  // Slow on purpose: this is the wait to find with the panel.
  async checkFraud(lines) {
    return this.#reply({ risk: lines.length / 100 }, 400);
  }

  async placeOrder(lines) {
    return this.#reply({ number: 1000 + lines.length }, 80);
  }

  #reply(value, latency = this.latency) {
    return new Promise((resolve) => setTimeout(resolve, latency, value));
  }
}
