// Measures how long contexts stay open, and whether they survive major garbage collections.

import {
  isLeaking,
  MIN_LEAKED_CONTEXTS,
  MIN_PAUSE_MS,
  type OpenContexts,
  type Retention,
  SETTLED_AGE_MS,
} from '../../../analysis/findings/leaks.js';
import { now } from '../../clock.js';
import type { EntityStore } from '../entity-store.js';
import type { ContextGroup } from './context-groups.js';

/** An object that has survived this many collections is in the old generation, in V8 and in SpiderMonkey. */
const TENURING_COLLECTION_COUNT = 2;

/**
 * Detects major garbage collections by releasing one sentinel after another. A minor collection would free a new object
 * but not older garbage, so each sentinel is retained until it is in the old generation.
 */
export class MajorGcMonitor {
  /**
   * Everything that was unreachable at this time has been collected. That takes two collections: one may have started
   * marking earlier, and Firefox frees what the DOM referenced only after its cycle collector has run in between.
   */
  collectedUpTo = -Infinity;
  /** The last time at which the current sentinel was known to be reachable. */
  sentinelReachableAt = -Infinity;
  readonly #register: (sentinel: object, onCollected: () => void) => void;
  readonly #agingSentinels: object[] = [];
  #sentinel: WeakRef<object> | undefined;
  #collectionCount = 0;
  #previousReachableAt = -Infinity;

  /**
   * `register` uses the contexts' `FinalizationRegistry`, so that their callbacks run in the same task as a sentinel's.
   */
  constructor(register: (sentinel: object, onCollected: () => void) => void) {
    this.#register = register;
  }

  start(): void {
    if (this.#sentinel) return;
    while (this.#agingSentinels.length < TENURING_COLLECTION_COUNT) this.#agingSentinels.push({});
    this.#releaseNextSentinel();
  }

  /**
   * Dereferencing a `WeakRef` exempts its target from a running collection. Call this after dereferencing one into an
   * old context: it exempts the sentinel too, so that this collection is not counted.
   */
  renewSentinel(): void {
    if (this.#sentinel?.deref()) this.sentinelReachableAt = now();
  }

  #releaseNextSentinel(): void {
    this.#agingSentinels.push({});
    const sentinel = this.#agingSentinels.shift() as object;
    this.#sentinel = new WeakRef(sentinel);
    this.sentinelReachableAt = now();
    this.#register(sentinel, this.#onCollected);
  }

  readonly #onCollected = (): void => {
    if (++this.#collectionCount > TENURING_COLLECTION_COUNT) {
      this.collectedUpTo = this.#previousReachableAt;
      this.#previousReachableAt = this.sentinelReachableAt;
    }
    this.#releaseNextSentinel();
  };
}

const MAX_COMPARED_STACKS = 2000;

type Candidate = Pick<ContextGroup, 'id' | 'parent' | 'open' | 'createdCount' | 'unrecordedCount'>;

/** Measures each group's `retention`, which the leak rules in `analysis` read. */
export class LeakDetector {
  readonly #store: EntityStore;
  readonly #gcMonitor: MajorGcMonitor;

  constructor(store: EntityStore, gcMonitor: MajorGcMonitor) {
    this.#store = store;
    this.#gcMonitor = gcMonitor;
  }

  update(groups: Iterable<ContextGroup>): void {
    for (const group of groups) {
      const retention = this.#measureRetention(group);
      if (JSON.stringify(retention) === JSON.stringify(group.retention)) continue;
      group.retention = retention;
      this.#store.markChanged(group);
    }
  }

  #measureRetention(group: ContextGroup): Retention | undefined {
    const candidate = getCandidate(group);
    if (!candidate || candidate.open.size < MIN_LEAKED_CONTEXTS) return;
    const isWeak = !!group.open.values().next().value?.weak;
    const retainedAt = isWeak ? this.#gcMonitor.collectedUpTo : now();
    const retention = {
      confirmed: measureOpenContexts(candidate, retainedAt),
      stack: findMostCommonStack(candidate, retainedAt),
    };
    if (!isWeak) return retention;
    const suspects = group.sameNameRoots ? getSuspects(group) : candidate;
    const unconfirmed = measureOpenContexts(suspects, now());
    const needsCollection = !isLeaking(retention.confirmed) && isLeaking(unconfirmed);
    // Without a renewal, the next collection would confirm only a time before these contexts were opened.
    if (needsCollection && !isLeaking(measureOpenContexts(suspects, this.#gcMonitor.sentinelReachableAt)))
      this.#gcMonitor.renewSentinel();
    return { ...retention, unconfirmed, browser: detectBrowser() };
  }
}

/** Returns `group` without the contexts whose `isInUse` returns `true`, such as the rows of a growing list. */
function getSuspects(group: ContextGroup): Candidate {
  const { id, parent, open, createdCount, unrecordedCount } = group;
  if (open.size < MIN_LEAKED_CONTEXTS || !open.values().next().value?.isInUse) return group;
  return { id, parent, createdCount, unrecordedCount, open: new Set([...open].filter(({ isInUse }) => !isInUse?.())) };
}

/** Same-named roots have separate groups but leak together, so the first group represents all of them. */
function getCandidate(group: ContextGroup): Candidate | undefined {
  if (!group.sameNameRoots || group.sameNameRoots.length < 2) return getSuspects(group);
  const roots = group.sameNameRoots.filter((root) => !!root);
  if (roots[0] !== group) return;
  const open = new Set(roots.flatMap((root) => [...root.open]).sort((a, b) => a.id - b.id));
  return {
    id: group.id,
    parent: undefined,
    open,
    unrecordedCount: 0,
    createdCount: roots.reduce((sum, { createdCount }) => sum + createdCount, 0),
  };
}

/** Measures the contexts that were at least `SETTLED_AGE_MS` old at `time`. */
function measureOpenContexts({ open, createdCount, unrecordedCount, parent }: Candidate, time: number): OpenContexts {
  let [settledCount, pauseCount, duration, firstStart, previousStart] = [0, 0, 0, Infinity, Infinity];
  for (const { start } of open) {
    if (start > time - SETTLED_AGE_MS) break;
    settledCount++;
    if (start - previousStart >= MIN_PAUSE_MS) pauseCount++;
    previousStart = start;
    firstStart = Math.min(firstStart, start);
    duration = Math.max(duration, start - firstStart);
  }
  return {
    open: open.size,
    made: createdCount,
    unrecorded: unrecordedCount,
    parentOpen: parent?.open.size ?? 0,
    settledCount,
    pauseCount,
    duration,
  };
}

/** Returns the stack that opened most of the old contexts. Other code may use the same name and close its contexts. */
function findMostCommonStack({ open }: Candidate, time: number): string | null {
  const counts = new Map<string | null, number>([[null, 0]]);
  let mostCommon: string | null = null;
  let comparedCount = 0;
  for (const { start, stack } of open) {
    if (start > time - SETTLED_AGE_MS || ++comparedCount > MAX_COMPARED_STACKS) break;
    if (!stack) continue;
    const count = (counts.get(stack) ?? 0) + 1;
    counts.set(stack, count);
    if (count > (counts.get(mostCommon) as number)) mostCommon = stack;
  }
  return mostCommon;
}

function detectBrowser(): Retention['browser'] {
  const userAgent = globalThis.navigator?.userAgent ?? '';
  if (userAgent.includes('Firefox/')) return 'firefox';
  if (userAgent.includes('Chrome/')) return 'chrome';
}
