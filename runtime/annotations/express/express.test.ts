import { once } from 'node:events';
import { createRequire } from 'node:module';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { listVersions } from '../../../e2e/support/versions.js';
import { ref } from '../../fixtures/helpers.js';
import wire from '../../wire/index.js';

const { Edges, Guarded, optional, Routes } = createRequire(import.meta.url)('../fixtures/yaap.js');

describe.each(listVersions('express'))('$label', ({ load, major }) => {
  const express = load('express');

  /** `prepare` receives the app before wiring, and may return a different router to mount `routes` on. */
  async function startServer(options = {}, routes = Routes, prepare = () => {}) {
    const app = express();
    const target = prepare(app) ?? app;
    app.use(express.json(), (request, _, next) => {
      Object.assign(request, { session: 'session' }, request.query.user && { isAuthenticated: () => true });
      next();
    });
    app.render = (view, model, done) => done(null, `<${view}>${model.text ?? ''}`);
    const wireRoutes = () =>
      wire({
        $plugins: ['yaap/wire', { module: 'wirescope/annotations/express', server: ref('app'), ...options }],
        app: { literal: target },
        word: 'Hi',
        routes: { create: routes },
      });
    const context = await wireRoutes();
    app.use((error, _request, response, _next) => response.status(500).send(`handled ${error.message}`));
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    async function sendRequest(requestLine, body) {
      const [method, path] = requestLine.split(' ');
      const response = await fetch(`http://127.0.0.1:${server.address().port}/shop${path}`, {
        method,
        redirect: 'manual',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      });
      return `${response.status} ${response.headers.get('location') ?? (await response.text())}`;
    }
    return { context, wireRoutes, sendRequest };
  }

  test.each([
    ['GET /', undefined, '200 <home>'],
    ['POST /greet/Ada?name=no&from=query', { from: 'body' }, '200 <greet>Hi Ada from query'],
    ['POST /greet/Ada', { from: 'body', word: 'no' }, '200 <greet>Hi Ada from body'],
    ['POST /greet/Ada', {}, '200 <greet>Hi Ada from nobody'],
    ['PUT /echo?q=1', { a: 1 }, '200 [{"a":1},"PUT","session","1"]'],
    ['DELETE /gone', undefined, '302 /shop'],
    ['GET /later', undefined, '200 raw'],
    ['GET /own', undefined, '418 '],
    ['GET /secret', undefined, '401 Unauthorized'],
    ['GET /secret?user=1', undefined, '200 secret'],
    ['GET /broken', undefined, '500 handled broken'],
    ['GET /silent', undefined, '500 handled silent() returned no view'],
  ])('%s', async (requestLine, body, expected) => {
    expect(
      (await (await startServer()).sendRequest(requestLine, body)).slice(
        0,
        expected.length + (expected.includes('no view') ? 0 : 1),
      ),
    ).toBe(expected);
  });

  test('@Auth delegates to the authenticate option', async () => {
    const { sendRequest } = await startServer({ authenticate: async (request) => request.query.key === 'yes' });
    expect([await sendRequest('GET /secret?user=1'), await sendRequest('GET /secret?key=yes')]).toEqual([
      '401 Unauthorized',
      '200 secret',
    ]);
  });

  test("a destroyed context's routes return 404 until another context registers them", async () => {
    const { context, wireRoutes, sendRequest } = await startServer();
    await context.destroy();
    expect(await sendRequest('GET /later')).toMatch(/^404/);
    await wireRoutes();
    expect(await sendRequest('GET /later')).toBe('200 raw');
  });

  test('every @Auth of a class and its method must pass, with its arguments', async () => {
    const { sendRequest } = await startServer(
      { authenticate: (request, role) => request.query.has.includes(role) },
      Guarded,
    );
    const responses = await Promise.all(
      ['keys,code', 'staff,keys', 'staff,keys,code'].map((roles) => sendRequest(`GET /vault?has=${roles}`)),
    );
    expect(responses).toEqual(['401 Unauthorized', '401 Unauthorized', '200 gold']);
  });

  const requestAll = (sendRequest, paths) => Promise.all(paths.map((path) => sendRequest(`GET ${path}`)));

  test.each([true, false])('with strict routing %s, paths match as on a plain router at @Path', async (strict) => {
    const configureApp = (app) => void app.set('strict routing', strict);
    const plain = await startServer({}, Object, (app) => {
      configureApp(app);
      const router = express.Router({ strict });
      for (const [path, text] of [
        ['/', 'root'],
        ['/folder/', 'folder'],
        ['/count', '404'],
      ])
        router.get(path, (_, response) => response.send(text));
      app.use('/shop', router);
    });
    const paths = ['', '/', '/folder', '/folder/', '/count', '/count/'];
    const responses = await requestAll((await startServer({}, Edges, configureApp)).sendRequest, paths);
    expect(responses).toEqual(await requestAll(plain.sendRequest, paths));
    expect(responses.filter((expected) => expected.startsWith('404'))).toHaveLength(strict ? 2 : 0);
  });

  test('a returned number is sent as the body, not as the status code', async () => {
    expect(await (await startServer({}, Edges)).sendRequest('GET /count')).toBe('200 404');
  });

  test('an absent optional path parameter falls back to the query parameter', async () => {
    const { sendRequest } = await startServer({}, () => ({ ...optional[major] }));
    expect(await requestAll(sendRequest, ['', '/7?id=8', '?id=8'])).toEqual([
      '200 {}',
      '200 {"id":"7"}',
      '200 {"id":"8"}',
    ]);
  });

  const notFound = (_request, response) => response.status(404).send('nothing here');
  const onError = (error, _request, response, _next) => response.status(503).send(error.message);
  const wildcardPath = major === 4 ? '*' : '/{*rest}';

  test.each([
    ['an error handler', (app) => app.use(onError), ['an error handler']],
    ['a catch-all', (app) => app.use(notFound), ['a catch-all']],
    ['a wildcard route', (app) => app.all(wildcardPath, notFound), ['a catch-all']],
    ['handlers for other paths', (app) => app.use('/other', notFound, onError), []],
    ['a wildcard for another method', (app) => app.patch(wildcardPath, notFound), []],
  ])('%s registered before the routes logs one warning if it shadows them', async (_, add, problems) => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    await startServer({}, Routes, (app) => void add(app));
    expect(warn.mock.calls.flat()).toEqual(problems.map((text) => expect.stringMatching(`${text}.*express.Router`)));
  });

  test('a router mounted before those handlers serves the routes without a warning', async () => {
    const warn = vi.spyOn(console, 'warn');
    const { sendRequest } = await startServer({}, Routes, (app) => {
      const router = express.Router();
      app.use(router, notFound, onError);
      return router;
    });
    expect(await requestAll(sendRequest, ['/later', '/broken', '/absent'])).toEqual([
      '200 raw',
      '503 broken',
      '404 nothing here',
    ]);
    expect(warn).not.toHaveBeenCalled();
  });
});
