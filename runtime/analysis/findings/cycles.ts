import { findStronglyConnected } from '../graph/traversal.js';
import { getComponentKey, getComponentPath } from '../names.js';
import { getComponentsByProviderId } from '../usage.js';
import { type ComponentRow, memoizeByTables, type RowView } from '../view.js';
import { createRuleFinding, type WiringFinding } from './finding.js';

const MAX_LISTED_CYCLE_MEMBERS = 12;

/** A ref with an `origin` is a run-time lookup, unless it is an import between modules. */
const listSuppliers = (view: RowView, { refs, isModule }: ComponentRow) =>
  refs.flatMap(({ to, role, origin }) => {
    const supplier = role === 'injection' ? view.get('components', to) : undefined;
    return supplier && (origin === null || (isModule && supplier.isModule)) ? supplier : [];
  });

function findShortestCycle(
  first: ComponentRow,
  members: Set<ComponentRow>,
  listSuccessors: (row: ComponentRow) => ComponentRow[],
): ComponentRow[] {
  const parents = new Map<ComponentRow, ComponentRow | undefined>([[first, undefined]]);
  for (const component of parents.keys())
    for (const next of listSuccessors(component)) {
      if (next === first) {
        const cycle = [];
        for (let link: typeof first | undefined = component; link; link = parents.get(link)) cycle.push(link);
        return cycle.reverse();
      }
      if (members.has(next) && !parents.has(next)) parents.set(next, component);
    }
  return [];
}

/** Finds cycles that resolve, as with `forwardRef`. Each strongly connected component yields one finding. */
export const findWorkingCycles = memoizeByTables(['components', 'contexts', 'problems'], (view) => {
  const broken = new Set(view.all('problems').flatMap(({ cycle }) => cycle));
  const isHealthy = ({ id, state }: ComponentRow) => !broken.has(id) && state !== 'failed' && state !== 'wiring';
  const groups = findStronglyConnected(view.all('components'), (component) => listSuppliers(view, component))
    .filter((members) => members.length > 1 && members.every(isHealthy))
    .map((members) => {
      // Starting at the lowest name keeps the finding stable across runs.
      const first = members.reduce((a, b) => (b.name < a.name ? b : a));
      return [getComponentKey(view, first), { first, members }] as const;
    });
  return [...new Map(groups).values()].map(({ first, members }) => {
    const cycle = findShortestCycle(first, new Set(members), (row) => listSuppliers(view, row));
    const names = cycle
      .slice(0, MAX_LISTED_CYCLE_MEMBERS)
      .map((component) => `\`${getComponentPath(view, component)}\``);
    const cycleText = [...names, ...(cycle.length > MAX_LISTED_CYCLE_MEMBERS ? ['…'] : []), names[0]].join(' → ');
    const others = members.length - cycle.length;
    const rest = others ? ` Other cycles join ${others} more to it.` : '';
    const message = `${cycleText} is a cycle of ${first.isModule ? 'imports' : 'dependencies'}, so one of them is handed another that is not ready yet.${rest}`;
    return createRuleFinding(
      'circular-reference',
      cycle.map(({ id }) => id),
      message,
    );
  });
});

/** Finds providers that block one another's instantiation. Each strongly connected component yields one finding. */
export function findDeadlocks(view: RowView): WiringFinding[] {
  const providers = getComponentsByProviderId(view);
  const listBlockers = ({ traits }: ComponentRow) => (traits?.blockedBy ?? []).flatMap((id) => providers.get(id) ?? []);
  return findStronglyConnected([...providers.values()], listBlockers).flatMap((members): WiringFinding | [] => {
    const first = members.reduce((a, b) => (b.id < a.id ? b : a));
    const cycle = findShortestCycle(first, new Set(members), listBlockers);
    if (!cycle.length) return [];
    return {
      rule: 'dependency-cycle',
      title: 'is in a dependency cycle',
      reason:
        'These providers depend on one another in a cycle, so the app never starts. Remove one dependency, or use `forwardRef` between classes.',
      components: [...cycle, first].map(({ id }) => id),
    };
  });
}
