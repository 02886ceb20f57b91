import type { Row } from '../../protocol/rows.js';
import { dedupeComponents } from '../names.js';
import type { ComponentRow, RowView } from '../view.js';
import {
  type DiffEntry,
  dedupeEntries,
  diffEntries,
  diffValues,
  getStableContextLabel,
  getStableLabel,
  stabilizeText,
} from './entries.js';

const isShortLived = (view: RowView, { parent, weak, group }: Row<'contexts'>) =>
  parent !== null && (!!weak || (view.get('groups', group)?.made ?? 0) > 1);

/**
 * Returns the components of `view` that are comparable with `other`, and the names of the skipped scopes. Whether a
 * short-lived scope is open depends on the time of the recording, so it is included only if both sides have one.
 */
export function selectComparableComponents(view: RowView, other: RowView): { rows: ComponentRow[]; skipped: string[] } {
  const open = new Set(other.all('contexts').map((context) => getStableContextLabel(other, context)));
  const scopes = new Set<number>();
  const skipped = new Map<number, string>();
  // A parent's id is lower than its children's.
  for (const context of view.all('contexts').sort((a, b) => a.id - b.id)) {
    if (!isShortLived(view, context) && !scopes.has(context.parent ?? -1)) continue;
    scopes.add(context.id);
    if (!open.has(getStableContextLabel(view, context))) skipped.set(context.id, context.name);
  }
  // Nest's `new ValidationPipe()` is compared with its routes. Previews and older recordings have no row for it.
  const all = view.all('components').filter(({ role }) => role !== 'enhancer');
  const declared = new Set(all.filter(({ context }) => !scopes.has(context)).map(({ name }) => name));
  // A scope also lists the instances that it has created of components that are declared outside it.
  const isInstance = ({ context, lifetime, name }: ComponentRow) =>
    scopes.has(context) && lifetime === 'transient' && declared.has(name);
  return { rows: all.filter((row) => !skipped.has(row.context) && !isInstance(row)), skipped: [...skipped.values()] };
}

/** The comparable components of one side. */
export interface ComparableComponents {
  view: RowView;
  rows: ComponentRow[];
}

function describeLifetime({ lifetime, lifetimeName = lifetime }: ComponentRow): string {
  return lifetime === 'lazy' && lifetimeName !== lifetime ? `lazy ${lifetimeName}` : lifetimeName;
}

function labelComponents({ view, rows }: ComparableComponents) {
  const labels = new Map(rows.map((row) => [row.id, getStableLabel(view, row)]));
  const distinctRows = dedupeComponents(view, rows);
  const listEntries = (describe: (row: ComponentRow) => string) =>
    distinctRows.map((row): DiffEntry => ({ name: labels.get(row.id) as string, value: describe(row) }));
  const filterLabels = (predicate: (row: ComponentRow) => boolean) =>
    new Set(rows.filter(predicate).map(({ id }) => labels.get(id)));
  return { view, rows, labels, listEntries, filterLabels };
}

type LabelledComponents = ReturnType<typeof labelComponents>;

/**
 * Lists the components instantiated on `side` but not on `other`. Most containers reveal refs only on instantiation.
 */
function listCreatedOnlyIn(side: LabelledComponents, other: LabelledComponents) {
  const made = side.filterLabels(({ made, refs }) => made > 0 && refs.length > 0);
  const seen = other.filterLabels(({ made, refs }) => made > 0 || refs.length > 0);
  const declared = new Set<string | undefined>(other.labels.values());
  return [...made].filter((label) => declared.has(label) && !seen.has(label));
}

/** A component that failed never requested its remaining dependencies, so their absence is not a change. */
function createUnreachedRefTest(side: LabelledComponents) {
  const failed = [...side.filterLabels(({ state }) => state === 'failed')];
  return (name: string) => failed.some((label) => name.startsWith(`${label} → `));
}

/**
 * A per-request handler has refs to its enhancers only after it is called. They are compared with its routes instead.
 */
function getHandlerLabels({ view, filterLabels }: LabelledComponents) {
  const handlers = new Set(view.all('routes').map(({ component }) => component));
  return filterLabels(({ id, lifetime }) => handlers.has(id) || lifetime === 'transient');
}

type Labels = Set<string | undefined>;

function listRefEntries({ view, rows, labels }: LabelledComponents, unseen: Labels, handlers: Labels): DiffEntry[] {
  const entries = rows
    .filter(({ id }) => !unseen.has(labels.get(id)))
    .flatMap(({ id, refs }) =>
      refs.flatMap(({ ref, to, role }) => {
        if (role === 'advice' && handlers.has(labels.get(id))) return [];
        const isInScope = to !== null && !labels.has(to) && view.get('components', to);
        const target = labels.get(to ?? -1) ?? stabilizeText(ref);
        return isInScope ? [] : { name: `${labels.get(id)} → ${target}`, value: role };
      }),
    );
  return dedupeEntries(entries);
}

/** `comparesOrigins` is `false` for recordings of releases that format `origin` differently. */
export function compareComponents(before: ComparableComponents, after: ComparableComponents, comparesOrigins: boolean) {
  const [old, current] = [labelComponents(before), labelComponents(after)];
  const getOrigin = ({ origin }: ComponentRow) => (comparesOrigins ? stabilizeText(origin) : '');
  const unseen = new Set([...listCreatedOnlyIn(old, current), ...listCreatedOnlyIn(current, old)]);
  const handlers = new Set([...getHandlerLabels(old), ...getHandlerLabels(current)]);
  const isUnreached = {
    added: createUnreachedRefTest(old),
    removed: createUnreachedRefTest(current),
    changed: () => false,
  };
  const refs = diffEntries(listRefEntries(old, unseen, handlers), listRefEntries(current, unseen, handlers));
  const certain = refs.filter(({ change, name }) => !isUnreached[change](name));
  return {
    components: diffEntries(old.listEntries(getOrigin), current.listEntries(getOrigin)),
    lifetimes: diffValues(old.listEntries(describeLifetime), current.listEntries(describeLifetime)),
    refs: certain,
    hasUnreachedRefs: certain.length < refs.length,
    unseenRefs: unseen.size,
  };
}
