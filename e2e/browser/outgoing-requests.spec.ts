import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '../support/test.js';

function startShopApp({ instrument, mountPanel }) {
  const sendXhr = (url, listen) => {
    const request = new XMLHttpRequest();
    listen(request);
    request.open('POST', url);
    request.send('hunter2');
    return request;
  };
  const app = {
    render() {},
    post: (done) => void sendXhr('/slow?card=hunter2', (request) => request.addEventListener('load', done)),
    track: () => fetch('/never'),
    async both() {
      await (await fetch('/slow?first=1')).json();
      await fetch(new Request('/missing', { method: 'PUT' }));
      this.render();
    },
    async pay() {
      this.track();
    },
  };
  const getPatchedFunctions = () => [
    fetch,
    XMLHttpRequest.prototype.open,
    XMLHttpRequest.prototype.send,
    Response.prototype.json,
  ];
  const before = getPatchedFunctions();
  window.isRestored = () => getPatchedFunctions().every((current, index) => current === before[index]);
  window.mount = () => void mountPanel(document.body);
  window.app = app;
  window.switches = instrument(app, 'app');
  window.stopTiming = switches.time();
  window.unhandled = [];
  addEventListener('unhandledrejection', (event) => {
    event.preventDefault();
    unhandled.push(event.reason.name);
  });
  const listeners = {
    async bare() {
      await (await fetch('/trickle?token=hunter2')).json();
      app.render();
    },
    async reader() {
      const reader = (await fetch('/trickle')).body.getReader();
      while (!(await reader.read()).done);
      app.render();
    },
    callback: () => app.post(() => app.render()),
    early: () =>
      sendXhr('/slow', (request) => {
        request.onreadystatechange = () => request.readyState === 4 && app.render();
      }),
    abort: () => sendXhr('/never', () => {}).abort(),
    reject: () => void fetch('/never', { signal: AbortSignal.abort() }),
    pay: () => app.pay(),
  };
  for (const [id, listener] of Object.entries(listeners)) {
    const button = Object.assign(document.createElement('button'), { id, textContent: id });
    document.body.appendChild(button).addEventListener('click', listener);
  }
}

function addRoutes(site) {
  site.add({
    '/slow': () => sleep(200, '{}'),
    '/never': () => new Promise(() => {}),
    '/trickle': (response) => {
      response.write(' '.repeat(2048));
      return sleep(200, '{}');
    },
  });
}

async function openShopApp(tab, site) {
  addRoutes(site);
  await tab.goto(site.app('shop', startShopApp));
}

async function waitForOperation(tab, name) {
  const read = async () => {
    const { operations, calls, io } = await tab.page.run(() => switches.recording().rows);
    const operation = operations.find((row) => row.name === name && row.end !== null);
    const filterOwn = (rows) => rows.filter((row) => row.operation === operation.id);
    return operation && { ...operation, calls: filterOwn(calls).map(({ method }) => method), requests: filterOwn(io) };
  };
  await expect.poll(read).toBeTruthy();
  return read();
}

async function click(tab, id) {
  await tab.page.click(`#${id}`);
  return waitForOperation(tab, `click button#${id}`);
}

test('a click includes the request that it starts, and the calls that the response triggers', async ({ tab, site }) => {
  await openShopApp(tab, site);
  for (const [id, text, expectedMethod, calls] of [
    ['bare', 'GET /trickle?token=?', 'untimed code', ['render']],
    ['reader', 'GET /trickle', 'untimed code', ['render']],
    ['callback', 'POST /slow?card=?', 'post', ['post', 'render']],
    ['early', 'POST /slow', 'untimed code', ['render']],
  ]) {
    const operation = await click(tab, id);
    expect(operation).toMatchObject({ calls, requests: [{ text, status: 200, error: null }] });
    expect(operation.shares[0].name).toBe(expectedMethod);
    expect(operation.shares[0].time).toBeGreaterThan(150);
    expect(operation.io[0].time).toBeGreaterThan(150);
  }
  expect(await tab.page.run(() => JSON.stringify(switches.recording()))).not.toContain('hunter2');
});

test('failed or unawaited requests neither extend a click nor suppress an unhandled rejection', async ({
  tab,
  site,
}) => {
  await openShopApp(tab, site);
  expect((await click(tab, 'abort')).requests).toMatchObject([{ error: 'AbortError', status: null }]);
  expect((await click(tab, 'reject')).io).toMatchObject([{ errors: 1 }]);
  await expect.poll(() => tab.page.run(() => unhandled)).toEqual(['AbortError']);
  expect((await click(tab, 'pay')).requests).toMatchObject([{ text: 'GET /never', end: null }]);
});

/** Returns the unhandled rejections of each way to use a failing `fetch`, with timing off and then on. */
async function listUnhandledRejections({ instrument }) {
  const nativeFetch = fetch;
  const wrappers = {
    native: nativeFetch,
    forwarding: (...args) => nativeFetch(...args),
    handling(...args) {
      const response = nativeFetch(...args);
      response.catch(() => {});
      return response;
    },
  };
  const consumers = {
    ignored() {},
    chained: (response) => response.then(() => {}),
    caught: (response) => response.catch(() => {}),
    async awaited(response) {
      try {
        await response;
      } catch {}
    },
  };
  let reasons = [];
  let onSentinel;
  addEventListener('unhandledrejection', (event) => {
    event.preventDefault();
    if (event.reason === 'sentinel') onSentinel();
    else reasons.push(event.reason);
  });
  const app = { request: (consume, reason) => void consume(fetch('/never', { signal: AbortSignal.abort(reason) })) };
  const switches = instrument(app, 'app');
  const results = [];
  for (const isTimed of [false, true]) {
    for (const [wrapperName, wrapper] of Object.entries(wrappers)) {
      window.fetch = wrapper;
      const stop = isTimed ? switches.time() : undefined;
      for (const [name, consume] of Object.entries(consumers)) app.request(consume, `${wrapperName} ${name}`);
      // Rejections are reported in order, and this one follows the microtasks of the others.
      await new Promise((resolve) => {
        onSentinel = resolve;
        setTimeout(() => Promise.reject('sentinel'));
      });
      stop?.();
    }
    results.push(reasons.sort());
    reasons = [];
  }
  window.outcome = { results, failedCount: switches.recording().rows.io.filter(({ error }) => error).length };
}

test("timing does not change unhandled rejections, also behind another library's fetch wrapper", async ({
  tab,
  site,
}) => {
  await tab.goto(site.app('rejections', listUnhandledRejections));
  await expect.poll(() => tab.page.run(() => window.outcome)).toBeTruthy();
  const expected = ['forwarding chained', 'forwarding ignored', 'handling chained', 'native chained', 'native ignored'];
  expect(await tab.page.run(() => window.outcome)).toEqual({ results: [expected, expected], failedCount: 10 });
});

test("a call lists its own requests in order, not the panel's, and stopping timing restores the globals", async ({
  tab,
  site,
}) => {
  await openShopApp(tab, site);
  await tab.page.run(() => {
    mount();
    setTimeout(() => app.both());
  });
  expect((await waitForOperation(tab, 'app.both')).calls.sort()).toEqual(['both', 'render']);
  expect(await tab.page.run(() => switches.recording().rows.io)).toMatchObject([
    { text: 'GET /slow?first=?', status: 200 },
    { text: `PUT ${site.origin}/missing`, status: 404 },
  ]);
  expect(await tab.page.run(() => isRestored())).toBe(false);
  await tab.page.run(() => void stopTiming());
  await expect.poll(() => tab.page.run(() => isRestored())).toBe(true);
});

test("a worker's requests are listed", async ({ tab, site }) => {
  addRoutes(site);
  site.add({
    '/loader.js': `import { instrument } from '/dist/esm/inspect.js';
      const api = { async load() {
        await fetch('/slow?a=1');
        const request = new XMLHttpRequest();
        request.open('GET', '/missing');
        request.send();
        await new Promise((resolve) => (request.onloadend = resolve));
      } };
      const switches = instrument(api, 'api');
      switches.time();
      api.load().then(() => postMessage(switches.recording().rows.io));`,
  });
  const main = () => {
    new Worker('/loader.js', { type: 'module' }).onmessage = ({ data }) => Object.assign(window, { rows: data });
  };
  await tab.goto(site.app('page', main));
  await expect
    .poll(() => tab.page.run(() => window.rows))
    .toMatchObject([
      { text: 'GET /slow?a=?', status: 200 },
      { text: 'GET /missing', status: 404 },
    ]);
});
