import { type Statement, UNTIMED_CALLER } from '../../../runtime/analysis/calls/statements.js';
import type { Row } from '../../../runtime/protocol/rows.js';
import { ComponentLink, SourceLink } from '../../widgets/links.js';
import { useInspected } from '../../widgets/session-context.js';
import { formatCount, MethodName } from '../../widgets/text.js';

export function CallName({ call }: { call: Pick<Row<'calls'>, 'component' | 'path' | 'method'> }) {
  const { component, path, method } = call;
  return (
    <span class="code" title={useInspected().app.getMethodLabel(call, method)}>
      <MethodName owner={<ComponentLink id={component} path={path} />}>{method}</MethodName>
    </span>
  );
}

/** Formats a call's arguments and its result or error, as far as they were recorded. */
export function formatCallOutcome({ args, result, threw, async, end }: Row<'calls'>): string {
  const verb = threw ? (async ? 'rejected' : 'threw') : '→';
  if (args === null) return threw ? verb : '';
  return end === null ? `(${args})` : `(${args}) ${verb} ${result}`;
}

/** The method that executed `statement`, with a link to its source. */
export function StatementCaller({ statement: { component, path, method, methodId } }: { statement: Statement }) {
  if (component === null) return <i>{UNTIMED_CALLER}</i>;
  return (
    <span class="code">
      <MethodName owner={<ComponentLink id={component} path={path ?? undefined} />}>
        <SourceLink id={methodId ?? undefined} name={method} />
      </MethodName>
    </span>
  );
}

const UNMEASURED_TOOLTIP =
  'Counted only until the method returned. Observing its promise could have hidden an unhandled rejection, or too many calls shared that promise. In a page, declare the method async to measure it.';

/** Marks times that exclude the wait for a returned promise. */
export function UnmeasuredTag({ callCount }: { callCount: number }) {
  if (!callCount) return null;
  return (
    <span
      class="tag"
      title={UNMEASURED_TOOLTIP}
    >{` wait not measured${callCount > 1 ? ` (${formatCount(callCount)} calls)` : ''}`}</span>
  );
}
