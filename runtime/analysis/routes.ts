import type { Row } from '../protocol/rows.js';
import { compareText } from './text.js';
import { memoizeByTables, type RowView } from './view.js';

export type RouteRow = Row<'routes'>;
type MetadataEntry = NonNullable<RouteRow['metadata']>[number];

/**
 * An entry point of the app. Each list has names in execution order. Different enhancers with one name are numbered, as
 * in `AuthGuard #2`, and middleware that covers only some of the route's requests is marked `(some requests)`.
 */
export interface Route {
  /** `http`, `graphql`, `gateway`, `pattern` or `schedule`. */
  kind: string;
  /** Such as `GET`, `query`, `field`, `ws`, `message`, `event` or `cron`. */
  method: string;
  /** The full path, or the field, event, pattern or schedule. */
  path: string;
  /** `Class.method`. */
  handler: string;
  middleware: string[];
  /** The guards that run. A guard may allow every request, so this does not say that the route is protected. */
  guards: string[];
  interceptors: string[];
  pipes: string[];
  filters: string[];
  /**
   * Present where the handler (`level` is `method`) or its class has metadata of the app's own, such as that of
   * `@Public()`. Each `value` is masked text, such as `true` or `["admin"]`.
   */
  metadata?: MetadataEntry[];
  /** Present where something other than the path selects the route. `endpoint` is the path of a GraphQL API. */
  version?: string;
  host?: string;
  endpoint?: string;
  /** Additional information, such as that no server handles the route. */
  note?: string;
}

const KIND_ORDER = ['http', 'graphql', 'gateway', 'pattern', 'schedule'];

export const getHandlerName = ({ owner, member }: RouteRow) => `${owner}.${member}`;

/** A scheduled job has no caller to reject, so it is never reported as unguarded. */
export const isUnguarded = ({ kind, enhancers }: RouteRow) =>
  kind !== 'schedule' && !enhancers.some((enhancer) => enhancer.kind === 'guard');

/** A guard may read any metadata key to skip its check. A row whose `metadata` was not recorded may have such a key. */
export const mayBeExempt = ({ enhancers, metadata }: RouteRow) =>
  metadata?.length !== 0 && enhancers.some(({ kind }) => kind === 'guard');

export const formatMetadataEntry = ({ key, value }: MetadataEntry) => `${key}=${value}`;

/** Returns texts such as `isPublic=true` and `roles=["admin"] (class)`, sorted since decorator order has no effect. */
export function formatMetadata(metadata: MetadataEntry[] = []): string[] {
  return metadata.map((entry) => formatMetadataEntry(entry) + (entry.level === 'class' ? ' (class)' : '')).sort();
}

export function getEnhancerLabel({ name, parameter, conditional }: RouteRow['enhancers'][number]): string {
  return name + (parameter ? ` on ${parameter}` : '') + (conditional ? ' (some requests)' : '');
}

function getSortKey(row: RouteRow): string {
  const { kind, method, path, endpoint, version, host } = row;
  const rank = KIND_ORDER.includes(kind) ? KIND_ORDER.indexOf(kind) : KIND_ORDER.length;
  const name = kind === 'graphql' ? [Number(method === 'field'), path] : [path];
  return [rank, kind, endpoint, ...name, method, version, host, getHandlerName(row)].join('\0');
}

/** Sorts by code unit, so that the order depends on neither the locale nor the app's import order. */
export const listSortedRoutes = memoizeByTables(['routes'], (view) =>
  view
    .all('routes')
    .map((row) => ({ row, key: getSortKey(row) }))
    .sort((a, b) => compareText(a.key, b.key))
    .map(({ row }) => row),
);

export function convertRouteRow(row: RouteRow): Route {
  const { kind, method, path, metadata, version, host, endpoint, note } = row;
  const listEnhancers = (enhancerKind: string) =>
    row.enhancers.filter((enhancer) => enhancer.kind === enhancerKind).map(getEnhancerLabel);
  return {
    ...{ kind, method, path, handler: getHandlerName(row) },
    middleware: listEnhancers('middleware'),
    guards: listEnhancers('guard'),
    interceptors: listEnhancers('interceptor'),
    pipes: listEnhancers('pipe'),
    filters: listEnhancers('filter'),
    ...(metadata?.length && { metadata }),
    ...(version && { version }),
    ...(host && { host }),
    ...(endpoint && { endpoint }),
    ...(note && { note }),
  };
}

/** Lists the routes. With `component`, lists only those that it handles. */
export function listRoutes(view: RowView, component?: number): Route[] {
  return listSortedRoutes(view)
    .filter((row) => component === undefined || row.component === component)
    .map(convertRouteRow);
}

type Group = Row<'operationGroups'>;

/** An operation group that involved a route. */
interface RouteOperations {
  group: Group;
  /** Whether the statistics may include runs that did not reach this route. */
  isShared: boolean;
}

export interface RouteStatistics {
  count: number;
  failures: number;
  /** `undefined` for several operation groups, since medians cannot be combined. */
  median: number | undefined;
  /** Sorted by descending count. */
  operations: RouteOperations[];
}

/** Normalizes wildcards, since routers rewrite them, such as `*` to `{*path}`. */
const getOperationKey = ({ kind, name }: { kind: string; name: string }) =>
  `${kind} ${name.replace(/\{\*\w*\}|\*\w*|\(\.\*\)/g, '*')}`;

/** Returns the statistics of each route that has operations, by route id. */
export const getRouteStatistics = memoizeByTables(['routes', 'operationGroups'], (view) => {
  const routes = view.all('routes');
  const byName = Map.groupBy(routes, ({ operation }) => operation && getOperationKey(operation));
  const byHandler = Map.groupBy(routes, ({ component, member }) => `${component} ${member}`);
  const matches: (RouteOperations & { route: RouteRow })[] = [];
  for (const group of view.all('operationGroups')) {
    if (group.kind === 'call' || !group.count) continue;
    const ran = new Set(group.shares.flatMap(({ component, name }) => byHandler.get(`${component} ${name}`) ?? []));
    const anyMethod = { kind: group.kind, name: group.name.replace(/^[A-Z]+ /, 'ALL ') };
    const named = byName.get(getOperationKey(group)) ?? byName.get(getOperationKey(anyMethod)) ?? [];
    // Versions, hosts and GraphQL APIs may share an operation name. The handler that ran distinguishes them.
    const seen = named.filter((route) => ran.has(route));
    const owners = seen.length ? seen : named;
    for (const route of owners) matches.push({ route, group, isShared: owners.length > 1 });
    // A GraphQL request is named by its client, and may resolve many fields.
    for (const route of ran)
      if (route.kind === 'graphql' && !owners.includes(route)) matches.push({ route, group, isShared: true });
  }
  const statistics = new Map<number, RouteStatistics>();
  for (const [id, operations] of Map.groupBy(matches, ({ route }) => route.id)) {
    const sumField = (field: 'count' | 'failures') => operations.reduce((sum, { group }) => sum + group[field], 0);
    statistics.set(id, {
      count: sumField('count'),
      failures: sumField('failures'),
      median: operations.length === 1 ? operations[0]?.group.median : undefined,
      operations: operations.toSorted((a, b) => b.group.count - a.group.count),
    });
  }
  return statistics;
});
