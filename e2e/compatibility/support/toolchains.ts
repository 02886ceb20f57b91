import { spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { readSiteFiles, withDevServer } from './dev-server.js';

const VITE = 'node_modules/vite/bin/vite.js';

export const BABEL = ['@rolldown/plugin-babel', '@babel/core', '@babel/plugin-proposal-decorators'];

/** Reads the Vite configuration from the manual, so that the documented one is tested. */
export function readDocumentedConfig(viteVersion, purpose) {
  const heading = `// Vite ${viteVersion < 8 ? '6 and 7' : viteVersion}: ${purpose}\n`;
  return readFileSync('docs/toolchains.md', 'utf8').split(heading)[1].split('```')[0];
}

/** Runs `vite build`, which must neither fail nor warn, and returns the output files by URL path. */
export function runViteBuild({ directory }) {
  const { FORCE_COLOR, ...env } = process.env;
  const { status, stdout, stderr } = spawnSync(process.execPath, [VITE, 'build'], {
    cwd: directory,
    env,
    encoding: 'utf8',
  });
  // Vite 8 warns about slow plugins, which indicates only that the machine is busy.
  const warnings = stripVTControlCharacters(stderr)
    .replace(/\[PLUGIN_TIMINGS\].*?#bundlertimings/s, '')
    .trim();
  if (status !== 0 || warnings) throw new Error(`vite build failed or warned:\n${stdout}${stderr}`);
  return readSiteFiles(join(directory, 'dist'));
}

/** Opens `tab` on Vite's dev server until `use` settles, and returns the server's output. */
export async function withViteDev({ directory }, tab, use) {
  const server = spawn(process.execPath, [VITE, '--host', '127.0.0.1'], { cwd: directory });
  return withDevServer({ name: 'Vite', server }, tab, use);
}
