import { readJson } from './project.js';

const names = Object.entries(readJson('package.json').exports)
  .filter(([, target]) => typeof target === 'object')
  .map(([subpath]) => (subpath === '.' ? 'index' : subpath.slice('./'.length)));

/** Maps the name of each entry point in package.json's `exports` to its source path. `index` is the package itself. */
export const ENTRIES = Object.fromEntries(names.map((name) => [name, `runtime/entries/${name}`]));

export const getSpecifier = (name) => (name === 'index' ? 'wirescope' : `wirescope/${name}`);
