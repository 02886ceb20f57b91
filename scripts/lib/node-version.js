// The version check that the build prepends to each file that Node loads first. It is inlined, and uses no recent
// syntax, so that it runs before any code that an older Node cannot parse.
import { readFileSync } from 'node:fs';

const { engines } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

export const MINIMUM_NODE_MAJOR = Number(/\d+/.exec(engines.node)[0]);

/**
 * Declares `versionError`: a message on an unsupported Node, and otherwise falsy. A bundle may have no `process`, and
 * in Bun and Deno `versions.node` is only a compatibility level.
 */
export const VERSION_CHECK = `const versions = (typeof process === 'object' && process.versions) || {};
const versionError = !versions.bun && !versions.deno && parseInt(versions.node, 10) < ${MINIMUM_NODE_MAJOR} &&
  'Wirescope requires Node.js ${MINIMUM_NODE_MAJOR} or newer, but this is Node.js ' + versions.node + '. Upgrade Node.js.';`;

/** Prints `versionError` and `suffix` once. Threads and child processes inherit the variable, so they do not repeat it. */
const generateWarning = (suffix) => `if (versionError && process.env.WIRESCOPE_UNSUPPORTED_NODE !== versions.node) {
  process.env.WIRESCOPE_UNSUPPORTED_NODE = versions.node;
  console.error(versionError + '${suffix}');
}`;

const INSPECTOR_ENTRIES = ['inspect', 'node', 'adapter', 'angular', 'awilix', 'inversify', 'nest', 'tsyringe', 'panel'];

/**
 * Adds the check to `source`, the CommonJS code of the entry `name`. On an unsupported Node, the inspector's entries
 * throw, and `register` warns and loads nothing. The container's entries warn and load, so that such an app starts too.
 */
export function guardEntry(name, source) {
  if (name === 'register')
    return `${VERSION_CHECK}\n${generateWarning(' The app starts without the inspector.')}\nif (!versionError) {\n${source}\n}`;
  const reaction = INSPECTOR_ENTRIES.includes(name)
    ? 'if (versionError) throw new Error(versionError);'
    : generateWarning('');
  return `${VERSION_CHECK}\n${reaction}\n${source}`;
}
