import type { Row } from '../../../runtime/protocol/rows.js';
import { Switch } from '../../widgets/controls.js';
import { ComponentLink } from '../../widgets/links.js';
import { PagedTable } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { formatCount } from '../../widgets/text.js';

/** Lists `advice` by method in execution order, with a switch for each. */
export function AdviceList({ advice, withComponents }: { advice: Row<'advice'>[]; withComponents?: boolean }) {
  const { app } = useInspected();
  const formatDuration = useDurationFormatter();
  const hasTimes = advice.some((row) => row.time !== undefined);
  const sorted = advice.toSorted(
    (a, b) => a.component - b.component || a.method.localeCompare(b.method) || a.order - b.order,
  );
  return (
    <PagedTable
      items={sorted}
      head={
        <>
          <th>On</th>
          <th>Method</th>
          <th>Kind</th>
          <th class="wide">Advice</th>
          <th data-minor>Origin</th>
          <th class="number">Hits</th>
          {hasTimes && <th class="number">Time</th>}
        </>
      }
    >
      {(row, index) => {
        const previous = sorted[index - 1];
        const isSameMethod = previous?.component === row.component && previous.method === row.method;
        return (
          <tr key={row.id} class={row.enabled ? undefined : 'muted'}>
            <td>
              <Switch
                label={`${row.kind} ${row.method}${row.label && `: ${row.label}`}`}
                checked={row.enabled}
                disabled={!app.allowsChanges}
                title={app.can('readOnly') ? 'Switches are disabled while the panel is read-only.' : undefined}
                onChange={(enabled) => app.send({ type: 'enableAdvice', id: row.id, enabled })}
              />
            </td>
            <td class={isSameMethod ? 'code muted' : 'code'}>
              {withComponents && (isSameMethod ? app.getName(row.component) : <ComponentLink id={row.component} />)}
              {withComponents && '.'}
              {row.method}
            </td>
            <td>{row.kind}</td>
            <td class="code wide" title={row.label}>
              {row.label}
            </td>
            <td data-minor>{row.origin}</td>
            <td class="number">{formatCount(row.hits)}</td>
            {hasTimes && <td class="number">{row.time !== undefined && row.hits > 0 && formatDuration(row.time)}</td>}
          </tr>
        );
      }}
    </PagedTable>
  );
}
