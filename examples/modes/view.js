export class ForecastView {
  constructor(weather, node) {
    this.weather = weather;
    this.node = node;
  }

  show() {
    this.node.textContent = `Today: ${this.weather.today()}`;
  }
}
