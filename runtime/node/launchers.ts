import { realpathSync } from 'node:fs';
import { getPackageName } from '../utils/packages.js';

/** These restart the app on each file change. */
const WATCHERS = ['@nestjs/cli', 'nodemon', 'tsx'];
const PACKAGE_MANAGERS = ['npm', 'pnpm', 'yarn', 'corepack'];
const SCRIPT_RUNNERS = ['cross-env', 'concurrently', 'npm-run-all', 'npm-run-all2', 'dotenv-cli', 'rimraf'];
const COMPILERS = ['typescript', '@swc/cli', 'webpack', 'webpack-cli', 'fork-ts-checker-webpack-plugin'];
/** Jest gives each test file modules of its own, which only its `setupFiles` reach. */
const TEST_RUNNERS = ['jest', 'jest-cli', 'jest-worker'];

/** The package that this process's script belongs to, if it is an installed one. */
function getScriptPackage(): string {
  try {
    const script = realpathSync(process.argv[1] ?? '');
    // Debian installs npm in /usr/share/nodejs.
    return getPackageName(script.replace('/share/nodejs/', '/node_modules/')) ?? '';
  } catch {
    return '';
  }
}

/** Whether this process only builds or starts the app. `NODE_OPTIONS` reaches it too, and it would take the panel's port. */
export const isLauncher = (): boolean =>
  [WATCHERS, PACKAGE_MANAGERS, SCRIPT_RUNNERS, COMPILERS, TEST_RUNNERS].flat().includes(getScriptPackage());

export const isWatcher = (): boolean => WATCHERS.includes(getScriptPackage());

const WATCHED_VARIABLE = 'WIRESCOPE_WATCHED';

/** In a watcher, tells its child processes that it will outlive them. Only nodemon watches without a flag. */
export function markWatched(): void {
  const hasWatchFlag = process.argv.slice(2).some((arg) => ['watch', '--watch', '-w'].includes(arg));
  if (getScriptPackage() === 'nodemon' || (isWatcher() && hasWatchFlag)) process.env[WATCHED_VARIABLE] = '1';
}

/** The second variable is set by `node --watch`. */
export const isWatched = (): boolean => !!(process.env[WATCHED_VARIABLE] || process.env.WATCH_REPORT_DEPENDENCIES);
