import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { getPackageDirectory } from '../support/installed.js';
import { expect, test } from '../support/test.js';

function main({ instrument }) {
  const app = { render: () => zoneEvents.push(Zone.current.name) };
  window.zoneEvents = [];
  window.switches = instrument(app, 'app');
  if (location.search) switches.time();
  const onInvokeTask = (delegate, _current, target, task, self, args) => {
    zoneEvents.push(task.source);
    return delegate.invokeTask(target, task, self, args);
  };
  function load() {
    const request = new XMLHttpRequest();
    request.open('GET', '/slow');
    request.addEventListener('load', () =>
      fetch('/slow')
        .then((response) => response.json())
        .then(() => app.render()),
    );
    request.send();
  }
  Zone.current
    .fork({ name: 'app', onInvokeTask })
    .run(() => document.querySelector('button').addEventListener('click', load));
}

test('under Zone.js, requests are attributed to their click, and the zone runs the same tasks', async ({
  tab,
  site,
}) => {
  site.app('zoned', main);
  site.add({
    '/slow': () => sleep(100, '{}'),
    '/zone.js': readFileSync(join(getPackageDirectory('zone.js', 'telemetry'), 'bundles/zone.umd.js'), 'utf8'),
    '/zoned.html': `<!doctype html><button>Load</button><script src="/zone.js"></script>
      <script src="/dist/wirescope.js" data-inspect></script><script src="/zoned.js"></script>`,
  });
  async function recordTasks(query) {
    await tab.goto(`${site.origin}/zoned.html${query}`);
    await tab.page.click('button');
    await expect.poll(() => tab.page.run(() => zoneEvents)).toContain('app');
    return tab.page.run(() => zoneEvents);
  }
  const untimed = await recordTasks('');
  expect(await recordTasks('?timed')).toEqual(untimed);
  await expect
    .poll(() => tab.page.run(() => switches.operations()))
    .toMatchObject([{ name: 'click button', io: [{ text: 'GET /slow', count: 2 }] }]);
});
