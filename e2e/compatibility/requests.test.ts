import { createRequire } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createAppBuilder } from '../../runtime/adapters/nest/fixtures/builder.js';
import { listen, testExpressRequests, watchShelf } from '../../runtime/agent/fixtures/requests.js';
import { startPanelServer } from '../../runtime/node/panel-server.js';
import { getPackageDirectory } from '../support/installed.js';

vi.mock('built:panel-script', () => ({ default: '' }));

const createPackageRequire = (name) => createRequire(new URL(`packages/${name}/package.json`, import.meta.url));
const requirePackage = createPackageRequire('http-servers');
const LOGIN = { query: 'mutation { login(password: "hunter2") }' };

testExpressRequests(requirePackage(getPackageDirectory('express', 'express-4')), 4);

test('Fastify: a request is named by its route pattern, even one that a hook rejects', async () => {
  const { shelf, time, ask } = watchShelf();
  const app = requirePackage('fastify')();
  const routes = async (shop) => {
    shop.get('/books/:id', () => shelf.find(20));
    shop.get('/safe/:box', { onRequest: async (_, reply) => reply.code(401).send() }, () => '');
    shop.get('/torn/:page', () => Promise.reject(new Error('torn')));
  };
  app.setErrorHandler((_error, _request, reply) => {
    const result = String(reply.statusCode);
    reply.code(503).send(result);
  });
  app.register(routes, { prefix: '/shops/:shop' }).post('/graphql', () => ({ data: null, errors: [{}] }));
  const origin = await app.listen({ port: 0, host: '127.0.0.1' });
  onTestFinished(() => app.close());
  const text = await (await fetch(`${origin}/shops/a/torn/b`)).text();
  time();
  const result = await ask(`${origin}/shops/north/books/emma`);
  expect(result).toMatchObject({ name: 'GET /shops/:shop/books/:id', status: 200, text: 'found' });
  expect(result.shares).toContainEqual(expect.objectContaining({ method: 'find' }));
  expect(await ask(`${origin}/shops/a/safe/b`)).toMatchObject({ name: 'GET /shops/:shop/safe/:box', status: 401 });
  expect(await ask(`${origin}/shops/a/torn/b`)).toMatchObject({ status: 503, failed: true, text });
  expect(await ask(`${origin}/nothing/17`)).toMatchObject({ name: 'GET /nothing/:id', status: 404 });
  expect(await ask(`${origin}/graphql`, LOGIN)).toMatchObject({ name: 'mutation login', status: 200, failed: true });
});

test('Koa: a request is named by its route pattern', async () => {
  const { shelf, time, ask } = watchShelf();
  const [Koa, { Router }, { bodyParser }] = ['koa', '@koa/router', '@koa/bodyparser'].map(requirePackage);
  const respond = async (context) => {
    context.body = await shelf.find(20);
  };
  const books = new Router().get('/books/:id', respond).get('/torn/:page', (context) => context.throw(500));
  const router = new Router().use('/shops/:shop', books.routes()).post('/graphql', respond);
  const app = Object.assign(new Koa(), { silent: true }).use(bodyParser()).use(router.routes());
  const { origin } = await listen(app.callback());
  time();
  const result = await ask(`${origin}/shops/north/books/emma`);
  expect(result).toMatchObject({ name: 'GET /shops/:shop/books/:id', status: 200, text: 'found' });
  expect(result.shares).toContainEqual(expect.objectContaining({ method: 'find' }));
  expect(await ask(`${origin}/shops/a/torn/b`)).toMatchObject({ name: 'GET /shops/:shop/torn/:page', failed: true });
  expect(await ask(`${origin}/graphql`, LOGIN)).toMatchObject({ name: 'mutation login', failed: false });
});

test.each([
  [5, 'apollo-5'],
  [6, 'http-servers'],
])('Apollo %i: errors in a response with status 200 are a failure', async (major, set) => {
  const { shelf, time, ask } = watchShelf();
  const requirePackage = createPackageRequire(set);
  const apollo = new (requirePackage('@apollo/server').ApolloServer)({
    typeDefs: 'type Query { book: String } type Mutation { login(password: String): String }',
    resolvers: { Query: { book: () => shelf.find() }, Mutation: { login: () => Promise.reject(new Error('no')) } },
    stopOnTerminationSignals: false,
  });
  async function startWithExpress() {
    await apollo.start();
    const express = requirePackage('express');
    const middleware = requirePackage('@as-integrations/express5').expressMiddleware(apollo);
    return (await listen(express().use(express.json(), middleware))).origin;
  }
  async function startStandalone() {
    const { startStandaloneServer } = requirePackage('@apollo/server/standalone');
    return (await startStandaloneServer(apollo, { listen: { host: '127.0.0.1', port: 0 } })).url;
  }
  // The Express integration does not accept Apollo 6 as its peer.
  const origin = await (major === 5 ? startWithExpress() : startStandalone());
  onTestFinished(() => apollo.stop());
  time();
  expect(await ask(origin, { query: '{ book }' })).toMatchObject({ name: 'query book', failed: false });
  expect(await ask(origin, LOGIN)).toMatchObject({ name: 'mutation login', status: 200, failed: true });
});

test.each([
  ['nest-10', 'express', 'ExpressAdapter'],
  ['nest-11', 'express', 'ExpressAdapter'],
  ['nest-11', 'fastify', 'FastifyAdapter'],
  ['http-servers', 'fastify', 'FastifyAdapter'],
])('Nest (%s) on %s: an async interceptor does not truncate the request duration', async (set, platform, adapter) => {
  const { shelf, time, ask } = watchShelf();
  const { core, createService, createController, createModule, inspectNest } = createAppBuilder(
    createPackageRequire(set),
  );
  const { switches } = inspectNest();
  const Books = createController('Books', [], { 'books/:id': () => shelf.find(300) });
  const useClass = createService('Passing', [], { intercept: async (_, next) => next.handle() });
  const root = createModule('AppModule', {
    controllers: [Books],
    providers: [{ provide: core.APP_INTERCEPTOR, useClass }],
  });
  const Adapter = createPackageRequire(set)(`@nestjs/platform-${platform}`)[adapter];
  const app = await core.NestFactory.create(root, new Adapter(), { logger: false });
  await app.setGlobalPrefix('api').listen(0, '127.0.0.1');
  onTestFinished(() => app.close());
  onTestFinished(switches.time());
  time();
  const { name, elapsed, shares } = await ask(`${await app.getUrl()}/api/books/emma`);
  expect(name).toBe('GET /api/books/:id');
  expect(elapsed).toBeGreaterThan(290);
  expect(shares).toContainEqual(expect.objectContaining({ method: 'find' }));
});

test("the panel's own requests are not listed", async () => {
  const { time, ask } = watchShelf();
  const panel = await startPanelServer({ host: '127.0.0.1', port: 0, exact: true, secret: 'a'.repeat(16) }, new Map());
  onTestFinished(panel.close);
  const { origin } = await listen((_, response) => response.end());
  time();
  await (await fetch(panel.url)).text();
  expect((await ask(`${origin}/books`)).name).toBe('GET /books');
});
