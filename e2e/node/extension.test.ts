import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { copySource } from '../../scripts/lib/extension-source.js';
import { root } from '../../scripts/lib/project.js';

test('the content script, which every frame of every site loads, is under 8 KB', () => {
  expect(statSync(join(root, 'dist/extension/content.js')).size).toBeLessThan(8000);
});

function readExtensionFiles(project) {
  const directory = join(project, 'dist/extension');
  const paths = readdirSync(directory, { recursive: true }).filter((path) => statSync(join(directory, path)).isFile());
  // The bundles name each library by its real path, which a linked node_modules changes.
  const read = (path) => readFileSync(join(directory, path), 'latin1').replace(/(\/\/ |")[^"\n]*node_modules\//g, '$1');
  return Object.fromEntries(paths.map((path) => [path, read(path)]));
}

test('the source archive for the store builds an identical extension', () => {
  const directory = mkdtempSync(join(tmpdir(), 'wirescope-source-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  copySource(directory);
  symlinkSync(join(root, 'node_modules'), join(directory, 'node_modules'), 'junction');
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: directory });
  expect(readExtensionFiles(directory)).toEqual(readExtensionFiles(root));
}, 180_000);
