import { useMemo } from 'preact/hooks';
import {
  abbreviateStatement,
  formatRepeatPhrase,
  getStatementKey,
} from '../../../runtime/analysis/calls/statements.js';
import { diagnoseProblem } from '../../../runtime/analysis/findings/diagnosis.js';
import type { FindingDetails, LinkedFinding } from '../../../runtime/analysis/findings/finding.js';
import { RULES } from '../../../runtime/analysis/findings/rules.js';
import { MAX_NODES } from '../../../runtime/analysis/graph/graph.js';
import { getNamePath } from '../../../runtime/analysis/names.js';
import type { Row } from '../../../runtime/protocol/rows.js';
import { Section } from '../../widgets/layout.js';
import { ComponentLink, ContextLink, Stack } from '../../widgets/links.js';
import { usePaging } from '../../widgets/lists.js';
import { useInspected } from '../../widgets/session-context.js';
import { joinItems, Prose, pluralize } from '../../widgets/text.js';
import { StatementCaller } from '../calls/call-labels.js';
import { Drawing } from '../graph/drawing.js';
import { layOutLayers } from '../graph/layout.js';

/** Warnings and errors that are not failures. */
export function Findings({ findings }: { findings: LinkedFinding[] }) {
  const [visible, moreButton] = usePaging(findings, 20);
  return (
    <Section title="Findings">
      {visible.map((finding) =>
        finding.details ? (
          <DetailedFinding key={getDetailsKey(finding.details)} details={finding.details} fix={finding.fix} />
        ) : (
          <DerivedFinding key={`${finding.components} ${finding.message}`} finding={finding} />
        ),
      )}
      {moreButton}
    </Section>
  );
}

function Fix({ fix }: { fix: string | null }) {
  return fix ? (
    <p>
      <b>Fix:</b> <Prose text={fix} />
    </p>
  ) : null;
}

/** A finding without `details`. */
function DerivedFinding({ finding: { severity, message, components, fix } }: { finding: LinkedFinding }) {
  return (
    <article class="failure" data-state={severity === 'error' ? 'failed' : 'wiring'}>
      <p>
        <Prose text={message} />
      </p>
      {components.length > 0 && <p>{joinItems(components.map((id) => <ComponentLink key={id} id={id} />))}</p>}
      <Fix fix={fix} />
    </article>
  );
}

/** Rules whose `components` are duplicates of one another, and not a dependency chain. */
const DUPLICATE_RULES = new Set(['provided-again', 'second-instance', 'loaded-twice', 'repeated-for-root']);

const getDetailsKey = ({ rule, title, group, components }: FindingDetails) => `${rule} ${title} ${group} ${components}`;

function DetailedFinding({ details, fix }: { details: FindingDetails; fix: string | null }) {
  const { rule, title, group = null, components, reason, stack } = details;
  const links = components.map((id) => <ComponentLink key={id} id={id} />);
  return (
    <article class="failure" data-state="wiring">
      <h4>
        {group === null ? links[0] : <ContextLink group={group} />} {title}
      </h4>
      <p>
        <Prose text={reason} />
      </p>
      {links.length > 1 &&
        (DUPLICATE_RULES.has(rule) ? (
          <p>Copies: {joinItems(links)}</p>
        ) : (
          <p>Dependency chain: {joinItems(links, ' → ')}</p>
        ))}
      <Fix fix={fix} />
      {stack && (
        <details open>
          <summary>Most of those still open were created here</summary>
          <Stack text={stack} />
        </details>
      )}
    </article>
  );
}

export function Failure({ problem }: { problem: Row<'problems'> }) {
  const { app } = useInspected();
  const { context, component, step, code, message, mend, stack, chain, cycle } = problem;
  const diagnosis = diagnoseProblem(app.tables, problem);
  const renderLink = (path: string) => {
    const candidates = app.tables
      .all('components')
      .filter((row) => row.label === path || (path.endsWith(row.name) && getNamePath(app.tables, row) === path));
    const match = candidates.find((row) => row.context === context) ?? candidates[0];
    return match ? <ComponentLink id={match.id} /> : <code>{path}</code>;
  };
  return (
    <article class="failure">
      <h4>
        {component === null ? (
          step === 'resolve' ? (
            'Resolving failed'
          ) : step === 'run' ? (
            'The process failed'
          ) : (
            'Wiring failed'
          )
        ) : (
          <>
            <ComponentLink id={component} path={chain.at(-1)} /> failed in its {step} step
          </>
        )}
        <span class="muted"> in {app.tables.get('contexts', context)?.name}</span>
        {(diagnosis || code) && <span class="tag">{diagnosis?.rule ?? code}</span>}
      </h4>
      <p class="error">
        <Prose text={diagnosis?.message ?? message} />
      </p>
      {diagnosis && (
        <>
          <p>
            <b>Fix:</b> <Prose text={diagnosis.fix} />
          </p>
          <details>
            <summary>The container's own error</summary>
            <p>
              <Prose text={message} />
            </p>
          </details>
        </>
      )}
      {mend && (
        <p>
          <b>Fix:</b> <Prose text={mend} />
        </p>
      )}
      {cycle.length > 0 ? (
        <Cycle members={cycle} />
      ) : (
        chain.length > 1 && <p>Dependency chain: {joinItems(chain.map(renderLink), ' → ')}</p>
      )}
      {stack && (
        <details open={!mend && !diagnosis}>
          <summary>Stack</summary>
          <Stack text={stack} />
        </details>
      )}
    </article>
  );
}

function Cycle({ members }: { members: number[] }) {
  const { app } = useInspected();
  const layout = useMemo(() => {
    const ids = [...new Set(members)].slice(0, MAX_NODES);
    const edges = ids.map((from, index) => ({
      from,
      to: ids[(index + 1) % ids.length] as number,
      role: 'injection' as const,
    }));
    const nodes = ids.map((id) => ({ id, label: app.getName(id) }));
    return layOutLayers(nodes, [], members.length > MAX_NODES ? edges.slice(0, -1) : edges);
  }, [members.join()]);
  return (
    <figure class="cycle" aria-label="The cycle">
      {/* biome-ignore lint/a11y/noSvgWithoutTitle: the figure names it */}
      <svg class="drawing" width={layout.width} height={layout.height}>
        <Drawing layout={layout} />
      </svg>
    </figure>
  );
}

/** Findings that may be intentional, or that only a library's author can fix. Initially collapsed. */
export function Notes({ notes }: { notes: LinkedFinding[] }) {
  const notesByTitle = Map.groupBy(notes, ({ rule, packages }) =>
    packages ? `${rule}, within ${packages.join(', ')}` : rule,
  );
  return (
    <details class="notes" aria-label="Notes">
      <summary>
        {pluralize(notes.length, 'note')}, not counted as {notes.length === 1 ? 'a problem' : 'problems'}
      </summary>
      {[...notesByTitle].map(([title, groupedNotes]) => (
        <NotesOfKind key={title} title={title} notes={groupedNotes} />
      ))}
    </details>
  );
}

function NotesOfKind({ title, notes }: { title: string; notes: LinkedFinding[] }) {
  const [visible, moreButton] = usePaging(notes, 10);
  const { fix, packages } = notes[0] as LinkedFinding;
  return (
    <article class="failure" data-state="idle">
      <h4>
        {title} <span class="muted">({notes.length})</span>
      </h4>
      {fix && !packages && (
        <p class="muted">
          <Prose text={fix} />
        </p>
      )}
      <ul class="lines">
        {visible.map(({ message, components }) => (
          <li key={`${components} ${message}`}>
            <Prose text={message} />{' '}
            {joinItems(
              components.map((id) => <ComponentLink key={id} id={id} />),
              ' → ',
            )}
          </li>
        ))}
      </ul>
      {moreButton}
    </article>
  );
}

/** The N+1 findings, costliest first. */
export function RepeatedQueries({ repeats }: { repeats: NonNullable<LinkedFinding['repeat']>[] }) {
  const { session } = useInspected();
  const [visible, moreButton] = usePaging(repeats, 10);
  return (
    <Section title="Repeated queries (N+1)">
      <p class="note">{RULES['n-plus-one'].fix}</p>
      {visible.map(({ operation, statement }) => (
        <article class="failure repeated" data-state="wiring" key={`${operation.name} ${getStatementKey(statement)}`}>
          <h4>
            <StatementCaller statement={statement} />
            {formatRepeatPhrase(statement)}
            <button type="button" class="action code" onClick={() => session.showOperation(operation)}>
              {operation.name}
            </button>
            {statement.calledFrom && (
              <>
                , called from <span class="code">{statement.calledFrom}</span>
              </>
            )}
          </h4>
          <details>
            <summary class="code">{abbreviateStatement(statement.text)}</summary>
            <pre class="statement">{statement.text}</pre>
          </details>
        </article>
      ))}
      {moreButton}
    </Section>
  );
}
