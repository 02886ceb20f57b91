import { nodeProcess } from '../../utils/node.js';
import { importModule } from './native.js';

interface LoaderOptions {
  require?: (...args: never[]) => unknown;
  load?: ((id: string) => unknown) | Record<string, () => unknown>;
  baseUrl?: string | URL;
}

type AmdRequire = (ids: string[], loaded: (module: unknown) => void, failed: (error: unknown) => void) => void;

const RELATIVE = /^\.\.?\//;
const RESOURCE = /^\w[\w/]*!/;
const BARE = /^[\w@#][^:!]*$/;
const IMPORTER_SEPARATOR = ' as named in ';
const ABSOLUTE_URL = /^[a-z][a-z\d+.-]+:\//i;

/**
 * Strips the importer from a located id. A package id includes its importer, because each may resolve another version.
 */
export const getModuleId = (located: string) => located.split(IMPORTER_SEPARATOR)[0] as string;

/** `loadBuiltIn` resolves the ids of Wirescope's own modules, and takes precedence over `options`. */
export function createLoader(options: LoaderOptions, loadBuiltIn: (id: string) => unknown) {
  const { require, load, baseUrl } = options;

  /** The resolved location of each spec whose id is a package or a directory. */
  const resolvedLocations = new Map<string, string>();
  /** The ids that were loaded from files, rather than by the `load` or `require` option. */
  const fileIds = new Set<string>();

  function fetchModule(id: string, located: string): unknown {
    const mapped = typeof load === 'function' ? load(id) : load && Object.hasOwn(load, id) ? load[id]?.() : undefined;
    if (mapped !== undefined) return mapped;
    const isResource = RESOURCE.test(id);
    const page = globalThis as { requirejs?: AmdRequire; curl?: AmdRequire };
    const amd = require ? isAmd(require) && (require as AmdRequire) : isResource && (page.requirejs ?? page.curl);
    if (amd) return new Promise((resolve, reject) => amd([id], resolve, reject));
    if (nodeProcess && !require) fileIds.add(located);
    if (isResource || (!nodeProcess && !require && /^\.{0,2}\/.*\.json$/.test(id)))
      return import('./resources.js').then(({ loadResource }) => loadResource(isResource ? id : `json!${id}`, baseUrl));
    const onResolved = (location: string) => resolvedLocations.set(located, location);
    if (!require) return importModule(id, { baseUrl, importer: located.split(IMPORTER_SEPARATOR)[1], onResolved });
    const module = (require as (id: string) => unknown)(id);
    if (BARE.test(id)) resolvedLocations.set(located, resolveWithRequire(require, id));
    return module;
  }

  return {
    locate(id: string, spec: string | undefined): string {
      if (!spec) return id;
      const base = resolvedLocations.get(spec) ?? getModuleId(spec);
      return fileIds.has(spec) && BARE.test(id)
        ? id + IMPORTER_SEPARATOR + base.replace(RESOURCE, '')
        : locate(id, base);
    },
    load(located: string): unknown {
      const id = getModuleId(located);
      const builtInModule = loadBuiltIn(id);
      if (builtInModule) return builtInModule;
      const [, path = id, name] = /^(.*[^/])#([\w$]+)$/.exec(id) ?? [];
      const module = fetchModule(path, located);
      // With `require`, wire.js returns a transpiled module's exports object unchanged.
      const pick = (loaded: unknown) => pickExport(loaded, name, !require);
      return module instanceof Promise ? module.then(pick) : pick(module);
    },
  };
}

function resolveWithRequire(require: object, id: string): string {
  try {
    const file = (require as NodeJS.Require).resolve(id);
    // A bundler's `require.resolve` returns a number, and a stub `require` may lack the method.
    return typeof file === 'string' ? file : id;
  } catch {
    return id;
  }
}

function isAmd(require: object): boolean {
  return 'toUrl' in require || !!(globalThis as { define?: { amd?: unknown } }).define?.amd;
}

/** Resolves `id`, and each side of `plugin!resource`, against `base`, the id of the importing spec. */
function locate(id: string, base: string): string {
  const resolve = (part: string) => {
    if (!RELATIVE.test(part)) return part;
    if (ABSOLUTE_URL.test(base)) return new URL(part.replace(/#(?=.*[./])/g, '%23'), base).href;
    const segments = base
      .replace(/^(\w[\w/.-]*!)+/, '')
      .split(/[\\/]/)
      .slice(0, -1);
    for (const segment of part.split('/')) {
      const last = segments.at(-1);
      if (segment === '..' && last && last !== '..' && last !== '.') segments.pop();
      else if (segment === '..' && last === '.') segments[segments.length - 1] = segment;
      else if (segment !== '.') segments.push(segment);
    }
    return segments.join('/');
  };
  return id.split('!').map(resolve).join('!');
}

function pickExport(module: unknown, name: string | undefined, honorsEsModuleFlag: boolean): unknown {
  const exports = Object(module) as Record<PropertyKey, unknown>;
  const isNamespace = exports[Symbol.toStringTag] === 'Module';
  // An imported CommonJS module has all its exports under `default`, and only statically detected ones by name.
  const inner = Object(isNamespace && 'default' in exports && exports.default) as typeof exports;
  const isCompiled = honorsEsModuleFlag && '__esModule' in inner;
  if (name) {
    const owner = (isCompiled ? [inner, exports] : [exports, inner]).find((candidate) =>
      Object.hasOwn(candidate, name),
    );
    if (owner) return owner[name];
    throw new Error(`it has no export "${name}", only: ${Object.keys(exports).join(', ')}`);
  }
  if (isCompiled && 'default' in inner) return inner.default;
  return (isNamespace || (honorsEsModuleFlag && exports.__esModule)) && 'default' in exports ? exports.default : module;
}
