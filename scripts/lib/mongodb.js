import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './project.js';

const installDirectory = join(root, 'e2e/compatibility/node_modules/.mongodb');

export const mongod = join(installDirectory, 'bin/mongod');

/** Returns whether MongoDB is available, after trying to install it. Throws under CI if it is not. */
export function obtainMongo() {
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  if (!existsSync(mongod))
    run('micromamba', ['create', '--yes', '--quiet', '--prefix', installDirectory, ...channel, 'mongodb=8.0']);
  if (existsSync(mongod)) return true;
  const message = 'it could not be installed from conda-forge. Put micromamba on PATH to get it.';
  if (process.env.CI) throw new Error(`MongoDB is needed, and ${message}`);
  console.error(`NOT TESTED with MongoDB: ${message}`);
  return false;
}
