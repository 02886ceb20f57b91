export class Catalog {
  teas = [];

  constructor(api) {
    this.api = api;
  }

  async load() {
    this.teas = await this.api.fetchTeas();
  }

  find(id) {
    return this.teas.find((tea) => tea.id === id);
  }
}
