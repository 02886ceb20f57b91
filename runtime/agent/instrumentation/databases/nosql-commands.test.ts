import { expect, test } from 'vitest';
import { formatMongoCommand } from './mongodb.js';
import { formatRedisBatch, formatRedisCommand } from './redis-command.js';

test.each([
  [['get', 'user:ann:cart'], 'GET user:?'],
  [['get', 'ann'], 'GET ?'],
  [['get', 'f3a9c1:lock'], 'GET ?'],
  [['get', 'deadbeefcafe:lock'], 'GET ?'],
  [['get', 'ann@example.com:cart'], 'GET ?'],
  [['hset', Buffer.from('cart:7'), 'ann', 1], 'HSET cart:? ?'],
  [['echo', 'ann:secret'], 'ECHO ?'],
  [['config', 'set', 'requirepass', 'secret'], 'CONFIG SET ?'],
  [['set ann secret'], '?'],
  [['auth', 'secret'], undefined],
  [['hello', 3, 'auth', 'ann', 'secret'], undefined],
])('formats the Redis command %j as %s', (args, text) => expect(formatRedisCommand(args)).toBe(text));

test.each([
  [
    { find: 'a', filter: { $or: [{ b: /x/ }, { c: { $in: [1, 2] } }] } },
    'find a { filter: { $or: [{ b: ? }, { c: { $in: [?] } }] } }',
  ],
  [
    { find: 'a', filter: { 'seen.ann@example.com': 1, 'cart.64f0c1.size': 1 } },
    'find a { filter: { ?: ?, cart.?.size: ? } }',
  ],
  [
    { aggregate: 'a', pipeline: [{ $match: { hash: '$secret' } }] },
    'aggregate a { pipeline: [{ $match: { hash: ? } }] }',
  ],
  [
    { findAndModify: 'a', update: { $set: { votes: { ann: 1 } } } },
    'findAndModify a { update: { $set: { votes: ? } } }',
  ],
  [{ update: 'a', updates: [{ q: {}, u: { ann: 1 } }] }, 'update a { updates: [{ q: {}, u: ? }] }'],
  [
    {
      find: 'a',
      filter: { 'keys.xKqWmZpLrTvYbNc': 1, cus_NffrFeUfNVHib: 1, createdAt: 1, userID: 1, größe: 1, _id: 1 },
    },
    'find a { filter: { keys.?: ?, ?: ?, createdAt: ?, userID: ?, größe: ?, _id: ? } }',
  ],
  [{ insert: 'a', documents: [{ ann: 1 }] }, 'insert a'],
  [{ insert: 'a', documents: [{}, {}] }, 'insert a [?, …]'],
  [{ delete: 'a', deletes: [{ q: { b: 1 } }, { q: { b: 2 } }] }, 'delete a { deletes: [{ q: { b: ? } }, …] }'],
  [{ createUser: 'ann', pwd: 'secret' }, 'createUser'],
])('formats the MongoDB command %j as %s', (command, text) => expect(formatMongoCommand(command)).toBe(text));

test('large and circular commands are truncated, and no getter runs', () => {
  const createLargeArray = (createItem) => Array.from({ length: 100_000 }, (_, index) => createItem(index));
  const createWord = (index) => `${index}`.replace(/\d/g, (digit) => 'abcdefghij'[digit]);
  const circle = {};
  circle.next = circle;
  const texts = [
    formatMongoCommand({ find: 'a', filter: { $or: createLargeArray((index) => ({ [createWord(index)]: 1 })) } }),
    formatMongoCommand({ find: 'a', filter: circle }),
    formatRedisBatch(
      'PIPELINE',
      createLargeArray((index) => ['get', `${createWord(index)}:1`]),
    ),
  ];
  for (const text of texts) expect(text).toMatch(/^.{1,2000}…/);
  const filter = Object.defineProperty({}, 'b', { enumerable: true, get: () => expect.unreachable() });
  expect(formatMongoCommand({ find: 'a', filter })).toBe('find a { filter: { b: ? } }');
});
