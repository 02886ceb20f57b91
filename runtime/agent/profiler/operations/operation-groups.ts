import type { OperationKind } from '../../../protocol/operations.js';
import type { Row } from '../../../protocol/rows.js';
import type { Entity, EntityStore } from '../../model/entity-store.js';
import type { MethodStats } from '../calls/method-stats.js';
import type { Operation } from './operation.js';
import { Share, shareRows } from './share.js';

/** The median is that of the latest runs, so that it is exact in fixed memory. */
const MEDIAN_RUNS = 255;
/** For top-level calls, and again for the other kinds. Past it, the name that was seen longest ago is dropped. */
const MAX_GROUPS = 500;

/** The figures of every run of one name. */
export class OperationGroup implements Entity<'operationGroups'> {
  readonly table = 'operationGroups';
  readonly id: number;
  readonly #kind: OperationKind;
  readonly #name: string;
  isListed = true;
  lastEnd = 0;
  #count = 0;
  #failures = 0;
  #total = 0;
  #slowest = 0;
  #served = 0;
  readonly #latest: number[] = [];
  #next = 0;
  readonly #rootShare: Share;
  readonly #otherShares = new Map<MethodStats | undefined, Share>();

  constructor(id: number, { kind, label, rootShare }: Operation) {
    this.id = id;
    this.#kind = kind;
    this.#name = label;
    this.#rootShare = new Share(rootShare.method);
  }

  add(operation: Operation): void {
    const { elapsed, otherShares } = operation;
    this.#addRun(elapsed, operation.end);
    this.#served += operation.served;
    if (operation.failed) this.#failures++;
    this.#addShare(operation.rootShare);
    if (otherShares) for (const share of otherShares) this.#addShare(share);
  }

  /** Adds a top-level call that made no timed call and waited for nothing. */
  addLeaf(time: number, end: number): void {
    this.#addRun(time, end);
    this.#rootShare.running += time;
    this.#rootShare.calls++;
  }

  version(): number {
    return this.#count;
  }

  row(): Row<'operationGroups'> {
    const sorted = this.#latest.toSorted((a, b) => a - b);
    const middle = (sorted.length - 1) / 2;
    return {
      id: this.id,
      kind: this.#kind,
      name: this.#name,
      count: this.#count,
      failures: this.#failures,
      total: this.#total,
      median: ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2,
      slowest: this.#slowest,
      shares: shareRows([this.#rootShare, ...this.#otherShares.values()], this.#total, this.#served),
    };
  }

  #addRun(elapsed: number, end: number): void {
    this.#latest[this.#next] = elapsed;
    if (++this.#next === MEDIAN_RUNS) this.#next = 0;
    this.#count++;
    this.lastEnd = end;
    this.#total += elapsed;
    if (elapsed > this.#slowest) this.#slowest = elapsed;
  }

  #addShare(share: Share): void {
    const { method } = share;
    let sum = method === this.#rootShare.method ? this.#rootShare : this.#otherShares.get(method);
    if (!sum) {
      sum = new Share(method);
      this.#otherShares.set(method, sum);
    }
    sum.add(share);
  }
}

/** Sums operations up by name. */
export class OperationGroups {
  readonly #ledger: EntityStore;
  readonly #ofCalls = new Map<MethodStats, OperationGroup>();
  readonly #ofEntries = new Map<string, OperationGroup>();

  constructor(ledger: EntityStore) {
    this.#ledger = ledger;
  }

  add(operation: Operation): void {
    const { root } = operation;
    if (root.isEntry)
      operation.group = this.#groupIn(this.#ofEntries, `${operation.kind} ${operation.label}`, operation);
    else {
      // The method keeps its group at hand, since a search for it would cost a hot method a tenth of its time.
      if (!root.method.topLevel?.isListed) root.method.topLevel = this.#groupIn(this.#ofCalls, root.method, operation);
      operation.group = root.method.topLevel;
    }
    operation.group.add(operation);
  }

  /** Drops the figures of top-level calls whose component has gone. */
  forget(method: MethodStats): void {
    const group = this.#ofCalls.get(method);
    if (group) this.#unlist(group);
    this.#ofCalls.delete(method);
  }

  clear(): void {
    for (const groups of [this.#ofCalls, this.#ofEntries]) {
      for (const group of groups.values()) this.#unlist(group);
      groups.clear();
    }
  }

  #unlist(group: OperationGroup): void {
    group.isListed = false;
    this.#ledger.remove(group);
  }

  #groupIn<Key>(groups: Map<Key, OperationGroup>, key: Key, operation: Operation): OperationGroup {
    const known = groups.get(key);
    if (known) return known;
    if (groups.size >= MAX_GROUPS) {
      const [oldestKey, oldest] = [...groups].reduce((a, b) => (b[1].lastEnd < a[1].lastEnd ? b : a));
      groups.delete(oldestKey);
      this.#unlist(oldest);
      this.#ledger.dropped.rows++;
    }
    const group = this.#ledger.add(new OperationGroup(this.#ledger.nextId(), operation));
    groups.set(key, group);
    return group;
  }
}
