// Memory use and operations of the container that must scale linearly. Each function returns the cost per unit.

import { setTimeout as nextTask } from 'node:timers/promises';
import wire from 'wirescope';
import connect from 'wirescope/connect';
import { assertGraph, createGraph, createSpec, GRAPH_BUILDERS } from './containers.js';
import { measureTimePerUnit } from './timing.js';

async function getHeapUsed() {
  await nextTask();
  gc();
  gc();
  return process.memoryUsage().heapUsed;
}

/** Bytes that a wired context retains for each component, its spec included. */
export async function measureHeapPerComponent(size) {
  const graph = createGraph(size);
  const before = await getHeapUsed();
  const get = await GRAPH_BUILDERS.Wirescope(graph);
  const after = await getHeapUsed();
  assertGraph(graph, get);
  return (after - before) / size;
}

/** Bytes leaked per child context that is created and destroyed. */
export async function measureHeapPerChild(count) {
  const graph = createGraph(10);
  const parent = await wire({});
  const runCycles = async (cycleCount) => {
    for (let index = 0; index < cycleCount; index++) await (await parent.wire(createSpec(graph))).destroy();
    return getHeapUsed();
  };
  const before = await runCycles(5000);
  const after = await runCycles(count);
  await parent.destroy();
  return (after - before) / count;
}

const createNamedValues = (size, createValue) =>
  Object.fromEntries(Array.from({ length: size }, (_, index) => [`n${index}`, createValue()]));

export const measureConnections = (size) =>
  measureTimePerUnit(size, async () => {
    const listeners = createNamedValues(size, () => ({ literal: { handle() {} }, connect: { 'hub.emit': 'handle' } }));
    const app = await wire({ $plugins: [connect], hub: { literal: { emit() {} } }, ...listeners });
    app.hub.emit();
    await app.destroy();
  });

export async function measureTimedMethods(size) {
  const { instrument } = await import('wirescope/inspect');
  const object = createNamedValues(size, () => () => {});
  const inspector = instrument(object, 'wide');
  const time = await measureTimePerUnit(size, () => inspector.time()());
  // The agent references the object weakly, so this use also keeps it alive.
  const stop = inspector.time();
  object.n0();
  if (inspector.stats({ method: 'n0' })[0]?.calls !== 1) throw new Error('The methods were not timed.');
  stop();
  return time;
}
