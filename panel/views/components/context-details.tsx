import { formatContextCounts } from '../../../runtime/analysis/graph/context-groups.js';
import { capitalize, getContextTerm, getTerminology } from '../../../runtime/analysis/terminology.js';
import type { Row } from '../../../runtime/protocol/rows.js';
import type { ContextSelection } from '../../store/session.js';
import { AttributeList, Empty, ScrollRegion, Section } from '../../widgets/layout.js';
import { ComponentLink, ContextLink, Stack } from '../../widgets/links.js';
import { PagedTable } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected, useNow } from '../../widgets/session-context.js';
import { MethodTable } from '../calls/methods-page.js';

/** The details of a context, or of its group if no context is selected or it has been destroyed. */
export function ContextDetails({ selection }: { selection: ContextSelection }) {
  const { tables } = useInspected().app;
  const formatDuration = useDurationFormatter();
  const now = useNow(true);
  const context = tables.get('contexts', selection.context);
  const group = tables.get('groups', selection.group);
  const words = getTerminology(tables);
  if (!context && !group) return <Empty title={`Select one ${words.context} or ${words.component}`} />;
  const siblings = tables.all('contexts').filter((row) => group && row.group === group.id);
  // Contexts in one group may be created by different code, so a single context displays only its own stack.
  const sample = context ?? (group?.open ? siblings.find(({ stack }) => stack) : group);
  const stack = sample?.stack;
  const formatAge = ({ start }: Row<'contexts'>) => formatDuration(Math.max(0, now - start));
  const methods = tables.all('methods').filter((method) => group && method.group === group.id && method.calls);
  const representative = context ?? siblings[0];
  const word = representative ? getContextTerm(tables, representative) : words.hasModules ? 'scope' : words.context;
  const attributes = context
    ? {
        State: context.state,
        Age: formatAge(context),
        'Wired in': context.end !== null && formatDuration(context.end - context.start),
        Parent: context.parent !== null && <ContextLink context={context.parent} />,
        'One of': group && group.made > 1 && (
          <>
            <ContextLink group={group.id} /> {formatContextCounts(group)}
          </>
        ),
      }
    : group && {
        [`${capitalize(word)}s`]: formatContextCounts(group).slice(2),
        Oldest: siblings[0] && formatAge(siblings[0]),
        Parent: group.parent !== null && <ContextLink group={group.parent} />,
      };
  return (
    <>
      <div class="toolbar">
        <span class="dot" data-state={context?.state} />
        <h2 class="title">{(context ?? group)?.label ?? (context ?? group)?.name}</h2>
        <span class="muted">{context ? word : `${word}s`}</span>
      </div>
      <ScrollRegion class="details scroll" label="Details">
        <AttributeList attributes={attributes ?? {}} />
        {stack && (
          <Section title={context ? 'Opened at' : group?.open ? 'One still open was opened at' : 'One was opened at'}>
            <Stack text={stack} />
          </Section>
        )}
        {context ? (
          <ContextMembers context={context} />
        ) : (
          siblings.length > 0 && (
            <Section title="Open">
              <PagedTable items={siblings}>
                {(row) => (
                  <tr key={row.id}>
                    <th scope="row" class="wide">
                      <ContextLink context={row.id} />
                    </th>
                    <td>{row.state}</td>
                    <td class="number">{formatAge(row)} old</td>
                  </tr>
                )}
              </PagedTable>
            </Section>
          )
        )}
        {methods.length > 0 && (
          <Section title={(group?.made ?? 0) > 1 ? `Calls, in all ${word}s of this name` : 'Calls'}>
            <MethodTable methods={methods} />
          </Section>
        )}
      </ScrollRegion>
    </>
  );
}

function ContextMembers({ context }: { context: Row<'contexts'> }) {
  const { tables } = useInspected().app;
  const members = [
    ...tables.all('components').filter((row) => row.context === context.id && row.owner === null),
    ...tables.all('contexts').filter((row) => row.parent === context.id),
  ];
  return (
    <Section title="Holds">
      {!members.length && <p class="note">It declares nothing of its own.</p>}
      <PagedTable items={members}>
        {(row) => (
          <tr key={row.id}>
            <th scope="row">{'refs' in row ? <ComponentLink id={row.id} /> : <ContextLink context={row.id} />}</th>
            <td class="wide muted">{'refs' in row ? row.type : getContextTerm(tables, row)}</td>
            <td>{row.state === 'declared' ? 'not created' : row.state}</td>
          </tr>
        )}
      </PagedTable>
    </Section>
  );
}
