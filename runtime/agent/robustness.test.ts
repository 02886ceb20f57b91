import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { countRetained, ref, waitForNextTask } from '../fixtures/helpers.js';
import { fakeStorage, openPage } from './fixtures/page.js';

class Service {
  run(other) {
    return other?.run();
  }
}

const createSpec = (seed) => ({
  $plugins: ['wire/aop'],
  note() {},
  a: { create: Service, before: { run: 'note' }, properties: { inline: { create: Service } } },
  fresh: { create: Service, $lifetime: seed % 2 ? 'lazy' : 'transient', after: { run: 'note' } },
  slow: { literal: { start: waitForNextTask }, init: 'start' },
  user: [ref(seed % 5 ? 'slow' : 'absent')],
});

const sortRows = (rows) =>
  Object.fromEntries(Object.entries(rows).map(([table, list]) => [table, list.toSorted((a, b) => a.id - b.id)]));

test('a snapshot and its changes always equal a fresh snapshot', async () => {
  vi.spyOn(console, 'log').mockImplementation(() => {});
  const page = await openPage();
  const panel = page.attach();
  const contexts = [await page.wire(createSpec(1))];
  const pick = (items, n) => items[n % items.length];
  const actions = {
    open: (n) =>
      void pick(contexts, n)
        .wire(createSpec(n))
        .then(
          (child) => contexts.push(child),
          () => {},
        ),
    destroy: (n) => contexts.length > 1 && contexts.splice(1 + (n % (contexts.length - 1)), 1)[0].destroy(),
    call: (n) =>
      pick(contexts, n)
        .resolve('fresh')
        .then(
          (fresh) => pick(contexts, n + 1).a.run(fresh),
          () => {},
        ),
    rule: (n) =>
      panel.addRule({
        action: pick(['time', 'log'], n),
        component: n % 3 ? pick(panel.rows('components'), n).id : null,
      }),
    unrule: (n) => panel.send(pick([{ type: 'clearRules' }, { type: 'resetCalls' }], n)),
    toggle: (n) => panel.send({ type: 'enableAdvice', id: pick(panel.rows('advice'), n).id, enabled: n % 3 === 0 }),
    instrument: (n) => pick([(handle) => handle.remove(), () => {}], n)(page.instrument({ run() {} }, 'own')),
    sync: page.sync,
    wait: waitForNextTask,
  };
  const property = fc.property(
    fc.array(fc.tuple(fc.constantFrom(...Object.keys(actions)), fc.nat(1000)), { minLength: 5, maxLength: 20 }),
    async (steps) => {
      for (const [action, n] of steps) await actions[action](n);
      page.sync();
      const incremental = sortRows(panel.app.tables.toRows());
      panel.send({ type: 'attach' });
      expect(incremental).toEqual(sortRows(panel.app.tables.toRows()));
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 80, endOnFailure: true });
});

test('no message makes the agent throw or exceed its limits', async () => {
  vi.spyOn(console, 'log').mockImplementation(() => {});
  const page = await openPage();
  const { a } = await page.wire(createSpec(1));
  const panel = page.attach();
  const type = fc.constantFrom(
    'attach',
    'addRule',
    'removeRule',
    'keepRule',
    'enableAdvice',
    'read',
    'runGetter',
    'logValue',
    'highlight',
    'setMode',
    '__proto__',
  );
  const field = fc.oneof(
    fc.nat(30),
    fc.boolean(),
    fc.constantFrom('time', '*', 'x'.repeat(100_000), -1, 2 ** 53, null),
    fc.jsonValue(),
  );
  const fields = fc.record(
    Object.fromEntries(
      'id request offset index enabled keep action mode component context'
        .split(' ')
        .map((key) => [key, fc.oneof(fc.nat(30), field)]),
    ),
  );
  const command = fc.oneof(
    fc.anything(),
    fc.tuple(type, fields).map(([type, rest]) => ({ type, ...rest })),
  );
  const envelope = fc.oneof(
    fc.anything(),
    fc.record({ wirescope: fc.constant(1), agent: fc.constant(null), client: fc.constantFrom('a', 'b'), command }),
  );
  const property = fc.property(fc.array(envelope), (envelopes) => {
    for (const item of envelopes) page.window.postMessage(item);
    expect(page.sync).not.toThrow();
    expect(a.run()).toBe(undefined);
  });
  await fc.assert(property, { seed: 7, numRuns: 200 });
  for (let count = 0; count < 520; count++) panel.addRule({ methodPattern: 'none' });
  expect(panel.rows('rules').length).toBe(500);
});

test('a hot method overflows no buffer, and dropped calls are counted', async () => {
  const page = await openPage();
  const { a } = await page.wire({ a: { create: Service } });
  const panel = page.attach();
  panel.addRule({});
  const before = page.sent.length;
  for (let round = 0; round < 10; round++) {
    for (let call = 0; call < 10_000; call++) a.run();
    page.sync();
  }
  expect(page.sent.length - before).toBe(10);
  const persisted = panel.rows('calls').length;
  expect([panel.method('run').calls, persisted + panel.app.dropped.value.calls]).toEqual([100_000, 100_000]);
  // The latest 1000 calls, plus any that were slow because the process was descheduled.
  expect(persisted).toBeGreaterThanOrEqual(1000);
  expect(persisted).toBeLessThanOrEqual(1010);
});

test('the agent retains no destroyed context, transient or instrumented object', async () => {
  const page = await openPage();
  const parent = await page.wire({ fresh: { create: Service, $lifetime: 'transient' } });
  const panel = page.attach();
  panel.addRule({});
  async function use() {
    const child = await parent.wire({ ...createSpec(1), own: { create: Service } });
    const [fresh, external] = [parent.fresh, { run() {} }];
    page.instrument(external, 'foreign');
    child.own.run(external);
    panel.read(panel.component('own').id);
    await child.destroy();
    let failed;
    await parent.wire({ made: { create: () => (failed = new Service()) }, bad: ref('absent') }).catch(() => {});
    return [child, child.own, child.a.inline, fresh, external, failed].map((object) => new WeakRef(object));
  }
  const weakRefs = await use();
  page.sync();
  expect(await countRetained(weakRefs)).toBe(0);
});

test('persisted rules use format 1, apply before the first call and expire without a panel', async () => {
  const storage = fakeStorage();
  const rule = {
    action: 'time',
    componentPattern: '',
    methodPattern: '',
    keep: true,
    componentKey: 'root/a',
    contextKey: null,
  };
  storage.setItem('wirescope.rules /app ', JSON.stringify({ version: 1, rules: [rule] }));
  const page = await openPage({}, storage);
  const { a } = await page.wire({ a: { create: Service, init: 'run' }, b: { create: Service, init: 'run' } });
  expect(page.inspect().stats()).toMatchObject([{ component: 'a', method: 'run', calls: 1 }]);
  vi.advanceTimersByTime(30_000);
  expect([a.run, storage.items.size]).toEqual([Service.prototype.run, 0]);
});

test('rules added from code remain when the panel detaches', async () => {
  const page = await openPage();
  const { a } = await page.wire({
    $plugins: ['wire/aop'],
    fixed: () => 'advised',
    a: { create: Service, around: { run: 'fixed' } },
  });
  const switches = page.inspect();
  const off = switches.time({ component: 'a' });
  expect(switches.enableAdvice({ label: 'fix*' }, false)).toBe(1);
  page.attach().close();
  expect([a.run(), switches.stats()[0].calls]).toEqual([undefined, 1]);
  off();
  a.run();
  expect(switches.stats()[0].calls).toBe(1);
});
