import { useEffect, useRef, useState } from 'preact/hooks';
import { getOverhead, getWallTime, listSubtree, sum } from '../../../runtime/analysis/calls/call-trees.js';
import { listCapturedMethods } from '../../../runtime/analysis/calls/method-statistics.js';
import type { Run } from '../../../runtime/analysis/calls/operations.js';
import { type Phrase, summarizeRun } from '../../../runtime/analysis/calls/run-summary.js';
import { isTimed, type Share } from '../../../runtime/analysis/calls/shares.js';
import {
  abbreviateStatement,
  findRepeatedStatements,
  getStatementKey,
  getTextKey,
  type Statement,
} from '../../../runtime/analysis/calls/statements.js';
import { usePaging } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { formatCount, pluralize } from '../../widgets/text.js';
import { CallName, StatementCaller } from './call-labels.js';
import { CallWaterfall } from './call-waterfall.js';
import { ShareTable } from './share-table.js';

const MAX_LISTED_METHODS = 3;

/** Warns that the top method's share may include an untimed handler that it references. */
function CapturedMethodsNote({ shares }: { shares: Share[] }) {
  const { app } = useInspected();
  const topComponent = shares.find(isTimed)?.component;
  const captured = listCapturedMethods(app.tables).filter(({ owner }) => owner.id === topComponent);
  const [first] = captured;
  if (!first) return null;
  const labels = captured.slice(0, MAX_LISTED_METHODS).map(({ method }) => app.getMethodLabel(method, method.name));
  return (
    <p>
      The time of <code>{first.owner.name}</code> may include <code>{labels.join(', ')}</code>
      {captured.length > MAX_LISTED_METHODS && ` and ${formatCount(captured.length - MAX_LISTED_METHODS)} more`}, which
      it was given before timing began. To time {captured.length > 1 ? 'them' : 'that method'}, restart or reload the
      app while timing is on.
    </p>
  );
}

const STATEMENT_PAGE_SIZE = 100;

function summarizeStatements(statements: Statement[]): string {
  const countWhere = (predicate: (statement: Statement) => unknown) =>
    sum(statements.filter(predicate).map((statement) => statement.count));
  const queries = countWhere(({ system, isPoolWait }) => system !== 'http' && !isPoolWait);
  const calls = countWhere(({ system, isPoolWait }) => system === 'http' && !isPoolWait);
  const waits = countWhere(({ isPoolWait }) => isPoolWait);
  const errors = sum(statements.map((statement) => statement.errors));
  return [
    queries && `${formatCount(queries)} ${queries > 1 ? 'queries' : 'query'}`,
    calls && pluralize(calls, 'outgoing call'),
    waits && `${pluralize(waits, 'wait')} for a connection`,
    errors && `${formatCount(errors)} failed`,
  ]
    .filter(Boolean)
    .join(', ');
}

interface StatementListProps {
  run: Run;
  /** The statement to expand and focus. A new object triggers that again. */
  requested: { system: string; text: string } | undefined;
}

/** A run's distinct statements, by descending time. Each expands to its full text. */
function StatementList({ run: { operation, io }, requested }: StatementListProps) {
  const formatDuration = useDurationFormatter();
  const ref = useRef<HTMLDetailsElement>(null);
  const statements = (operation.io ?? []).toSorted((a, b) => b.time - a.time);
  const repeats = new Set(findRepeatedStatements(operation));
  const isRequested = (statement: Statement) => requested && getTextKey(requested) === getTextKey(statement);
  const [page, moreButton] = usePaging(statements, STATEMENT_PAGE_SIZE);
  const visible = [...new Set([...page, ...statements.filter(isRequested)])];
  const listErrors = (statement: Statement) =>
    new Set(io.flatMap((row) => (row.error !== null && getTextKey(row) === getTextKey(statement) ? row.error : [])));
  useEffect(() => {
    const item = ref.current?.querySelector<HTMLDetailsElement>('[data-requested]');
    if (!ref.current || !item) return;
    ref.current.open = item.open = true;
    item.querySelector('summary')?.focus();
    item.scrollIntoView({ block: 'nearest' });
  }, [requested]);
  if (!statements.length) return null;
  return (
    <details class="statements" ref={ref}>
      <summary>{summarizeStatements(statements)}</summary>
      <ul aria-label="Statements">
        {visible.map((statement) => (
          <li key={getStatementKey(statement)}>
            <details data-requested={isRequested(statement) || undefined}>
              <summary>
                <span class="code text">{abbreviateStatement(statement.text)}</span>
                {statement.errors > 0 && <span class="error">{` ${formatCount(statement.errors)} failed`}</span>}
                <span
                  class={repeats.has(statement) ? 'tag repeat' : 'muted'}
                >{` × ${formatCount(statement.count)}`}</span>
                <span
                  class="number"
                  title="The mean time. Runs may overlap, so their sum can exceed the operation."
                >{` ${formatDuration(statement.time / (statement.count || 1))}${statement.count > 1 ? ' each' : ''}`}</span>
              </summary>
              <p>
                <StatementCaller statement={statement} /> <span class="tag">{statement.system}</span>
              </p>
              <pre class="statement">{statement.text}</pre>
              {statement.errors > 0 &&
                [...listErrors(statement)].map((error) => (
                  <p class="error" key={error}>
                    {error}
                  </p>
                ))}
            </details>
          </li>
        ))}
      </ul>
      {moreButton}
    </details>
  );
}

const INITIAL_SHARE_COUNT = 4;
const MIN_NOTED_OVERHEAD_RATIO = 0.1;

/** The summary, shares, statements and waterfall of `run`. */
export function RunDetails({ run }: { run: Run }) {
  const formatDuration = useDurationFormatter();
  const { root, operation } = run;
  const [requested, setRequested] = useState<{ system: string; text: string }>();
  const showStatement = ({ system, text }: { system: string; text: string }) => setRequested({ system, text });
  const statementCount = sum((operation.io ?? []).map(({ count }) => count));
  const all = listSubtree(root);
  const omittedCalleeCount = all.reduce((count, { call }) => count + (call.omitted ?? 0), 0);
  const omitted = Math.max(operation.omitted, omittedCalleeCount);
  const inferredCount = all.filter(({ call }) => call.guessed).length;
  const excludedTimeText = operation.kind === 'interaction' ? "between the user's events" : "of Wirescope's own work";
  const notes = [
    getOverhead(root) > getWallTime(root) * MIN_NOTED_OVERHEAD_RATIO &&
      `The bars include ${formatDuration(getOverhead(root))} ${excludedTimeText}, which the figures leave out.`,
    omitted > 0 && `The shares count ${pluralize(omitted, 'short call')} that the waterfall has no room for.`,
    statementCount > run.io.length &&
      `The waterfall has ${formatCount(run.io.length)} of the ${formatCount(statementCount)} queries and outgoing calls.`,
    inferredCount > 0 && `The caller of ${pluralize(inferredCount, 'call')} could not be seen, and was inferred.`,
  ].filter(Boolean);
  function renderPhrase(phrase: Phrase) {
    if (typeof phrase === 'string') return phrase;
    if ('call' in phrase) return <CallName call={phrase.call} />;
    if ('caller' in phrase) return <StatementCaller statement={phrase.caller} />;
    if ('statement' in phrase)
      return (
        <button
          type="button"
          class="plain code quoted"
          title="Read its whole text"
          onClick={() => showStatement(phrase.statement)}
        >
          {abbreviateStatement(phrase.statement.text)}
        </button>
      );
    if ('code' in phrase) return <b class="code">{phrase.code}</b>;
    if ('error' in phrase) return <span class="error">{phrase.error}</span>;
    return phrase.strong ? <b>{formatDuration(phrase.time)}</b> : formatDuration(phrase.time);
  }
  return (
    <div class="run-details">
      <div class="summary">
        {summarizeRun(run).map((phrases, index) => (
          <p key={index}>{phrases.map(renderPhrase)}</p>
        ))}
        <CapturedMethodsNote shares={operation.shares} />
        {notes.length > 0 && <p class="muted">{notes.join(' ')}</p>}
      </div>
      {operation.shares.length > 0 && (
        <section class="shares" aria-label="Shares">
          <ShareTable shares={operation.shares} initialCount={INITIAL_SHARE_COUNT} />
        </section>
      )}
      <StatementList run={run} requested={requested} />
      {(!root.isEntry || root.callees.length + run.io.length > 0) && <CallWaterfall run={run} onRead={showStatement} />}
    </div>
  );
}
