import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { readJson, root } from '../../scripts/lib/project.js';
import { copyPackedFiles } from './packed-files.js';

/**
 * Returns a package's directory: in the project, or in `set` under e2e/compatibility/apps or
 * e2e/compatibility/packages.
 */
export function getPackageDirectory(name, set) {
  const searchDirectories = set
    ? [`e2e/compatibility/apps/${set}`, `e2e/compatibility/packages/${set}`, 'e2e/compatibility']
    : ['.'];
  return searchDirectories
    .map((searchDirectory) => join(root, searchDirectory, 'node_modules', name))
    .find((path) => existsSync(path));
}

/** Creates a temporary directory with the packed files in its node_modules, as `npm install` would, but offline. */
export function installTarball() {
  const directory = mkdtempSync(join(tmpdir(), 'wirescope-app-'));
  copyPackedFiles(join(directory, 'node_modules/wirescope'));
  const link = (name, set) => {
    mkdirSync(dirname(join(directory, 'node_modules', name)), { recursive: true });
    symlinkSync(getPackageDirectory(name, set), join(directory, 'node_modules', name), 'junction');
  };

  return {
    directory,
    link,
    write(files) {
      for (const [path, content] of Object.entries(files)) {
        mkdirSync(dirname(join(directory, path)), { recursive: true });
        writeFileSync(join(directory, path), content);
      }
    },
    /** Runs Node in the directory. Returns its stdout, or on failure `FAILED` followed by stdout and stderr. */
    node(...args) {
      try {
        return execFileSync(process.execPath, args, { cwd: directory, encoding: 'utf8', stdio: 'pipe' }).trim();
      } catch (error) {
        return `FAILED\n${error.stdout}${error.stderr}`;
      }
    },
    remove: () => rmSync(directory, { recursive: true, maxRetries: 5 }),
  };
}

export const TSC = [
  join(root, 'node_modules/typescript', Object.values(readJson('node_modules/typescript/package.json').bin)[0]),
  '--noEmit',
  '--strict',
];
