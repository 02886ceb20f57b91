import { chmodSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startNode } from '../../support/node-process.js';

/** Links a package's executable into node_modules/.bin, for npm scripts and `npx`. */
export function linkProgram({ directory }, name, path) {
  mkdirSync(join(directory, 'node_modules/.bin'), { recursive: true });
  chmodSync(join(directory, 'node_modules', path), 0o755);
  symlinkSync(join('..', path), join(directory, 'node_modules/.bin', name));
}

/** Runs `line` in a shell. npm is offline, so `npx` finds only installed packages. */
export function startShell({ directory }, line, env = {}) {
  const settings = { NO_COLOR: '1', npm_config_offline: 'true', npm_config_update_notifier: 'false', ...env };
  const running = startNode(directory, ['-c', line], settings, 'sh', { detached: true });
  const { child } = running;
  onTestFinished(() => {
    // Signals the process group, as Ctrl+C does: killing only Nest's CLI leaves its app running.
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid);
    return running.exited;
  });
  return running;
}

export async function runShell(...args) {
  const { exited, output } = startShell(...args);
  return { code: await exited, ...output };
}
