import { BROWSERS, obtainBrowser } from './browsers.js';
import { runTool } from './project.js';

/** Runs Playwright in each available browser, and returns whether it passed. In CI, a missing browser is a failure. */
export async function runBrowserTests(env) {
  const available = [];
  const missing = [];
  for (const name of Object.keys(BROWSERS)) ((await obtainBrowser(name)) ? available : missing).push(name);

  const projects = available.map((name) => `--project=${name}`);
  const passed = !available.length || runTool('@playwright/test', ['test', ...projects], env);

  const separator = '!'.repeat(78);
  for (const name of missing)
    console.error(
      `\n${separator}\nNOT TESTED in ${name}: it could not be found or installed.\nInstall it, or set ${BROWSERS[name].variable}.\n${separator}`,
    );
  return passed && !(missing.length && process.env.CI);
}
