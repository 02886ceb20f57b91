import { getGroupKey } from '../calls/operations.js';
import {
  abbreviateStatement,
  createCostEstimator,
  findRepeatedStatements,
  formatRepeatPhrase,
  getStatementKey,
  UNTIMED_CALLER,
} from '../calls/statements.js';
import { getComponentName } from '../names.js';
import { memoizeByTables, type RowView } from '../view.js';
import { createRuleFinding, type LinkedFinding } from './finding.js';

type Repeat = NonNullable<LinkedFinding['repeat']>;

/** Lists the retained run with the most repetitions, for each statement, caller and operation name. */
const listWorstRepeats = memoizeByTables(['operations'], (view) => {
  const worst = new Map<string, Repeat>();
  for (const operation of view.all('operations'))
    for (const statement of findRepeatedStatements(operation)) {
      const key = `${getGroupKey(operation)}\n${getStatementKey(statement)}`;
      if (statement.count >= (worst.get(key)?.statement.count ?? 0)) worst.set(key, { operation, statement });
    }
  return [...worst.values()]
    .map((repeat) => ({ repeat, cost: createCostEstimator(repeat.operation)(repeat.statement) }))
    .sort((a, b) => b.cost - a.cost)
    .map(({ repeat }) => repeat);
});

/** Finds statements that one caller repeated in one operation, by descending cost. */
export function findNPlusOne(view: RowView): LinkedFinding[] {
  return listWorstRepeats(view).map((repeat) => {
    const { statement, operation } = repeat;
    const { component, path, method, text, calledFrom } = statement;
    const from = calledFrom ? `, called from \`${calledFrom}\`` : '';
    const caller = component === null ? UNTIMED_CALLER : `\`${path ?? getComponentName(view, component)}.${method}\``;
    const message = `${caller}${formatRepeatPhrase(statement)}\`${operation.name}\`${from}: ${abbreviateStatement(text)}`;
    return { ...createRuleFinding('n-plus-one', component === null ? [] : [component], message), repeat };
  });
}
