import { type ReadonlySignal, useComputed, useSignal } from '@preact/signals';
import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect } from 'preact/hooks';
import { formatContextCounts } from '../../../runtime/analysis/graph/context-groups.js';
import { capitalize, getContextTerm, getTerminology, isModuleContext } from '../../../runtime/analysis/terminology.js';
import { memoizeByTables } from '../../../runtime/analysis/view.js';
import type { Tables } from '../../store/tables.js';
import { flattenTree, type TreeOptions, type TreeRow } from '../../store/tree.js';
import { getAdjacentMatch } from '../../widgets/controls.js';
import { useVirtualList } from '../../widgets/lists.js';
import { useInspected } from '../../widgets/session-context.js';
import { pluralize } from '../../widgets/text.js';

interface TreeItemProps {
  row: TreeRow;
  active: boolean;
  onActivate(): void;
  onToggle(): void;
}

/** Describes a context or group row in its container's terminology. */
function describeRow(tables: Tables, { context, group }: TreeRow): string {
  if (context)
    return isModuleContext(tables, context) ? describeModule(tables, context.id) : getContextTerm(tables, context);
  if (!group) return '';
  if (group.kind === 'aliases') return String(group.size);
  if (group.moduleCount) return pluralize(group.moduleCount, 'module');
  return group.size ? pluralize(group.size, getTerminology(tables).component) : '';
}

const getComponentsByContext = memoizeByTables(['components'], (view) =>
  Map.groupBy(view.all('components'), ({ context }) => context),
);

function describeModule(tables: Tables, id: number): string {
  const rows = getComponentsByContext(tables).get(id) ?? [];
  const controllerCount = rows.filter(({ role }) => role === 'controller').length;
  const providerCount = rows.filter(({ isModule }) => !isModule).length - controllerCount;
  const counts = [
    providerCount && pluralize(providerCount, 'provider'),
    controllerCount && pluralize(controllerCount, 'controller'),
  ];
  return [...counts, rows.find(({ isModule }) => isModule)?.package].filter(Boolean).join(', ') || 'module';
}

function TreeItem({ row, active, onActivate, onToggle }: TreeItemProps) {
  const { app } = useInspected();
  const { component, context, contextGroup, group } = row;
  const { name, state } = component ??
    context ?? { name: (group ?? contextGroup)?.name, state: contextGroup?.open ? 'ready' : 'closed' };
  const isOneOfMany = contextGroup && (!context || (contextGroup.made ?? 0) > 1);
  const label = (component ?? context)?.label ?? name;
  const isTypeInLabel = component?.type === name || component?.label?.split(/[(), ]+/).includes(component.type);
  const type =
    isTypeInLabel || (component?.label && component.type === 'Object') || component?.type === label
      ? ''
      : component?.type;
  const kind = component
    ? component.isModule
      ? 'module class'
      : type
    : isOneOfMany
      ? formatContextCounts(contextGroup)
      : describeRow(app.tables, row);
  const tags = [
    state !== 'ready' &&
      state !== 'closed' &&
      (state === 'declared' && component?.lifetime !== 'eager' ? 'not created' : state),
    component?.isAlias && component.lifetime !== 'eager' && 'alias',
    !component?.isAlias && component?.lifetime === 'lazy' && (component.lifetimeName ?? 'lazy'),
    !component?.isAlias &&
      component?.lifetime === 'transient' &&
      `${component.lifetimeName ?? 'transient'} × ${component.made}`,
    component && app.listMethods(component).some(({ active }) => active) && 'timed',
  ].filter((tag) => typeof tag === 'string');
  const createHighlightHandler = (id: number | null) => () =>
    component?.isElement && app.send({ type: 'highlight', id });
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents lint/a11y/useFocusableInteractive: the tree holds the focus and takes the keys
    <div
      id={`row-${row.id}`}
      class={component ? 'row' : 'row context'}
      role="treeitem"
      aria-label={[label, kind, ...tags, state === 'ready' && state].filter(Boolean).join(' ')}
      aria-level={row.level}
      aria-posinset={row.position}
      aria-setsize={row.siblingCount}
      aria-expanded={row.expanded}
      aria-selected={active}
      style={{ paddingLeft: `${Math.min(row.level, 20) * 12 - 8}px` }}
      onClick={(event) => {
        const isOnExpander = (event.target as Element).matches('.twisty') && row.expanded !== undefined;
        if (isOnExpander || group) onToggle();
        if (!isOnExpander) onActivate();
      }}
      data-folder={group?.kind}
      onDblClick={() => !group && row.expanded !== undefined && onToggle()}
      onMouseEnter={createHighlightHandler(row.id)}
      onMouseLeave={createHighlightHandler(null)}
    >
      <span class="twisty" data-expanded={row.expanded === undefined ? undefined : String(row.expanded)} />
      {!group && <span class="dot" data-state={state} />}
      <span class="name">{label}</span> <span class="kind">{kind}</span>
      {tags.map((tag) => (
        <span class="tag" data-state={tag} key={tag}>
          {` ${tag}`}
        </span>
      ))}
    </div>
  );
}

const PAGE_KEY_ROW_COUNT = 10;

interface TreeProps {
  search: ReadonlySignal<string>;
  /** Receives the function that selects the next or previous search match. */
  stepper: RefObject<((step: number) => void) | undefined>;
}

export function Tree({ search, stepper }: TreeProps) {
  const { app, session } = useInspected();
  const expansion = useSignal<ReadonlyMap<number, boolean>>(new Map());
  const getTreeOptions = (): TreeOptions => ({
    isLibrary: session.isLibrary.value,
    isExpandedByDefault: session.isExpandedByDefault.value,
  });
  const rows = useComputed(() => flattenTree(app.tables, expansion.value, search.value, getTreeOptions())).value;
  const list = useVirtualList(rows.length);
  const contextSelection = session.selectedContext.value?.app === app.key ? session.selectedContext.value : undefined;
  const selectedId = session.selected.value?.id ?? app.tables.get('contexts', contextSelection?.context)?.id;
  const activeId =
    selectedId ??
    (contextSelection &&
      (contextSelection.row ??
        rows.find(({ contextGroup }) => contextGroup && contextGroup.group === contextSelection.group)?.id));
  const activeIndex = rows.findIndex((row) => row.id === activeId);

  useLayoutEffect(() => {
    // Toggling "Show all" resets the nodes that the user expanded or collapsed.
    if (expansion.value.size) expansion.value = new Map();
  }, [session.isExpandedByDefault.value]);
  useLayoutEffect(() => {
    if (selectedId === undefined || activeIndex >= 0) return;
    // A link may have selected a node inside a collapsed ancestor.
    const selectedRow = flattenTree(app.tables, 'all open', '', getTreeOptions()).find(({ id }) => id === selectedId);
    for (let row = selectedRow?.parent; row; row = row.parent) setExpanded(row, true);
  }, [selectedId, session.isLibrary.value]);
  useLayoutEffect(() => list.scrollTo(activeIndex), [activeId, activeIndex < 0]);
  useEffect(() => () => app.send({ type: 'highlight', id: null }), [app]);
  stepper.current = (step) => {
    const matches = rows.filter((row) => row.isMatch);
    activateRow(
      getAdjacentMatch(
        matches,
        matches.findIndex((row) => row.id === activeId),
        step,
      ),
    );
  };

  function setExpanded({ id }: TreeRow, expanded: boolean) {
    expansion.value = new Map(expansion.value).set(id, expanded);
  }

  function activateRow(row: TreeRow | undefined) {
    if (!row) return;
    const { id, component, context, contextGroup } = row;
    if (component) session.selectComponent(component);
    else session.showContext(context ? { context: id, group: context.group } : { group: contextGroup?.group, row: id });
  }

  function onKeyDown(event: KeyboardEvent) {
    const row = rows[activeIndex];
    const createMoveAction = (to: number) => () => activateRow(rows[Math.max(0, Math.min(rows.length - 1, to))]);
    const actions: Record<string, () => void> = {
      ArrowDown: createMoveAction(activeIndex + 1),
      ArrowUp: createMoveAction(activeIndex - 1),
      PageDown: createMoveAction(activeIndex + PAGE_KEY_ROW_COUNT),
      PageUp: createMoveAction(activeIndex - PAGE_KEY_ROW_COUNT),
      Home: createMoveAction(0),
      End: createMoveAction(rows.length),
      ArrowRight: () =>
        row?.expanded === false ? setExpanded(row, true) : row?.expanded && createMoveAction(activeIndex + 1)(),
      Enter: () => row?.expanded !== undefined && setExpanded(row, !row.expanded),
      ArrowLeft: () => (row?.expanded ? setExpanded(row, false) : activateRow(row?.parent)),
    };
    if (!Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]?.();
  }

  const words = getTerminology(app.tables);
  const isActiveRendered = activeIndex >= list.first && activeIndex < list.last;
  return (
    <>
      {!rows.length && search.value && (
        <p class="note">
          No {words.component} matches “{search.value}”.
        </p>
      )}
      <div
        class="tree scroll"
        role="tree"
        aria-label={`${capitalize(words.context)}s and ${words.component}s`}
        aria-activedescendant={isActiveRendered ? `row-${activeId}` : undefined}
        tabIndex={0}
        ref={list.ref}
        onScroll={list.onScroll}
        onKeyDown={onKeyDown}
      >
        <div style={list.style} role="presentation">
          {rows.slice(list.first, list.last).map((row) => (
            <TreeItem
              key={row.id}
              row={row}
              active={row.id === activeId}
              onActivate={() => activateRow(row)}
              onToggle={() => setExpanded(row, !row.expanded)}
            />
          ))}
        </div>
      </div>
    </>
  );
}
