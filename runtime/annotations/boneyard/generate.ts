// Finds the sources for `wirescope annotate`, and plans and validates its output files.

import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { decodeText } from '../../utils/decode.js';
import { UsageError } from '../../utils/usage-error.js';
import { emitSpec, HEADER, type Locations } from './emit.js';
import { buildModel } from './model.js';
import { type Problem, readSource, type SourceLocation } from './read-source.js';

const SOURCE = /\.(?:[cm]?[jt]s|[jt]sx)$/i;
const MAX_BYTES = 5_000_000;

/** Lists the source files in `paths`, recursing into directories, in a deterministic order. */
function findSources(paths: string[]): string[] {
  const files = new Map<string, string>();
  const directories = new Set<string>();
  function visit(path: string, isExplicit: boolean): void {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (isExplicit && !stats) throw new UsageError(`${path} does not exist.`);
    if (stats?.isDirectory()) {
      const real = realpathSync(path);
      if (directories.has(real)) return;
      directories.add(real);
      for (const name of readdirSync(path).sort())
        if (name !== 'node_modules' && name[0] !== '.') visit(join(path, name), false);
    } else if (stats?.isFile() && SOURCE.test(path) && !/\.d\.[cm]?ts$/i.test(path))
      files.set(realpathSync(path), resolve(path));
    else if (isExplicit) throw new UsageError(`${path} is not a JavaScript or TypeScript source.`);
  }
  for (const path of paths) visit(path, true);
  return [...files.values()].sort();
}

function readSourceText(file: string, isLenient = false): string {
  if (statSync(file).size > MAX_BYTES) throw new Error('it is larger than 5 MB; exclude it from the sources');
  return decodeText(readFileSync(file), isLenient);
}

/** Resolves `path` to a source file, trying the extensions and index files that an import may omit. */
function findModule(path: string): string | undefined {
  const candidates = [
    path,
    ...['.js', '.mjs', '.cjs', '.ts', '.jsx', '.tsx', '/index.js', '/index.ts'].map((ending) => path + ending),
    path.replace(/\.js$/, '.ts'),
  ];
  return candidates.find((file) => existsSync(file) && statSync(file).isFile());
}

/** Resolves the symlinks in the longest existing prefix of `path`. */
function resolveRealPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : join(resolveRealPath(dirname(path)), relative(dirname(path), path));
}

/** Returns the reason why `file` must not be written, or `undefined` if it is a valid output in the directory `out`. */
function getWriteError(file: string, out: string): string | undefined {
  const inside = relative(resolveRealPath(out), resolveRealPath(file));
  if (inside.split(sep)[0] === '..' || isAbsolute(inside)) return 'is outside --out. Use a path within it';
  for (let path = file; path !== dirname(path); path = dirname(path)) {
    const isBlocked = existsSync(path)
      ? path !== file && !statSync(path).isDirectory()
      : existsSync(dirname(path)) &&
        statSync(dirname(path)).isDirectory() &&
        lstatSync(path, { throwIfNoEntry: false });
    if (isBlocked) return `is blocked by ${path}. Move that`;
  }
  if (existsSync(file) && !readGeneratedText(file))
    return 'names a file that was not generated, which is never overwritten. Move that file, or choose another path';
}

/** Returns the content of `file` if it has the generated header. */
function readGeneratedText(file: string): string | undefined {
  if (!existsSync(file) || !lstatSync(file).isFile()) return;
  const bytes = readFileSync(file);
  try {
    const text = decodeText(bytes, true);
    return text.startsWith(HEADER) ? text : undefined;
  } catch {
    // It is a binary file.
  }
}

interface Plan {
  sources: number;
  problems: Problem[];
  outputs: { file: string; text: string; bones: number; changed: boolean }[];
  /** Generated files in the output directory that have no corresponding `@spec`. */
  staleFiles: string[];
}

export const formatLocation = ({ file, line, column }: SourceLocation) => `${relative('.', file)}:${line}:${column}`;

/** Computes the output files and the diagnostics, without writing. */
export function planOutputs(paths: string[], out: string): Plan {
  const problems: Problem[] = [];
  let sources = 0;
  const annotations = findSources(paths).flatMap((file) => {
    try {
      const text = readSourceText(file, true);
      if (text.startsWith(HEADER)) return [];
      sources++;
      const found = readSource(file, text, problems);
      // Validates the encoding, but only for files that contain annotations.
      if (found.length) readSourceText(file);
      return found;
    } catch (error) {
      problems.push({ file, line: 1, column: 1, message: `This cannot be read: ${(error as Error).message}.` });
      return [];
    }
  });
  const specs = buildModel(annotations, problems, ({ location }) => formatLocation(location));

  const locations: Locations = {
    getOutputFile: ({ declared: { fields } }) =>
      resolve(out, /\.m?js$/.test(fields.path) ? fields.path : `${fields.path}.js`),
    resolve({ location, name }, id) {
      // Like an AMD id, a bare path may be relative to a source directory.
      if (!/^\.\.?\//.test(id)) return paths.map((root) => findModule(resolve(root, id))).find(Boolean);
      const file = findModule(resolve(dirname(location.file), id));
      if (!file)
        problems.push({ ...location, message: `@${name} names "${id}", which does not exist. Correct the path.` });
      return file;
    },
  };
  const usedFiles = new Set<string>();
  const outputs = specs.map((spec) => {
    const file = locations.getOutputFile(spec);
    const { location, fields } = spec.declared;
    const isMalformed = isAbsolute(fields.path) || /[\\\0]|\/$/.test(fields.path);
    // Paths are compared in lower case, because some file systems are case-insensitive.
    const writeError = isMalformed
      ? 'is not a relative path to a file. Write it as directory/name'
      : [...usedFiles].some(
            (other) =>
              `${other}${sep}`.startsWith(file.toLowerCase() + sep) || file.toLowerCase().startsWith(other + sep),
          )
        ? "is a duplicate of another spec's, or a parent directory of it. Change one"
        : getWriteError(file, resolve(out));
    usedFiles.add(file.toLowerCase());
    if (writeError) problems.push({ ...location, message: `The path "${fields.path}" ${writeError}.` });
    const text = emitSpec(spec, locations);
    return { file, text, bones: spec.members.size, changed: !writeError && readGeneratedText(file) !== text };
  });

  const staleFiles =
    existsSync(out) && !problems.length
      ? findSources([out]).filter((file) => !usedFiles.has(file.toLowerCase()) && readGeneratedText(file))
      : [];
  const distinct = new Map(problems.map((problem) => [formatLocation(problem) + problem.message, problem]));
  const compareLocations = (a: Problem, b: Problem) =>
    Number(a.file > b.file) - Number(a.file < b.file) || a.line - b.line || a.column - b.column;
  return { sources, problems: [...distinct.values()].sort(compareLocations), outputs, staleFiles };
}
