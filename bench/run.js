// Usage: npm run bench -- [--node] [section...]. Runs every section by default; `--node` excludes those in Chromium.
import { cpus } from 'node:os';
import { build, installMatrix, installMissing } from '../scripts/lib/project.js';
import { CHROMIUM_SECTIONS, NODE_SECTIONS } from './sections.js';

const args = process.argv.slice(2);
const isNodeOnly = args.includes('--node');
const requestedNames = args.filter((arg) => arg !== '--node');
const validNames = Object.keys({ ...NODE_SECTIONS, ...(!isNodeOnly && CHROMIUM_SECTIONS) });
const unknownName = requestedNames.find((name) => !validNames.includes(name));
if (unknownName !== undefined) {
  console.error(`A section must be one of ${validNames.join(', ')}; received "${unknownName}".`);
  process.exit(2);
}
const selectedNames = requestedNames.length ? requestedNames : validNames;

async function printTable(title, sections) {
  const names = Object.keys(sections).filter((name) => selectedNames.includes(name));
  if (names.length) console.log(`\n${title}\n\n| Measure and target | Medians | |\n| --- | --- | --- |`);
  for (const name of names) await sections[name]();
}

installMissing();
installMatrix();
build();

await printTable(`Node ${process.versions.node} on ${cpus().length} × ${cpus()[0].model.trim()}`, NODE_SECTIONS);
await printTable('Chromium', CHROMIUM_SECTIONS);
