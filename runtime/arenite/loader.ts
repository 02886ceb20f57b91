// Loads an app's scripts, with timeouts.

import type { Site } from '../container/index.js';
import { importModule } from '../wire/loader/native.js';
import { loadTag } from '../wire/loader/tags.js';
import { readText } from '../wire/loader/text.js';
import type { Declarations } from './comments.js';
import { type Fields, readKey } from './helpers.js';
import type { InstanceRegistry } from './instances.js';
import type { ScriptRequest } from './modules.js';
import type { Arenite } from './services.js';

const LOAD_TIMEOUT_MS = 30_000;
export const WAIT_TIMEOUT_MS = 10_000;

/**
 * Rejects with `createError()` if `work` takes longer than `timeoutMs`. A value of 0, or of 2 ** 31 or more, disables
 * the timeout.
 */
export function withTimeout<T>(work: Promise<T>, timeoutMs: number, createError: () => Error): Promise<T> {
  if (!timeoutMs || timeoutMs >= 2 ** 31) return work;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(createError()), timeoutMs);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Runs `work` under the load timeout and records it in the startup timings. A failure names `url` and `requester`. */
export async function runTrackedLoad<T>(
  site: Site,
  url: string,
  requester: string,
  work: () => Promise<T>,
): Promise<T> {
  const timeoutMs = (site.options as { loadLimit?: number }).loadLimit ?? LOAD_TIMEOUT_MS;
  try {
    return await site.trackLoad(url, () =>
      withTimeout(work(), timeoutMs, () => new Error(`it timed out after ${timeoutMs} ms`)),
    );
  } catch (cause) {
    const problem = `could not load ${url} for ${requester}: ${(cause as Error)?.message ?? cause}.`;
    throw site.error('LOAD_FAILED', problem, 'Check the URL and the file.', { cause });
  }
}

interface LoadedScript {
  /** The object from which `Script.instances` are read. */
  exports: object;
  /** The values of global variables that have been registered and deleted. */
  capturedGlobals: Map<string, unknown>;
  source: Promise<string | undefined> | undefined;
}

/** Loads each script once, and registers what it provides. */
export class ScriptLoader {
  readonly #arenite: Arenite;
  readonly #registry: InstanceRegistry;
  readonly #loads = new Map<string, Promise<LoadedScript>>();

  constructor(arenite: Arenite, registry: InstanceRegistry) {
    this.#arenite = arenite;
    this.#registry = registry;
  }

  /** Loads `script`, and returns the declarations in its comments. */
  async load(site: Site, script: ScriptRequest): Promise<Declarations | undefined> {
    const { url, requester, integrity } = script;
    const existingLoad = this.#loads.get(url);
    const loading = existingLoad ?? runTrackedLoad(site, url, requester, () => fetchScript(script));
    this.#loads.set(url, loading);
    loading.catch(() => this.#loads.delete(url));
    // No task runs between the script's load event and this continuation, so no other script can overwrite its globals.
    const loaded = await loading;
    if (existingLoad && integrity) await runTrackedLoad(site, url, requester, () => readText(url, { integrity }, true));
    this.#register(script, loaded);
    const source = await loaded.source;
    if (existingLoad || !source?.includes('@arenite-')) return;
    const { readComments } = await import('./comments.js');
    return readComments(source, (problem, line) =>
      site.error(
        'INVALID_SPEC',
        `has an annotation at ${url}:${line} that ${problem}.`,
        'Write @arenite-instance "name" ref:other, value:1;',
      ),
    );
  }

  #register({ init, instances = {}, url }: ScriptRequest, { exports, capturedGlobals }: LoadedScript): void {
    init?.(this.#arenite);
    for (const [name, variable] of Object.entries(instances)) {
      const value = capturedGlobals.has(variable) ? capturedGlobals.get(variable) : readKey(exports, variable);
      capturedGlobals.set(variable, value);
      if (value === undefined) this.#registry.recordMissing(name, `${url} did not define "${variable}"`);
      else this.#registry.add(name, value);
    }
    if (exports === globalThis)
      for (const variable of Object.values(instances)) Reflect.deleteProperty(exports, variable);
  }
}

async function fetchScript({ url, type, integrity }: ScriptRequest): Promise<LoadedScript> {
  if (type === 'module') {
    // `import()` has no integrity option, but it reuses the module that the preload verified.
    if (integrity) await loadTag('modulepreload', url, integrity);
    return { exports: (await importModule(url)) as Fields, capturedGlobals: new Map(), source: undefined };
  }
  const isStylesheet = new URL(url).pathname.endsWith('.css');
  const isReadable = !isStylesheet && url.startsWith(`${location.origin}/`) && location.protocol !== 'file:';
  const reading = isReadable
    ? readText(url, { integrity, signal: AbortSignal.timeout(LOAD_TIMEOUT_MS) }, true)
    : undefined;
  reading?.catch(() => {});
  await loadTag(isStylesheet ? 'stylesheet' : 'script', url, integrity);
  const source = reading?.catch(
    (error) => void console.warn(`Wirescope could not look for annotations in ${url}: ${error.message}`),
  );
  return { exports: globalThis, capturedGlobals: new Map(), source };
}
