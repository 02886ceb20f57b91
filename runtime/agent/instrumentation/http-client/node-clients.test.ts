import { hasSubscribers } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { get as getSecurely } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../fixtures/requests.js';
import { instrument } from '../../index.js';
import { formatHttpRequest } from './url-redaction.js';

function timeService(service) {
  const switches = instrument(service, 'api');
  const stop = switches.time();
  onTestFinished(() => {
    stop();
    switches.remove();
  });
  const listIoRows = (port) => switches.recording().rows.io.filter(({ text }) => text.includes(`:${port}/`));
  return { switches, stop, rowsFor: listIoRows };
}

test.each([
  ['https://ann:p@ss@a.test/b?c=1&d[]=2&secret#e=3', 'GET https://?@a.test/b?c=?&d[]=?&?'],
  ['/books/7;jsessionid=abc', 'GET /books/:id;jsessionid=?'],
  ['//a.test/hooks/T0aB1cD2eF3gH4iJ5kL6mN7o', 'GET //a.test/hooks/:id'],
  ['/v2/users/7/orders/SKU-1042/9f3ab01c/12.json?page=2', 'GET /v2/users/:id/orders/:id/:id/:id.json?page=?'],
  ['/oauth2/s3/facade/getUserById/logo.png/tile-120.png', 'GET /oauth2/s3/facade/getUserById/logo.png/:id'],
  ['/hooks/xKqWmZpLrTvYbNcDfGhJsAeU/V1StGXR8_Z5jdHi6B-myT/k9Xp2mQ7rT4vW8yZ', 'GET /hooks/:id/:id/:id'],
  ['/users/ann@example.com/ann%40example.com/cus_NffrFeUfNV2Hib', 'GET /users/:id/:id/:id'],
  ['/a?ann%40example.com=1&k9Xp2mQ7rT4vW8yZ==&userID=1&X-Amz-Date=2', 'GET /a??&?&userID=?&X-Amz-Date=?'],
  ['data:text/plain,hello', 'GET data:?'],
])('%s is displayed as %s', (url, text) => expect(formatHttpRequest('get', url)).toBe(text));

test('fetch and node:http requests are listed with their status until timing is disabled', async () => {
  const { origin, port } = await listen((request, response) =>
    response.writeHead(request.method === 'GET' ? 404 : 201).end('hunter2'),
  );
  const api = {
    save: async () => (await fetch(`${origin}/a?key=hunter2`, { method: 'POST', body: 'hunter2' })).text(),
    // The body is never read.
    peek: () => once(get(`${origin}/b?key=hunter2`, { auth: 'ann:hunter2' }), 'response'),
  };
  const { switches, stop, rowsFor: listIoRows } = timeService(api);
  expect(await api.save()).toBe('hunter2');
  await api.peek();
  expect(listIoRows(port)).toMatchObject([
    { system: 'http', text: `POST ${origin}/a?key=?`, status: 201, error: null },
    { system: 'http', text: `GET ${origin}/b?key=?`, status: 404, error: null },
  ]);
  expect(JSON.stringify(switches.recording())).not.toContain('hunter2');
  stop();
  await expect.poll(() => ['undici:request:create', 'http.client.request.start'].some(hasSubscribers)).toBe(false);
});

test("a request that waits for an agent's socket is attributed to its caller", async () => {
  const { origin } = await listen((_, response) => response.end());
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const sendRequest = (path) =>
    new Promise((resolve) => get(origin + path, { agent }, (response) => response.resume().on('end', resolve)));
  const api = { first: () => sendRequest('/first'), second: () => sendRequest('/second') };
  const { switches } = timeService(api);
  await Promise.all([api.first(), api.second()]);
  const listed = switches.operations().flatMap(({ io }) => io.map(({ method, text }) => `${method} ${text}`));
  expect(listed).toEqual([`first GET ${origin}/first`, `second GET ${origin}/second`]);
});

test('a failure is recorded without adding a handler that would suppress it', async () => {
  const { server, origin, port } = await listen(() => {});
  server.on('connection', (socket) => socket.once('data', () => socket.destroy()));
  const api = {
    fetch: () => fetch(`${origin}/a`).catch(() => 'failed'),
    async secure() {
      const request = getSecurely(`https://127.0.0.1:${port}/b`);
      await once(request, 'error');
      return request.listenerCount('error');
    },
  };
  const { rowsFor: listIoRows } = timeService(api);
  expect([await api.fetch(), await api.secure()]).toEqual(['failed', 0]);
  expect(listIoRows(port)).toMatchObject([
    { text: `GET ${origin}/a`, status: null, error: expect.any(String) },
    { text: `GET https://127.0.0.1:${port}/b`, status: null, error: expect.any(String) },
  ]);
});

test('one request per item, with the id in the path, is an N+1', async () => {
  const { origin } = await listen((_, response) => response.end('{}'));
  const api = {
    owner: async (id) => (await fetch(`${origin}/owners/${id}`)).json(),
    list: () =>
      Promise.all([1, 'cus_NffrFeUfNV2Hib', 'cus_Qw3rTy7uIo', 'ann@example.com', 5].map((id) => api.owner(id))),
  };
  const { switches } = timeService(api);
  await api.list();
  expect(switches.findings()).toMatchObject([
    { rule: 'n-plus-one', message: expect.stringMatching(/^`api.owner` made this call 5 times .*\/owners\/:id$/) },
  ]);
});
