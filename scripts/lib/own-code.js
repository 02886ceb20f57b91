import { readFileSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { root } from './project.js';

// These markers record where Wirescope's code begins and ends, for runtime/agent/model/contexts/stack-traces.ts.
const MARKER = 'OWN_CODE.push(() => new Error());';
const LIST_MODULE = 'dist/esm/chunks/own-code.js';

/** The markers for a single-file build. */
export const OWN_CODE_START = `const OWN_CODE = []; ${MARKER}`;
export const OWN_CODE_END = MARKER;

/** Adds the markers to each ES module that contains code. All modules share one list. */
export function markModules({ outputs }) {
  writeFileSync(join(root, LIST_MODULE), 'export const OWN_CODE = [];\n');
  for (const [path, { inputs }] of Object.entries(outputs)) {
    if (!Object.keys(inputs).length) continue;
    const file = join(root, path);
    const list = `./${posix.relative(posix.dirname(path), LIST_MODULE)}`;
    writeFileSync(file, `import { OWN_CODE } from "${list}";\n${MARKER}\n${readFileSync(file, 'utf8')}${MARKER}\n`);
  }
}
