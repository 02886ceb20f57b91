import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { mongod } from '../../../scripts/lib/mongodb.js';
import { findFreePort } from './servers.js';

/** Starts MongoDB on loopback, as a single-member replica set, which transactions require. */
export async function startMongo(MongoClient) {
  const [host, port] = ['127.0.0.1', await findFreePort()];
  const dataDirectory = mkdtempSync(join(tmpdir(), 'wirescope-mongodb-'));
  const flags = `--bind_ip ${host} --port ${port} --nounixsocket --replSet test --wiredTigerCacheSizeGB 0.25`;
  const server = spawn(mongod, [...flags.split(' '), '--dbpath', dataDirectory]);
  const closed = once(server, 'close');
  async function stop() {
    // The data is discarded, and a replica set's graceful shutdown takes many seconds.
    server.kill('SIGKILL');
    await closed;
    rmSync(dataDirectory, { recursive: true, force: true });
  }
  const url = `mongodb://${host}:${port}/shop?directConnection=true`;
  const client = new MongoClient(url);
  try {
    let output = '';
    await new Promise((resolve, reject) => {
      closed.then(() => reject(new Error(`MongoDB exited:\n${output}`)), reject);
      for (const stream of [server.stdout, server.stderr])
        stream.on('data', (text) => {
          output = output.slice(-4000) + text;
          if (output.includes('Waiting for connections')) resolve();
        });
    });
    const admin = client.db('admin');
    await admin.command({ replSetInitiate: { _id: 'test', members: [{ _id: 0, host: `${host}:${port}` }] } });
    await vi.waitUntil(async () => (await admin.command({ hello: 1 })).isWritablePrimary, { timeout: 60_000 });
  } catch (error) {
    await stop();
    throw error;
  } finally {
    await client.close();
  }
  return { url, stop };
}
