// Finds the handlers that Express, Koa and Fastify captured before advice was added, and redirects their calls.

import type { AdvisedMethod } from '../../aop/advised-method.js';
import { getInstalledMethod } from '../../aop/method-patching.js';
import type { Method } from '../../aop/types.js';
import { getFunctionContents } from '../../utils/inspector.js';
import { unwrap } from '../../utils/methods.js';
import { getNodeModule, nodeProcess } from '../../utils/node.js';
import { isOpaque } from '../../utils/proxies.js';
import { dataProperty, readProperty } from '../../utils/reflection.js';
import { excludeFromTiming, now } from '../clock.js';
import { FrameworkHooks } from '../instrumentation/http-server/frameworks.js';

/** Visits a property from which a router reads a handler for each request. */
type HandlerVisitor = (owner: object, key: string) => void;

const hasMethods = (value: unknown, ...names: string[]) =>
  names.every((name) => typeof readProperty(value, name) === 'function');
const asArray = (value: unknown): unknown[] => (!isOpaque(value) && Array.isArray(value) ? value : []);

const isExpress = (value: unknown) => typeof value === 'function' && hasMethods(value, 'handle', 'use', 'route');
const isKoa = (value: unknown) => hasMethods(value, 'createContext', 'handleRequest', 'use');
const isKoaRouter = (value: unknown) => hasMethods(value, 'allowedMethods', 'routes', 'use');
const isFastify = (value: unknown) => hasMethods(value, 'printRoutes', 'addHook', 'register');

/** Whether `value` is an Express, Koa or Fastify app or router. */
export function isRouter(value: unknown): boolean {
  // Fast path: this runs for every request-scoped instance, and almost none has either property.
  if (Object(value) !== value || isOpaque(value) || !('use' in (value as object) || 'addHook' in (value as object)))
    return false;
  return isExpress(value) || isKoa(value) || isKoaRouter(value) || isFastify(value);
}

/** Visits the handlers of `value`, a router or a server's request listener. Fastify's routes cannot be enumerated. */
function visitHandlers(value: unknown, visit: HandlerVisitor, seen: Set<unknown>): void {
  if (Object(value) !== value || seen.has(value)) return;
  seen.add(value);
  const descend = (inner: unknown) => visitHandlers(inner, visit, seen);
  const visitProperty = (owner: unknown, key: string) => {
    const handler = readProperty(owner, key);
    if (typeof handler !== 'function') return;
    if (!isRouter(handler)) visit(owner as object, key);
    descend(handler);
  };
  const visitList = (list: unknown) => {
    for (const key of Object.keys(asArray(list))) visitProperty(list, key);
  };
  const visitLayers = (router: unknown) => {
    for (const layer of asArray(readProperty(router, 'stack'))) {
      visitProperty(layer, 'handle');
      visitLayers(readProperty(layer, 'route'));
    }
  };
  if (isExpress(value)) visitLayers(getExpressRouter(value as object));
  else if (isKoa(value)) visitList(readProperty(value, 'middleware'));
  else if (isKoaRouter(value))
    for (const layer of asArray(readProperty(value, 'stack'))) visitList(readProperty(layer, 'stack'));
  else if (typeof value === 'function') {
    const name = readProperty(value, 'name');
    const inner = () => getFunctionContents(value).variables.get('fn');
    if (isKoaRouter(readProperty(value, 'router'))) descend(readProperty(value, 'router'));
    // Express stores a mounted app, and Koa's listener its middleware, only in a closure.
    else if (name === 'mounted_app') descend(inner());
    else if (name === 'handleRequest' && hasMethods({ fn: inner() }, 'fn'))
      visitList(getFunctionContents(inner() as object).variables.get('middleware'));
  }
}

function getExpressRouter(app: object): unknown {
  if (readProperty(app, 'stack')) return app;
  if (hasMethods(app, 'lazyrouter')) return readProperty(app, '_router');
  // Express 5's getter lazily creates the router, which would freeze its settings too early.
  const getter = Object.getOwnPropertyDescriptor(app, 'router')?.get;
  return getter && getFunctionContents(getter).variables.get('router');
}

/** Returns Fastify's context for the route that `request` matched, which contains the handler. */
function getFastifyRoute(request: object): object | undefined {
  const key = Object.getOwnPropertySymbols(request).find(({ description }) => description === 'fastify.context');
  return key && Reflect.get(request, key);
}

/** A reference from a router's handler to a function: direct, bound or in a closure. */
interface Capture {
  owner: object;
  key: string;
  handler: Method;
  /** The referenced function, which may be one of the agent's wrappers. */
  captured: Method;
  bound: { self: unknown; args: unknown[] } | undefined;
  /** Whether the reference is a closure variable, which cannot be replaced. */
  isInClosure: boolean;
}

/**
 * The handlers that routers captured before advice was added, and the proxies that redirect their calls to the wrapper.
 */
export class CapturedHandlers {
  #byFunction = new WeakMap<object, Capture[]>();
  #registered = new WeakMap<object, Map<string, unknown>>();
  readonly #restoreCallbacks = new WeakMap<AdvisedMethod, (() => void)[]>();
  readonly #proxies = new WeakSet<object>();

  /** Registers the handler at `owner[key]`. Returns whether it is new. */
  register(owner: object, key: string): boolean {
    const handler = dataProperty(owner, key) as Method;
    const registered = this.#registered.get(owner) ?? new Map<string, unknown>();
    if (typeof handler !== 'function' || registered.get(key) === handler || this.#proxies.has(handler)) return false;
    this.#registered.set(owner, registered.set(key, handler));
    const add = (captured: Method, bound: Capture['bound'], isInClosure: boolean) => {
      const others = this.#byFunction.get(unwrap(captured)) ?? [];
      this.#byFunction.set(unwrap(captured), [...others, { owner, key, handler, captured, bound, isInClosure }]);
      const { bound: inner, variables } = getFunctionContents(unwrap(captured));
      if (inner) add(inner.target, { self: inner.self, args: [...inner.args, ...(bound?.args ?? [])] }, isInClosure);
      if (isInClosure) return;
      for (const value of variables.values()) if (typeof value === 'function') add(value as Method, undefined, true);
    };
    add(handler, undefined, false);
    return true;
  }

  clear(): void {
    this.#byFunction = new WeakMap();
    this.#registered = new WeakMap();
  }

  /** Whether a router has captured `method` from any object. */
  has(method: Method): boolean {
    return this.#byFunction.has(unwrap(method));
  }

  /**
   * Returns whether a router's reference to `target[name]` can be replaced, or `undefined` if none bypasses the
   * wrapper.
   */
  getCaptureKind(target: object, name: string): 'replaceable' | 'enclosed' | undefined {
    const captures = this.#listCaptures(target, name);
    if (captures.some(({ isInClosure }) => !isInClosure)) return 'replaceable';
    // A captured wrapper still runs its advice.
    const current = dataProperty(target, name);
    const isLive = ({ captured }: Capture) => captured === current && captured !== unwrap(captured);
    return captures.length && !captures.some(isLive) ? 'enclosed' : undefined;
  }

  /** Redirects the routers' references to the wrapper of `advisedMethod`. */
  redirect(advisedMethod: AdvisedMethod): void {
    const captures = this.#listCaptures(advisedMethod.target, advisedMethod.name);
    if (!captures.length) return;
    // The app's own advice must not start to run on calls that previously bypassed it.
    if (advisedMethod.hasAppAdvice) return;
    const wrapper = getInstalledMethod(advisedMethod.target, advisedMethod.name) as Method;
    for (const { owner, key, handler, captured, bound, isInClosure } of captures) {
      if (isInClosure || captured === wrapper || dataProperty(owner, key) !== handler) continue;
      const proxy = new Proxy(handler, {
        apply: (_, self, args) =>
          bound ? Reflect.apply(wrapper, bound.self, [...bound.args, ...args]) : Reflect.apply(wrapper, self, args),
      });
      this.#proxies.add(proxy);
      Reflect.set(owner, key, proxy);
      const undo = () => dataProperty(owner, key) === proxy && Reflect.set(owner, key, handler);
      this.#restoreCallbacks.set(advisedMethod, [...(this.#restoreCallbacks.get(advisedMethod) ?? []), undo]);
    }
  }

  restore(advisedMethod: AdvisedMethod): void {
    for (const undo of this.#restoreCallbacks.get(advisedMethod) ?? []) undo();
    this.#restoreCallbacks.delete(advisedMethod);
  }

  #listCaptures(target: object, name: string): Capture[] {
    const method = unwrap(dataProperty(target, name));
    const captures = typeof method === 'function' ? this.#byFunction.get(method) : undefined;
    if (!captures) return [];
    // Instances share an inherited method, so only a bound `this` identifies the instance.
    const isShared = unwrap(dataProperty(Object.getPrototypeOf(target) ?? {}, name)) === method;
    return isShared ? captures.filter(({ bound }) => bound?.self === target) : captures;
  }
}

/** A server's routes are scanned again at this interval, because the app may add routes. */
const RESCAN_INTERVAL_MS = 1000;

/** Finds routers while any rule exists: among components, in servers and on incoming requests. */
export class RouterScanner {
  readonly #handlers: CapturedHandlers;
  readonly #onFound: () => void;
  #scannedAt = new WeakMap<object, number>();
  #isListening = false;
  readonly #frameworks = new FrameworkHooks((request) => this.#onFastifyRequest(request));

  constructor(handlers: CapturedHandlers, onFound: () => void) {
    this.#handlers = handlers;
    this.#onFound = onFound;
  }

  start(components: unknown[]): void {
    if (!this.#setListening(true)) return;
    // Node has no public list of servers. Without this private API, each is found at its next request.
    const handles = (nodeProcess as { _getActiveHandles?(): unknown[] })._getActiveHandles?.() ?? [];
    this.#search([...components.filter(isRouter), ...handles.flatMap(getRequestListeners)]);
  }

  stop(): void {
    if (!this.#isListening) return;
    this.#setListening(false);
    this.#scannedAt = new WeakMap();
    this.#handlers.clear();
  }

  #setListening(isEnabled: boolean): boolean {
    const channels = getNodeModule('node:diagnostics_channel');
    if (!channels?.subscribe) return false;
    if (isEnabled === this.#isListening) return true;
    this.#isListening = isEnabled;
    const change = isEnabled ? channels.subscribe : channels.unsubscribe;
    change('http.server.request.start', this.#onRequest);
    if (!isEnabled) this.#frameworks.release();
    return true;
  }

  readonly #onRequest = (message: unknown) => {
    const { server } = message as { server: object };
    this.#frameworks.detect(server);
    const time = now();
    if (time - (this.#scannedAt.get(server) ?? -RESCAN_INTERVAL_MS) < RESCAN_INTERVAL_MS) return;
    this.#scannedAt.set(server, time);
    excludeFromTiming(() => this.#search(getRequestListeners(server)) && this.#onFound());
  };

  readonly #onFastifyRequest = (request: object) => {
    const route = getFastifyRoute(request);
    if (!route || this.#scannedAt.has(route)) return;
    this.#scannedAt.set(route, 0);
    excludeFromTiming(() => this.#handlers.register(route, 'handler') && this.#onFound());
  };

  /** Returns whether any handler under `roots` is new. */
  #search(roots: unknown[]): boolean {
    let hasNewHandler = false;
    const seen = new Set<unknown>();
    const registerHandler = (owner: object, key: string) => {
      if (this.#handlers.register(owner, key)) hasNewHandler = true;
    };
    for (const root of roots) visitHandlers(root, registerHandler, seen);
    return hasNewHandler;
  }
}

function getRequestListeners(handle: unknown): unknown[] {
  const net = getNodeModule('node:net');
  return net && handle instanceof net.Server ? handle.listeners('request') : [];
}
