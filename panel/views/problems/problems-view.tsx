import { listFindings } from '../../../runtime/analysis/findings/index.js';
import { listBlockers } from '../../../runtime/analysis/lifecycle-steps.js';
import type { Row } from '../../../runtime/protocol/rows.js';
import type { ComponentRow } from '../../store/app.js';
import { Empty, ScrollRegion, Section } from '../../widgets/layout.js';
import { ComponentLink, ContextLink } from '../../widgets/links.js';
import { usePaging } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected, useNow } from '../../widgets/session-context.js';
import { pluralize } from '../../widgets/text.js';
import { Failure, Findings, Notes, RepeatedQueries } from './findings.js';

/** The Problems tab: failures, pending start-up and other findings. */
export function ProblemsView() {
  const { app } = useInspected();
  const { tables } = app;
  const components = tables.all('components');
  const waiting = components.filter((component) => component.state === 'wiring');
  const loading = tables.all('loads').filter((load) => load.end === null);
  const droppedCount = app.dropped.value.rows + tables.rejectedRowCount.value;
  const unfinished = tables.all('contexts').filter((context) => context.state === 'wiring');
  const isWaiting = waiting.length + loading.length + unfinished.length > 0;
  const now = useNow(isWaiting);
  const all = listFindings(tables, now);
  const findings = all.filter(({ severity }) => severity !== 'note');
  const notes = all.filter(({ severity }) => severity === 'note');
  const [failures, moreFailures] = usePaging(
    findings.flatMap(({ problem }) => problem ?? []),
    20,
  );
  // Failures, N+1 queries and hangs have their own sections.
  const others = findings.filter(({ problem, repeat, rule }) => !problem && !repeat && rule !== 'wiring-hangs');
  const repeats = findings.flatMap(({ repeat }) => repeat ?? []);
  const hanging = findings.flatMap(({ context }) => context ?? []);
  if (!all.length && !isWaiting && !droppedCount) {
    return (
      <Empty title="No problems">
        <p>Failed or hanging start-ups, wiring mistakes, leaks and N+1 queries appear here, each with its cause.</p>
      </Empty>
    );
  }
  return (
    <ScrollRegion label="Problems">
      {failures.length > 0 && (
        <Section title="Failed">
          {failures.map((problem) => (
            <Failure key={problem.id} problem={problem} />
          ))}
          {moreFailures}
        </Section>
      )}
      {isWaiting && (
        <PendingStartup hanging={hanging} now={now} components={waiting} urls={loading.map((load) => load.url)} />
      )}
      {repeats.length > 0 && <RepeatedQueries repeats={repeats} />}
      {others.length > 0 && <Findings findings={others} />}
      {!findings.length && !isWaiting && <p class="note">No errors or warnings.</p>}
      {notes.length > 0 && <Notes notes={notes} />}
      {droppedCount > 0 && (
        <p class="note">{pluralize(droppedCount, 'row')} did not fit in memory, and cannot be shown.</p>
      )}
    </ScrollRegion>
  );
}

interface PendingStartupProps {
  hanging: Row<'contexts'>[];
  components: ComponentRow[];
  urls: string[];
  now: number;
}

function PendingStartup({ hanging, components, urls, now }: PendingStartupProps) {
  const { app } = useInspected();
  const { tables } = app;
  const formatDuration = useDurationFormatter();
  // Components without blockers are the root cause, so they sort first.
  const waits = components
    .map((component) => ({ component, blockers: listBlockers(component, tables) }))
    .sort((a, b) => Math.sign(a.blockers.length) - Math.sign(b.blockers.length));
  const [visible, moreButton] = usePaging(waits);
  return (
    <Section title="Still waiting">
      <ul class="lines">
        {hanging.slice(0, 20).map(({ id, start }) => (
          <li key={id} class="warning">
            <ContextLink context={id} /> <b>hangs</b>: it has been starting for {formatDuration(now - start)}.
          </li>
        ))}
        {urls.slice(0, 50).map((url) => (
          <li key={url}>
            <code>{url}</code> is loading
          </li>
        ))}
        {visible.map(({ component: { id, steps }, blockers }) => (
          <li key={id}>
            <ComponentLink id={id} /> waits in its {steps.at(-1)?.name} step for{' '}
            {blockers.length ? (
              blockers.flatMap((other, index) => [index > 0 && ', ', <ComponentLink key={other.id} id={other.id} />])
            ) : (
              <b>its own asynchronous work</b>
            )}{' '}
            <span class="muted">({formatDuration(Math.max(0, now - (steps.at(-1)?.start ?? now)))})</span>
          </li>
        ))}
      </ul>
      {moreButton}
    </Section>
  );
}
