import { parseFilter } from '../../store/filters.js';
import { createRuleCommand } from '../../store/rules.js';
import { Search, Switch, Tabs } from '../../widgets/controls.js';
import { Empty, ScrollRegion } from '../../widgets/layout.js';
import { useInspected } from '../../widgets/session-context.js';
import { CallLog } from './call-log.js';
import { FlameChart } from './flame-chart.js';
import { MethodsPage } from './methods-page.js';
import { NeverCalled } from './never-called.js';
import { OperationsPage } from './operations-page.js';

const PAGES = ['Operations', 'Methods', 'Flame chart', 'Log', 'Never called'];

/** The Calls tab: timing by operation, method and call path. */
export function CallsView() {
  const { app, session } = useInspected();
  // The page and filter are stored in the session, so that they survive a reload or restart.
  const page = session.callsPage.value ?? (app.hasOperations ? 'Operations' : 'Methods');
  const { value: search } = session.callsFilter;
  const setPage = (name: string) => {
    session.callsPage.value = name;
  };
  const setSearch = (text: string) => {
    session.callsFilter.value = text;
  };
  const globalTimeRules = app.tables
    .all('rules')
    .filter(
      (rule) =>
        rule.action === 'time' &&
        rule.component === null &&
        rule.context === null &&
        !rule.componentPattern &&
        !rule.methodPattern,
    );
  const setGlobalTiming = (isOn: boolean) => {
    if (isOn) app.send(createRuleCommand('time'));
    else for (const { id } of globalTimeRules) app.send({ type: 'removeRule', id });
  };
  const matches = parseFilter(search);
  const listMatchingMethods = () =>
    app.tables.all('methods').filter((method) => matches(app.getMethodLabel(method, method.name)));
  const hasStatistics = app.tables.size('methods') + app.tables.size('calls') + app.tables.size('operationGroups') > 0;
  return (
    <>
      <div class="toolbar">
        <Tabs label="Calls" names={PAGES} selected={page} onSelect={setPage} quiet />
        <Search
          label={page === 'Operations' ? 'Search operations' : 'Filter methods'}
          value={search}
          onChange={setSearch}
        />
        <span class="grow" />
        <Switch
          label="Time everything"
          showLabel
          checked={globalTimeRules.length > 0}
          disabled={!app.isLive}
          onChange={setGlobalTiming}
        />
        <button type="button" class="button" disabled={!app.isLive} onClick={() => app.send({ type: 'resetCalls' })}>
          Reset
        </button>
      </div>
      {hasStatistics && page === 'Operations' ? (
        <OperationsPage search={search} />
      ) : hasStatistics && page === 'Methods' ? (
        <MethodsPage methods={listMatchingMethods().filter((method) => method.calls)} matches={matches} />
      ) : hasStatistics ? (
        <ScrollRegion label={page}>
          {page === 'Flame chart' && <FlameChart matches={matches} />}
          {page === 'Log' && (
            <CallLog calls={app.tables.all('calls').filter((call) => matches(app.getMethodLabel(call, call.method)))} />
          )}
          {page === 'Never called' && <NeverCalled methods={listMatchingMethods()} />}
        </ScrollRegion>
      ) : (
        <Empty title="Nothing is being timed">
          <p>
            {app.isLive
              ? 'Switch on “Time everything” above, or “Time calls” on one component, and then use the app.'
              : 'Timing can be switched on only in a running app.'}
          </p>
        </Empty>
      )}
      <p class="footer" hidden={page === 'Operations'}>
        The app's clock moves in steps of {app.agentInfo.clockResolution} ms. A shorter call is measured only on
        average.
      </p>
    </>
  );
}
