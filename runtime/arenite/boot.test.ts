import { afterAll, describe, expect, test, vi } from 'vitest';
import { serve } from '../../scripts/lib/server.js';
import { captureRejection, waitForNextTask } from '../fixtures/helpers.js';
import { boot } from './index.js';

const list = (...args) => args;

describe('instances', () => {
  test('take every kind of argument, with refs forward and falsy values', async () => {
    const promise = Promise.resolve();
    class Maths {
      twice(n) {
        return n * 2 * (this instanceof Maths);
      }
    }
    const args = [
      ...[0, null, undefined, promise].map((value) => ({ value })),
      { ref: 'zero' },
      { func: list },
      { instance: { namespace: 'Array.of', args: [{ value: 1 }] } },
      { exec: (arenite) => arenite.config.own },
      { exec: { instance: 'maths', func: 'twice', args: [{ value: 2 }] } },
    ];
    const instances = { all: { namespace: list, args }, zero: { namespace: () => 0 }, maths: { namespace: Maths } };
    const { context } = await boot({ own: 'mine', context: { instances } });
    expect(context.get('all')).toEqual([0, null, undefined, promise, 0, list, [1], 'mine', 4]);
    expect(context.get('all')[3]).toBe(promise);
  });

  test('go through the phases in order; wait blocks the next phase but not its siblings', async () => {
    const log = [];
    const createInstance = (name, dependency, wait) => ({
      namespace: () =>
        log.push(`create ${name}`) && {
          deep: {
            init: (done) =>
              log.push(`init ${name}`) && wait && waitForNextTask().then(() => done(log.push(`done ${name}`))),
          },
        },
      args: dependency ? [{ ref: dependency }] : [],
      init: { func: 'deep.init', wait },
    });
    const arenite = await boot({
      context: {
        start: [{ func: () => log.push('start') }],
        instances: { a: createInstance('a', 'b', true), b: createInstance('b', 'x') },
        extensions: { x: createInstance('x', undefined, true), y: createInstance('y') },
      },
      spec: { fromSpec: { literal: { go: () => log.push('spec ready') }, ready: 'go' } },
    });
    expect(log.join()).toBe(
      'create x,create y,init x,init y,done x,create b,create a,init a,init b,done a,spec ready,start',
    );
    expect(arenite.x).toBe(arenite.context.get('x'));
  });

  test('a factory creates and initializes a new instance synchronously, with its anonymous children', async () => {
    const counter = {
      namespace: (child) => ({
        child,
        inits: 0,
        init() {
          this.inits++;
        },
      }),
      init: 'init',
    };
    const instances = {
      item: { ...counter, factory: true, args: [{ instance: counter }] },
      user: { namespace: list, args: [{ ref: 'item' }] },
    };
    const { context } = await boot({ context: { instances } });
    const items = [context.get('item'), context.get('item'), ...context.get('user')];
    expect(new Set(items.flatMap((item) => [item, item.child])).size).toBe(6);
    expect(items.flatMap((item) => [item.inits, item.child.inits])).toEqual([1, 1, 1, 1, 1, 1]);
  });

  test('may have any name, and an extension may extend a service', async () => {
    const named = (name) => ({ namespace: () => ({ name }) });
    const arenite = await boot({
      context: { extensions: { wire: named('wire'), bus: named('bus') }, instances: { plugins: named('plugins') } },
    });
    expect([arenite.wire.name, arenite.context.get('plugins').name, typeof arenite.bus.publish]).toEqual([
      'wire',
      'plugins',
      'function',
    ]);
    expect(arenite.bus).toBe(arenite.context.get('bus'));
  });

  test('from a factory that has to wait are a promise, which carries its error', async () => {
    const { context } = await boot({
      context: { instances: { late: { factory: true, namespace: () => Promise.reject('no') } } },
    });
    expect(await captureRejection(context.get('late'))).toBe('no');
  });

  test('and the components of a spec refer to each other', async () => {
    const { context } = await boot({
      spec: { base: Promise.resolve(1), top: [{ $ref: 'middle' }] },
      context: { instances: { middle: { namespace: list, args: [{ ref: 'base' }] } } },
    });
    expect(context.get('top')).toEqual([[1]]);
  });

  const waiting = { namespace: () => ({ open() {} }), init: { func: 'open', wait: true } };
  test.each([
    [{ instances: { a: { namespace: 'App.Absent' } } }, /"a" has the namespace "App.Absent"/],
    [{ instances: { a: { namespace: Object, init: 'absent' } } }, /"a" calls "absent"/],
    [{ instances: { a: { namespace: Object, args: [{ ref: 'a' }] } } }, /wait for each other: a → a/],
    [{ instances: { a: { namespace: Object, args: ['text'] } } }, /"a" has an invalid `args\[0\]`/],
    [{ instances: { a: 1 } }, /instance "a", which is not an object/],
    [{ start: [{ instance: 'arenite', func: 'absent' }] }, /calls "arenite.absent"/],
    [{ start: [{ instance: 'nobody', func: 'go' }] }, /refers to "nobody"/],
    [{ instances: { a: { namespace: () => new Promise(() => {}) } } }, /"a" waited 5 ms for the promise/],
    [{ start: [{ func: 'go' }] }, /^An entry of start calls "go"/],
    [{ dependencies: { default: { sync: ['http://'] } } }, /not a list of URLs/],
    [{ extensions: { a: waiting } }, /"a" waited 5 ms for "open"/],
    [{ instances: { a: { namespace: list, args: [{ instance: waiting }] } } }, /"a.args\[0\]" waited 5 ms/],
    [{ dependencies: { default: ['a.js'] } }, /not a list of URLs/],
  ])('invalid configuration %# has a descriptive error', async (context, message) => {
    const error = await captureRejection(boot({ timeout: 5, context }));
    expect(error.message).toMatch(message);
    expect(error.message).toContain('The mode is "default"');
  });
});

describe('imports', async () => {
  const files = {};
  const requests = [];
  const server = await serve([], {
    intercept: ({ pathname }, response) => requests.push(pathname) && files[pathname] && response.end(files[pathname]),
  });
  afterAll(server.close);
  const add = (name, config) =>
    Object.assign(files, {
      [`/v/1/${name}/module.json`]:
        typeof config === 'string' || Buffer.isBuffer(config) ? config : JSON.stringify(config),
    });
  const imports = (...names) =>
    Object.fromEntries(names.map((module) => [module, { vendor: 'v', version: '1', module }]));
  const bootWithImports = (...names) =>
    boot({
      repo: `${server.origin}/{vendor}/{version}/{module}/`,
      imports: imports(...names),
      order: ['app'],
      deep: { kept: 1, last: 'app' },
    });

  test('are fetched once each, and merged in the order declared', async () => {
    add('a', { imports: imports('shared'), order: ['a'], deep: { last: 'a' } });
    add(
      'b',
      Buffer.from(
        `\ufeff${JSON.stringify({ imports: imports('shared'), order: ['b'], deep: { last: 'b' } }, null, 2).replaceAll('\n', '\r\n')}`,
        'utf16le',
      ),
    );
    add(
      'shared',
      '{ "order": ["shared"], "__proto__": { "polluted": 1 }, "deep": { "constructor": { "prototype": { "polluted": 1 } } } }',
    );
    const { config } = await bootWithImports('a', 'b');
    expect(config).toMatchObject({ order: ['app', 'a', 'shared', 'b'], deep: { kept: 1, last: 'b' } });
    expect(requests.filter((path) => path.includes('shared')).length).toBe(1);
    expect([{}.polluted, config.polluted]).toEqual([undefined, undefined]);
  });

  test.each([
    ['loop', /imports itself: .*loop\/module.json → .*back\/module.json → .*loop\/module.json/],
    ['broken', /broken\/module.json for the import "broken" of the configuration: .* line 2, column 1/],
    ['outer', /gone\/module.json for the import "gone" of the import "outer": the server responded with status 404/],
  ])('%s has a descriptive error', async (name, message) => {
    add('loop', { imports: imports('back') });
    add('back', { imports: imports('loop') });
    add('broken', '{ "a": 1,\n}');
    add('outer', { imports: imports('gone') });
    expect((await captureRejection(bootWithImports(name))).message).toMatch(message);
  });
});

describe('the arenite object', async () => {
  const { context, di, bus, async, object, array } = await boot({
    context: { instances: { one: { namespace: () => 1 } } },
  });

  test('context and di', () => {
    context.add('two', 2);
    context.add('fresh', { namespace: list, args: [{ ref: 'two' }] }, true);
    di.wire({ pair: { namespace: list, args: [{ ref: 'one' }, { ref: 'fresh' }] } });
    expect(di.exec({ instance: 'pair', func: 'join', args: [{ value: '+' }] })).toBe('1+2');
    context.remove('one');
    expect(['one', 'toString'].map(context.get)).toEqual([undefined, undefined]);
  });

  test('the bus delivers in a later task', async () => {
    const [stays, leaves] = [vi.fn(), vi.fn()];
    for (const subscriber of [leaves, stays]) bus.subscribe('news', subscriber);
    bus.unsubscribe('news', leaves);
    bus.publish('news', 1);
    expect(stays).not.toHaveBeenCalled();
    await vi.waitFor(() => expect(stays).toHaveBeenCalledWith(1));
    expect(leaves).not.toHaveBeenCalled();
  });

  test('latches', () => {
    const log = [];
    const latch = async.latch(1, () => log.push('open'));
    latch.countUp();
    latch.countDown();
    const sequence = async.seqLatch(['a', 'b'], (value) => log.push(value) && sequence.next(), latch.countDown);
    sequence.next();
    expect(log).toEqual(['a', 'b', 'open']);
  });

  const [ada, bo] = [
    { id: 'a', of: { n: 1 } },
    { id: 'b', of: { n: 2 } },
  ];
  test.each([
    [object.toKeyArray({ ada }), ['ada']],
    [object.toArray({ ada }), [ada]],
    [object.filterWith({ ada, bo }, ['bo', 'none']), { bo }],
    [object.fuseWith({ a: [1], b: { c: 1 } }, { a: [1, 2], b: { d: 2 } }), { a: [1, 2], b: { c: 1, d: 2 } }],
    [object.findBy({ ada, bo }, 'of.n', 2), { bo }],
    [object.collectBy({ ada, none: {} }, 'of.n'), { ada: 1 }],
    [object.containsKey({ ada }, 'toString'), false],
    [array.findWhere([ada, bo], (item) => item.of.n > 1), bo],
    [array.findAllBy([ada, bo], 'id', 'a'), [ada]],
    [array.mergeWith([1, 2], [2, 3]), [1, 2, 3]],
    [array.toArrayOf([ada, bo], 'id'), ['a', 'b']],
    [array.toObject([ada], 'of.n'), { 1: ada }],
  ])('helper %#', (result, expected) => expect(result).toEqual(expected));

  test.each(['__proto__.polluted', 'constructor.prototype.polluted', 'a.__proto__.polluted', 'toString.polluted'])(
    '%s does not pollute a prototype',
    (path) => {
      const target = {};
      object.setInPath(target, path, 1);
      object.fuseWith({}, target);
      expect([object.getInPath(target, path), {}.polluted, {}.toString.polluted]).toEqual([1, undefined, undefined]);
      object.deleteInPath({}, path.replace('polluted', 'valueOf'));
      expect([object.getInPath({}, path.replace('.polluted', '')), typeof {}.valueOf]).toEqual([undefined, 'function']);
    },
  );
});
