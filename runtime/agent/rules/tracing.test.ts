import { context, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace';
import { expect, test, vi } from 'vitest';
import { captureRejection, createDeferred, waitForNextTask } from '../../fixtures/helpers.js';
import { openPage } from '../fixtures/page.js';

context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());

async function open() {
  const exporter = new InMemorySpanExporter();
  const tracer = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] }).getTracer('test');
  const page = await openPage({ tracer });
  const db = { query: (answer) => answer, parse: (text) => JSON.parse(text) };
  const orders = {
    async load(answer) {
      await waitForNextTask();
      return db.parse(await db.query(answer));
    },
  };
  await page.wire({ db: { literal: db }, orders: { literal: orders } });
  const listSpans = () => exporter.getFinishedSpans();
  const getSpanPath = (span) =>
    span
      ? `${getSpanPath(listSpans().find((other) => other.spanContext().spanId === span.parentSpanContext?.spanId))}/${span.name}`
      : '';
  return { ...page, tracer, orders, spans: listSpans, paths: () => listSpans().map(getSpanPath) };
}

test('spans nest in the active one across await, and end when their promises do', async () => {
  const { inspect, tracer, orders, spans: listSpans, paths } = await open();
  const stop = inspect().trace({}, tracer);
  const answers = { a: createDeferred(), b: createDeferred() };
  const requests = Object.entries(answers).map(([name, { promise }]) =>
    tracer.startActiveSpan(name, (span) => orders.load(promise).finally(() => span.end())),
  );
  await waitForNextTask();
  await waitForNextTask();
  expect(listSpans()).toEqual([]);
  answers.b.open('2');
  await requests[1];
  answers.a.open('1');
  expect(await Promise.all(requests)).toEqual([1, 2]);
  stop();
  await orders.load('3');
  expect(paths()).toEqual(
    ['b', 'a'].flatMap((name) =>
      ['/orders.load/db.query', '/orders.load/db.parse', '/orders.load', ''].map((path) => `/${name}${path}`),
    ),
  );
});

test('the panel toggles tracing, and exceptions and rejections are recorded and propagated', async () => {
  const { attach, orders, spans: listSpans } = await open();
  const panel = attach();
  expect(panel.app.can('trace')).toBe(true);
  panel.addRule({ action: 'trace', methodPattern: '-query' });
  expect(await captureRejection(orders.load('{'))).toBeInstanceOf(SyntaxError);
  const failed = {
    status: { code: SpanStatusCode.ERROR },
    events: [{ name: 'exception', attributes: { 'exception.type': 'SyntaxError' } }],
  };
  expect(listSpans()).toMatchObject([
    { name: 'db.parse', ...failed },
    { name: 'orders.load', ...failed },
  ]);
  panel.close();
  await orders.load('1');
  expect(listSpans()).toHaveLength(2);
});

test("a tracer's error does not reach the app, and an invalid tracer is rejected", async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const { inspect, orders } = await open();
  expect(() => inspect().trace({}, {})).toThrow(/`tracer` must be an OpenTelemetry tracer.*received an object/);
  inspect().trace({}, { startActiveSpan: () => expect.unreachable() });
  expect(await orders.load('1')).toBe(1);
  expect(warn).toHaveBeenCalledOnce();
});

test('any thrown value fails the span, with its message if it has one', async () => {
  const { inspect, tracer, orders, spans: listSpans } = await open();
  inspect().trace({ component: 'orders' }, tracer);
  const odd = [{ message: 'refused' }, Object.create(null), { toString: () => expect.unreachable() }, 404];
  for (const thrown of odd) {
    const answer = Promise.reject(thrown);
    await Promise.allSettled([answer, orders.load(answer)]);
  }
  expect(listSpans().map(({ status }) => status)).toEqual(
    ['refused', 'Object', 'Object', '404'].map((message) => ({ code: SpanStatusCode.ERROR, message })),
  );
});

test('a tracer that calls back late does not run the method again', async () => {
  const { instrument } = await open();
  const counter = { count: 0, add: () => counter.count++ };
  instrument(counter, 'counter').trace({}, { startActiveSpan: (_name, _options, run) => queueMicrotask(run) });
  counter.add();
  await waitForNextTask();
  expect(counter.count).toBe(1);
});
