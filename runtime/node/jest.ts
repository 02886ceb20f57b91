// Jest runs `setupFiles` again for each test file, with new globals and a new copy of every module but Node's own.
import http from 'node:http';
import { inspect } from '../agent/index.js';
import { type ServeOptions, type Serving, serve } from './index.js';
import { writeToStderr } from './output.js';

const SERVING_KEY = Symbol.for('wirescope.jest');

/** Programs that a test starts inherit Jest's variable, but only in Jest do Node's modules have another `Object`. */
export const isInJest = () => !!process.env.JEST_WORKER_ID && !(http instanceof Object);

/** Serves at one address for the whole run: each test file closes the previous file's server and reuses its address. */
export async function serveInJest(options: ServeOptions): Promise<void> {
  inspect();
  if (process.env.JEST_WORKER_ID !== '1') return;
  const previous: Promise<Serving | undefined> | undefined = Reflect.get(http, SERVING_KEY);
  if (!previous && process.send && /[\\/]jest-worker[\\/]/.test(process.argv[1] ?? ''))
    writeToStderr("Wirescope shows only the test files of Jest's first worker. To see them all, pass --runInBand.");
  const serving = previous
    ? previous.then((last) => (last?.url ? restartServer(last, options) : undefined))
    : serve(options);
  Object.defineProperty(http, SERVING_KEY, { value: serving.catch(() => undefined), configurable: true });
  await serving;
}

async function restartServer(last: Serving, options: ServeOptions): Promise<Serving> {
  const { port, hash } = new URL(last.url);
  await last.close();
  return serve({ ...options, port: Number(port), secret: hash.slice(1), quiet: true });
}
