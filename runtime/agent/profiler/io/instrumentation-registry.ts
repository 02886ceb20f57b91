import { preloadScripts } from '../../../utils/inspector.js';
import { getNodeModule } from '../../../utils/node.js';
import { now } from '../../clock.js';
import { INSTRUMENTATIONS } from '../../instrumentation/index.js';
import type { Instrumentation } from './instrumentation-api.js';
import type { IoReporter } from './io-reporter.js';

/** Listing the modules of a large app takes less than a millisecond. */
const SCAN_INTERVAL_MS = 250;

type ModuleCache = Record<string, { loaded: boolean; exports: unknown } | undefined>;

/** Installs and removes the instrumentation of the drivers that the app has loaded. It loads no driver itself. */
export class InstrumentationRegistry {
  readonly reporter: IoReporter;
  /** The time from which a new operation should first scan for newly loaded drivers. */
  nextScan = Infinity;
  readonly #seenFiles = new Set<string>();
  #seenPromiseClasses = new WeakSet<object>();
  readonly #restoreCallbacks: (() => void)[] = [];

  constructor(reporter: IoReporter) {
    this.reporter = reporter;
  }

  enable(isEnabled: boolean): void {
    this.reporter.enabled = isEnabled;
    this.nextScan = Infinity;
    this.#seenFiles.clear();
    this.#seenPromiseClasses = new WeakSet();
    for (const undo of this.#restoreCallbacks.splice(0).reverse()) this.reporter.guard(undo);
    if (!isEnabled) return;
    for (const instrumentation of INSTRUMENTATIONS)
      if (!instrumentation.file && !instrumentation.isPromiseClass) this.#install(instrumentation, undefined);
    this.scan();
    this.scheduleScan();
  }

  /** Called when the app instantiates a new component, which may have loaded a driver. */
  scheduleScan(): void {
    if (this.nextScan !== Infinity) this.nextScan = 0;
  }

  /** Called when a timed call creates an instance of a `Promise` subclass, which may be a driver's query. */
  recordPromiseClass(prototype: object): void {
    if (this.#seenPromiseClasses.has(prototype)) return;
    this.#seenPromiseClasses.add(prototype);
    this.reporter.guard(() => {
      for (const instrumentation of INSTRUMENTATIONS)
        if (instrumentation.isPromiseClass?.(prototype)) this.#install(instrumentation, prototype);
    });
  }

  scan(): void {
    const cache = Reflect.get(getNodeModule('node:module') ?? {}, '_cache') as ModuleCache | undefined;
    if (cache) this.reporter.guard(() => this.#scan(cache));
    if (cache) this.nextScan = now() + SCAN_INTERVAL_MS;
  }

  #scan(cache: ModuleCache): void {
    const files = Object.keys(cache);
    if (files.length === this.#seenFiles.size) return;
    const previousCount = this.#restoreCallbacks.length;
    for (const file of files) {
      const module = cache[file];
      if (this.#seenFiles.has(file) || !module?.loaded) continue;
      this.#seenFiles.add(file);
      const path = file.replaceAll('\\', '/');
      for (const instrumentation of INSTRUMENTATIONS)
        if (instrumentation.file?.test(path)) this.#install(instrumentation, module.exports);
    }
    // `findIoCaller` needs the script list, and loading it later would delay the first request.
    if (this.#restoreCallbacks.length > previousCount) preloadScripts();
  }

  #install(instrumentation: Instrumentation, exports: unknown): void {
    const undo = this.reporter.guard(() => instrumentation.install(this.reporter, exports));
    if (undo) this.#restoreCallbacks.push(undo);
  }
}
