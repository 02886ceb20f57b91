import { createHash } from 'node:crypto';
import {
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { readJson, root, spawnCrossPlatform } from '../../scripts/lib/project.js';

const CACHE_FILE = join(root, 'node_modules/.cache/wirescope/packed.json');

// The scripts are excluded because npm runs `prepare` on packing, which would rebuild dist/ during other tests.
const { scripts, ...manifest } = readJson('package.json');

function runNpmPack() {
  const source = mkdtempSync(join(tmpdir(), 'wirescope-pack-'));
  for (const name of ['dist', 'LICENSE', 'CHANGELOG.md'])
    cpSync(join(root, name), join(source, name), { recursive: true });
  writeFileSync(join(source, 'package.json'), JSON.stringify(manifest));
  const packed = spawnCrossPlatform('npm', ['pack', '--dry-run', '--json'], { cwd: source, encoding: 'utf8' });
  rmSync(source, { recursive: true, maxRetries: 5 });
  if (packed.status !== 0) throw new Error(`npm pack failed: ${packed.error ?? packed.stderr}`);
  const [{ files }] = Object.values(JSON.parse(packed.stdout));
  return files.map(({ path }) => path);
}

/** Packing is slow, so all test processes share the result until the manifest or the file names in dist/ change. */
function getPackedPaths() {
  if (!existsSync(join(root, 'dist'))) throw new Error('dist/ is missing. Run "npm run build" first.');
  const names = readdirSync(join(root, 'dist'), { recursive: true }).sort();
  const key = createHash('sha256')
    .update(JSON.stringify([manifest, names]))
    .digest('hex');
  const cached = existsSync(CACHE_FILE) && JSON.parse(readFileSync(CACHE_FILE, 'utf8'));
  if (cached.key === key) return cached.paths;

  const paths = runNpmPack();
  // An atomic rename prevents another process from reading a partially written file.
  mkdirSync(dirname(CACHE_FILE), { recursive: true });
  writeFileSync(`${CACHE_FILE}.${process.pid}`, JSON.stringify({ key, paths }));
  renameSync(`${CACHE_FILE}.${process.pid}`, CACHE_FILE);
  return paths;
}

/** Copies the files that npm packs into `directory`. Their contents always come from the current build. */
export function copyPackedFiles(directory) {
  const paths = getPackedPaths();
  for (const parent of new Set(paths.map(dirname))) mkdirSync(join(directory, parent), { recursive: true });
  for (const path of paths) copyFileSync(join(root, path), join(directory, path));
  writeFileSync(join(directory, 'package.json'), JSON.stringify(manifest));
}
