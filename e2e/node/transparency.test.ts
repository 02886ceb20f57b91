import { readFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);
for (const name of ['fast-check', 'rxjs', 'awilix', 'tsyringe', 'reflect-metadata']) app.link(name);

test('random programs behave identically with interceptors disabled, enabled, and toggled during the run', () => {
  app.write({ 'programs.mjs': readFileSync(new URL('../fixtures/random-programs.js', import.meta.url)) });
  const output = app.node('programs.mjs');
  expect(output).toMatch(/^\{/);
  const { timed, unhandled } = JSON.parse(output);
  expect(timed).toBeGreaterThan(500);
  expect(unhandled).toBeGreaterThan(100);
});

/** Each is the body of `watch(service)` for `runRejectionCases`. */
const WATCHERS = {
  time: 'return startSwitch(service, (switches) => switches.time());',
  log: 'return startSwitch(service, (switches) => switches.log());',
  trace: `const tracer = { startActiveSpan: (_name, _options, run) => run(new Proxy({}, { get: () => () => {} })) };
    return startSwitch(service, (switches) => switches.trace({}, tracer));`,
  delay: 'return startSwitch(service, (switches) => switches.delay({}, 0), true);',
  'delay and time': 'return startSwitch(service, (switches) => [switches.time(), switches.delay({}, 0)], true);',
  afterFulfilling: `const { wire } = await import('wirescope');
    const context = await wire({
      $plugins: ['wire/aop'], note() {}, service: { literal: service, afterFulfilling: { save: 'note' } } });
    return () => ({ stop: () => context.destroy() });`,
  'an awilix factory': `const { asFunction, createContainer } = await import('awilix');
    const container = createContainer();
    (await import('wirescope/awilix')).inspect(container);
    container.register('saved', asFunction(() => service.save()));
    return () => ({ call: () => container.resolve('saved'), stop() {} });`,
  'a tsyringe factory': `await import('reflect-metadata');
    const container = (await import('tsyringe')).container.createChildContainer();
    (await import('wirescope/tsyringe')).inspect(container);
    container.register('saved', { useFactory: () => service.save() });
    return () => ({ call: () => container.resolve('saved'), stop() {} });`,
};

function runCases(watcher) {
  app.write({
    'rejections.mjs': readFileSync(new URL('../fixtures/rejections.js', import.meta.url)),
    'run-cases.mjs': `import { instrument } from 'wirescope/inspect';
      import { runRejectionCases } from './rejections.mjs';
      const events = [];
      process.on('unhandledRejection', (reason, promise) => events.push(['unhandled', reason, promise]));
      process.on('rejectionHandled', (promise) => events.push(['handled late', promise]));
      console.log = () => {};
      console.warn = (...args) => /frozen/.test(args.join()) || events.push(['warning']);
      const startSwitch = (service, enable, mayReplacePromise) => () => {
        const switches = instrument(service, 'service');
        enable(switches);
        return { stop: () => switches.remove(), mayReplacePromise };
      };
      // Timers of 0 ms fire in an order that depends on the load of the machine.
      globalThis.setTimeout = ((original) => (callback, ms, ...args) =>
        ms ? original(callback, ms, ...args) : setImmediate(callback, ...args))(setTimeout);
      globalThis.clearTimeout = ((original) => (timer) => timer?.refresh && original(timer))(clearTimeout);
      const results = await runRejectionCases(async (service) => { ${watcher} }, events);
      process.stdout.write(JSON.stringify(results));`,
  });
  const output = app.node('run-cases.mjs');
  expect(output).toMatch(/^\{/);
  return JSON.parse(output);
}

let baselineResults;

test.each(Object.keys(WATCHERS))('under %s, rejection events equal those of the uninstrumented app', (name) => {
  baselineResults ??= runCases('return () => ({ stop() {} });');
  expect(baselineResults).toMatchObject({
    'pending resolveAndDrop': ['unhandled,true,true'],
    'pending late': ['unhandled,true,true', 'thrown,true', 'handled late,true'],
    'handledAndPending ignore': [],
  });
  const sortEvents = (results) => Object.entries(results).map(([key, events]) => [key, events.toSorted()].join(': '));
  expect(sortEvents(runCases(WATCHERS[name]))).toEqual(sortEvents(baselineResults));
});

const SETUPS = {
  timing: `(await import('wirescope/inspect')).instrument(service, 'service').time();`,
  afterFulfilling: `await (await import('wirescope')).wire({
    $plugins: ['wire/aop'], note() {}, service: { literal: service, afterFulfilling: { add: 'note' } } });`,
};

function runIgnoringResult(method, name) {
  const code = `const service = { ${method} }; ${SETUPS[name]}
    console.warn = console.log;
    Promise.resolve(service.add());
    process.on('beforeExit', () => console.log('alive'));`;
  return app.node('--input-type=module', '--eval', code);
}

test.each(Object.keys(SETUPS))('under %s, only an unhandled rejection terminates the process', (name) => {
  const handled = `add() { const promise = Promise.reject(new Error('no')); promise.catch(() => {}); return promise; }`;
  expect(runIgnoringResult(handled, name)).toBe('alive');
  for (const method of [
    `async add() { throw new Error('lost'); }`,
    `add() { return Promise.reject(new Error('lost')); }`,
  ])
    expect(runIgnoringResult(method, name)).toMatch(/^FAILED.*Error: lost/s);
});

test('a pending promise that every call returns retains a bounded amount of memory', () => {
  const code = `import { setImmediate as nextTask } from 'node:timers/promises';
    import { instrument } from 'wirescope/inspect';
    const closed = new Promise(() => {});
    const service = { whenClosed: () => closed };
    const switches = instrument(service, 'service');
    switches.time({ method: 'whenClosed' });
    async function measureHeap(callCount) {
      for (let index = 0; index < callCount; index++) await nextTask(void service.whenClosed());
      gc();
      return process.memoryUsage().heapUsed;
    }
    const initial = await measureHeap(5000);
    const growth = (await measureHeap(20000)) - initial;
    console.log(JSON.stringify({ growth, ...switches.stats()[0] }));`;
  const { growth, calls, unmeasured } = JSON.parse(app.node('--expose-gc', '--input-type=module', '--eval', code));
  expect({ calls, unmeasured }).toEqual({ calls: 25_000, unmeasured: 24_000 });
  expect(growth).toBeLessThan(3e6);
});
