import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createDeferred } from '../../../fixtures/helpers.js';
import { openPage } from '../../fixtures/page.js';

/** Times the service. The function given lists its calls as `caller > callee`, with `?` for a guess. */
async function timed(service) {
  const { instrument } = await openPage();
  vi.useRealTimers();
  const switches = instrument(service, 'service');
  onTestFinished(switches.time({}));
  return () => {
    const { calls } = switches.recording().rows;
    const callerOf = ({ parent }) => calls.find(({ id }) => id === parent)?.method ?? '';
    return calls.map((call) => `${callerOf(call)} > ${call.method}${call.guessed ? '?' : ''}`);
  };
}

test('what comes over a shared connection is only a guess for the call that opened it', async () => {
  const echo = createServer((socket) => socket.pipe(socket)).listen(0, '127.0.0.1');
  await once(echo, 'listening');
  const ended = createDeferred();
  let socket;
  const service = {
    async open() {
      socket = connect(echo.address().port, '127.0.0.1');
      await ended.promise;
    },
    async query() {
      socket.once('data', () => queueMicrotask(() => service.onRow())).write('?');
      await once(socket, 'data');
      service.finish();
    },
    onRow() {},
    finish() {},
  };
  const calls = await timed(service);
  await Promise.all([service.open(), service.query().then(ended.open)]);
  socket.end();
  echo.close();
  expect(calls()).toEqual(expect.arrayContaining(['open > onRow?', 'query > finish']));
});

test('a timer that is started again from outside no longer belongs to the call that set it', async () => {
  const ended = createDeferred();
  let ticked = createDeferred();
  let timer;
  const service = {
    async start() {
      timer = setTimeout(() => service.tick());
      await ended.promise;
    },
    tick: () => ticked.open(),
  };
  const calls = await timed(service);
  const started = service.start();
  await ticked.promise;
  await new Promise(setImmediate);
  ticked = createDeferred();
  timer.refresh();
  await ticked.promise;
  ended.open();
  await started;
  expect(calls().sort()).toEqual([' > start', ' > tick', 'start > tick']);
});
