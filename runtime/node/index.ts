import { randomBytes } from 'node:crypto';
import { dirname, resolve } from 'node:path';
import * as v from 'valibot';
import { processHost } from '../agent/hosts.js';
import { inspect } from '../agent/index.js';
import { startAgent } from '../agent/start.js';
import { HOW_TO_ALLOW_CHANGES } from '../protocol/read-only.js';
import { describeValue } from '../utils/describe-value.js';
import { checkDirectoryPermission, checkPermission } from '../utils/permissions.js';
import { findSource } from './find-source.js';
import { createHttpTransport } from './http-transport.js';
import { writeToStderr } from './output.js';
import { DEFAULT_PORT, LOOPBACK } from './panel-server.js';
import { recordFailure } from './record-failure.js';
import {
  checkTemporaryDirectory,
  getRestartSeries,
  getWorkerSlot,
  isOtherProcessAlive,
  restoreRules,
  startOnPreviousPort,
} from './restarts.js';
import { getRunDirectory, readAddress, recordAddress, recordContainer } from './run-directory.js';

export { type SpanProcessor, spanProcessor } from './span-processor.js';

export interface ServeOptions {
  /** Defaults to 9339, or a free port if that is in use. A `cluster` worker adds its number to an explicit port. */
  port?: number;
  /** Defaults to loopback. Anyone who can reach the host and has the URL can read and change the app. */
  host?: string;
  /** A file to write a recording to, if the process fails. */
  record?: string;
  /** Replaces the random secret, so that the URL survives restarts by any tool. At least 16 letters and digits. */
  secret?: string;
  /** Does not print the address. */
  quiet?: boolean;
  /** Whether the panel may read live values and change the app, as for `inspect()`. Off under `NODE_ENV=production`. */
  allowChanges?: boolean;
}

export interface Serving {
  /** The panel's URL, including the secret. It is empty if Node's permission model denies network access. */
  url: string;
  close(): Promise<void>;
}

const PRODUCTION_WARNING =
  'Wirescope warning: NODE_ENV is "production", and changes are allowed. Whoever has the address can read this ' +
  "app's memory, stub its methods and switch its guards off. Start the app without Wirescope unless you mean that.";

const READ_ONLY_NOTICE = `Wirescope serves structure and timing only, because NODE_ENV is "production". Live values and changes are disabled. ${HOW_TO_ALLOW_CHANGES}`;

/** The message of each option names what it expects. */
const OPTION_SCHEMAS = {
  port: v.message(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(65_535)), 'a number from 0 to 65535'),
  host: v.message(v.pipe(v.string(), v.regex(/\S/)), "an address, such as '0.0.0.0'"),
  record: v.message(v.pipe(v.string(), v.nonEmpty()), 'a file path'),
  secret: v.message(v.pipe(v.string(), v.regex(/^[\w-]{16,200}$/)), 'at least 16 letters and digits'),
  quiet: v.boolean('true or false'),
  allowChanges: v.boolean('true or false'),
};

const optionsSchema = v.partial(v.strictObject(OPTION_SCHEMAS));

function validateOptions(options: ServeOptions): void {
  const [issue] = v.safeParse(optionsSchema, options, { abortEarly: true }).issues ?? [];
  if (!issue) return;
  const name = v.getDotPath(issue);
  if (name === null)
    throw new TypeError(`\`options\` must be an object such as { port: 9339 }; received ${describeValue(options)}.`);
  if (issue.type === 'strict_object')
    throw new TypeError(`serve has no option "${name}", only: ${Object.keys(OPTION_SCHEMAS).join(', ')}.`);
  // The value of `secret` is never printed.
  const received = name === 'secret' ? '' : `; received ${describeValue(issue.input)}`;
  throw new TypeError(`Wirescope's \`${name}\` option must be ${issue.message}${received}.`);
}

/** Enables the inspector, and serves the panel for this process. It does not keep the process alive. */
export async function serve(options: ServeOptions = {}): Promise<Serving> {
  validateOptions(options);
  inspect({ allowChanges: options.allowChanges });
  const agent = startAgent();
  // A server that defines a `window` for its libraries has the page's host, which does not read `NODE_ENV`.
  agent.extendHost({ findSource, isProduction: processHost.isProduction });
  const worker = getWorkerSlot();
  // This precedes the first `await`, so that it takes effect for an app that does not await `serve`.
  const file = restoreRules(agent, options.secret);
  // An app that serves by itself needs no second address from `wirescope run`.
  agent.model.beforeNextContext = undefined;
  recordContainer();
  const { record } = options;
  const canRecord = record && checkDirectoryPermission(dirname(resolve(record)), `record a failure to ${record}`);
  const stopRecording = canRecord ? recordFailure(agent, record) : undefined;
  if (!checkPermission('net', 'serve the panel')) return { url: '', close: async () => stopRecording?.() };
  if (getRestartSeries(options.secret, worker))
    checkTemporaryDirectory('keep its address and rules across restarts, and report to "wirescope run"');

  // Scripts that run sequentially, such as a migration and then the app, share the run's address.
  const previous = { ...(!worker && readAddress(getRunDirectory())), ...file?.carried };
  const secret = options.secret ?? previous.secret ?? randomBytes(24).toString('base64url');
  const port = options.port ? options.port + (worker ?? 0) : (previous.port ?? options.port ?? DEFAULT_PORT);
  const { transport, routes } = createHttpTransport();
  const started = await startOnPreviousPort(
    previous.pid,
    { host: options.host ?? LOOPBACK, port, exact: !!options.port, secret },
    routes,
  );
  started.server.unref();
  try {
    // A second copy of a script that is still running leaves the address to the first.
    if (started.port === port || !isOtherProcessAlive(previous.pid))
      file?.save({ port: started.port, pid: process.pid, ...(!options.secret && { secret }) });
  } catch (error) {
    writeToStderr(`Wirescope's address may change at a restart: ${(error as Error).message}`);
  }
  const disconnect = agent.clients.connect(transport);
  if (!options.quiet) {
    const warning = started.isLoopback
      ? ''
      : '\nOther machines can reach it, and nothing is encrypted. Keep the address to yourself.';
    writeToStderr(`Wirescope${worker ? ` (worker ${worker})` : ''}: ${started.url}${warning}`);
  }
  recordAddress({ url: started.url, port: started.port, secret });
  if (processHost.isProduction?.() && !agent.isReadOnly) writeToStderr(PRODUCTION_WARNING);
  else if (agent.isReadOnly && processHost.isProduction?.() && !options.quiet) writeToStderr(READ_ONLY_NOTICE);
  return {
    url: started.url,
    close() {
      disconnect();
      stopRecording?.();
      return started.close();
    },
  };
}
