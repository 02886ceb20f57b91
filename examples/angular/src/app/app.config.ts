import { provideHttpClient, withInterceptors } from '@angular/common/http';
import type { ApplicationConfig } from '@angular/core';
import { provideRouter } from '@angular/router';
import { branchInterceptor } from './branch';

export const appConfig: ApplicationConfig = {
  providers: [
    provideHttpClient(withInterceptors([branchInterceptor])),
    provideRouter([{ path: 'books', loadChildren: () => import('./books/routes').then(({ routes }) => routes) }]),
  ],
};
