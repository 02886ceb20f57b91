import { Component, inject, signal } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { Catalog } from './catalog';
import { Recommender } from './recommender';

@Component({
  selector: 'app-book-list',
  template: `
    <ul>
      @for (book of books(); track book.id) {
        <li>{{ book.title }}</li>
      }
    </ul>
    <button id="recommend" type="button" (click)="recommend()">Recommend</button>
    <output>{{ advice() }}</output>
  `,
})
export class BookList {
  private readonly recommender = inject(Recommender);
  protected readonly books = toSignal(inject(Catalog).list());
  protected readonly advice = signal('');

  protected recommend() {
    this.recommender.best().subscribe({
      next: (book) => this.advice.set(`Try ${book.title}.`),
      error: () => this.advice.set('The catalog is closed.'),
    });
  }
}
