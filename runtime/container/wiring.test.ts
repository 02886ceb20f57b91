import { describe, expect, test, vi } from 'vitest';
import {
  captureRejection,
  createDeferred,
  createLoggingDefinition,
  ref,
  waitForNextTask,
} from '../fixtures/helpers.js';
import wire, { explain, WiringError } from '../wire/index.js';

describe('values and refs', () => {
  test('values, arrays and nested objects, with refs in any order', async () => {
    const date = new Date();
    const context = await wire({
      list: [ref('n'), [ref('nested.inner')]],
      nested: { inner: ref('own'), own: 2 },
      n: 0,
      date,
    });
    expect({ ...context }).toEqual({ list: [0, [2]], nested: { inner: 2, own: 2 }, n: 0, date });
    expect(context.date).toBe(date);
  });

  test('a literal is not wired', async () => {
    const data = { $ref: 'nothing', create: 1 };
    expect((await wire({ data: { literal: data } })).data).toBe(data);
  });

  test('a spec with nothing asynchronous is wired before wire() returns its native promise', async () => {
    const log = [];
    const promise = wire({ a: createLoggingDefinition(log, 'a', [ref('b')]), b: createLoggingDefinition(log, 'b') });
    expect(log).toEqual(['b:create', 'b:init', 'a:create', 'a:init', 'b:ready', 'a:ready']);
    expect(promise.constructor).toBe(Promise);
    await promise;
  });
});

describe('contexts', () => {
  test('components are own properties, and methods are inherited and bound', async () => {
    const context = await wire({ a: 1 });
    const { resolve } = context;
    expect(Object.keys(context)).toEqual(['a']);
    expect(await resolve('a')).toBe(1);
  });

  test("a child sees its parent's components, and may shadow one while using it", async () => {
    const parent = await wire({ a: 1, b: 2 });
    const child = await parent.wire({ a: [ref('a'), ref('b')], c: ref('a') });
    expect([child.a, child.b, child.c, parent.a]).toEqual([[1, 2], 2, [1, 2], 1]);
    expect(Object.keys(child)).toEqual(['a', 'c']);
  });

  test('a destroyed context rejects wire and resolve', async () => {
    const context = await wire({ a: 1 }, { name: 'app' });
    await context.destroy();
    expect(await captureRejection(context.wire({}))).toMatchObject({ code: 'DESTROYED' });
    expect((await captureRejection(context.resolve('a'))).message).toContain('"app"');
  });
});

describe('the lifecycle', () => {
  test('properties and mixins come before init, and a component is injected only after its init', async () => {
    const started = createDeferred();
    const slow = { start: vi.fn(() => started.promise) };
    const use = vi.fn();
    const wiring = wire({
      user: { create: { module: use, args: ref('slow') } },
      slow: { literal: slow, properties: { n: ref('n') }, mixin: { extra: 1 }, init: { start: [ref('n'), 2] } },
      n: 7,
    });
    await waitForNextTask();
    expect(slow).toMatchObject({ n: 7, extra: 1 });
    expect(slow.start).toHaveBeenCalledWith(7, 2);
    expect(use).not.toHaveBeenCalled();
    started.open();
    await wiring;
    expect(use).toHaveBeenCalledWith(slow);
  });

  test('ready methods may refer to each other', async () => {
    const dependOnAtReady = (other) => ({ create: () => ({ meet: vi.fn() }), ready: { meet: ref(other) } });
    const { a, b } = await wire({ a: dependOnAtReady('b'), b: dependOnAtReady('a') });
    expect(a.meet).toHaveBeenCalledWith(b);
    expect(b.meet).toHaveBeenCalledWith(a);
  });

  test('a chain of 100,000 refs wires and unwinds', async () => {
    const size = 100_000;
    const destroyed = [];
    class Link {
      constructor(index, next) {
        Object.assign(this, { index, next });
      }
      end() {
        destroyed.push(this.index);
      }
    }
    const spec = { [`c${size}`]: null };
    for (let index = 0; index < size; index++) {
      spec[`c${index}`] = { create: { module: Link, args: [index, ref(`c${index + 1}`)] }, destroy: 'end' };
    }
    const context = await wire(spec);
    expect(context.c0.next.next).toBe(context.c2);
    await context.destroy();
    expect(destroyed.length).toBe(size);
    expect(destroyed.every((value, index) => value === index)).toBe(true);
  });
});

describe('errors', () => {
  test.each([new RangeError('mine'), 0, 'text'])("the app's own %o reaches the caller unchanged", async (thrown) => {
    const explode = () => {
      throw thrown;
    };
    const error = await captureRejection(
      wire({ top: [ref('bad')], bad: { literal: { explode }, init: { explode: ref('n') } }, n: 1 }),
    );
    expect(error).toBe(thrown);
    expect(explain(error)).toMatchObject({ component: 'bad', step: 'initialize', chain: ['top', 'bad'] });
  });

  test("the container's own errors have a code, a path and a fix", async () => {
    const error = await captureRejection(wire({ a: { create: () => ({ start() {} }), init: 'strat' } }));
    expect(error).toBeInstanceOf(WiringError);
    expect(error).toMatchObject({ code: 'MISSING_METHOD', path: ['a'] });
    expect(error.message).toContain('Did you mean "start"?');
  });

  test.each([undefined, null, 3, () => {}])('%o is rejected as a spec', async (spec) => {
    expect(await captureRejection(wire(spec))).toMatchObject({ code: 'INVALID_SPEC' });
  });

  test('a spec that contains itself is rejected', async () => {
    const inner = {};
    inner.again = inner;
    expect(await captureRejection(wire({ inner }))).toMatchObject({ code: 'TOO_DEEP' });
  });
});
