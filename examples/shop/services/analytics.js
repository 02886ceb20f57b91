export class Analytics {
  added = [];

  track(id) {
    this.added.push({ id, at: new Date() });
  }
}
