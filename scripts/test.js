import { runBrowserTests } from './lib/browser-tests.js';
import { build, installMissing, runTool } from './lib/project.js';

installMissing();
build();

const results = [runTool('vitest', ['run']), await runBrowserTests({ SKIP_REPEATS: '1' })];
process.exit(results.every(Boolean) ? 0 : 1);
