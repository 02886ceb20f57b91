import { expect, test } from 'vitest';
import { interceptMethod } from './patch.js';

const createCalculator = () => Object.create({ add: (a, b) => a + b });

test('an interceptor gets the call, may replace its arguments, and is removed by restore', () => {
  const calculator = createCalculator();
  const restore = interceptMethod(calculator, 'add', (proceed, self, args, key) => [
    proceed(),
    proceed([10, 20]),
    self === calculator,
    args,
    key,
  ]);
  expect(calculator.add(1, 2)).toEqual([3, 30, true, [1, 2], 'add']);
  expect([calculator.add.name, calculator.add.length]).toEqual(['add', 2]);
  restore();
  expect(Object.hasOwn(calculator, 'add')).toBe(false);
});

test('a restored interceptor that other code has wrapped passes calls through', () => {
  const calculator = createCalculator();
  const restore = interceptMethod(calculator, 'add', () => 0);
  const inner = calculator.add;
  calculator.add = (a, b) => -inner(a, b);
  restore();
  expect(calculator.add(1, 2)).toBe(-3);
});

test.each([
  [true, 'replaced'],
  [false, 3],
])('with lateBinding %s, a call after a change of prototype returns %s', (lateBinding, expected) => {
  const calculator = createCalculator();
  interceptMethod(calculator, 'add', (proceed) => proceed(), { lateBinding });
  Object.setPrototypeOf(calculator, { add: () => 'replaced' });
  expect(calculator.add(1, 2)).toBe(expected);
});

test('a missing method and a frozen target are not intercepted', () => {
  expect(interceptMethod({}, 'add', () => 0)).toBeUndefined();
  expect(interceptMethod(Object.freeze(createCalculator()), 'add', () => 0)).toBeUndefined();
});
