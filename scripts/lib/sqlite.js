import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { exitUnless, root, run } from './project.js';

/** Packages are installed without their scripts, which leaves better-sqlite3 12 without its binary. 13 ships one. */
export function buildSqlite() {
  const isBuilt = () =>
    existsSync(
      join(root, 'e2e/compatibility/apps/sql/node_modules/better-sqlite3-12/build/Release/better_sqlite3.node'),
    );
  if (isBuilt()) return;
  console.log('Building better-sqlite3. This is done once, and may take a minute or two.');
  // Where no binary can be downloaded, an unoptimised one compiles in a fraction of the time.
  run('npm', ['rebuild', 'better-sqlite3-12', '--prefix', 'e2e/compatibility/apps/sql', '--ignore-scripts=false'], {
    CFLAGS: '-O0',
    CXXFLAGS: '-O0',
  });
  exitUnless(isBuilt(), 'Could not build better-sqlite3. Install python3, make and a C++ compiler, and try again.');
}
