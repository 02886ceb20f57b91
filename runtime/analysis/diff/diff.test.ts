import { expect, test } from 'vitest';
import { createRowView } from '../view.js';
import { computeDiff } from './diff.js';

function createSide(path, enhancers, ...capabilities) {
  const listed = Object.entries(enhancers).map(([kind, name]) => ({ kind, name }));
  const route = {
    id: 1,
    kind: 'http',
    method: 'GET',
    path,
    pathAfterUnknownPrefix: path.split('/unknown-in-preview')[1],
    owner: 'Users',
    member: 'list',
    enhancers: listed,
  };
  return { view: createRowView({ routes: [route] }), now: 0, capabilities };
}

test('a preview that cannot read the prefix still reports a removed guard, and no other change', () => {
  const full = createSide('/api/v1/users', { middleware: 'Language', guard: 'Login' });
  const { routes, guards, notes } = computeDiff(full, createSide('/unknown-in-preview/v1/users', {}, 'preview'));
  expect([routes, guards]).toMatchObject([[], [{ name: 'GET /api/v1/users', before: 'Login', after: 'none' }]]);
  expect(notes.join()).toContain('middleware is not compared');
  expect(computeDiff(full, createSide('/unknown-in-preview/v2/users', {}, 'preview')).routes).toHaveLength(2);
});
