// Implements `IoRecorder`: attributes queries and requests to the active call, with redacted texts and errors.

import { deriveChains, derivePromise, observePromise } from '../../../aop/promise-observer.js';
import { POOL_WAIT } from '../../../protocol/operations.js';
import {
  describeDatabaseError,
  findConnectionFailure,
  getErrorCode,
  registerDatabaseErrors,
} from '../../../redaction/database-errors.js';
import { describeDatabaseCode, SQL_STATE } from '../../../redaction/database-messages.js';
import { redactSecrets } from '../../../redaction/secrets.js';
import { writeToConsole } from '../../../utils/console.js';
import { isOpaque } from '../../../utils/proxies.js';
import { excludeFromTiming, now, overhead } from '../../clock.js';
import { createPlainEntity, type EntityStore, truncate } from '../../model/entity-store.js';
import { ResourceOwner } from '../calls/async-hooks-context-manager.js';
import type { Call } from '../calls/call.js';
import type { CallContext } from '../calls/call-context.js';
import { mayReturnChain } from '../calls/order-context-manager.js';
import type {
  IoDescriptor,
  IoOutcome,
  IoRecorder,
  PendingIo,
  ResponseDescriptor,
  ResponseWait,
} from './instrumentation-api.js';
import { findIoCaller, IoLog } from './io-log.js';
import type { ResponseWaits } from './response-waits.js';

/** Describes the error of a query or request. Its message is included only if it is a known connection failure. */
function describeIoError(error: unknown, system: string): string {
  if (Object(error) !== error || isOpaque(error)) return 'failed';
  // The app may copy the message into an error of its own, with no reference to this one.
  registerDatabaseErrors(error);
  const description = describeDatabaseError(error);
  if (description) return description;
  const code = getErrorCode(error);
  // A span reports only a code.
  if (system.includes('sql') && SQL_STATE.test(code)) return describeDatabaseCode(code);
  const failure = findConnectionFailure(error);
  return failure ? `${code}: ${failure}` : code;
}

/** For each socket handle, the queries that await a response, oldest first. */
const socketQueues = new WeakMap<object, Set<{ call: Call }>>();

/**
 * Attributes the events of a pooled `socket` to its oldest pending query. A driver parses rows in those events, which
 * Node attributes to the code that opened the connection. Returns a function that dequeues `call`.
 */
function enqueueOnSocket(socket: unknown, call: Call): (() => void) | undefined {
  const handle = (socket as { _handle?: unknown } | undefined)?._handle;
  if (typeof handle !== 'object' || !handle) return;
  const queue = socketQueues.get(handle) ?? new Set();
  const entry = { call };
  const assignToOldest = () => ResourceOwner.set(handle, 'event', queue.values().next().value?.call, true);
  socketQueues.set(handle, queue.add(entry));
  if (queue.size === 1) assignToOldest();
  return () => {
    if (queue.delete(entry)) assignToOldest();
  };
}

const MAX_STATEMENT_LENGTH = 2000;
/** An app has few distinct statements, and redacting one costs more than the rest of recording it. */
const MAX_CACHED_STATEMENTS = 1000;

/** Records the I/O that instrumentations report under the active call. */
export class IoReporter implements IoRecorder {
  enabled = false;
  /** Defined only where no async hooks link a response to its initiator. */
  responses: ResponseWaits | undefined;
  readonly #store: EntityStore;
  readonly #callContext: CallContext;
  readonly #redactedTexts = new Map<string, string>();
  #isGuarding = false;
  #hasWarned = false;

  constructor(store: EntityStore, callContext: CallContext) {
    this.#store = store;
    this.#callContext = callContext;
  }

  /** The active call, if its operation or call tree is still open. */
  get #call(): Call | undefined {
    const { call } = this.#callContext;
    if (!this.enabled || (overhead.isActive && !this.#isGuarding)) return undefined;
    return call && (call.tree.operation.isOpen || call.tree.open > 0) ? call : undefined;
  }

  awaitResponse(descriptor: ResponseDescriptor = {}): ResponseWait | undefined {
    const call = this.#call;
    return call && this.responses?.begin(call, descriptor);
  }

  begin(descriptor: IoDescriptor): PendingIo | undefined {
    this.responses?.resumeIfArrived();
    const call = this.#call;
    return call && this.guard(() => this.#begin(call, descriptor));
  }

  bind<Callback extends (...args: never[]) => unknown>(callback: Callback): Callback {
    if (!this.enabled) return callback;
    const reporter = this;
    const callContext = this.#callContext;
    const { call, guessed: isInferred } = callContext;
    const previousWait = call?.tree.operation.lastWait;
    if (call) call.tree.shared = true;
    return function (this: unknown, ...args: never[]) {
      if (!reporter.enabled) return Reflect.apply(callback, this, args);
      const { call: outer, guessed: isOuterInferred } = callContext;
      const isOtherTree = call?.tree !== outer?.tree || isOuterInferred;
      callContext.resume(call, isInferred);
      if (call && isOtherTree) call.tree.operation.wake(previousWait, call.share, callContext.idleAt(now()));
      try {
        return Reflect.apply(callback, this, args);
      } finally {
        callContext.resume(outer, isOuterInferred);
      }
    } as Callback;
  }

  guard<T>(callback: () => T): T | undefined {
    const wasGuarding = this.#isGuarding;
    let result: T | undefined;
    this.#isGuarding = wasGuarding || !overhead.isActive;
    try {
      excludeFromTiming(() => {
        result = callback();
      });
    } catch (error) {
      if (!this.#hasWarned) writeToConsole('warn', 'Wirescope could not record a query, and may miss others.', error);
      this.#hasWarned = true;
    } finally {
      this.#isGuarding = wasGuarding;
    }
    return result;
  }

  relayPromise(promise: Promise<unknown>, listener: (rejected: boolean, outcome: unknown) => void): Promise<unknown> {
    const derived = derivePromise(promise);
    observePromise(derived, listener);
    if (mayReturnChain(this.#callContext.call)) deriveChains(derived);
    return derived;
  }

  whenSettled(promise: Promise<unknown>, listener: (rejected: boolean, outcome: unknown) => void): void {
    observePromise(promise, (rejected, outcome) => this.guard(() => listener(rejected, outcome)));
  }

  #begin(call: Call, { system, text, isPoolWait, isFallback, start, socket }: IoDescriptor): PendingIo {
    const { tree } = call;
    const { operation } = tree;
    // The query may outlive its calls, whose records must then not be reused.
    tree.shared = true;
    operation.io ??= new IoLog();
    const log = operation.io;
    const caller = findIoCaller(call);
    const dequeue = enqueueOnSocket(socket, call);
    const record = createPlainEntity('io', {
      id: this.#store.nextId(),
      operation: operation.id,
      call: call.isEntry ? null : call.id,
      system: truncate(system, 100),
      text: isPoolWait ? POOL_WAIT : this.#redactText(text),
      // The clock is read last: finding the caller and redacting the text are slow at first, and not part of the query.
      start: start ?? now(),
      end: null,
      error: null,
      status: null,
      ...(isPoolWait && { isPoolWait }),
    });
    const { fields } = record;
    const activity = log.getActivity(system);
    let totals = isFallback ? undefined : log.add(record, call, caller);
    if (totals) activity.open++;
    this.#store.markChanged(operation);
    const end = ({ error, status }: IoOutcome, time: number) => {
      if (fields.end !== null) return;
      fields.end = time;
      dequeue?.();
      if (totals) {
        activity.open--;
        activity.lastEnd = time;
      } else if (activity.open || activity.lastEnd >= fields.start) return;
      totals ??= log.add(record, call, caller);
      totals.time += time - fields.start;
      if (Number.isFinite(status)) fields.status = Math.max(0, status as number);
      if (error !== undefined && error !== null) {
        fields.error = describeIoError(error, system);
        totals.errors++;
      }
      this.#store.markChanged(record);
      this.#store.markChanged(operation);
    };
    const extend = (outcome: IoOutcome, time: number) => {
      if (fields.end === null) return end(outcome, time);
      if (!totals || fields.error !== null) return;
      totals.time += time - fields.end;
      fields.end = time;
      if (outcome.error) {
        fields.error = describeIoError(outcome.error, system);
        totals.errors++;
      }
      this.#store.markChanged(record);
      this.#store.markChanged(operation);
    };
    return {
      end: (outcome = {}) => void this.guard(() => end(outcome, outcome.end ?? now())),
      extend: (outcome = {}) => void this.guard(() => extend(outcome, now())),
    };
  }

  #redactText(text: string): string {
    const texts = this.#redactedTexts;
    let redacted = texts.get(text);
    if (redacted === undefined) {
      redacted = truncate(redactSecrets(text), MAX_STATEMENT_LENGTH);
      if (texts.size >= MAX_CACHED_STATEMENTS) texts.clear();
      if (text.length <= 4 * MAX_STATEMENT_LENGTH) texts.set(text, redacted);
    }
    return redacted;
  }
}
