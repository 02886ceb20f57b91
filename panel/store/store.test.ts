import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { buildCallTrees, explainCall } from '../../runtime/analysis/calls/call-trees.js';
import { buildCollapsedGraph } from '../../runtime/analysis/graph/graph.js';
import { analyzeStartup } from '../../runtime/analysis/startup.js';
import { migrateRecording } from '../../runtime/protocol/migrations.js';
import { MAX_TABLE_ROWS } from '../../runtime/protocol/rows.js';
import { PROTOCOL_VERSION } from '../../runtime/protocol/version.js';
import { layOutLayers } from '../views/graph/layout.js';
import { formatTime } from '../widgets/text.js';
import { openRecording, toRecording } from './app.js';
import { MAX_APPS, Session } from './session.js';
import { toTrace } from './trace.js';
import { flattenTree } from './tree.js';

const saved = readFileSync(
  new URL('../../runtime/protocol/fixtures/f7e13f8/shop.recording.json', import.meta.url),
  'utf8',
);
const hello = { type: 'hello', ...JSON.parse(saved).app };
const batch = { now: 0, dropped: { calls: 0, frames: 0, rows: 0 }, rows: {}, removed: [], first: false, last: true };

function connect() {
  const sent = [];
  let emitEvent;
  const listen = (listener) => {
    emitEvent = listener;
    return () => {};
  };
  const session = new Session({ listen, send: (_frame, _agent, command) => sent.push(command.type) });
  onTestFinished(() => session.close());
  return {
    session,
    sent,
    report: (report, agent = 1) =>
      emitEvent({ type: 'report', frame: 'f', envelope: { wirescope: PROTOCOL_VERSION, agent, report } }),
  };
}

test('no malformed, inconsistent or out-of-order report breaks the store or its derived data', async () => {
  const { session, report } = connect();
  report(hello);
  // Randomizes the ids and times of valid rows, so that they reference each other arbitrarily.
  const scramble = (value) => {
    if (typeof value === 'number' || value === null)
      return fc.oneof({ arbitrary: fc.nat(6), weight: 9 }, fc.constant(value));
    if (Array.isArray(value))
      return value.length ? fc.array(fc.oneof(...value.slice(0, 5).map(scramble)), { maxLength: 4 }) : fc.constant([]);
    return typeof value === 'object'
      ? fc.record(
          Object.fromEntries(
            Object.entries(value).map(([key, inner]) => [
              key,
              key === 'origin' || key === 'refused' || key === 'args' || key === 'result'
                ? fc.constant(inner)
                : scramble(inner),
            ]),
          ),
        )
      : fc.constant(value);
  };
  const plausible = fc.record({
    type: fc.constantFrom('snapshot', 'changes'),
    sequence: fc.nat(3),
    first: fc.boolean(),
    rows: scramble(migrateRecording(JSON.parse(saved)).rows),
  });
  let drawn = 0;
  const property = fc.property(
    fc.array(
      fc.oneof(
        fc.anything(),
        plausible.map((fields) => ({ ...batch, ...fields })),
      ),
    ),
    (reports) => {
      for (const each of reports) report(each);
      const app = session.app.value;
      const { tables } = app;
      drawn += flattenTree(tables, new Map(), 'a').length;
      for (const context of tables.all('contexts')) analyzeStartup(context, tables, 9);
      for (const root of buildCallTrees(tables.all('calls'), 9)) explainCall(root);
      const whole = buildCollapsedGraph(app.tables);
      const [nodes, { edges }] = [[...whole.unitByComponent.keys()], whole];
      layOutLayers(
        nodes.map((id) => ({ id, label: app.getName(id), group: 100 })),
        nodes.length ? [{ id: 100, label: '' }] : [],
        edges,
      );
      expect(toTrace(app).traceEvents.every((event) => event.ph !== 'X' || event.dur >= 0)).toBe(true);
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 200 });
  expect(drawn).toBeGreaterThan(100);
});

test('a page cannot make the store grow without bound', () => {
  const { session, report } = connect();
  for (let agent = 1; agent < 100; agent++) report(hello, agent);
  const frames = (from, length) => ({
    frames: Array.from({ length }, (_, index) => ({ id: from + index, method: 1, calls: 1, total: 1, elapsed: 1 })),
  });
  report({ ...batch, type: 'snapshot', first: true, sequence: 0, rows: frames(0, 2001) });
  expect(session.app.value.tables.size('frames')).toBe(0);
  for (let sequence = 0; sequence < 102; sequence++)
    report({ ...batch, type: 'snapshot', first: !sequence, sequence, rows: frames(sequence * 2000, 2000) });
  const { tables } = session.app.value;
  expect([session.apps.value.length, tables.size('frames'), tables.rejectedRowCount.value]).toEqual([
    MAX_APPS,
    MAX_TABLE_ROWS,
    4000,
  ]);
});

test('a gap in `sequence` requests a new snapshot', async () => {
  const { sent, report } = connect();
  report(hello);
  report({ ...batch, type: 'snapshot', first: true, sequence: 1 });
  report({ ...batch, type: 'changes', sequence: 3 });
  await vi.waitFor(() => expect(sent).toEqual(['attach', 'attach']), 10_000);
});

test.each(
  [saved, `\ufeff${saved}`, Buffer.from(`\ufeff${saved.replaceAll('\n', '\r\n')}`, 'utf16le')].map((content, index) => [
    index,
    content,
  ]),
)('a recording in format 1 opens whole (%i)', async (_, content) => {
  const { app, ...recording } = toRecording(await openRecording(new File([content], 'a.json')));
  const { groups, findings, edits, timingCosts, operations, operationGroups, routes, io, ...rows } = recording.rows;
  expect({ ...recording, app, version: 1, rows }).toMatchObject({ ...JSON.parse(saved), app: {} });
});

test.each([
  ['failed', 'Problems'],
  ['ready', 'Components'],
])('a recording of ready containers with a %s component opens on %s', async (state, view) => {
  const recording = JSON.parse(saved);
  for (const context of recording.rows.contexts) context.state = 'ready';
  for (const component of recording.rows.components) component.state = state;
  const { session } = connect();
  await session.importRecording(new File([JSON.stringify(recording)], 'a.json'));
  expect(session.view.value).toBe(view);
});

test.each(
  [
    ['<html>', 'not a Wirescope recording'],
    ['{ "name": "package" }', 'not a Wirescope recording'],
    ['{ "traceEvents": [] }', 'is a trace'],
    [saved.slice(0, 900), 'truncated'],
    [saved.replace('"version": 1', '"version": 3'), 'too new: it has format 3'],
    [saved.replace('"state": "ready"', '"state": 3'), 'damaged at rows.contexts.0.state'],
  ].map(([content, message]) => [message, content]),
)('a bad file gets the message "%s"', async (message, content) => {
  await expect(openRecording(new File([content], 'a.json'))).rejects.toThrow(message);
});

test('times show no more precision than the clock has', () => {
  expect([formatTime(0.2, 1), formatTime(2.26, 1), formatTime(2.26, 0.1), formatTime(0.01, 0.1)]).toEqual([
    '<1 ms',
    '2 ms',
    '2.3 ms',
    '<0.1 ms',
  ]);
});
