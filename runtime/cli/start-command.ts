import type { ChildProcess } from 'node:child_process';
import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import { spawn } from 'cross-spawn';
import { protectRestrictedChildren } from '../node/inherited-preload.js';

export interface ExitStatus {
  /** The exit code as a shell reports it: 128 plus the signal number, if a signal ended the command. */
  code: number;
  signal?: NodeJS.Signals;
  /** `false` if the command could not be spawned; the reason has been printed. */
  hasStarted: boolean;
}

const IS_WINDOWS = process.platform === 'win32';
const SIGNALS: NodeJS.Signals[] = IS_WINDOWS
  ? ['SIGINT', 'SIGBREAK', 'SIGHUP', 'SIGTERM']
  : ['SIGINT', 'SIGQUIT', 'SIGHUP', 'SIGTERM', 'SIGUSR1', 'SIGUSR2'];
const KEYBOARD_SIGNALS = ['SIGINT', 'SIGQUIT', 'SIGBREAK'];

/**
 * Runs a command with `wirescope/register` in each Node process that it starts, and resolves when it has ended. The
 * command gets this process's standard streams and signals, and `env` on top of its environment.
 */
export function startCommand([program = '', ...args]: string[], env: NodeJS.ProcessEnv = {}): Promise<ExitStatus> {
  // A terminal also sends Ctrl+C to the command, and many apps skip their cleanup on a second one.
  const hasKeyboard = IS_WINDOWS || [0, 1, 2].some(isatty);
  const forwardSignal = (signal: NodeJS.Signals) =>
    (hasKeyboard && KEYBOARD_SIGNALS.includes(signal)) || child.kill(signal);
  for (const signal of SIGNALS) process.on(signal, forwardSignal);
  const child = spawn(program, args, { stdio: 'inherit', env: createPreloadEnv(env) });
  return waitForExit(child, program).finally(() => {
    for (const signal of SIGNALS) process.off(signal, forwardSignal);
  });
}

/** This process's environment with `env` on top, such that each Node process under it loads `wirescope/register`. */
export function createPreloadEnv(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  protectRestrictedChildren();
  // Not `--import`, which makes Node load the app as an ES module and so breaks ts-node.
  const preload = `--require "${resolveRegisterPath().replace(/["\\]/g, '\\$&')}"`;
  const NODE_OPTIONS = [process.env.NODE_OPTIONS, preload].filter(Boolean).join(' ');
  return { ...process.env, ...env, NODE_OPTIONS };
}

export function waitForExit(child: ChildProcess, program: string): Promise<ExitStatus> {
  return new Promise<ExitStatus>((resolve) => {
    child.on('error', ({ code, message, syscall }: NodeJS.ErrnoException) => {
      if (syscall === 'kill') return;
      const isMissing = code === 'ENOENT';
      const reason = isMissing
        ? 'there is no such program. Give the program and its arguments as separate words'
        : message;
      console.error(`Wirescope cannot start "${program}": ${reason}.`);
      resolve({ code: isMissing ? 127 : 126, hasStarted: false });
    });
    child.on('exit', (code, signal) =>
      resolve(
        signal
          ? { code: 128 + constants.signals[signal], signal, hasStarted: true }
          : { code: code ?? 1, hasStarted: true },
      ),
    );
  });
}

/** Returns the command's exit code. If a signal ended the command, sends that signal to this process. */
export function propagateExit({ code, signal }: ExitStatus): number {
  // Node would take SIGUSR1 as a request for its debugger.
  if (signal && signal !== 'SIGUSR1' && !IS_WINDOWS) process.kill(process.pid, signal);
  return code;
}

/** Prefers the app's own copy of Wirescope, because its containers report only to that copy. */
function resolveRegisterPath(): string {
  const ownRequire = createRequire(import.meta.url);
  const appRequire = createRequire(join(realpathSync('.'), 'package.json'));
  const readVersion = ({ resolve }: NodeJS.Require): string =>
    JSON.parse(readFileSync(resolve('wirescope/package.json'), 'utf8')).version;
  try {
    if (readVersion(appRequire) === readVersion(ownRequire)) return appRequire.resolve('wirescope/register');
    console.error(
      `This app has Wirescope ${readVersion(appRequire)}, and this command is from ${readVersion(ownRequire)}, so it may miss the app's containers. Use "npx wirescope" in the app's directory.`,
    );
  } catch {
    // A Nest app needs no copy of its own.
  }
  return ownRequire.resolve('wirescope/register');
}
