import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import wire from '../../index.js';

const require = createRequire(import.meta.url);
const load = async (name) => (await wire({ it: { module: `wire/dom/transform/${name}` } })).it;
const map = { true: 'yes', false: 'no' };

test.each([
  ['toggleClasses', (create, node) => [create()(node, 'a c'), create()('b', node)]],
  [
    'toggleClasses',
    (create, node) => [create({ node })('c'), create({ node }).add('a d'), create({ node }).remove('b')],
  ],
  ['toggleClasses', (create, node) => [create({ classes: 'a c' })(node), create({ classes: 'e' }).add(node)]],
  ['toggleClasses', (create, node) => [create({ node, classes: 'c' })(), create({ node, classes: 'a' }).remove()]],
  ['replaceClasses', (create, node) => ['c', 'x', ''].map((names) => create({ group: 'a c' })(node, names))],
  ['replaceClasses', (create, node) => ['c', 'd e'].map(create({ node, group: ['a', 'c'] }))],
  ['replaceClasses', (create, node) => ['c', 'd'].map(create({ node, initial: 'first' }))],
  [
    'replaceClasses',
    (create, node) => create({ remover: (classes, base) => base.setRemoves('b') ?? base(classes) })(node, 'c'),
  ],
  [
    'mapTokenList',
    (create) =>
      [true, 'false other', 3].flatMap((value) => [create(map)(value), create(map, { otherwise: '?' })(value)]),
  ],
  ['mapClasses', (create, node) => [true, false].map(create({ node, map }))],
  ['mapClasses', (create, node) => [create({ map })(node, true), create({ map, mapper: () => 'own' })(node, 1)]],
  ['cardinality', (create, node) => [0, 1, 2].map((count) => create('items')(node, count))],
  ['cardinality', (create, node) => [1, 0].map(create({ node, prefix: 'n' }))],
])('%s form %# matches wire.js', async (name, use) => {
  const [actual, expected] = [await load(name), require(`wire/dom/transform/${name}`)].map((create) => {
    const node = { className: 'a b' };
    return [use(create, node), node];
  });
  expect(actual).toEqual(expected);
});

test('cardinality removes "many" too', async () => {
  expect([5, 1].map((await load('cardinality'))({ node: { className: '' } }))).toEqual(['many', 'one']);
});
