import { useComputed } from '@preact/signals';
import { useMemo, useState } from 'preact/hooks';
import {
  buildCollapsedGraph,
  buildModuleGraph,
  type CollapsedGraph,
  findMostConnected,
  findShortestPath,
  MAX_NODES,
  type Role,
} from '../../../runtime/analysis/graph/graph.js';
import { capitalize, getTerminology } from '../../../runtime/analysis/terminology.js';
import type { App } from '../../store/app.js';
import { parseFilter } from '../../store/filters.js';
import { getAdjacentMatch, Search, Select } from '../../widgets/controls.js';
import { Empty } from '../../widgets/layout.js';
import { ComponentLink } from '../../widgets/links.js';
import { saveFile } from '../../widgets/save-file.js';
import { useInspected } from '../../widgets/session-context.js';
import { joinItems } from '../../widgets/text.js';
import { Canvas } from './canvas.js';
import { INITIAL_ROW_COUNT } from './column-layout.js';
import { Drawing, ROLES } from './drawing.js';
import { graphToMermaid, toSvg } from './export.js';
import { truncateMiddle } from './layout.js';
import {
  createLayeredScene,
  createModulesScene,
  createNeighbourhoodScene,
  createTransitiveScene,
  getNodeNames,
  IMPORT_HEADINGS,
  type Scene,
  USAGE_HEADINGS,
} from './scene.js';

const MAX_SUGGESTIONS = 30;

interface PathResult {
  /** The ids of the components that match the name. */
  targetIds: number[];
  path: number[] | undefined;
  /** Whether `path` runs from the target to the source, because no forward path exists. */
  isReversed: boolean;
}

/** Finds the shortest dependency path from `from` to a component whose name equals, or else contains, `name`. */
function findPath(
  app: App,
  { unitByComponent, edges }: CollapsedGraph,
  from: number | undefined,
  name: string,
): PathResult | undefined {
  const query = name.trim().toLowerCase();
  if (!query || from === undefined) return;
  const similar = [...unitByComponent.keys()].filter(
    (id) => id !== from && app.getName(id).toLowerCase().includes(query),
  );
  const exact = similar.filter((id) => app.getName(id).toLowerCase() === query);
  const targetIds = exact.length ? exact : similar;
  const path = findShortestPath(from, new Set(targetIds), edges);
  if (path) return { targetIds, path, isReversed: false };
  const reversePath = findShortestPath(
    from,
    new Set(targetIds),
    edges.map((edge) => ({ ...edge, from: edge.to, to: edge.from })),
  );
  return { targetIds, path: reversePath?.reverse(), isReversed: true };
}

interface PathBarProps {
  from: number;
  graph: CollapsedGraph;
  target: string;
  onTarget(name: string): void;
  result: PathResult | undefined;
}

/** The input for a target component, and the dependency path from `from` to it. */
function PathBar({ from, graph, target, onTarget, result }: PathBarProps) {
  const { app } = useInspected();
  const names = new Set(
    (result?.targetIds ?? [...graph.unitByComponent.keys()]).slice(0, MAX_SUGGESTIONS).map((id) => app.getName(id)),
  );
  return (
    <p class="toolbar path">
      <input
        aria-label="Depends on"
        placeholder={`a ${getTerminology(app.tables).component}'s name`}
        list="targets"
        value={target}
        onInput={(event) => onTarget(event.currentTarget.value)}
      />
      <datalist id="targets">
        {[...names].map((name) => (
          <option key={name} value={name} />
        ))}
      </datalist>
      <span>
        {result && !result.targetIds.length && `No other ${getTerminology(app.tables).component} has that name.`}
        {!!result?.targetIds.length &&
          result.isReversed &&
          `${app.getName(from)} does not depend on it${result.path ? ', but the other way round: ' : ', as far as Wirescope has seen.'}`}
        {result?.path &&
          joinItems(
            result.path.map((id) => <ComponentLink key={id} id={id} />),
            ' → ',
          )}
      </span>
    </p>
  );
}

type Focus = 'modules' | 'module' | 'all' | 'near' | 'dependencies' | 'dependants' | 'path';

const ROW_INCREMENT = 100;

const toggleItem = <T,>(items: T[], item: T) =>
  items.includes(item) ? items.filter((other) => other !== item) : [...items, item];

/** The Graph tab: dependencies between components or modules. */
export function GraphView() {
  const { app, session } = useInspected();
  const [choice, setChoice] = useState<{ focus: Focus; selected: number | undefined; unit?: number | undefined }>();
  const [hidden, setHidden] = useState<Role[]>([]);
  const [expanded, setExpanded] = useState<string[]>([]);
  const [extendedLists, setExtendedLists] = useState<string[]>([]);
  const [paneWidth, setPaneWidth] = useState(1000);
  const [search, setSearch] = useState('');
  const [target, setTarget] = useState('');
  const collapsedGraph = useComputed(() => buildCollapsedGraph(app.tables)).value;
  const names = useMemo(() => getNodeNames(app.tables, collapsedGraph), [collapsedGraph]);
  const filteredGraph = useMemo(
    () => ({ ...collapsedGraph, edges: collapsedGraph.edges.filter(({ role }) => !hidden.includes(role)) }),
    [collapsedGraph, hidden],
  );
  const modules = useMemo(() => buildModuleGraph(app.tables, filteredGraph), [filteredGraph]);
  const getName = (id: number) => names.get(id) ?? '';
  const selected = filteredGraph.representatives.get(session.selected.value?.id ?? -1);
  const centre = useMemo(
    () => selected ?? findMostConnected(collapsedGraph.edges) ?? collapsedGraph.units[0]?.members[0] ?? 0,
    [selected, collapsedGraph],
  );
  const unit = filteredGraph.units.find(({ id }) => id === choice?.unit);
  const isSmall = filteredGraph.unitByComponent.size <= MAX_NODES;
  const hasModules = filteredGraph.units.length > 1;
  const areModules =
    modules.hasImports || filteredGraph.units.some(({ members }) => app.tables.get('components', members[0])?.module);

  const name = truncateMiddle(getName(centre), 30);
  const focuses: [Focus, string][] = [
    ['near', `Around ${name}`],
    ['dependants', `All dependants of ${name}`],
    ['dependencies', `All dependencies of ${name}`],
    ['path', `How ${name} depends on…`],
  ];
  if (isSmall) focuses.unshift(['all', 'Everything']);
  if (unit) focuses.unshift(['module', `Around ${truncateMiddle(unit.label, 30)}`]);
  if (hasModules)
    focuses.unshift(['modules', areModules ? 'Modules' : `${capitalize(getTerminology(app.tables).context)}s`]);
  const overview = hasModules && (areModules || !isSmall) ? 'modules' : isSmall ? 'all' : 'near';
  // A module view cannot display a component, so selecting one invalidates the choice.
  const isChoiceValid = choice && (choice.selected === selected || !choice.focus.startsWith('module'));
  const chosenFocus = isChoiceValid ? focuses.find(([candidate]) => candidate === choice.focus)?.[0] : undefined;
  const focus = chosenFocus ?? (selected === undefined ? overview : 'near');
  const pathResult = focus === 'path' ? findPath(app, filteredGraph, centre, target) : undefined;
  const path = pathResult?.path ?? [centre];

  function createScene(): Scene {
    const sharedOptions = { expanded: new Set(expanded), headings: USAGE_HEADINGS };
    if (focus === 'near')
      return createNeighbourhoodScene({ ...sharedOptions, centre, edges: filteredGraph.edges }, getName);
    if (focus === 'dependants' || focus === 'dependencies')
      return createTransitiveScene(centre, focus, filteredGraph.edges, getName);
    if (focus === 'module' && unit) {
      const headings = modules.hasImports ? IMPORT_HEADINGS : USAGE_HEADINGS;
      return createNeighbourhoodScene(
        { ...sharedOptions, headings, centre: unit.id, edges: modules.edges, memberIds: unit.members },
        getName,
      );
    }
    if (focus === 'modules') {
      const sizes = new Map(filteredGraph.units.map(({ id, members }) => [id, members.length]));
      return createModulesScene(modules, (id) => `${getName(id)} (${sizes.get(id)})`, getName);
    }
    if (focus === 'all')
      return createLayeredScene(
        { ids: [...filteredGraph.unitByComponent.keys()], edges: filteredGraph.edges },
        '',
        getName,
        filteredGraph.unitByComponent,
      );
    const edges = filteredGraph.edges.filter(
      ({ from, to }) => path.includes(from) && path[path.indexOf(from) + 1] === to,
    );
    return createLayeredScene({ ids: path, edges }, '', getName, filteredGraph.unitByComponent);
  }
  const subject = `${focus} ${focus === 'module' ? unit?.id : focus === 'modules' ? '' : path.join()}`;
  const scene = useMemo(createScene, [filteredGraph, subject, expanded]);
  const getRowLimit = (list: string) =>
    INITIAL_ROW_COUNT + ROW_INCREMENT * extendedLists.filter((candidate) => candidate === `${subject} ${list}`).length;
  // A live app's rows change far more often than its graph, and dagre's layout is slow.
  const layoutKey = useMemo(
    () =>
      scene.isLayered ? JSON.stringify([scene.ids, scene.ids.map(getName), scene.edges, filteredGraph.units]) : scene,
    [scene],
  );
  const layout = useMemo(
    () => scene.layOut({ paneWidth, getRowLimit }),
    [layoutKey, extendedLists, scene.isLayered || paneWidth],
  );
  if (!filteredGraph.unitByComponent.size) return <Empty title="No container is running" />;

  const findMatches = (text: string) => {
    const matchesText = parseFilter(text);
    const ids = text.trim()
      ? [...filteredGraph.unitByComponent.keys()].filter((id) => matchesText(`${app.getName(id)} ${getName(id)}`))
      : [];
    const isExact = (id: number) => Number(app.getName(id).toLowerCase() === text.trim().toLowerCase());
    return ids.sort((a, b) => isExact(b) - isExact(a));
  };
  const matches = findMatches(search);
  const selectNode = (id: number | undefined) =>
    id !== undefined && session.selectComponent(app.tables.get('components', id));
  const searchNodes = (text: string) => {
    setSearch(text);
    if (focus.startsWith('module') && text.trim()) setChoice(undefined);
    selectNode(findMatches(text)[0]);
  };
  const homeUnitId = filteredGraph.unitByComponent.get(selected ?? -1)?.id ?? modules.ids[0];
  const anchor = focus === 'module' ? unit?.id : focus === 'modules' ? homeUnitId : centre;
  const exports: [format: string, name: string, type: string, write: () => string][] = [
    [
      'SVG',
      'graph.svg',
      'image/svg+xml',
      () => toSvg(scene.layOut({ paneWidth: Infinity, getRowLimit: () => Infinity })),
    ],
    ['Mermaid', 'graph.mmd', 'text/plain', () => graphToMermaid(scene, getName)],
  ];
  const roles = ROLES.filter((role) => collapsedGraph.edges.some((edge) => edge.role === role));
  return (
    <>
      <div class="toolbar">
        <Search
          label={`Find a ${getTerminology(app.tables).component}`}
          value={search}
          onChange={searchNodes}
          onStep={(step) => selectNode(getAdjacentMatch(matches, matches.indexOf(selected ?? -1), step))}
        />
        <Select
          label="Focus"
          value={focus}
          options={focuses}
          onChange={(focus) => setChoice({ focus, selected, unit: unit?.id })}
        />
        {(roles.length > 1 || hidden.length > 0) &&
          !(modules.hasImports && focus.startsWith('module')) &&
          roles.map((role) => (
            <label class="legend" key={role}>
              <input
                type="checkbox"
                checked={!hidden.includes(role)}
                onChange={() => setHidden(toggleItem(hidden, role))}
              />
              <svg class="drawing" width="20" height="8" aria-hidden="true">
                <path class="edge" data-role={role} d="M0 4H20" />
              </svg>
              {role}
            </label>
          ))}
        {exports.map(([format, file, type, serialize]) => (
          <button
            key={format}
            type="button"
            class="button quiet"
            title={`Save this view as ${format}`}
            onClick={() => saveFile(file, type, serialize())}
          >
            {format}
          </button>
        ))}
        <span class="muted" role="status">
          {search.trim() && !matches.length
            ? `No ${getTerminology(app.tables).component} has that name.`
            : scene.status}
        </span>
      </div>
      {focus === 'path' && (
        <PathBar from={centre} graph={filteredGraph} target={target} onTarget={setTarget} result={pathResult} />
      )}
      <Canvas layout={layout} anchor={anchor} subject={subject} onWidth={setPaneWidth}>
        <Drawing
          layout={layout}
          matches={(id) => id !== centre && matches.includes(id)}
          describe={(id) =>
            id < 0 ? getName(id) : `${getName(id)}, in ${filteredGraph.unitByComponent.get(id)?.label}`
          }
          onModule={(id) => setChoice({ focus: 'module', selected, unit: id })}
          onComponent={() => focus.startsWith('module') && setChoice(undefined)}
          onToggle={(key) => setExpanded(toggleItem(expanded, key))}
          onMore={(list) => setExtendedLists([...extendedLists, `${subject} ${list}`])}
        />
      </Canvas>
    </>
  );
}
