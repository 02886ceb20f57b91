import { EventEmitter } from 'node:events';
import { readFile } from 'node:fs';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openPage } from '../../runtime/agent/fixtures/page.js';
import { getPackageDirectory } from '../support/installed.js';

const requirePackage = (name) => createRequire(import.meta.url)(getPackageDirectory(name, 'routers-and-pools'));
const Bluebird = requirePackage('bluebird');

/** Runs five jobs concurrently, and classifies the recorded caller of each `save` as correct, incorrect or inferred. */
async function classifyCallers(job) {
  const { instrument } = await openPage();
  vi.useRealTimers();
  vi.spyOn(console, 'log').mockImplementation(() => {});
  const service = {
    async run(n) {
      await job(() => service.save(n));
    },
    save: (_n) => sleep(2),
  };
  const switches = instrument(service, 'service');
  onTestFinished(switches.log({}));
  await Promise.all([1, 2, 3, 4, 5].map((n) => service.run(n)));
  const { calls } = switches.recording().rows;
  const hasCorrectParent = (call) => calls.find(({ id }) => id === call.parent)?.args === call.args;
  const saves = calls.filter(({ method }) => method === 'save');
  expect(saves).toHaveLength(5);
  return saves.map((call) => (call.guessed ? 'inferred' : hasCorrectParent(call) ? 'correct' : 'incorrect'));
}

class Client extends EventEmitter {
  _queryable = true;
  connect = (done) => setImmediate(done);
  end() {}
}

test("a callback from Bluebird's queue has a correct or an inferred caller", async () => {
  expect(await classifyCallers((save) => Bluebird.resolve().then(save))).not.toContain('incorrect');
});

test("a callback from a pool's queue has a correct or an inferred caller", async () => {
  const pool = new (requirePackage('pg-pool'))({ max: 1, idleTimeoutMillis: 0 }, Client);
  const job = (save) =>
    new Promise((resolve) => pool.connect((_error, _client, release) => save().then(() => resolve(release()))));
  expect(await classifyCallers(job)).not.toContain('incorrect');
});

const pool = requirePackage('generic-pool').createPool(
  { create: async () => ({}), destroy: async () => {} },
  { max: 1 },
);

test.each(
  Object.entries({
    'an await': (save) => sleep(1).then(save),
    'a timer': (save) => new Promise((resolve) => setTimeout(() => resolve(save()), 1)),
    'reading a file': (save) => new Promise((resolve) => readFile(import.meta.filename, () => resolve(save()))),
    'awaiting Bluebird': async (save) => {
      await Bluebird.delay(1);
      await save();
    },
    'awaiting a pool': async (save) => {
      const connection = await pool.acquire();
      await save();
      await pool.release(connection);
    },
  }),
)('the caller is exact after %s', async (_name, job) => {
  const { prepareStackTrace, stackTraceLimit } = Error;
  expect(await classifyCallers(job)).toEqual(Array(5).fill('correct'));
  expect([Error.prepareStackTrace, Error.stackTraceLimit]).toEqual([prepareStackTrace, stackTraceLimit]);
});
