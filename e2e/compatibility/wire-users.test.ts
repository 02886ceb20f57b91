import { cpSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { getPackageDirectory, installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);

const getInstallPath = (name) => join(app.directory, 'node_modules', name);
renameSync(getInstallPath('wirescope'), getInstallPath('wire'));
// A copy, because through a link it would look for `wire` beside the original.
cpSync(getPackageDirectory('msgs', 'wire-users'), getInstallPath('msgs'), { recursive: true });
for (const name of ['when', 'sinon']) app.link(name, 'wire-users');

function runScript(body) {
  app.write({
    'main.cjs': `const wire = require('wire'); (async () => { ${body} })().then((result) => console.log(JSON.stringify(result)));`,
  });
  const output = app.node('main.cjs');
  return output.startsWith('FAILED') || !output ? output : JSON.parse(output);
}

const PARENT = `require('msgs/channels/pubsub');
  const received = [];
  const listener = (name, subscribe) => ({ literal: { handle: (word) => received.push(name + ' ' + word) }, subscribe });
  const parent = await wire({
    $plugins: ['msgs/wire', 'wire/aop'],
    shout: (word) => word.toUpperCase(),
    desk: listener('desk', { news: ['handle', 'shout | handle'], orders: 'handle' }),
    till: { literal: { sell: (item) => item }, afterReturning: { sell: 'channel!orders' } },
    bus: { channels: { pubsubChannel: 'news', channel: ['orders'] } },
  }, { require });`;

test('msgs: channels carry messages to subscribers, through pipelines and from advice', () => {
  expect(runScript(`${PARENT} parent.bus.send('news', 'rain'); parent.till.sell('tea'); return received;`)).toEqual([
    'desk rain',
    'desk RAIN',
    'desk tea',
  ]);
});

test("msgs: a child context's bus resolves its parent's channels, and each context destroys its own channels", () => {
  const body = `${PARENT}
    const child = await parent.wire({
      $plugins: ['msgs/wire'],
      local: { channels: { pubsubChannel: 'gossip' } },
      own: { $ref: 'bus!' },
      subscriber: listener('subscriber', { gossip: 'handle' }),
    });
    const channels = ['news', 'gossip'].map((name) => child.own.resolveChannel(name));
    const broadcast = (payload) => channels.forEach((channel) => channel.send({ payload, headers: {} }));
    const hidden = !parent.bus.resolveChannel('gossip');
    broadcast('one');
    await child.destroy();
    broadcast('two');
    await parent.destroy();
    broadcast('three');
    return [hidden, received];`;
  expect(runScript(body)).toEqual([true, ['desk one', 'desk ONE', 'subscriber one', 'desk two', 'desk TWO']]);
});

test("sinon spies on a context's destroy, and restores it", () => {
  const body = `const sinon = require('sinon');
    const close = sinon.fake();
    const context = await wire({ door: { literal: { close }, destroy: 'close' } });
    const original = context.destroy;
    const spy = sinon.spy(context, 'destroy');
    await context.destroy();
    spy.restore();
    return [spy.callCount, close.callCount, context.destroy === original];`;
  expect(runScript(body)).toEqual([1, 1, true]);
});
