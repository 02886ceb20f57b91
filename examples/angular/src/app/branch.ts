import type { HttpInterceptorFn } from '@angular/common/http';
import { Injectable, inject, signal } from '@angular/core';

@Injectable({ providedIn: 'root' })
export class Branch {
  readonly name = signal('harbour');

  headers() {
    return { 'X-Branch': this.name() };
  }
}

export const branchInterceptor: HttpInterceptorFn = (request, next) =>
  next(request.clone({ setHeaders: inject(Branch).headers() }));
