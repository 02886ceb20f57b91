import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { writeAmdDirectory } from './lib/amd-directory.js';
import { ENTRIES } from './lib/entries.js';
import { writeEntryFiles } from './lib/entry-files.js';
import { VERSION_CHECK } from './lib/node-version.js';
import { createNotices } from './lib/notices.js';
import { markModules, OWN_CODE_END, OWN_CODE_START } from './lib/own-code.js';
import { exitUnless, root, runTool } from './lib/project.js';

const base = {
  absWorkingDir: root,
  bundle: true,
  target: 'es2024',
  logLevel: 'warning',
  metafile: true,
  loader: { '.css': 'text' },
  // Keeps bundled UMD code, such as meld, from registering with a page's AMD loader.
  define: { define: 'undefined', 'process.env.NODE_ENV': '"development"' },
};

const panel = await build({
  ...base,
  entryPoints: ['panel/standalone.ts'],
  format: 'iife',
  minify: true,
  write: false,
});

/** Hands Node's server the panel's script as text. */
const panelScript = {
  name: 'panel-script',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^built:panel-script$/ }, ({ path }) => ({ path, namespace: 'built' }));
    onLoad({ filter: /./, namespace: 'built' }, () => ({ contents: panel.outputFiles[0].text, loader: 'text' }));
  },
};

const common = { ...base, external: ['node:*'], plugins: [panelScript] };

// Left for the app's own bundler, or for Node, to answer.
const forLibrary = { ...common.define, 'process.env.NODE_ENV': 'process.env.NODE_ENV' };

// The panel is large, and shares no state with the rest.
const commonJsFileOf = (name) => (name === 'panel' ? 'panel' : 'wirescope');

/** One file, in which an entry's code runs only once it is asked for. */
function buildCommonJs(file) {
  const entries = Object.entries(ENTRIES)
    .filter(([name]) => commonJsFileOf(name) === file)
    .map(([name, source]) => `'${name}': () => require('./${source}.js')`);
  return build({
    ...common,
    stdin: { contents: `'use strict'; exports.entries = { ${entries.join(', ')} };`, resolveDir: root },
    outfile: `dist/cjs/${file}.js`,
    format: 'cjs',
    define: forLibrary,
    banner: {
      js: `'use strict';\nconst NODE_FILE = module.filename;\n${OWN_CODE_START}`,
    },
    footer: { js: OWN_CODE_END },
  });
}

rmSync(join(root, 'dist'), { recursive: true, force: true });

const [modules, script, cli, extension, injected] = await Promise.all([
  build({
    ...common,
    entryPoints: Object.entries(ENTRIES).map(([out, source]) => ({ in: `${source}.ts`, out })),
    outdir: 'dist/esm',
    format: 'esm',
    splitting: true,
    define: forLibrary,
    chunkNames: 'chunks/[name]-[hash]',
  }),
  build({
    ...common,
    entryPoints: ['runtime/wire/script-tag.ts'],
    outfile: 'dist/wirescope.js',
    format: 'iife',
    minify: true,
    sourcemap: true,
    // The block keeps the list from becoming a global.
    banner: { js: `'use strict';{${OWN_CODE_START}` },
    footer: { js: `${OWN_CODE_END}}` },
  }),
  build({
    ...common,
    entryPoints: ['runtime/cli/main.ts'],
    outfile: 'dist/cli-main.js',
    format: 'esm',
    platform: 'node',
  }),
  // Not minified: the stores' reviewers read it.
  build({
    ...common,
    entryPoints: ['background', 'content', 'devtools', 'panel'].map((name) => `extension/${name}.ts`),
    outdir: 'dist/extension',
    format: 'iife',
  }),
  build({
    ...common,
    entryPoints: ['runtime/adapters/angular/injected/script.ts'],
    outfile: 'dist/extension/angular-agent.js',
    format: 'iife',
    // The page parses it at every load, before the app can start.
    minify: true,
    // The extension puts the script inside a block, where a directive would mean nothing.
    banner: { js: `(() => {'use strict';${OWN_CODE_START}` },
    footer: { js: `${OWN_CODE_END}})();` },
  }),
  buildCommonJs('wirescope'),
  buildCommonJs('panel'),
]);

markModules(modules.metafile);
await writeAmdDirectory(common);

// The import is dynamic, because Node links static imports before it runs the version check.
const CLI_LAUNCHER = `#!/usr/bin/env node
${VERSION_CHECK}
if (versionError) {
  console.error(versionError);
  process.exitCode = 1;
} else await import('./cli-main.js');
`;
writeFileSync(join(root, 'dist/cli.js'), CLI_LAUNCHER, { mode: 0o755 });

writeFileSync(join(root, 'dist/THIRD-PARTY.txt'), createNotices([modules, script, cli]));
writeFileSync(join(root, 'dist/extension/THIRD-PARTY.txt'), createNotices([extension, injected]));

const copy = (from, to) =>
  cpSync(join(root, from), join(root, 'dist/extension', to), {
    recursive: true,
    filter: (path) => !path.endsWith('.svg'),
  });
copy('manifest.json', 'manifest.json');
for (const name of ['devtools.html', 'panel.html', 'icons']) copy(`extension/${name}`, name);

exitUnless(
  runTool('typescript', ['--declaration', '--emitDeclarationOnly', '--outDir', 'dist/types']),
  'The types do not check.',
);
rmSync(join(root, 'dist/types/extension'), { recursive: true });

cpSync(join(root, 'dist/types'), join(root, 'dist/cjs/types'), { recursive: true });
writeFileSync(join(root, 'dist/cjs/package.json'), '{ "type": "commonjs" }\n');
for (const [name, source] of Object.entries(ENTRIES))
  writeEntryFiles(name, source, modules.metafile.outputs[`dist/esm/${name}.js`].exports, commonJsFileOf(name));
