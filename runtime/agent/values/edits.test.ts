import { expect, test } from 'vitest';
import { openPage } from '../fixtures/page.js';

async function open(literal) {
  const page = await openPage();
  await page.wire({ thing: { literal } });
  const panel = page.attach();
  const component = panel.component('thing').id;
  function locateMember(keys) {
    let id = component;
    for (const key of keys.slice(0, -1)) id = panel.read(id).entries.find((entry) => entry.key === key).value.handle;
    const key = keys.at(-1);
    return { id, key, index: panel.read(id).entries.findIndex((entry) => entry.key === key) };
  }
  function sendCommand(command) {
    panel.send({ request: 1, ...command });
    return page.sent.findLast(({ report }) => report?.request === 1).report;
  }
  return {
    page,
    panel,
    json: (path) => sendCommand({ type: 'readJson', ...locateMember(path.split('.')) }),
    edit: (path, json, more) =>
      sendCommand({ type: 'editValue', ...locateMember(path.split('.')), json, component, path, ...more }),
    edits: () => panel.rows('edits').map(({ path, original, value }) => `${path} ${original} ${value}`),
  };
}

test('values are edited, listed, undone individually, and undone when the last panel detaches', async () => {
  const list = [1, { a: null }];
  const thing = { name: 'a', on: true, list, map: new Map([['k', 1]]), bytes: new Uint8Array(1) };
  const { page, panel, json, edit, edits } = await open(thing);
  expect(json('list').value.text).toBe('[1, {"a": null}]');
  edit('name', '"b"');
  edit('name', '"c"');
  edit('on', 'false');
  edit('list', '[2]');
  edit('map."k"', '5');
  edit('bytes.0', '257');
  expect(thing).toEqual({ name: 'c', on: false, list: [2], map: new Map([['k', 5]]), bytes: Uint8Array.of(1) });
  expect(edits().slice(0, 2)).toEqual(['name "a" "c"', 'on true false']);
  panel.send({ type: 'undoEdit', id: panel.read(panel.component('thing').id).entries[0].edit });
  expect([thing.name, edits().length]).toEqual(['a', 4]);
  const second = page.attach();
  panel.close();
  expect(thing.on).toBe(false);
  second.close();
  expect(thing).toEqual({ name: 'a', on: true, list, map: new Map([['k', 1]]), bytes: Uint8Array.of(0) });
  expect(thing.list).toBe(list);
});

test('an edit that the app overwrites or mutates is not undone, but a nested edit is', async () => {
  const thing = { count: 1, gone: 1, items: [], options: {} };
  const { panel, edit, edits } = await open(thing);
  for (const [path, json] of Object.entries({ count: '5', gone: '2', items: '[1]', options: '{"a":1}' }))
    edit(path, json);
  edit('options.a', '2');
  thing.count++;
  delete thing.gone;
  thing.items.push(2);
  expect(edits()).toEqual(['options {} {a: 1}', 'options.a 1 2']);
  panel.close();
  expect(thing).toEqual({ count: 6, items: [1, 2], options: {} });
});

test('an edit that the app has frozen stays listed, with the reason', async () => {
  const thing = { count: 1 };
  const { panel, edit } = await open(thing);
  edit('count', '2');
  Object.freeze(thing);
  panel.send({ type: 'undoEdit', id: panel.rows('edits')[0].id });
  expect(panel.rows('edits')[0].note).toMatch(/cannot be undone/);
});

test('a rejected edit has a reason, exposes no secret and runs no app code', async () => {
  const ran = [];
  const traps = new Proxy({}, { get: (_, trap) => void ran.push(trap) });
  const thing = {
    password: 'hunter2hunter2',
    url: 'postgres://me:swordfish99@db/shop',
    nested: { deep: { apiKey: 'hunter3hunter3' } },
    frozen: Object.freeze({ a: 1 }),
    proxy: new Proxy({ a: 1 }, traps),
    accessors: {
      get only() {
        return ran.push('get');
      },
      set both(_) {
        ran.push('set');
      },
    },
    custom: { toJSON: () => ran.push('toJSON') },
    child: Object.create({ a: 1 }),
    count: 1,
  };
  const { page, json, edit, edits } = await open(thing);
  const reasons = {
    password: /masked/,
    url: /masked/,
    nested: /masked/,
    'frozen.a': /frozen/,
    'proxy.[[Contents]]': /Proxy/,
    proxy: /not plain JSON/,
    'accessors.only': /only a getter/,
    'accessors.both': /setter/,
    accessors: /not plain JSON/,
    custom: /not plain JSON/,
    'child.a': /inherited/,
  };
  for (const [path, reason] of Object.entries(reasons)) {
    expect(json(path).refused, path).toMatch(reason);
    expect(edit(path, '2').refused, path).toMatch(reason);
  }
  expect(edit('count', '1 + 1').refused).toMatch(/not JSON/);
  expect(edit('count', '2', { key: 'other' }).refused).toMatch(/moved/);
  expect([ran, edits(), thing.count]).toEqual([[], [], 1]);
  expect(JSON.stringify(page.sent)).not.toMatch(/hunter|swordfish/);
});

test('__proto__ is an ordinary key', async () => {
  const thing = { own: JSON.parse('{"__proto__":1}'), other: null };
  const { edit } = await open(thing);
  edit('own.__proto__', '{"polluted":true}');
  edit('other', '{"__proto__":{"polluted":true}}');
  expect(JSON.stringify(thing)).toBe('{"own":{"__proto__":{"polluted":true}},"other":{"__proto__":{"polluted":true}}}');
  expect([thing.own.polluted, thing.other.polluted, {}.polluted]).toEqual([undefined, undefined, undefined]);
});

test('a field links to the component that it references, and timing does not change the members', async () => {
  class Cart {
    get size() {
      return 0;
    }
    add() {}
  }
  const page = await openPage();
  const { cart } = await page.wire({
    api: { literal: {} },
    cart: { create: Cart, properties: { api: { $ref: 'api' } } },
  });
  const panel = page.attach();
  const entries = () => panel.read(panel.component('cart').id).entries;
  expect(entries()[0].value.component).toBe(panel.component('api').id);
  const before = entries();
  panel.addRule({});
  expect(Object.hasOwn(cart, 'add')).toBe(true);
  expect(entries()).toEqual(before);
});
