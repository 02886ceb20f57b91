import { useState } from 'preact/hooks';
import { sum } from '../../../runtime/analysis/calls/call-trees.js';
import { getShareKey, isTimed, type Share } from '../../../runtime/analysis/calls/shares.js';
import { ComponentLink, SourceLink } from '../../widgets/links.js';
import { PagedTable } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { formatCount, MethodName } from '../../widgets/text.js';

const SHARE_TOOLTIPS: Record<string, string> = {
  untimed: 'Running or waiting outside every timed method, as in the framework or a library',
  other: 'The thread was busy with something else, such as another request',
  agent: 'The thread was busy bringing this panel up to date',
};

interface ShareTableProps {
  shares: Share[];
  /** The number of rows to display until the user expands the table. */
  initialCount?: number;
  matches?(label: string): boolean;
}

/** The shares of one or more runs, largest first. */
export function ShareTable({ shares, initialCount = shares.length, matches = () => true }: ShareTableProps) {
  const { app } = useInspected();
  const formatDuration = useDurationFormatter();
  const [showsAll, setShowsAll] = useState(false);
  const totalTime = sum(shares.map((share) => share.time)) || 1;
  const toPercent = (part: number) => (100 * part) / totalTime;
  const getLabel = (share: Share) =>
    isTimed(share)
      ? app.getMethodLabel({ component: share.component ?? 0, path: share.path ?? undefined }, share.name)
      : share.name;
  const formatPart = (milliseconds: number) =>
    milliseconds < app.agentInfo.clockResolution / 2 ? '–' : formatDuration(milliseconds);
  const matched = shares.filter((share) => matches(getLabel(share)));
  const hidden = matched.length > initialCount + 1 ? matched.slice(initialCount) : [];
  return (
    <>
      <PagedTable
        items={showsAll || !hidden.length ? matched : matched.slice(0, initialCount)}
        head={
          <>
            <th class="wide">Method</th>
            <th class="number">Calls</th>
            <th class="number">Share</th>
            <th class="number">%</th>
            <th class="number" data-minor>
              Running
            </th>
            <th class="number" data-minor>
              Waiting
            </th>
          </>
        }
      >
        {(share) => (
          <tr key={share.method ?? getShareKey(share)}>
            <th
              scope="row"
              class="code wide weighted"
              title={isTimed(share) ? getLabel(share) : SHARE_TOOLTIPS[share.kind ?? '']}
              style={{ '--running': `${toPercent(share.running)}%`, '--self': `${toPercent(share.time)}%` }}
            >
              {isTimed(share) ? (
                <MethodName owner={<ComponentLink id={share.component} path={share.path ?? undefined} />}>
                  {share.method === null ? share.name : <SourceLink id={share.method} name={share.name} />}
                </MethodName>
              ) : (
                <i>{share.name}</i>
              )}
            </th>
            <td class="number">{isTimed(share) ? formatCount(share.calls) : '–'}</td>
            <td class="number">{formatDuration(share.time)}</td>
            <td class="number">{toPercent(share.time) < 1 ? '<1' : Math.round(toPercent(share.time))}%</td>
            <td class="number" data-minor>
              {formatPart(share.running)}
            </td>
            <td class="number" data-minor>
              {share.kind !== 'untimed' && !isTimed(share) ? '–' : formatPart(share.time - share.running)}
            </td>
          </tr>
        )}
      </PagedTable>
      {hidden.length > 0 && (
        <p class="note">
          <button type="button" class="action" aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
            {showsAll
              ? 'Show fewer'
              : `${formatCount(hidden.length)} more, ${formatDuration(sum(hidden.map((share) => share.time)))} in all`}
          </button>
        </p>
      )}
    </>
  );
}
