// Computes the paths of HTTP routes and the middleware that matches them, without a request.
import type { EnhancerDescriptor } from '../../index.js';
import { getMetadata, HTTP_METHODS, toArray } from '../metadata.js';
import type { ModuleRegistry } from '../model/module.js';
import type { Application, Config, Module } from '../types.js';
import type { EnhancerLister, HandlerTarget } from './enhancers.js';

/** The member `URI` of the enum `VersioningType`. */
const URI_VERSIONING = 0;

const formatList = (value: unknown) =>
  toArray(value)
    .map((each) => (typeof each === 'symbol' ? 'neutral' : String(each)))
    .join(', ') || undefined;

/** Returns the function that lists a handler's full paths under the current `config`. */
export function createPathFinder({ routesResolver: resolver }: Application, config: Config) {
  if (!resolver) return;
  const prefix = config.getGlobalPrefix();
  const globalPrefix = prefix && !prefix.startsWith('/') ? `/${prefix}` : prefix;
  const versioningOptions = config.getVersioning();
  // Nest's own path factory caches its inputs, so this is a separate instance.
  const factory = Reflect.construct(resolver.routePathFactory.constructor, [config]) as {
    create(parts: object, verb: number): string[];
  };
  const getModulePath = (module: Module) => resolver.getModulePathMetadata(module.metatype);

  return ({ module, type, method }: HandlerTarget) => {
    const verb = getMetadata('method', method) as number;
    const methodVersion = getMetadata('__version__', method);
    const controllerVersion =
      versioningOptions && (getMetadata('__version__', type) ?? versioningOptions.defaultVersion);
    const parts = {
      globalPrefix,
      modulePath: getModulePath(module),
      versioningOptions,
      methodVersion,
      controllerVersion,
    };
    const isOutsidePath = versioningOptions && versioningOptions.type !== URI_VERSIONING;
    const version = isOutsidePath ? formatList(methodVersion || controllerVersion) : undefined;
    const host = formatList(getMetadata('host', type));
    const listPaths = (owner: unknown) =>
      toArray(getMetadata('path', owner)).map((path) => String(path).replace(/^(?!\{?\/)/, '/'));
    return listPaths(type)
      .flatMap((ctrlPath) =>
        listPaths(method).flatMap((methodPath) => factory.create({ ...parts, ctrlPath, methodPath }, verb)),
      )
      .map((path) => ({ method: HTTP_METHODS[verb] ?? 'ALL', path, version, host }));
  };
}

type Coverage = 'all' | 'some' | 'none';

const PATH_TOKENS = /\(\.\*\)|\/:\w+\?|:\w+(?:\([^)]*\))?|\*\w*|[\s\S]/g;

function toRegExpSource(token: string): string {
  if (token === '*' || token === '(.*)') return '.*';
  if (token.startsWith('*')) return '.+';
  if (token.startsWith('/:')) return '(?:/[^/]+)?';
  if (/^:\w/.test(token)) return token.endsWith('(.*)') ? '.*' : '[^/]+';
  return token === '{' ? '(?:' : token === '}' ? ')?' : token.replace(/[^\w/]/, '\\$&');
}

function matchesPath(pattern: string, isPrefix: boolean, path: string): boolean {
  const isExact = pattern.endsWith('$');
  const source = pattern.replace(/\/?\$?$/, '').replace(PATH_TOKENS, toRegExpSource);
  try {
    return new RegExp(`^${source}${isPrefix && !isExact ? '(?:/|$)' : '/?$'}`, 'i').test(path);
  } catch {
    // Unbalanced braces are literal text in Express 4.
    return pattern === path;
  }
}

/**
 * Returns whether `pattern` matches all, some or none of the requests for `route`. Both use the syntax of Express 4,
 * Express 5 or Fastify.
 */
export function getPathCoverage(pattern: string, isPrefix: boolean, route: string): Coverage {
  if (pattern === route || matchesPath(pattern, isPrefix, route)) return 'all';
  if (!/[:*{]/.test(route)) return 'none';
  if (matchesPath(route, false, pattern.replace(/\$$/, ''))) return 'some';
  const [patternSegments, routeSegments] = [pattern.split('/'), route.split('/')];
  const isOpen = isPrefix || pattern.includes('*');
  const hasMatchingLength = isOpen
    ? patternSegments.length <= routeSegments.length
    : patternSegments.length === routeSegments.length;
  const overlaps = (part: string, index: number) =>
    part === routeSegments[index] ||
    (!!routeSegments[index] && (/[:*]/.test(part) || /[:*]/.test(routeSegments[index])));
  return hasMatchingLength && patternSegments.every(overlaps) ? 'some' : 'none';
}

export interface RouteInfo {
  path: string;
  /** -1 for a path that was passed as a string. */
  method: number;
}

/** One middleware of one `apply` or `app.use`. */
export interface MiddlewareBinding {
  middleware: unknown;
  /** The class that Nest generated for it, and the module that applied it. `app.use` has neither. */
  token?: unknown;
  module?: Module | undefined;
  excluded: RouteInfo[];
}

export interface MiddlewareMount {
  bindings: MiddlewareBinding[];
  method: number;
  paths: string[];
}

function getWidestCoverage(coverages: Coverage[]): Coverage {
  return coverages.includes('all') ? 'all' : coverages.includes('some') ? 'some' : 'none';
}

function getRouteCoverage(method: number, pattern: string, isPrefix: boolean, verb: string, path: string): Coverage {
  const expectedVerb = HTTP_METHODS[method] ?? 'ALL';
  const matchesVerb = expectedVerb === 'ALL' || expectedVerb === verb;
  if (!matchesVerb && verb !== 'ALL') return 'none';
  const pathCoverage = getPathCoverage(pattern, isPrefix, path);
  return matchesVerb || pathCoverage === 'none' ? pathCoverage : 'some';
}

/** Returns the function that lists a route's middleware, in running order. */
export function createMiddlewareFinder(
  app: ModuleRegistry,
  names: EnhancerLister,
  mounts: MiddlewareMount[],
  isExpress: boolean,
) {
  return (verb: string, path: string): EnhancerDescriptor[] => {
    const found = new Map<MiddlewareBinding, Coverage>();
    for (const { bindings, method, paths } of mounts) {
      // Express takes a path without a method as a prefix. Fastify does so only for `app.use`.
      const isPrefix = method === -1 && (isExpress || !bindings[0]?.token);
      const covered = getWidestCoverage(
        paths.map((pattern) => getRouteCoverage(method, pattern, isPrefix, verb, path)),
      );
      if (covered !== 'none')
        for (const each of bindings) found.set(each, getWidestCoverage([covered, found.get(each) ?? 'none']));
    }
    return [...found].flatMap(([{ middleware, token, module, excluded }, covered]) => {
      const skipped = getWidestCoverage(
        excluded.map((route) => getRouteCoverage(route.method, route.path, false, verb, path)),
      );
      if (skipped === 'all') return [];
      const id = module?.middlewares.get(token)?.id;
      const provider = module && id && token === middleware ? app.modules.get(module)?.providers.get(id) : undefined;
      const conditional = covered === 'some' || skipped === 'some';
      const level = token ? 'module' : 'global';
      return [{ kind: 'middleware', level, name: names.getName(middleware), component: provider?.row, conditional }];
    });
  };
}
