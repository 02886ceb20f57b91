import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { copySource } from './lib/extension-source.js';
import { build, exitUnless, installMissing, readJson, root, runTool } from './lib/project.js';

installMissing();
build();

const { background, browser_specific_settings, minimum_chrome_version, ...shared } = readJson('manifest.json');
// One manifest loads in both browsers, but each store warns about the other's keys.
const manifests = {
  chrome: { ...shared, minimum_chrome_version, background: { service_worker: background.service_worker } },
  firefox: { ...shared, browser_specific_settings, background: { scripts: background.scripts } },
};

/** Creates a zip in dist/store from the files that `populate` writes to a temporary directory. */
function createZip(name, populate) {
  const directory = mkdtempSync(join(tmpdir(), 'wirescope-'));
  populate(directory);
  const names = ['--artifacts-dir', 'dist/store', '--filename', `wirescope-${name}-${shared.version}.zip`];
  const isBuilt = runTool('web-ext', ['build', '--source-dir', directory, '--no-config-discovery', ...names], {
    NO_UPDATE_NOTIFIER: '1',
  });
  rmSync(directory, { recursive: true });
  exitUnless(isBuilt, `Could not create the ${name} zip.`);
}

for (const [store, manifest] of Object.entries(manifests)) {
  createZip(store, (directory) => {
    cpSync(join(root, 'dist/extension'), directory, { recursive: true });
    writeFileSync(join(directory, 'manifest.json'), JSON.stringify(manifest, null, 2));
  });
}
createZip('source', copySource);
