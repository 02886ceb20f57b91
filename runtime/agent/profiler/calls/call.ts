// The record of one call, and the tree of calls to which it belongs.

import type { Row } from '../../../protocol/rows.js';
import type { ComponentRecord } from '../../model/components/component-record.js';
import { type Entity, truncate } from '../../model/entity-store.js';
import { Operation } from '../operations/operation.js';
import type { Share, Wait } from '../operations/share.js';
import type { Frame } from './frames.js';
import type { MethodStats } from './method-stats.js';

/** What only a logged call has. */
export interface Logged {
  /** The arguments that may name its result, as in `get('JWT_SECRET')`. */
  keys: string[];
  args: string;
  result: string | null;
  /** Its arguments and outcome themselves, while it is among the latest. */
  values: Record<string, unknown> | undefined;
}

/** One call of a timed or logged method. A hot method would make millions, so they are used again: see `begin`. */
export class Call implements Entity<'calls'> {
  readonly table = 'calls';
  id = 0;
  method!: MethodStats;
  record!: ComponentRecord;
  tree!: CallTree;
  /** For when it is a top-level call. */
  ownTree: CallTree | undefined;
  caller: Call | undefined;
  /** The nearest caller that is timed, and not only logged. */
  timedCaller: Call | undefined;
  /** The next that its tree keeps. */
  next: Call | undefined;
  /** Its place in the flame chart. Null where the chart is full. */
  frame: Frame | null = null;
  /** What its time is charged to in its operation. */
  share!: Share;
  /** In a page, the last wait on the way to its latest code. Node keeps that on each promise and timer. */
  lastWait: Wait | undefined;
  /** Whether it stands for a request, message, job or interaction. It then has no method, component or row. */
  isEntry = false;
  /** In a page, whether its caller waits for it. For a promise, that is so once the caller listens or returns it. */
  awaited = true;
  depth = 0;
  timed = true;
  guessed = false;
  open = false;
  kept = false;
  hasCallees = false;
  isAsync = false;
  /** Whether its promise could not be observed, so that it is recorded only until it returned. */
  isUnmeasured = false;
  threw = false;
  omitted = 0;
  /** How many of its timed callees are open, and since when some have been. */
  openCallees = 0;
  coveredSince = 0;
  covered = 0;
  start = 0;
  end = 0;
  /** Until it returned, and until it ended; both less the agent's own work. */
  duration = 0;
  elapsed = 0;
  /** How long its own code was seen to run. */
  running = 0;
  /** The agent's work in the midst of its own code, and of its callees'. */
  lost = 0;
  lostBelow = 0;
  logged: Logged | undefined;

  begin(id: number, method: MethodStats, record: ComponentRecord, caller: Call | undefined, timed: boolean): this {
    this.id = id;
    this.method = method;
    this.record = record;
    this.caller = caller;
    this.timedCaller = caller?.timed ? caller : caller?.timedCaller;
    if (caller) caller.hasCallees = true;
    this.depth = caller ? caller.depth + 1 : 0;
    this.timed = timed;
    this.open = this.awaited = true;
    this.next = this.logged = this.lastWait = undefined;
    this.guessed = this.kept = this.hasCallees = this.isAsync = this.isUnmeasured = this.threw = false;
    this.omitted = this.openCallees = this.covered = this.duration = this.running = this.lost = this.lostBelow = 0;
    return this;
  }

  beginEntry(id: number, start: number): this {
    this.id = id;
    this.start = start;
    this.timed = false;
    this.isEntry = this.isAsync = this.open = true;
    return this;
  }

  isStill(id: number): boolean {
    return this.id === id && id >= this.tree.firstId;
  }

  /** Whether it has yet to return, so that whatever runs now is certainly its work. */
  get isOnStack(): boolean {
    return this.open && !this.isAsync;
  }

  get value(): unknown {
    return this.logged?.values;
  }

  /** The part of it that no timed callee covers. Its own work counts even where one that it did not wait for does. */
  get selfElapsed(): number {
    return Math.max(this.running, this.end - this.start - this.covered - this.lost, 0);
  }

  /** Whether the same method is further up, and so already counts this time. */
  get recurs(): boolean {
    for (let above = this.timedCaller; above && this.method.open; above = above.timedCaller) {
      if (above.method === this.method && above.open) return true;
    }
    return false;
  }

  row(): Row<'calls'> {
    const { id, start, duration, threw, guessed, omitted, logged, open } = this;
    return {
      id,
      component: this.record.id,
      path: truncate(this.record.displayPath),
      method: truncate(this.method.name),
      parent: this.caller && !this.caller.isEntry ? this.caller.id : null,
      operation: this.tree.operation.id,
      guessed,
      async: this.isAsync,
      start,
      end: open ? null : this.end,
      duration,
      elapsed: open ? 0 : this.elapsed,
      running: open ? 0 : Math.max(0, this.running),
      omitted,
      threw,
      args: logged?.args ?? null,
      result: logged?.result ?? null,
      ...(this.isUnmeasured && { isUnmeasured: true }),
    };
  }
}

/** A tree keeps this many calls whatever they are. After that it keeps the failed and the ever slower. */
const ROOM = 500;
const ROOM_UNDER_ENTRY = 1500;
const CALLS_PER_DOUBLING = 100;

/** The calls of one operation. */
export class CallTree {
  readonly operation = new Operation();
  #room = ROOM;
  root!: Call;
  /** The end of the list, through `next`, of the calls that it keeps. */
  last!: Call;
  /** A call with a lower id belonged to an earlier use of this record. */
  firstId = 0;
  size = 0;
  /** How many of its calls have not ended. */
  open = 0;
  /** When one of them last did. */
  end = 0;
  failed = false;
  logged = false;
  isAsync = false;
  /** Whether anything but the log may still point at its calls, so that they cannot be used again. */
  shared = false;
  /** How many of the log's lists it is on. */
  holders = 0;
  isRecent = false;
  sizeInRing = 0;
  /** Whether it is to have rows at the next flush. */
  isShown = false;
  /** The last of its calls that the ledger has. */
  published: Call | undefined;

  begin(root: Call): this {
    this.root = this.last = root;
    this.firstId = root.id;
    this.#room = root.isEntry ? ROOM_UNDER_ENTRY : ROOM;
    root.kept = true;
    this.size = 1;
    this.open = this.holders = 0;
    this.failed = this.logged = this.isAsync = this.shared = this.isRecent = this.isShown = false;
    this.published = undefined;
    return this;
  }

  get span(): number {
    return this.root.isEntry ? this.operation.elapsed : this.end - this.root.start - this.root.lost;
  }

  get hasRoom(): boolean {
    return this.size < this.#room;
  }

  /** Whether a call that began when there was no room has earned some. */
  wants({ threw, elapsed }: Call): boolean {
    if (threw && this.size < this.#room + ROOM) return true;
    return elapsed >= 1 && elapsed >= 2 ** ((this.size - this.#room) / CALLS_PER_DOUBLING);
  }

  /** Keeps a call, and with it whatever leads to it. */
  keep(call: Call): void {
    for (let link: Call | undefined = call; link && !link.kept; link = link.caller) {
      link.kept = true;
      this.last.next = link;
      this.last = link;
      this.size++;
    }
  }
}
