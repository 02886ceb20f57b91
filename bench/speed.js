// Measurements that run both in Node and in Chromium.
import meld from 'meld';
import { instrument } from 'wirescope/inspect';
import { assertGraph, Component, createGraph, GRAPH_BUILDERS } from './containers.js';
import { measureInterleaved } from './timing.js';

export async function measureBuilders(builders, size, options) {
  const graph = createGraph(size);
  for (const build of Object.values(builders)) assertGraph(graph, await build(graph));
  return measureInterleaved(
    Object.fromEntries(Object.entries(builders).map(([name, build]) => [name, () => build(graph)])),
    options,
  );
}

export function measureWiring(size) {
  return measureBuilders(GRAPH_BUILDERS, size, { rounds: size > 1000 ? 7 : 15, sampleMs: size > 1000 ? 150 : 60 });
}

const CALL_COUNT = 20_000;
// Cached as in the agent: in a browser, the global lookup costs as much as `now()`.
const clock = performance;

/** Calls in batches of 20 under a timed caller. Each gets a waterfall row, unlike the calls of a hot loop. */
function createBatchedCallLoop(instrument, component) {
  const caller = {
    run() {
      for (let n = 0; n < 19;) n = component.work(n);
    },
  };
  instrument(caller, 'caller').time();
  return () => {
    for (let count = 0; count < CALL_COUNT; count += 20) caller.run();
  };
}

const toNanoseconds = (times) =>
  Object.fromEntries(Object.entries(times).map(([name, time]) => [name, (time * 1e6) / CALL_COUNT]));

/** Nanoseconds per call. Enables the inspector, so in a page it must run last. */
export async function measureCalls() {
  const components = { plain: new Component(), Wirescope: new Component(), "meld's around": new Component() };
  const inspector = instrument(components.Wirescope, 'part');
  const stop = inspector.time({ method: 'work' });
  const batched = { Wirescope: createBatchedCallLoop(instrument, components.Wirescope) };
  const totals = { calls: 0, time: 0 };
  meld.around(components["meld's around"], 'work', (call) => {
    const start = performance.now();
    try {
      return call.proceed();
    } finally {
      totals.calls++;
      totals.time += performance.now() - start;
    }
  });
  const createCallLoop = (component) => () => {
    let n = 0;
    while (n < CALL_COUNT) n = component.work(n);
  };
  const times = await measureInterleaved({
    ...Object.fromEntries(Object.entries(components).map(([name, component]) => [name, createCallLoop(component)])),
    'two clock reads': createCallLoop({ work: (n) => n + 1 + Math.sign(clock.now() - clock.now()) * 0 }),
  });
  const withRows = toNanoseconds(await measureInterleaved(batched));
  if (!inspector.stats()[0].calls || !totals.calls) throw new Error('No calls were timed.');
  stop();
  return { times: toNanoseconds(times), withRows, isRestored: components.Wirescope.work === Component.prototype.work };
}
