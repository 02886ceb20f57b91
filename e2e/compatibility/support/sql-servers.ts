import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findFreePort, obtainProgram } from './servers.js';

const host = '127.0.0.1';
const NOBODY_ID = 65534;
/** Neither server will run as root. */
const account = process.getuid?.() === 0 ? { uid: NOBODY_ID, gid: NOBODY_ID } : {};

/** Debian keeps PostgreSQL's programs off PATH, in a directory for each version. */
function findPostgresProgram(name) {
  const baseDirectory = '/usr/lib/postgresql';
  const paths = (existsSync(baseDirectory) ? readdirSync(baseDirectory) : []).map((version) =>
    join(baseDirectory, version, 'bin', name),
  );
  return paths.findLast((path) => existsSync(path)) ?? name;
}
const findMariadbProgram = () => (existsSync('/usr/sbin/mariadbd') ? '/usr/sbin/mariadbd' : 'mariadbd');

export const obtainPostgres = () => obtainProgram('PostgreSQL', 'postgresql', () => findPostgresProgram('postgres'));
export const obtainMariadb = () => obtainProgram('MariaDB', 'mariadb-server-core', findMariadbProgram);

function createDataDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'wirescope-sql-'));
  if (account.uid) chownSync(directory, NOBODY_ID, NOBODY_ID);
  return directory;
}

/** Starts a server, and returns a function that stops it and removes its data directory. */
async function startServer(program, args, { directory, ready, signal }) {
  const server = spawn(program, args, { cwd: directory, env: { ...process.env, LC_ALL: 'C' }, ...account });
  const closed = once(server, 'close').finally(() => rmSync(directory, { recursive: true, force: true }));
  let output = '';
  await new Promise((resolve, reject) => {
    closed.then(() => reject(new Error(`${program} exited:\n${output}`)), reject);
    for (const stream of [server.stdout, server.stderr])
      stream.on('data', (text) => {
        output = output.slice(-4000) + text;
        if (output.includes(ready)) resolve();
      });
  });
  return async () => {
    server.kill(signal);
    await closed;
  };
}

export async function startPostgres() {
  const [directory, port] = [createDataDirectory(), await findFreePort()];
  const flags = ['-D', directory, '-U', 'shop', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'];
  const initResult = spawnSync(findPostgresProgram('initdb'), flags, { cwd: directory, encoding: 'utf8', ...account });
  if (initResult.status !== 0) throw new Error(`initdb failed:\n${initResult.stderr ?? initResult.error}`);
  const args = ['-D', directory, '-h', host, '-p', `${port}`, '-k', '', '-F'];
  const ready = 'ready to accept connections';
  const stop = await startServer(findPostgresProgram('postgres'), args, { directory, ready, signal: 'SIGQUIT' });
  return { config: { host, port, user: 'shop', database: 'postgres' }, stop };
}

/** With `--skip-grant-tables`, MariaDB starts from an empty data directory. */
export async function startMariadb(mysql) {
  const [directory, port] = [createDataDirectory(), await findFreePort()];
  const args = ['--no-defaults', '--skip-grant-tables', '--innodb-log-file-size=8M', `--datadir=${directory}`];
  args.push(`--socket=${join(directory, 'socket')}`, `--bind-address=${host}`, `--port=${port}`);
  const stop = await startServer(findMariadbProgram(), args, {
    directory,
    ready: 'ready for connections',
    signal: 'SIGKILL',
  });
  const config = { host, port, user: 'shop' };
  const connection = mysql.createConnection(config).promise();
  try {
    await connection.query('CREATE DATABASE shop');
    await connection.end();
  } catch (error) {
    await stop();
    throw error;
  }
  return { config: { ...config, database: 'shop' }, stop };
}
