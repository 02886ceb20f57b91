// A component's resolved and declared dependencies, and their row fields.

import { MAX_ITEMS, type Row } from '../../../protocol/rows.js';
import type { DeclaredRefs, RefRole } from '../adapter-api.js';
import type { ContextGroup } from '../contexts/context-groups.js';
import { truncate } from '../entity-store.js';
import type { ComponentRecord } from './component-record.js';

/**
 * A node in a component's linked list of refs, newest first. An array per component would double the recording cost.
 */
export class RefLink {
  readonly ref: string;
  readonly role: RefRole;
  readonly origin: string | null;
  to: number | null;
  kept: Row<'components'>['refs'][number]['kept'];
  /** The group of the supplier's context. */
  readonly group: ContextGroup | undefined;
  readonly previous: RefLink | undefined;

  constructor(ref: string, role: RefRole, origin: string | null, supplier?: ComponentRecord, previous?: RefLink) {
    this.ref = ref;
    this.role = role;
    this.origin = origin;
    this.to = supplier?.id ?? null;
    this.group = supplier?.context.group;
    this.previous = previous;
  }
}

let retainedRefCount = 0;

function getShortLifetime(supplier: ComponentRecord, owner: ComponentRecord) {
  if (supplier.lifetime === 'scoped') return 'scoped';
  if (supplier.context.weak && !owner.context.weak) return 'context';
  if (supplier.lifetime === 'transient') return 'transient';
}

/** The earliest scoped instance that the links up to `last` retain, directly or through transients. */
function findScopedInstance(last: RefLink | undefined) {
  let earliest: NonNullable<RefLink['kept']>['indirect'];
  for (let link = last; link; link = link.previous) {
    const { kept, to, group } = link;
    if (!kept?.supplier) continue;
    const {
      lifetime,
      supplier: { label, lifetimeName },
    } = kept;
    if (lifetime === 'transient') earliest = kept.indirect ?? earliest;
    else earliest = { label, to, from: group && truncate(group.label ?? group.name), lifetime, lifetimeName };
  }
  return earliest;
}

/** Sets `link.kept` if `owner` retains a short-lived instance of `supplier`. Returns whether `link` changed. */
export function markRetained(link: RefLink, owner: ComponentRecord, supplier: ComponentRecord): boolean {
  const lifetime = !link.kept && !owner.isReleased && getShortLifetime(supplier, owner);
  if (!lifetime) return false;
  link.kept = { lifetime, order: ++retainedRefCount };
  // Weak contexts are created per request and have no captive dependencies, so they skip this allocation.
  if (owner.context.weak) return true;
  link.kept.supplier = {
    label: truncate(supplier.displayPath),
    lifetimeName: truncate(supplier.lifetimeName, 200),
    mayRepeat: supplier.mayRepeat,
  };
  const indirect = lifetime === 'transient' && findScopedInstance(supplier.lastRef);
  if (indirect) link.kept.indirect = indirect;
  return true;
}

/** Finds the existing link for `ref`. If each scope has its own supplier, one link represents all of them. */
export function findLink(
  last: RefLink | undefined,
  ref: string,
  role: RefRole,
  origin: string | null,
  supplier: ComponentRecord | undefined,
  consumer: ComponentRecord,
) {
  const group = supplier?.context.group;
  const isScopedSupplier = !!group && group.createdCount > 1 && supplier?.context !== consumer.context;
  for (let link = last; link; link = link.previous) {
    if (link.ref !== ref || link.role !== role || link.origin !== origin) continue;
    if (link.to === (supplier?.id ?? null) || (isScopedSupplier && link.group === group)) return link;
  }
}

export function toRefRows(last: RefLink | undefined): Row<'components'>['refs'] {
  const refs: Row<'components'>['refs'] = [];
  for (let link = last; link && refs.length < MAX_ITEMS; link = link.previous) {
    const { ref, role, to, origin, group, kept } = link;
    // The context's name is needed only for a supplier that may have been removed.
    refs.push({
      ref: truncate(ref),
      role,
      to,
      origin: origin && truncate(origin),
      ...(kept && { kept }),
      ...(group?.parent && { from: truncate(group.label ?? group.name) }),
    });
  }
  return refs.reverse();
}

/** Returns the `declared` field of a component row, or `{}` if `read` throws or returns `undefined`. */
export function getDeclaredRefsField(
  read: (() => DeclaredRefs | undefined) | undefined,
): Pick<Row<'components'>, 'declared'> {
  try {
    const declared = read?.();
    if (!declared) return {};
    const refs = declared.refs.slice(0, MAX_ITEMS).map(({ ref, supplier, isUncertain }) => ({
      ref: truncate(ref),
      to: (supplier as ComponentRecord | undefined)?.id ?? null,
      ...(isUncertain && { isUncertain }),
    }));
    return { declared: { refs, isComplete: declared.isComplete && declared.refs.length <= MAX_ITEMS } };
  } catch {
    return {};
  }
}
