// Locates the app's own copy of a library. In a browser, each of these functions returns `undefined`.

import { getNodeModule } from '../../utils/node.js';
import { parseStackTrace } from '../../utils/stack-trace.js';

/** Returns the file that called `callee`, which must be on the stack. */
export function getCallerFile(callee: (...args: never[]) => unknown): string | undefined {
  const trace: { stack?: unknown } = {};
  Error.captureStackTrace?.(trace, callee);
  return getTopFrameFile(trace.stack);
}

function getTopFrameFile(stack: unknown): string | undefined {
  return parseStackTrace(stack).find(({ file }) => /^(?:file:|\/|[A-Za-z]:\\)/.test(file))?.file;
}

/** Returns Node's `require` for `file`, without a static import that would break bundlers. */
export function createRequireFrom(file: string): { (id: string): unknown; resolve(id: string): string } | undefined {
  return getNodeModule('node:module')?.createRequire(file);
}

const versions = new Map<string, string | undefined>();

/**
 * Returns the file in which `call` throws. It is skipped in a browser, which has no package to read and whose debugger
 * would pause.
 */
function getThrowingFile(call: () => unknown): string | undefined {
  try {
    if (getNodeModule('node:fs')) call();
  } catch (error) {
    return getTopFrameFile((error as Error | undefined)?.stack);
  }
}

/**
 * Returns the version of the package `name`, or `undefined` in a bundle. `locator` is a path or `file:` URL in that
 * package, or a function without side effects that throws inside it, which identifies the copy that the app uses.
 */
export function getPackageVersion(name: string, locator: string | (() => unknown) | undefined): string | undefined {
  const file = typeof locator === 'function' ? getThrowingFile(locator) : locator;
  if (!file) return;
  const key = `${name} ${file}`;
  if (!versions.has(key)) versions.set(key, readVersion(name, file));
  return versions.get(key);
}

function readVersion(name: string, file: string): string | undefined {
  const fs = getNodeModule('node:fs');
  const start = file.startsWith('file:') ? file : getNodeModule('node:url')?.pathToFileURL(file).href;
  if (!fs || !start) return;
  for (let parentPath = '', depth = start.split('/').length; depth > 3; depth--, parentPath += '../') {
    try {
      const manifest = JSON.parse(fs.readFileSync(new URL(`${parentPath}package.json`, start), 'utf8').trim());
      if (manifest.name === name) return typeof manifest.version === 'string' ? manifest.version : undefined;
    } catch {
      // Most directories have no `package.json`.
    }
  }
}
