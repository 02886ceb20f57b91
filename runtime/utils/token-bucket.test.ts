import { expect, test } from 'vitest';
import { TokenBucket } from './token-bucket.js';

test('allows a burst, then one token per interval, and accumulates at most one burst', () => {
  const bucket = new TokenBucket(2, 10);
  const takeAt = (...times) => times.map((time) => bucket.tryTake(time));
  expect(takeAt(0, 0, 0, 5, 10, 10)).toEqual([true, true, false, false, true, false]);
  expect(takeAt(1000, 1000, 1000)).toEqual([true, true, false]);
});
