import type { OperationKind } from '../../../protocol/operations.js';
import type { Row } from '../../../protocol/rows.js';
import { overhead } from '../../clock.js';
import { type Entity, truncate } from '../../model/entity-store.js';
import type { Call } from '../calls/call.js';
import type { MethodStats } from '../calls/method-stats.js';
import type { IoLog } from '../io/io-log.js';
import type { OperationGroup } from './operation-groups.js';
import { Share, shareRows, Wait } from './share.js';

const MAX_NAME = 200;

/** A request, message, job, interaction or top-level call, with its time divided. It is reused with its call tree. */
export class Operation implements Entity<'operations'> {
  readonly table = 'operations';
  id = 0;
  kind: OperationKind = 'call';
  #name: string | (() => string) = '';
  status: number | null = null;
  failed = false;
  outcome: 'stream' | 'aborted' | 'result unknown' | undefined;
  /** For an interaction: how long it held the page, and how many events it had. */
  blocked: number | undefined;
  events: number | undefined;
  root!: Call;
  isOpen = false;
  /** Whether its top-level call has given a lazy result that may yet work, so that it is too early to count it. */
  goesOn = false;
  start = 0;
  end = 0;
  elapsed = 0;
  /** Time that is no part of `elapsed`, such as the agent's own work in the midst of it. */
  excluded = 0;
  /** How long the agent worked for panels while it was open. */
  served = 0;
  /** Since when an interaction has waited for nothing but the user or the next frame. */
  pausedAt: number | undefined;
  group: OperationGroup | undefined;
  io: IoLog | undefined;
  /** The last wait on the way to the code that is running, or that ran last. */
  lastWait: Wait | undefined;
  /** The turn of the event loop in which `lastWait` was chosen. */
  turn = -1;
  /** The root's share. Most top-level calls need no other. */
  readonly rootShare = new Share();
  #otherShares: Map<MethodStats | undefined, Share> | undefined;
  #idleAtStart = 0;
  #servedAtStart = 0;

  /** `idle` is the idle clock's reading. */
  begin(id: number, root: Call, kind: OperationKind, name: string | (() => string), idle: number): void {
    this.id = id;
    this.root = root;
    this.kind = kind;
    this.#name = name;
    this.status = null;
    this.failed = false;
    this.isOpen = true;
    this.outcome = this.blocked = this.events = this.group = this.io = this.lastWait = this.#otherShares = undefined;
    this.start = root.start;
    this.excluded = this.served = 0;
    this.#servedAtStart = overhead.panelMs;
    this.turn = -1;
    this.#idleAtStart = idle;
    this.rootShare.reset(root.timed ? root.method : undefined);
  }

  /** For a top-level call whose lazy result starts, `gap` milliseconds after it ended. */
  reopen(gap: number, idle: number): void {
    this.isOpen = true;
    this.excluded += gap - (this.root.start - this.start);
    this.start = this.root.start;
    this.#servedAtStart = overhead.panelMs;
    this.#idleAtStart = idle;
  }

  /** Empty for a top-level call, which is named by its method. */
  get name(): string {
    return typeof this.#name === 'string' ? this.#name : this.#name();
  }

  set name(name: string) {
    this.#name = name;
  }

  get label(): string {
    return this.root.isEntry ? truncate(this.name, MAX_NAME) : this.root.method.label;
  }

  get otherShares(): Iterable<Share> | undefined {
    return this.#otherShares?.values();
  }

  /** How long its own code has run. */
  get running(): number {
    return [this.rootShare, ...(this.otherShares ?? [])].reduce((sum, { running }) => sum + Math.max(0, running), 0);
  }

  shareOf(method: MethodStats | undefined): Share {
    if (method === this.rootShare.method) return this.rootShare;
    this.#otherShares ??= new Map();
    let share = this.#otherShares.get(method);
    if (!share) {
      share = new Share(method);
      this.#otherShares.set(method, share);
    }
    return share;
  }

  /** Whether the thread has been idle since the last wait ended. */
  hasIdled(idle: number): boolean {
    return idle > (this.lastWait?.endedAt ?? this.#idleAtStart);
  }

  /** Goes on because something has come that `share`'s method asked for when `previous` was the last wait. */
  wake(previous: Wait | undefined, share: Share, idle: number): void {
    if (!this.isOpen) return;
    const time = idle - (previous?.endedAt ?? this.#idleAtStart);
    this.lastWait = time > 0 ? Wait.after(previous, share, time, idle) : previous;
  }

  /** Goes on after `previous`, with the idle time since then charged to nothing. */
  skipIdle(previous: Wait | undefined, idle: number): void {
    this.lastWait = Wait.after(previous, this.rootShare, 0, idle);
  }

  /** Charges the waits on the critical path. All others were hidden behind those, and are charged nothing. */
  finish(time: number, idle: number): void {
    if (this.hasIdled(idle)) this.wake(this.lastWait, this.#stillWaiting(), idle);
    for (let wait = this.lastWait; wait; wait = wait.previous) wait.share.waiting += wait.time;
    this.lastWait = undefined;
    this.isOpen = false;
    this.end = time;
    this.served += overhead.panelMs - this.#servedAtStart;
    this.elapsed = Math.max(0, time - this.start - this.excluded);
  }

  row(): Row<'operations'> {
    const { id, kind, status, failed, start, isOpen, outcome, blocked, events } = this;
    const elapsed = isOpen ? 0 : this.elapsed;
    return {
      id,
      kind,
      name: this.label,
      status,
      failed,
      start,
      end: isOpen ? null : this.end,
      elapsed,
      ...(outcome && { outcome }),
      ...(blocked !== undefined && { blocked: isOpen ? blocked : Math.min(blocked, elapsed) }),
      ...(events !== undefined && { events }),
      ...(this.io && { io: this.io.toTotalRows() }),
      omitted: this.root.isEntry ? this.root.omitted : 0,
      shares: isOpen ? [] : shareRows([this.rootShare, ...(this.otherShares ?? [])], elapsed, this.served),
    };
  }

  /** The share of the call that began last among those that have not ended. */
  #stillWaiting(): Share {
    let latest = this.root;
    for (let call = latest.next; call; call = call.next) if (call.open && call.id > latest.id) latest = call;
    return latest.share;
  }
}
