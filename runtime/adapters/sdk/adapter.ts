import { excludeFromTiming } from '../../agent/clock.js';
import type { OperationReporter, Reporter, WatchedContext } from '../../agent/model/adapter-api.js';
import { type InspectOptions, startAgent } from '../../agent/start.js';
import { createSwitches, type Switches } from '../../agent/switches.js';
import { writeToConsole } from '../../utils/console.js';
import { patchMethod } from '../../utils/patch.js';

/** What an adapter's `inspect` returns. */
export interface AdapterSwitches extends Switches {
  /** Removes the adapter's hooks from the container, and its rows from the panel. */
  stop(): void;
}

/** The library that an adapter is for. */
export interface SupportedLibrary {
  /** Its name in warnings. */
  readonly name: string;
  /** The major versions that the adapter is tested with. */
  readonly majors: readonly number[];
}

/** Writes a warning to the console, with secrets masked, bypassing any advice on the console. */
export function logWarning(message: string, ...details: unknown[]): void {
  writeToConsole('warn', ...(details.length ? ['%s', message, ...details] : [message]));
}

/** The untested versions that have been warned about, so that an app with many containers gets one warning. */
const warnedVersions = new Set<string>();

const isStackOverflow = (error: unknown) =>
  error instanceof Error && (error.message.includes('call stack') || error.message.includes('too much recursion'));

/** A running adapter: its interface to the agent, and its cleanup callbacks. */
export class Adapter {
  /** Receives the container's contexts, components and failures. */
  readonly reporter: Reporter;
  /** Receives the framework's messages, jobs and navigations. */
  readonly operations: OperationReporter;
  /** What `watchOnce` returns. */
  readonly switches: AdapterSwitches;
  /** A hook that cannot be removed must do nothing once this is set. */
  stopped = false;
  readonly #support: SupportedLibrary;
  readonly #undos: (() => void)[] = [];
  #hasWarned = false;

  constructor(support: SupportedLibrary, options?: InspectOptions) {
    const agent = startAgent(options);
    this.#support = support;
    this.reporter = agent.model;
    this.operations = agent.operationReporter;
    this.switches = { ...createSwitches(agent), stop: () => this.#stop() };
  }

  /** Registers `undo` to run, guarded, at `stop()`. Callbacks run in reverse order of registration. */
  onStop(undo: () => void): void {
    this.#undos.push(undo);
  }

  /**
   * Opens the root context of a container that instantiates on demand, and discards it at `stop()`. `update` is
   * guarded, and runs just before a panel or a recording reads the rows.
   */
  openRoot(name: string, update?: () => void): WatchedContext {
    const context = this.reporter.openContext({ name, container: name });
    context.startUpOnDemand();
    this.onStop(() => context.discard());
    if (update) this.onStop(this.reporter.beforeLooking(() => this.guard(update)));
    return context;
  }

  /** Runs `callback`, the adapter's own code. Its errors never reach the app. */
  guard<T>(callback: () => T): T | undefined {
    try {
      return this.stopped ? undefined : callback();
    } catch (error) {
      // A stack overflow from a cycle in the app does not indicate an unknown version.
      if (!isStackOverflow(error)) this.warn('something was not as expected', error);
    }
  }

  /**
   * Like `guard`, for code that runs inside the app's calls. Its time is excluded from them, and no call within it is
   * timed.
   */
  guardUntimed<T>(callback: () => T): T | undefined {
    if (!this.operations.enabled) return this.guard(callback);
    let result: T | undefined;
    this.guard(() =>
      excludeFromTiming(() => {
        result = callback();
      }),
    );
    return result;
  }

  /** Warns, once for each adapter, that this version of the container is only partly supported. */
  warn(reason: string, ...details: unknown[]): void {
    if (!this.#hasWarned)
      writeToConsole(
        'warn',
        '%s',
        `Wirescope shows only part of this version of ${this.#support.name}: ${reason}.`,
        ...details,
      );
    this.#hasWarned = true;
  }

  /**
   * Warns once about an untested major version, and suppresses any later `warn`. If `version` is unknown, as in a
   * bundle, `patch` and `guard` warn when the library's shape differs. Pass the second argument if `version` belongs to
   * a package other than the library itself.
   */
  checkVersion(version: string | undefined, { name, majors }: SupportedLibrary = this.#support): void {
    const major = Number.parseInt(version ?? '', 10);
    if (Number.isNaN(major) || !majors.length || majors.includes(major)) return;
    const library = `${name} ${major}`;
    if (!this.#hasWarned && !warnedVersions.has(library))
      logWarning(
        `Wirescope is not tested with ${library}, only with ${majors.join(', ')}. It may show only part of the app.`,
      );
    warnedVersions.add(library);
    this.#hasWarned = true;
  }

  /**
   * Replaces an own or inherited method until the adapter stops. Warns and returns `false` if the method is missing.
   */
  patch<Target extends object, Key extends keyof Target & string>(
    target: Target,
    key: Key,
    replace: (original: Target[Key]) => Target[Key],
  ): boolean {
    const restore = patchMethod(target, key, replace);
    if (restore) this.onStop(restore);
    else this.warn(`it has no ${key}() to hook`);
    return !!restore;
  }

  #stop(): void {
    for (const undo of this.#undos.splice(0).reverse()) this.guard(undo);
    this.stopped = true;
  }
}

const adaptersByContainer = new WeakMap<object, Adapter>();

/** Starts an adapter on `container`. If one is already running, only `options` are applied. */
export function watchOnce(
  container: object,
  library: string | SupportedLibrary,
  options: InspectOptions | undefined,
  start: (adapter: Adapter) => void,
): AdapterSwitches {
  const adapter = new Adapter(typeof library === 'string' ? { name: library, majors: [] } : library, options);
  const existing = adaptersByContainer.get(container);
  if (existing && !existing.stopped) return existing.switches;
  adaptersByContainer.set(container, adapter);
  adapter.guard(() => start(adapter));
  return adapter.switches;
}
