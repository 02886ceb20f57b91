import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { addAdvice } from '../../runtime/aop/advise.js';
import { afterFulfilling } from '../../runtime/aop/promise-advice.js';
import { profileObject } from '../../runtime/aop/results/fixtures/profile-object.js';
import { captureRejection } from '../../runtime/fixtures/helpers.js';

const require = createRequire(new URL('./packages/results/package.json', import.meta.url));
const Bluebird = require('bluebird');

/** Each builds a real query, for which `respond` replaces the server. */
const QUERIES = {
  mongoose(respond) {
    const mongoose = new (require('mongoose').Mongoose)();
    const schema = new mongoose.Schema({ name: String }, { autoCreate: false, autoIndex: false });
    schema.pre('find', async () => {
      throw mongoose.skipMiddlewareFunction(await respond());
    });
    const Plant = mongoose.model('Plant', schema);
    return [() => Plant.find().lean(), 'exec'];
  },
  knex(respond) {
    const knex = require('knex');
    class Client extends knex.Client {
      acquireConnection = async () => ({});
      releaseConnection = async () => {};
      _query = respond;
      processResponse = (rows) => rows;
    }
    const db = knex({ client: Client });
    return [() => db('plants').select('name'), 'then'];
  },
  drizzle(respond) {
    const { sqliteTable, text } = require('drizzle-orm/sqlite-core');
    const db = require('drizzle-orm/sqlite-proxy').drizzle(async () => ({
      rows: (await respond()).map(Object.values),
    }));
    return [() => db.select().from(sqliteTable('plants', { name: text() })), 'execute'];
  },
};

test.each(Object.keys(QUERIES))('a %s query is timed once it starts, and remains chainable', async (name) => {
  let sentCount = 0;
  let shouldFail = false;
  const service = {
    find() {
      this.query = query();
      return this.query;
    },
    connect() {},
  };
  const [query, startMethod] = QUERIES[name](async () => {
    sentCount++;
    service.connect();
    await sleep(30);
    if (shouldFail) throw new Error('down');
    return [{ name: 'moss' }];
  });
  const { stat, parentsOf } = await profileObject(service);
  expect(service.find() === service.query).toBe(true);
  expect(Object.keys(service.query)).toEqual(Object.keys(query()));
  expect(stat('find').pending).toBe(0);

  expect(await service.find().limit(1)).toEqual([{ name: 'moss' }]);
  expect(Object.hasOwn(service.query, 'then')).toBe(false);
  expect(await service.find()[startMethod]()).toEqual([{ name: 'moss' }]);
  shouldFail = true;
  expect(await service.find().catch(() => 'caught')).toBe('caught');
  expect(sentCount).toBe(3);
  expect(stat('find')).toMatchObject({ calls: 4, errors: 1, pending: 0 });
  expect(stat('find').elapsed).toBeGreaterThan(80);
  expect(parentsOf('connect')).toEqual(['find', 'find', 'find']);
});

test('a Bluebird promise is timed however it is chained, and fault injection also returns one', async () => {
  const service = {
    load(error) {
      return Bluebird.resolve().then(() => Bluebird.delay(30).then(() => (error ? Bluebird.reject(error) : [1, 2])));
    },
  };
  const { stat, switches } = await profileObject(service);
  expect(await service.load().map((n) => n * 2)).toEqual([2, 4]);
  expect((await captureRejection(Bluebird.all([service.load(new Error('down'))]))).message).toBe('down');
  expect(stat('load')).toMatchObject({ calls: 2, errors: 1, pending: 0 });
  expect(stat('load').elapsed).toBeGreaterThan(50);

  for (const add of [() => switches.delay({}, 5), () => switches.stub({}, [1, 2])]) {
    const stop = add();
    expect(await service.load().map(String)).toEqual(['1', '2']);
    stop();
  }
  switches.fail({}, 'no');
  expect((await service.load().reflect()).reason().message).toBe('no');
});

test('an unhandled Bluebird rejection is still reported', async () => {
  const IsolatedBluebird = Bluebird.getNewLibraryCopy();
  const service = {
    load() {
      return IsolatedBluebird.delay(1).throw(new Error('lost'));
    },
  };
  await profileObject(service);
  const listeners = process.listeners('unhandledRejection');
  process.removeAllListeners('unhandledRejection');
  try {
    const reported = new Promise((resolve) => process.once('unhandledRejection', resolve));
    service.load();
    expect((await reported).message).toBe('lost');
  } finally {
    for (const listener of listeners) process.on('unhandledRejection', listener);
  }
});

test.each(['delay', 'afterFulfilling'])('under %s, only unhandled Bluebird rejections are reported', async (advice) => {
  const IsolatedBluebird = Bluebird.getNewLibraryCopy();
  const service = {
    load(outcome, isHandled) {
      const promise = IsolatedBluebird.delay(1).then(() =>
        outcome instanceof Error ? IsolatedBluebird.reject(outcome) : outcome,
      );
      if (isHandled) promise.catch(() => {});
      return promise;
    },
  };
  const values = [];
  if (advice === 'delay') (await profileObject(service)).switches.delay({}, 1);
  else
    addAdvice(
      service,
      'load',
      afterFulfilling((value) => values.push(value)),
      { origin: 'code' },
    );
  const messages = [];
  IsolatedBluebird.onPossiblyUnhandledRejection(({ message }) => messages.push(message));
  const listeners = process.listeners('unhandledRejection');
  process.removeAllListeners('unhandledRejection');
  onTestFinished(() => {
    for (const listener of listeners) process.on('unhandledRejection', listener);
  });
  await service.load(7);
  expect(values).toEqual(advice === 'delay' ? [] : [7]);
  service.load(new Error('handled'), true);
  service.load(new Error('unhandled'));
  await expect.poll(() => messages).toEqual(['unhandled']);
});
