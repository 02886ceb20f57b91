import { AsyncResource } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import * as fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createDeferred } from '../../../fixtures/helpers.js';
import { createCommandEnvelope } from '../../../protocol/envelope.js';
import { instrument } from '../../index.js';
import { startAgent } from '../../start.js';

// The agent outlives each test, so its clocks must not run backwards.
let [time, idle] = [0, 0];

/** A clock that moves only when the program works or waits, so that durations are exact on any machine. */
function virtualTime() {
  time = Math.max(time, performance.now());
  idle = Math.max(idle, performance.nodeTiming.idleTime);
  const timers = [];
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  vi.spyOn(performance.nodeTiming, 'idleTime', 'get').mockImplementation(() => idle);
  return {
    work(ms) {
      time += ms;
    },
    wait: (ms) =>
      new Promise((done) => timers.push({ due: time + ms, done, resource: new AsyncResource('VirtualTimer') })),
    /** Runs the program until no timer is left, and gives how long its own promise took. */
    async run(program) {
      const start = time;
      const ended = program().then(() => time - start);
      for (;;) {
        await new Promise(setImmediate);
        const next = timers.sort((a, b) => a.due - b.due).shift();
        if (!next) return ended;
        idle += Math.max(0, next.due - time);
        time = Math.max(time, next.due);
        next.resource.runInAsyncScope(next.done);
      }
    },
  };
}

let clock;
function useClock() {
  clock = virtualTime();
}

function timed(service) {
  const switches = instrument(service, 'service');
  const stop = switches.time();
  const remove = () => {
    stop();
    switches.remove();
  };
  onTestFinished(remove);
  return { ...switches, remove };
}

const sharesOf = ({ shares }) => Object.fromEntries(shares.map(({ method, time }) => [method, time]));
const rounded = (operation) =>
  Object.fromEntries(Object.entries(sharesOf(operation)).map(([name, time]) => [name, Math.round(time)]));

test('with real timers, the wait that ends last is blamed, and not those that hide behind it', async () => {
  const { promise: never, open: release } = createDeferred();
  const service = {
    short: () => sleep(20),
    // Its timer starts with the others, and cannot fire before theirs however slow the machine is.
    long: () => sleep(400),
    forgotten: () => never,
    load() {
      this.forgotten();
      return Promise.all([...Array.from({ length: 20 }, () => this.short()), this.long()]);
    },
  };
  const switches = timed(service);
  await service.load();
  release();
  const [operation] = switches.operations();
  const { long, short, forgotten } = sharesOf(operation);
  expect(operation).toMatchObject({ kind: 'call', name: 'service.load', failed: false, status: null, io: [] });
  expect([long > short, long > forgotten]).toEqual([true, true]);
  expect(operation.shares.reduce((sum, { time }) => sum + time, 0)).toBeCloseTo(operation.elapsed, 3);
});

test('twenty parallel waits of 80 ms beside one of 150 blame the one', async () => {
  useClock();
  const service = {
    short: () => clock.wait(80),
    long: () => clock.wait(150),
    load: () => Promise.all([...Array.from({ length: 20 }, () => service.short()), service.long()]),
  };
  const switches = timed(service);
  await clock.run(service.load);
  expect(switches.operations().map(rounded)).toEqual([{ long: 150 }]);
});

test('a timer that nobody waits for is charged nothing, though it ends just before the operation', async () => {
  useClock();
  const service = {
    hover: async () => void (await clock.wait(95)),
    async drag() {
      this.hover();
      await clock.wait(100);
      clock.work(3);
    },
  };
  const switches = timed(service);
  await clock.run(() => service.drag());
  expect(switches.operations().map(rounded)).toEqual([{ drag: 103 }]);
});

test("time lost to another operation is other work, and is that one's own", async () => {
  useClock();
  const service = {
    victim: async () => void (await clock.wait(20)),
    async hog() {
      await clock.wait(10);
      clock.work(200);
    },
  };
  const switches = timed(service);
  await clock.run(() => Promise.all([service.victim(), service.hog()]));
  expect(switches.operations().map(rounded)).toEqual([{ 'other work': 200, victim: 10 }, { hog: 210 }]);
});

test("time lost to serving a panel is named as Wirescope's, and not as the app's other work", async () => {
  useClock();
  const service = { victim: async () => void (await clock.wait(20)) };
  const switches = timed(service);
  let hear;
  const slowChannel = {
    send: ({ report }) => report.type === 'snapshot' && clock.work(200),
    listen(listener) {
      hear = listener;
      return () => {};
    },
  };
  onTestFinished(startAgent().clients.connect(slowChannel));
  const tell = (type) => hear(createCommandEnvelope('panel', null, { type }));
  await clock.run(() => Promise.all([service.victim(), clock.wait(10).then(() => tell('attach'))]));
  tell('detach');
  expect(switches.operations().map(rounded)).toEqual([{ "Wirescope's own work": 200, victim: 10 }]);
});

test('thousands of waits in turn, by more calls than are kept, are all charged', async () => {
  useClock();
  const service = {
    read: () => clock.wait(0.25),
    write: () => clock.wait(0.5),
    async copy() {
      for (let row = 0; row < 1200; row++) await this.read().then(() => this.write());
    },
  };
  const switches = timed(service);
  await clock.run(() => service.copy());
  expect(switches.operations().map(rounded)).toEqual([{ write: 600, read: 300 }]);
});

const METHODS = ['a', 'b', 'c', 'd', 'e'];

/** A call: its own wait, then its callees in turn or together. Some are started and never awaited. */
const { call: callTree } = fc.letrec((tie) => ({
  call: fc.record({
    method: fc.constantFrom(...METHODS),
    wait: fc.integer({ min: 1, max: 100 }),
    together: fc.boolean(),
    awaited: fc.constantFrom(true, true, true, false),
    callees: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie('call'), { minLength: 1, maxLength: 4 })),
  }),
}));

/** Runs the calls with each method's waits multiplied by its factor. */
async function play(calls, factors = {}) {
  const service = {};
  const start = (call) => {
    const promise = service[call.method](call);
    return call.awaited ? promise : undefined;
  };
  async function callAll({ callees, together }) {
    if (together) await Promise.all(callees.map(start));
    else for (const callee of callees) await start(callee);
  }
  for (const method of METHODS) {
    // The fractions keep two branches from ending at the same instant.
    const weight = Math.sqrt([2, 3, 5, 7, 11][METHODS.indexOf(method)]) * (factors[method] ?? 1);
    service[method] = async (call) => {
      await clock.wait(call.wait * weight);
      await callAll(call);
    };
  }
  service.main = () => callAll({ callees: calls, together: false });
  const switches = timed(service);
  const elapsed = await clock.run(service.main);
  const operation = switches.operations().find(({ name }) => name === 'service.main');
  switches.remove();
  return { elapsed, operation };
}

test('on random call trees, speeding up the top share helps most', async () => {
  useClock();
  const SHAVED = 1e-4;
  const helpedMost = [];
  const property = fc.property(fc.array(callTree, { minLength: 2, maxLength: 3 }), async (given) => {
    const calls = given.map((call) => ({ ...call, awaited: true }));
    const { elapsed, operation } = await play(calls);
    const shares = sharesOf(operation);
    expect(operation.elapsed).toBeCloseTo(elapsed, 6);
    expect(Object.values(shares).reduce((sum, time) => sum + time)).toBeCloseTo(elapsed, 6);
    const savings = {};
    for (const method of METHODS) {
      const share = shares[method] ?? 0;
      // Until another branch takes over, the operation gains exactly what the share loses.
      expect((elapsed - (await play(calls, { [method]: 1 - SHAVED })).elapsed) / SHAVED).toBeCloseTo(share, 2);
      savings[method] = elapsed - (await play(calls, { [method]: 0 })).elapsed;
      expect(savings[method]).toBeLessThanOrEqual(share + 1e-6);
    }
    helpedMost.push(savings[operation.shares[0].method] >= Math.max(...Object.values(savings)) - 1e-6);
  });
  await fc.assert(property, { seed: 22, numRuns: 40 });
  // Removing it whole falls short only where a parallel branch is nearly as long.
  expect(helpedMost.filter(Boolean).length / helpedMost.length).toBeGreaterThanOrEqual(0.9);
});
