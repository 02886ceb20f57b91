import { hasSubscribers } from 'node:diagnostics_channel';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { expectSameResult, getRejection, requirePackage, runTimed, SENTINEL } from './support/nosql.js';
import { obtainRedis, startRedis } from './support/servers.js';

const KEY = `session:${SENTINEL}`;
const NAMESPACES = ['a', 'b', 'c'];

/** Each of three concurrent operations must get its own two commands. */
async function expectOwnCommands(client) {
  const jobs = await runTimed(
    ...NAMESPACES.map((namespace) => async () => [
      await client.get(`${namespace}:1`),
      await client.get(`${namespace}:2`),
    ]),
  );
  expect(jobs.map(({ counts }) => counts)).toEqual(NAMESPACES.map((namespace) => ({ [`GET ${namespace}:?`]: 2 })));
  return jobs;
}

async function expectUnhandledRejection(client) {
  const rejection = new Promise((resolve) => process.once('unhandledRejection', resolve));
  await client.set(KEY, SENTINEL);
  await runTimed(() => {
    client.incr(KEY);
    return rejection.then(() => {});
  });
  expect((await rejection).message).toContain('not an integer');
}

describe.runIf(obtainRedis())('Redis', () => {
  let server;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server?.stop());

  describe.each(['ioredis', 'ioredis-5'])('%s', (name) => {
    function connect(options?) {
      const client = new (requirePackage(name))({ host: server.host, port: server.port, ...options });
      onTestFinished(() => client.disconnect());
      return client;
    }

    test('replies, callbacks, streams and errors are unchanged', async () => {
      const client = connect();
      const { counts, errors } = await expectSameResult(async () => [
        await client.set(KEY, SENTINEL),
        await new Promise((resolve) => client.getBuffer(KEY, (...args) => resolve(args))),
        await client.scanStream({ match: `*${SENTINEL}`, count: 1000 }).toArray(),
        await getRejection(client.lpush(KEY, SENTINEL)),
        await getRejection(client.eval('return redis.error_reply(ARGV[1])', 0, `ERR ${SENTINEL}`)),
        await getRejection(client.auth(SENTINEL, SENTINEL)),
      ]);
      expect(counts).toEqual({
        'SET session:? ?': 1,
        'GET session:?': 1,
        'SCAN ?': 1,
        'LPUSH session:? ?': 1,
        'EVAL ?': 1,
      });
      expect(errors).toEqual(['WRONGTYPE: key has another type', 'ERR: command failed']);
    });

    test('a pipeline or a transaction is one row', async () => {
      const client = connect();
      const { counts, errors } = await expectSameResult(async () => [
        await client.pipeline().set(KEY, SENTINEL).get(KEY).get(KEY).exec(),
        await client.multi().get(KEY).lpush(KEY, SENTINEL).exec(),
      ]);
      expect(counts).toEqual({
        'PIPELINE SET session:? ?; GET session:?': 1,
        'MULTI GET session:?; LPUSH session:? ?': 1,
      });
      expect(errors).toEqual(['WRONGTYPE: key has another type']);
    });

    test.each([{}, { enableAutoPipelining: true }])(
      'commands queued while connecting are attributed to their operation: %o',
      async (options) => {
        await expectOwnCommands(connect(options));
      },
    );

    test('a rejection that the app ignores is still unhandled', async () => expectUnhandledRejection(connect()));

    test('the patches are reverted', async () => {
      const Redis = requirePackage(name);
      const getMethods = () => [Redis.prototype.sendCommand, Redis.Pipeline.prototype.exec];
      const before = getMethods();
      const [{ result }] = await runTimed(getMethods);
      expect(result.filter((method) => before.includes(method))).toEqual([]);
      expect(getMethods()).toEqual(before);
    });
  });

  // The last of these has no diagnostics channel.
  describe.each(['redis', 'redis-5', 'redis-5.8'])('%s', (name) => {
    async function connect(create = 'createClient', ...rest) {
      const client = requirePackage(name)[create]({ socket: { host: server.host, port: server.port } }, ...rest);
      await client.connect();
      onTestFinished(() => client.destroy());
      return client;
    }

    test('replies, iterators and errors are unchanged', async () => {
      const client = await connect();
      const { counts, errors } = await expectSameResult(async () => [
        await client.set(KEY, SENTINEL),
        await client.get(KEY),
        await client.scanIterator({ MATCH: `*${SENTINEL}`, COUNT: 1000 }).next(),
        await getRejection(client.lPush(KEY, SENTINEL)),
        await getRejection(client.auth({ username: SENTINEL, password: SENTINEL })),
      ]);
      expect(counts).toEqual({ 'SET session:? ?': 1, 'GET session:?': 1, 'SCAN ?': 1, 'LPUSH session:? ?': 1 });
      expect(errors).toEqual(['WRONGTYPE: key has another type']);
    });

    test('a pipeline or a transaction is one row', async () => {
      const client = await connect();
      const { counts, errors } = await expectSameResult(async () => [
        await client.multi().set(KEY, SENTINEL).get(KEY).get(KEY).execAsPipeline(),
        await getRejection(client.multi().get(KEY).lPush(KEY, SENTINEL).exec()),
      ]);
      expect(counts).toEqual({
        'PIPELINE SET session:? ?; GET session:?': 1,
        'MULTI GET session:?; LPUSH session:? ?': 1,
      });
      expect(errors).toEqual(['WRONGTYPE: key has another type']);
    });

    test('concurrent operations get their own commands, through a client or a pool of one', async () => {
      await expectOwnCommands(await connect());
      const jobs = await expectOwnCommands(await connect('createClientPool', { minimum: 1, maximum: 1 }));
      expect(jobs.slice(1).map(({ hasPoolWait }) => hasPoolWait)).toEqual([true, true]);
    });

    test('a rejection that the app ignores is still unhandled', async () => expectUnhandledRejection(await connect()));

    test('the patches and the subscription are reverted', async () => {
      const client = await connect();
      const getPatchState = () => [
        client.sendCommand,
        client._executeMulti,
        hasSubscribers('tracing:node-redis:command:start'),
      ];
      const before = getPatchState();
      const [{ result }] = await runTimed(getPatchState);
      expect(result.filter((part) => before.includes(part))).toEqual([]);
      expect(getPatchState()).toEqual(before);
    });
  });
});
