import { expect, test } from 'vitest';
import { getRouteStatistics } from './routes.js';
import { createRowView } from './view.js';

const route = (id, name, kind = 'http') => ({
  id,
  kind,
  component: id,
  member: 'handle',
  operation: { kind: 'request', name },
});

function createGroup(name, count, ...ran) {
  const shares = ran.map((component) => ({ component, name: 'handle' }));
  return { kind: 'request', name, count, failures: 1, median: 5, shares };
}

const getStatistics = (routes, operationGroups) =>
  Object.fromEntries(getRouteStatistics(createRowView({ routes, operationGroups })));

test('a route has the statistics of its operations, if it has any', () => {
  const routes = [route(1, 'GET /files/*'), route(2, 'ALL /any'), route(3, 'GET /idle')];
  const statistics = getStatistics(routes, [
    createGroup('GET /files/{*path}', 2),
    createGroup('GET /any', 3),
    createGroup('POST /any', 4),
  ]);
  expect(statistics).toEqual({
    1: expect.objectContaining({ count: 2, failures: 1, median: 5 }),
    2: expect.objectContaining({ count: 7, failures: 2, median: undefined }),
  });
});

test('routes with one name are distinguished by handler, and a field shares the statistics of its request', () => {
  const routes = [route(1, 'query a', 'graphql'), route(2, 'query a', 'graphql'), route(3, 'query b', 'graphql')];
  const statistics = getStatistics(routes, [createGroup('query a', 2, 2, 3)]);
  expect(Object.keys(statistics)).toEqual(['2', '3']);
  expect([2, 3].map((id) => statistics[id].operations[0].isShared)).toEqual([false, true]);
});
