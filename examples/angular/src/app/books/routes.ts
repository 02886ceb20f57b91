import type { Routes } from '@angular/router';
import { BookList } from './book-list';
import { Recommender } from './recommender';

export const routes: Routes = [{ path: '', component: BookList, providers: [Recommender] }];
