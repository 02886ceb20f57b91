import { expect, test } from 'vitest';
import { parseFaultValue, validateDelay } from './rules.js';

test.each([
  ['delay', 'abc', '`ms` must be a number from 0 to 2147483647; received "abc".'],
  ['delay', '', '`ms` must be a number from 0 to 2147483647; received "".'],
  ['delay', '2147483648', '`ms` must be a number from 0 to 2147483647; received "2147483648".'],
  ['stub', '{ oops', '`value` must be JSON, such as null, "text" or { "items": [] }; received "{ oops".'],
])('the error for a %s of %j names the parameter and the value', (action, text, message) => {
  expect(() => parseFaultValue(action, text)).toThrow(new TypeError(message));
});

test('a delay from the panel is parsed, and one from code must be a number', () => {
  expect([parseFaultValue('delay', ' 500 '), validateDelay(0)]).toEqual([500, 0]);
  expect(() => validateDelay('5')).toThrow('received "5".');
});
