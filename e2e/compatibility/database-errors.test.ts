import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { BOUND_VALUE, expectRedactedError } from '../../runtime/agent/fixtures/error-outputs.js';
import { instrument } from '../../runtime/agent/index.js';
import { obtainMongo } from '../../scripts/lib/mongodb.js';
import { startMongo } from './support/mongodb.js';
import { requirePackage as loadNosql } from './support/nosql.js';
import { obtainRedis, startRedis } from './support/servers.js';
import { closeAfterTest, requirePackage } from './support/sql.js';
import { obtainMariadb, obtainPostgres, startMariadb, startPostgres } from './support/sql-servers.js';

/** Asserts the redacted description of the error that `run` throws, and of a wrapper error that copies its message. */
async function expectDescription(run, expected) {
  expect(await expectRedactedError(run)).toBe(expected);
  const wrap = (cause) => Promise.reject(new Error(`Cannot save: ${cause.message}`, { cause }));
  expect(await expectRedactedError(() => Promise.try(run).catch(wrap))).toBe(`Cannot save: ${expected}`);
}

const { sql } = requirePackage('drizzle-orm');

describe.each([
  {
    type: 'postgres',
    driver: 'pg',
    isAvailable: obtainPostgres(),
    start: startPostgres,
    statement: 'select cast(? as int)',
    expected: '22P02: invalid text representation',
    createDrizzle: (config) =>
      requirePackage('drizzle-orm/node-postgres').drizzle(closeAfterTest(new (requirePackage('pg').Pool)(config))),
  },
  {
    type: 'mariadb',
    driver: 'mysql2',
    isAvailable: obtainMariadb(),
    start: () => startMariadb(requirePackage('mysql2')),
    statement: 'set time_zone = ?',
    expected: 'ER_UNKNOWN_TIME_ZONE: database error',
    createDrizzle: (config) =>
      requirePackage('drizzle-orm/mysql2').drizzle(closeAfterTest(requirePackage('mysql2').createPool(config))),
  },
  {
    type: 'better-sqlite3',
    driver: 'better-sqlite3',
    isAvailable: true,
    start: async () => ({ config: { database: ':memory:', filename: ':memory:' }, stop() {} }),
    statement: "select json_extract('{}', ?)",
    expected: 'SQLITE_ERROR: invalid statement, or unknown table or column',
    createDrizzle: () => requirePackage('drizzle-orm/better-sqlite3').drizzle(':memory:'),
  },
])('$type', ({ type, driver, isAvailable, start, statement, expected, createDrizzle }) => {
  let config;
  beforeAll(async () => {
    if (!isAvailable) return;
    const server = await start();
    config = server.config;
    return server.stop;
  }, 120_000);

  test.runIf(isAvailable)('Knex errors are redacted', async () => {
    const knex = requirePackage('knex')({ client: driver, connection: { ...config }, useNullAsDefault: true });
    closeAfterTest(knex, () => knex.destroy());
    await expectDescription(() => knex.raw(statement, [BOUND_VALUE]), expected);
  });

  test.runIf(isAvailable)('TypeORM errors are redacted', async () => {
    const source = await new (requirePackage('typeorm').DataSource)({
      ...config,
      type,
      username: config.user,
    }).initialize();
    closeAfterTest(source, () => source.destroy());
    await expectDescription(
      () => source.query(statement.replace('?', driver === 'pg' ? '$1' : '?'), [BOUND_VALUE]),
      expected,
    );
  });

  test.runIf(isAvailable)('Drizzle errors are redacted', async () => {
    const database = createDrizzle(config);
    const query = sql(statement.split('?'), BOUND_VALUE);
    await expectDescription(() => (database.execute ? database.execute(query) : database.all(query)), expected);
  });

  test.runIf(isAvailable && driver === 'pg')('Postgres.js errors are redacted', async () => {
    const client = closeAfterTest(requirePackage('postgres').default(config));
    await expectDescription(() => client`select ${BOUND_VALUE}::text::int`, expected);
  });

  test.runIf(isAvailable && driver === 'pg')(
    "an unquoted value is redacted from a copy of a timed query's error message",
    async () => {
      const pool = closeAfterTest(new (requirePackage('pg').Pool)(config));
      const service = {
        save: () =>
          pool.query(`do $$ begin raise 'kein Konto: %', '${BOUND_VALUE}'; end $$`).catch(({ message }) => {
            throw new Error(`Cannot save: ${message}`);
          }),
      };
      const switches = instrument(service, 'accounts');
      const stop = switches.time();
      const exporter = new InMemorySpanExporter();
      switches.trace(
        {},
        new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] }).getTracer('test'),
      );
      await expect(service.save()).rejects.toThrow(`kein Konto: ${BOUND_VALUE}`);
      stop();
      switches.remove();
      const [{ status, events }] = exporter.getFinishedSpans();
      expect(status.message).toBe('Cannot save: P0001: exception raised by a routine');
      expect(JSON.stringify(events)).not.toContain(BOUND_VALUE);
    },
  );
});

test.runIf(obtainRedis())('ioredis and redis errors are redacted', async () => {
  const { host, port, stop } = await startRedis();
  onTestFinished(stop);
  const script = `return redis.error_reply('ERR ${BOUND_VALUE}')`;
  const ioredis = new (loadNosql('ioredis').Redis)({ host, port });
  closeAfterTest(ioredis, () => ioredis.disconnect());
  await expectDescription(() => ioredis.eval(script, 0), 'ERR: command failed');
  const redis = await loadNosql('redis').createClient({ socket: { host, port } }).connect();
  closeAfterTest(redis, () => redis.destroy());
  await expectDescription(() => redis.eval(script), 'ERR: command failed');
});

test.runIf(obtainMongo())('MongoDB and Mongoose errors are redacted', { timeout: 120_000 }, async () => {
  const server = await startMongo(loadNosql('mongodb').MongoClient);
  closeAfterTest(server, () => server.stop());
  const connection = await loadNosql('mongoose').createConnection(server.url).asPromise();
  closeAfterTest(connection, () => connection.close());
  const Book = connection.model('Book', { _id: String, year: Number });
  await Book.create({ _id: BOUND_VALUE });
  await expectDescription(() => Book.create({ _id: BOUND_VALUE }), 'DuplicateKey: unique violation');
  await expectDescription(() => Book.insertMany([{ _id: BOUND_VALUE }]), 'DuplicateKey: unique violation');
  await expectDescription(
    () => Book.create({ _id: 'a', year: BOUND_VALUE }),
    'ValidationError: document failed validation',
  );
  await expectDescription(
    () => Book.find({ year: BOUND_VALUE }),
    'CastError: value cannot be cast to the type of its field',
  );
});
