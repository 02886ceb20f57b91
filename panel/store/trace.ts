import { buildCallTrees, type CallNode } from '../../runtime/analysis/calls/call-trees.js';
import { listSteps } from '../../runtime/analysis/lifecycle-steps.js';
import type { Row } from '../../runtime/protocol/rows.js';
import type { App } from './app.js';

interface TraceCall {
  call: Row<'calls'>;
  /** `from` and `to` are in microseconds. */
  from: number;
  to: number;
}

/** Assigns overlapping `spans` to separate threads, since the spans of one thread must nest. */
function assignThreads<Span extends { start: number; end: number }>(spans: Span[]): Span[][] {
  const threads: Span[][] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const free = threads.find((thread) => (thread.at(-1) as Span).end <= span.start);
    if (free) free.push(span);
    else threads.push([span]);
  }
  return threads;
}

/** Groups `calls` by thread. A call that overlaps a sibling or ends after its caller moves to another thread. */
function layOutCalls(calls: Row<'calls'>[], now: number): TraceCall[][] {
  const threadRoots = buildCallTrees(calls, now);
  const nodes = [...threadRoots];
  for (const node of nodes) {
    let free = node.start;
    for (const callee of node.callees.splice(0)) {
      const isNested = callee.start >= free && callee.end <= node.end;
      (isNested ? node.callees : threadRoots).push(callee);
      if (isNested) free = callee.end;
      nodes.push(callee);
    }
  }
  return assignThreads(threadRoots).map(nestCalls);
}

/**
 * A trace viewer infers nesting from timestamps, and a coarse clock gives a caller and its callees equal ones. Each
 * call is therefore shifted by a few microseconds, to lie strictly inside its caller and after its previous sibling.
 */
function nestCalls(roots: CallNode[]): TraceCall[] {
  const traceCalls: TraceCall[] = [];
  const stack: { open?: [TraceCall, end: number]; rest: CallNode[] }[] = [{ rest: roots.toReversed() }];
  let cursor = 0;
  const advanceCursor = (milliseconds: number) => {
    cursor = Math.max(cursor + 1, Math.round(milliseconds * 1000));
    return cursor;
  };
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const node = top.rest.pop();
    if (node) {
      const open = { call: node.call, from: advanceCursor(node.start), to: 0 };
      traceCalls.push(open);
      stack.push({ open: [open, node.end], rest: node.callees.toReversed() });
    } else {
      stack.pop();
      if (top.open) top.open[0].to = advanceCursor(top.open[1]);
    }
  }
  return traceCalls;
}

interface TraceSpan {
  name: string;
  start: number;
  end: number;
  args?: object;
}

const toMicroseconds = (milliseconds: number) => Math.round(milliseconds * 1000);

/** Converts the loads, steps, operations and calls of `app` to Chrome's Trace Event Format. */
export function toTrace(app: App): object {
  const { tables } = app;
  const now = app.now();
  const loads = tables
    .all('loads')
    .map(({ url, start, end }) => ({ name: url, start, end: Math.max(start, end ?? now) }));
  const steps = tables.all('components').flatMap((component) =>
    listSteps(component, tables, now).map(({ name, start, waitedUntil, end }) => ({
      name: `${app.getPath(component)} ${name}`,
      start: waitedUntil,
      end,
      args: { waitedMs: waitedUntil - start },
    })),
  );
  // An operation of kind `call` would duplicate its row in `calls`.
  const operations = tables
    .all('operations')
    .filter(({ kind }) => kind !== 'call')
    .map(({ id, kind, name, start, end, status, failed, outcome }) => ({
      name,
      start,
      end: Math.max(start, end ?? now),
      args: { id, kind, status, failed, outcome, pending: end === null },
    }));
  const calls = layOutCalls(tables.all('calls'), now).map((thread) =>
    thread.map(({ call, from, to }) => {
      const { id, parent, operation, guessed, running, threw, args, result } = call;
      const attributes = {
        id,
        parent,
        operation,
        guessed,
        runningMs: running,
        pending: call.end === null,
        threw,
        args,
        result,
      };
      return { name: app.getMethodLabel(call, call.method), start: from / 1000, end: to / 1000, args: attributes };
    }),
  );
  const nameThreads = (name: string, threads: TraceSpan[][]) =>
    threads.map((spans, index) => ({ name: `${name} ${index + 1}`, spans }));
  const threads = [
    ...nameThreads('Loads', assignThreads(loads)),
    ...nameThreads('Wiring', assignThreads(steps)),
    ...nameThreads('Operations', assignThreads(operations)),
    ...nameThreads('Calls', calls),
  ];

  const traceEvents = threads.flatMap(({ name: thread, spans }, index) => [
    { ph: 'M', cat: '__metadata', name: 'thread_name', pid: 1, tid: index + 1, ts: 0, args: { name: thread } },
    ...spans
      .toSorted((a, b) => a.start - b.start)
      .map(({ name, start, end, args = {} }) => ({
        ph: 'X',
        cat: 'wirescope',
        name,
        pid: 1,
        tid: index + 1,
        ts: toMicroseconds(start),
        dur: toMicroseconds(end) - toMicroseconds(start),
        args,
      })),
  ]);
  return {
    traceEvents: [
      { ph: 'M', cat: '__metadata', name: 'process_name', pid: 1, tid: 0, ts: 0, args: { name: app.agentInfo.name } },
      ...traceEvents,
    ],
  };
}
