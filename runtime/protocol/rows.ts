import { type Infer, list, record, type Schema } from './schema.js';
import { advice, edits, rule } from './tables/advice.js';
import { findings, problems } from './tables/problems.js';
import { calls, frames, io, methods, operationGroups, operations, timingCosts } from './tables/timing.js';
import { boots, components, contexts, groups, loads, routes } from './tables/wiring.js';

export { ruleFields } from './tables/advice.js';
export { MAX_ITEMS, MAX_ROWS } from './tables/common.js';

/** The panel's row limit for each table, regardless of what a page or file supplies. */
export const MAX_TABLE_ROWS = 200_000;

/** The fault injection actions, which change the app's behaviour. */
export const FAULT_ACTIONS: readonly string[] = ['delay', 'fail', 'stub'];
/** The maximum delay that `setTimeout` supports. */
export const MAX_DELAY_MS = 2 ** 31 - 1;

/** The tables that hold all of a panel's data. Ids are unique across tables, and times are in milliseconds. */
const TABLES = {
  contexts,
  groups,
  findings,
  components,
  advice,
  rules: rule,
  edits,
  methods,
  timingCosts,
  frames,
  calls,
  operations,
  io,
  operationGroups,
  routes,
  loads,
  boots,
  problems,
};

export type TableName = keyof typeof TABLES;
export type Row<Name extends TableName> = Infer<(typeof TABLES)[Name]>;
export type Rows = { [Name in TableName]: Row<Name>[] };
export type Rule = Omit<Row<'rules'>, 'id' | 'componentKey' | 'contextKey' | 'matched' | 'note'>;

export const TABLE_NAMES = Object.keys(TABLES) as TableName[];

export function createRowsSchema(limit: number): Schema<Rows> {
  const lists = Object.entries(TABLES).map(([name, row]) => [name, list<unknown>(row, limit)]);
  return record(Object.fromEntries(lists)) as Schema<Rows>;
}
