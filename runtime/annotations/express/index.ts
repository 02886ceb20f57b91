// The Express plugin: request handlers for annotated methods, and their registration as routes.

import type { PluginInstance, Site } from '../../container/index.js';
import { describeValue } from '../../utils/describe-value.js';
import type { AnnotatedObject, Methods } from '../annotated.js';
import { collectClassAnnotations, extraProcessors, plugin } from '../yaap/plugin.js';
import { describeParameter, type FunctionDescription, type Processor } from '../yaap/processors.js';
import type { Parameter } from '../yaap/signature.js';

/** Structural subsets of Express's types, so that neither Express nor its types are a dependency. */
interface Request {
  params?: unknown;
  query?: unknown;
  body?: unknown;
  session?: unknown;
  isAuthenticated?(): unknown;
}

interface Response {
  headersSent: boolean;
  sendStatus(status: number): unknown;
  json(body: unknown): unknown;
  send(body: unknown): unknown;
  redirect(url: string): unknown;
  render(view: string, model?: object): unknown;
}

type Handler = (request: Request, response: Response, next: (error?: unknown) => void) => unknown;
type Authenticate = (request: never, ...args: never[]) => unknown;

const PARAMETER_SOURCES = ['@Param', '@Body', '@Req', '@Res', '@Session', '@Callback'];

/**
 * Creates the route handler for the method `fn`. `auth` holds the arguments of each `@Auth`, all of which must pass.
 */
function createHandler(
  object: Methods,
  fn: FunctionDescription,
  auth: unknown[][],
  authenticate?: Authenticate,
): Handler {
  const hasAnnotation = (name: string) => fn.annotations.some((annotation) => annotation.name === name);
  const getParameterSource = ({ annotations }: Parameter) => {
    const own = annotations.find(({ name }) => PARAMETER_SOURCES.includes(name));
    const isFilledOtherwise = annotations.some(({ name }) => name !== '@Default' && name !== '@NotNull');
    return own ?? (hasAnnotation('@Param') && !isFilledOtherwise ? { name: '@Param', parameters: [] } : undefined);
  };
  const sources = fn.parameters.map(getParameterSource);
  const hasSource = (name: string) => sources.some((source) => source?.name === name);

  function callMethod(request: Request, response: Response): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const callback = (result: unknown) => (result instanceof Error ? reject(result) : resolve(result));
      const parts: Record<string, unknown> = {
        '@Body': request.body,
        '@Req': request,
        '@Res': response,
        '@Session': request.session,
        '@Callback': callback,
      };
      const args = sources.map((source, index) =>
        source?.name === '@Param'
          ? getRequestParameter(request, String(source.parameters[0] ?? fn.parameters[index]?.name))
          : parts[source?.name ?? ''],
      );
      Promise.resolve(object[fn.name]?.(...args)).then((result) => hasSource('@Callback') || resolve(result), reject);
    });
  }

  function sendResult(response: Response, result: unknown): unknown {
    if (response.headersSent || (hasSource('@Res') && (result === undefined || result === response))) return;
    if (hasAnnotation('@JSON')) return response.json(result);
    // Express 4 would send a number as the status.
    if (hasAnnotation('@Body')) return typeof result === 'number' ? response.json(result) : response.send(result);
    const { view, model } = (typeof result === 'string' ? { view: result } : Object(result)) as {
      view?: unknown;
      model?: object;
    };
    if (typeof view !== 'string')
      throw new TypeError(
        `${fn.name}() returned no view. Return its name or { view, model }, or annotate it with @JSON or @Body.`,
      );
    return view.startsWith('redirect:')
      ? response.redirect(view.slice('redirect:'.length).trim())
      : response.render(view, model);
  }

  return async (request, response, next) => {
    try {
      for (const args of auth) {
        if (
          !(await (authenticate ? authenticate(request as never, ...(args as never[])) : request.isAuthenticated?.()))
        )
          return response.sendStatus(401);
      }
      sendResult(response, await callMethod(request, response));
    } catch (error) {
      // Express treats a falsy value or "route" as no error.
      next(
        typeof error === 'object' && error ? error : new Error(`${fn.name}() threw ${String(error)}`, { cause: error }),
      );
    }
  };
}

function getRequestParameter({ params, query, body }: Request, name: string): unknown {
  // Express 4 includes an absent optional parameter in `params`, as `undefined`.
  return [params, query, body]
    .map((fields) =>
      typeof fields === 'object' && fields && Object.hasOwn(fields, name) ? Reflect.get(fields, name) : undefined,
    )
    .find((value) => value !== undefined);
}

type Server = Record<string, (path: string | string[], handler: Handler) => unknown>;

/** An entry of a router's stack, in both Express 4 and 5. */
interface Layer {
  handle: { length: number };
  route?: { path: unknown; methods: Record<string, boolean>; stack: Layer[] };
  match(path: string): boolean;
}

type Stacked = { stack?: Layer[]; _router?: Stacked; router?: Stacked };

/** Express cannot remove a route, so each route is registered once and looks up its current handler here. */
const routes = new WeakMap<Server, Map<string, Handler[]>>();
const reportedLayers = new WeakSet<Layer>();

/**
 * Returns the paths that a router mounted at `base` matches for `own`. Its root matches with and without a trailing
 * slash, even under strict routing.
 */
function joinRoutePaths(base: string, own: string): [string, ...string[]] {
  const collapseSlashes = (path: string) => path.replace(/\/+/g, '/');
  const prefix = collapseSlashes(`/${base}`).replace(/\/$/, '');
  if (/^\/*$/.test(own)) return prefix ? [prefix, `${prefix}/`] : ['/'];
  // An Express 5 optional group may contain the leading slash.
  return [prefix + collapseSlashes(own.startsWith('{/') ? own : `/${own}`)];
}

function addRoute(server: Server, verb: string, paths: [string, ...string[]], handler: Handler): () => void {
  const handlersByRoute = routes.get(server) ?? new Map<string, Handler[]>();
  routes.set(server, handlersByRoute);
  const [path] = paths;
  const key = `${verb} ${path}`;
  const handlers = handlersByRoute.get(key) ?? [];
  if (!handlersByRoute.has(key)) {
    server[verb]?.(paths.length > 1 ? paths : path, (request, response, next) =>
      handlers[0] ? handlers[0](request, response, next) : next(),
    );
    warnAboutEarlierHandlers(server as Stacked, verb, path);
  }
  handlersByRoute.set(key, handlers);
  if (handlers.push(handler) > 1)
    console.warn(`Wirescope: two methods have the route ${key}, and only the first handles it.`);
  return () => handlers.splice(handlers.indexOf(handler), 1);
}

function warnAboutEarlierHandlers(server: Stacked, verb: string, path: string): void {
  // `_router` is read first, because reading `router` throws in Express 4.
  const layers = server.stack ?? (server._router ?? server.router)?.stack ?? [];
  for (const layer of layers.slice(0, -1)) {
    const problem = !reportedLayers.has(layer) && describeLayerProblem(layer, verb);
    if (!problem || !matchesPath(layer, path)) continue;
    reportedLayers.add(layer);
    console.warn(
      `Wirescope: the route ${verb} ${path} comes after ${problem}. Add that once wire() has resolved, ` +
        'or mount an express.Router() before it and pass that to the plugin as its server.',
    );
  }
}

function describeLayerProblem({ handle, route }: Layer, verb: string): string | false {
  if (!route && handle.length === 4) return 'an error handler, which will not receive its errors';
  const takesNoNext = ({ length }: Layer['handle']) => length === 1 || length === 2;
  const isCatchAll = route
    ? String(route.path).includes('*') &&
      (route.methods[verb] || route.methods._all) &&
      route.stack.some((step) => takesNoNext(step.handle))
    : takesNoNext(handle);
  return !!isCatchAll && 'a catch-all handler, which hides it';
}

function matchesPath(layer: Layer, path: string): boolean {
  try {
    return layer.match(path);
  } catch {
    // Express URL-decodes `path`, and a route pattern need not be a valid URL.
    return false;
  }
}

export interface ExpressOptions {
  /** The Express app or router, as a component name, a ref or the object. */
  server: unknown;
  /** Replaces `request.isAuthenticated()` for `@Auth`. A function, a component name or a ref. */
  authenticate?: Authenticate | string | { $ref: string };
}

function createProcessors(
  site: Site,
  annotated: AnnotatedObject,
  { server, authenticate }: ExpressOptions,
): Processor[] {
  const createRouteProcessor = (verb: string): Processor => ({
    annotation: `@${verb}`,
    processFunction(object, fn, [ownPath = `/${fn.name}`]) {
      const classAnnotations = collectClassAnnotations(object);
      const paths = joinRoutePaths(String(classAnnotations.get('@Path') ?? ''), String(ownPath));
      const [path] = paths;
      const classAuth = classAnnotations.get('@Auth');
      const auth = [
        ...(classAnnotations.has('@Auth')
          ? [[classAuth].flat().filter((arg) => arg !== true && arg !== undefined && arg !== null && arg !== '')]
          : []),
        ...fn.annotations.filter(({ name }) => name === '@Auth').map(({ parameters }) => parameters),
      ];
      const createRouteError = (problem: string, fix: string, cause?: unknown) =>
        site.error('INVALID_ANNOTATION', `has @${verb} on ${fn.name}() ${problem}.`, fix, { cause });
      if (typeof ownPath !== 'string')
        throw createRouteError(
          `with an invalid path: expected a string; received ${describeValue(ownPath)}`,
          `Write @${verb}("/path").`,
        );
      if (auth.flat().length && !authenticate)
        throw createRouteError(
          'with arguments to @Auth, and nothing to check them',
          "Set the plugin's `authenticate` option.",
        );
      const unnamed = fn.parameters.find(
        ({ name, annotations }) =>
          !name && annotations.some((candidate) => candidate.name === '@Param' && !candidate.parameters.length),
      );
      if (unnamed)
        throw site.error(
          'INVALID_ANNOTATION',
          `has @Param on ${describeParameter(fn, unnamed)}, which has no name.`,
          'Write @Param("name").',
        );

      const ref = typeof server === 'string' ? server : (Object(server).$ref as string | undefined);
      const resolving = ref ? site.resolve({ $ref: ref, $origin: `@${verb} ${path}` }, 'event') : server;
      return site.after(resolving, (app) =>
        site.after(typeof authenticate === 'string' ? site.resolve(authenticate) : site.wire(authenticate), (check) => {
          if (typeof Object(app).route !== 'function')
            throw site.error(
              'INVALID_PLUGIN',
              `has @${verb} on ${fn.name}(), but no server.`,
              "Set the plugin's server option to the Express app.",
            );
          const handler = createHandler(annotated.object, fn, auth, check as Authenticate | undefined);
          try {
            site.onDestroy(addRoute(app as Server, verb.toLowerCase(), paths, handler));
          } catch (cause) {
            throw createRouteError(
              `with the path "${path}", which Express rejects: ${(cause as Error).message}`,
              'Correct it.',
              cause,
            );
          }
        }),
      );
    },
  });
  // The route processors read these annotations. The no-op hooks only declare their valid positions.
  const noop = () => {};
  const getFunctionHook = (annotation: string) =>
    annotation === '@Param' || annotation === '@Body' ? noop : undefined;
  return [
    ...['GET', 'POST', 'PUT', 'DELETE'].map(createRouteProcessor),
    ...PARAMETER_SOURCES.map((annotation) => ({
      annotation,
      processParameter: noop,
      processFunction: getFunctionHook(annotation),
    })),
    { annotation: '@JSON', processFunction: noop },
    { annotation: '@Auth', processFunction: noop, processClass: noop },
    { annotation: '@Path', processClass: noop },
  ];
}

/**
 * Registers annotated methods as Express routes, and applies the other comment annotations. Paths use the server's own
 * syntax and `strict routing` setting, but `"/"` matches the class's `@Path` with or without a trailing slash. Errors
 * go to Express's error handlers. A number from a `@Body` method is the body, never the status.
 */
function express(options: ExpressOptions): PluginInstance {
  const run = (site: Site) => void extraProcessors.set(site, (annotated) => createProcessors(site, annotated, options));
  return { ...plugin({ ...options }), 'connect:before': { run } };
}

export default express;
