// The overhead of inspection on three servers: a minimal one, a Nest app and Vendure.

import { copyFileSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../scripts/lib/project.js';
import { measureCpuPerRun, measureHeapGrowth, sendRequests, startServer } from './server-process.js';
import { getMedian } from './timing.js';

/** This server does little except create a scope per request, which is the worst case. */
const startScopeServer = (mode) => startServer(new URL('apps/scope-server.js', import.meta.url), mode);

/** Requests per second without the agent, and the median ratio of each other mode to it in the same round. */
export async function measureThroughput() {
  const names = ['unwatched', 'agent', 'timed'];
  const servers = await Promise.all(names.map(startScopeServer));
  const rates = names.map(() => []);
  for (let round = -3; round < 15; round++) {
    for (let offset = 0; offset < names.length; offset++) {
      const index = (offset + round + 3) % names.length;
      const rate = await sendRequests(servers[index], '/42', 8000);
      if (round >= 0) rates[index].push(rate);
    }
  }
  await servers[1].assertReported('"name":"request"');
  await servers[2].assertReported('"method":"handle"');
  for (const server of servers) await server.stop();
  const getRatio = (serverRates) => getMedian(serverRates.map((rate, round) => rate / rates[0][round]));
  return { unwatched: getMedian(rates[0]), agent: getRatio(rates[1]), timed: getRatio(rates[2]) };
}

/** Heap growth in bytes over 200,000 requests, with a panel attached and everything timed. */
export async function measureScopeServerHeap() {
  const server = await startScopeServer('timed');
  const growth = await measureHeapGrowth(server, '/42', 200_000);
  await server.assertReported('"method":"handle"');
  await server.stop();
  return growth;
}

const NEST_PATH = '/orders/42';
const NEST_REQUESTS_PER_RUN = 500;
const NEST_TIMED_CALL = '"method":"withTax"';

const startNestServer = (mode) => startServer(new URL('apps/nest-server.cjs', import.meta.url), mode);

const NEST_MODE_ASSERTIONS = {
  unwatched() {},
  agent: (server) => server.assertReported('"name":"request GET /orders/:id"'),
  timed: (server) => server.assertReported(NEST_TIMED_CALL),
  async OpenTelemetry({ origin }) {
    const libraries = Object.keys(await (await fetch(`${origin}/spans`)).json());
    if (libraries.length !== 3) throw new Error(`Expected spans from 3 libraries; received spans from: ${libraries}.`);
  },
};

/** CPU microseconds per Nest request, by mode. */
export async function measureNestCpu(rounds = 40) {
  const names = Object.keys(NEST_MODE_ASSERTIONS);
  const servers = await Promise.all(names.map(startNestServer));
  const times = await measureCpuPerRun(servers, (server) => sendRequests(server, NEST_PATH, NEST_REQUESTS_PER_RUN), {
    warmUpRounds: 16,
    rounds,
  });
  for (const [index, server] of servers.entries()) {
    await NEST_MODE_ASSERTIONS[names[index]](server);
    await server.stop();
  }
  return Object.fromEntries(names.map((name, index) => [name, times[index] / NEST_REQUESTS_PER_RUN]));
}

/** Heap growth in bytes over `count` requests, with a panel attached and everything timed. */
export async function measureNestHeap(count) {
  const server = await startNestServer('timed');
  const growth = await measureHeapGrowth(server, NEST_PATH, count);
  await server.assertReported(NEST_TIMED_CALL);
  await server.stop();
  return growth;
}

const VENDURE_QUERY =
  '{ products(options: { take: 20 }) { items { name facetValues { name } optionGroups { name } variants { sku priceWithTax stockLevel } } } }';

async function sendVendureQuery({ origin }) {
  const request = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query: VENDURE_QUERY }),
  };
  const body = await (await fetch(`${origin}/shop-api`, request)).json();
  if (body.data?.products.items.length !== 20)
    throw new Error(`Expected 20 products; received ${JSON.stringify(body)}.`);
}

/** CPU time and median latency in milliseconds, by mode, of a slow GraphQL query in Vendure, a large Nest app. */
export async function measureVendureQuery(rounds = 140) {
  const cwd = mkdtempSync(join(tmpdir(), 'shop-'));
  try {
    symlinkSync(join(root, 'e2e/compatibility/apps/vendure/node_modules'), join(cwd, 'node_modules'), 'junction');
    copyFileSync(join(root, 'e2e/compatibility/fixtures/vendure.cjs'), join(cwd, 'shop.cjs'));
    const names = ['unwatched', 'agent', 'timed'];
    const servers = await Promise.all(names.map((mode) => startServer(join(cwd, 'shop.cjs'), mode, { cwd })));
    const latencies = new Map(servers.map((server) => [server, []]));
    async function sendTimedQuery(server) {
      const start = performance.now();
      await sendVendureQuery(server);
      latencies.get(server).push(performance.now() - start);
    }
    const times = await measureCpuPerRun(servers, sendTimedQuery, { warmUpRounds: 50, rounds });
    await servers[1].assertReported('"name":"TaxRateService"');
    await servers[2].assertReported('"method":"getVariantsByProductId"');
    for (const server of servers) await server.stop();
    const mapByMode = (getValue) => Object.fromEntries(names.map((name, index) => [name, getValue(index)]));
    return {
      cpu: mapByMode((index) => times[index] / 1000),
      wall: mapByMode((index) => getMedian(latencies.get(servers[index]).slice(-rounds))),
    };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
