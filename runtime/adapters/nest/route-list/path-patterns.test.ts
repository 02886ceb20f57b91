import { expect, test } from 'vitest';
import { getPathCoverage } from './http.js';

test.each([
  ['/books', true, '/books/:id', 'all'],
  ['/books', false, '/books/:id', 'none'],
  ['/book', true, '/books', 'none'],
  ['/books/7', false, '/books/:id', 'some'],
  ['/books/*path', false, '/books', 'none'],
  ['/books{/*path}', false, '/books', 'all'],
  ['/api$', true, '/api/books', 'none'],
])('middleware at %s (prefix: %s) covers %s: %s', (pattern, isPrefix, route, expected) => {
  expect(getPathCoverage(pattern, isPrefix, route)).toBe(expected);
});
