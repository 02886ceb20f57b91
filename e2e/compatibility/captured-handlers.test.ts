import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import express from 'express';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openPage } from '../../runtime/agent/fixtures/page.js';
import { getPackageDirectory } from '../support/installed.js';

const requirePackage = (name, set = 'routers-and-pools') =>
  createRequire(import.meta.url)(getPackageDirectory(name, set));
const PATHS = ['arrow', 'rebound', 'plain'];

const createExpressBuilder = (framework) => (handlers) => {
  const router = framework.Router();
  for (const [path, handler] of Object.entries(handlers)) router.get(`/${path}`, handler);
  const app = framework().use(framework().use(router));
  app.use((_error, _request, response, _next) => response.status(500).end());
  return { app, server: createServer(app), getHandlers: () => router.stack.map(({ route }) => route.stack[0].handle) };
};

const FRAMEWORKS = {
  'Express 5': createExpressBuilder(express),
  'Express 4': createExpressBuilder(requirePackage('express', 'express-4')),
  Koa(handlers) {
    const router = new (requirePackage('@koa/router').Router)();
    for (const [path, handler] of Object.entries(handlers)) router.get(`/${path}`, handler);
    const app = Object.assign(new (requirePackage('koa'))().use(router.routes()), { silent: true });
    return { app, server: createServer(app.callback()), getHandlers: () => router.stack.map(({ stack }) => stack[0]) };
  },
  async Fastify(handlers) {
    const app = requirePackage('fastify')();
    for (const [path, handler] of Object.entries(handlers)) app.get(`/${path}`, handler);
    await app.ready();
    return { app, server: app.server, getHandlers: () => [] };
  },
};

class Controller {
  word = 'hello';
  arrow = (request, response) => this.#respond(request, response);
  wrapped = (request, response) => this.#respond(request, response);
  constructor() {
    this.rebound = this.rebound.bind(this);
  }
  rebound(request, response) {
    this.#respond(request, response);
  }
  plain(suffix, request, response) {
    this.#respond(request, response, suffix);
  }
  #respond(request, response, suffix = '') {
    if (response.send) response.send(this.word + suffix);
    else request.body = this.word + suffix;
  }
}

const wrapHandler = (handler) => (request, response) => handler(request, response);

describe.each(Object.entries(FRAMEWORKS))('%s', (_name, build) => {
  async function startServer() {
    const { instrument } = await openPage();
    vi.useRealTimers();
    const controller = new Controller();
    const { arrow, rebound, wrapped } = controller;
    const built = await build({
      arrow,
      rebound,
      plain: controller.plain.bind(controller, '!'),
      wrapped: wrapHandler(wrapped),
    });
    await once(built.server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void built.server.close().closeAllConnections());
    const get = async (path) => {
      const response = await fetch(`http://127.0.0.1:${built.server.address().port}/${path}`);
      return response.ok ? response.text() : response.status;
    };
    return { ...built, get, instrument, switches: instrument(controller, 'controller') };
  }

  test('handlers registered before timing starts are timed, and restored afterwards', async () => {
    const { switches, get, getHandlers } = await startServer();
    const before = getHandlers();
    const stop = switches.time({});
    expect(await Promise.all(PATHS.map(get))).toEqual(['hello', 'hello', 'hello!']);
    expect(PATHS.map((method) => switches.stats({ method })[0].calls)).toEqual([1, 1, 1]);
    stop();
    expect(getHandlers()).toEqual(before);
  });

  test('fault injection applies to registered handlers until it is removed', async () => {
    const { switches, get } = await startServer();
    const stop = switches.fail({}, 'down');
    expect(await Promise.all(PATHS.map(get))).toEqual([500, 500, 500]);
    stop();
    expect(await Promise.all(PATHS.map(get))).toEqual(['hello', 'hello', 'hello!']);
  });

  test('a rule reports that it cannot intercept a wrapped handler', async () => {
    const { switches, get } = await startServer();
    onTestFinished(switches.fail({ method: 'wrapped' }, 'down'));
    expect(await get('wrapped')).toBe('hello');
    expect(switches.recording().rows.rules).toMatchObject([
      { matched: 0, note: expect.stringContaining('cannot reach') },
    ]);
    onTestFinished(switches.time({ method: 'wrapped' }));
    expect(switches.recording().rows.methods).toMatchObject([
      { active: false, refused: expect.stringContaining('taken earlier') },
    ]);
  });

  test("the framework's own methods are not timed", async () => {
    const { app, get, instrument } = await startServer();
    const switches = instrument(app, 'app');
    onTestFinished(switches.time({}));
    await get('arrow');
    expect(switches.stats()).toEqual([]);
  });
});
