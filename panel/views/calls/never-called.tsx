import { listCapturedMethods } from '../../../runtime/analysis/calls/method-statistics.js';
import { isLifecycleMethod } from '../../../runtime/analysis/usage.js';
import type { Row } from '../../../runtime/protocol/rows.js';
import { Section } from '../../widgets/layout.js';
import { ComponentLink, SourceLink } from '../../widgets/links.js';
import { PagedTable } from '../../widgets/lists.js';
import { useInspected } from '../../widgets/session-context.js';
import { formatCount, MethodName, Prose, pluralize } from '../../widgets/text.js';

type Method = Row<'methods'>;

/** A component's `note`, which may explain why a call was not recorded. */
const ComponentNote = ({ text }: { text: string | undefined }) =>
  text ? (
    <div class="wrap muted">
      <Prose text={text} />
    </div>
  ) : null;

function MethodsByComponent({ methods }: { methods: Method[] }) {
  const { tables } = useInspected().app;
  return (
    <PagedTable items={[...Map.groupBy(methods, (method) => method.component)]}>
      {([component, componentMethods]) => (
        <tr key={component}>
          <th scope="row">
            <ComponentLink id={component} path={componentMethods[0]?.path} />
          </th>
          <td class="code names">
            {componentMethods.map(({ id, name }) => (
              <SourceLink key={id} id={id} name={name} />
            ))}
            <ComponentNote text={tables.get('components', component)?.note} />
          </td>
        </tr>
      )}
    </PagedTable>
  );
}

export function NeverCalled({ methods: all }: { methods: Method[] }) {
  const { tables } = useInspected().app;
  const ownerNames = new Map(listCapturedMethods(tables).map(({ method, owner }) => [method.id, owner.name]));
  const methods = all.map((method) => {
    const owner = ownerNames.get(method.id);
    if (!owner) return method;
    const refused = `${owner} may have been given it before timing began. To time it, restart or reload the app while timing is on`;
    return { ...method, active: false, refused };
  });
  const timed = methods.filter((method) => method.active);
  const uncalled = timed.filter((method) => !method.calls && !isLifecycleMethod(tables, method));
  const lifecycleMethods = timed.filter((method) => !method.calls && isLifecycleMethod(tables, method));
  const refused = methods.filter((method) => method.refused);
  return (
    <>
      {timed.length ? (
        <p class="summary">
          <b>{formatCount(uncalled.length)}</b> of {pluralize(timed.length, 'timed method')}{' '}
          {uncalled.length === 1 ? 'has' : 'have'} no recorded call since timing began or was reset
          {lifecycleMethods.length > 0 && ', not counting lifecycle methods'}.
        </p>
      ) : (
        <p class="note">No method is being timed. Switch on Time everything, and use the app.</p>
      )}
      {uncalled.length > 0 && (
        <p class="note">
          This does not mean that they never ran. Calls are not recorded before timing begins, while an instance is
          being created, or through a reference that was bound or copied earlier, as an event listener is.
        </p>
      )}
      <MethodsByComponent methods={uncalled} />
      {lifecycleMethods.length > 0 && (
        <Section title="Lifecycle methods">
          <p class="note">
            The container calls these itself when it creates, starts or destroys an instance, so they may have run
            before timing covered them.
          </p>
          <MethodsByComponent methods={lifecycleMethods} />
        </Section>
      )}
      {refused.length > 0 && (
        <Section title="Not timed">
          <PagedTable items={refused}>
            {(method) => (
              <tr key={method.id}>
                <th scope="row" class="code">
                  <MethodName owner={<ComponentLink id={method.component} path={method.path} />}>
                    {method.name}
                  </MethodName>
                </th>
                <td class="wrap muted">{method.refused}.</td>
              </tr>
            )}
          </PagedTable>
        </Section>
      )}
    </>
  );
}
