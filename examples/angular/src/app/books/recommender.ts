import { Injectable, inject } from '@angular/core';
import { map } from 'rxjs';
import { type Book, Catalog } from './catalog';

@Injectable()
export class Recommender {
  private readonly catalog = inject(Catalog);

  best() {
    return this.catalog.list().pipe(map((books) => this.rank(books)[0]));
  }

  /** Slow on purpose: this is what the panel should find. */
  rank(books: Book[]) {
    const until = performance.now() + 600;
    while (performance.now() < until);
    return [...books].sort((one, other) => other.title.length - one.title.length);
  }
}
