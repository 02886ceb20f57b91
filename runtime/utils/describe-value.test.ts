import { expect, test } from 'vitest';
import { describeValue } from './describe-value.js';

test.each([
  ['a\n"b"', '"a\\n\\"b\\""'],
  ['x'.repeat(101), `"${'x'.repeat(100)}…"`],
  [Number.NaN, 'NaN'],
  [false, 'false'],
  [null, 'null'],
  [undefined, 'undefined'],
  [[1], 'an array'],
  [class {}, 'a function'],
  [Object.create(null), 'an object'],
])('describes value %#', (value, expected) => {
  expect(describeValue(value)).toBe(expected);
});

test('describes a revoked Proxy', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(describeValue(proxy)).toBe('an object');
});
