import { execFileSync } from 'node:child_process';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);
const OTEL = [
  'api',
  'core',
  'context-async-hooks',
  'sdk-trace',
  'sdk-trace-node',
  'instrumentation-http',
  'instrumentation-undici',
];
for (const name of ['@sentry/node', 'sdk-trace-1', ...OTEL.map((part) => `@opentelemetry/${part}`)])
  app.link(name, 'telemetry');

app.write({
  // Sends two requests and runs `more`, in one call. Returns what Wirescope and the server recorded.
  'shop.cjs': `const { once } = require('node:events');
    const http = require('node:http');
    module.exports = async (within = (work) => work(), more = () => {}) => {
      const traced = [];
      const server = http.createServer(({ headers }, response) => {
        traced.push(!!(headers.traceparent ?? headers['sentry-trace']));
        response.writeHead(202, { connection: 'close' }).end('ok');
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const origin = 'http://127.0.0.1:' + server.address().port;
      const shop = { async load() {
        await (await fetch(origin + '/a?key=hunter2')).text();
        await new Promise((resolve) => http.get(origin + '/b', (response) => response.resume().on('end', resolve)));
        await more();
      } };
      const switches = process.argv.includes('watched') && require('wirescope/inspect').instrument(shop, 'shop');
      if (switches) switches.time();
      await within(() => shop.load());
      server.close();
      const rows = switches ? switches.recording().rows.io : [];
      const io = rows.map(({ system, text, status, error }) => [system, text.replace(origin, ''), status ?? error]);
      return { traced, io, times: rows.map(({ start, end }) => end - start) };
    };`,
  'plain.cjs': `require('./shop.cjs')().then((seen) => console.log(JSON.stringify(seen)));`,
  'otel.cjs': `const { NodeTracerProvider, TracerProvider, InMemorySpanExporter, SimpleSpanProcessor } = require(process.argv[2]);
    const exporter = new InMemorySpanExporter();
    const ours = process.argv.includes('watched') ? [require('wirescope/node').spanProcessor()] : [];
    // SDK 3 has no NodeTracerProvider, and leaves the global registration to the app.
    const processor = new SimpleSpanProcessor(NodeTracerProvider ? exporter : { exporter });
    const provider = new (NodeTracerProvider ?? TracerProvider)({ spanProcessors: [...ours, processor] });
    if (NodeTracerProvider) provider.register();
    else {
      const { context, propagation } = require('@opentelemetry/api');
      context.setGlobalContextManager(new (require('@opentelemetry/context-async-hooks').AsyncLocalStorageContextManager)().enable());
      propagation.setGlobalPropagator(new (require('@opentelemetry/core').W3CTraceContextPropagator)());
    }
    new (require('@opentelemetry/instrumentation-http').HttpInstrumentation)().setTracerProvider(provider);
    new (require('@opentelemetry/instrumentation-undici').UndiciInstrumentation)().setTracerProvider(provider);
    const tracer = provider.getTracer('shop');
    const client = (name, attributes) => tracer.startSpan(name, { kind: 2 }).setAttributes(attributes);
    function more() {
      tracer.startActiveSpan('orm', { kind: 2, attributes: { 'db.system': 'mssql', 'db.statement': 'outer' } }, (outer) => {
        client('old', { 'db.system': 'mssql', 'db.statement': "SELECT a FROM b WHERE c = 'hunter2'" }).end();
        outer.end();
      });
      client('new', { 'db.system.name': 'redis', 'db.query.text': 'SET a my hunter2' }).setStatus({ code: 2, message: "no 'hunter2'" }).end();
      client('search', { 'db.system': 'elasticsearch', 'db.statement': '{"q":"hunter2"}' }).end();
      tracer.startSpan('internal').end();
      const attributes = { 'db.system': 'postgresql', 'db.query.text': 'SELECT 1' };
      tracer.startSpan('prisma:engine:db_query', { startTime: Date.now() - 50, attributes }).end(Date.now() - 20);
    }
    const within = (work) => tracer.startActiveSpan('root', (root) => work().then(() => root.end()));
    require('./shop.cjs')(within, more).then(async (seen) => {
      await provider.forceFlush();
      const all = exporter.getFinishedSpans();
      const nameOf = (id) => all.find((span) => span.spanContext().spanId === id)?.name;
      const spans = all.map((span) => [span.name, span.kind, nameOf(span.parentSpanId ?? span.parentSpanContext?.spanId)].join());
      console.log(JSON.stringify({ ...seen, spans: spans.sort() }));
    });`,
  'sentry.cjs': `const Sentry = require('@sentry/node');
    const spans = [];
    const transport = () => ({ send: async () => ({}), flush: async () => true });
    const client = Sentry.init({ dsn: 'http://key@127.0.0.1:9/1', tracesSampleRate: 1, transport });
    client.on('spanEnd', (span) => spans.push([span, Sentry.getRootSpan(span)].map((one) => Sentry.spanToJSON(one))
      .map(({ name, description }) => (name ?? description).replace(/:\\d+/, '')).join(' in ')));
    require('./shop.cjs')((work) => Sentry.startSpan({ name: 'root' }, work)).then(async (seen) => {
      await Sentry.close();
      console.log(JSON.stringify({ ...seen, spans: spans.filter((span) => span.endsWith('in root')).sort() }));
    });`,
});

const runScript = (...args) =>
  JSON.parse(execFileSync(process.execPath, args, { cwd: app.directory, encoding: 'utf8' }));
const REQUESTS = [
  ['http', 'GET /a?key=?', 202],
  ['http', 'GET /b', 202],
];

test('each request is listed once', () => {
  expect(runScript('plain.cjs', 'watched').io).toEqual(REQUESTS);
});

test.each(['sdk-trace-1', '@opentelemetry/sdk-trace-node', '@opentelemetry/sdk-trace'])(
  '%s exports the same spans when inspected, and its client spans are listed',
  (sdk) => {
    const [baseline, inspected] = [[], ['watched']].map((flags) => runScript('otel.cjs', sdk, ...flags));
    expect(baseline.spans.filter((span) => span === 'GET,2,root')).toHaveLength(2);
    expect(inspected).toMatchObject({ spans: baseline.spans, traced: [true, true] });
    expect(inspected.io).toEqual([
      ...REQUESTS,
      ['mssql', 'SELECT a FROM b WHERE c = ?', null],
      ['redis', expect.stringMatching(/^SET \S+ \?$/), 'Error'],
      ['elasticsearch', 'search', null],
      ['postgresql', 'SELECT ?', null],
    ]);
    expect(inspected.times.at(-1)).toBeGreaterThan(25);
  },
);

test('Sentry records the same spans when inspected', () => {
  const [baseline, inspected] = [[], ['watched']].map((flags) => runScript('sentry.cjs', ...flags));
  expect(baseline.spans.length).toBeGreaterThan(2);
  expect(inspected).toMatchObject({ spans: baseline.spans, traced: [true, true], io: REQUESTS });
});
