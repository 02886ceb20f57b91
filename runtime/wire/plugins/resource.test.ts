import { afterAll, expect, test } from 'vitest';
import { serve } from '../../../scripts/lib/server.js';
import { captureRejection, ref } from '../../fixtures/helpers.js';
import wire from '../index.js';

const server = await serve([], {
  async intercept({ pathname, searchParams }, response, request) {
    if (pathname.startsWith('/answer')) {
      const { status, body, location, cut } = Object.fromEntries(searchParams);
      response.writeHead(Number(status), { ...(location && { location }), ...(cut && { 'content-length': 99 }) });
      await request.toArray();
      if (cut) response.write('{', () => response.socket.end());
      else response.end(body);
      return true;
    }
    if (pathname === '/loop') return response.writeHead(307, { location: '/loop' }).end();
    if (pathname.endsWith('/html')) return response.end('<p>');
    if (pathname.endsWith('/missing')) return false;
    const body = Buffer.concat(await request.toArray()).toString();
    return response.end(JSON.stringify(`${request.method} ${request.url} ${body}`.trim()));
  },
});
afterAll(server.close);
const items = (options) => ref(`resource!${server.origin}/items`, options);

test.each(['wirescope/resource', 'wire/dojo/store'])('%s provides a REST store', async (plugin) => {
  const { store } = await wire({ $plugins: [plugin], store: items({ idProperty: 'name' }) });
  const calls = [
    store.get('a/b'),
    store.query({ tag: ['x', 'y z'] }),
    store.add({ n: 1 }),
    store.put({ name: 0 }),
    store.remove(7),
  ];
  expect(await Promise.all(calls)).toEqual([
    'GET /items/a%2Fb',
    'GET /items?tag=x&tag=y+z',
    'POST /items {"n":1}',
    'PUT /items/0 {"name":0}',
    'DELETE /items/7',
  ]);
  await expect(store.remove('..')).rejects.toThrow('`id` must identify an item');
});

test('get and query inject the data', async () => {
  const context = await wire({
    $plugins: ['wire/resource'],
    id: 0,
    one: items({ get: ref('id'), wait: true }),
    some: items({ query: { a: 1 } }),
  });
  expect([context.one, context.some]).toEqual(['GET /items/0', 'GET /items?a=1']);
});

test.each([
  ['missing', 404, '404'],
  ['html', 200, 'not JSON'],
])('an invalid response to %s rejects with its status and URL', async (get, status, text) => {
  const error = await captureRejection(wire({ $plugins: ['wire/resource'], item: items({ get }) }));
  expect(error).toMatchObject({ status, url: `${server.origin}/items/${get}`, message: expect.stringContaining(text) });
});

const getResponseUrl = (answer) => `/answer?${new URLSearchParams(answer)}`;
const createStore = async (path) =>
  (await wire({ $plugins: ['wire/resource'], store: ref(`resource!${server.origin}${path}`) })).store;

test.each([
  [{ status: 201, body: 'Created' }, undefined],
  [{ status: 200, body: 'OK' }, undefined],
  [{ status: 303, location: '/items/1' }, 'GET /items/1'],
  [{ status: 302, location: getResponseUrl({ status: 200, body: '{"id":1}' }) }, { id: 1 }],
  [{ status: 307, location: '/items' }, 'POST /items {"n":1}'],
  [{ status: 308, location: '/items' }, 'POST /items {"n":1}'],
])('a POST with the response %o resolves', async (answer, result) => {
  expect(await (await createStore(getResponseUrl(answer))).add({ n: 1 })).toEqual(result);
});

test('PUT and DELETE accept a plain-text response too', async () => {
  const store = await createStore(getResponseUrl({ status: 200, body: 'OK' }));
  expect([await store.put({ id: 1 }), await store.remove(1)]).toEqual([undefined, undefined]);
});

test.each([
  ['add', getResponseUrl({ status: 301, location: '/items' }), 301, 'moved to /items, and nothing was stored'],
  ['add', getResponseUrl({ status: 302, location: '/items' }), 200, 'may not have been stored'],
  ['add', getResponseUrl({ status: 303, location: '/html' }), 200, 'not JSON'],
  ['add', getResponseUrl({ status: 200, body: '<!DOCTYPE html>' }), 200, 'not JSON'],
  ['add', '/loop', 307, '307'],
  ['add', getResponseUrl({ status: 201, cut: 1 }), 201, 'truncated'],
  ['query', getResponseUrl({ status: 200, cut: 1 }), 200, 'truncated'],
  ['query', getResponseUrl({ status: 500, cut: 1 }), 500, '500'],
])('%s at %s rejects with its status and URL', async (method, path, status, text) => {
  const error = await captureRejection((await createStore(path))[method]({}));
  expect(error).toMatchObject({ status, url: server.origin + path, message: expect.stringContaining(text) });
});

test("query takes the platform's forms of parameters", async () => {
  const store = await createStore('/items');
  const pairs = [
    ['a', '1'],
    ['a', 'x y'],
  ];
  const form = new FormData();
  for (const pair of pairs) form.append(...pair);
  for (const query of ['?a=1&a=x+y', pairs, new URLSearchParams(pairs), new Map([['a', [1, 'x y']]]), form]) {
    expect(await store.query(query)).toBe('GET /items?a=1&a=x+y');
    expect((await wire({ $plugins: ['wire/resource'], found: items({ query }) })).found).toBe('GET /items?a=1&a=x+y');
  }
  await expect(store.query(['a'])).rejects.toThrow('received the entry "a"');
});
