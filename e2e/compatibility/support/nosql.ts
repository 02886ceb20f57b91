import { createRequire } from 'node:module';
import { expect, onTestFinished } from 'vitest';
import { instrument } from '../../../runtime/agent/index.js';
import { getPackageDirectory } from '../../support/installed.js';

export const requirePackage = (name) => createRequire(import.meta.url)(getPackageDirectory(name, 'nosql'));

/** A sentinel for keys, filters and values. It is a plain word, so that secret redaction cannot match it. */
export const SENTINEL = 'marmalade';

/** Runs `jobs` concurrently, each as a timed operation, and returns the result and I/O summary of each. */
export async function runTimed(...jobs) {
  const service = Object.fromEntries(jobs.map((job, index) => [`job${index}`, async () => await job()]));
  const switches = instrument(service, 'service');
  onTestFinished(() => switches.remove());
  const stop = switches.time();
  const previousIds = new Set(switches.recording().rows.io?.map(({ id }) => id));
  try {
    const results = await Promise.all(jobs.map((_, index) => service[`job${index}`]()));
    const recording = switches.recording();
    expect(JSON.stringify(recording)).not.toContain(SENTINEL);
    const rows = (recording.rows.io ?? []).filter(({ id }) => !previousIds.has(id));
    expect(rows.filter(({ end }) => end === null)).toEqual([]);
    return results.map((result, index) => {
      const { io } = switches.operations().findLast(({ name }) => name.endsWith(`job${index}`));
      expect(io.filter(({ method }) => method !== `job${index}`)).toEqual([]);
      const queries = io.filter(({ poolWait }) => !poolWait);
      return {
        result,
        counts: Object.fromEntries(queries.map(({ text, count }) => [text, count])),
        hasPoolWait: queries.length < io.length,
        errors: rows.flatMap(({ error }) => error ?? []),
      };
    });
  } finally {
    stop();
  }
}

/** Runs `job` without and then with timing, and asserts that the results are equal. */
export async function expectSameResult(job) {
  const untimedResult = await job();
  const [timedRun] = await runTimed(job);
  expect(timedRun.result).toEqual(untimedResult);
  return timedRun;
}

export const getRejection = (promise) =>
  promise.then(
    () => expect.unreachable(),
    ({ name, code, message }) => ({ name, code, message }),
  );
