import { createHiddenField } from '../../../utils/hidden-field.js';
import { getNodeModule } from '../../../utils/node.js';
import { formatDeclaredPath } from './express.js';
import { onFirstAssignment, readPath } from './hooks.js';

const FRAMEWORK_FILE =
  /[\\/](?:(fastify)[\\/]lib[\\/]request|(koa)[\\/]lib[\\/]context|express[\\/]lib[\\/]request)\.js$/;

/** Maps Node's request to Fastify's request or Koa's context. */
const wrappers = createHiddenField<object>();

/**
 * Fastify and Koa store the route and the body on a wrapper that is unreachable from Node's request. These hooks record
 * the wrapper when it is created. Fastify's diagnostics channel is not used: it misses requests that a hook rejects,
 * and a subscriber changes the status that the app's error handler sees.
 */
export class FrameworkHooks {
  #hasExpress = false;
  #servers = new WeakSet<object>();
  readonly #restoreCallbacks = new Map<object, () => void>();
  readonly #onWrapper: ((wrapper: object) => void) | undefined;

  constructor(onWrapper?: (wrapper: object) => void) {
    this.#onWrapper = onWrapper;
  }

  /** Hooks the frameworks in the module cache. They are loaded by the time `server` receives a request. */
  detect(server: object): void {
    if (this.#servers.has(server)) return;
    this.#servers.add(server);
    // This also detects a bundled Express.
    this.#hasExpress ||= !!readPath(server, '_events', 'request', 'defaultConfiguration');
    const loaded = readPath(getNodeModule('node:module'), '_cache') ?? {};
    for (const file of Object.keys(loaded)) {
      const [match, fastify, koa] = FRAMEWORK_FILE.exec(file) ?? [];
      if (fastify) this.#hookPrototype(readPath(loaded, file, 'exports', 'prototype'), 'raw');
      else if (koa) this.#hookPrototype(readPath(loaded, file, 'exports'), 'req');
      else if (match) this.#hasExpress = true;
    }
  }

  get hasExpress(): boolean {
    return this.#hasExpress;
  }

  release(): void {
    for (const undo of this.#restoreCallbacks.values()) undo();
    this.#restoreCallbacks.clear();
    this.#servers = new WeakSet();
  }

  #hookPrototype(prototype: unknown, key: string): void {
    if (typeof prototype !== 'object' || !prototype || this.#restoreCallbacks.has(prototype)) return;
    const recordWrapper = (wrapper: object, request: unknown) => {
      if (typeof request === 'object' && request) wrappers.set(request, wrapper);
      this.#onWrapper?.(wrapper);
    };
    this.#restoreCallbacks.set(prototype, onFirstAssignment(prototype, key, recordWrapper));
  }
}

/** Returns the route pattern that Fastify or Koa's router matched for `request`. */
export function getFrameworkPattern(request: object): string | undefined {
  const wrapper = wrappers.get(request);
  if (!wrapper) return;
  const key = Object.getOwnPropertySymbols(wrapper).find(({ description }) => description === 'fastify.context');
  const context = key && Object.getOwnPropertyDescriptor(wrapper, key)?.value;
  return formatDeclaredPath(readPath(context, 'config', 'url') ?? readPath(wrapper, '_matchedRoute'));
}

/** Returns the body of `request`, if the app has parsed it. */
export function getParsedBody(request: object): unknown {
  const wrapper = wrappers.get(request);
  return readPath(wrapper, 'body') ?? readPath(wrapper, 'request', 'body') ?? readPath(request, 'body');
}
