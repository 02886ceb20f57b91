import type { ComponentChildren } from 'preact';
import { useErrorBoundary, useMemo, useRef, useState } from 'preact/hooks';
import { countProblems } from '../runtime/analysis/findings/index.js';
import { toRecording } from './store/app.js';
import type { Session } from './store/session.js';
import { toTrace } from './store/trace.js';
import { AdviceView } from './views/advice/advice-view.js';
import { ChangedBanner, CostNotice, OtherApps, ProductionBanner, VersionMismatchBanner } from './views/banners.js';
import { CallsView } from './views/calls/calls-view.js';
import { CompareView } from './views/compare/compare-view.js';
import { ComponentsView } from './views/components/components-view.js';
import { Details } from './views/components/details.js';
import { GraphView } from './views/graph/graph-view.js';
import { NoApp } from './views/no-app.js';
import { ProblemsView } from './views/problems/problems-view.js';
import { RoutesView } from './views/routes/routes-view.js';
import { StartupView } from './views/startup/startup-view.js';
import { Select, Tabs } from './widgets/controls.js';
import { useFindShortcut } from './widgets/keyboard.js';
import { Empty, Split } from './widgets/layout.js';
import { saveFile } from './widgets/save-file.js';
import { InspectedContext, useInspected, useNow } from './widgets/session-context.js';

const saveJson = (name: string, content: object) => saveFile(name, 'application/json', JSON.stringify(content));

function FileButtons({ session }: { session: Session }) {
  const input = useRef<HTMLInputElement>(null);
  const [isOpen, setOpen] = useState(false);
  const app = session.app.value;
  const baseName =
    app?.agentInfo.name
      .toLowerCase()
      .replace(/[^\p{L}\d]+/gu, '-')
      .slice(0, 60) || 'app';
  async function importFile() {
    const fileInput = input.current as HTMLInputElement;
    const [file] = fileInput.files ?? [];
    if (file) await session.importRecording(file);
    fileInput.value = '';
  }
  const renderButton = (text: string, title: string, onClick: () => void) => (
    <button type="button" class="button quiet" title={title} onClick={onClick}>
      {text}
    </button>
  );
  return (
    <span class="files" data-folded={(app && !isOpen) || undefined}>
      {app &&
        !app.connection &&
        renderButton('Close', 'Close this recording', () => session.removeApps((other) => other === app))}
      {renderButton('Import', 'Open a recording', () => input.current?.click())}
      {app &&
        renderButton('Export', 'Save a recording, to import later', () =>
          saveJson(`${baseName}.wirescope.json`, toRecording(app)),
        )}
      {app &&
        renderButton('Trace', 'Save a trace, for Perfetto or another profiler', () =>
          saveJson(`${baseName}.trace.json`, toTrace(app)),
        )}
      {app && (
        <button
          type="button"
          class="button quiet more"
          aria-label="Files"
          title="Import and export"
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        >
          ⋯
        </button>
      )}
      <input
        type="file"
        accept=".json,application/json"
        aria-label="Recording to import"
        hidden
        ref={input}
        onChange={importFile}
      />
    </span>
  );
}

const VIEWS: Record<string, () => ComponentChildren> = {
  Components: ComponentsView,
  Graph: GraphView,
  'Start-up': StartupView,
  Routes: RoutesView,
  Calls: CallsView,
  Advice: AdviceView,
  Problems: ProblemsView,
  Compare: CompareView,
};

/** Omits the Routes tab if the app has no routes. `view` is not reset, so the selection survives a restart. */
function getViewTabs({ app, view }: Session): { names: string[]; current: string } {
  const names = Object.keys(VIEWS).filter((name) => name !== 'Routes' || app.value?.tables.size('routes'));
  return { names, current: names.includes(view.value) ? view.value : 'Components' };
}

export function Panel({ session }: { session: Session }) {
  const app = session.app.value;
  const view = getViewTabs(session).current;
  const inspected = useMemo(() => app && { session, app }, [session, app]);
  const View = VIEWS[view] ?? ComponentsView;
  const detailsComponent = view !== 'Components' && session.isDetailsOpen.value && session.selected.value;
  const closeDetails = () => {
    session.isDetailsOpen.value = false;
  };
  const element = useRef<HTMLDivElement>(null);
  useFindShortcut(element);
  return (
    <div class="panel" ref={element}>
      <InspectedContext.Provider value={inspected}>
        <Header session={session} />
      </InspectedContext.Provider>
      {session.notice.value && (
        <p class="toolbar error" role="alert">
          <span class="grow">{session.notice.value}</span>
          <button type="button" class="button" onClick={() => session.dismissNotice()}>
            Dismiss
          </button>
        </p>
      )}
      {app ? (
        <InspectedContext.Provider value={inspected} key={app.key}>
          <VersionMismatchBanner />
          <ProductionBanner />
          <ChangedBanner />
          <OtherApps />
          <div class="pane" role="tabpanel" aria-label={view}>
            <ErrorBoundary key={view}>
              <Split
                first={<View />}
                second={
                  detailsComponent && (
                    <Details component={detailsComponent} key={detailsComponent.id} onClose={closeDetails} />
                  )
                }
                initial={60}
              />
            </ErrorBoundary>
          </div>
          <CostNotice />
        </InspectedContext.Provider>
      ) : (
        <NoApp session={session} />
      )}
    </div>
  );
}

function Header({ session }: { session: Session }) {
  const app = session.app.value;
  const apps = session.apps.value;
  const options = apps.map(({ key, agentInfo }, index): [string, string] => [key, `${index + 1}. ${agentInfo.name}`]);
  return (
    <div class="toolbar top">
      {app && <ViewTabs />}
      <span class="grow" />
      {app && (apps.length > 1 || !app.connection) && (
        <Select
          label="App"
          value={app.key}
          options={options}
          onChange={(key) => session.selectApp(apps.find((other) => other.key === key) ?? app)}
        />
      )}
      <FileButtons session={session} />
    </div>
  );
}

function ViewTabs() {
  const { app, session } = useInspected();
  const isWiring = ({ state }: { state: string }) => state === 'wiring';
  const now = useNow(app.tables.all('contexts').some(isWiring) || app.tables.all('components').some(isWiring));
  const selectView = (view: string) => {
    session.view.value = view;
    session.isDetailsOpen.value = false;
  };
  const { names, current } = getViewTabs(session);
  const counts = { Problems: countProblems(app.tables, now) };
  return <Tabs label="Views" names={names} selected={current} onSelect={selectView} counts={counts} />;
}

/** Contains rendering errors, so that invalid data from a page leaves the other views usable. */
function ErrorBoundary({ children }: { children: ComponentChildren }) {
  const [error, retry] = useErrorBoundary(console.error);
  if (!error) return <>{children}</>;
  return (
    <Empty title="This view could not be drawn">
      <p>{String(error)}</p>
      <button type="button" class="button" onClick={retry}>
        Try again
      </button>
    </Empty>
  );
}
