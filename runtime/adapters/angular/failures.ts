import {
  type Adapter,
  type Failure,
  getObjectId,
  type Unresolved,
  type WatchedComponent,
  type WatchedContext,
} from '../index.js';
import type { ConsumerTracker } from './consumers.js';
import type { InjectorRows } from './injector-rows.js';
import type { InjectorRecord } from './support.js';
import { getTokenName } from './tokens.js';

interface Instantiation {
  record: InjectorRecord;
  row: WatchedComponent;
  name: string;
}

/** The origin of a failure. */
interface Cause {
  error: unknown;
  name: string;
  isCycle: boolean;
}

const SELF = 2;
const SKIP_SELF = 4;

/** `options` is the third argument of `get`: flags, or an object. */
function listSearchedContexts(rows: InjectorRows, options: unknown): WatchedContext[] {
  const hasFlag = (flag: number, key: string) => (typeof options === 'number' ? options & flag : Object(options)[key]);
  const chain = [rows];
  if (!hasFlag(SELF, 'self')) for (const { parent } of chain) if (parent) chain.push(parent);
  return chain.slice(hasFlag(SKIP_SELF, 'skipSelf') ? 1 : 0).map(({ context }) => context);
}

/**
 * Reports the details of Angular's errors: a missing provider, a cycle, and a retry that Angular reports as a cycle.
 */
export class FailureReporter {
  readonly #adapter: Adapter;
  readonly #consumers: ConsumerTracker;
  readonly #instantiations: Instantiation[] = [];
  /** If a factory throws, Angular leaves its record marked as in progress, and reports the next request as a cycle. */
  readonly #stuckRecords = new WeakMap<InjectorRecord, Cause>();
  /** The error that is propagating through the nested instantiations. */
  #propagatingError: { error: unknown; cause: Cause } | undefined;

  constructor(adapter: Adapter, consumers: ConsumerTracker) {
    this.#adapter = adapter;
    this.#consumers = consumers;
  }

  /**
   * Reports a `token` that neither `rows` nor its ancestors provide. A failure inside an instantiation is reported by
   * `instantiate`.
   */
  reportMissing(rows: InjectorRows, token: unknown, options: unknown, error: unknown): void {
    const { reporter } = this.#adapter;
    const name = getTokenName(token);
    const unresolved: Unresolved = {
      name,
      kind: typeof token === 'function' ? 'class' : typeof token,
      candidates: [],
      searched: listSearchedContexts(rows, options),
      ...(Object(token) === token && { tokenId: getObjectId(token as object) }),
    };
    const component = this.#consumers.current ?? this.#consumers.getElementConsumer?.();
    if (component && component === reporter.making) component.noteUnresolved(unresolved);
    else this.#report(rows, { error, step: 'resolve', component, chain: [name], unresolved });
  }

  /** Runs `callback`, which is Angular's instantiation of a record that has no value yet. */
  instantiate<T>(rows: InjectorRows, instantiation: Instantiation, callback: () => T): T {
    const { record, row } = instantiation;
    const instantiations = this.#instantiations;
    const cycleStartIndex = instantiations.findIndex((each) => each.record === record);
    const earlierCause = this.#stuckRecords.get(record);
    const marker = record.value;
    instantiations.push(instantiation);
    try {
      return cycleStartIndex < 0 && !earlierCause ? row.make(callback) : callback();
    } catch (error) {
      this.#adapter.guard(() => {
        if (cycleStartIndex >= 0) this.#reportCycle(rows, cycleStartIndex, error);
        else if (earlierCause) this.#reportRetry(rows, instantiation, earlierCause, error);
        else this.#recordFailure(instantiation, record.value !== marker, error);
      });
      throw error;
    } finally {
      instantiations.pop();
      if (!instantiations.length) this.#propagatingError = undefined;
    }
  }

  #recordFailure({ record, name }: Instantiation, isStuck: boolean, error: unknown): void {
    if (!this.#propagatingError || this.#propagatingError.error !== error)
      this.#propagatingError = { error, cause: { error, name, isCycle: false } };
    if (isStuck) this.#stuckRecords.set(record, this.#propagatingError.cause);
    // The outermost instantiation has reported the error, so an initializer that fails with it must not report it
    // again.
    const { reporter } = this.#adapter;
    if (!reporter.making) reporter.markReported(error);
  }

  #reportCycle(rows: InjectorRows, startIndex: number, error: unknown): void {
    const members = this.#instantiations.slice(startIndex, -1);
    const { row: component, name } = members[0] as Instantiation;
    this.#propagatingError = { error, cause: { error, name, isCycle: true } };
    const path = [...members.map((each) => each.name), name].map((each) => `\`${each}\``).join(' → ');
    this.#report(rows, {
      error,
      step: 'create',
      component,
      chain: this.#instantiations.map((each) => each.name),
      cycle: members.map(({ row }) => row),
      mend: `Break the cycle ${path}: move what they share into another service, or have one of them inject \`Injector\` and get the other when it is first needed.`,
    });
  }

  #reportRetry(rows: InjectorRows, { row }: Instantiation, cause: Cause, error: unknown): void {
    this.#propagatingError = { error, cause };
    if (cause.isCycle) {
      this.#adapter.reporter.markReported(error);
      return;
    }
    const chain = this.#instantiations.map(({ name }) => name);
    this.#report(rows, { error, step: 'create', component: row, chain, firstFailure: cause });
  }

  #report({ context }: InjectorRows, failure: Failure): void {
    context.report(failure);
    this.#adapter.reporter.markReported(failure.error);
  }
}
