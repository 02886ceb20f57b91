import type { Row } from '../protocol/rows.js';
import { getLocalKey } from './names.js';
import { type ComponentRow, memoizeByTables, type RowView } from './view.js';

/** Groups all refs by the id of their target. */
export const getIncomingRefs = memoizeByTables(['components'], (view) =>
  Map.groupBy(
    view.all('components').flatMap((consumer) => consumer.refs.map((ref) => ({ ...ref, consumer }))),
    (ref) => ref.to,
  ),
);

const getMethodsByOwner = memoizeByTables(['methods'], (view) =>
  Map.groupBy(view.all('methods'), ({ component, group, path }) =>
    group === undefined ? component : `${group} ${path}`,
  ),
);

/** Lists the `methods` rows of `component`, which it shares with its counterparts in sibling contexts. */
export function listComponentMethods(view: RowView, component: ComponentRow): Row<'methods'>[] {
  const methods = getMethodsByOwner(view);
  if (!methods.size) return [];
  const group = view.get('contexts', component.context)?.group;
  return methods.get(group === undefined ? component.id : `${group} ${getLocalKey(view, component)}`) ?? [];
}

/** Indexes the components that have a `providerId` trait by that id. */
export const getComponentsByProviderId = memoizeByTables(
  ['components'],
  (view) =>
    new Map(
      view
        .all('components')
        .flatMap((row) => (row.traits?.providerId === undefined ? [] : [[row.traits.providerId, row] as const])),
    ),
);

/** A resolved ref, or a declared one that is not resolved yet. */
export type DependencyUse = ComponentRow['refs'][number] & {
  consumer: ComponentRow;
  isUncertain?: boolean | undefined;
};

export const isUninstantiated = ({ state, made }: ComponentRow) => state === 'declared' && !made;

/** Returns whether instantiating `component` may reveal more dependencies. */
export const hasUnknownRefs = (component: ComponentRow) =>
  isUninstantiated(component) && !component.declared?.isComplete;

/** Whether the container itself calls `method`. It may do so before timing covers the instance, so `calls` can be 0. */
export function isLifecycleMethod(view: RowView, method: Row<'methods'>): boolean {
  return !!view.get('components', method.component)?.traits?.lifecycleMethods?.includes(method.name);
}

export function listDependencies(consumer: ComponentRow): DependencyUse[] {
  const resolved = consumer.refs.map((ref) => ({ ...ref, consumer }));
  if (!consumer.declared) return resolved;
  const resolvedKeys = new Set(resolved.map(({ to, ref }) => to ?? ref));
  const declared = consumer.declared.refs.filter(({ to, ref }) => !resolvedKeys.has(to ?? ref));
  return [...resolved, ...declared.map((ref) => ({ ...ref, role: 'injection', origin: null, consumer }))];
}

const getUsesBySupplier = memoizeByTables(['components'], (view) =>
  Map.groupBy(view.all('components').flatMap(listDependencies), ({ to }) => to),
);

/** Lists the uses of a component, with instantiated consumers first. */
export function listConsumers(view: RowView, { id }: ComponentRow): DependencyUse[] {
  const uses = getUsesBySupplier(view).get(id) ?? [];
  return [
    ...uses.filter(({ consumer }) => !isUninstantiated(consumer)),
    ...uses.filter(({ consumer }) => isUninstantiated(consumer)),
  ];
}

function getRootContextId(view: RowView, { context }: ComponentRow): number {
  const visited = new Set([context]);
  for (const id of visited) visited.add(view.get('contexts', id)?.parent ?? id);
  return [...visited].at(-1) ?? context;
}

const getUnknownByRoot = memoizeByTables(['components', 'contexts'], (view) =>
  Map.groupBy(view.all('components').filter(hasUnknownRefs), (component) => getRootContextId(view, component)),
);

/** Lists the uninstantiated components in the same container that may turn out to use `component`. */
export function listPotentialConsumers(view: RowView, component: ComponentRow): ComponentRow[] {
  const resolvedKeys = new Set([component.id, ...listConsumers(view, component).map(({ consumer }) => consumer.id)]);
  return (getUnknownByRoot(view).get(getRootContextId(view, component)) ?? []).filter(
    ({ id }) => !resolvedKeys.has(id),
  );
}
