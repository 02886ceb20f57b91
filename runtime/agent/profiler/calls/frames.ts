import type { Row } from '../../../protocol/rows.js';
import type { Entity, EntityStore } from '../../model/entity-store.js';
import type { MethodStats } from './method-stats.js';

const MAX_FRAMES = 2000;
const MAX_FRAME_DEPTH = 48;

/** All the calls of one method that came by one path of callers. */
export class Frame implements Entity<'frames'> {
  readonly table = 'frames';
  readonly id: number;
  readonly parent: Frame | undefined;
  readonly method: MethodStats;
  readonly depth: number;
  readonly callees = new Map<MethodStats, Frame>();
  calls = 0;
  total = 0;
  elapsed = 0;
  /** How many of its calls are here by a guess. */
  guessed = 0;

  constructor(id: number, method: MethodStats, parent?: Frame) {
    this.id = id;
    this.method = method;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
  }

  version(): number {
    return this.calls + this.elapsed;
  }

  row(): Row<'frames'> {
    return {
      id: this.id,
      parent: this.parent?.id ?? null,
      method: this.method.id,
      calls: this.calls,
      total: this.total,
      elapsed: this.elapsed,
      guessed: this.guessed,
    };
  }
}

/** The tree behind the flame chart. */
export class Frames {
  readonly #ledger: EntityStore;
  readonly #roots = new Map<MethodStats, Frame>();
  #frames = 0;

  constructor(ledger: EntityStore) {
    this.#ledger = ledger;
  }

  /** Removes the frames of methods that `gone` picks, with all their callees. */
  prune(gone: (method: MethodStats) => boolean, siblings = this.#roots): void {
    for (const [method, frame] of siblings) {
      const remove = gone(method);
      this.prune(remove ? () => true : gone, frame.callees);
      if (!remove) continue;
      siblings.delete(method);
      method.lastFrame = undefined;
      this.#ledger.remove(frame);
      this.#frames--;
    }
  }

  /** The frame for a call from `caller`, which is undefined outside any call. Null where the tree is full. */
  enter(stats: MethodStats, caller: Frame | null | undefined): Frame | null {
    // A method mostly has the caller that it had last time.
    if (stats.lastFrame && stats.lastFrame.parent === caller) return stats.lastFrame;
    const siblings = caller === undefined ? this.#roots : caller?.callees;
    const known = siblings?.get(stats);
    if (known) {
      stats.lastFrame = known;
      return known;
    }
    const orphan = caller && !this.#ledger.get(caller.id);
    if (!siblings || orphan || this.#frames >= MAX_FRAMES || (caller?.depth ?? 0) >= MAX_FRAME_DEPTH) {
      this.#ledger.dropped.frames++;
      return null;
    }
    const frame = this.#ledger.add(new Frame(this.#ledger.nextId(), stats, caller ?? undefined));
    siblings.set(stats, frame);
    this.#frames++;
    return frame;
  }
}
