import { describe, expect, test, vi } from 'vitest';
import { captureRejection, ref, waitForNextTask } from '../../fixtures/helpers.js';
import wire from '../index.js';

const $plugins = ['wire/aop', 'wire/connect'];
const expectedError = new Error('no');
class Source {
  run(n) {
    return n * 2;
  }
  fail() {
    throw expectedError;
  }
  async later(n) {
    return n * 3;
  }
  async reject() {
    throw expectedError;
  }
}

async function collectAdviceArguments(facet, method) {
  const handle = vi.fn();
  const { source } = await wire({
    $plugins,
    listener: { literal: { handle } },
    source: { create: Source, [facet]: { [method]: 'listener.handle' } },
  });
  await (async () => source[method](1))().catch(() => {});
  await waitForNextTask();
  return handle.mock.calls.flat();
}

test.each([
  // The advice's arguments after a return, a throw, a fulfillment and a rejection.
  ['before', [1], [1], [1], [1]],
  ['afterReturning', [2], [], [expect.any(Promise)], [expect.any(Promise)]],
  ['afterThrowing', [], [expectedError], [], []],
  ['after', [2], [expectedError], [3], [expectedError]],
  ['afterPromise', [2], [expectedError], [3], [expectedError]],
  ['afterFulfilling', [2], [], [3], []],
  ['afterResolving', [2], [], [3], []],
  ['afterRejecting', [], [], [], [expectedError]],
  ['on', [1], [], [1], [1]],
  ['connect', [1], [], [1], [1]],
])('%s', async (facet, ...expected) => {
  const received = [];
  for (const method of ['run', 'fail', 'later', 'reject']) received.push(await collectAdviceArguments(facet, method));
  expect(received).toEqual(expected);
});

test('around advice controls the call, until its context is destroyed', async () => {
  const plusOne = (call) => call.proceed() + 1;
  const context = await wire({ $plugins, plusOne, source: { create: Source, around: { run: 'plusOne' } } });
  expect(context.source.run(1)).toBe(3);
  await context.destroy();
  expect(context.source.run).toBe(Source.prototype.run);
});

describe('connection forms', () => {
  test.each([
    ['outgoing', { run: 'listener.handle' }, {}, [[1]]],
    ['outgoing map', { run: { listener: 'handle' } }, {}, [[1]]],
    ['outgoing array', { run: ['listener.handle', 'inc | listener.handle'] }, {}, [[1], [2]]],
    ['pipeline in a map', { run: { listener: 'inc | inc | handle' } }, {}, [[3]]],
    ['incoming', {}, { 'source.run': 'handle' }, [[1]]],
    ['incoming map', {}, { source: { run: 'inc | handle' } }, [[2]]],
  ])('%s', async (_, outgoing, incoming, calls) => {
    const handle = vi.fn();
    const context = await wire({
      $plugins,
      inc: (n) => n + 1,
      source: { create: Source, connect: outgoing },
      listener: { literal: { handle }, connect: incoming },
    });
    context.source.run(1);
    await context.destroy();
    context.source.run(1);
    expect(handle.mock.calls).toEqual(calls);
  });

  test('connections may be circular, and are all established before any ready method', async () => {
    const side = (other) => ({
      create: () => ({ say() {}, handle: vi.fn() }),
      connect: { [`${other}.say`]: 'handle' },
      ready: { say: other },
    });
    const { a, b } = await wire({ $plugins, a: side('b'), b: side('a') });
    expect([a.handle.mock.calls, b.handle.mock.calls]).toEqual([[['a']], [['b']]]);
  });

  test('a missing method is named', async () => {
    const error = await captureRejection(wire({ $plugins, source: { create: Source, connect: { rnu: 'fail' } } }));
    expect(error.message).toMatch(/"source" needs the method "rnu".*Did you mean "run"/);
  });
});

test('decorate calls a decorator with the component and its arguments', async () => {
  const tag = (target, value) => Object.assign(target, { tag: value });
  const { source } = await wire({ $plugins, tag, n: 4, source: { create: Source, decorate: { tag: [ref('n')] } } });
  expect(source.tag).toBe(4);
});

test('aspects are woven into every component, even when they have dependencies', async () => {
  const context = await wire({
    $plugins: [{ module: 'wire/aop', aspects: ['logger', { pointcut: 'fail', advice: 'counter' }] }],
    log: { literal: [] },
    logger: { create: { module: (log) => ({ pointcut: /^run$/, before: (n) => log.push(n) }), args: ref('log') } },
    counter: { literal: { afterThrowing: vi.fn() } },
    a: { create: Source, init: { run: 'during init' } },
    b: { create: Source },
  });
  context.b.run(2);
  expect(() => context.b.fail()).toThrow(expectedError);
  expect(context.log).toEqual(['during init', 2]);
  expect(context.counter.afterThrowing).toHaveBeenCalledWith(expectedError);
});
