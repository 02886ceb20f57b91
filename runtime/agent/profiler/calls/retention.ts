// Selects the call trees that are retained, and limits the rate at which they are published.

import type { OperationGroup } from '../operations/operation-groups.js';
import type { CallTree } from './call.js';

/** In rows: so many are sent without delay, and then so many more at each flush. */
const BURST = 10_000;
const PER_FLUSH = 200;
/** A tree that is still kept after this many flushes, which take two seconds, is sent anyway. */
const LONGEST_WAIT = 10;

/**
 * Says which new call trees a panel is sent now. Under load most of a server's trees make way for later ones within a
 * moment, and sending them all would cost more than timing them does.
 */
export class PublishingPace {
  #rowsLeft = BURST;
  /** How many flushes each has waited, by its operation's id. */
  #waited = new Map<number, number>();

  /** Gives those that are due. Call it once for each flush. */
  pick(trees: Iterable<CallTree>): CallTree[] {
    const before = this.#waited;
    this.#waited = new Map();
    this.#rowsLeft = Math.min(BURST, this.#rowsLeft + PER_FLUSH);
    return [...trees].filter((tree) => {
      const { id, kind, io } = tree.operation;
      if (tree.published || tree.logged || kind === 'call' || kind === 'interaction') return true;
      const waited = before.get(id) ?? 0;
      const isDue = this.#rowsLeft > 0 || waited >= LONGEST_WAIT;
      if (!isDue) this.#waited.set(id, waited + 1);
      else if (this.#rowsLeft > 0) this.#rowsLeft -= tree.size + (io?.records.length ?? 0);
      return isDue;
    });
  }
}

const MOST_TREES = 60;
const MOST_CALLS = 10_000;
/** So that one name, however often it is slow or fails, leaves room for the others. */
const MOST_OF_A_NAME = 5;

/** The few call trees that rank highest by some measure. */
export class TopTrees {
  readonly #rank: (tree: CallTree) => number;
  readonly #release: (tree: CallTree) => void;
  readonly #byName = new Map<OperationGroup | undefined, CallTree[]>();
  /** Each tree's size when it was last offered. */
  readonly #sizes = new Map<CallTree, number>();
  /** The name that each is listed under. One whose lazy result had not finished when it was offered had none yet. */
  readonly #names = new Map<CallTree, OperationGroup | undefined>();
  #calls = 0;

  constructor(rank: (tree: CallTree) => number, release: (tree: CallTree) => void) {
    this.#rank = rank;
    this.#release = release;
  }

  offer(tree: CallTree): void {
    const { group } = tree.operation;
    if (this.#sizes.has(tree)) this.#unlist(tree);
    else if (this.#isOutranked(tree)) return;
    else tree.holders++;
    const alike = this.#byName.get(group) ?? [];
    alike.push(tree);
    this.#byName.set(group, alike);
    this.#names.set(tree, group);
    this.#calls += tree.size - (this.#sizes.get(tree) ?? 0);
    this.#sizes.set(tree, tree.size);
    if (alike.length > MOST_OF_A_NAME) this.#dropLowest(alike);
    while (this.#sizes.size > MOST_TREES || this.#calls > MOST_CALLS) this.#dropLowest(this.#mostDispensable());
  }

  clear(): void {
    for (const tree of this.#sizes.keys()) this.#release(tree);
    this.#sizes.clear();
    this.#byName.clear();
    this.#names.clear();
    this.#calls = 0;
  }

  /** Whether it would be dropped at once, as most of a busy route's trees are. */
  #isOutranked(tree: CallTree): boolean {
    const alike = this.#byName.get(tree.operation.group);
    const rank = this.#rank(tree);
    return alike?.length === MOST_OF_A_NAME && alike.every((other) => rank < this.#rank(other));
  }

  /** Every name keeps one tree for as long as another name has several. */
  #mostDispensable(): CallTree[] {
    const lists = [...this.#byName.values()];
    const repeated = lists.filter(({ length }) => length > 1);
    return (repeated.length ? repeated : lists).flat();
  }

  #unlist(tree: CallTree): void {
    const group = this.#names.get(tree);
    const alike = this.#byName.get(group) as CallTree[];
    alike.splice(alike.indexOf(tree), 1);
    if (!alike.length) this.#byName.delete(group);
    this.#names.delete(tree);
  }

  #dropLowest(among: CallTree[]): void {
    const lowest = among.reduce((a, b) => (this.#rank(b) < this.#rank(a) ? b : a));
    this.#unlist(lowest);
    this.#calls -= this.#sizes.get(lowest) as number;
    this.#sizes.delete(lowest);
    this.#release(lowest);
  }
}
