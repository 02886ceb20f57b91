import type { Row } from '../../protocol/rows.js';
import { getContextKey, getNamePath } from '../names.js';
import { compareText } from '../text.js';
import type { ComponentRow, RowView } from '../view.js';

/** One comparable property of an app. `name` and `value` are stable across runs. */
export interface DiffEntry {
  name: string;
  value: string;
  /** Displayed with a change, and never compared. */
  detail?: string;
}

export interface Change {
  change: 'added' | 'removed' | 'changed';
  name: string;
  /** `null` on the side that lacks the entry. */
  before: string | null;
  after: string | null;
  detail?: string;
}

export const dedupeEntries = (entries: DiffEntry[]) => [
  ...new Map(entries.map((entry) => [`${entry.name}\0${entry.value}`, entry])).values(),
];

/** Returns the multiset difference of `entries` and `others`, by `value`. */
function subtractEntries(entries: DiffEntry[], others: DiffEntry[]): DiffEntry[] {
  const unused = Map.groupBy(others, ({ value }) => value);
  return entries.filter(({ value }) => !unused.get(value)?.pop()).sort((a, b) => compareText(a.value, b.value));
}

/** Entries may share a name, as mixins do. Equal entries are matched first, so that their order is irrelevant. */
export function diffEntries(before: DiffEntry[], after: DiffEntry[]): Change[] {
  const old = Map.groupBy(before, ({ name }) => name);
  const current = Map.groupBy(after, ({ name }) => name);
  return [...new Set([...old.keys(), ...current.keys()])].sort(compareText).flatMap((name) => {
    const removed = subtractEntries(old.get(name) ?? [], current.get(name) ?? []);
    const added = subtractEntries(current.get(name) ?? [], old.get(name) ?? []);
    return Array.from({ length: Math.max(removed.length, added.length) }, (_, index): Change => {
      const [from, to] = [removed[index], added[index]];
      const change = from && to ? 'changed' : to ? 'added' : 'removed';
      const detail = (to ?? from)?.detail;
      return { change, name, before: from?.value ?? null, after: to?.value ?? null, ...(detail && { detail }) };
    });
  });
}

/** Returns only the `changed` entries, for a property whose owner's addition or removal is listed elsewhere. */
export const diffValues = (before: DiffEntry[], after: DiffEntry[]) =>
  diffEntries(before, after).filter(({ change }) => change === 'changed');

/** A UUID, a hash, or the 21 hexadecimal digits that Nest generates for mixins and dynamic module tokens. */
const GENERATED_ID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\da-f]{20,}/gi;
/** The suffix that numbers modules with the same name, in discovery order. */
const ORDINAL = / #\d+(?=\/|$)/g;

export const stabilizeText = (text: string) => text.replace(GENERATED_ID, '(generated)');

export const getStableContextLabel = (view: RowView, context: Row<'contexts'>) =>
  stabilizeText(getContextKey(view, context).replace(ORDINAL, ''));

/** Returns a label such as `BooksService in BooksModule`. The root context is named only for its direct members. */
export function getStableLabel(view: RowView, component: ComponentRow): string {
  const context = view.get('contexts', component.context);
  const name = stabilizeText(getNamePath(view, component));
  if (!context) return name;
  const contextLabel = getStableContextLabel(view, context);
  return `${name} in ${context.parent === null ? contextLabel : contextLabel.slice(contextLabel.indexOf('/') + 1)}`;
}
