import { expect, test } from 'vitest';
import { openPage } from '../fixtures/page.js';

async function readPreviews(literal, options) {
  const page = await openPage(options);
  await page.wire({ value: { literal } });
  const panel = page.attach();
  const { entries } = panel.read(panel.component('value').id);
  const inner = (key) =>
    panel
      .read(entries.find((entry) => entry.key === key).value.handle)
      .entries.map((entry) => [entry.key, entry.value.text]);
  return { page, inner, texts: Object.fromEntries(entries.map(({ key, value }) => [key, value.text])) };
}

test('every kind of value has a preview', async () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const { texts, inner } = await readPreviews({
    map: new Map([['k', 1]]),
    set: new Set([2]),
    bytes: new Uint8Array(2),
    big: 1n,
    symbol: Symbol('s'),
    error: new RangeError('far'),
    proxy,
  });
  expect(texts).toEqual({
    map: 'Map(1)',
    set: 'Set(1)',
    bytes: 'Uint8Array(2)',
    big: '1n',
    symbol: 'Symbol(s)',
    error: 'RangeError: far',
    proxy: 'Proxy (revoked)',
  });
  expect(['map', 'set', 'proxy'].map(inner)).toEqual([[['"k"', '1']], [['0', '2']], []]);
});

test('secrets never leave the page, unless the mask is changed', async () => {
  const value = {
    password: 'hunter2',
    nested: { accessToken: 'hunter2' },
    map: new Map([['secret', 'hunter2']]),
    name: 'Ada',
  };
  const masked = await readPreviews(value);
  for (const key of ['nested', 'map']) masked.inner(key);
  expect(JSON.stringify(masked.page.sent)).not.toContain('hunter2');
  expect((await readPreviews(value, { mask: /name/ })).texts).toMatchObject({ password: '"hunter2"', name: '••••••' });
});
