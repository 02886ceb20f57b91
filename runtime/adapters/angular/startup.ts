import { type Adapter, isPlainPromise, type WatchedComponent, type WatchedContext } from '../index.js';
import type { ConsumerTracker } from './consumers.js';
import type { InjectorRows } from './injector-rows.js';
import { getTokenName } from './tokens.js';
import { runInRootZone } from './zone.js';

interface InitStatus {
  appInits?: unknown;
  donePromise?: Promise<unknown>;
}

interface Subscribable {
  subscribe(observer: { complete(): void; error(error: unknown): void }): unknown;
}

const STEP = 'initialize';

function listInitializerRows(injectorRows: InjectorRows | undefined): (WatchedComponent | undefined)[] {
  if (!injectorRows) return [];
  for (const [token, record] of injectorRows.injector.records)
    if (record?.multi && getTokenName(token) === 'Application Initializer')
      return record.multi.map((key) => injectorRows.getRow(key));
  return listInitializerRows(injectorRows.parent);
}

/** Tracks startup, from the first injector until the initializers have completed and the root component is created. */
export class StartupTracker {
  readonly #adapter: Adapter;
  readonly #root: WatchedContext;
  readonly #consumers: ConsumerTracker;
  #hasInitializers = false;
  #hasEnded = false;

  constructor(adapter: Adapter, root: WatchedContext, consumers: ConsumerTracker) {
    this.#adapter = adapter;
    this.#root = root;
    this.#consumers = consumers;
  }

  end(state: 'ready' | 'failed'): void {
    this.#hasEnded = true;
    this.#adapter.guard(() => this.#root.setState(state));
  }

  /** An uncaught error ends startup before Angular reaches the initializers. */
  recordError(): void {
    if (!this.#hasEnded) runInRootZone(() => queueMicrotask(() => this.#hasInitializers || this.end('failed')));
  }

  /** Wraps the initializers of `status`, a newly created `ApplicationInitStatus` that has not yet run them. */
  trackInitializers(status: InitStatus, injectorRows: InjectorRows): void {
    this.#hasInitializers = true;
    const { appInits, donePromise } = status;
    if (!Array.isArray(appInits) || !donePromise) {
      this.#adapter.warn('its initializers were not found');
      this.end('ready');
      return;
    }
    const rows = listInitializerRows(injectorRows);
    status.appInits = appInits.map((initializer, index) => {
      const row = rows[index];
      return row && typeof initializer === 'function'
        ? () => this.#runInitializer(initializer, row, injectorRows.context)
        : initializer;
    });
    runInRootZone(() =>
      // Angular bootstraps in a later reaction to the same promise, so the end is one step after this one.
      donePromise
        .then(() => {})
        .then(
          () => this.end('ready'),
          () => this.end('failed'),
        ),
    );
  }

  #runInitializer(initializer: () => unknown, row: WatchedComponent, context: WatchedContext): unknown {
    const adapter = this.#adapter;
    const onComplete = () =>
      adapter.guard(() => {
        row.endStep(STEP);
        row.setState('ready');
      });
    const onError = (error: unknown) =>
      adapter.guard(() => {
        row.endStep(STEP);
        row.setState('failed');
        context.report({ error, step: STEP, component: row, chain: [] });
        this.end('failed');
      });
    adapter.guard(() => {
      row.setState('wiring');
      row.beginStep(STEP);
    });
    let result: unknown;
    try {
      result = this.#consumers.run(row, initializer);
    } catch (error) {
      onError(error);
      throw error;
    }
    // zone.js replaces the global Promise. Angular also handles the rejection, so this handler suppresses no unhandled
    // rejection.
    if (isPlainPromise(result) || result instanceof Promise) runInRootZone(() => result.then(onComplete, onError));
    else if (typeof Object(result).then !== 'function' && typeof Object(result).subscribe === 'function')
      return observeSubscription(result as Subscribable, onComplete, onError);
    else onComplete();
    return result;
  }
}

/** Observes Angular's own subscription, because a second subscription would run the initializer again. */
const observeSubscription = (
  source: Subscribable,
  onComplete: () => void,
  onError: (error: unknown) => void,
): Subscribable => ({
  subscribe: (observer) =>
    source.subscribe({
      complete() {
        onComplete();
        observer.complete();
      },
      error(error) {
        onError(error);
        observer.error(error);
      },
    }),
});
