// Runs one test file against several versions of a library. vitest.config.js and playwright.config.js add every test
// file that calls `listVersions` to `npm run test:matrix`, so such a file needs no registration.
import { existsSync, globSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, sep } from 'node:path';
import { root } from '../../scripts/lib/project.js';

/** For each library, the package sets in e2e/compatibility/{apps,packages} that install its older versions. */
const OLDER_SETS = {
  '@angular/core': ['angular-17', 'angular-20'],
  '@nestjs/core': ['nest-10', 'nest-11'],
  awilix: ['awilix-10', 'awilix-11', 'awilix-12', 'awilix-13'],
  express: ['express-4'],
  inversify: ['inversify-6-0', 'inversify-6', 'inversify-7'],
  typescript: ['typescript-5'],
};

/** The suffixes of a version's `label`, by which playwright.config.js assigns versions to browsers. */
export const NEWEST_TAG = '@newest';
export const MATRIX_TAG = '@matrix';

/** Describes the copy of `packageName` in the package set `set`, or the development dependency if `set` is undefined. */
function resolveVersion(packageName, set?: string) {
  const searchPaths = set
    ? [`apps/${set}`, `packages/${set}`, '.'].map((path) => join(root, 'e2e/compatibility', path))
    : [root];
  const directory = searchPaths.map((path) => join(path, 'node_modules', packageName)).find(existsSync);
  if (!directory) throw new Error(`${packageName} is not installed for the set ${set}. Run \`npm run test:matrix\`.`);
  const { version } = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
  const load = createRequire(join(searchPaths.find(existsSync), 'package.json'));
  return {
    label: set ? `${set} ${MATRIX_TAG}` : `${packageName.replace(/^@|\/.*/g, '')} ${NEWEST_TAG}`,
    major: Number.parseInt(version, 10),
    set,
    directory,
    /** A `require` that resolves packages from the set. */
    load,
    /** Loads the newest version as an ES module, and an older one with `require`. */
    importLibrary: async () => (set ? load(packageName) : import(packageName)),
  };
}

/**
 * Lists the versions of `packageName` to test: the newest by default, and with `MATRIX=1` its `OLDER_SETS` and
 * `extraSets`. In Playwright the matrix includes the newest too, because Firefox runs that one only there.
 */
export function listVersions(packageName, extraSets = []) {
  const olderSets = OLDER_SETS[packageName];
  if (!olderSets) throw new Error(`\`packageName\` must be a key of OLDER_SETS; received "${packageName}".`);
  const newest = resolveVersion(packageName);
  if (!process.env.MATRIX) return [newest];
  const older = [...olderSets, ...extraSets].map((set) => resolveVersion(packageName, set));
  return process.env.VITEST ? older : [newest, ...older];
}

/** Lists the test files that match the glob `pattern` and call `listVersions`, relative to the project root. */
export const listVersionedTestFiles = (pattern) =>
  globSync(pattern, { cwd: root })
    .filter((path) => readFileSync(join(root, path), 'utf8').includes(`${listVersions.name}(`))
    .map((path) => path.replaceAll(sep, '/'));
