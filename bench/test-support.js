import { existsSync } from 'node:fs';
import { registerHooks } from 'node:module';

// Node strips the types of the test support modules, but they import each other by a `.js` specifier.
registerHooks({
  resolve(specifier, context, nextResolve) {
    if (!specifier.startsWith('.') || !context.parentURL?.endsWith('.ts')) return nextResolve(specifier, context);
    const typeScriptSpecifier = specifier.replace(/\.js$/, '.ts');
    const isTypeScript = existsSync(new URL(typeScriptSpecifier, context.parentURL));
    return nextResolve(isTypeScript ? typeScriptSpecifier : specifier, context);
  },
});

async function importTestSupport() {
  const files = [
    ...['angular', 'browser', 'site', 'wait-until', 'installed'].map((name) => `e2e/support/${name}`),
    'e2e/compatibility/support/angular-cli',
  ];
  return Object.assign({}, ...(await Promise.all(files.map((file) => import(`../${file}.ts`)))));
}

/** Calls `measure` with the exports of the test support modules, a Chromium `browser` and a `site`, then closes both. */
export async function runInChromium(measure) {
  const support = await importTestSupport();
  const [browser, site] = await Promise.all([support.launchBrowser('chromium'), support.startSite()]);
  try {
    return await measure({ ...support, browser, site });
  } finally {
    site.close();
    await browser.close();
  }
}
