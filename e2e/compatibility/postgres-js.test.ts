import { beforeAll, describe, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { closeAfterTest, getRejection, recordQueries, requirePackage, runTimed } from './support/sql.js';
import { obtainPostgres, startPostgres } from './support/sql-servers.js';

describe.runIf(obtainPostgres()).each(['postgres', 'postgres-3'])('Postgres.js, as %s', (packageName) => {
  let config;
  beforeAll(async () => {
    const server = await startPostgres();
    config = { ...server.config, max: 1, fetch_types: false };
    return server.stop;
  }, 120_000);
  // Postgres.js 4 is an ES module, so `require` returns its namespace.
  const postgres = requirePackage(packageName).default ?? requirePackage(packageName);
  const connect = () => closeAfterTest(postgres(config));

  test('records each query form, an error and a transaction', async () => {
    const sql = connect();
    const job = async () => [
      [...(await sql`SELECT ${'planted'}::text AS a, ${sql.json({ key: 'planted' })}::json AS b`)],
      [...(await sql`SELECT ${sql.typed('planted', 25)} AS c`)],
      [...(await sql.unsafe("SELECT $1::text, 'planted'", ['planted']).values())],
      [...(await sql`SELECT 1 AS ${sql('d')} ${sql`WHERE ${[sql`1 = ${1}`, sql`AND true`]}`}`)],
      await getRejection(sql`SELECT ${'planted'}::text::int`),
      await sql.begin(async (inner) => [...(await inner`SELECT 1 AS e`)]),
    ];
    expect(await recordQueries(job)).toEqual([
      ...['SELECT ?::text AS a, ?::json AS b', 'SELECT ? AS c', 'SELECT ?::text, ?'],
      ...['SELECT ? AS "d" WHERE ? = ? AND ?', 'SELECT ?::text::int ! 22P02', 'begin', 'SELECT ? AS e', 'commit'],
    ]);
  });

  test('a long list or a bulk insert is normalized as a batch, and a short one is not', async () => {
    const sql = connect();
    await sql`CREATE TEMPORARY TABLE teas (name text)`;
    const names = Array(6).fill('planted');
    const { lines } = await runTimed(async () => {
      await sql`INSERT INTO teas ${sql(names.map((name) => ({ name })))}`;
      await sql`INSERT INTO teas ${sql({ name: 'planted' })}`;
      await sql`UPDATE teas SET ${sql({ name: 'planted' })} WHERE name IN ${sql(names)}`;
      await sql`DELETE FROM teas WHERE name IN ${sql(['planted', 'planted'])}`;
    });
    expect(lines[0]).toEqual([
      ...['INSERT INTO teas VALUES (?), …', 'INSERT INTO teas VALUES (?)'],
      ...['UPDATE teas SET ? WHERE name IN (?, …)', 'DELETE FROM teas WHERE name IN (?)'],
    ]);
  });

  test.runIf(packageName === 'postgres')('joined fragments retain their text, and joined values do not', async () => {
    const sql = connect();
    const job = async () => {
      const conditions = sql`AND`.join([sql`a = ${'planted'}`, false, sql`a IN (${sql`,`.join(['planted', 'x'])})`]);
      return [...(await sql`SELECT a FROM (SELECT 'planted' AS a) AS t WHERE${conditions}ORDER BY a`)];
    };
    expect(await recordQueries(job)).toEqual([
      'SELECT a FROM (SELECT ? AS a) AS t WHERE a = ? AND a IN ( ? ) ORDER BY a',
    ]);
  });

  test('cursors return the same rows, and their queries complete', async () => {
    const sql = connect();
    const selectSeries = () => sql`SELECT generate_series(1, 5) AS n`;
    async function job() {
      const rows = [];
      for await (const batch of selectSeries().cursor(2)) rows.push(...batch);
      await selectSeries().cursor(2, (batch) => void rows.push(...batch));
      await selectSeries().forEach((row) => void rows.push(row));
      return rows;
    }
    expect(await recordQueries(job)).toEqual(Array(3).fill('SELECT generate_series(?, ?) AS n'));
  });

  test('queries that share a connection have their own operation and duration', async () => {
    const sql = connect();
    const { lines, queries } = await runTimed(
      () => sql`SELECT pg_sleep(0.1)`,
      async () => [await sql`SELECT 1 AS a`, await sql`SELECT 1 AS b`],
    );
    expect(lines).toEqual([['SELECT pg_sleep(?)'], ['SELECT ? AS a', 'SELECT ? AS b']]);
    expect(queries[0][0].end - queries[0][0].start).toBeGreaterThan(90);
  });

  test('the patch is reverted', async () => {
    const sql = connect();
    const { handle } = sql``;
    const { results } = await runTimed(() => sql``.handle);
    expect(results[0]).not.toBe(handle);
    expect(sql``.handle).toBe(handle);
  });

  test('as an ES module under Drizzle, an N+1 is found, a fragment is not sent, and a rejection stays unhandled', () => {
    const app = installTarball();
    closeAfterTest(app, app.remove).link('postgres', 'sql');
    app.link('drizzle-orm', 'sql');
    app.write({
      'main.mjs': `
        import { sql } from 'drizzle-orm';
        import { drizzle } from 'drizzle-orm/postgres-js';
        import postgres from 'postgres';
        import { instrument } from 'wirescope/inspect';
        const client = postgres(${JSON.stringify(config)});
        const db = drizzle(client);
        const shop = {
          fragment: () => client\`not a statement\`,
          forget: () => void client\`SELECT missing\`.execute(),
          price: (id) => db.execute(sql\`SELECT \${id}::int\`),
          async list() {
            console.log(this.fragment().executed);
            this.forget();
            for (let id = 0; id < 6; id++) await this.price(id);
          },
        };
        const switches = instrument(shop, 'shop');
        switches.time();
        process.on('unhandledRejection', ({ code }) => console.log(code));
        await shop.list();
        console.log(switches.findings().map(({ message }) => message).join());
        await client.end();`,
    });
    expect(app.node('main.mjs')).toMatch(/^false\n42703\n.*shop\.price.* ran this query 6 times.*SELECT \?::int/s);
  });
});
