// A command that waits for an app's startup creates a private directory and passes it in WIRESCOPE_START_UP. Each
// process of the app writes its report there, across any number of intermediate launchers.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Recording } from '../../protocol/recording.js';
import { WriteError, writeFileAtomically, writeToStderr } from '../output.js';

export const REPORT_DIRECTORY_VARIABLE = 'WIRESCOPE_START_UP';
export const PREVIEW_VARIABLE = 'WIRESCOPE_PREVIEW';
/** The capability of a recording that was made in Nest's preview mode. */
export const PREVIEW_CAPABILITY = 'preview';

export interface StartupReport {
  recording: Recording;
  hasContainer: boolean;
  /** A message for the user about how the recording was made. */
  notice?: string;
}

/** A `final` report ends the wait. An `interim` one counts only if the whole command ends with no final one. */
export type ReportKind = 'final' | 'interim';

const OVERDUE_MARKER_FILE = 'overdue';
/** An empty file, which fits on a full disk, with this prefix and then the code of the error. */
const WRITE_ERROR_PREFIX = 'write-error-';

export function writeReport(directory: string, kind: ReportKind, report: StartupReport): void {
  try {
    const name = `${Date.now()}-${process.hrtime.bigint()}.${kind}`;
    writeFileAtomically(join(directory, name), JSON.stringify(report), 0o600);
  } catch (error) {
    const { code, message } = error as WriteError;
    // This process has outlived the command.
    if (code === 'ENOENT') return;
    writeToStderr(message);
    try {
      writeFileSync(join(directory, `${WRITE_ERROR_PREFIX}${code}`), '');
    } catch {
      // The command fails without a report, and the cause is on standard error.
    }
  }
}

/** Throws `WriteError` if a process of the app could not write its report to `directory`. */
export function throwIfReportFailed(directory: string): void {
  const marker = readdirSync(directory).find((name) => name.startsWith(WRITE_ERROR_PREFIX));
  if (!marker) return;
  const code = marker.slice(WRITE_ERROR_PREFIX.length);
  throw new WriteError(`the start-up report to ${directory}`, new Error(`${code}. Set TMPDIR to another directory.`));
}

/** Oldest first. */
export const readReports = (directory: string, kind: ReportKind): StartupReport[] =>
  readdirSync(directory)
    .filter((name) => name.endsWith(`.${kind}`))
    .sort()
    .map((name) => JSON.parse(readFileSync(join(directory, name), 'utf8')));

/** Signals the app to report what it is still waiting for. */
export const markOverdue = (directory: string): void => writeFileSync(join(directory, OVERDUE_MARKER_FILE), '');

/** Under `--permission`, `existsSync` throws for a path that the app may not read. */
export const isOverdue = (directory: string): boolean =>
  process.permission?.has('fs.read', directory) !== false && existsSync(join(directory, OVERDUE_MARKER_FILE));
