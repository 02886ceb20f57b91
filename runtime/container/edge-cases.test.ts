import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test, vi } from 'vitest';
import { before } from '../aop/index.js';
import {
  captureRejection,
  countRetained,
  createDeferred,
  createLoggingDefinition,
  ref,
  waitForNextTask,
} from '../fixtures/helpers.js';
import wire from '../wire/index.js';
import aop from '../wire/plugins/aop.js';

test('each step runs in the async context of its consumer', async () => {
  const storage = new AsyncLocalStorage();
  const log = [];
  const createDefinition = (name, dependency) => {
    const record = (step) => () => void log.push(`${name} ${step} ${storage.getStore()}`);
    const module = () => record('create')() ?? { ready: record('ready'), destroy: record('destroy') };
    return { create: { module, args: ref(dependency) }, ready: 'ready', destroy: 'destroy' };
  };
  const slow = createDeferred();
  const app = await wire({
    db: { create: () => slow.promise, $lifetime: 'lazy' },
    cache: { ...createDefinition('B', 'db'), destroy: [], $lifetime: 'lazy' },
  });
  const request = (name, dependency) =>
    storage.run(name, async () => (await app.wire({ own: createDefinition(name, dependency) })).destroy());
  const requests = [request('A', 'db'), request('B', 'cache'), request('C', 'db')];
  slow.open({});
  await Promise.all(requests);
  expect(log).toHaveLength(11);
  expect(log.filter((line) => line[0] !== line.at(-1))).toEqual([]);
});

describe('a constructor whose prototype was assigned', () => {
  function Old() {
    this.created = this.stamp ?? true;
  }
  Old.prototype = { greet: () => 'hello' };

  test('creates values that retain their methods and constructor', async () => {
    const existing = new Old();
    const app = await wire({
      existing,
      created: { create: Old },
      copies: [{ clone: ref('existing') }, { clone: ref('created') }],
    });
    expect(app.existing).toBe(existing);
    expect(app.copies.map((copy) => copy.greet())).toEqual(['hello', 'hello']);
    expect([app.created.constructor, app.copies[1].constructor]).toEqual([Old, Old]);
    expect(Object.keys(app.created)).toEqual(['created']);
  });

  test('retains the properties that before advice sets on this', () => {
    const Stamped = before(Old, function () {
      this.stamp = 7;
    });
    const created = new Stamped();
    expect({ ...created }).toEqual({ stamp: 7, created: 7 });
    expect(created.constructor).toBe(Old);
  });

  test('is not mistaken for a definition that inherits its factory', async () => {
    expect((await wire({ created: Object.create({ create: Old }) })).created).toBeInstanceOf(Old);
  });
});

test('a member used as a factory or decorator is called with its owner as this', async () => {
  class Pot {}
  const kiln = {
    heat: 900,
    Pot,
    fire() {
      return this.heat;
    },
    glaze(pot) {
      pot.heat = this.heat;
    },
  };
  const app = await wire({
    $plugins: [aop],
    kiln: { literal: kiln },
    results: [
      { create: ref('kiln.fire') },
      { create: { module: ref('kiln.fire') } },
      { create: { module: ref('kiln'), constructorName: 'fire' } },
      { module: ref('kiln.fire') },
    ],
    pot: { create: ref('kiln.Pot'), decorate: { 'kiln.glaze': [] } },
  });
  expect(app.results).toEqual([900, 900, 900, kiln.fire]);
  expect(app.pot).toStrictEqual(Object.assign(new Pot(), { heat: 900 }));
});

test.each([
  { $ref: undefined },
  { create: { module: Object, args: [{ $ref: null }] } },
  { create: { module: { $ref: undefined } } },
  { create: { $ref: 3 } },
  { create: Object, properties: { other: { $ref: Map } } },
])('%o is rejected, because its $ref is not a string', async (a) => {
  expect((await captureRejection(wire({ a }))).message).toMatch(
    /invalid `\$ref`: expected a string; received .*import cycle/,
  );
});

test('a destroy method may resolve only components that are not yet destroyed', async () => {
  const outcomes = {};
  const close = async () => {
    await waitForNextTask();
    for (const name of ['logger', 'logger.name', 'gone', 'uncreated'])
      outcomes[name] = await app.resolve(name).then(Boolean, (error) => error.code);
  };
  const app = await wire({
    logger: createLoggingDefinition([], 'logger'),
    service: { create: { module: () => ({ close }), args: ref('logger') }, destroy: 'close' },
    gone: createLoggingDefinition([], 'gone', [ref('service')]),
    uncreated: { create: Object, $lifetime: 'lazy' },
  });
  await app.destroy();
  expect(outcomes).toEqual({ logger: true, 'logger.name': true, gone: 'DESTROYED', uncreated: 'DESTROYED' });
  expect((await captureRejection(app.resolve('logger'))).code).toBe('DESTROYED');
});

test("a context's methods can be replaced or spied on, for that context alone", async () => {
  const app = await wire({ a: 1 });
  const child = await app.wire({});
  const { resolve } = app;
  app.resolve = () => 'replaced';
  expect([app.resolve('a'), await resolve('a'), await child.resolve('a')]).toEqual(['replaced', 1, 1]);
  // Spies such as sinon's read the method from its descriptor.
  expect(Object.getOwnPropertyDescriptor(app, 'destroy')).toMatchObject({ value: app.destroy, writable: true });
  expect(Object.keys(app)).toEqual(['a']);
  expect((await captureRejection(app.wire({ b: ref('destroy') }))).code).toBe('UNKNOWN_REF');
});

test('compose adopts a bare thenable', async () => {
  const app = await wire({ run: { compose: [() => ({ then: (done) => void done(2) }), (n) => n * 3] } });
  expect(await app.run()).toBe(6);
});

test('advice on a getter reports an accessor, without invoking it', async () => {
  const get = vi.fn();
  const create = () => Object.defineProperty({}, 'total', { get });
  const error = await captureRejection(wire({ $plugins: [aop], cart: { create, before: { total: () => {} } } }));
  expect(error.message).toContain('"total": it is an accessor');
  const aspect = { literal: { pointcut: ['total'], before() {} } };
  await wire({ $plugins: [{ module: aop, aspects: ['aspect'] }], aspect, cart: { create } });
  expect(get).not.toHaveBeenCalled();
});

describe('imported specs', () => {
  test.each(['values', 'ids'])('are each read once, as %s', async (form) => {
    let reads = 0;
    const specs = [];
    for (let index = 0; index < 60; index++) {
      const $imports = specs.map((spec, earlier) => (form === 'ids' ? `s${earlier}` : spec));
      const counted = { get: () => ++reads && index, enumerable: true };
      specs.push(Object.defineProperty({ $imports, $plugins: [aop], last: index }, `n${index}`, counted));
    }
    const app = await wire(specs.at(-1), { load: async (id) => specs[id.slice(1)] });
    expect([app.n0, app.n58, app.last]).toEqual([0, 58, 59]);
    expect(reads).toBeLessThan(60 * 60);
  });

  test.each(['values', 'ids'])('nest 100 deep and no more, as %s', async (form) => {
    const createSpec = (depth) =>
      depth ? { $imports: [form === 'ids' ? `${depth - 1}` : createSpec(depth - 1)] } : { end: 1 };
    const options = { load: async (id) => createSpec(Number(id)) };
    expect((await wire(createSpec(100), options)).end).toBe(1);
    expect((await captureRejection(wire(createSpec(101), options))).code).toBe('TOO_DEEP');
  });

  test('that import each other fail, also when both are listed', async () => {
    const load = async (id) => ({ $imports: id === 'a' ? 'b' : 'a' });
    expect((await captureRejection(wire(['a', 'b'], { load }))).message).toContain('a → b → a');
  });
});

test("advice on a transient's own method does not retain it, and is removed with the context", async () => {
  const record = vi.fn();
  const app = await wire({
    $plugins: [aop],
    job: { create: () => ({ run() {} }), before: { run: () => record() }, $lifetime: 'transient' },
  });
  const retained = app.job;
  expect(await countRetained([new WeakRef(app.job), new WeakRef(app.job)])).toBe(0);
  retained.run();
  await app.destroy();
  retained.run();
  expect(record).toHaveBeenCalledOnce();
});

test('a chain of contexts, or a clone, deeper than 1,000 levels is rejected', async () => {
  const chain = async () => {
    for (let context = await wire({}); ;) context = await context.wire({});
  };
  expect((await captureRejection(chain())).code).toBe('TOO_DEEP');
  const deep = Array.from({ length: 10_000 }).reduce((inner) => ({ inner }), {});
  const cloning = wire({ deep: { literal: deep }, copy: { clone: { source: ref('deep'), deep: true } } });
  expect((await captureRejection(cloning)).code).toBe('TOO_DEEP');
});
