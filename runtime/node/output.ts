// Synchronous writes to files and descriptors that never leave a partial file or overwrite another format.
import { randomUUID } from 'node:crypto';
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  lstatSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { decodeText } from '../utils/decode.js';

const DESCRIPTOR_PATH = /^\/(?:dev|proc\/\d+)\/fd\/(\d+)$/;
const RETRY_INTERVAL_MS = 2;

/** A write that failed. The message names the target and the cause, and `code` is the cause's, such as `ENOSPC`. */
export class WriteError extends Error {
  readonly code: string | undefined;

  constructor(target: string, cause: unknown) {
    const { code, errno, message } = cause as NodeJS.ErrnoException;
    // Node's own message would name the temporary file.
    const description = errno && getSystemErrorMap().get(errno)?.[1];
    super(`Wirescope cannot write ${target}: ${description ? `${description} (${code}).` : message}`, { cause });
    this.code = code;
  }
}

/**
 * Writes `text` to `path`, so that a regular file has either its previous content or all of `text`. Symbolic links are
 * followed, and an existing file keeps its mode; `mode` applies to a new file. A device, a pipe or an open descriptor
 * such as `/dev/stdout` is written directly. Throws `WriteError`.
 */
export function writeFileAtomically(path: string, text: string, mode = 0o666): void {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    const target = resolveSymlinks(path);
    const descriptor = DESCRIPTOR_PATH.exec(target)?.[1];
    if (descriptor) writeToDescriptor(Number(descriptor), text);
    else if (stats && !stats.isFile()) writeFileSync(target, text);
    else replaceFile(target, text, mode);
  } catch (error) {
    throw new WriteError(path, error);
  }
}

/** Whether `path` is a device, a pipe or an open descriptor, which has no content to preserve. */
export function isStream(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return !!stats && !stats.isDirectory() && (!stats.isFile() || DESCRIPTOR_PATH.test(resolveSymlinks(path)));
}

/** Blocks until all of `text` is written. `process.stdout` ignores a short write to a file, as on a full disk. */
export function writeToDescriptor(descriptor: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let offset = 0; offset < bytes.length;) {
    try {
      offset += writeSync(descriptor, bytes, offset);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      // The descriptor is a non-blocking pipe, and is full.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_INTERVAL_MS);
    }
  }
}

/** Unlike `realpath`, accepts a dangling link and stops at a descriptor. A prior `stat` must have excluded a loop. */
function resolveSymlinks(path: string): string {
  const directory = realpathSync.native(dirname(path));
  const resolved = join(directory, basename(path));
  if (DESCRIPTOR_PATH.test(resolved) || !lstatSync(resolved, { throwIfNoEntry: false })?.isSymbolicLink())
    return resolved;
  const link = readlinkSync(resolved);
  return resolveSymlinks(isAbsolute(link) ? link : `${directory}/${link}`);
}

function replaceFile(path: string, text: string, mode: number): void {
  const existing = statSync(path, { throwIfNoEntry: false });
  // A rename ignores the permissions of the file that it replaces.
  if (existing) accessSync(path, constants.W_OK);
  const temporaryPath = join(dirname(path), `.wirescope-${randomUUID()}.tmp`);
  try {
    // Node's permission model disables fsync.
    writeFileSync(temporaryPath, text, { flag: 'wx', mode: existing ? 0o600 : mode, flush: !process.permission });
    if (existing && process.getuid?.() === 0) preserveOwner(temporaryPath, existing);
    if (existing) chmodSync(temporaryPath, existing.mode & 0o777);
    renameSync(temporaryPath, path);
  } catch (error) {
    rmSync(temporaryPath, { force: true });
    throw error;
  }
}

/** Root, as in a container, must not take over a user's file. */
function preserveOwner(path: string, { uid, gid }: { uid: number; gid: number }): void {
  try {
    chownSync(path, uid, gid);
  } catch {
    // The file system has no owners, or root lacks CAP_CHOWN. The content is still written.
  }
}

/** No recording or baseline of more bytes than this can be opened. */
const MAX_FILE_BYTES = 200_000_000;

/** Whether writing a file of `format` to `path` would destroy content of another kind. */
export function hasOtherFormat(path: string, format: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || !stats.size || isStream(path)) return false;
  if (stats.size > MAX_FILE_BYTES) return true;
  const bytes = readFileSync(path);
  let text: string;
  try {
    text = decodeText(bytes, true);
  } catch {
    // It is a binary file.
    return true;
  }
  // The first key also identifies a file that is truncated or has a merge conflict.
  if (/^\s*\{\s*"format"\s*:\s*"([^"]*)"/.exec(text)?.[1] === format) return false;
  try {
    return JSON.parse(text).format !== format;
  } catch {
    return !!text.trim();
  }
}

/**
 * Prints a line on standard error, since standard output is the app's own. Not through `process.stderr`: that raises a
 * failed write as an uncaught error, and merely opening it makes a pipe non-blocking under the app's own writes.
 */
export function writeToStderr(line: string): void {
  try {
    writeSync(2, `${line}\n`);
  } catch {
    // Standard error is closed.
  }
}
