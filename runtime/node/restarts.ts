// Carries the port, the secret and the persisted rules from a process or `cluster` worker to its replacement.
import cluster from 'node:cluster';
import { createHash, randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Agent } from '../agent/agent.js';
import { checkDirectoryPermission } from '../utils/permissions.js';
import { writeFileAtomically, writeToStderr } from './output.js';
import { type ListenOptions, type RouteHandler, startPanelServer } from './panel-server.js';
import { getRunDirectory } from './run-directory.js';

/**
 * The state that a restarted process inherits, so that an open panel can reconnect. The file is this object as JSON,
 * with a `version`. It never contains a user-supplied secret.
 */
interface RestartState {
  secret?: string;
  port?: number;
  /** The process that listened on `port`, which may still be shutting down. */
  pid?: number;
  rules?: string | null;
}

const FORMAT_VERSION = 1;
const MAX_FILE_AGE_MS = 7 * 24 * 3600 * 1000;
/** By path, so that two users of one file do not undo each other's changes. */
const statesByPath = new Map<string, RestartState>();

/** For a watcher such as nodemon: marks the processes that it will start as restarts of one another. */
export function beginRestartSeries(): void {
  process.env.WIRESCOPE_SERIES ||= randomUUID();
}

/** Returns the key that this process shares with its restarts, or a falsy value if it will have none. */
export function getRestartSeries(secret: string | undefined, worker: number | undefined) {
  // Node sets the second for the process that it watches.
  const { WIRESCOPE_SERIES, WATCH_REPORT_DEPENDENCIES } = process.env;
  return secret ?? getRunDirectory() ?? (WIRESCOPE_SERIES || ((WATCH_REPORT_DEPENDENCIES || worker) && process.ppid));
}

/** Returns whether Node permits access to Wirescope's temporary directories, and otherwise reports the missing flags. */
export function checkTemporaryDirectory(purpose: string, directory = getPrivateDirectoryPath()): boolean {
  return checkDirectoryPermission(directory, purpose, join(dirname(directory), 'wirescope-*'));
}

const getPrivateDirectoryPath = () => join(tmpdir(), `wirescope-${process.getuid?.() ?? 'user'}`);

/**
 * Opens the file that this process shares with its restarts: those under one `wirescope run` or one watcher, or those
 * with the same `secret`. Returns `undefined` if there will be no restarts, or if the file cannot be made private to
 * the user.
 */
function openRestartFile(secret: string | undefined, worker: number | undefined) {
  const series = getRestartSeries(secret, worker);
  const directory = series && ensurePrivateDirectory();
  if (!directory) return;
  const key = JSON.stringify([series, worker, process.cwd(), process.argv[1]]);
  const path = join(directory, `${createHash('sha256').update(key).digest('hex').slice(0, 32)}.json`);
  const state = statesByPath.get(path) ?? readRestartState(path);
  statesByPath.set(path, state);
  return {
    carried: state,
    save(changes: RestartState): void {
      writeFileAtomically(path, JSON.stringify({ ...Object.assign(state, changes), version: FORMAT_VERSION }), 0o600);
    },
  };
}

function readRestartState(path: string): RestartState {
  try {
    const { version, ...state } = JSON.parse(readFileSync(path, 'utf8'));
    if (version > FORMAT_VERSION)
      writeToStderr(
        `Wirescope did not read the restart file ${path}: it has version ${version}, and this package reads up to ${FORMAT_VERSION}. Update the wirescope package.`,
      );
    return version === FORMAT_VERSION ? state : {};
  } catch {
    return {};
  }
}

/** Returns a temporary directory that only this user can read, or `undefined` if it cannot be created. */
function ensurePrivateDirectory(): string | undefined {
  const user = process.getuid?.();
  const directory = getPrivateDirectoryPath();
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    const stats = lstatSync(directory);
    if (!stats.isDirectory() || (user !== undefined && (stats.uid !== user || stats.mode & 0o077))) return;
    for (const name of readdirSync(directory)) {
      if (Date.now() - lstatSync(join(directory, name)).mtimeMs > MAX_FILE_AGE_MS)
        rmSync(join(directory, name), { force: true });
    }
    return directory;
  } catch {
    return;
  }
}

let slot: number | undefined;

/**
 * Returns the number that determines a `cluster` worker's address: its own id, or that of the dead worker that it
 * replaces. Workers coordinate through files, because the primary may be a process manager that does not load
 * Wirescope.
 */
export function getWorkerSlot(): number | undefined {
  const id = cluster.worker?.id;
  if (id === undefined) return;
  try {
    slot ??= claimSlot(id);
  } catch {
    slot = id;
  }
  return slot;
}

function claimSlot(id: number): number {
  const directory = ensurePrivateDirectory();
  if (!directory) return id;
  const app = JSON.stringify([process.ppid, process.cwd(), process.argv[1]]);
  const prefix = `worker-${createHash('sha256').update(app).digest('hex').slice(0, 16)}-`;
  const getClaimPath = (number: number) => join(directory, `${prefix}${number}-${process.pid}`);
  const abandoned = readdirSync(directory)
    .filter((name) => name.startsWith(prefix))
    .map((name) => {
      const [number = 0, pid = 0] = name.slice(prefix.length).split('-').map(Number);
      return { number, pid, path: join(directory, name) };
    })
    .filter(({ number, pid }) => number <= id && !isAlive(pid))
    .sort((a, b) => Number(b.number === id) - Number(a.number === id) || a.number - b.number);
  for (const { number, path } of abandoned) {
    try {
      // A worker that was still starting when this one was forked is a sibling, and will have its own replacement.
      if (statSync(path).mtimeMs > performance.timeOrigin) continue;
      // Renaming is atomic, so of two new workers only one gets the slot.
      renameSync(path, getClaimPath(number));
      writeFileSync(getClaimPath(number), '');
      return number;
    } catch {
      // Another worker claimed the slot first.
    }
  }
  writeFileSync(getClaimPath(id), '', { mode: 0o600 });
  return id;
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

const RETRY_DELAY_MS = 100;
const MAX_RETRIES = 30;

/** Applies the rules that were persisted before a restart, and returns the restart file, if there is one. */
export function restoreRules(agent: Agent, secret: string | undefined) {
  const file = openRestartFile(secret, getWorkerSlot());
  if (!file) return;
  const store = { read: () => file.carried.rules ?? null, write: (rules: string | null) => file.save({ rules }) };
  agent.extendHost({ createRuleStore: () => store });
  return file;
}

/** Retries the port briefly, because a watcher may start this process while `predecessor` is still shutting down. */
export async function startOnPreviousPort(
  predecessor: number | undefined,
  listenOptions: ListenOptions,
  routes: Map<string, RouteHandler>,
) {
  for (
    let attempt = 0;
    attempt < MAX_RETRIES && predecessor !== process.ppid && isOtherProcessAlive(predecessor);
    attempt++
  ) {
    try {
      return await startPanelServer({ ...listenOptions, exact: true }, routes);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') break;
      await sleep(RETRY_DELAY_MS);
    }
  }
  return startPanelServer(listenOptions, routes);
}

/** Whether `pid` is a live process other than this one. */
export const isOtherProcessAlive = (pid: number | undefined): boolean => !!pid && pid !== process.pid && isAlive(pid);
