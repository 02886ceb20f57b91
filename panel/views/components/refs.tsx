import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { getTerminology } from '../../../runtime/analysis/terminology.js';
import {
  type DependencyUse,
  hasUnknownRefs,
  isUninstantiated,
  listConsumers,
  listDependencies,
  listPotentialConsumers,
} from '../../../runtime/analysis/usage.js';
import { MAX_ITEMS } from '../../../runtime/protocol/rows.js';
import type { ComponentRow } from '../../store/app.js';
import { Section } from '../../widgets/layout.js';
import { ComponentLink } from '../../widgets/links.js';
import { useInspected } from '../../widgets/session-context.js';
import { formatCount, pluralize } from '../../widgets/text.js';

/** A longer list would push the value and the timings out of the viewport. */
const INITIAL_REF_COUNT = 15;

export function Refs({ component }: { component: ComponentRow }) {
  const { tables } = useInspected().app;
  const users = listConsumers(tables, component).map((use) => ({ ...use, to: use.consumer.id }));
  const uses = listDependencies(component);
  const noun = getTerminology(tables).component;
  const unknownCount = listPotentialConsumers(tables, component).length;
  const isUnknown = hasUnknownRefs(component);
  return (
    <>
      <RefList title="Used by" uses={users} droppedCount={0} isIncoming>
        {!users.length && (
          <p class="note">
            {component.isUsed
              ? `No ${noun} injects it, but the app or its framework may call it.`
              : `No ${noun} so far.`}
          </p>
        )}
        {unknownCount > 0 && (
          <p class="note">
            {pluralize(unknownCount, noun)} not created yet may use it too. That cannot be known until{' '}
            {unknownCount === 1 ? 'it is' : 'they are'} created.
          </p>
        )}
      </RefList>
      <RefList title="Uses" uses={uses} droppedCount={component.droppedRefs} isIncoming={false}>
        {isUnknown && <p class="note">What {uses.length > 0 && 'else '}it uses cannot be known until it is created.</p>}
        {!isUnknown && !uses.length && <p class="note">No {noun}.</p>}
        {isUninstantiated(component) && !isUnknown && uses.length > 0 && (
          <p class="note">These are its declared dependencies. It has not been created yet.</p>
        )}
      </RefList>
    </>
  );
}

interface RefListProps {
  title: string;
  uses: DependencyUse[];
  droppedCount: number;
  isIncoming: boolean;
  children: ComponentChildren;
}

function RefList({ title, uses, droppedCount, isIncoming, children }: RefListProps) {
  const [limit, setLimit] = useState(INITIAL_REF_COUNT);
  const distinct = [...new Map(uses.map((use) => [`${use.to} ${use.role} ${use.ref} ${use.origin}`, use]))];
  const remainingCount = droppedCount + Math.max(0, distinct.length - limit);
  return (
    <Section title={title}>
      <ul class="lines">
        {distinct.slice(0, limit).map(([key, use]) => (
          <RefItem key={key} use={use} isIncoming={isIncoming} />
        ))}
      </ul>
      {remainingCount > 0 && (
        <p class="note">
          {distinct.length > limit ? (
            <button type="button" class="button" onClick={() => setLimit(limit + MAX_ITEMS)}>
              Show more ({formatCount(remainingCount)})
            </button>
          ) : (
            `and ${formatCount(remainingCount)} more`
          )}
        </p>
      )}
      {children}
    </Section>
  );
}

function RefItem({ use, isIncoming }: { use: DependencyUse; isIncoming: boolean }) {
  const { tables } = useInspected().app;
  const { ref, to, role, origin, from, consumer, isUncertain } = use;
  const context = tables.get('contexts', tables.get('components', to)?.context)?.name ?? from;
  const unlisted = isUninstantiated(consumer) ? `not a listed ${getTerminology(tables).component}` : 'from a resolver';
  return (
    <li>
      {to === null ? <span class="code">{ref}</span> : <ComponentLink id={to} path={ref} />}{' '}
      <span class="muted">
        {to === null
          ? unlisted
          : `${isIncoming ? 'in' : 'from'} ${context ?? `a closed ${getTerminology(tables).context}`}`}
        {to !== null && ref.includes('.') && `, as ${ref}`}
      </span>
      {role !== 'injection' && <span class="tag">{role}</span>}
      {origin && <span class="tag">{origin}</span>}
      {isIncoming && isUninstantiated(consumer) && <span class="tag">not created yet</span>}
      {isUncertain && (
        <span class="tag" title="Several have this name, and the container chooses only when it is asked">
          perhaps
        </span>
      )}
    </li>
  );
}
