// For `node --import wirescope/register app.js`, `-r` and Jest's `setupFiles`. Its options come from the environment.
import { isMainThread } from 'node:worker_threads';
import { inspect } from '../agent/index.js';
import { startAgent } from '../agent/start.js';
import { detectNest, trackStartup } from './await-nest.js';
import { type ServeOptions, serve } from './index.js';
import { pinInheritedFlags, protectRestrictedChildren } from './inherited-preload.js';
import { isInJest, serveInJest } from './jest.js';
import { isLauncher, isWatcher, markWatched } from './launchers.js';
import { writeToStderr } from './output.js';
import { printDiagnoses } from './print-diagnoses.js';
import { beginRestartSeries, checkTemporaryDirectory, restoreRules } from './restarts.js';
import { getRunDirectory, recordContainer } from './run-directory.js';
import { StartupReporter } from './startup/reporter.js';
import { PREVIEW_VARIABLE, REPORT_DIRECTORY_VARIABLE } from './startup/reports.js';

const { WIRESCOPE_PORT: port, WIRESCOPE_HOST: host, WIRESCOPE_RECORD: record, WIRESCOPE_SECRET: secret } = process.env;

function servePanel(start: (options: ServeOptions) => Promise<unknown> = serve): void {
  const options = {
    port: port ? Number(port) : undefined,
    host: host || undefined,
    record: record || undefined,
    secret: secret || undefined,
  };
  start(options).catch((error) => writeToStderr(`${error.message}\nThe app goes on without the panel.`));
}

/** A command may start any number of launchers and compilers. The app is the process that opens a container. */
function serveAtFirstContainer(): void {
  inspect();
  const agent = startAgent();
  restoreRules(agent, secret || undefined);
  agent.model.beforeNextContext = () => {
    recordContainer();
    servePanel();
  };
}

/** Under `record`, `check` and similar commands no panel is opened, so none is served. */
function reportStartup(directory: string): void {
  inspect();
  if (!checkTemporaryDirectory('report this start-up to the wirescope command', directory)) return;
  new StartupReporter(startAgent(), directory, trackStartup(!!process.env[PREVIEW_VARIABLE])).start();
}

const startupDirectory = process.env[REPORT_DIRECTORY_VARIABLE];

// A flag and `NODE_OPTIONS` may lead to two copies of the package.
const REGISTERED = Symbol.for('wirescope.registered');
const isFirst = !(REGISTERED in globalThis) && Reflect.defineProperty(globalThis, REGISTERED, { value: true });

if (!isInJest()) pinInheritedFlags();
if (isFirst && !isInJest()) protectRestrictedChildren();
if (isMainThread && isWatcher()) beginRestartSeries();
if (isMainThread && startupDirectory) markWatched();
// Threads inherit the flag, and libraries start many that have no app in them.
if (isFirst && (isInJest() || (isMainThread && !isLauncher()))) {
  if (isInJest()) servePanel(serveInJest);
  else if (startupDirectory) reportStartup(startupDirectory);
  else if (getRunDirectory()) serveAtFirstContainer();
  else servePanel();
  if (!isInJest()) printDiagnoses(startAgent());
  detectNest();
}
