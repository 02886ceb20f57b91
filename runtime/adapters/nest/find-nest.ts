import { createRequireFrom } from '../index.js';

/**
 * Returns the candidate paths of the app's `@nestjs/core`, most likely first, without loading it. Resolution starts
 * from the app's files, because Wirescope may be installed elsewhere, as under pnpm.
 */
export function resolveNest(caller?: string): string[] {
  const node = (globalThis as { process?: NodeJS.Process }).process;
  if (!node?.cwd || !node.argv) return [];
  const workingDirectoryFile = `${node.cwd()}/index.js`;
  const resolve = (from: string, id: string) => {
    try {
      return createRequireFrom(from)?.resolve(id);
    } catch {}
  };
  // The entry file is resolved as Node does it, with its extension and through any link.
  const main = node.argv[1] && resolve(workingDirectoryFile, node.argv[1]);
  return [
    ...new Set([caller, main, workingDirectoryFile].flatMap((from) => (from && resolve(from, '@nestjs/core')) || [])),
  ];
}

export const PASS_FACTORY_HINT =
  "In a bundle, pass it: import { NestFactory } from '@nestjs/core', then inspect({ NestFactory }).";

/** One copy of `@nestjs/core`: a file in its root directory, and a loader for the others, such as `scanner.js`. */
export interface NestCore {
  file: string;
  load(path: string): Record<string, unknown>;
}

export const createCoreLoader = (file: string): NestCore => ({
  file,
  load: (path) => createRequireFrom(file)?.(`./${path}`) as Record<string, unknown>,
});

export function loadNest(caller: string | undefined): { factory: unknown; core?: NestCore } {
  const [file] = resolveNest(caller);
  if (!file) throw new Error(`Wirescope cannot find @nestjs/core from this app. ${PASS_FACTORY_HINT}`);
  try {
    const exports = createRequireFrom(file)?.(file) as { NestFactory?: unknown } | undefined;
    return { factory: exports?.NestFactory, core: createCoreLoader(file) };
  } catch (cause) {
    throw new Error(`Wirescope cannot load ${file}. Import it first, and pass inspect({ NestFactory }).`, { cause });
  }
}

/** Nest keeps no list of its apps, but the first one adds Nest's core module to an allowlist, where it stays. */
export function hasCreatedApp({ load }: NestCore): boolean {
  try {
    const allowlist = load('inspector/initialize-on-preview.allowlist.js').InitializeOnPreviewAllowlist;
    const { InternalCoreModule } = load('injector/internal-core-module/internal-core-module.js');
    return (allowlist as { has(type: unknown): boolean }).has(InternalCoreModule);
  } catch {
    // These files are private, and another version may not have them.
    return false;
  }
}
