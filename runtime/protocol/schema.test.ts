import { expect, test } from 'vitest';
import { id, list, maybe, optional, parse, record, text } from './schema.js';

const schema = record({ name: text, parent: maybe(id), note: optional(text), items: list(record({ id }), 2) });

test('parse fills in defaults and drops unknown keys', () => {
  expect(parse(schema, { name: 'a', unknown: 1 })).toStrictEqual({ name: 'a', parent: null, items: [] });
  expect(parse(schema, { name: 'a' }).items).not.toBe(parse(schema, { name: 'a' }).items);
});

test.each([
  [null, [], 'expected an object, received null'],
  [{}, ['name'], 'expected a string of at most 4000 characters, received undefined'],
  [{ name: 'a', items: [{ id: '1' }] }, ['items', 0, 'id'], 'expected a non-negative integer, received "1"'],
  [{ name: 'a', items: [1, 2, 3] }, ['items'], 'expected an array of at most 2 items, received an array'],
])('parse rejects %j', (value, path, message) => {
  expect(() => parse(schema, value)).toThrow(expect.objectContaining({ path, message }));
});
