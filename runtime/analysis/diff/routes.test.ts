import { expect, test } from 'vitest';
import { createRowView } from '../view.js';
import { computeDiff, countChanges } from './diff.js';

const PUBLIC = { key: 'isPublic', value: 'true', level: 'method' };
const ROLES = { key: 'roles', value: '["admin"]', level: 'class' };

function createSide(metadata, path = '/users') {
  const enhancers = [{ kind: 'guard', name: 'Auth' }];
  const route = { id: 1, kind: 'http', method: 'GET', path, owner: 'Users', member: 'list', enhancers, metadata };
  return { view: createRowView({ routes: [route] }), now: 0, capabilities: [] };
}

test('a route that becomes public is listed under guards', () => {
  expect(computeDiff(createSide([]), createSide([PUBLIC])).guards).toEqual([
    { change: 'changed', name: 'GET /users: metadata', before: 'none', after: 'isPublic=true' },
  ]);
});

test('a new route is listed with its metadata', () => {
  expect(computeDiff(createSide([]), createSide([PUBLIC], '/login')).routes).toMatchObject([
    { change: 'added', detail: 'Guards: Auth; metadata: isPublic=true' },
    { change: 'removed', detail: 'Guards: Auth' },
  ]);
});

test('the order of decorators is no difference', () => {
  expect(countChanges(computeDiff(createSide([PUBLIC, ROLES]), createSide([ROLES, PUBLIC])))).toBe(0);
});

test('a recording without metadata produces no difference', () => {
  expect(countChanges(computeDiff(createSide(undefined), createSide([PUBLIC])))).toBe(0);
  expect(countChanges(computeDiff(createSide([PUBLIC]), createSide(undefined)))).toBe(0);
  expect(computeDiff(createSide(undefined), createSide([PUBLIC])).notes.join()).toContain(
    'not recorded on the before side',
  );
});
