import { observePromise } from '../../../aop/promise-observer.js';
import type { AsyncWork } from '../../../aop/results/kind.js';
import { isPlainPromise } from '../../../aop/results/promises.js';
import { canObserveResult, getResultKind, observeLazyResult } from '../../../aop/results/results.js';
import type { OperationKind } from '../../../protocol/operations.js';
import { now } from '../../clock.js';
import type { EntityStore } from '../../model/entity-store.js';
import { Call } from '../calls/call.js';
import type { CallContext, ContextManager } from '../calls/call-context.js';
import type { CallLog } from '../calls/call-log.js';
import { workOf } from '../calls/lazy-call.js';
import { InstrumentationRegistry } from '../io/instrumentation-registry.js';
import { IoReporter } from '../io/io-reporter.js';
import type { Operation } from './operation.js';
import { OperationGroups } from './operation-groups.js';

/** Operations that never end must not fill the memory. */
const MAX_UNFINISHED = 10_000;

export interface OperationDescriptor {
  kind: Exclude<OperationKind, 'call'>;
  name: string;
}

/** A name that is likely to be replaced before anyone reads it may be a function. */
type Beginning = Pick<OperationDescriptor, 'kind'> & { name: string | (() => string) };

/** Begins and ends operations. One with a known cause gets an entry: a root call that stands for its untimed code. */
export class Operations {
  readonly groups: OperationGroups;
  readonly io: InstrumentationRegistry;
  /** Whether anything is timed or logged. There are no operations otherwise. */
  enabled = false;
  readonly onEnable: ((on: boolean) => void)[] = [];
  /** The entries of those that have not ended, oldest first. */
  readonly unfinished = new Set<Call>();
  readonly #ledger: EntityStore;
  readonly #log: CallLog;
  readonly #running: CallContext;
  readonly #follower: ContextManager;

  constructor(ledger: EntityStore, log: CallLog, running: CallContext, follower: ContextManager) {
    this.groups = new OperationGroups(ledger);
    this.io = new InstrumentationRegistry(new IoReporter(ledger, running));
    this.#ledger = ledger;
    this.#log = log;
    this.#running = running;
    this.#follower = follower;
  }

  enable(on: boolean): void {
    this.enabled = on;
    this.io.enable(on);
    for (const listener of this.onEnable) listener(on);
    // The rest of their time cannot be followed, so their shares would be wrong.
    if (!on) this.unfinished.clear();
  }

  /** The unfinished request, message, job or interaction that the running code belongs to. */
  get current(): Operation | undefined {
    const tree = this.#running.call?.tree;
    return tree?.root.isEntry && tree.operation.isOpen ? tree.operation : undefined;
  }

  /** The root of the unfinished operation that the running code belongs to, even if that is a top-level call. */
  get currentRoot(): Call | undefined {
    const tree = this.#running.call?.tree;
    return this.enabled && tree?.operation.isOpen ? tree.root : undefined;
  }

  /** Runs `work` as part of an operation that has begun. */
  within<T>(operation: Operation, work: () => T): T {
    if (!operation.isOpen) return work();
    const running = this.#running;
    const { call: outer, guessed } = running;
    running.resume(operation.root, false);
    try {
      return work();
    } finally {
      running.resume(outer, guessed);
    }
  }

  /** Begins an operation, without making any code its own. */
  begin({ kind, name }: Beginning): Operation {
    if (now() > this.io.nextScan) this.io.scan();
    const entry = new Call().beginEntry(this.#ledger.nextId(), now());
    const tree = this.#log.newTree(entry);
    entry.tree = tree;
    tree.open = 1;
    tree.isAsync = tree.shared = true;
    tree.operation.begin(this.#ledger.nextId(), entry, kind, name, this.#running.idleAt(entry.start));
    entry.share = tree.operation.rootShare;
    const { unfinished } = this;
    if (unfinished.add(entry).size > MAX_UNFINISHED) unfinished.delete(unfinished.values().next().value as Call);
    return tree.operation;
  }

  /** Begins an operation that the rest of this callback belongs to, and later callbacks of the same resource. */
  enter(facts: Beginning): Operation {
    const operation = this.begin(facts);
    this.#running.resume(operation.root, false);
    this.#follower.adoptResource();
    return operation;
  }

  /** Runs `work` as an operation that lasts until its result has settled. */
  run<T>(facts: OperationDescriptor, work: () => T): T {
    if (!this.enabled) return work();
    const running = this.#running;
    const { call: outer, guessed } = running;
    const operation = this.begin(facts);
    const end = (failed: boolean) => {
      operation.failed ||= failed;
      this.end(operation);
    };
    const endOrFollow = (failed: boolean, result: unknown) => {
      const kind = failed ? undefined : getResultKind(result);
      operation.goesOn = !!kind && canObserveResult(kind, result as object);
      end(failed);
      if (kind) observeLazyResult(kind, result as object, this, () => this.#reopen(operation));
    };
    running.resume(operation.root, false);
    try {
      const result = work();
      if (isPlainPromise(result)) observePromise(result, endOrFollow);
      else endOrFollow(false, result);
      return result;
    } catch (error) {
      end(true);
      throw error;
    } finally {
      running.resume(outer, guessed);
    }
  }

  /** For when the lazy result of an operation that has ended for now starts its work. */
  #reopen(operation: Operation): AsyncWork | undefined {
    const { root: entry } = operation;
    if (!this.enabled || operation.isOpen) return;
    const time = now();
    this.#running.charge(this.#running.call, time);
    operation.reopen(time - operation.end, this.#running.idleAt(time));
    entry.open = true;
    entry.tree.open++;
    if (this.unfinished.size < MAX_UNFINISHED) this.unfinished.add(entry);
    return workOf(this.#running, entry, (failed, _outcome, discount = 0, goesOn = false) => {
      operation.failed ||= failed;
      operation.excluded += discount;
      operation.goesOn = goesOn;
      if (discount > 0 && !goesOn) operation.outcome = 'stream';
      this.end(operation);
    });
  }

  /** `time` is for an end that is known only later. */
  end(operation: Operation, time?: number): void {
    const { root: entry } = operation;
    if (!operation.isOpen) return;
    this.#running.charge(this.#running.call, now());
    time ??= this.#running.since;
    this.unfinished.delete(entry);
    entry.open = false;
    entry.end = entry.tree.end = time;
    entry.tree.open--;
    if (operation.failed) entry.tree.failed = true;
    if (!this.enabled) {
      operation.finish(time, 0);
      return;
    }
    this.finish(operation, time);
    this.#log.ended(entry);
  }

  /** For when the root call has ended. */
  finish(operation: Operation, time: number): void {
    operation.finish(time, operation.root.tree.isAsync ? this.#running.idleAt(time) : 0);
    if (!operation.goesOn && !operation.group) this.groups.add(operation);
  }
}
