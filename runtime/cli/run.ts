import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import openInBrowser from 'open';
import { hasSeenContainer, readAddress } from '../node/run-directory.js';
import { UsageError } from '../utils/usage-error.js';
import type { Invocation } from './input.js';
import { propagateExit, startCommand } from './start-command.js';

export const RUN_HELP = `Usage: wirescope run [--open] -- <the usual command>

Starts your app as usual, as in "wirescope run -- npm run start:dev", and prints the address of its panel.

  --open   opens that address in your browser`;

export const RUN_OPTIONS = { open: { type: 'boolean' } } as const;

const NO_CONTAINER_MESSAGE = `Wirescope saw no container before the command ended, so it had no panel to serve.
- A Nest app is found automatically, unless Nest is bundled into it.
- For InversifyJS, tsyringe or awilix, call inspect(container).
- In Jest, add "wirescope/register" to setupFiles.
- Under --permission, the app cannot report its container without --allow-fs-write="${join(tmpdir(), 'wirescope-*')}".`;

const POLL_INTERVAL_MS = 100;

/** Resolves to the exit code. */
export async function runApp({ values, command = [] }: Invocation<typeof RUN_OPTIONS>): Promise<number> {
  if (!command[0]) throw new UsageError('Name the command that starts your app, as in: wirescope run -- npm start');

  const directory = mkdtempSync(join(tmpdir(), 'wirescope-run-'));
  const stopWaiting = values.open ? openWhenServed(directory) : undefined;
  const exitStatus = await startCommand(command, { WIRESCOPE_RUN: directory })
    .then((exitStatus) => {
      if (exitStatus.hasStarted && !hasSeenContainer(directory)) console.error(NO_CONTAINER_MESSAGE);
      return exitStatus;
    })
    .finally(() => {
      stopWaiting?.();
      rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
    });
  return propagateExit(exitStatus);
}

/** Only once: after a restart, the open panel reconnects by itself. */
function openWhenServed(directory: string): () => void {
  const reportOpenFailure = () => console.error('Wirescope could not open a browser. Open the address above yourself.');
  const timer = setInterval(() => {
    const address = readAddress(directory);
    if (!address) return;
    clearInterval(timer);
    openInBrowser(address.url).then((opener) => {
      if (opener.exitCode) reportOpenFailure();
      else opener.on('error', reportOpenFailure).on('exit', (code) => code && reportOpenFailure());
    }, reportOpenFailure);
  }, POLL_INTERVAL_MS);
  return () => clearInterval(timer);
}

/** Rejects a command that lacks the `--` before it, whose options would otherwise be reported as unknown ones. */
export function validateRunArgs(args: string[]): void {
  const index = args.findIndex((arg) => !arg.startsWith('-'));
  if (index >= 0) throw new UsageError(`Put -- before the command: wirescope run -- ${args.slice(index).join(' ')}`);
}
