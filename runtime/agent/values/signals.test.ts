import { BehaviorSubject } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { listVersions } from '../../../e2e/support/versions.js';
import { openPage } from '../fixtures/page.js';

async function openStore(literal) {
  const page = await openPage();
  await page.wire({ store: { literal } });
  const panel = page.attach();
  const getEntries = () => panel.read(panel.component('store').id).entries;
  const getTexts = () => Object.fromEntries(getEntries().map(({ key, value }) => [key, value.text]));
  return { page, panel, getEntries, getTexts };
}

describe.each(listVersions('@angular/core'))('$label', async ({ importLibrary }) => {
  const { signal, computed } = await importLibrary();

  test('displays signal values without recomputing or subscribing', async () => {
    let computeCount = 0;
    const count = signal(1);
    const double = computed(() => ++computeCount && count() * 2);
    const label = computed(() => `${double()} items`);
    const broken = computed(() => {
      throw new RangeError('far');
    });
    const user = new BehaviorSubject({ name: 'Ada' });
    const loop = signal(null);
    loop.set(loop);
    const { panel, getEntries, getTexts } = await openStore({
      count,
      view: count.asReadonly(),
      label,
      broken,
      user,
      loop,
    });
    expect(getTexts().label).toBe('computed (not computed yet)');
    label();
    expect(broken).toThrow();
    expect(getTexts()).toEqual({
      count: 'signal: 1',
      view: 'signal: 1',
      label: 'computed: "2 items"',
      broken: 'computed (threw): RangeError: far',
      user: 'BehaviorSubject: {name: "Ada"}',
      loop: 'signal: signal',
    });
    let readCount = 0;
    const reader = computed(() => ++readCount && getTexts());
    reader();
    count.set(2);
    reader();
    expect(getTexts()).toMatchObject({ count: 'signal: 2', label: 'computed (stale): "2 items"' });
    expect([computeCount, readCount, user.observed]).toEqual([1, 1, false]);
    label();
    expect(getTexts().label).toBe('computed: "4 items"');
    const [inner] = panel.read(getEntries()[0].value.handle).entries;
    expect([inner.key, inner.value.text]).toEqual(['[[Value]]', '2']);
  });

  test('a secret in a signal or a BehaviorSubject is masked', async () => {
    const password = signal('hunter2hunter2');
    const { page, getTexts } = await openStore({
      copy: signal('it is hunter2hunter2'),
      password,
      accessToken: new BehaviorSubject('swordfish99'),
      nested: { apiKey: signal('hunter3hunter3') },
      user: signal({ password: 'hunter4hunter4' }),
    });
    expect(getTexts()).toMatchObject({ password: '••••••', accessToken: '••••••', copy: 'signal: "it is ••••••"' });
    expect(JSON.stringify(page.sent)).not.toMatch(/hunter|swordfish/);
  });

  test('timing never wraps a signal', async () => {
    const count = signal(1);
    const add = () => {};
    const store = { count, add };
    const { panel } = await openStore(store);
    panel.addRule({ fields: true });
    panel.addRule({ method: 'count' });
    expect(store.add).not.toBe(add);
    expect(store.count).toBe(count);
  });
});
