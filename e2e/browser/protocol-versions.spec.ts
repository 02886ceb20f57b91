import { readFileSync } from 'node:fs';
import { API_PATHS } from '../../runtime/protocol/http.js';
import { PROTOCOL_VERSION } from '../../runtime/protocol/version.js';
import { startNode } from '../support/node-process.js';
import { expect, test } from '../support/test.js';

const OLDER_HELLO = JSON.parse(readFileSync('runtime/protocol/fixtures/fc8370b/hello.json', 'utf8'));
const NEWER_HELLO = { ...OLDER_HELLO, wirescope: PROTOCOL_VERSION + 1 };

/** Returns the script of the panel that a Node process serves. */
async function fetchServedPanel() {
  const recording = 'runtime/protocol/fixtures/fc8370b/page.recording.json';
  const nodeProcess = startNode('.', ['dist/cli.js', 'open', recording, '--port', '0']);
  try {
    return await (await fetch(new URL('/panel.js', await nodeProcess.panelUrl()))).text();
  } finally {
    await nodeProcess.stop();
  }
}

/** Runs in the page. A stub agent that replies to `discover` with `hello`. */
function startAgent(hello) {
  addEventListener('message', ({ data }) => data.command?.type === 'discover' && postMessage(hello, '*'));
  postMessage(hello, '*');
}

for (const { age, hello, expected } of [
  {
    age: 'older',
    hello: OLDER_HELLO,
    expected: { extension: 'package in the app', page: 'package in the app', server: 'package in the app' },
  },
  {
    age: 'newer',
    hello: NEWER_HELLO,
    expected: {
      extension: 'Update the Wirescope extension',
      page: 'mountPanel is imported from',
      server: 'Reload this page',
    },
  },
]) {
  const createPattern = (instruction) =>
    new RegExp(`${age} than this panel.*app uses protocol ${hello.wirescope} .*${instruction}`, 's');

  test(`the DevTools panel shows update instructions if the agent is ${age}`, async ({ tab, site }) => {
    site.add({ '/plain.html': '<!doctype html><title>plain</title>' });
    await tab.goto(`${site.origin}/plain.html`);
    await tab.page.run(startAgent, hello);
    const panel = await tab.openDevTools();
    await expect.poll(() => panel.text('.empty')).toMatch(createPattern(expected.extension));
    await tab.goto(`${site.origin}/plain.html?reloaded`);
    await expect.poll(() => panel.text('.empty')).toContain('Wirescope is not running');
  });

  test(`the in-page panel shows update instructions if a second agent is ${age}`, async ({ tab, site }) => {
    await tab.goto(site.app('current', ({ wire }) => wire({ a: 1 })));
    await tab.page.run(startAgent, hello);
    await tab.page.run(() => void Wirescope.mountPanel(document.body));
    await expect.poll(() => tab.page.text('.banner')).toMatch(createPattern(expected.page));
    await tab.page.run((envelope) => postMessage({ ...envelope, report: { type: 'bye' } }, '*'), hello);
    await expect.poll(() => tab.page.texts('.banner')).toEqual([]);
  });

  test(`the served panel shows update instructions if the agent is ${age}`, async ({ tab, site }) => {
    site.add({
      '/lax/panel.html': '<!doctype html><main></main><script src="/lax/panel.js"></script>',
      '/lax/panel.js': await fetchServedPanel(),
      [API_PATHS.reports](response) {
        response.write(`{"client":"test"}\n${JSON.stringify(hello)}\n`);
        return new Promise((resolve) => response.on('close', resolve));
      },
    });
    await tab.goto(`${site.origin}/lax/panel.html#secret`);
    await expect.poll(() => tab.page.text('.empty')).toMatch(createPattern(expected.server));
  });
}
