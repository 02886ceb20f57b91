// Groups same-named contexts, so that their statistics are aggregated and outlive them.

import type { Row } from '../../../protocol/rows.js';
import { TokenBucket } from '../../../utils/token-bucket.js';
import { now } from '../../clock.js';
import { type Entity, type EntityStore, truncate } from '../entity-store.js';
import type { ContextRecord } from './context-record.js';

/** All contexts with the same name and parent group. The group and its statistics outlive the contexts. */
export class ContextGroup implements Entity<'groups'> {
  readonly table = 'groups';
  readonly id: number;
  readonly name: string;
  readonly label: string | undefined;
  /** For a root group: the groups of all roots with its name, by root index. */
  sameNameRoots: (ContextGroup | undefined)[] | undefined;
  readonly parent: ContextGroup | undefined;
  /** Stable across page loads. */
  readonly key: string;
  readonly children = new Map<string, ContextGroup>();
  /** Oldest first. */
  readonly open = new Set<ContextRecord>();
  createdCount = 0;
  /** The number of contexts that were counted but not recorded. It is unknown whether they are open. */
  unrecordedCount = 0;
  /** The number of open contexts that have rows. */
  listedCount = 0;
  /** The latest sampled stack trace that opened one of its contexts. */
  stack: string | null = null;
  retention: Row<'groups'>['retention'];

  constructor(id: number, name: string, parent: ContextGroup | undefined, label?: string) {
    this.label = label;
    this.id = id;
    this.name = name;
    this.parent = parent;
    this.key = parent ? `${parent.key}/${name}` : name;
  }

  /** The index of its root among the roots of that name, which share a `key`. */
  get rootIndex(): number {
    return this.parent?.rootIndex ?? this.sameNameRoots?.indexOf(this) ?? 0;
  }

  row(): Row<'groups'> {
    const { id, createdCount, stack } = this;
    return {
      id,
      name: truncate(this.name),
      ...(this.label && { label: truncate(this.label) }),
      parent: this.parent?.id ?? null,
      open: this.open.size,
      made: createdCount,
      ...(this.unrecordedCount > 0 && { unrecorded: this.unrecordedCount }),
      stack,
      ...(this.retention && { retention: this.retention }),
    };
  }
}

/** An app may give every context a unique name. */
const MAX_EMPTY_GROUPS = 100;
/** Further open roots with the same name are copies, such as one per request, and share the last group. */
const MAX_DISTINCT_ROOTS = 8;
/** The token bucket that samples scopes while no panel or rule observes the app. */
const SAMPLING_BURST = 1000;
const SAMPLING_INTERVAL_MS = 20;
/** Recorded for each group before sampling starts, so that a busy route cannot starve a rare one. */
const MIN_RECORDED_SCOPES = 50;

/** Assigns contexts to groups, and retains the latest `MAX_EMPTY_GROUPS` groups without an open context. */
export class ContextGroups {
  readonly #store: EntityStore;
  readonly #onDropped: (group: ContextGroup) => void;
  readonly #roots = new Map<string, (ContextGroup | undefined)[]>();
  readonly #empty = new Set<ContextGroup>();
  readonly #sampler = new TokenBucket(SAMPLING_BURST, SAMPLING_INTERVAL_MS);
  readonly all = new Set<ContextGroup>();

  constructor(store: EntityStore, onDropped: (group: ContextGroup) => void) {
    this.#store = store;
    this.#onDropped = onDropped;
  }

  getOrCreate(name: string, parent: ContextGroup, label?: string): ContextGroup {
    const existing = parent.children.get(name);
    if (existing) return existing;
    const group = this.#add(name, parent, label);
    parent.children.set(name, group);
    return group;
  }

  /**
   * Roots that are open at the same time are separate containers, each with its own group. They share a key, so stored
   * rules apply.
   */
  getOrCreateRoot(name: string): ContextGroup {
    const sameNameRoots = this.#roots.get(name) ?? [];
    this.#roots.set(name, sameNameRoots);
    let index = 0;
    while (index < MAX_DISTINCT_ROOTS && sameNameRoots[index]?.open.size) index++;
    const label = index ? `${name} #${index + 1}${index === MAX_DISTINCT_ROOTS ? ' and later' : ''}` : undefined;
    const group = sameNameRoots[index] ?? this.#add(name, undefined, label);
    sameNameRoots[index] = group;
    group.sameNameRoots = sameNameRoots;
    return group;
  }

  #add(name: string, parent: ContextGroup | undefined, label: string | undefined): ContextGroup {
    const group = this.#store.add(new ContextGroup(this.#store.nextId(), name, parent, label));
    this.all.add(group);
    return group;
  }

  /** If the next scope called `name` is not sampled, counts it and returns `true`. */
  countIfUnsampled(name: string, parent: ContextGroup): boolean {
    const group = parent.children.get(name);
    if (!group || group.createdCount < MIN_RECORDED_SCOPES || this.#sampler.tryTake(now())) return false;
    group.createdCount++;
    group.unrecordedCount++;
    return true;
  }

  addContext(context: ContextRecord): void {
    const { group } = context;
    group.createdCount++;
    group.open.add(context);
    this.#store.markChanged(group);
  }

  removeContext(context: ContextRecord): void {
    const { group } = context;
    group.open.delete(context);
    if (context.listed) group.listedCount--;
    this.#store.markChanged(group);
    if (group.open.size || this.#empty.add(group).size <= MAX_EMPTY_GROUPS) return;
    const oldest = this.#empty.values().next().value as ContextGroup;
    this.#empty.delete(oldest);
    this.dropIfEmpty(oldest);
  }

  dropIfEmpty(group: ContextGroup): void {
    if (group.open.size || !this.all.has(group)) return;
    for (const child of group.children.values()) this.dropIfEmpty(child);
    this.#empty.delete(group);
    group.parent?.children.delete(group.name);
    const { sameNameRoots } = group;
    if (sameNameRoots) sameNameRoots[sameNameRoots.indexOf(group)] = undefined;
    if (sameNameRoots && !sameNameRoots.some(Boolean)) this.#roots.delete(group.name);
    this.all.delete(group);
    this.#store.remove(group);
    this.#onDropped(group);
  }
}
