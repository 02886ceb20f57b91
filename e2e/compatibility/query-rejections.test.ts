import { expect, onTestFinished, test } from 'vitest';
import { obtainMongo } from '../../scripts/lib/mongodb.js';
import { installTarball } from '../support/installed.js';
import { startMongo } from './support/mongodb.js';
import { requirePackage as loadNosql } from './support/nosql.js';
import { obtainRedis, startRedis } from './support/servers.js';
import { requirePackage } from './support/sql.js';
import { obtainMariadb, obtainPostgres, startMariadb, startPostgres } from './support/sql-servers.js';

/**
 * Runs each function of `queries`, which `setup` declares, once ignored and once caught, with and without timing.
 * `handle(owner, key)` wraps a method as another library might, so that its rejections are handled.
 */
function expectSameRejections(packages, setup, expected) {
  const app = installTarball();
  onTestFinished(app.remove);
  for (const [name, set] of packages) app.link(name, set);
  app.write({
    'main.mjs': `
      import { setImmediate as nextTurn } from 'node:timers/promises';
      import { instrument } from 'wirescope/inspect';
      function handle(owner, key) {
        const original = owner[key];
        owner[key] = function (...args) {
          const result = original.apply(this, args);
          if (String(args[0]).includes('handled')) result.catch(() => {});
          return result;
        };
      }
      ${setup}
      const service = {
        async run(query, isCaught) {
          const result = query();
          if (isCaught) await result.catch(() => {});
          // A second failure on the same connection comes after the first.
          await query().catch(() => {});
          await nextTurn();
        },
      };
      const switches = instrument(service, 'service');
      if (process.argv.includes('timed')) switches.time();
      const unhandled = [];
      let current;
      if (!process.argv.includes('crash')) process.on('unhandledRejection', () => unhandled.push(current));
      for (const [name, query] of Object.entries(queries)) {
        for (const isCaught of [false, true]) {
          current = isCaught ? name + ' (caught)' : name;
          await service.run(query, isCaught);
        }
      }
      const failedCount = (switches.recording().rows.io ?? []).filter(({ error }) => error).length;
      console.log(JSON.stringify({ unhandled, failuresPerQuery: failedCount / Object.keys(queries).length }));
      process.exit();`,
  });
  expect(JSON.parse(app.node('main.mjs'))).toEqual({ unhandled: expected, failuresPerQuery: 0 });
  expect(JSON.parse(app.node('main.mjs', 'timed'))).toEqual({ unhandled: expected, failuresPerQuery: 4 });
  expect(app.node('main.mjs', 'timed', 'crash')).toMatch(/^FAILED\n.*Node\.js v/s);
}

test.runIf(obtainPostgres())(
  'timing preserves the unhandled rejections of pg and TypeORM',
  { timeout: 120_000 },
  async () => {
    const { config, stop } = await startPostgres();
    onTestFinished(stop);
    const setup = `
    import pg from 'pg';
    import { DataSource } from 'typeorm';
    const config = ${JSON.stringify({ ...config, max: 1 })};
    const [pool, client] = [new pg.Pool(config), new pg.Client(config)];
    handle(pg.Client.prototype, 'query');
    await client.connect();
    const source = await new DataSource({ ...config, type: 'postgres', username: config.user }).initialize();
    const runner = source.createQueryRunner();
    await runner.connect();
    const queries = {
      pool: () => pool.query('bad'),
      client: () => client.query('bad'),
      wrapped: () => client.query('handled'),
      typeorm: () => runner.query('bad'),
    };`;
    const packages = ['pg', 'typeorm'].map((name) => [name, 'sql']);
    expectSameRejections(packages, setup, ['pool', 'client', 'typeorm']);
  },
);

test.runIf(obtainMariadb())('timing preserves the unhandled rejections of mysql2', { timeout: 120_000 }, async () => {
  const { config, stop } = await startMariadb(requirePackage('mysql2'));
  onTestFinished(stop);
  const setup = `
    import mysql from 'mysql2/promise';
    const pool = mysql.createPool(${JSON.stringify({ ...config, connectionLimit: 1 })});
    const queries = { query: () => pool.query('bad'), execute: () => pool.execute('bad') };`;
  expectSameRejections([['mysql2', 'sql']], setup, ['query', 'execute']);
});

test.runIf(obtainRedis())(
  'timing preserves the unhandled rejections of redis and ioredis',
  { timeout: 120_000 },
  async () => {
    const { host, port, stop } = await startRedis();
    onTestFinished(stop);
    const setup = `
    import { Redis } from 'ioredis';
    import { createClient } from 'redis';
    import { createClient as createOldClient } from 'redis-5.8';
    const socket = ${JSON.stringify({ host, port })};
    const [ioredis, client, oldClient] = [new Redis(socket), createClient({ socket }), createOldClient({ socket })];
    await Promise.all([client, oldClient].map((each) => each.connect()));
    let owner = oldClient;
    while (!Object.hasOwn(owner, 'sendCommand')) owner = Object.getPrototypeOf(owner);
    handle(owner, 'sendCommand');
    await ioredis.set('text', 'a');
    const queries = {
      command: () => client.incr('text'),
      multi: () => client.multi().incr('text').exec(),
      pipeline: () => client.multi().incr('text').execAsPipeline(),
      old: () => oldClient.sendCommand(['INCR', 'text']),
      wrapped: () => oldClient.sendCommand(['handled']),
      ioredis: () => ioredis.incr('text'),
    };`;
    const packages = ['ioredis', 'redis', 'redis-5.8'].map((name) => [name, 'nosql']);
    expectSameRejections(packages, setup, ['command', 'multi', 'pipeline', 'old', 'ioredis']);
  },
);

test.runIf(obtainMongo())('timing preserves the unhandled rejections of mongodb', { timeout: 120_000 }, async () => {
  const { url, stop } = await startMongo(loadNosql('mongodb').MongoClient);
  onTestFinished(stop);
  const setup = `
    import { MongoClient } from 'mongodb';
    const books = (await MongoClient.connect('${url}', { maxPoolSize: 1 })).db().collection('books');
    const queries = { find: () => books.findOne({ title: { $type: 'bad' } }) };`;
  expectSameRejections([['mongodb', 'nosql']], setup, ['find']);
});
