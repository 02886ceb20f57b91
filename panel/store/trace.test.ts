import { expect, test, vi } from 'vitest';
import { openPage } from '../../runtime/agent/fixtures/page.js';
import { toTrace } from './trace.js';

test.each([0, 1])('a trace nests calls correctly when the clock advances by %i ms in total', async (step) => {
  const page = await openPage();
  let time = 5;
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  const db = { read: () => (time += step), count() {} };
  const prices = { quote: () => [db.count(), db.read()] };
  page.instrument(db, 'db');
  page.instrument(prices, 'prices');
  const panel = page.attach();
  panel.addRule({});
  prices.quote();
  db.count();
  page.sync();
  const events = toTrace(panel.app).traceEvents.filter(({ ph }) => ph === 'X');
  const paths = events.map(({ ts, dur }) =>
    events
      .filter((outer) => outer.ts <= ts && outer.ts + outer.dur >= ts + dur)
      .map(({ name }) => name)
      .join(' > '),
  );
  expect(paths).toEqual(['prices.quote', 'prices.quote > db.count', 'prices.quote > db.read', 'db.count']);
});

test('a trace has a span for each request', async () => {
  const panel = (await openPage()).attach();
  const request = { id: 900, kind: 'request', name: 'GET /books', status: 200, failed: false, start: 2, end: 5 };
  const { tables } = panel.app;
  tables.apply({ ...tables.toRows(), operations: [{ ...request, elapsed: 3, omitted: 0, shares: [] }] }, []);
  expect(toTrace(panel.app).traceEvents.filter(({ ph }) => ph === 'X')).toMatchObject([
    { name: 'GET /books', ts: 2000, dur: 3000, args: { status: 200 } },
  ]);
});
