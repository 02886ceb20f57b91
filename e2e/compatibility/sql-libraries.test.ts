import { beforeAll, describe, expect, test } from 'vitest';
import { closeAfterTest, getRejection, POOL_WAIT, recordQueries, requirePackage, runTimed } from './support/sql.js';
import { obtainMariadb, obtainPostgres, startMariadb, startPostgres } from './support/sql-servers.js';

const startInMemory = async () => ({ config: { database: ':memory:', filename: ':memory:' }, stop() {} });

const DATABASES = [
  {
    type: 'postgres',
    system: 'postgresql',
    driver: 'pg',
    isAvailable: obtainPostgres(),
    start: startPostgres,
    drizzle: (config) =>
      requirePackage('drizzle-orm/node-postgres').drizzle(closeAfterTest(new (requirePackage('pg').Pool)(config))),
  },
  {
    type: 'mariadb',
    system: 'mysql',
    driver: 'mysql2',
    isAvailable: obtainMariadb(),
    start: () => startMariadb(requirePackage('mysql2')),
    drizzle: (config) =>
      requirePackage('drizzle-orm/mysql2').drizzle(closeAfterTest(requirePackage('mysql2').createPool(config))),
  },
  {
    type: 'better-sqlite3',
    system: 'sqlite',
    driver: 'better-sqlite3',
    isAvailable: true,
    start: startInMemory,
    drizzle: () => requirePackage('drizzle-orm/better-sqlite3').drizzle(':memory:'),
  },
  { type: 'sqljs', system: 'sqlite', isAvailable: true, start: async () => ({ config: {}, stop() {} }) },
];

/** Each query's first word, and whether it failed. */
const listVerbs = (lines) =>
  lines
    .filter((line) => line !== POOL_WAIT)
    .map(
      (line) =>
        line
          .replace(/^START/, 'BEGIN')
          .match(/\w+/)[0]
          .toUpperCase() + (line.includes(' ! ') ? '!' : ''),
    );

for (const { type, system, driver, isAvailable, start, drizzle } of DATABASES)
  describe.runIf(isAvailable)(type, () => {
    let config;
    beforeAll(async () => {
      const server = await start();
      config = server.config;
      return server.stop;
    }, 120_000);

    test.each(['typeorm', 'typeorm-0.3'])('%s lists each query once, in its own operation', async (name) => {
      const { DataSource, EntitySchema } = requirePackage(name);
      const columns = { id: { type: Number, primary: true }, title: { type: String } };
      const entities = [new EntitySchema({ name: 'book', columns })];
      const options = { type, ...config, username: config.user, poolSize: 1, entities };
      const source = await new DataSource({ ...options, synchronize: true, dropSchema: true }).initialize();
      closeAfterTest(source, () => source.destroy());
      const books = source.getRepository('book');
      const book = { id: 1, title: 'planted' };
      await books.insert(book);
      const job = async () => [
        await books.findBy({ title: 'planted' }),
        await getRejection(source.transaction((manager) => manager.insert('book', book))),
      ];
      expect(listVerbs(await recordQueries(job))).toEqual(['SELECT', 'BEGIN', 'INSERT!', 'ROLLBACK']);

      const { lines, queries } = await runTimed(
        () => books.find(),
        () => books.update(1, { title: 'planted' }),
        () => books.delete(2),
      );
      expect(lines.map(listVerbs)).toEqual([['SELECT'], ['UPDATE'], ['DELETE']]);
      expect(new Set(queries.flat().map((query) => query.system))).toEqual(new Set([system]));
    });

    if (!driver) return;

    test('Knex lists each query once, in its own operation', async () => {
      const pool = { min: 1, max: 1 };
      const knex = requirePackage('knex')({ client: driver, connection: config, pool, useNullAsDefault: true });
      closeAfterTest(knex, () => knex.destroy());
      await knex.schema.createTable('pen', (table) => table.string('name').unique());
      await knex('pen').insert({ name: 'planted' });
      const job = async () => [
        await knex('pen').whereIn('name', ['planted', 'other']),
        await getRejection(knex.transaction((transaction) => transaction('pen').insert({ name: 'planted' }))),
      ];
      expect(listVerbs(await recordQueries(job))).toEqual(['SELECT', 'BEGIN', 'INSERT!', 'ROLLBACK']);
      const { lines } = await runTimed(
        () => knex('pen'),
        () => knex('pen').update({ name: 'planted' }),
        () => knex('pen').delete(),
      );
      expect(lines.map(listVerbs)).toEqual([['SELECT'], ['UPDATE'], ['DELETE']]);
    });

    test('Drizzle lists each query once', async () => {
      const { sql } = requirePackage('drizzle-orm');
      const db = drizzle(config);
      const select = (from) => from.select({ a: sql`a` }).from(sql`(select ${'planted'} as a) t`);
      const job = async () => [
        await select(db),
        await db.transaction((transaction) => (system === 'sqlite' ? select(transaction).all() : select(transaction))),
      ];
      expect(listVerbs(await recordQueries(job))).toEqual(['SELECT', 'BEGIN', 'SELECT', 'COMMIT']);
    });
  });
