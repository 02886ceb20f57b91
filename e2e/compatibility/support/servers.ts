import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const isInstalled = (program) => spawnSync(program, ['--version']).status === 0;

/** Debian starts a server on installation unless policy-rc.d forbids it. An existing policy script is preserved. */
const INSTALL_SCRIPT = `
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
  trap 'rm -f $policy' EXIT
  trap 'exit 1' INT TERM HUP
  printf '#!/bin/sh\\nexit 101\\n' > $policy && chmod +x $policy
fi
get() { timeout 300 apt-get -o DPkg::Lock::Timeout=180 "$@"; }
get install -y --no-install-recommends "$1" || { get update && get install -y --no-install-recommends "$1"; }`;

function installDebianPackage(name) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  // Test files run in parallel, so a lock serializes the installations.
  const args = [join(tmpdir(), 'wirescope-apt.lock'), 'sh', '-c', INSTALL_SCRIPT, 'sh', name];
  return process.getuid?.() === 0 && spawnSync('flock', args, { env, stdio: 'ignore' }).status === 0;
}

/** Returns whether the program is available, after trying to install it. Throws under CI if it is not. */
export function obtainProgram(title, debianPackage, getProgram) {
  if (isInstalled(getProgram()) || (installDebianPackage(debianPackage) && isInstalled(getProgram()))) return true;
  const message = `${getProgram()} was not found and could not be installed. Run \`apt-get install ${debianPackage}\` as root, or put it on PATH.`;
  if (process.env.CI) throw new Error(message);
  console.error(`NOT TESTED with ${title}: ${message}`);
  return false;
}

export const obtainRedis = () => obtainProgram('Redis', 'redis-server', () => 'redis-server');

export async function findFreePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts Redis on loopback, without persistence. */
export async function startRedis() {
  const [host, port] = ['127.0.0.1', await findFreePort()];
  const server = spawn('redis-server', ['--bind', host, '--port', `${port}`, '--save', ''], { cwd: tmpdir() });
  const closed = once(server, 'close');
  let output = '';
  await new Promise((resolve, reject) => {
    closed.then(() => reject(new Error(`Redis exited:\n${output}`)), reject);
    for (const stream of [server.stdout, server.stderr])
      stream.on('data', (text) => {
        output += text;
        if (output.includes('Ready to accept connections')) resolve();
      });
  });
  async function stop() {
    server.kill();
    await closed;
  }
  return { host, port, stop };
}
