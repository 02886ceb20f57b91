// Runs a command until the app reports its startup, then terminates the command's process tree.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { spawn } from 'cross-spawn';
import {
  markOverdue,
  PREVIEW_VARIABLE,
  REPORT_DIRECTORY_VARIABLE,
  readReports,
  type StartupReport,
  throwIfReportFailed,
} from '../node/startup/reports.js';
import { createRecording, FAILED_START } from '../protocol/recording.js';
import { UsageError } from '../utils/usage-error.js';
import { createPreloadEnv, type ExitStatus, waitForExit } from './start-command.js';

/** The time to wait for the processes to exit after each of SIGTERM and SIGKILL. */
const GRACE_PERIOD_MS = 2000;
const POLL_INTERVAL_MS = 25;

interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  isMarked: boolean;
}

/**
 * Terminates the process group `leader` and all its descendants. An orphan that has left the group is identified by
 * `marker`, an inherited environment entry.
 */
async function stopProcesses(leader: number, marker: string): Promise<void> {
  if (process.platform === 'win32') {
    ignoreErrors(() => execFileSync('taskkill', ['/pid', String(leader), '/t', '/f'], { stdio: 'ignore' }));
    return;
  }
  let targetPids = new Set<number>();
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    const signalled = new Set<number>();
    for (const end = Date.now() + GRACE_PERIOD_MS; Date.now() < end; await sleep(POLL_INTERVAL_MS)) {
      const processes = listProcesses(marker);
      if (processes)
        targetPids = findDescendants(
          processes,
          ({ pid, group, isMarked }) => group === leader || isMarked || targetPids.has(pid),
        );
      // Without a process list, only the group can be signaled.
      else targetPids = new Set(ignoreErrors(() => process.kill(-leader, 0)) ? [-leader] : []);
      if (!targetPids.size) return;
      for (const pid of targetPids)
        if (!signalled.has(pid)) ignoreErrors(() => signalled.add(pid) && process.kill(pid, signal));
    }
  }
}

function findDescendants(processes: ProcessInfo[], isRoot: (processInfo: ProcessInfo) => boolean): Set<number> {
  const found = new Set(processes.filter(isRoot).map(({ pid }) => pid));
  for (const ancestor of found) for (const { pid, parent } of processes) if (parent === ancestor) found.add(pid);
  return found;
}

/** Excludes zombie processes. */
function listProcesses(marker: string): ProcessInfo[] | undefined {
  return ignoreErrors(() => (process.platform === 'linux' ? listFromProc(marker) : listFromPs(marker)));
}

function listFromProc(marker: string): ProcessInfo[] {
  return readdirSync('/proc').flatMap((pid) => {
    const stat = /^\d+$/.test(pid) && ignoreErrors(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
    if (!stat) return [];
    const [state, parent, group] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const isMarked = !!ignoreErrors(() => readFileSync(`/proc/${pid}/environ`).includes(`${marker}\0`));
    return state === 'Z' ? [] : { pid: Number(pid), parent: Number(parent), group: Number(group), isMarked };
  });
}

function listFromPs(marker: string): ProcessInfo[] {
  const args = ['-A', process.platform === 'darwin' ? '-Eww' : '-ww', '-o', 'pid=,ppid=,pgid=,stat=,command='];
  const lines = execFileSync('ps', args, { encoding: 'utf8', maxBuffer: 2 ** 28 }).trim();
  return lines.split('\n').flatMap((line) => {
    const [pid, parent, group, state] = line.trim().split(/\s+/, 4);
    const processInfo = {
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      isMarked: line.includes(marker),
    };
    return state?.startsWith('Z') ? [] : processInfo;
  });
}

/** A process may end at any moment, or belong to another user. */
function ignoreErrors<T>(callback: () => T): T | undefined {
  try {
    return callback();
  } catch {
    return;
  }
}

/** The time that an overdue app has to report what it is waiting for. */
const OVERDUE_REPORT_TIMEOUT_MS = 2000;
const SIGNALS: NodeJS.Signals[] = [
  'SIGINT',
  'SIGTERM',
  'SIGHUP',
  process.platform === 'win32' ? 'SIGBREAK' : 'SIGQUIT',
];

const CONTAINER_DETECTION_HINT =
  'A Nest app is found automatically, unless Nest is bundled into it. For InversifyJS, tsyringe or awilix, call inspect(container). Under --permission, add the flags that Wirescope named above.';

/**
 * Starts a command, waits until the app's startup has ended or failed, and terminates every process that it spawned.
 */
export async function recordStartup(
  [program = '', ...args]: string[],
  { preview, seconds }: { preview: boolean; seconds: number },
): Promise<StartupReport> {
  const directory = mkdtempSync(join(tmpdir(), 'wirescope-start-'));
  const status: CommandStatus = {};
  const interrupt = (signal: NodeJS.Signals) => {
    status.signal ??= signal;
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  const child = spawn(program, args, {
    // Standard output is for the command's own result.
    stdio: ['ignore', 2, 2],
    detached: process.platform !== 'win32',
    env: createPreloadEnv({ [REPORT_DIRECTORY_VARIABLE]: directory, [PREVIEW_VARIABLE]: preview ? '1' : '' }),
  });
  waitForExit(child, program).then((exitStatus) => {
    status.exitStatus = exitStatus;
  });
  try {
    return await awaitReport(directory, seconds, status);
  } finally {
    if (child.pid) await stopProcesses(child.pid, `${REPORT_DIRECTORY_VARIABLE}=${directory}`);
    child.unref();
    rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
    for (const signal of SIGNALS) process.off(signal, interrupt);
    if (status.signal) process.kill(process.pid, process.platform === 'win32' ? 'SIGTERM' : status.signal);
  }
}

interface CommandStatus {
  exitStatus?: ExitStatus;
  /** The termination signal that this process received. */
  signal?: NodeJS.Signals;
}

async function awaitReport(directory: string, seconds: number, status: CommandStatus): Promise<StartupReport> {
  const deadline = performance.now() + seconds * 1000;
  for (; !status.signal; await sleep(POLL_INTERVAL_MS)) {
    throwIfReportFailed(directory);
    const [report] = readReports(directory, 'final');
    if (report) return report;
    if (status.exitStatus) return readReportAfterExit(directory, status.exitStatus);
    if (performance.now() > deadline) markOverdue(directory);
    if (performance.now() > deadline + OVERDUE_REPORT_TIMEOUT_MS)
      return createFailureReport(
        readReports(directory, 'interim').some(({ hasContainer }) => hasContainer)
          ? 'Start-up timed out, waiting for the command to end or to start another app.'
          : 'Start-up timed out, waiting for the app to create a container, or to leave a loop that blocks it.',
        `If it only needs longer, raise --timeout. ${CONTAINER_DETECTION_HINT}`,
      );
  }
  throw new UsageError('Interrupted.');
}

function readReportAfterExit(directory: string, { hasStarted: started, code, signal }: ExitStatus): StartupReport {
  if (!started) throw new UsageError('Nothing was recorded.');
  const reports = readReports(directory, 'interim');
  const last = reports.findLast(({ hasContainer }) => hasContainer);
  if (!code && !last)
    throw new UsageError(`The command ended, and Wirescope saw no container. ${CONTAINER_DETECTION_HINT}`);
  // A `notice` already explains why the app exited in preview mode.
  if (last && (!code || last.notice)) return last;
  const failed = reports.filter(({ recording }) => recording.app.capabilities.includes(FAILED_START));
  const exitDescription = signal ? `was ended by ${signal}` : `ended with exit code ${code}`;
  return (
    failed.findLast(({ hasContainer }) => hasContainer) ??
    failed.findLast(({ recording }) => recording.rows.problems.some(({ stack }) => stack)) ??
    createFailureReport(`The command ${exitDescription} before start-up had ended. Its own output may say why.`, null)
  );
}

/** For a failure that no process of the app has reported. */
function createFailureReport(message: string, fix: string | null): StartupReport {
  const agentInfo = { name: 'process', url: '', capabilities: ['noPage', FAILED_START], clockResolution: 0 };
  const problem = { step: 'run', code: null, message, mend: fix, stack: null, chain: [], cycle: [] };
  const recording = createRecording(
    agentInfo,
    0,
    { calls: 0, frames: 0, rows: 0 },
    {
      contexts: [{ id: 1, name: 'process', parent: null, state: 'failed', start: 0, end: 0 }],
      problems: [{ id: 2, context: 1, component: null, ...problem }],
    },
  );
  return { recording, hasContainer: false };
}
