// Writes a recording when the process fails, to a file that no other process of the app is using.
import { lstatSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import type { Agent } from '../agent/agent.js';
import { FAILED_START, RECORDING_FORMAT } from '../protocol/recording.js';
import { hasOtherFormat, isStream, WriteError, writeFileAtomically, writeToStderr } from './output.js';
import { describeExitCode, describePendingExit, isExitPremature } from './startup/waiting.js';

/** A worker that crashes in a loop must not fill the disk. */
const MAX_RECORDINGS = 100;

/**
 * Reserves the file for this process's recording. Workers and children inherit one name, so a recording that may be
 * from this run of the app is kept, as `failure.2.json` and so on. Only an earlier run's is replaced, and never a
 * file that is not a recording.
 */
function reserveRecordingFile(path: string): string {
  if (createExclusively(path)) return path;
  const stats = statSync(path, { throwIfNoEntry: false });
  // Writing creates the target of a dangling link, and reports a directory.
  if (!stats?.isFile()) return path;
  if (stats.mtimeMs > performance.timeOrigin || hasOtherFormat(path, RECORDING_FORMAT)) return createNumberedFile(path);
  // `node --watch` also has a channel to its child, but each of its children is a new run.
  if (!process.send || process.env.WATCH_REPORT_DEPENDENCIES) return path;
  const archivedPath = createNumberedFile(path);
  try {
    renameSync(path, archivedPath);
  } catch {
    // A sibling has just moved it.
    return archivedPath;
  }
  return createExclusively(path) ? path : createNumberedFile(path);
}

/** Removes the empty file that reserved `path`, after a failed write. */
function removePlaceholder(path: string): void {
  try {
    if (!statSync(path).size) rmSync(path);
  } catch {
    // Another process has moved it.
  }
}

/** Inserts `suffix` before the extension, as in `failure.2.json`. */
export function addFileSuffix(path: string, suffix: string | number): string {
  const extension = extname(path);
  return `${path.slice(0, path.length - extension.length)}.${suffix}${extension}`;
}

function createNumberedFile(path: string): string {
  for (let number = 2; number <= MAX_RECORDINGS; number++) {
    const numbered = addFileSuffix(path, number);
    if (createExclusively(numbered)) return numbered;
  }
  throw new Error(`there are ${MAX_RECORDINGS} recordings of that name already. Move or delete some.`);
}

/** Returns `false` if `path` exists. */
function createExclusively(path: string): boolean {
  try {
    writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

/**
 * Writes a recording to `file` when a root context fails, and when the process exits with a failure. Returns the
 * function that stops it.
 */
export function recordFailure(agent: Agent, file: string): () => void {
  const path = resolve(file);
  if (!statSync(dirname(path), { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`Wirescope cannot record to ${file}: there is no directory ${dirname(path)}. Create it first.`);
  const { model } = agent;
  let lastError: unknown;
  let uncaught: { error: unknown } | undefined;
  let hasWritten = false;
  let isSaved = false;
  let reservedPath: string | undefined;
  let inode: number | undefined;

  function writeRecording(hasFailed = false): void {
    let placeholder: string | undefined;
    try {
      const isStreamTarget = isStream(path);
      // A second recording would be appended to the first.
      if (isStreamTarget && hasWritten) return;
      const recording = agent.createRecording();
      if (hasFailed) recording.app.capabilities.push(FAILED_START);
      const text = JSON.stringify(recording);
      if (isStreamTarget) reservedPath = path;
      // Reserved again if another process has since renamed this recording and written its own.
      else if (!reservedPath || statSync(reservedPath, { throwIfNoEntry: false })?.ino !== inode) {
        const didExist = !!lstatSync(path, { throwIfNoEntry: false });
        reservedPath = reserveRecordingFile(path);
        if (!didExist || reservedPath !== path) placeholder = reservedPath;
      }
      writeFileAtomically(reservedPath, text, 0o600);
      inode = statSync(reservedPath).ino;
      const displayedPath = join(dirname(file), basename(reservedPath));
      if (!isSaved) writeToStderr(`Wirescope recorded the failure. See it with: npx wirescope open ${displayedPath}`);
      isSaved = true;
    } catch (error) {
      writeToStderr((error instanceof WriteError ? error : new WriteError(file, error)).message);
      if (placeholder) removePlaceholder(placeholder);
    }
    hasWritten = true;
  }

  // Written immediately, because no exit handler runs if a framework aborts. A failed request is not a failed start.
  model.onFailure = (context, error) => {
    lastError = error;
    if (!hasWritten && (!context.parent || context.parent.state === 'wiring')) writeRecording();
  };
  const onUncaught = (error: unknown) => {
    if (error === lastError) return;
    uncaught = { error };
  };
  const onExit = (code: number) => {
    const exitCode = Number(process.exitCode ?? code);
    const isPending = isExitPremature(model);
    if (!exitCode && !isPending) return;
    model.onFailure = undefined;
    // A process with no container, such as a cluster's primary, only passes on another's failure.
    const isUnexplained = isPending || (lastError === undefined && model.contexts.size > 0);
    const message = isPending ? describePendingExit(model) : describeExitCode(exitCode);
    const failure = uncaught ?? (isUnexplained ? { error: { message } } : undefined);
    if (failure) {
      const context = model.openContext({ name: 'process' });
      context.report({ ...failure, step: 'run', chain: [] });
      context.setState('failed');
    }
    writeRecording(true);
  };
  process.on('uncaughtExceptionMonitor', onUncaught).on('exit', onExit);
  return () => {
    model.onFailure = undefined;
    process.off('uncaughtExceptionMonitor', onUncaught).off('exit', onExit);
  };
}
