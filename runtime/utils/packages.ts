import type { SourceLocation } from './inspector.js';
import { getNodeModule } from './node.js';

/** The last `node_modules` counts, as pnpm nests them. */
const PACKAGE_PATH = /^(?:.*[\\/])?node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)[\\/]/;
/** The comment with which esbuild, Rolldown or webpack starts each module in an unminified bundle. */
const SECTION_HEADER =
  /^\s*(?:\/\/(?:#region)? |\/\*\*\*\/ "|;\/\/ (?:CONCATENATED MODULE: )?)(\S+\.[cm]?[jt]sx?)(?:":?)?\s*$/;
/** A function that starts after this column is in a minified file. */
const MINIFIED_COLUMN = 500;

type Section = { line: number; path: string };
const sectionsByFile = new Map<string, Section[]>();

/** Returns the name of the installed package that contains `path`, which is a POSIX path, a Windows path or a URL. */
export function getPackageName(path: string): string | undefined {
  return PACKAGE_PATH.exec(path)?.[1]?.replace('\\', '/');
}

/** A directory such as `.vite` is a tool's, and may contain code from any package. */
function parsePackageName(path: string): string | false | undefined {
  const name = getPackageName(path);
  if (name === '.prisma') return '@prisma/client';
  return name?.startsWith('.') ? undefined : (name?.slice(0, 214) ?? false);
}

/** Lists the modules in the bundle `file`, if any of them belongs to a package. */
function readSections(file: string): Section[] {
  try {
    const text = getNodeModule('node:fs')?.readFileSync(file.startsWith('file:') ? new URL(file) : file, 'utf8');
    if (!text?.includes('node_modules/')) return [];
    const sections = text.split('\n').flatMap((entry, line) => {
      const path = SECTION_HEADER.exec(entry)?.[1];
      return path ? { line, path } : [];
    });
    return sections.some(({ path }) => parsePackageName(path)) ? sections : [];
  } catch {
    // Code that was evaluated from memory has no file to read.
    return [];
  }
}

/** Returns the package that contains a source location, `false` for app code, or `undefined` if that is unknown. */
export function findOwningPackage({ file, line, column }: SourceLocation): string | false | undefined {
  if (!file || file.startsWith('node:')) return;
  const name = parsePackageName(file);
  if (name !== false) return name;
  if (column > MINIFIED_COLUMN) return;
  const sections = sectionsByFile.get(file) ?? readSections(file);
  sectionsByFile.set(file, sections);
  if (!sections.length) return false;
  const section = sections.findLast((entry) => entry.line <= line);
  return section && parsePackageName(section.path);
}
