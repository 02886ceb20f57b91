import type { Agent } from '../../agent/agent.js';
import { FAILED_START, hasFailedStart, type Recording } from '../../protocol/recording.js';
import { isWatched } from '../launchers.js';
import { writeToStderr } from '../output.js';
import { isOverdue, PREVIEW_CAPABILITY, type ReportKind, writeReport } from './reports.js';
import {
  describeExitCode,
  describeNestWait,
  describePendingExit,
  describeWait,
  isListening,
  isWiring,
  listRootContexts,
  type NestProgress,
} from './waiting.js';

const POLL_INTERVAL_MS = 50;
/**
 * The required time without changes: for an app that listens or has failed, and for one with no signal of completion.
 */
const SETTLE_TIME_MS = 300;
const IDLE_TIME_MS = 3000;

const IDLE_NOTICE = `The app neither listened nor ended, so it was recorded once its containers had not changed for ${IDLE_TIME_MS / 1000} s.`;
const INCOMPLETE_PREVIEW_NOTICE =
  'The app stopped at a value that preview mode does not have, so whatever it sets up after that, such as a global prefix or guard, is missing.';

type Failure = { error: unknown; step: string };

/** Reports to the parent command when this process's startup has ended or failed. */
export class StartupReporter {
  readonly #agent: Agent;
  readonly #directory: string;
  readonly #nest: NestProgress;
  #hasContainer = false;
  #isDone = false;
  /** A script that closes its container leaves nothing to record at its end. */
  #teardownSnapshot: Recording | undefined;
  #reportedErrors = new Set<unknown>();
  #uncaught: Failure | undefined;
  #notice: string | undefined;
  #lastChange = { state: '', time: 0 };

  constructor(agent: Agent, directory: string, nest: NestProgress) {
    this.#agent = agent;
    this.#directory = directory;
    this.#nest = nest;
  }

  start(): void {
    const { model } = this.#agent;
    model.onFirstContext = () => {
      this.#hasContainer = true;
      setInterval(() => this.#poll(), POLL_INTERVAL_MS).unref();
    };
    model.beforeTeardown = () => this.#snapshotIfLargest();
    const { onFailure } = model;
    model.onFailure = (context, error) => {
      onFailure?.(context, error);
      this.#reportedErrors.add(error);
      // Written immediately, because no exit handler runs if a framework aborts.
      if (!context.parent && context.state === 'failed') this.#write('interim', true);
    };
    process.on('uncaughtExceptionMonitor', (error) => this.#onUncaught(error));
    process.on('exit', (code) => this.#onExit(Number(process.exitCode ?? code)));
  }

  #poll(): void {
    if (this.#isDone) return;
    const { model } = this.#agent;
    const apps = [...this.#nest.apps.values()];
    const failure = this.#getNestFailure();
    const hasFailed = !!failure || this.#hasFailedRoot();
    const isBusy = !hasFailed && (!!describeNestWait(this.#nest) || isWiring(model));
    // With Nest, another listening server may only export metrics, while the app is still starting.
    const isServing = apps.length ? apps.some(({ stage }) => stage === 'listening') : isListening();
    // Requests and jobs open contexts indefinitely, and are not part of startup.
    const size = listRootContexts(model).reduce((sum, { components }) => sum + 1 + components.length, 0);
    const state = [hasFailed, isBusy, isServing, hasFailed || size, apps.map(({ stage }) => stage)].join();
    const time = performance.now();
    if (state !== this.#lastChange.state) this.#lastChange = { state, time };
    const isConclusive = hasFailed || isServing;
    // A script that has closed all its containers is about to exit or to create another.
    if (
      !isBusy &&
      (size || hasFailed) &&
      time - this.#lastChange.time >= (isConclusive ? SETTLE_TIME_MS : IDLE_TIME_MS)
    ) {
      const handledFailure = isConclusive ? undefined : this.#getHandledFailure();
      if (!isConclusive && !handledFailure) this.#notice ??= IDLE_NOTICE;
      this.#finish('final', hasFailed || !!handledFailure, failure ?? handledFailure);
    } else if (isOverdue(this.#directory)) {
      const message = `Start-up timed out, waiting for ${describeWait(model, this.#nest)}.`;
      this.#finish('final', true, createFailure(message));
    }
  }

  #onUncaught(error: unknown): void {
    const nest = this.#nest;
    if (
      !nest.hasUsedStub ||
      this.#getNestFailure() ||
      this.#hasFailedRoot() ||
      this.#notice === INCOMPLETE_PREVIEW_NOTICE
    ) {
      this.#uncaught = { error, step: 'run' };
      return;
    }
    this.#notice = INCOMPLETE_PREVIEW_NOTICE;
    // A listener keeps the process alive while the routes are built.
    process.once('uncaughtException', () => writeToStderr(String((error as Error)?.stack ?? error)));
    const finish = () => this.#finish('final', this.#hasFailedRoot());
    Promise.resolve(nest.initRemainingApps?.()).then(finish, finish);
  }

  #onExit(code: number): void {
    if (this.#isDone || (!code && !this.#hasContainer && !isWatched())) return;
    const { model } = this.#agent;
    const nest = this.#nest;
    let failure = this.#getNestFailure() ?? (code ? this.#uncaught : this.#getHandledFailure());
    if (!failure && !this.#hasFailedRoot()) {
      // Node exits silently if all that remains is a promise that never settles.
      if (isWiring(model)) failure = createFailure(describePendingExit(model, nest));
      else if (code && nest.hasUsedStub) this.#notice = INCOMPLETE_PREVIEW_NOTICE;
      else if (code) failure = createFailure(describeExitCode(code));
    }
    const hasFailed = !!failure || this.#hasFailedRoot();
    // The command may continue with the app itself, as after a migration, but a watcher only waits for the next edit.
    const isLast = (hasFailed && this.#hasContainer) || (isWatched() && (hasFailed || this.#hasContainer));
    if (hasFailed || this.#hasContainer) this.#finish(isLast ? 'final' : 'interim', hasFailed, failure);
  }

  /**
   * An `uncaughtException` handler keeps the process alive, or its exit code at 0, although startup was interrupted.
   */
  #getHandledFailure(): Failure | undefined {
    return this.#nest.hasUsedStub ? undefined : this.#uncaught;
  }

  #getNestFailure(): Failure | undefined {
    return [...this.#nest.apps.values()].find((app) => app.failure)?.failure;
  }

  #hasFailedRoot(): boolean {
    return listRootContexts(this.#agent.model).some(({ state }) => state === 'failed');
  }

  #snapshotIfLargest(): void {
    const size = [...this.#agent.model.listComponents()].length;
    if (!this.#isDone && size > (this.#teardownSnapshot?.rows.components.length ?? 0))
      this.#teardownSnapshot = this.#agent.createRecording();
  }

  #finish(kind: ReportKind, hasFailed: boolean, failure?: Failure): void {
    const { model } = this.#agent;
    model.onFirstContext = undefined;
    if (failure && !this.#reportedErrors.has(failure.error)) {
      const context = model.openContext({ name: 'process' });
      context.report({ ...failure, chain: [] });
      context.setState('failed');
    }
    this.#write(kind, hasFailed);
    this.#isDone = true;
  }

  #write(kind: ReportKind, hasFailed: boolean): void {
    if (this.#isDone) return;
    const current = this.#agent.createRecording();
    const snapshot = this.#teardownSnapshot;
    // Closing a container marks it as failed if it has any error, even one that the app caught.
    const isTornDown =
      snapshot && (snapshot.rows.components.length > current.rows.components.length || hasFailedStart(current));
    const recording = isTornDown && !hasFailed && !hasFailedStart(snapshot) ? snapshot : current;
    if (this.#nest.isPreview && this.#nest.apps.size) recording.app.capabilities.push(PREVIEW_CAPABILITY);
    if (hasFailed) recording.app.capabilities.push(FAILED_START);
    writeReport(this.#directory, kind, { recording, hasContainer: this.#hasContainer, notice: this.#notice });
  }
}

/** Not an `Error`, whose stack would be Wirescope's own. */
const createFailure = (message: string): Failure => ({ error: { message }, step: 'run' });
