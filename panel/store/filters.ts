import { type ComponentRow, memoizeByTables, type RowView } from '../../runtime/analysis/view.js';
import type { AgentInfo } from '../../runtime/protocol/messages.js';

/** Parses a filter. A name matches if it contains one of the words (if any), and none of those prefixed with `-`. */
export function parseFilter(text: string): (name: string) => boolean {
  const words = text
    .toLowerCase()
    .split(/[\s,]+/)
    .filter((word) => word && word !== '-');
  const included = words.filter((word) => !word.startsWith('-'));
  const excluded = words.filter((word) => word.startsWith('-')).map((word) => word.slice(1));
  return (name) => {
    const containsWord = (word: string) => name.toLowerCase().includes(word);
    return !words.length || ((!included.length || included.some(containsWord)) && !excluded.some(containsWord));
  };
}

/** The user's filters, which override the agent's `isLibrary`. `own` takes precedence if both match. */
export interface LibraryOverrides {
  own: string;
  libraries: string;
}

/**
 * Returns the settings key. A page is keyed by origin, as its title and path change, and a process by its directory.
 */
export const getOverrideKey = (filterName: keyof LibraryOverrides, { url }: AgentInfo) =>
  `${filterName} ${/^https?:\/\/[^/?#]+/.exec(url)?.[0] ?? url}`;

/** Returns whether the agent reported `isLibrary` for any component. */
export const hasLibraryInfo = memoizeByTables(['components'], (view) =>
  view.all('components').some(({ isLibrary }) => isLibrary !== undefined),
);

/**
 * Returns a predicate for library components. If the agent reported no `isLibrary` and only `own` is set, every
 * component that does not match `own` counts as a library's.
 */
export function createLibraryPredicate(
  view: RowView,
  { own, libraries }: LibraryOverrides,
): (row: ComponentRow) => boolean {
  const [isOwn, isListed] = [own, libraries].map((text) => (/[^\s,-]/.test(text) ? parseFilter(text) : undefined));
  if (!isOwn && !isListed) return (row) => !!row.isLibrary;
  return (row) => {
    const context = view.get('contexts', row.context);
    // Strips the suffix of a name such as `Zoom module`, since the word `module` in a filter would match every module.
    const module = row.module?.replace(/ module\b/, '') ?? (context?.parent === null ? '' : context?.name);
    const text = [row.name, row.label, row.type, module, row.package].join('\n');
    if (isOwn?.(text)) return false;
    return isListed?.(text) || (row.isLibrary ?? (!!isOwn && !isListed && !hasLibraryInfo(view)));
  };
}
