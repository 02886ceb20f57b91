import { useSignal } from '@preact/signals';
import { useEffect, useRef, useState } from 'preact/hooks';
import { countComponents, getTerminology } from '../../../runtime/analysis/terminology.js';
import type { Row } from '../../../runtime/protocol/rows.js';
import { getOverrideKey, hasLibraryInfo, type LibraryOverrides } from '../../store/filters.js';
import { Search } from '../../widgets/controls.js';
import { Empty, ScrollRegion, Split } from '../../widgets/layout.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { pluralize, shortenUrl } from '../../widgets/text.js';
import { ContextDetails } from './context-details.js';
import { Details } from './details.js';
import { Tree } from './tree.js';

function PickButton() {
  const { app, session } = useInspected();
  const { picker } = session;
  const isActive = picker.isActive.value;
  useEffect(() => {
    if (!isActive) return;
    // The page receives Escape only while it has the focus, so the panel handles it too.
    const cancel = (event: KeyboardEvent) => {
      if (event.key !== 'Escape') return;
      event.preventDefault();
      event.stopImmediatePropagation();
      picker.stop();
    };
    window.addEventListener('keydown', cancel, true);
    return () => window.removeEventListener('keydown', cancel, true);
  }, [isActive, picker]);
  // Stops picking on unmount, since nothing else indicates that the page's clicks are intercepted.
  useEffect(() => () => picker.stop(), [picker]);
  if (!app.can('pick')) return null;
  return (
    <button
      type="button"
      class="button"
      aria-label="Pick an element"
      aria-pressed={isActive}
      title="Click an element in the page to select the component that owns it. Escape cancels."
      onClick={() => (isActive ? picker.stop() : picker.start())}
    >
      {isActive ? 'Picking…' : 'Pick'}
    </button>
  );
}

/** Explains what the tree has collapsed, and lets the user override which components are a library's. */
function LibraryBar() {
  const { app, session } = useInspected();
  const [isEditing, setEditing] = useState(false);
  const { settings, isExpandedByDefault } = session;
  const getSettingKey = (filterName: keyof LibraryOverrides) => getOverrideKey(filterName, app.agentInfo);
  const hasOverrides = !!(settings.get(getSettingKey('own')) || settings.get(getSettingKey('libraries')));
  const rows = app.tables.all('components').filter(({ owner }) => owner === null);
  const libraryCount = rows.filter(session.isLibrary.value).length;
  const noun = getTerminology(app.tables).component;
  const isUnknown = !hasOverrides && !hasLibraryInfo(app.tables);
  // In a page, the agent may classify only the framework's own classes.
  const hasOwnCodeInfo = hasOverrides || rows.some(({ isLibrary }) => isLibrary === false);
  const renderField = (filterName: keyof LibraryOverrides, label: string) => (
    <Search
      class="grow"
      label={label}
      value={settings.get(getSettingKey(filterName))}
      onChange={(text) => settings.set(getSettingKey(filterName), text)}
    />
  );
  if (!rows.length) return null;
  return (
    <div class="toolbar library-bar">
      <span class="muted grow">
        {isUnknown
          ? `Wirescope cannot tell which ${noun}s are yours.`
          : libraryCount === rows.length
            ? `Every ${noun} is a library’s.`
            : libraryCount
              ? hasOwnCodeInfo
                ? 'Your code comes first.'
                : 'The framework is folded away. Other libraries are listed among your code.'
              : `No ${noun} is known to be a library’s.`}
      </span>
      {(libraryCount > 0 || rows.some((row) => row.isAlias || row.module)) && (
        <button
          type="button"
          class="button"
          title="Open all libraries, modules and aliases"
          aria-pressed={isExpandedByDefault.value}
          onClick={() => {
            isExpandedByDefault.value = !isExpandedByDefault.value;
          }}
        >
          Show all
        </button>
      )}
      <button type="button" class="button" aria-expanded={isEditing} onClick={() => setEditing(!isEditing)}>
        {hasOverrides ? 'Library filter (on)' : 'Library filter'}
      </button>
      {isEditing && (
        <div class="corrections">
          {renderField('own', 'My code')}
          {renderField('libraries', 'Libraries')}
          <p class="muted">
            Type words from a name, class, module or package.{' '}
            {settings.isUnsaved.value
              ? 'They could not be stored, and last until this panel closes.'
              : 'They are remembered for this app.'}
          </p>
        </div>
      )}
    </div>
  );
}

/** The mode of `boot`, and the imports and scripts that it loaded. */
function BootBar({ boot }: { boot: Row<'boots'> }) {
  const { app } = useInspected();
  const formatDuration = useDurationFormatter();
  const [isOpen, setOpen] = useState(false);
  const loads = app.tables.all('loads').filter((load) => load.context === boot.context);
  const scripts = loads.filter((load) => !boot.imports.some(({ url }) => url === load.url));
  const formatLoadTime = (load: Row<'loads'> | undefined) =>
    load?.failed ? 'failed' : load?.end ? formatDuration(load.end - load.start) : 'loading';
  const renderRow = (name: string, url: string, depth = 0) => (
    <tr key={url}>
      <th scope="row" class="code wide" title={url} style={{ paddingLeft: `${8 + Math.min(depth, 20) * 14}px` }}>
        {name}
      </th>
      <td class="number">{formatLoadTime(loads.find((load) => load.url === url))}</td>
    </tr>
  );
  return (
    <>
      <div class="toolbar">
        <label>
          Mode{' '}
          <select
            aria-label="Mode"
            title={boot.fixed ? 'Fixed by the configuration' : 'Reloads the page in another mode'}
            value={boot.mode}
            disabled={boot.fixed || !app.can('modes')}
            onChange={(event) => app.send({ type: 'setMode', id: boot.id, mode: event.currentTarget.value })}
          >
            {boot.modes.map((mode) => (
              <option key={mode}>{mode}</option>
            ))}
          </select>
        </label>
        <button type="button" class="plain" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          <span class="twisty" data-expanded={String(isOpen)} />
          {pluralize(boot.imports.length, 'import')}, {pluralize(scripts.length, 'script')}
        </button>
      </div>
      {isOpen && (
        <ScrollRegion class="boot" label="Imports and scripts">
          <table class="grid">
            <tbody>
              {boot.imports.map(({ name, url, depth }) => renderRow(`import ${name}`, url, depth))}
              {scripts.map(({ url }) => renderRow(shortenUrl(url, app.agentInfo.url), url))}
            </tbody>
          </table>
        </ScrollRegion>
      )}
    </>
  );
}

export function ComponentsView() {
  const { app, session } = useInspected();
  const search = useSignal('');
  const stepper = useRef<(step: number) => void>(undefined);
  const selected = session.selected.value;
  const contextSelection = session.selectedContext.value;
  if (app.isLoaded.value && !app.tables.size('contexts') && !app.tables.all('groups').some(({ made }) => made > 1)) {
    return (
      <Empty title="No container is running">
        <p>
          A container is listed from when the app creates it until the app destroys it. If one is missing, call{' '}
          <code>inspect()</code> earlier: before Nest or Angular starts, or before the first <code>wire()</code>. For
          InversifyJS, tsyringe or awilix, call <code>inspect(container)</code>.
        </p>
      </Empty>
    );
  }
  const noun = getTerminology(app.tables).component;
  const { counts, omitsScopes } = countComponents(app.tables);
  const sortedCounts = [...counts].sort(([a], [b]) => Number(b === noun) - Number(a === noun) || a.localeCompare(b));
  const tree = (
    <>
      <div class="toolbar">
        <PickButton />
        <Search
          class="grow"
          label={`Search ${noun}s`}
          placeholder="Search by name or type"
          value={search.value}
          onChange={(text) => {
            search.value = text;
          }}
          onStep={(step) => stepper.current?.(step)}
        />
        <span class="muted count" title="Short-lived scopes, such as those of requests, are not counted">
          {sortedCounts
            .map(([word, count]) => pluralize(count, word === 'module class' ? 'module' : word))
            .join(', ') || pluralize(0, noun)}
          {omitsScopes && ', plus scopes'}
        </span>
      </div>
      <LibraryBar />
      {app.tables
        .all('boots')
        .slice(0, 10)
        .map((boot) => (
          <BootBar key={boot.id} boot={boot} />
        ))}
      <Tree search={search} stepper={stepper} />
    </>
  );
  const details = selected ? (
    <Details component={selected} key={selected.id} />
  ) : contextSelection?.app === app.key && (contextSelection.context ?? contextSelection.group) !== undefined ? (
    <ContextDetails selection={contextSelection} />
  ) : (
    <Empty title={`Select a ${noun}`}>
      <p>See what it depends on, what uses it and its live value, and time its calls.</p>
    </Empty>
  );
  return <Split first={tree} second={details} initial={38} />;
}
