import { once } from 'node:events';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { instrument } from '../../runtime/agent/index.js';
import { installTarball } from '../support/installed.js';
import {
  callAsPromise,
  closeAfterTest,
  getRejection,
  POOL_WAIT,
  recordQueries,
  requirePackage,
  runTimed,
} from './support/sql.js';
import { obtainMariadb, obtainPostgres, startMariadb, startPostgres } from './support/sql-servers.js';

/** Three jobs share one connection, and each sends its second query from the callback of its first. */
async function expectOwnQueries(pool) {
  const job = (name) => () =>
    callAsPromise((done) => pool.query(`SELECT 1 AS ${name}`, () => pool.query(`SELECT 2 AS ${name}`, done)));
  const { lines } = await runTimed(job('a'), job('b'), job('c'));
  expect(lines).toEqual(
    ['a', 'b', 'c'].map((name) => [POOL_WAIT, `SELECT ? AS ${name}`, POOL_WAIT, `SELECT ? AS ${name}`]),
  );
}

async function expectSeparatePoolWait(pool, sleep) {
  await pool.query('SELECT 1');
  const { queries, lines } = await runTimed(
    () => pool.query(sleep),
    () => pool.query('SELECT 1'),
  );
  expect(lines).toEqual([[sleep.replace('0.1', '?')], [POOL_WAIT, 'SELECT ?']]);
  const [[slow], [wait, quick]] = queries;
  expect(slow.end - slow.start).toBeGreaterThan(90);
  expect(wait.isPoolWait).toBe(true);
  expect(wait.end).toBeGreaterThanOrEqual(slow.end);
  expect(quick.start).toBeGreaterThanOrEqual(wait.end);
}

/** `query` selects one row, and calls its argument while the driver parses that row. */
async function expectParsingAttributed(query) {
  await query(() => {});
  let clockOffsetMs = 0;
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + clockOffsetMs);
  const shop = { quick: () => query(() => {}), slow: () => query(() => (clockOffsetMs += 60_000)) };
  const switches = instrument(shop, 'parser');
  const stop = switches.time();
  await Promise.all([shop.quick(), shop.slow(), shop.quick()]);
  const operations = switches.operations();
  stop();
  switches.remove();
  clock.mockRestore();
  const slowMethods = operations.map(({ shares }) => shares.find(({ time }) => time > 50_000)?.method);
  expect(slowMethods).toEqual([undefined, 'slow', 'other work']);
}

describe.runIf(obtainPostgres())('pg', () => {
  const pg = requirePackage('pg');
  let config;
  beforeAll(async () => {
    const server = await startPostgres();
    config = server.config;
    return server.stop;
  }, 120_000);
  const createPool = (options) => closeAfterTest(new pg.Pool({ ...config, max: 1, ...options }));
  async function createClient() {
    const client = closeAfterTest(new pg.Client(config));
    await client.connect();
    return client;
  }

  test('records each query form, an error and a transaction', async () => {
    const client = await createClient();
    const job = async () => [
      (await client.query('BEGIN')).command,
      (await client.query('SELECT $1::text AS a', ['planted'])).rows,
      (await callAsPromise((done) => client.query("SELECT 'planted' AS b", done))).rows,
      (await callAsPromise((callback) => client.query({ text: 'SELECT 1 AS c', callback }))).rows,
      (await once(client.query(new pg.Query('SELECT 1 AS d')), 'end'))[0].rows,
      await getRejection(client.query('SELECT $1::int', ['planted'])),
      (await client.query('ROLLBACK')).command,
    ];
    expect(await recordQueries(job)).toEqual([
      ...['BEGIN', 'SELECT ?::text AS a', 'SELECT ? AS b', 'SELECT ? AS c', 'SELECT ? AS d'],
      ...['SELECT ?::int ! 22P02', 'ROLLBACK'],
    ]);
  });

  test('records cursors and streams', async () => {
    const client = await createClient();
    const [Cursor, Stream] = [requirePackage('pg-cursor'), requirePackage('pg-query-stream')];
    const text = 'SELECT generate_series(1, 250)';
    async function job() {
      const cursor = client.query(new Cursor(text));
      return [
        await cursor.read(2),
        await cursor.close(),
        await client.query(new Stream(text)).toArray(),
        await getRejection(client.query(new Cursor('SELECT missing')).read(1)),
      ];
    }
    const series = 'SELECT generate_series(?, ?)';
    expect(await recordQueries(job)).toEqual([series, series, 'SELECT missing ! 42703']);
  });

  test('a query that waited for a connection is attributed to its own operation', () => expectOwnQueries(createPool()));
  test('the pool wait is recorded separately from the query', () =>
    expectSeparatePoolWait(createPool(), 'SELECT pg_sleep(0.1)'));

  test('row parsing is attributed to the query, on a connection that another call opened', async () => {
    const pool = createPool();
    await expectParsingAttributed((parse) => pool.query({ text: 'SELECT 1', types: { getTypeParser: () => parse } }));
  });

  test('a failed query that nothing awaits is still an unhandled rejection', async () => {
    const app = installTarball();
    closeAfterTest(app, app.remove).link('pg', 'sql');
    app.write({
      'main.mjs': `
        import pg from 'pg';
        import { instrument } from 'wirescope/inspect';
        const client = new pg.Client(${JSON.stringify(config)});
        await client.connect();
        const shop = { forget: () => void client.query('SELECT missing'), async run() { this.forget(); await client.query('SELECT 1'); } };
        const switches = instrument(shop, 'shop');
        switches.time();
        process.on('unhandledRejection', ({ code }) => console.log(code));
        await shop.run();
        console.log(switches.operations()[0].io.map(({ method }) => method).sort().join());
        await client.end();`,
    });
    expect(app.node('main.mjs')).toBe('42703\nforget,run');
  });

  test('a pool wait that times out records the error', async () => {
    const pool = createPool();
    const connection = await pool.connect();
    pool.options.connectionTimeoutMillis = 5;
    expect(await recordQueries(() => getRejection(pool.connect())).finally(connection.release)).toEqual([
      `${POOL_WAIT} ! Error`,
    ]);
  });

  test('the patches are reverted', async () => {
    const getMethods = () => [pg.Client.prototype.query, pg.Pool.prototype.connect];
    const before = getMethods();
    const { results } = await runTimed(getMethods);
    for (const method of results[0]) expect(before).not.toContain(method);
    expect(getMethods()).toEqual(before);
  });
});

describe.runIf(obtainMariadb())('mysql2', () => {
  let config;
  beforeAll(async () => {
    const server = await startMariadb(requirePackage('mysql2'));
    config = server.config;
    return server.stop;
  }, 120_000);

  describe.each(['mysql2', 'mysql2-old'])('%s', (name) => {
    const mysql = requirePackage(name);
    const createPool = () => closeAfterTest(mysql.createPool({ ...config, connectionLimit: 1 }));

    test('records each query form, errors and a transaction', async () => {
      const connection = closeAfterTest(mysql.createConnection(config)).promise();
      const prepared = await connection.prepare('SELECT ? AS c');
      const job = async () => [
        await connection.beginTransaction(),
        (await connection.query('SELECT ? AS a', ['planted']))[0],
        (await connection.execute({ sql: 'SELECT ? AS b' }, ['planted']))[0],
        (await prepared.execute(['planted']))[0],
        await getRejection(connection.query('SELECT "planted", missing')),
        await getRejection(connection.execute('SELECT missing')),
        await connection.rollback(),
      ];
      expect(await recordQueries(job)).toEqual([
        ...['START TRANSACTION', 'SELECT ? AS a', 'SELECT ? AS b', 'SELECT ? AS c'],
        ...['SELECT ?, missing ! ER_BAD_FIELD_ERROR', 'SELECT missing ! ER_BAD_FIELD_ERROR', 'ROLLBACK'],
      ]);
    });

    test('row parsing is attributed to the query, on a connection that another call opened', async () => {
      const pool = createPool().promise();
      await expectParsingAttributed((parse) =>
        pool.query({ sql: 'SELECT 1', typeCast: (_field, next) => [parse(), next()][1] }),
      );
    });

    test('records streams, and an error without a listener is still thrown', async () => {
      const connection = closeAfterTest(mysql.createConnection(config));
      async function job() {
        const rows = await connection.query('SELECT 1 AS a UNION SELECT 2').stream().toArray();
        const query = connection.query('SELECT missing');
        return [rows, query.listenerCount('error'), await getRejection(once(query, 'end'))];
      }
      expect(await recordQueries(job)).toEqual(['SELECT ? AS a UNION SELECT ?', 'SELECT missing ! ER_BAD_FIELD_ERROR']);
    });

    test('a query that waited for a connection is attributed to its own operation', () =>
      expectOwnQueries(createPool()));
    test('the pool wait is recorded separately from the query', () =>
      expectSeparatePoolWait(createPool().promise(), 'SELECT SLEEP(0.1)'));

    test('after a connection is destroyed, the next queued query records one pool wait', async () => {
      const pool = createPool().promise();
      const { lines } = await runTimed(
        async () => (await pool.getConnection()).destroy(),
        () => pool.execute('SELECT 1'),
      );
      expect(lines).toEqual([[POOL_WAIT], [POOL_WAIT, 'SELECT ?']]);
    });

    test('the patches are reverted', async () => {
      const getMethods = () => [mysql.Connection.prototype.query, mysql.Pool.prototype.getConnection];
      const before = getMethods();
      const { results } = await runTimed(getMethods);
      for (const method of results[0]) expect(before).not.toContain(method);
      expect(getMethods()).toEqual(before);
    });
  });
});

test('better-sqlite3 12: statements, iterators and errors are listed', async () => {
  const db = new (requirePackage('better-sqlite3-12'))(':memory:');
  closeAfterTest(db, () => void db.close());
  const statement = db.prepare("SELECT ? AS a, 'planted' AS b");
  const job = async () => [
    statement.get('planted'),
    [...statement.iterate('planted')],
    await getRejection(Promise.try(() => db.exec('SELECT absent'))),
  ];
  const text = 'SELECT ? AS a, ? AS b';
  expect(await recordQueries(job)).toEqual([text, text, 'SELECT absent ! SQLITE_ERROR']);
});
