export class Recommender {
  constructor(catalog) {
    this.catalog = catalog;
  }

  /** The tea most like those in the cart. */
  suggest(lines) {
    const others = this.catalog.teas.filter((tea) => !lines.some((line) => line.id === tea.id));
    const scored = others.map((tea) => ({ tea, score: this.similarity(tea, lines) }));
    return scored.sort((a, b) => b.score - a.score)[0]?.tea;
  }

  similarity(tea, lines) {
    // Slow on purpose: this is the method to find with the panel.
    const until = performance.now() + 12;
    while (performance.now() < until);
    return tea.note.split(' ').filter((word) => lines.some((line) => line.note.includes(word))).length;
  }
}
