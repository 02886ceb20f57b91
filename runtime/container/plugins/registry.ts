// Loads a context's plugins, and indexes their handlers.

import { describeValue } from '../../utils/describe-value.js';
import { type Eventual, resolveAll, whenResolved } from '../async.js';
import { WiringError } from '../errors.js';
import type { Component } from '../instantiation/component.js';
import { type Callable, type Dictionary, isConstructor, isObject, isPlain, listKeys } from '../objects.js';
import { adaptLegacyHandler } from './legacy-handlers.js';
import {
  CONTEXT_EVENTS,
  type ContextEvent,
  type Direct,
  type Facet,
  type LegacyHandlers,
  type PluginInstance,
  type ProxySpecializer,
  type RefRequest,
  STEPS,
  type Stage,
} from './plugin.js';

const STAGES = STEPS.flatMap((step): Stage[] => [`${step}:before`, step, `${step}:after`]);

const listEntries = <T>(group: Record<string, T> = {}) =>
  listKeys(group).map((key): [string, T] => [key, group[key] as T]);

/** One handler at one stage of the lifecycle. */
export interface Task {
  /** An index into STEPS. */
  step: number;
  /** Sorts by stage, then facets before listeners, then by registration. */
  rank: number;
  handler: Direct;
  /** The spec key whose value is passed to the handler. */
  facet?: string;
}

/** The factories, facets, resolvers, listeners and proxies of one context's plugins. */
export class PluginRegistry {
  readonly factories: Map<string, Direct>;
  readonly resolvers: Map<string, Direct<RefRequest>>;
  readonly facets: Map<string, Task[]>;
  readonly listeners: Task[] = [];
  readonly contextListeners: [ContextEvent, Direct][] = [];
  readonly proxies: ProxySpecializer[] = [];
  readonly #overridableFacets = new Set<string>();
  hasLegacyHandlers = false;
  #taskCount: number;

  constructor(builtIn?: PluginRegistry) {
    this.factories = new Map(builtIn?.factories);
    this.resolvers = new Map(builtIn?.resolvers);
    this.facets = new Map(builtIn?.facets);
    this.#taskCount = builtIn ? builtIn.#taskCount : 0;
  }

  add(plugin: PluginInstance, namespace?: string): this {
    const prefix = namespace ? `${namespace}:` : '';
    const toDirectHandler = (
      kind: keyof LegacyHandlers,
      key: string,
      handler: unknown,
      receiver: object = plugin,
    ): Direct => {
      if (typeof handler === 'function') {
        this.hasLegacyHandlers = true;
        return adaptLegacyHandler(kind, handler, receiver);
      }
      if (isObject(handler) && typeof handler.run === 'function') return handler as unknown as Direct;
      const problem = `A plugin has an invalid "${key}" handler: received ${describeValue(handler)}.`;
      throw new WiringError('INVALID_PLUGIN', problem, 'Make it a function, or an object with a run method.');
    };
    const createTasks = (handlers: Facet, facet?: string) =>
      STAGES.flatMap((stage, index): Task[] => {
        if (!handlers[stage]) return [];
        const rank = (index * 2 + (facet ? 0 : 1)) * 1e6 + this.#taskCount++;
        return [
          {
            step: Math.floor(index / 3),
            rank,
            handler: toDirectHandler('step', stage, handlers[stage], handlers),
            facet,
          },
        ];
      });
    const register = <T, V>(table: Map<string, V>, entries: [string, T][], create: (item: T, key: string) => V) => {
      for (const [name, item] of entries) {
        const key = prefix + name;
        if (table.has(key)) {
          throw new WiringError('INVALID_PLUGIN', `Two plugins supply "${key}".`, 'Namespace one with $ns.');
        }
        table.set(key, create(item, key));
      }
    };

    register(this.factories, listEntries(plugin.factories), (handler, key) => toDirectHandler('factory', key, handler));
    register(this.resolvers, listEntries(plugin.resolvers), (handler, key) =>
      toDirectHandler('resolver', key, handler),
    );
    const facets = listEntries(plugin.facets).filter(([name, facet]) => {
      const key = prefix + name;
      if (this.#overridableFacets.delete(key)) this.facets.delete(key);
      if (facet.yields && this.facets.has(key)) return false;
      return !facet.yields || this.#overridableFacets.add(key);
    });
    register(this.facets, facets, createTasks);
    this.listeners.push(...createTasks(plugin));
    for (const event of CONTEXT_EVENTS) {
      const handler = plugin.context?.[event];
      if (handler) this.contextListeners.push([event, toDirectHandler('context', event, handler, plugin.context)]);
    }
    this.proxies.push(...(plugin.proxies ?? []));
    this.proxies.sort((a, b) => (a.priority ?? 0) - (b.priority ?? 0));
    return this;
  }
}

/** The value of one spec's `$plugins`, and the id of that spec. */
export type PluginList = [list: unknown, base: string | undefined];

interface PluginEntry {
  module: unknown;
  options: Dictionary;
  namespace: string | undefined;
}

/** Loads and starts the plugins in `lists`, and returns a registry of them and the built-ins. */
export function loadPlugins(lists: PluginList[], site: Component): Eventual<PluginRegistry> {
  const entries = lists.flatMap(([list, base]) =>
    parsePluginList(list, site).map((entry) => loadEntry(entry, base, site)),
  );
  return whenResolved(resolveAll(entries), (listed) => {
    // A plugin that is listed twice, as by an imported spec, starts once with the last options.
    const distinct = listed.filter(
      (entry) =>
        entry ===
        listed.findLast(
          (other) => getPluginFactory(other) === getPluginFactory(entry) && other.namespace === entry.namespace,
        ),
    );
    return whenResolved(resolveAll(distinct.map((entry) => startPlugin(entry, site))), (plugins) => {
      const registry = new PluginRegistry(site.context.registry);
      for (const [index, plugin] of plugins.entries()) registry.add(plugin, distinct[index]?.namespace);
      return whenResolved(registry.hasLegacyHandlers && site.context.environment.loadLegacySupport?.(), () => registry);
    });
  });
}

function parsePluginList(list: unknown, site: Component): PluginEntry[] {
  const entry = (item: unknown, namespace?: string): PluginEntry =>
    isPlain(item) && 'module' in item
      ? { module: item.module, options: item, namespace: (item.$ns as string | undefined) ?? namespace }
      : { module: item, options: isPlain(item) ? item : {}, namespace };
  if (Array.isArray(list)) return list.map((item) => entry(item));
  if (isPlain(list)) return Object.entries(list).map(([namespace, item]) => entry(item, namespace));
  throw site.error(
    'INVALID_PLUGIN',
    `has invalid \`$plugins\`: expected an array or an object; received ${describeValue(list)}.`,
    'List them in an array.',
  );
}

function loadEntry(entry: PluginEntry, base: string | undefined, site: Component): Eventual<PluginEntry> {
  const { module } = entry;
  const loading = typeof module === 'string' ? site.load(module, base) : module;
  return whenResolved(loading, (plugin) => {
    if (isObject(plugin)) return { ...entry, module: plugin };
    throw site.error('INVALID_PLUGIN', `lists ${describeValue(module)}, which is not a plugin.`, PLUGIN_FIX);
  });
}

const PLUGIN_FIX = 'A plugin is a function that returns an object of factories, facets, resolvers or listeners.';

const getPluginFactory = ({ module }: PluginEntry) => (module as Dictionary).wire$plugin ?? module;

function startPlugin(entry: PluginEntry, site: Component): Eventual<PluginInstance> {
  const { module, options } = entry;
  const factory = getPluginFactory(entry);
  if (typeof factory !== 'function') return factory as PluginInstance;
  // Before 0.10, wire.js passed promises for the context's readiness and destruction first.
  const args =
    factory !== module && factory.length > 1
      ? [site.context.waitForState('ready'), site.context.waitForState('destroyed'), options]
      : [options];
  return whenResolved(
    isConstructor(factory as Callable) ? Reflect.construct(factory, args) : factory.apply(module, args),
    (plugin) => (isObject(plugin) ? plugin : {}),
  );
}
