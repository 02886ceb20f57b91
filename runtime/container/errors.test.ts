import { describe, expect, test, vi } from 'vitest';
import {
  captureRejection,
  countRetained,
  createDeferred,
  createLoggingDefinition,
  ref,
  waitForNextTask,
} from '../fixtures/helpers.js';
import wire from '../wire/index.js';

const createThrower = (error) => () => {
  throw error;
};

describe('cycles fail immediately, with the full path', () => {
  const by = {
    args: (name) => ({ create: { module: Object, args: ref(name) } }),
    properties: (name) => ({ create: () => ({}), properties: { other: ref(name) } }),
    'an asynchronous factory': (name) => ({
      create: () => waitForNextTask().then(() => ({})),
      properties: { other: ref(name) },
    }),
    'a child context': (name) => ({ wire: { spec: { inner: ref(name) } } }),
  };
  test.each(Object.keys(by))('through %s', async (way) => {
    const error = await captureRejection(wire({ a: by[way]('b'), b: by.args('c'), c: by[way]('a') }));
    expect(error.code).toBe('CYCLE');
    expect(error.path).toEqual(expect.arrayContaining(['a', 'b', 'c']));
    expect(error.path[0]).toBe(error.path.at(-1));
    expect(error.message).toContain('Break the cycle');
  });

  test('through itself', async () => {
    expect(await captureRejection(wire({ a: by.args('a') }))).toMatchObject({ code: 'CYCLE', path: ['a', 'a'] });
  });
});

test.each([
  [{ store: 1, cart: [ref('storr')] }, /"cart" refers to "storr".*Did you mean "store"/],
  [{ cart: { create: Object, before: {} } }, /"cart" uses "before".*'wire\/aop'/],
  [{ cart: ref('dom!x') }, /"cart".*"dom!".*'wire\/dom'/],
  [{ cart: { create: Object, propertys: {} } }, /Did you mean "properties"/],
  [{ then: 1 }, /named "then"/],
  [{ a: ref('toString') }, /no component is named "toString"/],
  [{ a: {}, b: ref('a.constructor') }, /no "constructor"/],
  [{ a: { create: Object, $lifetime: 'request' } }, /'lazy', 'transient', or .* 'scoped'/],
])('%j has a descriptive error', async (spec, message) => {
  expect((await captureRejection(wire([spec]))).message).toMatch(message);
});

test.each([
  '{ "__proto__": { "polluted": 1 } }',
  '{ "a": { "__proto__": { "polluted": 1 } } }',
  '{ "a": { "literal": {}, "properties": { "__proto__": { "polluted": 1 } } } }',
  '{ "a": { "literal": {}, "mixin": { "literal": { "__proto__": { "polluted": 1 } } } } }',
  '{ "a": {}, "b": { "module": { "$ref": "a.__proto__" }, "properties": { "polluted": 1 } } }',
  '{ "a": {}, "b": { "module": { "$ref": "a.constructor.prototype" }, "properties": { "polluted": 1 } } }',
  '{ "a": { "literal": {}, "init": { "__defineGetter__": ["polluted", 1] } } }',
])('%s does not pollute Object.prototype', async (json) => {
  const context = await wire(JSON.parse(json)).catch(() => ({}));
  expect([{}.polluted, context.polluted, context.a?.polluted]).toEqual([undefined, undefined, undefined]);
});

describe('destroy', () => {
  test('destroys children first, then dependents, then dependencies, and only once', async () => {
    const log = [];
    const parent = await wire({
      db: createLoggingDefinition(log, 'db'),
      app: createLoggingDefinition(log, 'app', [ref('wrap')]),
      wrap: { inner: ref('db') },
    });
    await parent.wire({ child: createLoggingDefinition(log, 'child') });
    log.length = 0;
    await Promise.all([parent.destroy(), parent.destroy()]);
    await parent[Symbol.asyncDispose]();
    expect(log).toEqual(['child:destroy', 'app:destroy', 'db:destroy']);
  });

  test('runs every method; one error is rethrown, and several are aggregated', async () => {
    const errors = [new Error('one'), new Error('two')];
    const failing = (error) => ({ literal: { end: createThrower(error) }, destroy: 'end' });
    const log = [];
    expect(
      await captureRejection((await wire({ ok: createLoggingDefinition(log, 'ok'), a: failing(errors[0]) })).destroy()),
    ).toBe(errors[0]);
    expect(log.at(-1)).toBe('ok:destroy');
    const several = await captureRejection(
      (await wire(errors.map((error, index) => ({ [index]: failing(error) })))).destroy(),
    );
    expect(several).toBeInstanceOf(AggregateError);
    expect(new Set(several.errors)).toEqual(new Set(errors));
  });

  test("creates and destroys an inline component in a destroy method's arguments", async () => {
    const log = [];
    await (
      await wire({
        a: createLoggingDefinition(log, 'a', [], { destroy: { destroy: createLoggingDefinition(log, 'inline') } }),
      })
    ).destroy();
    expect(log.filter((entry) => /create|destroy/.test(entry))).toEqual([
      'a:create',
      'inline:create',
      'a:destroy',
      'inline:destroy',
    ]);
  });

  test('runs after failed wiring, including for components that finish later', async () => {
    const [log, late, problem, end] = [[], createDeferred(), new Error('no'), vi.fn()];
    const spec = {
      early: createLoggingDefinition(log, 'early'),
      late: { create: () => late.promise, destroy: 'end' },
      bad: { create: createThrower(problem) },
    };
    expect(await captureRejection(wire(spec))).toBe(problem);
    expect(log).toEqual(['early:create', 'early:init', 'early:destroy']);
    late.open({ end });
    await vi.waitFor(() => expect(end).toHaveBeenCalledTimes(1));
  });

  test('releases a child context, and a transient with no teardown', async () => {
    const parent = await wire({ bus: { literal: { emit() {} } }, fresh: { create: Object, $lifetime: 'transient' } });
    const use = async () => {
      const child = await parent.wire({
        $plugins: ['wire/connect'],
        listener: { literal: { handle() {} }, connect: { 'bus.emit': 'handle' } },
      });
      await child.destroy();
      return [child, child.listener, await parent.resolve('fresh')].map((object) => new WeakRef(object));
    };
    expect(await countRetained([...(await use()), ...(await use())])).toBe(0);
    await parent.destroy();
  });
});

describe('options', () => {
  const stuck = { user: [ref('db')], db: { literal: { connect: () => new Promise(() => {}) }, init: 'connect' } };

  test('timeout names what each pending component waits for', async () => {
    const error = await captureRejection(wire(stuck, { timeout: 1, name: 'app' }));
    expect(error.code).toBe('TIMEOUT');
    expect(error.message).toContain('"user" waits in its create step for "db"');
    expect(error.message).toContain('"db" waits in its initialize step');
  });

  test('signal cancels wiring with its reason, and destroys the created components', async () => {
    const [log, controller] = [[], new AbortController()];
    const wiring = wire({ ...stuck, created: createLoggingDefinition(log, 'created') }, { signal: controller.signal });
    controller.abort('enough');
    expect(await captureRejection(wiring)).toBe('enough');
    expect(log.at(-1)).toBe('created:destroy');
  });
});

test.each([
  ['wire/aopp', 'Did you mean "wire/aop"? Check'],
  ['wirescope/dom/rendr', 'Did you mean "wire/dom/render"? Check'],
  ['aop', 'Did you mean "wire/aop"? Check'],
  ['app', 'Check'],
])('the plugin id %s has the fix: %s', async (id, start) => {
  const { code, mend } = await wire({ $plugins: [id] }).catch((error) => error);
  expect([code, mend.slice(0, start.length)]).toEqual(['LOAD_FAILED', start]);
});

test('an unknown key in `create` logs a warning, and the spec still wires', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const module = (...args) => args;
  const { typo, right } = await wire({
    typo: { create: { module, arg: [1] } },
    right: { create: { module, args: [1], isConstructor: false } },
  });
  expect([typo, right]).toEqual([[], [1]]);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/"typo" has "arg" inside "create".* Did you mean "args"/)]]);
});
