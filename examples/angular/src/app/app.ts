import { Component } from '@angular/core';
import { RouterLink, RouterOutlet } from '@angular/router';

@Component({
  selector: 'app-root',
  imports: [RouterLink, RouterOutlet],
  template: `
    <h1>Town library</h1>
    <a id="books" routerLink="/books">Books</a>
    <router-outlet />
  `,
})
export class App {}
