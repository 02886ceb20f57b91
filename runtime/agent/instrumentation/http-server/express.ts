// Derives a request's route pattern from Express, or from its path if no route matched.

import { isStaticSegment } from '../../../utils/path-segments.js';
import { isOpaque, isProxy } from '../../../utils/proxies.js';
import { defineDataProperty, ignoreErrors, readPath } from './hooks.js';

const MAX_SEGMENTS = 8;

/** Returns the path of `url`, without the query, and without the origin and password of a proxy request. */
export const getUrlPath = (url: string) => url.replace(/[?#].*/s, '').replace(/^\w+:\/\/[^/]*/, '') || '/';

/** Replaces each segment of `path` that could be an id or a secret with `:id`. */
export function replaceIdSegments(path: string): string {
  const segments = path.split('/', MAX_SEGMENTS + 2);
  const displayed = segments.slice(0, MAX_SEGMENTS + 1).map((segment) => (isStaticSegment(segment) ? segment : ':id'));
  return displayed.join('/') + (segments.length > displayed.length ? '/…' : '');
}

function decodeSafely(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/**
 * Converts `matched`, the part of a path that a pattern matched, back to the pattern. `parameters` are in path order.
 */
function restoreParameterNames(matched: string, parameters: [name: string, value: string][]): string {
  let rest = decodeSafely(matched);
  let pattern = '';
  for (const [name, value] of parameters.toReversed()) {
    const segmentIndex = `${rest}/`.lastIndexOf(`/${value}/`);
    const index = segmentIndex < 0 ? rest.lastIndexOf(value) : segmentIndex + 1;
    if (!value || index < 0) continue;
    pattern = (/^\d/.test(name) ? '*' : `:${name}`) + rest.slice(index + value.length) + pattern;
    rest = rest.slice(0, index);
  }
  return rest + pattern;
}

/** Formats a route's declared `path`, which is a string, a regular expression or an array of those. */
export function formatDeclaredPath(path: unknown): string | undefined {
  if (typeof path === 'string') return path;
  if (isOpaque(path)) return;
  if (Array.isArray(path)) return path.map(formatDeclaredPath).join(',');
  return path instanceof RegExp ? RegExp.prototype.toString.call(path) : undefined;
}

function listParameters(request: object): [string, string][] {
  const parameters = readPath(request, 'params');
  if (!parameters || isProxy(parameters)) return [];
  return Object.keys(parameters).flatMap((name): [string, string][] => {
    const value = readPath(parameters, name);
    const text = Array.isArray(value) ? value.join('/') : value;
    return typeof text === 'string' || typeof text === 'number' ? [[name, String(text)]] : [];
  });
}

/**
 * Reconstructs the full pattern of a request's route. Express stores only the part in the innermost router. `baseUrl`
 * has values instead of parameters, and is reset when an error leaves a router, so each assignment to it is tracked.
 */
export class ExpressRoute {
  readonly #request: object;
  /** The pattern of each `baseUrl` that the request has had. */
  readonly #mounts = new Map([['', '']]);
  #baseUrl: unknown;
  #route: unknown;
  #routeMount = '';
  #isTracking = false;

  constructor(request: object) {
    this.#request = request;
  }

  trackBaseUrl(): void {
    const request = this.#request;
    if ('baseUrl' in request) return;
    this.#isTracking = Reflect.defineProperty(request, 'baseUrl', {
      configurable: true,
      get: () => this.#baseUrl,
      set: (value) => {
        if (this.#baseUrl === undefined) Reflect.defineProperty(request, 'baseUrl', { enumerable: true });
        ignoreErrors(() => this.#handleBaseUrlChange(value));
        this.#baseUrl = value;
      },
    });
  }

  /** Replaces the `baseUrl` accessor with the data property that Express would have created. */
  release(): void {
    if (!this.#isTracking) return;
    this.#isTracking = false;
    if (this.#baseUrl === undefined) Reflect.deleteProperty(this.#request, 'baseUrl');
    else defineDataProperty(this.#request, 'baseUrl', this.#baseUrl);
  }

  get pattern(): string | undefined {
    if (!this.#isTracking) this.#baseUrl = readPath(this.#request, 'baseUrl');
    this.#recordRoute();
    const path = formatDeclaredPath(readPath(this.#route, 'path'));
    if (path === undefined) return undefined;
    return this.#routeMount + (path === '/' && this.#routeMount ? '' : path);
  }

  get #mount(): string {
    const base = typeof this.#baseUrl === 'string' ? this.#baseUrl : '';
    return this.#mounts.get(base) ?? replaceIdSegments(base);
  }

  #recordRoute(): void {
    const route = readPath(this.#request, 'route');
    if (route === this.#route) return;
    this.#route = route;
    this.#routeMount = this.#mount;
  }

  #handleBaseUrlChange(next: unknown): void {
    this.#recordRoute();
    const base = this.#baseUrl;
    if (typeof next !== 'string' || typeof base !== 'string' || next.length <= base.length) return;
    const outer = this.#mount;
    // With `mergeParams`, `params` also contains the parameters of outer routers.
    const outerNames: string[] = outer.match(/:\w+/g) ?? [];
    const parameters = listParameters(this.#request);
    const added = next.slice(base.length);
    const newParameters = parameters.filter(
      ([name, value]) => !outerNames.includes(`:${name}`) || added.endsWith(`/${value}`),
    );
    this.#mounts.set(next, outer + restoreParameterNames(added, newParameters));
  }
}
