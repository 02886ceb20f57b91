// Starts a server in a process of its own, with or without the agent, and generates load.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';

const CONNECTION_COUNT = 32;
const LOAD_TIMEOUT_MS = 180_000;
const { resolve: resolveModule } = createRequire(import.meta.url);

/** The first group of the first line that matches. Other lines go to stderr. */
function waitForOutput(stream, pattern) {
  return new Promise((resolve, reject) => {
    createInterface(stream)
      .on('line', (line) => (pattern.test(line) ? resolve(pattern.exec(line)[1]) : console.error(line)))
      .on('close', () => reject(new Error(`The server exited before it printed ${pattern}.`)));
  });
}

/** Attaches as a panel does, and consumes the report stream. */
async function attachClient(url) {
  const { origin, hash } = new URL(url);
  const headers = { authorization: `Bearer ${hash.slice(1)}` };
  const reader = (await fetch(`${origin}/api/reports`, { headers })).body.getReader();
  const [handshake] = Buffer.from((await reader.read()).value)
    .toString()
    .split('\n');
  const { client } = JSON.parse(handshake);
  let expected;
  (async () => {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read())
      if (expected && Buffer.from(chunk.value).includes(expected.text)) expected.resolve();
  })().catch(() => {});
  const send = (command) =>
    fetch(`${origin}/api/commands`, { method: 'POST', headers, body: JSON.stringify({ client, command }) });
  await send({ type: 'attach' });
  return {
    send,
    /** Rejects unless a new snapshot contains `text`. */
    async assertReported(text) {
      const received = new Promise((resolve, reject) => {
        expected = { text, resolve };
        setTimeout(() => reject(new Error(`Timed out waiting for a report that contains ${text}.`)), 20_000).unref();
      });
      await Promise.all([received, send({ type: 'attach' })]);
    },
  };
}

/**
 * With `mode` as `agent` or `timed`, the script runs under `wirescope/register`; `timed` also attaches a panel and times
 * everything. The script gets `mode` as its argument, and prints a line that ends in its address.
 */
export async function startServer(script, mode, { cwd, nodeOptions = [] } = {}) {
  const isInspected = mode === 'agent' || mode === 'timed';
  const preloads = ['./apps/metrics-preload.cjs', ...(isInspected ? ['wirescope/register'] : [])];
  const child = fork(script, [mode], {
    cwd,
    execArgv: ['--expose-gc', ...nodeOptions, ...preloads.flatMap((id) => ['-r', resolveModule(id)])],
    env: { ...process.env, WIRESCOPE_PORT: '0' },
    stdio: ['ignore', 'pipe', isInspected ? 'pipe' : 'inherit', 'ipc'],
  });
  const [origin, panelUrl] = await Promise.all([
    waitForOutput(child.stdout, / at (http:\S+)$/),
    isInspected && waitForOutput(child.stderr, /^Wirescope: (http:\S+)/),
  ]);
  const panel = mode === 'timed' ? await attachClient(panelUrl) : undefined;
  await panel?.send({ type: 'addRule', action: 'time', componentPattern: '', methodPattern: '', keep: false });
  async function readMetric(name) {
    child.send(name);
    return (await once(child, 'message'))[0];
  }
  return {
    origin,
    /** Cumulative microseconds, on all threads. */
    getCpuTime: () => readMetric('cpu'),
    getHeapUsed: () => readMetric('heap'),
    /** Verifies that the agent is active: a snapshot must contain `text`. */
    assertReported: async (text) => (panel ?? (await attachClient(panelUrl))).assertReported(text),
    async stop() {
      child.disconnect();
      await once(child, 'exit');
    },
  };
}

/** Sends `count` requests and returns the requests per second. Raw sockets keep the client from being the bottleneck. */
export async function sendRequests({ origin }, path, count) {
  const request = `GET ${path} HTTP/1.1\r\nhost: localhost\r\n\r\n`;
  const startMs = performance.now();
  let [remainingCount, successCount] = [count, 0];
  const send = (socket) =>
    remainingCount-- > 0 && performance.now() - startMs < LOAD_TIMEOUT_MS ? socket.write(request) : socket.destroy();
  const sockets = Array.from({ length: CONNECTION_COUNT }, () => connect(new URL(origin).port, '127.0.0.1'));
  for (const socket of sockets) {
    socket.on('data', (response) => {
      if (response.includes('HTTP/1.1 200')) successCount++;
      send(socket);
    });
    send(socket);
  }
  await Promise.all(sockets.map((socket) => once(socket, 'close')));
  if (successCount < count)
    throw new Error(`Only ${successCount} of ${count} requests succeeded within ${LOAD_TIMEOUT_MS} ms.`);
  return (count * 1000) / (performance.now() - startMs);
}

/**
 * CPU microseconds of each server per run of `work`, in an order that rotates each round. Returns the mean, because
 * a median would exclude full garbage collections. Includes a server's work between its runs.
 */
export async function measureCpuPerRun(servers, work, { warmUpRounds, rounds }) {
  async function runRounds(count) {
    for (let round = 0; round < count; round++)
      for (let offset = 0; offset < servers.length; offset++) await work(servers[(offset + round) % servers.length]);
    return Promise.all(servers.map((server) => server.getCpuTime()));
  }
  const before = await runRounds(warmUpRounds);
  const after = await runRounds(rounds);
  return after.map((time, index) => (time - before[index]) / rounds);
}

/** Heap growth in bytes over `count` requests, after a warm-up. */
export async function measureHeapGrowth(server, path, count) {
  await sendRequests(server, path, 20_000);
  const before = await server.getHeapUsed();
  await sendRequests(server, path, count);
  return (await server.getHeapUsed()) - before;
}
