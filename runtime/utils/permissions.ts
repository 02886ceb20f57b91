// Node's permission model, which `--permission` enables.
import { writeToConsole } from './console.js';
import { nodeProcess } from './node.js';

type Scope = 'net' | 'inspector' | 'fs.read' | 'fs.write';

const reportedMessages = new Set<string>();

/** Returns whether Node denies `scope`, for `path` if the scope is one of the file system's. */
export function isPermissionDenied(scope: Scope, path?: string): boolean {
  // Undefined without `--permission`, which Node's types omit.
  const { permission } = (nodeProcess ?? {}) as { permission?: { has(scope: string, path?: string): boolean } };
  if (!permission || (path ? permission.has(scope, path) : permission.has(scope))) return false;
  // In audit mode `has` returns false too, but Node denies nothing.
  return !`${nodeProcess?.execArgv.join(' ')} ${nodeProcess?.env.NODE_OPTIONS}`.includes('--permission-audit');
}

/** Warns, once for each `purpose`, that Node was started without the `--allow-*` arguments in `flags`. */
export function reportMissingPermission(flags: string, purpose: string): void {
  const message = `Wirescope needs ${flags} to ${purpose}. The app runs on without that.`;
  if (reportedMessages.has(message)) return;
  reportedMessages.add(message);
  writeToConsole('warn', '%s', message);
}

/** Returns whether `scope` is permitted, and otherwise reports the missing flag. */
export function checkPermission(scope: 'net' | 'inspector', purpose: string): boolean {
  if (!isPermissionDenied(scope)) return true;
  reportMissingPermission(`--allow-${scope}`, purpose);
  return false;
}

/** Returns whether files in `directory` may be read and written, and otherwise reports the flags to give `pattern`. */
export function checkDirectoryPermission(directory: string, purpose: string, pattern = directory): boolean {
  const flags = (['read', 'write'] as const)
    .filter((access) => isPermissionDenied(`fs.${access}`, `${directory}/file`))
    .map((access) => `--allow-fs-${access}="${pattern}"`);
  if (flags.length) reportMissingPermission(flags.join(' and '), purpose);
  return !flags.length;
}
