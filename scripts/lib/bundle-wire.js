import { normalize } from 'node:path';
import { build } from 'esbuild';

/** Bundles `wire` from `entry`, as an app in `directory` would. Returns the code of the initial and the lazy chunks. */
export async function bundleWire(entry, directory, options) {
  const { metafile, outputFiles } = await build({
    stdin: { contents: `export { default } from '${entry}';`, resolveDir: directory },
    absWorkingDir: directory,
    bundle: true,
    format: 'esm',
    outdir: 'out',
    write: false,
    metafile: true,
    ...options,
  });
  const eager = new Set(['out/stdin.js']);
  for (const file of eager)
    for (const { kind, path } of metafile.outputs[file].imports) if (kind === 'import-statement') eager.add(path);
  const code = { initial: '', lazy: '' };
  for (const { path, text } of outputFiles)
    code[[...eager].some((file) => path.endsWith(normalize(file))) ? 'initial' : 'lazy'] += text;
  return code;
}
