import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { obtainMongo } from '../../scripts/lib/mongodb.js';
import { startMongo } from './support/mongodb.js';
import { expectSameResult, getRejection, requirePackage, runTimed, SENTINEL } from './support/nosql.js';

describe.runIf(obtainMongo())('MongoDB', () => {
  let server;
  beforeAll(async () => {
    server = await startMongo(requirePackage('mongodb').MongoClient);
  }, 120_000);
  afterAll(() => server?.stop());

  describe.each(['mongodb', 'mongodb-7', 'mongodb-6'])('%s', (name) => {
    async function connect(options?) {
      const client = await requirePackage(name).MongoClient.connect(server.url, options);
      onTestFinished(() => client.close());
      const books = client.db().collection('books');
      await books.deleteMany({});
      await books.insertMany([1, 2, 3, 4, 5].map((_id) => ({ _id, title: SENTINEL })));
      return { client, books };
    }

    test('cursors and streams return the same documents, and each getMore is listed', async () => {
      const { books } = await connect();
      const find = () => books.find({ title: SENTINEL }, { batchSize: 2 }).sort({ _id: 1 });
      const { result, counts, hasPoolWait } = await expectSameResult(async () => [
        await find().toArray(),
        await find().stream().toArray(),
      ]);
      expect(result.flat()).toHaveLength(10);
      expect(counts).toEqual({ 'find books { filter: { title: ? }, sort: { _id: ? } }': 2, 'getMore books': 4 });
      expect(hasPoolWait).toBe(false);
    });

    test('errors are unchanged, and are recorded as codes', async () => {
      const { books } = await connect();
      const { errors } = await expectSameResult(async () => [
        await getRejection(books.insertOne({ _id: 1, title: SENTINEL })),
        await getRejection(books.findOne({ title: { $type: SENTINEL } })),
      ]);
      expect(errors).toEqual(['DuplicateKey: unique violation', 'BadValue: invalid value']);
    });

    test('transactions commit and abort', async () => {
      const { client, books } = await connect();
      const updateTitle = (_id, session) => books.updateOne({ _id }, { $set: { title: `${SENTINEL}!` } }, { session });
      const [{ counts }] = await runTimed(() =>
        client.withSession(async (session) => {
          await session.withTransaction(() => updateTitle(1, session));
          session.startTransaction();
          await updateTitle(2, session);
          await session.abortTransaction();
        }),
      );
      expect(await books.distinct('_id', { title: `${SENTINEL}!` })).toEqual([1]);
      expect(counts).toEqual({
        'update books { updates: [{ q: { _id: ? }, u: { $set: { title: ? } } }] }': 2,
        commitTransaction: 1,
        abortTransaction: 1,
      });
    });

    test('a command that waited for the only connection is attributed to its own operation', async () => {
      const { books } = await connect({ maxPoolSize: 1 });
      const fields = ['a', 'b', 'c'];
      const jobs = await runTimed(...fields.map((field) => () => books.findOne({ [field]: SENTINEL })));
      expect(jobs.map(({ counts }) => counts)).toEqual(
        fields.map((field) => ({ [`find books { filter: { ${field}: ? } }`]: 1 })),
      );
      expect(jobs.map(({ hasPoolWait }) => hasPoolWait)).toEqual([false, true, true]);
    });

    test("the app's command events still fire, and the patches are reverted", async () => {
      const { client, books } = await connect({ monitorCommands: true });
      const { Connection } = requirePackage(`${name}/lib/cmap/connection.js`);
      const { ConnectionPool } = requirePackage(`${name}/lib/cmap/connection_pool.js`);
      const getMethods = () => [Connection.prototype.command, ConnectionPool.prototype.checkOut];
      const [before, events] = [getMethods(), []];
      client.on('commandSucceeded', ({ commandName }) => events.push(commandName));
      const [{ result }] = await runTimed(() => books.findOne().then(getMethods));
      expect(result.filter((method) => before.includes(method))).toEqual([]);
      expect(getMethods()).toEqual(before);
      expect(events).toEqual(['find']);
    });
  });

  test.each(['mongoose', 'mongoose-8'])('%s: each query is listed once, for its own operation', async (name) => {
    const mongoose = requirePackage(name);
    const connection = await mongoose.createConnection(server.url, { maxPoolSize: 1 }).asPromise();
    onTestFinished(() => connection.close());
    const Author = connection.model('Author', new mongoose.Schema({ name: String }));
    const Post = connection.model('Post', new mongoose.Schema({ author: { type: 'ObjectId', ref: 'Author' } }));
    await Promise.all([Author.init(), Post.init()]);
    const { _id } = await Post.create({ author: await Author.create({ name: SENTINEL }) });
    const [reader, writer] = await runTimed(
      async () => (await Post.findById(_id).populate('author')).author.name === SENTINEL,
      () => Author.create({ name: SENTINEL }),
    );
    expect(reader.result).toBe(true);
    expect(Object.entries(reader.counts).sort()).toEqual([
      [expect.stringMatching(/^find authors \{ filter: \{ _id: /), 1],
      ['find posts { filter: { _id: ? } }', 1],
    ]);
    expect(writer.counts).toEqual({ 'insert authors': 1 });
  });
});
