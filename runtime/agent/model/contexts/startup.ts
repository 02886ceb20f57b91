// A context's startup: its boot modes, and the on-demand startup of a lazy container.

import { MAX_ITEMS, type Row } from '../../../protocol/rows.js';
import { now } from '../../clock.js';
import type { BootDescriptor } from '../adapter-api.js';
import { type Entity, truncate } from '../entity-store.js';
import type { ContextRecord } from './context-record.js';

export class BootRecord implements Entity<'boots'> {
  readonly table = 'boots';
  readonly id: number;
  readonly #context: number;
  readonly #descriptor: BootDescriptor;

  constructor(id: number, context: number, descriptor: BootDescriptor) {
    this.id = id;
    this.#context = context;
    this.#descriptor = descriptor;
  }

  /** The descriptor changes once, when the imports have loaded. */
  version(): number {
    return this.#descriptor.imports.length;
  }

  row(): Row<'boots'> {
    const { mode, modes, fixed, imports } = this.#descriptor;
    return {
      ...{ id: this.id, context: this.#context, mode: truncate(mode), fixed },
      modes: modes.slice(0, MAX_ITEMS).map((name) => truncate(name)),
      imports: imports
        .slice(0, MAX_ITEMS)
        .map(({ name, url, depth }) => ({ name: truncate(name), url: truncate(url), depth })),
    };
  }

  supportsMode(mode: string): boolean {
    return !this.#descriptor.fixed && this.#descriptor.modes.includes(mode);
  }
}

/** A gap of this length between two instantiations ends the startup. */
const IDLE_TIMEOUT_MS = 100;

/** The startup of a lazy container: its first uninterrupted sequence of instantiations. */
export class OnDemandStartup {
  readonly #context: ContextRecord;
  /** The end time of the latest instantiation. */
  #lastEnd: number | undefined;
  #pendingCount = 0;
  #hasEnded = false;

  constructor(context: ContextRecord) {
    this.#context = context;
  }

  extend(start: number, end: number): void {
    this.#hasEnded ||= !this.#pendingCount && start - (this.#lastEnd ?? start) > IDLE_TIMEOUT_MS;
    if (this.#hasEnded) return;
    if (this.#lastEnd === undefined) this.#context.beginStartup();
    // The context was idle before its first instantiation. A nested instantiation ends before its consumer's.
    this.#context.start = this.#lastEnd === undefined ? start : Math.min(start, this.#context.start);
    this.#lastEnd = end;
    if (!this.#pendingCount) this.#context.end = end;
    this.#context.model.store.markChanged(this.#context);
  }

  /** Keeps the startup open for a pending instantiation. Returns the function to call when that ends. */
  retain(): (() => void) | undefined {
    if (this.#hasEnded) return;
    if (!this.#pendingCount++) this.#context.setState('wiring');
    return () => {
      this.#lastEnd = now();
      if (!--this.#pendingCount) this.#context.setState('ready');
    };
  }
}
