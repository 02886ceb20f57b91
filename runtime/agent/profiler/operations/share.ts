// Divides an operation's duration among its methods and their waits.

import { AGENT_WORK, OTHER_WORK, type ShareRow, UNTIMED_CODE } from '../../../protocol/operations.js';
import { MAX_ITEMS } from '../../../protocol/rows.js';
import { truncate } from '../../model/entity-store.js';
import type { MethodStats } from '../calls/method-stats.js';

/** The time that is charged to one method; or with none, to untimed code. */
export class Share {
  method: MethodStats | undefined;
  /** The method's component at the time, which a later one of that name may replace. */
  component = 0;
  running = 0;
  waiting = 0;
  calls = 0;

  constructor(method?: MethodStats) {
    this.reset(method);
  }

  reset(method: MethodStats | undefined): void {
    this.method = method;
    this.component = method?.record.id ?? 0;
    this.running = this.waiting = this.calls = 0;
  }

  add({ component, running, waiting, calls }: Share): void {
    this.component = component;
    this.running += running;
    this.waiting += waiting;
    this.calls += calls;
  }
}

const NO_METHOD = { method: null, component: null, path: null };

function shareRow({ method, component, running, waiting, calls }: Share): ShareRow {
  const times = { time: Math.max(0, running) + waiting, running: Math.max(0, running), calls };
  if (!method) return { ...NO_METHOD, kind: 'untimed', name: UNTIMED_CODE, ...times };
  return {
    method: method.id,
    component,
    path: truncate(method.record.displayPath),
    name: truncate(method.name),
    ...times,
  };
}

/** In milliseconds. Less of the agent's work than this is not worth a share of its own. */
const NOTABLE_AGENT_WORK = 5;

/** Largest first, and adding up to `elapsed`: what no share has is other work, of which up to `served` was the agent's. */
export function shareRows(shares: Iterable<Share>, elapsed: number, served: number): ShareRow[] {
  const byTime = (a: ShareRow, b: ShareRow) => b.time - a.time;
  const all = Array.from(shares, shareRow).sort(byTime);
  const untimed = all.find(({ method }) => method === null) ?? shareRow(new Share());
  const timed = all.filter(({ method }) => method !== null);
  // A row holds only so many shares, so the smallest count as untimed code.
  for (const { time, running } of timed.splice(MAX_ITEMS - 3)) {
    untimed.time += time;
    untimed.running += running;
  }
  const rows = [...timed, untimed];
  const charged = rows.reduce((sum, { time }) => sum + time, 0);
  // The idle clock and the ordinary one are read moments apart, so the shares can overshoot a little.
  if (charged > elapsed) {
    for (const row of rows) {
      row.time *= elapsed / charged;
      row.running = Math.min(row.running, row.time);
    }
  } else {
    const rest = elapsed - charged;
    const agents = Math.min(served, rest) < NOTABLE_AGENT_WORK ? 0 : Math.min(served, rest);
    const noCalls = { ...NO_METHOD, running: 0, calls: 0 };
    rows.push(
      { ...noCalls, kind: 'other', name: OTHER_WORK, time: rest - agents },
      { ...noCalls, kind: 'agent', name: AGENT_WORK, time: agents },
    );
  }
  // A method stays though a coarse clock gave it no time, since its calls are still a fact.
  return rows.filter(({ method, time }) => method !== null || time > 1e-6).sort(byTime);
}

/** A longer chain is summed up, so that an operation which never ends uses bounded memory. */
const MAX_UNSUMMED = 1000;

/**
 * A stretch of idle time, and the wait that had to end before it could begin. Waits that overlap are branches from one
 * predecessor, so the chain behind an operation's last step is its critical path.
 *
 * The path is recorded as the operation runs. Walking its call tree backwards would blame a timer that nobody awaits
 * if that happened to end last, and would miss the calls that have no row.
 */
export class Wait {
  readonly previous: Wait | undefined;
  readonly share: Share;
  readonly time: number;
  /** The idle clock's reading at its end. */
  readonly endedAt: number;
  readonly #unsummed: number;

  private constructor(previous: Wait | undefined, share: Share, time: number, endedAt: number, unsummed: number) {
    this.previous = previous;
    this.share = share;
    this.time = time;
    this.endedAt = endedAt;
    this.#unsummed = unsummed;
  }

  static after(previous: Wait | undefined, share: Share, time: number, endedAt: number): Wait {
    if (!previous) return new Wait(undefined, share, time, endedAt, 1);
    if (previous.share === share)
      return new Wait(previous.previous, share, previous.time + time, endedAt, previous.#unsummed);
    const next = new Wait(previous, share, time, endedAt, previous.#unsummed + 1);
    return next.#unsummed > MAX_UNSUMMED ? next.#summed() : next;
  }

  /** An equivalent chain with one link for each share. */
  #summed(): Wait {
    const times = new Map<Share, number>();
    for (let link: Wait | undefined = this; link; link = link.previous)
      times.set(link.share, (times.get(link.share) ?? 0) + link.time);
    let summed: Wait | undefined;
    for (const [share, time] of times) summed = new Wait(summed, share, time, this.endedAt, 0);
    return summed as Wait;
  }
}
