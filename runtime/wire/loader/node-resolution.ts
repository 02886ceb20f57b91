// Loads modules in Node. Node resolves an import only from the importing file, so its rules for `exports` and `imports`
// are implemented here.

import { getNodeModule, nodeProcess } from '../../utils/node.js';
import { isPath, pathToUrl, resolveBaseUrl, resolveIdUrl, statUrl, urlToPath } from './paths.js';
import { parseJson, readText } from './text.js';

interface Package {
  directory: string;
  name?: string;
  exports?: unknown;
  imports?: unknown;
}

function readPackage(directory: string): Package | undefined {
  const manifest = `${directory}package.json`;
  if (!statUrl(manifest)) return;
  return {
    ...JSON.parse(getNodeModule('node:fs')?.readFileSync(urlToPath(manifest), 'utf8').trim() as string),
    directory,
  };
}

function* listAncestorDirectories(url: string): Generator<string> {
  for (
    let directory = new URL('.', url).href, last = '';
    directory !== last;
    directory = new URL('..', directory).href
  ) {
    yield directory;
    last = directory;
  }
}

function listActiveConditions(): string[] {
  const flags = `${nodeProcess?.execArgv.join(' ')} ${nodeProcess?.env.NODE_OPTIONS}`;
  const added = [...flags.matchAll(/(?:^|\s)(?:-C|--conditions)[= ]"?([^\s"]+)/g)].map(([, name]) => name as string);
  const canRequireModules = nodeProcess?.features.require_module;
  return ['node', 'node-addons', 'import', 'default', ...(canRequireModules ? ['module-sync'] : []), ...added];
}

/** Returns `null` if the package blocks the path, and `undefined` if no condition matches. */
function resolveConditions(target: unknown): string | null | undefined {
  if (typeof target === 'string' || target === null) return target;
  if (Array.isArray(target)) return target.map(resolveConditions).find(Boolean);
  const conditions = listActiveConditions();
  return Object.entries(Object(target))
    .filter(([condition]) => conditions.includes(condition))
    .map(([, inner]) => resolveConditions(inner))
    .find((chosen) => chosen !== undefined);
}

/** An exact key wins; then the pattern with the longest prefix before `*`, and then the longest pattern. */
function matchSubpath(map: Record<string, unknown>, key: string): string | null | undefined {
  if (Object.hasOwn(map, key)) return resolveConditions(map[key]);
  const patterns = Object.keys(map).sort((a, b) => b.indexOf('*') - a.indexOf('*') || b.length - a.length);
  for (const pattern of patterns) {
    const [start = '', end] = pattern.split('*');
    if (end !== undefined && key.length >= pattern.length && key.startsWith(start) && key.endsWith(end))
      return resolveConditions(map[pattern])?.replaceAll('*', () => key.slice(start.length, key.length - end.length));
  }
}

function resolveTarget({ directory }: Package, target: string | null | undefined, key: string): string {
  const url = target?.startsWith('./') ? new URL(target, directory).href : '';
  if (url.startsWith(directory)) return url;
  throw new Error(`${urlToPath(`${directory}package.json`)} does not export "${key}"`);
}

function resolveExport(manifestData: Package, key: string): string {
  const hasSubpaths = Object.keys(Object(manifestData.exports)).some((candidate) => candidate.startsWith('.'));
  const map = hasSubpaths ? (manifestData.exports as Record<string, unknown>) : { '.': manifestData.exports };
  return resolveTarget(manifestData, matchSubpath(map, key), key);
}

/** Resolves the bare `id` from `base` to a URL. For a package without `exports` it may be a directory. */
function findPackage(id: string, base: string): string | undefined {
  const directories = [...listAncestorDirectories(base)];
  const packageDirectory = directories.find((directory) => statUrl(`${directory}package.json`));
  const own = packageDirectory ? readPackage(packageDirectory) : undefined;
  if (id.startsWith('#')) {
    if (!own) return;
    const target = matchSubpath(Object(own.imports), id);
    return target && !/^[./#]/.test(target)
      ? (findPackage(target, own.directory) ?? target)
      : resolveTarget(own, target, id);
  }
  const [, name, rest = ''] = /^((?:@[^/]+\/)?[^/]+)(.*)$/.exec(id) ?? [];
  if (own?.exports && own.name === name) return resolveExport(own, `.${rest}`);
  const directory = directories.map((candidate) => `${candidate}node_modules/${name}/`).find(statUrl);
  if (!directory) return;
  const manifestData = readPackage(directory);
  return manifestData?.exports ? resolveExport(manifestData, `.${rest}`) : new URL(`.${rest}`, directory).href;
}

export interface ImportOrigin {
  baseUrl?: string | URL | undefined;
  /** The id of the spec that contains the import. */
  importer?: string | undefined;
  /** Receives the module's URL if its directory cannot be derived from its id. */
  onResolved?(url: string): void;
}

/** The path of this bundle, defined by the CommonJS build. */
declare const NODE_FILE: string | undefined;

/** Jest has no `import()`, and Node's rejects some files that `require` accepts. */
const NEEDS_REQUIRE = /^ERR_(MODULE_NOT_FOUND|UNSUPPORTED_|UNKNOWN_FILE_EXT|IMPORT_A|VM_DYNAMIC_IMPORT)/;

const getDirectoryUrl = (url: string) => url.slice(0, url.lastIndexOf('/') + 1);

/** A symlinked package resolves its dependencies from its real path. */
function resolveSymlinks(url: string): string {
  const stats = statUrl(url);
  const real = stats && pathToUrl(getNodeModule('node:fs')?.realpathSync(urlToPath(url)) as string);
  return real ? (stats.isDirectory() ? real.replace(/\/?$/, '/') : real) : url;
}

/** With `isDefaultBase`, `from` is only the working directory, so a package beside Wirescope takes precedence. */
function resolveBareId(id: string, from: string, isDefaultBase: boolean): string | undefined {
  const own = isDefaultBase && id[0] !== '#' && typeof NODE_FILE === 'string' && findPackage(id, pathToUrl(NODE_FILE));
  return own || findPackage(id, from);
}

/** Loads `id` as `import` would from its origin, falling back to `require`. */
export async function importInNode(
  id: string,
  { baseUrl, importer, onResolved }: ImportOrigin,
  defaultBase: string | undefined,
  importNatively: (specifier: string) => Promise<unknown>,
): Promise<unknown> {
  const base = resolveBaseUrl(baseUrl, defaultBase);
  const isBare = !isPath(id) && !URL.canParse(id);
  const from = isBare ? resolveSymlinks(importer ? resolveIdUrl(importer, base) : base) : base;
  const modules = getNodeModule('node:module');
  if (!modules || modules.isBuiltin(id)) return importNatively(id);
  const resolvedUrl = isBare
    ? from.startsWith('file:') && resolveBareId(id, from, !baseUrl && !importer)
    : resolveIdUrl(id, base);
  if (resolvedUrl && !resolvedUrl.startsWith('file:')) return importNatively(resolvedUrl);

  const require = modules.createRequire(from.startsWith('file:') ? new URL('_', from).href : (resolvedUrl as string));
  // Specs written for CommonJS omit extensions and name directories.
  const tryRequireResolve = (request: string) => {
    try {
      return require.resolve(request);
    } catch {
      return undefined;
    }
  };
  const completed = resolvedUrl && !statUrl(resolvedUrl)?.isFile() && tryRequireResolve(urlToPath(resolvedUrl));
  const url = completed ? pathToUrl(completed) : resolvedUrl;
  if (url && (isBare || getDirectoryUrl(url) !== getDirectoryUrl(resolvedUrl as string) || id.endsWith('/')))
    onResolved?.(resolveSymlinks(url));
  if (url && /\.json$/i.test(url)) return loadJson(url, require);
  try {
    return await importNatively(url || id);
  } catch (error) {
    const needsRequire = NEEDS_REQUIRE.test((error as { code?: string })?.code ?? '');
    const file = needsRequire && tryRequireResolve(isBare ? id : urlToPath(url as string));
    if (!file) throw error;
    return require(file);
  }
}

/**
 * Parses as `json!` does. If `require` can load the file too, its cached object is returned and shared with the app.
 */
async function loadJson(url: string, require: (path: string) => unknown): Promise<unknown> {
  const data = parseJson(await readText(url));
  try {
    return require(urlToPath(url));
  } catch {
    return data;
  }
}
