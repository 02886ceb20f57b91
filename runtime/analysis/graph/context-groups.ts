import type { Row } from '../../protocol/rows.js';
import type { RowView } from '../view.js';

/** Sibling contexts with the same name. */
export interface ContextGroup {
  /** Negative, so that it cannot collide with a row id. */
  id: number;
  name: string;
  parent: number | null;
  group: number | undefined;
  /** The members that have rows, oldest first. */
  contexts: Row<'contexts'>[];
  open: number;
  /** `undefined` if the `groups` row spans several parents, or if there is no such row. */
  made: number | undefined;
  unrecorded?: number | undefined;
}

export function formatContextCounts({
  open,
  made,
  unrecorded,
}: Pick<ContextGroup, 'open' | 'made' | 'unrecorded'>): string {
  const counts = Object.entries({ open, created: made, 'not recorded': unrecorded }).filter(
    ([, count]) => count !== undefined,
  );
  return `× ${counts.map(([word, count]) => `${count?.toLocaleString('en-US')} ${word}`).join(', ')}`;
}

const MAX_ID = 2 ** 26;

/** Groups all contexts, and adds an empty group for each `groups` row whose contexts have all closed. */
export function groupContexts(view: RowView): ContextGroup[] {
  const contexts = view.all('contexts').sort((a, b) => a.id - b.id);
  const byGroup = Map.groupBy(contexts, ({ group }) => group);
  const getGroupId = (parent: number | null, members: number) => -((parent ?? 0) * MAX_ID + (members % MAX_ID));
  const contextGroups = [
    ...Map.groupBy(contexts, ({ parent, name, group }) => `${parent} ${group} ${name}`).values(),
  ].map((members): ContextGroup => {
    const { id, name, label = name, parent, group } = members[0] as Row<'contexts'>;
    const groupRow = byGroup.get(group)?.length === members.length ? view.get('groups', group) : undefined;
    return {
      id: getGroupId(parent, group ?? id),
      name: label,
      parent,
      group,
      contexts: members,
      open: groupRow?.open ?? members.length,
      made: groupRow?.made,
      unrecorded: groupRow?.unrecorded,
    };
  });
  const openRoots = new Set(contexts.flatMap(({ parent, name }) => (parent === null ? name : [])));
  for (const { id, name, label = name, parent: parentGroupId, open, made, unrecorded } of view.all('groups')) {
    const parent = parentGroupId === null ? null : byGroup.get(parentGroupId)?.at(-1)?.id;
    // A destroyed root is omitted if it was the only instance, or if an open root has its name.
    if (!byGroup.has(id) && parent !== undefined && (parent !== null || (made > 1 && !openRoots.has(name))))
      contextGroups.push({
        id: getGroupId(parent, id),
        name: label,
        parent,
        group: id,
        contexts: [],
        open,
        made,
        unrecorded,
      });
  }
  return contextGroups.sort((a, b) => (a.group ?? 0) - (b.group ?? 0));
}
