import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readJson, root } from './project.js';

/** The licences of the packages that these esbuild results have bundled. */
export function createNotices(results) {
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...packages].sort().map((directory) => {
    const { name, version, license } = readJson(directory, 'package.json');
    const file = readdirSync(join(root, directory)).find((fileName) => /^licen[cs]e/i.test(fileName));
    return `${name} ${version}\n\n${file ? readFileSync(join(root, directory, file), 'utf8').trim() : license}\n`;
  });
  return ['Wirescope includes these packages, under their own licences.\n', ...notices].join(`\n${'-'.repeat(78)}\n`);
}
