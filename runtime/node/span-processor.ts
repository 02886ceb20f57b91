// Converts OpenTelemetry client spans to the queries and requests of an operation.
import { now } from '../agent/clock.js';
import { formatMongoCommand } from '../agent/instrumentation/databases/mongodb.js';
import { formatRedisCommand } from '../agent/instrumentation/databases/redis-command.js';
import { formatSqlStatement } from '../agent/instrumentation/databases/sql-statement.js';
import { formatHttpRequest, redactUrl } from '../agent/instrumentation/http-client/url-redaction.js';
import type { IoDescriptor, IoOutcome, IoRecorder } from '../agent/profiler/io/instrumentation-api.js';
import { getStartedAgent } from '../agent/start.js';

/** What is read of a span, in OpenTelemetry's SDK 1.x and 2.x. */
interface SpanData {
  name: string;
  kind: number;
  attributes: Record<string, unknown>;
  startTime: [seconds: number, nanoseconds: number];
  duration: [seconds: number, nanoseconds: number];
  status: { code: number; message?: string };
  parentSpanId?: string;
  parentSpanContext?: { spanId: string };
  spanContext(): { spanId: string };
}

const STATUS_ERROR = 2;
/**
 * Aliases of the systems that the built-in instrumentations report, so that a query observed by both is deduplicated.
 */
const SYSTEMS = new Map(
  Object.entries({
    postgresql: ['postgres', 'pg', 'cockroachdb'],
    mysql: ['mysql2', 'mariadb'],
    sqlite: ['sqlite3', 'better-sqlite3'],
    mongodb: ['mongoose'],
    redis: ['valkey'],
  }).flatMap(([system, aliases]) => aliases.map((word) => [word, system] as const)),
);
const SQL_SYSTEM_PATTERN = /sql|oracle|db2|cassandra|clickhouse|spanner|redshift|hana|trino/;

function getAttribute({ attributes }: SpanData, ...keys: string[]): string | undefined {
  const value = keys
    .map((key) => attributes[key])
    .find((candidate) => typeof candidate === 'string' || typeof candidate === 'number');
  return value === undefined ? undefined : String(value);
}

/** Returns `undefined` for a query language whose values cannot be distinguished from its identifiers. */
function formatStatement(statement: string, system: string): string | undefined {
  // Spaces in a value are indistinguishable from argument separators, so only the command and its key are kept.
  if (system === 'redis')
    return formatRedisCommand(statement.split(' ', 3).map((word, index) => (index < 2 ? word : '?')));
  if (SQL_SYSTEM_PATTERN.test(system)) return formatSqlStatement(statement, system);
  if (system !== 'mongodb') return;
  try {
    return formatMongoCommand(JSON.parse(statement));
  } catch {
    return;
  }
}

function describeQuery(span: SpanData, word: string): IoDescriptor | undefined {
  const system = SYSTEMS.get(word) ?? word;
  const statement = getAttribute(span, 'db.query.text', 'db.statement');
  if (!statement && /\bconnect$/.test(span.name)) return;
  const operation = getAttribute(span, 'db.operation.name', 'db.operation') ?? /^[\w.:-]*/.exec(span.name)?.[0];
  const target = getAttribute(span, 'db.collection.name', 'db.mongodb.collection', 'db.sql.table');
  return { system, text: (statement && formatStatement(statement, system)) || `${operation} ${target ?? ''}`.trim() };
}

/**
 * Describes a client span as a query or request, with placeholders for its values. Returns `undefined` for a connect
 * span.
 */
function describeSpan(span: SpanData): IoDescriptor | undefined {
  const database =
    getAttribute(span, 'db.system.name', 'db.system') ??
    (getAttribute(span, 'db.query.text', 'db.statement') && 'other_sql');
  if (database) return describeQuery(span, database);
  const method = getAttribute(span, 'http.request.method', 'http.method');
  const url = getAttribute(span, 'url.full', 'http.url', 'http.target', 'url.path');
  if (method) return { system: 'http', text: formatHttpRequest(method, url ?? '?') };
  const system = getAttribute(span, 'rpc.system.name', 'rpc.system', 'messaging.system') ?? 'other';
  // By convention a span name contains no values, but a custom one may.
  const name = span.name.slice(0, 200).replace(/(?<!\S)(?:\w+:\/)?\/[^\s?{]*/g, redactUrl);
  return { system, text: name.replace(/['"?={].*/s, '?').replace(/\S+@\S+/g, '?') };
}

function getSpanOutcome(span: SpanData, { system }: IoDescriptor): IoOutcome {
  const status = system === 'http' ? Number(getAttribute(span, 'http.response.status_code', 'http.status_code')) : 0;
  if (status) return { status };
  if (span.status.code !== STATUS_ERROR) return {};
  return {
    error: {
      code: getAttribute(span, 'db.response.status_code', 'error.type') ?? 'Error',
      message: span.status.message,
    },
  };
}

/** Fits the `SpanProcessor` of OpenTelemetry's SDK 1.x and 2.x. */
export interface SpanProcessor {
  onStart(span: object): void;
  onEnd(span: object): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

const KIND_CLIENT = 2;
const PRISMA_QUERY = /^prisma:\w+:db_query$/;
/** A span's start time is rounded, so only a span older than this was created retroactively. */
const MIN_BACKDATED_AGE_MS = 2;
/** Spans that never end must not fill the memory. */
const MAX_OPEN_SPANS = 10_000;

interface OpenSpan {
  /** The systems of the spans inside it that were reported. */
  childSystems: Set<string>;
  report(span: SpanData): void;
}

const toMilliseconds = ([seconds, nanoseconds]: SpanData['duration']) => seconds * 1e3 + nanoseconds / 1e6;

function getActiveIo(): IoRecorder | undefined {
  const operations = getStartedAgent()?.interceptors.profiler.operations;
  return operations?.enabled ? operations.io.reporter : undefined;
}

/**
 * Lists the client spans of the app's own OpenTelemetry SDK among each operation's queries and requests. It changes no
 * span, and does nothing unless something is timed.
 */
export function spanProcessor(): SpanProcessor {
  const openSpans = new Map<string, OpenSpan>();

  function beginSpan(io: IoRecorder, started: SpanData): void {
    if (started.kind !== KIND_CLIENT && !PRISMA_QUERY.test(started.name)) return;
    // Prisma's engine reports its queries after they have ended.
    const age = Date.now() - toMilliseconds(started.startTime);
    const start = now() - (age > MIN_BACKDATED_AGE_MS ? age : 0);
    const childSystems = new Set<string>();
    // A span's attributes are complete only at its end, but its caller is known only now.
    const report = io.bind((span: SpanData) => {
      const descriptor = describeSpan(span);
      if (!descriptor) return;
      openSpans.get(span.parentSpanContext?.spanId ?? span.parentSpanId ?? '')?.childSystems.add(descriptor.system);
      if (childSystems.has(descriptor.system)) return;
      const end = Math.min(now(), start + toMilliseconds(span.duration));
      io.begin({ ...descriptor, isFallback: true, start })?.end({ ...getSpanOutcome(span, descriptor), end });
    });
    openSpans.set(started.spanContext().spanId, { childSystems, report });
    if (openSpans.size > MAX_OPEN_SPANS) openSpans.delete(openSpans.keys().next().value as string);
  }

  function end(span: SpanData): void {
    const { spanId } = span.spanContext();
    const entry = openSpans.get(spanId);
    openSpans.delete(spanId);
    entry?.report(span);
  }

  return {
    onStart(span) {
      const io = getActiveIo();
      io?.guard(() => beginSpan(io, span as SpanData));
    },
    onEnd(span) {
      const io = getActiveIo();
      if (!io) openSpans.clear();
      else if (openSpans.size) io.guard(() => end(span as SpanData));
    },
    forceFlush: async () => {},
    shutdown: async () => openSpans.clear(),
  };
}
