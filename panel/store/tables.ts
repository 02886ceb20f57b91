import { batch, type Signal, signal } from '@preact/signals';
import type { RowView } from '../../runtime/analysis/view.js';
import { MAX_TABLE_ROWS, type Row, type Rows, TABLE_NAMES, type TableName } from '../../runtime/protocol/rows.js';

/** One app's rows. A view that reads a table re-renders when that table changes. */
export class Tables implements RowView {
  /** The number of rows rejected because their table had reached `MAX_TABLE_ROWS`. */
  readonly rejectedRowCount = signal(0);
  readonly #rows = new Map<TableName, Map<number, unknown>>(TABLE_NAMES.map((name) => [name, new Map()]));
  readonly #versions = new Map<TableName, Signal<number>>(TABLE_NAMES.map((name) => [name, signal(0)]));

  get<Name extends TableName>(name: Name, id: number | null | undefined): Row<Name> | undefined {
    return this.#readTable(name).get(id ?? -1);
  }

  all<Name extends TableName>(name: Name): Row<Name>[] {
    return [...this.#readTable(name).values()];
  }

  size(name: TableName): number {
    return this.#readTable(name).size;
  }

  /** Returns a counter that increases whenever the table changes. */
  version(name: TableName): number {
    return this.#versions.get(name)?.value ?? 0;
  }

  toRows(): Rows {
    return Object.fromEntries(TABLE_NAMES.map((name) => [name, this.all(name)])) as Rows;
  }

  apply(rows: Rows, removed: number[], replace = false): void {
    batch(() => {
      if (replace) this.rejectedRowCount.value = 0;
      for (const [name, table] of this.#rows) {
        let hasChanged = replace || rows[name].length > 0;
        if (replace) table.clear();
        for (const id of removed) hasChanged = table.delete(id) || hasChanged;
        for (const row of rows[name]) {
          if (table.size < MAX_TABLE_ROWS || table.has(row.id)) table.set(row.id, row);
          else this.rejectedRowCount.value++;
        }
        if (hasChanged) (this.#versions.get(name) as Signal<number>).value++;
      }
    });
  }

  #readTable<Name extends TableName>(name: Name): Map<number, Row<Name>> {
    this.version(name);
    return this.#rows.get(name) as Map<number, Row<Name>>;
  }
}
