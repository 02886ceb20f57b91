// The rules on lifetime mismatches: captive dependencies and request scope.
import { getComponentPath } from '../names.js';
import { getComponentsByProviderId, getIncomingRefs } from '../usage.js';
import type { ComponentRow, RowView } from '../view.js';
import type { WiringFinding } from './finding.js';

type View = Pick<RowView, 'get'>;
type Ref = ComponentRow['refs'][number];

const MAX_CHAIN_LENGTH = 20;

const getRetentionOrder = ({ kept }: Ref) => kept?.order ?? Infinity;
const listRetainedRefs = ({ refs }: ComponentRow) =>
  refs.filter(({ kept }) => kept).sort((a, b) => getRetentionOrder(a) - getRetentionOrder(b));

/** Converts `kept.indirect` to a ref, for a transient whose row was removed. */
function convertIndirectRef({
  label,
  to,
  from,
  lifetime,
  lifetimeName,
}: NonNullable<NonNullable<Ref['kept']>['indirect']>): Ref {
  const kept = { lifetime, order: 0, supplier: { label, lifetimeName, mayRepeat: false } };
  return { ref: label, to, from, role: 'injection', origin: null, kept };
}

/** Finds the shortest chain of refs from `first`, through transients, to a scoped instance. */
function findChainToScope(view: View, first: Ref): Ref[] | undefined {
  const chains = [[first]];
  const visited = new Set<number>();
  for (const chain of chains) {
    const last = chain.at(-1) as Ref;
    if (last.kept?.lifetime !== 'transient') return chain;
    const transient = view.get('components', last.to);
    if (!transient && last.kept.indirect) return [...chain, convertIndirectRef(last.kept.indirect)];
    if (!transient || visited.has(transient.id)) continue;
    visited.add(transient.id);
    // A transient's instances share one row, so refs with a later `order` belong to another instance.
    for (const ref of listRetainedRefs(transient))
      if (getRetentionOrder(ref) < getRetentionOrder(first)) chains.push([...chain, ref].slice(-MAX_CHAIN_LENGTH));
  }
}

/** Falls back to the ref's own fields, since the supplier's row may have been removed with its scope. */
function describeRetained(view: View, { to, ref, from, kept }: Ref): string {
  const retained = view.get('components', to);
  const scope = view.get('contexts', retained?.context)?.name ?? from ?? 'scope';
  const lifetime =
    kept?.lifetime === 'scoped'
      ? `is ${(retained ?? kept?.supplier)?.lifetimeName ?? 'scoped'}`
      : `belongs to one ${scope}`;
  return `\`${retained ? getComponentPath(view, retained) : (kept?.supplier?.label ?? ref)}\` ${lifetime}`;
}

/** Finds shorter-lived instances that the long-lived `owner` retains, directly or through transients. */
export function findCaptives(view: View, owner: ComponentRow): WiringFinding[] {
  if (owner.lifetime === 'transient' || view.get('contexts', owner.context)?.weak) return [];
  const findings = listRetainedRefs(owner).flatMap((ref): WiringFinding | [] => {
    const refs = findChainToScope(view, ref);
    const components = [owner.id, ...(refs ?? [ref]).flatMap(({ to }) => to ?? [])];
    if (refs) {
      const reason = `It is created once, but ${describeRetained(view, refs.at(-1) as Ref)}. It goes on using the first instance that it was given, even in later requests or scopes.`;
      return { rule: 'captive-dependency', title: 'holds a shorter-lived instance', reason, components };
    }
    const supplier = view.get('components', ref.to) ?? ref.kept?.supplier;
    // A factory that returns the transient's instance, as a caching factory does, is an alias and does not retain it.
    if (!supplier || supplier.mayRepeat || owner.aliasOf === ref.to) return [];
    const reason =
      'Each is created once, so it goes on using the one transient instance that it was given. That is often intended.';
    return { rule: 'captive-transient', title: 'holds a transient', reason, components };
  });
  // Each owner has at most one finding for each rule.
  return [...Map.groupBy(findings, ({ rule }) => rule).values()].flatMap(([first]) => first ?? []);
}

/** Scope propagates along declared refs only. A ref with an `origin` is a run-time lookup or a module's listing. */
const listScopedSuppliers = (view: RowView, { refs }: ComponentRow) =>
  refs.flatMap(({ to, origin }) => {
    const supplier = origin === null ? view.get('components', to) : undefined;
    return supplier?.lifetime === 'transient' ? supplier : [];
  });

/** Finds the shortest chain of refs from `first` to a component that declares request scope. */
function findChainToSource(view: RowView, first: ComponentRow): ComponentRow[] {
  const parents = new Map<ComponentRow, ComponentRow | undefined>([[first, undefined]]);
  for (const component of parents.keys()) {
    if (component.traits?.requestScope === 'own') {
      const chain = [];
      for (let link: typeof first | undefined = component; link; link = parents.get(link)) chain.push(link);
      return chain.reverse();
    }
    for (const next of listScopedSuppliers(view, component)) if (!parents.has(next)) parents.set(next, component);
  }
  return [];
}

/** Returns the ids of the `components` that no request reaches: those without consumers, and their sole suppliers. */
function findUnreachable(view: RowView, components: ComponentRow[]): Set<number> {
  const unreached = new Set<number>();
  const queue = [...components];
  for (const component of queue) {
    const { id, made, traits } = component;
    if (unreached.has(id) || made || traits?.isEntryPoint || traits?.requestScope !== 'inherited') continue;
    const refs = getIncomingRefs(view).get(id) ?? [];
    if (!refs.every(({ consumer }) => unreached.has(consumer.id))) continue;
    unreached.add(id);
    queue.push(...listScopedSuppliers(view, component));
  }
  return unreached;
}

/** Finds providers that are request-scoped only through their dependencies. */
export function findInheritedScopes(view: RowView): WiringFinding[] {
  const inheritors = view.all('components').filter(({ traits }) => traits?.requestScope === 'inherited');
  const unreached = findUnreachable(view, inheritors);
  return inheritors.flatMap((inheritor): WiringFinding | [] => {
    // An alias cannot declare a scope, and one finding for its root covers a chain that is never instantiated.
    if (
      inheritor.isAlias ||
      (unreached.has(inheritor.id) && getIncomingRefs(view).get(inheritor.id)?.some(isNonAliasRef))
    )
      return [];
    const chain = findChainToSource(view, inheritor);
    const [cause, source] = [chain[1], chain.at(-1)];
    if (!cause || !source) return [];
    const components = chain.map(({ id }) => id);
    const explanation = `Its dependency \`${cause.label ?? cause.name}\` ${cause === source ? 'is request-scoped' : `leads to the request-scoped \`${source.label ?? source.name}\``}`;
    if (unreached.has(inheritor.id)) {
      const reason = `${explanation}, so Nest does not create it at start-up. Nothing injects it either, so its constructor and hooks do not run unless the app resolves it by hand.`;
      return { rule: 'never-made', title: 'is never created', reason, components };
    }
    const reason = `${explanation}, so Nest creates it again for every request that needs it, and calls none of its lifecycle hooks. If that is intended, give it \`scope: Scope.REQUEST\`.`;
    return { rule: 'request-scope-spread', title: 'is implicitly request-scoped', reason, components };
  });
}

const isNonAliasRef = ({ consumer }: { consumer: ComponentRow }) => !consumer.isAlias;

/** Finds lifecycle hooks on providers that declare request scope. */
export function findUncalledHooks(view: RowView): WiringFinding[] {
  return view.all('components').flatMap(({ id, traits }): WiringFinding | [] => {
    if (traits?.requestScope !== 'own' || !traits.firstHook) return [];
    const reason = `It is request-scoped, so Nest never calls its \`${traits.firstHook}\`. Move that work to a singleton.`;
    return { rule: 'hook-never-runs', title: 'has a hook that never runs', reason, components: [id] };
  });
}

/** Finds singletons that resolve a request-scoped provider and store the instance in a field. */
export function findStoredInstances(view: RowView): WiringFinding[] {
  return view.all('components').flatMap(({ id, traits }): WiringFinding | [] => {
    if (!traits?.storedInstance) return [];
    const { field, name, providerId } = traits.storedInstance;
    const supplier = getComponentsByProviderId(view).get(providerId);
    const reason = `It is created once, but \`${name}\` is request-scoped. The instance that it stores in \`${field}\` is shared by all requests.`;
    return {
      rule: 'captive-dependency',
      title: 'holds a shorter-lived instance',
      reason,
      components: supplier ? [id, supplier.id] : [id],
    };
  });
}
