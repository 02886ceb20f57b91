import { useState } from 'preact/hooks';
import {
  formatMetadata,
  formatMetadataEntry,
  getEnhancerLabel,
  getHandlerName,
  getRouteStatistics,
  isUnguarded,
  listSortedRoutes,
  mayBeExempt,
  type RouteRow,
  type RouteStatistics,
} from '../../../runtime/analysis/routes.js';
import { parseFilter } from '../../store/filters.js';
import { Search, Switch } from '../../widgets/controls.js';
import { Empty, ScrollRegion } from '../../widgets/layout.js';
import { PagedTable } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { formatCount, MethodText } from '../../widgets/text.js';

interface RouteStepProps {
  kind: string;
  label: string;
  component: number | null;
  level?: string;
}

function RouteStep({ kind, label, component, level }: RouteStepProps) {
  const { app, session } = useInspected();
  const row = app.tables.get('components', component);
  const module = app.tables.get('contexts', row?.context)?.name;
  return (
    <li>
      <span class="kind muted">{kind}</span>{' '}
      {row ? (
        <button type="button" class="plain link code" onClick={() => session.showComponent(row)}>
          {label}
        </button>
      ) : (
        <span class="code">{label}</span>
      )}{' '}
      <span class="muted">{[level, module && `in ${module}`].filter(Boolean).join(', ')}</span>
    </li>
  );
}

/** A route's enhancers and handler in execution order, its metadata, and its operations. */
function RouteDetails({ route, statistics }: { route: RouteRow; statistics: RouteStatistics | undefined }) {
  const { session } = useInspected();
  const formatDuration = useDurationFormatter();
  const steps = route.enhancers.map((enhancer) => ({ ...enhancer, label: getEnhancerLabel(enhancer) }));
  const ordered: RouteStepProps[] = [
    ...steps.filter(({ kind }) => kind !== 'filter'),
    { kind: 'handler', label: getHandlerName(route), component: route.component },
    ...steps.filter(({ kind }) => kind === 'filter'),
  ];
  return (
    <>
      <ol aria-label="Running order">
        {ordered.map((step, index) => (
          <RouteStep key={index} {...step} />
        ))}
      </ol>
      {!!route.metadata?.length && (
        <ol aria-label="Metadata">
          {route.metadata.map((entry, index) => (
            <RouteStep
              key={index}
              kind="metadata"
              label={formatMetadataEntry(entry)}
              component={null}
              level={entry.level}
            />
          ))}
        </ol>
      )}
      {route.note && <p class="muted">{route.note}</p>}
      {statistics?.operations.map(({ group }) => (
        <p key={group.id}>
          <button type="button" class="plain link code" onClick={() => session.showOperation(group)}>
            {group.name}
          </button>{' '}
          count {formatCount(group.count)}, median {formatDuration(group.median)}, failed {formatCount(group.failures)}
        </p>
      ))}
    </>
  );
}

interface RouteItemProps {
  route: RouteRow;
  statistics: RouteStatistics | undefined;
  showEndpoint: boolean;
}

/** A route's table row, which expands to `RouteDetails`. */
function RouteItem({ route, statistics, showEndpoint }: RouteItemProps) {
  const { session } = useInspected();
  const formatDuration = useDurationFormatter();
  const [isOpen, setOpen] = useState(false);
  const { method, path, version, host, endpoint } = route;
  const guards = route.enhancers.filter(({ kind }) => kind === 'guard').map(({ name }) => name);
  const metadata = formatMetadata(route.metadata).join(', ');
  const qualifiers = [version && `version ${version}`, host, showEndpoint && endpoint].filter(Boolean).join(', ');
  const [first, second] = statistics?.operations ?? [];
  const approximationMark = statistics?.operations.some(({ isShared }) => isShared) ? '~' : '';
  return (
    <>
      <tr>
        <th scope="row" class="route" title={`${method} ${path} ${qualifiers}`}>
          <button type="button" class="plain code" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
            <span class="muted">{method}</span>{' '}
            <span class="path">
              <MethodText text={path} />
            </span>{' '}
            <span class="muted">{qualifiers}</span>
          </button>
        </th>
        <td class="handler code" title={getHandlerName(route)}>
          <MethodText text={getHandlerName(route)} />
        </td>
        <td class={guards.length ? 'guards code' : 'guards muted'} title={guards.join(', ')}>
          {guards.join(', ') || (isUnguarded(route) ? 'none' : '')}
          {metadata && (
            <>
              <br />
              <span class="metadata code" title={metadata}>
                {metadata}
              </span>
            </>
          )}
        </td>
        <td class="number">
          {statistics && first ? (
            <button
              type="button"
              class="plain link"
              title="Show its operations"
              onClick={() => (second ? setOpen(true) : session.showOperation(first.group))}
            >
              {approximationMark + formatCount(statistics.count)}
            </button>
          ) : (
            '–'
          )}
        </td>
        <td class="number">
          {statistics?.median === undefined ? '–' : approximationMark + formatDuration(statistics.median)}
        </td>
        <td class={statistics?.failures ? 'number error' : 'number'}>
          {statistics ? formatCount(statistics.failures) : '–'}
        </td>
      </tr>
      {isOpen && (
        <tr>
          <td colSpan={6} class="route-details">
            <RouteDetails route={route} statistics={statistics} />
          </td>
        </tr>
      )}
    </>
  );
}

const getSearchText = (route: RouteRow) =>
  [
    route.kind,
    route.method,
    route.path,
    route.endpoint,
    getHandlerName(route),
    ...route.enhancers.map(getEnhancerLabel),
    ...formatMetadata(route.metadata),
  ].join(' ');

/** The Routes tab: the app's entry points, with their guards and statistics. */
export function RoutesView() {
  const { app } = useInspected();
  const [search, setSearch] = useState('');
  const [isGuardFilterOn, setGuardFilterOn] = useState(false);
  const all = listSortedRoutes(app.tables);
  const statistics = getRouteStatistics(app.tables);
  const matches = parseFilter(search);
  const routes = all.filter(
    (route) => (!isGuardFilterOn || isUnguarded(route) || mayBeExempt(route)) && matches(getSearchText(route)),
  );
  const hasEndpoints = new Set(all.flatMap(({ endpoint }) => endpoint ?? [])).size > 1;
  const isTimed = statistics.size > 0 || app.tables.all('rules').some(({ action }) => action === 'time');
  return (
    <>
      <div class="toolbar">
        <Search label="Filter routes" value={search} onChange={setSearch} />
        <Switch label="No guard, or may be exempt" showLabel checked={isGuardFilterOn} onChange={setGuardFilterOn} />
        <span class="grow" />
        <span class="muted" role="status">
          {formatCount(routes.length)} of {formatCount(all.length)}
        </span>
      </div>
      {isGuardFilterOn && (
        <p class="note">
          These routes have no guard, or have metadata that a guard may read to let a request through, as with
          @Public(). Wirescope cannot tell what a guard allows, so the other routes may be open to anyone too.
          {all.some(({ metadata }) => !metadata) &&
            ' Metadata was not recorded for some routes, so those are all listed.'}
        </p>
      )}
      {routes.length ? (
        <ScrollRegion label="Routes">
          <div class="routes">
            <PagedTable
              items={routes}
              head={
                <>
                  <th class="route">Route</th>
                  <th class="handler">Handler</th>
                  <th class="guards">Guards and metadata</th>
                  <th class="number">Count</th>
                  <th class="number">Median</th>
                  <th class="number">Failed</th>
                </>
              }
            >
              {(route) => (
                <RouteItem
                  key={route.id}
                  route={route}
                  statistics={statistics.get(route.id)}
                  showEndpoint={hasEndpoints}
                />
              )}
            </PagedTable>
          </div>
        </ScrollRegion>
      ) : (
        <Empty title="No route matches" />
      )}
      <p class="footer">
        {isTimed
          ? 'Figures cover whole requests, while timing was on. A ~ marks figures that may include other routes.'
          : app.isLive
            ? 'Nothing is being timed, so there are no figures. Switch on “Time everything” in Calls.'
            : 'Nothing was timed, so there are no figures.'}
      </p>
    </>
  );
}
