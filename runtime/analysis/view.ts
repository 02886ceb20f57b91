import type { Row, Rows, TableName } from '../protocol/rows.js';

export type ComponentRow = Row<'components'>;

/** Read-only access to one app's rows, live or recorded. */
export interface RowView {
  get<Name extends TableName>(name: Name, id: number | null | undefined): Row<Name> | undefined;
  /** Returns a new array, which the caller may mutate. */
  all<Name extends TableName>(name: Name): Row<Name>[];
  /** Returns a number that changes whenever the table changes. */
  version(name: TableName): number;
}

/** Creates a view of immutable `rows`, such as a recording's. */
export function createRowView(rows: Partial<Rows>): RowView {
  const byId = new Map<TableName, Map<number, unknown>>();
  const all = <Name extends TableName>(name: Name) => [...(rows[name] ?? [])] as Row<Name>[];
  return {
    all,
    get<Name extends TableName>(name: Name, id: number | null | undefined) {
      if (!byId.has(name)) byId.set(name, new Map(all(name).map((row) => [row.id, row])));
      return byId.get(name)?.get(id ?? -1) as Row<Name> | undefined;
    },
    version: () => 0,
  };
}

/** Memoizes `compute` for each view, until one of `tableNames` changes. Callers must not mutate the result. */
export function memoizeByTables<T>(tableNames: TableName[], compute: (view: RowView) => T): (view: RowView) => T {
  const results = new WeakMap<RowView, { versions: number[]; value: T }>();
  return (view) => {
    // Reading every version, even on a hit, subscribes a reactive caller to those tables.
    const versions = tableNames.map((name) => view.version(name));
    const entry = results.get(view);
    if (entry?.versions.every((version, index) => version === versions[index])) return entry.value;
    const value = compute(view);
    results.set(view, { versions, value });
    return value;
  };
}
