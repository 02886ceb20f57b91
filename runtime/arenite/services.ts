// The members of the `arenite` object, and the globals that Arenite scripts expect.

import { resolveUrl } from '../wire/loader/native.js';
import { parseInert } from '../wire/loader/tags.js';
import { readText } from '../wire/loader/text.js';
import type { BootConfig, Execution, Instance, Script } from './config.js';
import { arrayHelpers, objectHelpers } from './helpers.js';
import { createDefinition, type Executor, type InstanceRegistry } from './instances.js';
import type { ScriptLoader } from './loader.js';

type Subscriber = (payload: never) => unknown;

export function createBus() {
  const subjects = new Map<string, Subscriber[]>();
  return {
    subscribe(subject: string, subscriber: Subscriber): void {
      subjects.set(subject, [...(subjects.get(subject) ?? []), subscriber]);
    },
    unsubscribe(subject: string, subscriber: Subscriber): void {
      const others = subjects.get(subject)?.filter((other) => other !== subscriber);
      if (others?.length) subjects.set(subject, others);
      else subjects.delete(subject);
    },
    /** Calls each subscriber in its own task. */
    publish(subject: string, payload?: unknown): void {
      for (const subscriber of subjects.get(subject) ?? []) setTimeout(() => subscriber(payload as never));
    },
  };
}

function latch(times: number, done: (times: number) => void) {
  let remaining = times;
  let hasCounted = false;
  const createCounter = (change: number) => () => {
    hasCounted = true;
    remaining += change;
    if (!remaining) done(times);
  };
  // A latch with a count of 0 would otherwise never call `done`.
  if (!times) queueMicrotask(() => hasCounted || done(times));
  return { countDown: createCounter(-1), countUp: createCounter(1) };
}

function seqLatch<T>(values: T[], each: (value: T, index: number) => void, done: () => void) {
  let index = 0;
  return { next: (): void => (index < values.length ? each(values[index] as T, index++) : done()) };
}

/** Parses the page's query string. A repeated parameter becomes an array. */
function query(): Record<string, string | string[] | undefined> {
  const parameters = new URLSearchParams(globalThis.location?.search);
  const read = (key: string) =>
    parameters.getAll(key).length > 1 ? parameters.getAll(key) : (parameters.get(key) as string);
  return Object.fromEntries([...parameters.keys()].map((key) => [key, read(key)]));
}

const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

const html = {
  escape: (text: unknown): string => String(text).replace(/[&<>"']|\r?\n/g, (match) => ESCAPES[match] ?? '<br>'),
  unescape: (markup: string): string => parseInert(markup.replaceAll('<br>', '\n')).textContent ?? '',
};

/** Creates the members of the `arenite` object that are independent of the app. */
export function createServices() {
  return {
    object: { ...objectHelpers },
    array: { ...arrayHelpers },
    html: { ...html },
    async: { latch, seqLatch },
    url: { query, getUrl: query },
    bus: createBus(),
  };
}

export interface ResourceResponse {
  responseText: string;
  status: number;
}

export interface Arenite extends ReturnType<typeof createServices> {
  /** The configuration, with its imports merged in. */
  config: BootConfig & { mode: string };
  context: {
    get<T = unknown>(name: string): T;
    /** With `factory`, `instance` is a definition that is instantiated at each `get`. */
    add(name: string, instance: unknown, factory?: boolean): void;
    remove(name: string): void;
  };
  di: {
    exec(execution: Execution, before?: () => void, done?: () => void): unknown;
    resolveArgs(execution: Pick<Execution, 'args'>): unknown[];
    wire(instances: Record<string, Instance>): void;
  };
  loader: {
    loadScript(script: string | Script, done?: () => void): Promise<void>;
    loadResource(
      url: string,
      loaded: (response: ResourceResponse) => void,
      failed?: (response: ResourceResponse) => void,
    ): void;
  };
  [extension: string]: unknown;
}

/** Read lazily, because these members are created after the `arenite` object. */
interface App {
  readonly arenite: Arenite;
  readonly executor: Executor;
  readonly scripts: ScriptLoader;
}

/** Creates the members of the `arenite` object that depend on the app. */
export function createAppServices(app: App, registry: InstanceRegistry): Pick<Arenite, 'context' | 'di' | 'loader'> {
  const getSite = () => {
    if (registry.site) return registry.site;
    throw new Error('arenite.di and arenite.loader.loadScript cannot be used from expose or inspect.');
  };
  return {
    context: {
      get: <T>(name: string) => (name === 'arenite' ? app.arenite : registry.get(name)) as T,
      add: (name, instance, factory) => registry.add(name, instance, factory),
      remove: (name) => registry.remove(name),
    },
    di: {
      exec: (execution, before, done = () => {}) => {
        if (execution.wait) before?.();
        return (app.executor.run(getSite(), execution, done) as { value?: unknown }).value;
      },
      resolveArgs: ({ args }) => app.executor.resolveArgs(getSite(), args) as unknown[],
      wire(instances) {
        for (const [name, instance] of Object.entries(instances)) {
          registry.add(
            name,
            instance.factory ? instance : getSite().wire(createDefinition(instance, 'anonymous'), name),
            instance.factory,
          );
        }
      },
    },
    loader: {
      loadScript: async (input, done) => {
        const script = typeof input === 'string' ? { url: input } : input;
        await app.scripts.load(getSite(), { ...script, url: resolveUrl(script.url), requester: 'loadScript' });
        done?.();
      },
      loadResource: (url, loaded, failed) =>
        void readText(resolveUrl(url), app.arenite.config.withCredentials ? { credentials: 'include' } : {}, true).then(
          (responseText) => loaded({ responseText, status: 200 }),
          (cause) => {
            if (!failed) throw new Error(`Could not load ${url}: ${cause.message}.`, { cause });
            failed({ responseText: '', status: cause.status ?? 0 });
          },
        ),
    },
  };
}

type PrototypeMethod = (...args: unknown[]) => unknown;

let ownDefine: unknown;

/** Installs the prototype methods and the `define` and `require` globals that Arenite scripts expect. */
export function installGlobals({ context }: Arenite): void {
  addMethods(Array.prototype, arrayHelpers);
  addMethods(Object.prototype, objectHelpers);
  const existingDefine = (globalThis as { define?: { amd?: unknown } }).define;
  if (existingDefine?.amd && existingDefine !== ownDefine) return;

  function define(...args: unknown[]): void {
    const factory = args.pop();
    const name = typeof args[0] === 'string' ? (args.shift() as string) : getCurrentScriptName();
    const module = { exports: {} };
    const provided: Record<string, unknown> = { require: context.get, exports: module.exports, module };
    const dependencies = ((args[0] ?? Object.keys(provided)) as string[]).map((id) => {
      const dependency = Object.hasOwn(provided, id) ? provided[id] : context.get(id);
      if (dependency === undefined)
        console.warn(
          `Wirescope: "${name}" depends on "${id}", which is not registered yet. Load that first, under sync.`,
        );
      return dependency;
    });
    const result = typeof factory === 'function' ? factory.apply(globalThis, dependencies) : factory;
    if (name) context.add(name, result === undefined ? module.exports : result);
    else console.warn('Wirescope: a define() with no name ran outside a script file, so it was not registered.');
  }
  ownDefine = Object.assign(define, { amd: { jQuery: true } });
  Object.assign(globalThis, { define, require: context.get });
}

function getCurrentScriptName(): string | undefined {
  const src = (globalThis.document?.currentScript as HTMLScriptElement | null)?.src;
  return src ? decodeURIComponent(new URL(src).pathname).replace(/^.*\/|(\.min)?\.js$/g, '') : undefined;
}

function addMethods(prototype: object, helpers: object): void {
  for (const [name, helper] of Object.entries(helpers) as [string, PrototypeMethod][]) {
    if (Object.hasOwn(prototype, name)) continue;
    function method(this: unknown, ...args: unknown[]) {
      return helper(this, ...args);
    }
    Object.defineProperty(prototype, name, { value: method, writable: true, configurable: true });
  }
}
