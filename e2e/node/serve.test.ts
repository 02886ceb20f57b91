import { once } from 'node:events';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { spawnCrossPlatform } from '../../scripts/lib/project.js';
import { installTarball } from '../support/installed.js';
import { connectToAgent, startNode } from '../support/node-process.js';

const app = installTarball();
afterAll(app.remove);
const REGISTER = ['--import', 'wirescope/register'];
const SERVE_IMPORTS = "import { serve } from 'wirescope/node'; import wire from 'wirescope';";
app.write({
  'package.json': '{ "type": "module" }',
  // Runs until stdin ends, and prints the service's result for each input line.
  'app.js': `import wire from 'wirescope';
    const many = Array.from({ length: Number(process.env.SIZE ?? 0) }, (_, index) => ['c' + index, index]);
    const { api } = await wire({ api: { literal: { say: () => 'real' } }, ...Object.fromEntries(many) });
    console.log('ready');
    process.stdin.on('data', () => console.log('says', api.say()));`,
});

function startApp(args, env) {
  const running = startNode(app.directory, args, env);
  onTestFinished(running.stop);
  return running;
}

const runScript = (code) => app.node('--input-type=module', '-e', SERVE_IMPORTS + code);
const STUB = {
  type: 'addRule',
  action: 'stub',
  value: '"stubbed"',
  componentPattern: '',
  methodPattern: '',
  keep: false,
};

/** Uses `node:http`, which allows any `Host` header and path. */
async function sendRequest(url, path, { body, ...options } = {}) {
  const [response] = await once(
    request({ host: '127.0.0.1', port: new URL(url).port, path, agent: false, ...options }).end(body),
    'response',
  );
  response.destroy();
  return response;
}

describe('the server', () => {
  test('rejects requests with an invalid secret, host, origin, path or body', async () => {
    const running = startApp([...REGISTER, 'app.js']);
    const url = await running.panelUrl();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#[\w-]{32}$/);
    const secret = new URL(url).hash.slice(1);
    const authorization = `Bearer ${secret}`;
    const createPost = (body, headers = { authorization }) => ['/api/commands', { method: 'POST', headers, body }];
    const cases = {
      'the page': [200, '/'],
      'through a forwarded port': [200, '/', { headers: { host: 'localhost:1234' } }],
      'no secret': [401, '/api/reports'],
      'a wrong secret': [401, '/api/reports', { headers: { authorization: `${authorization}x` } }],
      'a command with no secret': [401, ...createPost('{}', {})],
      'a DNS rebinding host': [403, '/api/reports', { headers: { authorization, host: 'rebound.invalid' } }],
      'a host with a loopback prefix': [403, '/', { headers: { host: '127.0.0.1.rebound.invalid' } }],
      'another site': [403, '/api/reports', { headers: { authorization, origin: 'http://other.invalid' } }],
      'another port of this machine': [403, ...createPost('{}', { authorization, origin: 'http://127.0.0.1:1' })],
      'a sandboxed page': [403, '/api/reports', { headers: { authorization, origin: 'null' } }],
      "a file of the app's": [404, '/../package.json', { headers: { authorization } }],
      'a large command': [413, ...createPost(' '.repeat(70_000))],
      'a command that is not a JSON object': [400, ...createPost('null')],
      'a command from an unknown client': [409, ...createPost('{ "client": "me", "command": { "type": "attach" } }')],
    };
    for (const [name, [status, path, options]] of Object.entries(cases))
      expect([name, (await sendRequest(url, path, options)).statusCode]).toEqual([name, status]);
    expect((await sendRequest(url, '/')).headers['content-security-policy']).toMatch(
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    );

    const clients = await Promise.all(Array.from({ length: 5 }, () => connectToAgent(url)));
    expect((await sendRequest(url, '/api/reports', { headers: { authorization } })).statusCode).toBe(503);
    running.child.stdin.end();
    expect([await running.exited, running.output.stdout, clients.length]).toEqual([0, 'ready\n', 5]);
    expect(await startApp([...REGISTER, 'app.js']).panelUrl()).not.toContain(secret);
  });

  test('removes the rules when the last client disconnects', async () => {
    const running = startApp([...REGISTER, 'app.js']);
    const callService = async () => {
      running.child.stdin.write('?');
      return running.output.stdout.trim().split(' ').at(-1);
    };
    const panel = await connectToAgent(await running.panelUrl());
    for (const command of [{ type: 'attach' }, STUB]) await panel.send(command);
    await expect.poll(callService, { timeout: 10_000 }).toBe('stubbed');
    panel.disconnect();
    await expect.poll(callService, { timeout: 10_000 }).toBe('real');
  });

  async function connectStalledClient(url) {
    const { port, hash } = new URL(url);
    const headers = { authorization: `Bearer ${hash.slice(1)}` };
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => socket.destroy());
    // As in a browser, the connection has been used before.
    socket.write('GET / HTTP/1.1\r\nhost: localhost\r\n\r\n');
    await once(socket, 'data');
    socket.write(`GET /api/reports HTTP/1.1\r\nhost: localhost\r\nauthorization: ${headers.authorization}\r\n\r\n`);
    const [head] = await once(socket, 'data');
    socket.pause();
    const body = JSON.stringify({ client: /"client":"(.*?)"/.exec(head)[1], command: { type: 'attach' } });
    return async () => (await sendRequest(url, '/api/commands', { method: 'POST', headers, body })).statusCode;
  }

  test('disconnects a client that stops reading reports', async () => {
    const running = startApp([...REGISTER, 'app.js'], { SIZE: '10000' });
    await running.waitForOutput(/ready/);
    const attach = await connectStalledClient(await running.panelUrl());
    let snapshotCount = 0;
    while ((await attach()) === 204 && snapshotCount < 20) snapshotCount++;
    expect(snapshotCount).toBeLessThan(20);
  });

  test('does not keep the process alive for a client that has stopped reading', async () => {
    const running = startApp([...REGISTER, 'app.js'], { SIZE: '40000' });
    await running.waitForOutput(/ready/);
    await (await connectStalledClient(await running.panelUrl()))();
    running.child.stdin.end();
    expect(await running.exited).toBe(0);
  });
});

test('a port in use is an error if it was requested, and otherwise another port is used', async () => {
  const blockingServer = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => blockingServer.close());
  await once(blockingServer, 'listening');
  const { port } = blockingServer.address();
  expect(runScript(`await serve({ port: ${port} }).catch((error) => console.log(error.message))`)).toMatch(
    /it is in use. Choose another port/,
  );
  expect(
    runScript(
      'const [a, b] = [await serve(), await serve()]; console.log(new URL(a.url).port !== new URL(b.url).port); await a.close()',
    ),
  ).toBe('true');
  const running = startApp([...REGISTER, 'app.js'], { WIRESCOPE_PORT: String(port) });
  await running.waitForOutput(/ready.*goes on without the panel/s);
});

test.each([
  "{ host: '' }",
  '{ port: 1e6 }',
  '{ prot: 1 }',
  "{ secret: 'short' }",
  "{ record: 'absent/a.json' }",
  '9339',
])('serve(%s) rejects with a validation error', (options) => {
  expect(runScript(`await serve(${options}).catch((error) => console.log(error.message))`)).toMatch(
    /must be|no option|no directory/,
  );
});

test('an app runs normally if its stderr is closed', async () => {
  const running = startApp([...REGISTER, 'app.js']);
  running.child.stderr.destroy();
  running.child.stdin.end();
  expect([await running.exited, running.output.stdout]).toEqual([0, 'ready\n']);
});

test('fake window and document globals are not detected as a browser', () => {
  const code = 'globalThis.window = globalThis; globalThis.document = {}; console.log((await serve({ port: 0 })).url)';
  expect(runScript(code)).toMatch(/^http:/);
});

test('each worker of a cluster has its own URL', async () => {
  app.write({
    'cluster.js': "import cluster from 'node:cluster'; if (cluster.isPrimary) for (const _ of [1, 2]) cluster.fork();",
  });
  const running = startApp([...REGISTER, 'cluster.js'], { WIRESCOPE_PORT: '' });
  await running.waitForOutput(/(Wirescope.*){3}\n/s);
  const urls = running.output.stderr.match(/http\S+/g);
  const agents = await Promise.all(urls.map(connectToAgent));
  expect([new Set(urls.map((url) => new URL(url).port)).size, agents.length]).toEqual([3, 3]);
});

test.each([
  ['wiring fails', "await wire({ db: { create() { throw new Error('refused'); } } })", 'refused'],
  [
    'the app exits with an error code',
    "await wire({ a: { $ref: 'b' } }).catch(() => process.exit(3))",
    'no component is named',
  ],
  ['other code throws', "await wire({ a: 1 }); throw new Error('no config')", 'no config'],
])('a recording is written when %s', (name, code, message) => {
  const file = join(app.directory, `${name}.json`);
  expect(runScript(`await serve({ port: 0, record: '${name}.json' }); ${code}`)).toMatch(
    /^FAILED.*npx wirescope open/s,
  );
  expect(JSON.parse(readFileSync(file, 'utf8')).rows.problems).toMatchObject([
    { message: expect.stringContaining(message) },
  ]);
  if (process.platform !== 'win32') expect(statSync(file).mode & 0o077).toBe(0);
});

test('a recording is written when wiring never completes', () => {
  const code = 'await wire({ db: { create: () => new Promise(() => {}) } })';
  expect(runScript(`await serve({ port: 0, record: 'stuck.json' }); ${code}`)).toMatch(/^FAILED.*npx wirescope open/s);
  expect(runScript(`await serve({ port: 0, record: 'quiet.json' }); ${code.replace('await', '')}`)).toBe('');
  expect(existsSync(join(app.directory, 'quiet.json'))).toBe(true);
});

test('with NODE_OPTIONS, the app serves a panel and npm does not', () => {
  app.write({
    'launched/package.json': '{ "scripts": { "start": "node main.js" } }',
    'launched/main.js': 'setImmediate(() => {});',
  });
  const env = { ...process.env, NODE_OPTIONS: REGISTER.join(' '), WIRESCOPE_PORT: '0' };
  const { stderr } = spawnCrossPlatform('npm', ['start'], {
    cwd: join(app.directory, 'launched'),
    env,
    encoding: 'utf8',
  });
  expect(stderr.match(/Wirescope: http/g)).toHaveLength(1);
});

test('no recording is written after a successful run, and open rejects invalid input', () => {
  expect(runScript("await serve({ port: 0, record: 'fine.json' }); await wire({ a: 1 })")).toBe('');
  expect(existsSync(join(app.directory, 'fine.json'))).toBe(false);
  const open = (...args) => app.node('node_modules/wirescope/dist/cli.js', 'open', ...args);
  expect(open('package.json')).toContain('not a Wirescope recording');
  expect(open('absent.json')).toContain('is not a file');
  expect(open()).toContain('Usage: wirescope open');
});

test('a browser bundle contains no server code, and a bundled server serves the panel', async () => {
  const bundle = async (contents, platform) =>
    (
      await build({
        stdin: { contents, resolveDir: app.directory },
        bundle: true,
        write: false,
        format: 'esm',
        platform,
      })
    ).outputFiles[0].text;
  expect(await bundle("export * from 'wirescope'; export * from 'wirescope/inspect';", 'browser')).not.toMatch(
    /timingSafeEqual|createServer|from "node:/,
  );
  const server =
    "const { url } = await serve({ port: 0 }); console.log((await fetch(new URL('/panel.js', url))).status);";
  app.write({ 'bundled.js': await bundle(SERVE_IMPORTS + server, 'node') });
  expect(app.node('bundled.js')).toBe('200');
});
