import { runBrowserTests } from './lib/browser-tests.js';
import { obtainBrowser } from './lib/browsers.js';
import { obtainMongo } from './lib/mongodb.js';
import { build, exitUnless, installMatrix, installMissing, runTool } from './lib/project.js';
import { buildSqlite } from './lib/sqlite.js';

installMissing();
installMatrix();
buildSqlite();
obtainMongo();
build();
exitUnless(
  await obtainBrowser('chromium'),
  'Chromium could not be found or installed. Install it, or set CHROME_PATH.',
);

const env = { MATRIX: '1' };
const results = [runTool('vitest', ['run'], env), await runBrowserTests(env)];
process.exit(results.every(Boolean) ? 0 : 1);
