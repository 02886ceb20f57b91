import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { root } from '../../scripts/lib/project.js';

/**
 * Bundles an Angular app that compiles its templates in the browser, serves it, and returns its URL. `set` names an
 * older Angular in e2e/compatibility/apps. With `watched`, `inspect()` runs first, and its switches are `window.switches`.
 */
export function addAngularApp(site, name, source, { set, zone = true, watched = true } = {}) {
  const contents = [
    zone && "import 'zone.js';",
    "import '@angular/compiler';",
    watched && "import { inspect } from 'wirescope/angular'; window.switches = inspect();",
    source,
  ];
  const { outputFiles } = buildSync({
    stdin: {
      contents: contents.filter(Boolean).join('\n'),
      loader: 'ts',
      resolveDir: set ? join(root, 'e2e/compatibility/apps', set) : root,
    },
    alias: {
      'wirescope/angular': join(root, 'dist/esm/angular.js'),
      'wirescope/inspect': join(root, 'dist/esm/inspect.js'),
    },
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true, useDefineForClassFields: false } },
    // zone.js cannot see a native `await`, so the Angular CLI compiles it away for such an app.
    supported: { 'async-await': !zone },
    bundle: true,
    format: 'esm',
    write: false,
  });
  // JIT compilation needs `eval`, so the page is exempt from the strict CSP.
  site.add({
    [`/lax/${name}.js`]: outputFiles[0].text,
    [`/lax/${name}.html`]: `<!doctype html><title>${name}</title><base href="/lax/"><app-root></app-root><script type="module" src="${name}.js"></script>`,
  });
  return `${site.origin}/lax/${name}.html`;
}
