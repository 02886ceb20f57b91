import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root } from './project.js';

const DIRECTORIES = ['extension', 'panel', 'runtime', 'scripts'];
const FILES = ['LICENSE', 'manifest.json', 'package.json', 'package-lock.json', 'tsconfig.json'];

/** Copies what a store's reviewer needs to rebuild the extension, with the steps as its README. */
export function copySource(directory) {
  const filter = (path) => !/^fixtures$|\.test\.ts$/.test(basename(path));
  for (const name of [...DIRECTORIES, ...FILES])
    cpSync(join(root, name), join(directory, name), { recursive: true, filter });
  cpSync(join(root, 'extension/BUILDING.md'), join(directory, 'README.md'));
}
