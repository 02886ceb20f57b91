import { convertRouteRow, formatMetadata, listRoutes, listSortedRoutes, type Route } from '../routes.js';
import { compareText } from '../text.js';
import type { RowView } from '../view.js';
import { type DiffEntry, diffEntries, diffValues, stabilizeText } from './entries.js';

const OTHER_ENHANCERS = ['middleware', 'interceptors', 'pipes', 'filters'] as const;

function getRouteName({ method, path, version, host, endpoint }: Route): string {
  const selectors = [version && `version ${version}`, host && `host ${host}`, endpoint && `at ${endpoint}`];
  return [method, path, ...selectors].filter(Boolean).join(' ');
}

const formatNameList = (names: string[]) => stabilizeText(names.join(', ')) || 'none';

/** A preview cannot read a global prefix from a provider, so such a route takes the path of its match in `others`. */
function resolveRoutePrefix(route: Route, rest: string | undefined, others: Route[]): Route {
  if (rest === undefined) return route;
  const matches = others.filter(
    ({ method, handler, path }) => method === route.method && handler === route.handler && path.endsWith(rest),
  );
  return { ...route, path: matches.sort((a, b) => a.path.length - b.path.length)[0]?.path ?? route.path };
}

function listRouteEntries(view: RowView, other: RowView, hasMiddleware: boolean) {
  const others = listRoutes(other);
  const routes = listSortedRoutes(view).map((row) => {
    const route = convertRouteRow(row);
    return {
      ...route,
      name: getRouteName(resolveRoutePrefix(route, row.pathAfterUnknownPrefix, others)),
      metadata: row.metadata && formatMetadata(row.metadata),
    };
  });
  const kinds = OTHER_ENHANCERS.filter((kind) => hasMiddleware || kind !== 'middleware');
  return {
    handlers: routes.map(
      ({ name, handler, guards, metadata }): DiffEntry => ({
        name,
        value: stabilizeText(handler),
        detail: `Guards: ${formatNameList(guards)}${metadata?.length ? `; metadata: ${formatNameList(metadata)}` : ''}`,
      }),
    ),
    guards: routes.flatMap(({ name, guards, metadata }) => [
      { name, value: formatNameList(guards) },
      // A route whose metadata was not recorded has no entry, so that it produces no change.
      ...(metadata ? [{ name: `${name}: metadata`, value: formatNameList(metadata) }] : []),
    ]),
    others: routes.flatMap((route) =>
      kinds.map((kind) => ({ name: `${route.name}: ${kind}`, value: formatNameList(route[kind]) })),
    ),
  };
}

/** Compares routes. Guards are compared in execution order, with their metadata, for the routes on both sides. */
export function compareRoutes(before: RowView, after: RowView, hasMiddleware: boolean) {
  const [old, current] = [
    listRouteEntries(before, after, hasMiddleware),
    listRouteEntries(after, before, hasMiddleware),
  ];
  const routes = [...diffEntries(old.handlers, current.handlers), ...diffValues(old.others, current.others)];
  return { routes: routes.sort((a, b) => compareText(a.name, b.name)), guards: diffValues(old.guards, current.guards) };
}
