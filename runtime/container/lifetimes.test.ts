import { describe, expect, test, vi } from 'vitest';
import { captureRejection, countRetained, createLoggingDefinition, ref, waitForNextTask } from '../fixtures/helpers.js';
import wire from '../wire/index.js';

const scoped = (definition) => ({ ...definition, $lifetime: 'scoped' });
const dependOn = (name) => ({ create: { module: (dependency) => ({ dependency }), args: ref(name) } });

describe('a scoped component', () => {
  test('is created once per consuming context, resolves from it, and is destroyed with it', async () => {
    const log = [];
    const app = await wire({
      db: createLoggingDefinition(log, 'db'),
      session: scoped(createLoggingDefinition(log, 'session', [ref('user'), ref('db')])),
    });
    const [ann, bob] = await Promise.all(['ann', 'bob'].map((user) => app.wire({ user, page: dependOn('session') })));
    expect([ann.session.args, bob.session.args]).toEqual([
      ['ann', app.db],
      ['bob', app.db],
    ]);
    expect(ann.page.dependency).toBe(ann.session);
    expect(await ann.resolve('session')).toBe(ann.session);
    log.length = 0;
    await ann.destroy();
    expect(log).toEqual(['session:destroy']);
    await app.destroy();
    expect(log).toEqual(['session:destroy', 'session:destroy', 'db:destroy']);
  });

  test('is created on demand, once for concurrent consumers, and again in a grandchild', async () => {
    const factory = vi.fn(async () => ({}));
    const child = await (await wire({ unit: scoped({ create: factory }) })).wire({});
    expect(factory).not.toHaveBeenCalled();
    const [first, second] = await Promise.all([child.resolve('unit'), child.resolve('unit')]);
    expect(first).toBe(second);
    expect(await (await child.wire({})).unit).not.toBe(first);
    expect(factory).toHaveBeenCalledTimes(2);
  });

  test('is destroyed before its scoped dependencies', async () => {
    const log = [];
    const app = await wire({
      a: scoped(createLoggingDefinition(log, 'a', [ref('b')])),
      b: scoped(createLoggingDefinition(log, 'b')),
    });
    const child = await app.wire({});
    await child.resolve('a');
    await child.destroy();
    expect(log.slice(-2)).toEqual(['a:destroy', 'b:destroy']);
  });

  test('is released with its context', async () => {
    const app = await wire({ unit: scoped({ create: () => ({}) }) });
    const used = async () => {
      const child = await app.wire({});
      const weak = new WeakRef(child.unit);
      await child.destroy();
      return weak;
    };
    expect(await countRetained([await used(), await used()])).toBe(0);
  });

  test.each([
    ['an eager one', { cache: dependOn('session') }],
    ['a lazy one', { cache: { ...dependOn('session'), $lifetime: 'lazy' } }],
    [
      'one that goes through a transient',
      { cache: dependOn('via'), via: { ...dependOn('session'), $lifetime: 'transient' } },
    ],
  ])('cannot be captured by %s', async (_, spec) => {
    const capture = async () =>
      (await (await wire({ session: scoped({ create: Object }), ...spec })).wire({})).resolve('cache');
    expect(await captureRejection(capture())).toMatchObject({
      code: 'CAPTIVE',
      message: expect.stringMatching(/"cache".*"session"/),
    });
  });

  test('in a cycle fails immediately', async () => {
    const child = await (await wire({ a: scoped(dependOn('b')), b: scoped(dependOn('a')) })).wire({});
    expect((await captureRejection(child.resolve('a'))).code).toBe('CYCLE');
  });
});

describe('the option dispose', () => {
  const createDisposables = (log) => {
    const sync = (name) => ({ close: () => log.push(`${name} closed`), [Symbol.dispose]: () => log.push(name) });
    return {
      pool: {
        create: () => ({
          ...sync('never'),
          [Symbol.asyncDispose]: () => waitForNextTask().then(() => log.push('pool')),
        }),
      },
      file: { create: { module: () => sync('file'), args: ref('pool') } },
      same: { create: { module: (file) => file, args: ref('file') } },
      own: { create: () => sync('own'), destroy: 'close' },
      external: { literal: sync('external') },
    };
  };

  test('disposes once of each instance from create that has no destroy facet', async () => {
    const log = [];
    const app = await wire({}, { dispose: true });
    await (await app.wire(createDisposables(log))).destroy();
    expect(log).toEqual(['own closed', 'file', 'pool']);
  });

  test('is off by default', async () => {
    const log = [];
    await (await wire(createDisposables(log))).destroy();
    expect(log).toEqual(['own closed']);
  });
});
