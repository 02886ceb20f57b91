import { expect, test, vi } from 'vitest';
import { openRecording, toRecording } from '../../panel/store/app.js';
import { Session } from '../../panel/store/session.js';
import { openPage } from '../agent/fixtures/page.js';
import { captureRejection, ref } from '../fixtures/helpers.js';
import { PROTOCOL_VERSION } from './version.js';

const toFile = (recording) => new File([JSON.stringify(recording)], 'app.json');

function createSession(envelopes) {
  let listener;
  const session = new Session({ listen: (given) => (listener = given), send: () => {} });
  for (const envelope of envelopes) listener({ type: 'report', frame: 'top', envelope });
  return { app: session.app.value };
}

/** Creates an app that exercises every feature of the agent. */
async function createBusyPage() {
  const page = await openPage();
  vi.spyOn(console, 'log').mockImplementation(() => {});
  class Cart {
    held = () => {};
    async add(item) {
      return item;
    }
  }
  const app = await page.wire({ cart: { create: Cart }, each: { create: Cart, $lifetime: 'transient' } });
  await captureRejection(app.wire({ broken: ref('missing') }));
  const panel = page.attach();
  panel.addRule({});
  panel.addRule({ action: 'log', fields: true, componentPattern: 'each' });
  panel.addRule({ action: 'stub', componentPattern: 'cart', value: '1' });
  await app.cart.add('tea');
  await app.each.add('tea');
  panel.read(panel.component('cart').id);
  return { ...page, panel };
}

test('recording() returns what Export saves', async () => {
  const { inspect, panel, sync } = await createBusyPage();
  sync();
  const sorted = ({ now, rows, ...rest }) => [
    rest,
    Object.values(rows).map((list) => list.toSorted((a, b) => a.id - b.id)),
  ];
  const recording = inspect().recording();
  expect(sorted(recording)).toEqual(sorted(toRecording(panel.app)));
  expect((await openRecording(toFile(recording))).tables.toRows()).toEqual(recording.rows);
});

test('unknown states, fields, tables and report types are accepted', async () => {
  const { sent, sync } = await createBusyPage();
  sync();
  const reports = sent.filter(({ report }) => report);
  const later = JSON.parse(
    JSON.stringify(reports)
      .replaceAll('"lifetime":"eager"', '"lifetime":"pooled","pool":3')
      .replaceAll('"state":"ready"', '"state":"resting"')
      .replaceAll('"role":"injection"', '"role":"borrowed"')
      .replaceAll('"rows":{', '"rows":{"pools":[{"id":900}],'),
  );
  const { app } = createSession([
    { wirescope: PROTOCOL_VERSION, agent: reports[0].agent, report: { type: 'news' } },
    ...later,
  ]);
  const known = createSession(reports).app;
  for (const table of ['contexts', 'components', 'rules', 'calls'])
    expect(app.tables.size(table)).toBe(known.tables.size(table));
  expect(app.tables.all('components')[0].lifetime).toBe('pooled');
});
