import { extractCycle, now, ResolutionStack, tokenName, unresolvedToken } from '../index.js';
import type { BindingEntry, ContainerNode, Resolution, Supplier } from './binding.js';
import { getCachedValue } from './binding.js';

export const listEntries = (suppliers: Supplier[], result: BindingEntry[] = []): BindingEntry[] => {
  for (const { entry, targets } of suppliers) targets ? listEntries(targets, result) : result.push(entry);
  return result;
};

/** Adds refs to `suppliers`. `isRetained` means that they were injected during the consumer's resolution. */
export function addRefs({ component }: BindingEntry, suppliers: Supplier[], isRetained: boolean): void {
  for (const supplier of suppliers) {
    const { entry } = supplier;
    addAliasRefs(supplier, isRetained);
    if (isRetained) component.inject(entry.name, entry.component);
    else component.addRef(entry.name, entry.component);
  }
}

/** An alias has no resolution of its own that could record its refs. */
export function addAliasRefs({ entry, targets }: Supplier, isRetained: boolean): void {
  if (!targets) return;
  addRefs(entry, targets, isRetained);
  if (isRetained) entry.component.setState('ready');
}

export function getResolutionChain(resolution: Resolution | undefined): BindingEntry[] {
  const chain = [];
  for (let link = resolution; link; link = link.consumer) chain.push(link.entry);
  return chain.reverse();
}

/** `requestedTokens` is the path that the last of `entries` failed to resolve, if the error is not its own. */
export function reportFailure(
  node: ContainerNode,
  error: unknown,
  entries: BindingEntry[],
  requestedTokens: unknown[] = [],
): void {
  const { chain, cycle } = extractCycle(entries);
  const last = chain.at(-1);
  const registered = [];
  for (let link: ContainerNode | undefined = node; link && requestedTokens.length; link = link.parent)
    for (const { binding, component } of link.entries) registered.push({ token: binding.serviceIdentifier, component });
  (last?.node ?? node).context.report({
    unresolved: requestedTokens.length && !cycle ? unresolvedToken(requestedTokens.at(-1), registered) : undefined,
    error,
    step: requestedTokens.length && !cycle ? 'resolve' : 'create',
    component: last?.component,
    chain: [...chain.map(({ name }) => name), ...(cycle ? [] : requestedTokens.map(tokenName))],
    cycle: cycle?.map(({ component }) => component),
  });
}

/**
 * Inversify has no single call around a resolution, only signals for its beginning and its activation. A resolution
 * that is left without being activated is therefore asynchronous.
 */
export class Activations extends ResolutionStack<Resolution> {
  /** Frames below this depth belong to an outer `get`. */
  baseDepth = 0;
  unsettledCount = 0;
  /** Singletons whose value the container's own activation handlers may yet replace. */
  readonly #unconfirmedSingletons: [BindingEntry, unknown][] = [];

  begin(entry: BindingEntry, suppliers: Supplier[]): Resolution {
    const { frames } = this;
    for (let depth = frames.length; depth > this.baseDepth; depth--) {
      const { expected } = frames[depth - 1] as Resolution;
      const index = expected.indexOf(entry);
      if (index < 0) continue;
      expected.splice(index, 1);
      this.pauseDownTo(depth);
      break;
    }
    const consumer = this.current ?? entry.expectedBy;
    const { component } = entry;
    const resolution = {
      entry,
      component,
      consumer,
      suppliers,
      expected: listEntries(suppliers),
      start: now(),
      nested: 0,
    };
    frames.push(resolution);
    return resolution;
  }

  /** The resolution that an activation of this binding belongs to. */
  findActivating(entry: BindingEntry): Resolution | undefined {
    if (this.current?.entry === entry) return this.current;
    return entry.pending?.find(({ waits }) => !waits?.some(({ settle }) => settle));
  }

  finish(resolution: Resolution, value: unknown): void {
    const { entry } = resolution;
    if (!this.#end(resolution)) return;
    entry.component.setState('ready');
    if (entry.note) entry.component.adopt(value, entry.note);
    else entry.component.setValue(value);
    if (entry.component.lifetime === 'lazy') this.#unconfirmedSingletons.push([entry, value]);
  }

  /** Updates each new singleton to the value that the container cached. */
  confirmValues(): void {
    if (!this.#unconfirmedSingletons.length) return;
    for (const [{ binding, component }, value] of this.#unconfirmedSingletons.splice(0)) {
      const cached = getCachedValue(binding);
      if (cached && cached.value !== value && !(cached.value instanceof Promise)) component.setValue(cached.value);
    }
  }

  pauseDownTo(depth: number): void {
    while (this.frames.length > depth) {
      const resolution = this.#pop(true);
      const { entry, consumer } = resolution;
      resolution.pausedAt = now();
      resolution.settle = entry.component.prolongMaking();
      for (const other of resolution.waits ?? [])
        if (other.consumer !== resolution) entry.component.waitFor(other.component);
      entry.pending ??= [];
      entry.pending.push(resolution);
      this.unsettledCount++;
      for (const other of resolution.expected) other.expectedBy = resolution;
      this.waitForShared(resolution, resolution.expected);
      if (!consumer) continue;
      addWait(consumer, resolution);
      if (consumer.settle) consumer.component.waitFor(entry.component);
    }
  }

  /** Makes `resolution` wait for the non-transient `entries` that are pending for another consumer. */
  waitForShared(resolution: Resolution, entries: BindingEntry[]): void {
    for (const { pending, component } of entries) {
      const other = component.lifetime === 'transient' ? undefined : pending?.at(-1);
      if (!other || resolution.waits?.includes(other)) continue;
      addWait(resolution, other);
      if (resolution.settle) resolution.component.waitFor(component);
    }
  }

  failDownTo(depth: number): void {
    while (this.frames.length > depth) this.#pop(false).component.setState('failed');
  }

  /** Fails an unsettled resolution, and all that wait for it. */
  reject(resolution: Resolution): void {
    if (!resolution.settle || !this.#end(resolution)) return;
    resolution.component.setState('failed');
    for (const waiter of resolution.waiters ?? []) this.reject(waiter);
  }

  #end(resolution: Resolution): boolean {
    const { entry, settle, pausedAt = 0, resumedAt = pausedAt } = resolution;
    if (this.current === resolution) return !!this.#pop(true);
    if (!settle) return false;
    resolution.settle = undefined;
    this.unsettledCount--;
    settle(Math.max(0, resumedAt - pausedAt) + (resolution.propertyTimeMs ?? 0));
    entry.pending?.splice(entry.pending.indexOf(resolution), 1);
    for (const other of resolution.expected) if (other.expectedBy === resolution) other.expectedBy = undefined;
    for (const waiter of resolution.waiters ?? []) waiter.resumedAt = now();
    return true;
  }

  #pop(succeeded: boolean): Resolution {
    const resolution = this.frames.pop() as Resolution;
    const duration = this.record(resolution);
    if (!this.current && resolution.consumer?.settle)
      resolution.consumer.propertyTimeMs = (resolution.consumer.propertyTimeMs ?? 0) + duration;
    addRefs(resolution.entry, resolution.suppliers, succeeded);
    return resolution;
  }
}

function addWait(waiter: Resolution, other: Resolution): void {
  waiter.waits = [...(waiter.waits ?? []), other];
  other.waiters ??= [];
  other.waiters.push(waiter);
}
