import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { instrument } from '../../../runtime/agent/index.js';
import { root } from '../../../scripts/lib/project.js';

export const requirePackage = createRequire(join(root, 'e2e/compatibility/apps/sql/package.json'));
export const POOL_WAIT = 'waiting for a connection';

/** Enables timing, runs `jobs` concurrently as separate operations, and disables timing. */
export async function runTimed(...jobs) {
  const shop = Object.fromEntries(jobs.map((job, index) => [`job${index}`, async () => await job()]));
  const switches = instrument(shop, 'shop');
  const stop = switches.time();
  try {
    const results = await Promise.all(jobs.map((_job, index) => shop[`job${index}`]()));
    const { rows } = switches.recording();
    const operations = rows.operations.toSorted((a, b) => a.id - b.id).slice(-jobs.length);
    const queries = operations.map(({ id }) => rows.io.filter(({ operation }) => operation === id));
    expect(queries.flat().filter(({ end }) => end === null)).toEqual([]);
    expect(JSON.stringify(queries)).not.toContain('planted');
    const formatQuery = ({ text, error }) => (error ? `${text} ! ${error.split(':')[0]}` : text);
    return { results, queries, lines: queries.map((list) => list.map(formatQuery)) };
  } finally {
    stop();
    switches.remove();
  }
}

/** Asserts that `job` returns the same result with and without timing, and returns its queries as text. */
export async function recordQueries(job) {
  const untimedResult = await job();
  const { results, lines } = await runTimed(job);
  expect(results[0]).toEqual(untimedResult);
  return lines[0];
}

export const getRejection = (promise) =>
  promise.then(
    () => expect.unreachable(),
    ({ name, code, message }) => ({ name, code, message }),
  );

export const callAsPromise = (start) =>
  new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result))));

export function closeAfterTest(resource, close = () => resource.end()) {
  onTestFinished(close);
  return resource;
}
