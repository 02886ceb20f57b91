// Checks the packed tarball as its users' tools will see it.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ENTRIES, getSpecifier } from './lib/entries.js';
import { exitUnless, readJson, run, runTool } from './lib/project.js';

const folder = mkdtempSync(join(tmpdir(), 'wirescope-'));
const { name, version } = readJson('package.json');
const tarball = join(folder, `${name}-${version}.tgz`);
const entryPoints = Object.keys(ENTRIES).map(getSpecifier);
const passed =
  run('npm', ['pack', '--silent', '--pack-destination', folder]) &&
  runTool('publint', ['run', '--strict', tarball]) &&
  runTool('@arethetypeswrong/cli', [
    tarball,
    '--profile',
    'strict',
    '--format',
    'ascii',
    '--entrypoints',
    ...entryPoints,
  ]);
rmSync(folder, { recursive: true });
exitUnless(passed, 'The package has problems.');
