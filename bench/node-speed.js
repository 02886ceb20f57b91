import { cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { createContainer } from 'awilix';
import wire from 'wirescope';
import { instrument } from 'wirescope/inspect';
import { root } from '../scripts/lib/project.js';
import {
  assertGraph,
  createGraph,
  createRichBuilders,
  createRichSpec,
  createSpec,
  GRAPH_BUILDERS,
  RICH_FEATURES,
  registerWithAwilix,
} from './containers.js';
import { measureBuilders } from './speed.js';
import { measureInterleaved } from './timing.js';

export const measureRichWiring = () =>
  measureBuilders(createRichBuilders(createRequire(import.meta.url)('wire/aop')), 1000, { rounds: 7, sampleMs: 300 });

/** Milliseconds with none of `RICH_FEATURES`, and with each alone. */
export function measureRichFeatures() {
  const graph = createGraph(1000);
  const createWiringRun = (feature) => [feature, () => wire(createRichSpec(graph, [feature]))];
  return measureInterleaved(Object.fromEntries(['none', ...RICH_FEATURES].map(createWiringRun)), { rounds: 7 });
}

/** Microseconds for each component. */
export async function measureTimePerComponent(size) {
  const { Wirescope } = await measureBuilders({ Wirescope: GRAPH_BUILDERS.Wirescope }, size, {
    rounds: 7,
    sampleMs: 300,
  });
  return (Wirescope * 1000) / size;
}

/** Microseconds to create, resolve and destroy a child context of 10 components. */
export async function measureChildContexts() {
  const graph = createGraph(10);
  const parent = await wire({});
  const createScopeRun = (createScope) => async (check) => {
    const scope = createScope();
    for (const { name } of graph) scope.resolve(name);
    check?.((name) => scope.resolve(name));
    await scope.dispose();
  };
  const [empty, prepared] = [createContainer(), registerWithAwilix(createContainer(), graph, 'SCOPED')];
  const spec = createSpec(graph);
  const scoped = Object.entries(spec).map(([name, definition]) => [name, { ...definition, $lifetime: 'scoped' }]);
  const scopedParent = await wire(Object.fromEntries(scoped));
  const candidates = {
    async 'Wirescope, scoped'(check) {
      const scope = await scopedParent.wire({});
      for (const { name } of graph) scope[name];
      check?.((name) => scope[name]);
      await scope.destroy();
    },
    async Wirescope(check) {
      const child = await parent.wire(spec);
      check?.((name) => child[name]);
      await child.destroy();
    },
    'awilix, registered once in the parent': createScopeRun(() => prepared.createScope()),
    'awilix, registered in each scope': createScopeRun(() => registerWithAwilix(empty.createScope(), graph, 'SCOPED')),
  };
  for (const run of Object.values(candidates)) await run((get) => assertGraph(graph, get));
  return Object.fromEntries(
    Object.entries(await measureInterleaved(candidates)).map(([name, time]) => [name, time * 1000]),
  );
}

/** The inspector cannot be disabled, so it runs in a second copy of the package. Both destroy what they wire. */
export async function measureInspectedWiring() {
  const copy = `${root}node_modules/.cache/bench/inspected`;
  for (const directory of ['cjs', 'entry'])
    cpSync(`${root}dist/${directory}`, `${copy}/${directory}`, { recursive: true });
  (await import(pathToFileURL(`${copy}/entry/inspect.mjs`))).inspect();
  const createWiringRun = (wire) => async (graph) => {
    const context = await wire(createSpec(graph));
    await context.destroy();
    return (name) => context[name];
  };
  return measureBuilders(
    { on: createWiringRun((await import(pathToFileURL(`${copy}/entry/index.mjs`))).wire), off: createWiringRun(wire) },
    1000,
  );
}

/** Nanoseconds per nested async call. Each `mode` needs its own process, because instrumentation slows every promise. */
export async function measureAsyncCall(mode) {
  const [CALLEE_COUNT, CALLER_COUNT] = [9, 200];
  const service = {
    async work(n) {
      return n + 1;
    },
  };
  const caller = {
    async run() {
      for (let n = 0; n < CALLEE_COUNT;) n = await service.work(n);
    },
  };
  const check = await {
    plain: () => () => true,
    Wirescope: instrumentWithWirescope,
    OpenTelemetry: instrumentWithOpenTelemetry,
  }[mode](caller, service);
  const { run } = await measureInterleaved({
    async run() {
      for (let count = 0; count < CALLER_COUNT; count++) await caller.run();
    },
  });
  if (!check()) throw new Error('The calls were not recorded as children of their caller.');
  return (run * 1e6) / (CALLER_COUNT * (CALLEE_COUNT + 1));
}

function instrumentWithWirescope(caller, service) {
  instrument(caller, 'caller').time();
  const inspector = instrument(service, 'service');
  inspector.time();
  return () =>
    inspector
      .recording()
      .rows.frames.map(({ parent }) => parent !== null)
      .join() === 'false,true';
}

async function instrumentWithOpenTelemetry(...objects) {
  const { context } = await import('@opentelemetry/api');
  const { AsyncLocalStorageContextManager } = await import('@opentelemetry/context-async-hooks');
  const { TracerProvider } = await import('@opentelemetry/sdk-trace');
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  let nestedCount = 0;
  const counter = { onStart() {}, onEnd: (span) => span.parentSpanContext && nestedCount++ };
  const tracer = new TracerProvider({ spanProcessors: [counter] }).getTracer('bench');
  for (const object of objects) {
    const [[name, method]] = Object.entries(object);
    object[name] = (n) =>
      tracer.startActiveSpan(name, async (span) => {
        try {
          return await method(n);
        } finally {
          span.end();
        }
      });
  }
  return () => nestedCount > 0;
}
