// Aggregates an operation's queries and outgoing requests by statement and caller.

import { isDataLibrary, UNTIMED_CODE } from '../../../protocol/operations.js';
import { MAX_ITEMS, type Row } from '../../../protocol/rows.js';
import { getSourceLocation } from '../../../utils/inspector.js';
import { findOwningPackage } from '../../../utils/packages.js';
import { type Entity, truncate } from '../../model/entity-store.js';
import type { Call } from '../calls/call.js';
import type { MethodStats } from '../calls/method-stats.js';

const libraryMethodCache = new WeakMap<MethodStats, boolean>();

function isDataLibraryMethod(method: MethodStats): boolean {
  let isLibrary = libraryMethodCache.get(method);
  if (isLibrary === undefined) {
    const source = method.value;
    const definition = typeof source === 'function' && getSourceLocation(source);
    isLibrary = !!definition && isDataLibrary(findOwningPackage(definition));
    libraryMethodCache.set(method, isLibrary);
  }
  return isLibrary;
}

/** Returns the innermost timed call outside a data library or, if there is none, the outermost timed call. */
export function findIoCaller(call: Call): Call | undefined {
  let caller = call.timed ? call : call.timedCaller;
  while (caller?.timedCaller && isDataLibraryMethod(caller.method)) caller = caller.timedCaller;
  return caller;
}

/** Finds the innermost call that is an ancestor of all executions of one statement. In an N+1, it contains the loop. */
class CommonCallerFinder {
  /** Innermost first. Only ids are stored, because `Call` records are pooled. */
  readonly #chain: { id: number; method: MethodStats }[] = [];
  #index = 0;

  constructor(first: Call) {
    for (let call: Call | undefined = first; call; call = call.timedCaller)
      this.#chain.push({ id: call.id, method: call.method });
  }

  /**
   * Adds an execution under `next`, and returns the common caller. An ended call, such as a middleware's, only led to
   * the loop and is not returned.
   */
  add(next: Call): MethodStats | undefined {
    let call: Call | undefined = next;
    // A caller's id is lower than those of its callees.
    for (let link = this.#chain[this.#index]; call && link; link = this.#chain[this.#index]) {
      if (call.id === link.id) return call.open ? link.method : undefined;
      if (call.id > link.id) call = call.timedCaller;
      else this.#index++;
    }
    this.#index = this.#chain.length;
  }
}

/** Further queries of an operation are only counted. */
const MAX_RECORDS = 300;
const OTHER_STATEMENTS = '(other statements)';

type Totals = NonNullable<Row<'operations'>['io']>[number];

/** One query, outgoing request or wait for a connection. */
export interface IoRecord extends Entity<'io'> {
  readonly fields: Row<'io'>;
}

/** The queries and outgoing requests of one operation. */
export class IoLog {
  readonly records: IoRecord[] = [];
  /** The number of `records` that are in the entity store. */
  publishedCount = 0;
  readonly #totals: Totals[] = [];
  /** Keyed by the text alone, because a composite key would copy and hash a long statement for each query. */
  readonly #totalsByText = new Map<string, Totals[]>();
  readonly #commonCallers = new Map<Totals, CommonCallerFinder>();
  /**
   * For each system: the number of open queries that a driver's instrumentation reported, and the end time of the last.
   */
  readonly #activityBySystem = new Map<string, { open: number; lastEnd: number }>();

  /** Counts `record`, and returns the totals to which its duration must be added. */
  add(record: IoRecord, parentCall: Call, caller: Call | undefined): Totals {
    if (this.records.length < MAX_RECORDS) {
      this.records.push(record);
      parentCall.tree.keep(parentCall);
    }
    const totals = this.#getTotals(record.fields, caller?.method);
    totals.count++;
    if (caller) this.#recordLoopCaller(totals, caller);
    return totals;
  }

  #recordLoopCaller(totals: Totals, caller: Call): void {
    const common = this.#commonCallers.get(totals);
    if (!common) this.#commonCallers.set(totals, new CommonCallerFinder(caller));
    const method = common?.add(caller);
    // A top-level call is the operation itself, which every summary already names.
    if (method && method !== caller.method && method !== caller.tree.operation.rootShare.method)
      totals.calledFrom = truncate(method.label);
    else if (totals.calledFrom) delete totals.calledFrom;
  }

  getActivity(system: string) {
    const activity = this.#activityBySystem.get(system) ?? { open: 0, lastEnd: -Infinity };
    this.#activityBySystem.set(system, activity);
    return activity;
  }

  /** Sorted by descending total time. */
  toTotalRows(): Totals[] {
    return this.#totals
      .map((totals) => ({ ...totals }))
      .sort((a, b) => b.time - a.time)
      .slice(0, MAX_ITEMS);
  }

  #getTotals(
    { system, text, isPoolWait }: Pick<Row<'io'>, 'system' | 'text' | 'isPoolWait'>,
    caller?: MethodStats,
  ): Totals {
    const sameText = this.#totalsByText.get(text) ?? [];
    const existing = sameText.find((totals) => totals.methodId === (caller?.id ?? null) && totals.system === system);
    if (existing) return existing;
    // Ten entries are reserved for the `OTHER_STATEMENTS` totals of each system.
    if (this.#totals.length >= MAX_ITEMS - 10 && text !== OTHER_STATEMENTS)
      return this.#getTotals({ system, text: OTHER_STATEMENTS });
    const totals: Totals = {
      system,
      text,
      count: 0,
      time: 0,
      errors: 0,
      component: caller?.record.id ?? null,
      path: caller ? truncate(caller.record.displayPath) : null,
      method: caller ? truncate(caller.name) : UNTIMED_CODE,
      methodId: caller?.id ?? null,
      ...(isPoolWait && { isPoolWait }),
      ...(text === OTHER_STATEMENTS && { isMixed: true }),
    };
    this.#totals.push(totals);
    this.#totalsByText.set(text, [...sameText, totals]);
    return totals;
  }
}
