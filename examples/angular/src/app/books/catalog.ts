import { HttpClient } from '@angular/common/http';
import { Injectable, inject } from '@angular/core';

export interface Book {
  id: number;
  title: string;
}

@Injectable({ providedIn: 'root' })
export class Catalog {
  private readonly http = inject(HttpClient);

  list() {
    return this.http.get<Book[]>('/api/books.json');
  }
}
