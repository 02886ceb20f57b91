// Publishes call records as rows, and logs the arguments and results of calls.

import { maskArguments, maskOutcome } from '../../../redaction/calls.js';
import { writeToConsole } from '../../../utils/console.js';
import { excludeFromTiming } from '../../clock.js';
import type { EntityStore } from '../../model/entity-store.js';
import type { IoRecord } from '../io/io-log.js';
import type { Operation } from '../operations/operation.js';
import { Call, CallTree, type Logged } from './call.js';
import { PublishingPace, TopTrees } from './retention.js';

const RECENT_CALLS = 1000;
const TREES_PER_FLUSH = 128;
/** In milliseconds. A quicker tree is noise, unless it failed. */
const NOTABLE = 1;
const MOST_UNFINISHED_SHOWN = 20;
const MOST_WITH_VALUES = 100;
const MOST_SPARE = 2000;

/**
 * Decides which call trees have rows: the latest, and apart from those the slowest, the failed and the unfinished.
 * New ones wait in a ring, so that a hot method costs the ledger nothing.
 */
export class CallLog {
  readonly #ledger: EntityStore;
  readonly #ring = new Array<CallTree | undefined>(TREES_PER_FLUSH).fill(undefined);
  #ringStart = 0;
  #ringTrees = 0;
  #ringCalls = 0;
  /** Oldest first, each with its size on arrival. */
  readonly #recent = new Map<CallTree, number>();
  #recentCalls = 0;
  readonly #slowest = new TopTrees(
    (tree) => tree.span,
    (tree) => this.#release(tree),
  );
  readonly #latest = new TopTrees(
    (tree) => tree.end,
    (tree) => this.#release(tree),
  );
  readonly #failed = new TopTrees(
    // An operation that failed outranks one that caught its callee's error.
    (tree) => (tree.operation.failed ? tree.end : -1 / tree.end),
    (tree) => this.#release(tree),
  );
  #unfinished: CallTree[] = [];
  /** All that are held by something other than the ring. */
  readonly #shown = new Set<CallTree>();
  readonly #pace = new PublishingPace();
  readonly #withValues: Logged[] = [];
  #spareCall: Call | undefined;
  #spareCalls = 0;

  constructor(ledger: EntityStore) {
    this.#ledger = ledger;
  }

  newCall(): Call {
    const call = this.#spareCall;
    if (!call) return new Call();
    this.#spareCall = call.next;
    this.#spareCalls--;
    return call;
  }

  newTree(root: Call): CallTree {
    root.ownTree ??= new CallTree();
    return root.ownTree.begin(root);
  }

  /** Hears that a call has ended. */
  ended(call: Call): void {
    const { tree } = call;
    if (!call.kept && tree.wants(call)) tree.keep(call);
    if (!call.kept) this.#omit(call);
    else if (tree.published) this.#ledger.markChanged(call);
    if (call === tree.root && tree.published) this.#ledger.markChanged(tree.operation);
    if (call === tree.root || !tree.open) this.#offer(tree);
  }

  /** Counts a call that gets no row. `calls` includes those under it, which the ledger has counted already. */
  countOmitted(caller: Call, calls: number): void {
    this.#ledger.dropped.calls++;
    caller.omitted += calls;
    // A caller that is still on the stack is sent again when it ends.
    if (caller.tree.published && !caller.isOnStack)
      this.#ledger.markChanged(caller.isEntry ? caller.tree.operation : caller);
  }

  /** A logged call's values are kept only for a panel to open, and only for the latest calls. */
  holdValues(logged: Logged, values: () => Logged['values']): void {
    if (!this.#ledger.isTrackingChanges) return;
    logged.values = values();
    if (this.#withValues.push(logged) > MOST_WITH_VALUES) (this.#withValues.shift() as Logged).values = undefined;
  }

  dropValues(): void {
    for (const logged of this.#withValues.splice(0)) logged.values = undefined;
  }

  /** `waiting` are the calls whose promises have not settled, oldest first. */
  flush(waiting: Iterable<Call>, isPaced = false): void {
    while (this.#ringTrees) this.#addRecent(this.#takeFromRing());
    const before = this.#unfinished;
    this.#unfinished = [];
    for (const call of waiting) {
      if (call.caller) continue;
      call.tree.holders++;
      this.#show(call.tree);
      if (this.#unfinished.push(call.tree) === MOST_UNFINISHED_SHOWN) break;
    }
    for (const tree of before) this.#release(tree);
    for (const tree of isPaced ? this.#pace.pick(this.#shown) : this.#shown) this.#publish(tree);
  }

  clear(): void {
    this.flush([]);
    for (const list of [this.#slowest, this.#latest, this.#failed]) list.clear();
    for (const tree of this.#recent.keys()) this.#leaveRecent(tree);
    this.#recent.clear();
    this.#recentCalls = 0;
    this.dropValues();
    this.#ledger.dropped.calls = 0;
  }

  #omit(call: Call): void {
    this.countOmitted(call.caller as Call, call.omitted + 1);
    // A callee that goes on would still point at it.
    if (call.tree.shared || (call.hasCallees && call.tree.isAsync)) return;
    call.id = 0;
    this.#spare(call, call, 1);
  }

  #offer(tree: CallTree): void {
    const isNotable = tree.span >= NOTABLE || tree.root.isEntry;
    if (isNotable || tree.failed) {
      // Held meanwhile, so that a list that has no room for it does not let it go.
      tree.holders++;
      this.#show(tree);
      if (isNotable) this.#slowest.offer(tree);
      if (isNotable) this.#latest.offer(tree);
      if (tree.failed) this.#failed.offer(tree);
      tree.holders--;
    }
    if (tree.isRecent) return;
    tree.isRecent = true;
    tree.holders++;
    if (tree.logged) {
      this.#addRecent(tree);
      return;
    }
    tree.sizeInRing = tree.size;
    while (this.#ringTrees && (this.#ringTrees === TREES_PER_FLUSH || this.#ringCalls + tree.size > RECENT_CALLS))
      this.#leaveRecent(this.#takeFromRing());
    this.#ring[(this.#ringStart + this.#ringTrees++) % TREES_PER_FLUSH] = tree;
    this.#ringCalls += tree.size;
  }

  #takeFromRing(): CallTree {
    const oldest = this.#ring[this.#ringStart] as CallTree;
    this.#ring[this.#ringStart] = undefined;
    this.#ringStart = (this.#ringStart + 1) % TREES_PER_FLUSH;
    this.#ringTrees--;
    this.#ringCalls -= oldest.sizeInRing;
    return oldest;
  }

  #addRecent(tree: CallTree): void {
    this.#show(tree);
    this.#recent.set(tree, tree.size);
    this.#recentCalls += tree.size;
    for (const [oldest, size] of this.#recent) {
      if (this.#recentCalls <= RECENT_CALLS || oldest === tree) break;
      this.#recent.delete(oldest);
      this.#recentCalls -= size;
      this.#leaveRecent(oldest);
    }
  }

  #leaveRecent(tree: CallTree): void {
    tree.isRecent = false;
    this.#release(tree);
  }

  #show(tree: CallTree): void {
    tree.isShown = true;
    this.#shown.add(tree);
  }

  #publish(tree: CallTree): void {
    if (!tree.published) this.#ledger.add(tree.operation);
    for (let call = tree.published ? tree.published.next : tree.root; call; call = call.next)
      if (!call.isEntry) this.#ledger.add(call);
    tree.published = tree.last;
    const { io } = tree.operation;
    while (io && io.publishedCount < io.records.length) this.#ledger.add(io.records[io.publishedCount++] as IoRecord);
  }

  #release(tree: CallTree): void {
    if (--tree.holders) return;
    this.#ledger.dropped.calls += tree.size - Number(tree.root.isEntry);
    if (tree.published) this.#unpublish(tree.operation);
    if (tree.isShown) this.#shown.delete(tree);
    tree.isShown = false;
    for (let call = tree.published && tree.root; call; call = call.next) this.#ledger.remove(call);
    tree.published = undefined;
    if (tree.shared || tree.open || this.#spareCalls >= MOST_SPARE) return;
    tree.firstId = Infinity;
    this.#spare(tree.root, tree.last, tree.size);
  }

  #unpublish(operation: Operation): void {
    const { io } = operation;
    this.#ledger.remove(operation);
    while (io?.publishedCount) this.#ledger.remove(io.records[--io.publishedCount] as IoRecord);
  }

  #spare(first: Call, last: Call, count: number): void {
    last.next = this.#spareCall;
    this.#spareCall = first;
    this.#spareCalls += count;
  }
}

/** Describes a logged call. */
export interface CallDescriber {
  describeArguments(args: unknown[]): string;
  summarize(value: unknown): string;
  /** The values themselves, by name, to be looked into. */
  nameArguments(method: unknown, args: unknown[]): Record<string, unknown>;
}

/** Notes a call's arguments and outcome, for the panel and on the console. */
export class Logging {
  readonly #log: CallLog;
  readonly #describer: CallDescriber;

  constructor(log: CallLog, describer: CallDescriber) {
    this.#log = log;
    this.#describer = describer;
  }

  began(call: Call, given: unknown[]): void {
    excludeFromTiming(() => {
      const { args, keys } = maskArguments(call.method, given);
      call.logged = { args: this.#describer.describeArguments(args), keys, result: null, values: undefined };
      call.tree.logged = true;
      this.#log.holdValues(call.logged, () => this.#describer.nameArguments(call.method.value, args));
    });
  }

  ended({ method, threw, isAsync, elapsed }: Call, logged: Logged, outcome: unknown): void {
    excludeFromTiming(() => {
      const how = isAsync ? (threw ? 'rejected' : 'resolved') : threw ? 'threw' : 'returned';
      const shown = maskOutcome(method.name, logged.keys, outcome, threw);
      logged.result = this.#describer.summarize(shown);
      if (logged.values) logged.values[`(${how})`] = shown;
      const took = isAsync ? ` after ${Math.round(elapsed)} ms` : '';
      writeToConsole('log', '%s', `${method.label}(${logged.args}) ${threw ? how : '→'} ${logged.result}${took}`);
    });
  }
}
