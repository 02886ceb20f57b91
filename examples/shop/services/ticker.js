/** Other components connect to `tick`. */
export class Ticker {
  #timer;

  start(interval) {
    this.#timer = setInterval(() => this.tick(), interval);
  }

  tick() {}

  stop() {
    clearInterval(this.#timer);
  }
}
