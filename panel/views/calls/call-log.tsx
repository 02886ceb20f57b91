import { useState } from 'preact/hooks';
import type { Row } from '../../../runtime/protocol/rows.js';
import { createRuleCommand } from '../../store/rules.js';
import { PagedTable } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { pluralize } from '../../widgets/text.js';
import { ValueTree } from '../components/value-tree.js';
import { CallName, formatCallOutcome } from './call-labels.js';

/** The latest calls, newest first. */
export function CallLog({ calls }: { calls: Row<'calls'>[] }) {
  const { app } = useInspected();
  const sorted = calls.toSorted((a, b) => b.start - a.start || a.id - b.id);
  const { calls: droppedCount } = app.dropped.value;
  const logged = new Set(
    app.listRules().flatMap((rule) => (rule.action === 'log' ? [`${rule.component} ${rule.methodPattern}`] : [])),
  );
  const claimRecordButton = (key: string) => !logged.has(key) && !!logged.add(key);
  const canRecord = ({ args, component, method }: Row<'calls'>) =>
    args === null &&
    app.canAddRule('log') &&
    !!app.tables.get('components', component) &&
    claimRecordButton(`${component} ${method}`);
  return (
    <>
      {app.can('readOnly') && <p class="note">Arguments and results are not served while the panel is read-only.</p>}
      {droppedCount > 0 && (
        <p class="note">{pluralize(droppedCount, 'call')} did not fit in the log. The other pages count them all.</p>
      )}
      <PagedTable
        items={sorted}
        head={
          <>
            <th class="number" title="Since the app began to load" data-minor>
              At
            </th>
            <th>Method</th>
            <th class="number">Took</th>
            <th class="wide">Arguments and result</th>
          </>
        }
      >
        {(call) => <CallLogRow key={call.id} call={call} canRecord={canRecord(call)} />}
      </PagedTable>
    </>
  );
}

function CallLogRow({ call, canRecord }: { call: Row<'calls'>; canRecord: boolean }) {
  const { app } = useInspected();
  const formatDuration = useDurationFormatter();
  const [expanded, setExpanded] = useState(false);
  const { id, component, method, start, end, duration, elapsed, threw, args } = call;
  const detail = formatCallOutcome(call);
  return (
    <>
      <tr>
        <td class="number muted" data-minor>
          {(start / 1000).toFixed(3)} s
        </td>
        <th scope="row" class="code">
          <CallName call={call} />
        </th>
        <td class="number">{end === null ? 'pending' : formatDuration(elapsed ?? duration)}</td>
        <td class={threw ? 'code wide error' : 'code wide'} title={detail || undefined}>
          {args !== null && app.allowsChanges ? (
            <button type="button" class="plain" aria-expanded={expanded} onClick={() => setExpanded(!expanded)}>
              <span class="twisty" data-expanded={String(expanded)} />
              {detail}
            </button>
          ) : (
            detail && `${detail} `
          )}
          {canRecord && (
            <button
              type="button"
              class="action"
              aria-label={`Record from now on: arguments of ${method}`}
              onClick={() => app.send(createRuleCommand('log', { component, methodPattern: method }))}
            >
              record from now on
            </button>
          )}
        </td>
      </tr>
      {expanded && (
        <tr>
          <td colSpan={4} class="value" title="The values as they are now, which the app may have changed since">
            <ValueTree id={id} name={`call ${app.key} ${id}`} nested />
          </td>
        </tr>
      )}
    </>
  );
}
