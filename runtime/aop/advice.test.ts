import meld from 'meld';
import { describe, expect, test, vi } from 'vitest';
import advice, { after, afterThrowing, around, before, joinpoint } from './index.js';

class Account {
  #balance = 0;
  deposit(amount, _note) {
    this.#balance += amount;
    return this.#balance;
  }
  get audit() {
    throw new Error('A getter was run.');
  }
}

test("advice runs in meld's order, with meld's arguments", () => {
  const trace = (library) => {
    const log = [];
    const target = { run: (n) => log.push('run') && n * 2 };
    for (const round of [1, 2]) {
      for (const kind of ['before', 'on', 'afterReturning', 'after']) {
        library[kind](target, 'run', (value) => log.push(`${kind}${round}(${value})`));
      }
      library.around(target, 'run', (call) => log.push(`around${round}`) && call.proceed(call.args[0] + 1));
    }
    return [target.run(1), log];
  };
  expect(trace(advice)).toEqual(trace(meld));
});

test('joinpoint() names the method, and a function alone can be advised', () => {
  const methods = [];
  const target = { one() {}, two() {} };
  before(target, /.*/, () => methods.push(joinpoint().method));
  target.two();
  target.one();
  expect(methods).toEqual(['two', 'one']);
  expect(around(Math.abs, (call) => call.proceed() + 1)(-1)).toBe(2);
});

describe('cases that meld alone handles incorrectly', () => {
  test('a RegExp finds class methods and runs no getter', () => {
    const account = new (class extends Account {})();
    const spy = vi.fn();
    before(account, /./g, spy);
    expect(account.deposit(5)).toBe(5);
    expect(spy.mock.calls).toEqual([[5]]);
  });

  test.each([0, undefined, null, ''])('a thrown %o is rethrown', (thrown) => {
    const target = {
      run() {
        throw thrown;
      },
    };
    const spy = vi.fn();
    afterThrowing(target, 'run', spy);
    let caught = 'nothing';
    try {
      target.run();
    } catch (error) {
      caught = error;
    }
    expect(caught).toBe(thrown);
    expect(spy.mock.calls).toEqual([[thrown]]);
  });

  test('an advised class keeps new, new.target, statics and private fields', () => {
    class Counter {
      static #instanceCount = 0;
      static instanceCount() {
        // biome-ignore lint/complexity/noThisInStatic: `this` is what a wrapper would break
        return this.#instanceCount;
      }
      #start;
      constructor(start) {
        Counter.#instanceCount++;
        this.#start = start;
        this.newTarget = new.target;
      }
      start() {
        return this.#start;
      }
    }
    const spy = vi.fn();
    const Advised = after(Counter, spy);
    class Sub extends Advised {}
    const counter = new Advised(3);
    expect([counter.start(), counter.newTarget, new Sub(1).newTarget, Advised.instanceCount()]).toEqual([
      3,
      Counter,
      Sub,
      2,
    ]);
    expect(counter).toBeInstanceOf(Advised);
    expect(spy.mock.calls[0][0]).toBe(counter);
  });

  test('removal restores the original property descriptors', () => {
    for (const target of [new Account(), { deposit() {} }]) {
      const descriptors = Object.getOwnPropertyDescriptors(target);
      const keys = Object.keys(target);
      const added = before(target, 'deposit', () => {});
      expect(Object.keys(target)).toEqual(keys);
      added.remove();
      expect(Object.getOwnPropertyDescriptors(target)).toEqual(descriptors);
    }
  });

  test('advice on an instance affects only that instance, even when its prototype is advised', () => {
    class Own extends Account {}
    const [onAll, onOne] = [vi.fn(), vi.fn()];
    const [one, other] = [new Own(), new Own()];
    before(Own.prototype, 'deposit', onAll);
    before(one, 'deposit', onOne);
    one.deposit(1);
    other.deposit(2);
    expect([onAll.mock.calls, onOne.mock.calls]).toEqual([[[1], [2]], [[1]]]);
  });

  test('name, length and properties are preserved', () => {
    const target = { save: Object.assign((_a, _b) => {}, { cancel: 1 }), named(_a) {} };
    before(target, ['save', 'named'], () => {});
    expect([target.save.length, target.save.cancel, target.named.name]).toEqual([2, 1, 'named']);
  });

  test('a frozen target is an error', () => {
    for (const target of [new Account(), { deposit() {} }]) {
      expect(() => before(Object.freeze(target), 'deposit', () => {})).toThrow(/"deposit".*frozen/);
    }
  });

  test('removal during a call takes effect from the next call', () => {
    const account = new Account();
    const spy = vi.fn();
    const later = after(account, 'deposit', spy);
    const first = before(account, 'deposit', () => [first.remove(), later.remove()]);
    expect([account.deposit(1), account.deposit(1)]).toEqual([1, 2]);
    expect(spy).toHaveBeenCalledTimes(1);
  });

  test('removal keeps a method that the app has since assigned', () => {
    const account = new Account();
    const added = before(account, 'deposit', () => {});
    const replacement = () => {};
    account.deposit = replacement;
    added.remove();
    expect(account.deposit).toBe(replacement);
  });
});

test('an invalid argument is named in the error', () => {
  expect(() => before({}, 'absent', () => {})).toThrow(/"absent"/);
  expect(() => before({ run() {} }, 'run', 'text')).toThrow(/must be a function/);
  expect(() => before({ run() {} }, 7, () => {})).toThrow(/`pointcut` must be .*; received 7/);
});
