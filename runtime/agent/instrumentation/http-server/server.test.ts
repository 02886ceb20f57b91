import { hasSubscribers } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { Agent, request as send } from 'node:http';
import { Server } from 'node:net';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync, zstdCompressSync } from 'node:zlib';
import express from 'express';
import { expect, onTestFinished, test, vi } from 'vitest';
import { listen, testExpressRequests, watchShelf } from '../../fixtures/requests.js';

testExpressRequests(express, 5);

const listShareMethods = ({ shares }) => shares.map(({ method }) => method);

test('without a route pattern, a name contains no id, secret or query', async () => {
  const { time, ask } = watchShelf();
  const { origin } = await listen((_, response) => response.end());
  time();
  for (const [path, name] of [
    ['/?key=abc', '/'],
    ['/api/v2/order-lines/42/', '/api/v2/order-lines/:id/'],
    ['/users/ann@example.test/resetPassword/xKqPzRtw', '/users/:id/resetPassword/:id'],
    ['/files/3f2b8c1e-aaaa-4bbb-8ccc-123456789abc/deadbeef/favicon.ico', '/files/:id/:id/favicon.ico'],
    ['/a/b/c/d/e/f/g/h/i/j', '/a/b/c/d/e/f/g/h/…'],
  ])
    expect((await ask(origin + path)).name).toBe(`GET ${name}`);
});

test('timing that is enabled late tracks each request on an open connection, including a delayed body', async () => {
  const { shelf, time, next } = watchShelf();
  const { server, origin } = await listen((request, response) => {
    request.resume().on('end', async () => response.end(request.url === '/find' ? await shelf.find(20) : ''));
  });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  async function post(path) {
    const request = send(origin + path, { method: 'POST', agent });
    request.flushHeaders();
    await once(server, 'request');
    const [response] = await once(request.end('body'), 'response');
    await once(response.resume(), 'end');
    return request.reusedSocket;
  }
  await post('/find');
  time();
  for (const path of ['/find', '/other', '/find']) {
    expect(await post(path)).toBe(true);
    const operation = await next();
    expect(operation).toMatchObject({ name: `POST ${path}`, status: 200, failed: false });
    expect(listShareMethods(operation).includes('find')).toBe(path === '/find');
  }
});

test('a request that the client cancels is aborted and has no status', async () => {
  const { time, next } = watchShelf();
  const { server, origin } = await listen(() => {});
  time();
  const request = send(`${origin}/wait`).on('error', () => {});
  request.end();
  await once(server, 'request');
  request.destroy();
  expect(await next()).toMatchObject({ name: 'GET /wait', outcome: 'aborted', status: null, failed: false });
});

test('an event stream and an upgrade have the outcome stream, and end when they open', async () => {
  const { time, next } = watchShelf();
  const { server, origin } = await listen((_, response) => {
    response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n');
  });
  server.on('upgrade', (_, socket) => socket.end('HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: chat\r\n\r\n'));
  time();
  const [events] = await once(send(`${origin}/events`).end(), 'response');
  expect(await next()).toMatchObject({ name: 'GET /events', outcome: 'stream', status: 200 });
  events.destroy();
  const upgrade = send(`${origin}/chat/7`, { headers: { connection: 'upgrade', upgrade: 'chat' } });
  (await once(upgrade.end(), 'upgrade'))[1].destroy();
  expect(await next()).toMatchObject({ name: 'GET /chat/:id', outcome: 'stream' });
});

test('a GraphQL request is named by its type, and its name or root fields', async () => {
  const { time, ask } = watchShelf();
  const { origin } = await listen(express().use(express.json(), (request, response) => response.json(request.body)));
  time();
  const persisted = { operationName: 'Cart', extensions: { persistedQuery: {} } };
  for (const [body, name] of [
    [{ query: '{ products(options: { take: 20 }) { items { name } } }' }, 'query products'],
    [{ query: 'mutation { me: login(password: "a) { b") { id } __typename }' }, 'mutation login'],
    [{ query: '# {\nquery Shelf($a: In = { b: 1 }) @live { books }' }, 'query Shelf'],
    [{ query: 'query A { a } mutation B { b }', operationName: 'B' }, 'mutation B'],
    [{ query: 'fragment F on Query { a { x } ...F } { ...F ... on Query { b } c @skip(if: true) }' }, 'query b, c, a'],
    [[{ query: '{ a }' }, { query: 'mutation { b }' }], 'query a, mutation b'],
    [persisted, 'graphql Cart'],
    [{ query: '"Counts {books}" query Count { ...F } """A "part"\n""" fragment F on Query { a }' }, 'query Count'],
    [{ query: '{"active": true}' }, 'POST /api'],
    [{ query: 'query about cats' }, 'POST /api'],
    [{ query: '{"match":"cats"}' }, 'POST /api'],
  ])
    expect((await ask(`${origin}/api`, body)).name).toBe(name);
  expect((await ask(`${origin}/api?query=${encodeURIComponent('{ books { id } }')}`)).name).toBe('query books');
  const failed = async (body) => (await ask(`${origin}/api`, body)).failed;
  expect(await failed({ query: '{ a }', errors: [{ message: 'no' }] })).toBe(true);
  expect(await failed({ query: '{ a }', data: { errors: [{ message: 'no' }] } })).toBe(false);
  expect(await failed({ errors: [{ message: 'not GraphQL' }] })).toBe(false);
});

/** Serves `body` in chunks of `chunkSize` bytes, and returns the request's operation and the bytes received. */
async function requestGraphql(body, headers, chunkSize = 7) {
  const { time, next } = watchShelf();
  const bytes = Buffer.from(body);
  const { origin } = await listen((_, response) => {
    response.writeHead(200, headers);
    for (let offset = 0; offset < bytes.length; offset += chunkSize)
      response.write(bytes.subarray(offset, offset + chunkSize));
    response.end();
  });
  const stop = time();
  const [response] = await once(send(`${origin}/api?query=%7Bbooks%7D`).end(), 'response');
  expect(Buffer.concat(await response.toArray()).equals(bytes)).toBe(true);
  const { failed, outcome } = await next();
  stop();
  return { failed, outcome };
}

const FAILURE = '{"data":{"books":null},"errors":[{"message":"é"}]}';
const SUCCESS = '{"data":{"errors":[{"message":"a field"}]}}';

test.each([
  ['identity', (text) => text],
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', brotliCompressSync],
  ['zstd', zstdCompressSync],
  ['gzip, br', (text) => brotliCompressSync(gzipSync(text))],
])('the errors of a chunked GraphQL response are read with Content-Encoding %s', async (encoding, compress) => {
  const headers = { 'Content-Encoding': encoding };
  expect(await requestGraphql(compress(FAILURE), headers)).toEqual({ failed: true });
  expect(await requestGraphql(compress(SUCCESS), headers)).toEqual({ failed: false });
});

test('the errors of a deferred GraphQL fragment are read', async () => {
  const headers = { 'Content-Type': 'multipart/mixed; boundary="-"' };
  const encodeParts = (...parts) =>
    `${parts.map((part) => `\r\n---\r\nContent-Type: application/json\r\n\r\n${part}`).join('')}\r\n-----\r\n`;
  expect(await requestGraphql(encodeParts(SUCCESS, `{"incremental":[${FAILURE}]}`), headers)).toEqual({ failed: true });
  expect(await requestGraphql(encodeParts(SUCCESS, `{"incremental":[${SUCCESS}]}`), headers)).toEqual({
    failed: false,
  });
});

test('a GraphQL response that cannot be read has an unknown result', async () => {
  const large = FAILURE.replace('null', `"${'a'.repeat(5_000_000)}"`);
  for (const [body, encoding] of [
    [large, 'identity'],
    [gzipSync(large), 'gzip'],
    [FAILURE, 'gzip'],
    [FAILURE, 'compress'],
    [Buffer.of(0x81, 0xa6), 'identity'],
  ])
    expect(await requestGraphql(body, { 'Content-Encoding': encoding }, 65_536)).toEqual({
      failed: false,
      outcome: 'result unknown',
    });
  expect(await requestGraphql(`{"errors":[{}],${large.slice(1)}`, {}, 65_536)).toEqual({ failed: true });
});

test('the instrumentation runs no getter, adds no listener, and is removed when timing stops', async () => {
  const { time, ask } = watchShelf();
  const get = vi.fn();
  const { origin } = await listen((request, response) => {
    Object.defineProperty(request, 'body', { get });
    response.end(String([response.eventNames().map((name) => response.listenerCount(name)), Object.keys(request)]));
  });
  const unwatched = await (await fetch(origin, { method: 'POST' })).text();
  const stop = time();
  expect((await ask(origin, {})).text).toBe(unwatched);
  expect(get).not.toHaveBeenCalled();
  const isWatching = () => [hasSubscribers('http.server.request.start'), Object.hasOwn(Server.prototype, 'emit')];
  expect(isWatching()).toEqual([true, true]);
  stop();
  await expect.poll(isWatching).toEqual([false, false]);
});
