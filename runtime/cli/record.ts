import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { isStream, writeFileAtomically } from '../node/output.js';
import { addFileSuffix } from '../node/record-failure.js';
import { hasFailedStart, RECORDING_FORMAT } from '../protocol/recording.js';
import { UsageError } from '../utils/usage-error.js';
import type { Invocation } from './input.js';
import { INPUT_HELP, INPUT_OPTIONS, loadInput, readRecordingFile } from './input.js';
import { validateOutputPath } from './output.js';

export const RECORD_HELP = `Usage: wirescope record --out <file> -- <command>

Saves a recording of your app's start-up, for the other commands and the panel. It exits with 1 if the start failed.

  --out <file>   the file to write; an existing file must be a recording

A failed start never replaces the recording of a successful one. It is saved beside it, as in app.failed.json.

${INPUT_HELP}`;

export const RECORD_OPTIONS = { ...INPUT_OPTIONS, out: { type: 'string' } } as const;

export async function runRecord({ values, positionals, command }: Invocation<typeof RECORD_OPTIONS>): Promise<number> {
  const { out } = values;
  if (!out) throw new UsageError('Name the file to write, as in: wirescope record --out app.json -- npm start');
  validateOutputPath('--out', out, RECORDING_FORMAT, positionals);
  if (!statSync(dirname(out), { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError(`There is no directory ${dirname(out)}. Create it first.`);

  const recording = await loadInput(positionals, command, values);
  // The app may have written to that path meanwhile.
  validateOutputPath('--out', out, RECORDING_FORMAT, positionals);
  const hasFailed = hasFailedStart(recording);
  const path = hasFailed ? findFailedStartPath(out) : out;
  writeFileAtomically(path, JSON.stringify(recording), 0o600);
  const { components, routes } = recording.rows;
  console.error(`Wirescope wrote ${path} (components: ${components.length}, routes: ${routes.length}).`);
  if (path !== out) console.error(`${out} is unchanged, because a failed start does not replace it.`);
  return Number(hasFailed);
}

/** Returns the first of `app.json`, `app.failed.json`, `app.failed-2.json` and so on that a failed start may replace. */
function findFailedStartPath(outputPath: string): string {
  let path = outputPath;
  for (let index = 1; !isReplaceableByFailedStart(path); index++)
    path = addFileSuffix(outputPath, index === 1 ? 'failed' : `failed-${index}`);
  return path;
}

function isReplaceableByFailedStart(path: string): boolean {
  if (!statSync(path, { throwIfNoEntry: false })?.size || isStream(path)) return true;
  try {
    return hasFailedStart(readRecordingFile(path));
  } catch {
    // It has another format, or is a recording from a later release.
    return false;
  }
}
