// Boots an Arenite app: loads its dependencies, wires its phases and runs `start`.

import { wireChildContext } from '../container/context/context-object.js';
import type { Context, PluginInstance, Site, SpecSource } from '../container/index.js';
import { WiringError, wire } from '../wire/index.js';
import type { BootConfig, Instance } from './config.js';
import { assignKey, isRecord, readKey } from './helpers.js';
import {
  createDeferred,
  createDefinition,
  Executor,
  IMMEDIATE_INIT_FACET,
  INSTANCE_FACTORY,
  InstanceRegistry,
} from './instances.js';
import { ScriptLoader } from './loader.js';
import { fetchModules, listModes, listScripts, mergeConfig } from './modules.js';
import { type Arenite, createAppServices, createServices } from './services.js';

interface Phase {
  role: 'extension' | 'instance';
  instances: Record<string, Instance>;
  /** Wired in the same context. */
  spec?: SpecSource | undefined;
  onCreated?(name: string, value: unknown): void;
}

/** Provides the instance factory, and registers its context as the one that `arenite.context` resolves from. */
function createInstancePlugin(executor: Executor, registry: InstanceRegistry): PluginInstance {
  const initializeImmediately = (site: Site, instance: unknown) => {
    const waiting = executor.initialize(site, instance as Instance);
    // The phase reports a timeout, unless it has already failed.
    waiting?.catch(() => {});
    if (waiting) executor.pendingWaits?.push(waiting);
  };
  return {
    factories: { [INSTANCE_FACTORY]: { run: (site, instance) => executor.createInstance(site, instance as Instance) } },
    facets: { [IMMEDIATE_INIT_FACET]: { initialize: { run: initializeImmediately } } },
    context: { startup: { run: (site) => void Object.assign(registry, { site }) } },
  };
}

/** Wires `definitions` in a child of `parent`. Any name is allowed, including `wire` and `plugins`. */
function wireChild(parent: Context, specs: SpecSource, definitions: object, name: string): Promise<Context> {
  return wireChildContext(parent, [specs, { $plugins: [], ...definitions }], { name });
}

/** Wires a child context in Arenite's order: create all instances, initialize them in declaration order, then wait. */
function wirePhase(
  parent: Context,
  { role, instances, spec = [], onCreated }: Phase,
  executor: Executor,
  registry: InstanceRegistry,
): Promise<Context> {
  const entries = Object.entries(instances);
  const invalidEntry = entries.find(
    ([name, instance]) => !isRecord(instance) || (isRecord(spec) && Object.hasOwn(spec, name)),
  );
  if (invalidEntry) {
    const problem = isRecord(invalidEntry[1]) ? 'is also a component of its spec' : 'is not an object';
    throw registry.site?.error(
      'INVALID_SPEC',
      `has the ${role} "${invalidEntry[0]}", which ${problem}.`,
      'Declare each name once, as { namespace }.',
    );
  }
  for (const [name] of entries) registry.removeEntry(name);
  const definitions = Object.fromEntries(entries.map(([name, instance]) => [name, createDefinition(instance, role)]));
  const eager = new Map(entries.filter(([, instance]) => !instance.factory));
  const sites = new Map<string, Site>();
  const allCreated = createDeferred<void>();
  const initialized = allCreated.promise.then(() => {
    const waits = [...eager].map(([name, instance]) => {
      const site = sites.get(name) as Site;
      const waiting =
        instance.init !== undefined &&
        Promise.resolve(site.trackStep('initialize', () => executor.initialize(site, instance)));
      if (waiting) waiting.catch(() => {});
      return waiting;
    });
    return Promise.all([...waits, ...(executor.pendingWaits?.splice(0) ?? [])]);
  });
  initialized.catch(() => {});
  if (!eager.size) allCreated.resolve();

  const isAreniteInstance = (site: Site) => isRecord(site.spec) && INSTANCE_FACTORY in site.spec;
  const ordering: PluginInstance = {
    'create:after': {
      run(site) {
        if (!eager.has(site.name) || site.spec !== definitions[site.name]) return;
        onCreated?.(site.name, site.target);
        if (sites.set(site.name, site).size === eager.size) allCreated.resolve();
      },
    },
    // Only a spec's `ready` methods wait, because a factory's instance must be ready synchronously.
    'ready:before': {
      run: (site) => !isAreniteInstance(site) && isRecord(site.spec) && 'ready' in site.spec && initialized,
    },
    context: { ready: { run: () => initialized } },
  };
  return wireChild(
    parent,
    [spec, { $plugins: [createInstancePlugin(executor, registry), ordering] }],
    definitions,
    `${role}s`,
  );
}

/** The context option from which the inspector reads the app's modes and imports. */
const BOOT_DESCRIPTOR = Symbol.for('wirescope.boot');

/**
 * Boots one app from its configuration. Each Arenite phase is wired as a child context of the previous one, with a
 * plugin that creates all instances before initializing any, as Arenite does.
 */
export class Engine {
  readonly arenite: Arenite;
  readonly #inputConfig: BootConfig;
  readonly #registry = new InstanceRegistry();
  readonly executor: Executor;
  readonly scripts: ScriptLoader;
  readonly #requestedMode: string;
  readonly #descriptor;

  constructor(config: BootConfig) {
    this.#inputConfig = config;
    const services = createServices();
    this.#requestedMode = config.mode ?? ([services.url.query().mode].flat()[0] || 'default');
    const modes = listModes(config, []);
    // A local module that is not loaded yet may define the mode.
    const mayExist =
      modes.includes(this.#requestedMode) || Object.values(config.imports ?? {}).some((entry) => !entry?.vendor);
    const mode = mayExist ? this.#requestedMode : 'default';
    this.#descriptor = { mode, modes, fixed: config.mode !== undefined, imports: [] as object[] };
    this.arenite = { ...services, ...createAppServices(this, this.#registry), config: { ...config, mode } };
    this.executor = new Executor(this.arenite, this.#registry);
    this.scripts = new ScriptLoader(this.arenite, this.#registry);
  }

  async run(): Promise<Arenite> {
    const { arenite } = this;
    const evaluateOption = <T>(choice: T | ((arenite: Arenite) => unknown)) =>
      typeof choice === 'function' ? (choice as (arenite: Arenite) => unknown)(arenite) : choice;
    const exposedAs = evaluateOption(this.#inputConfig.expose);
    if (exposedAs) assignKey(globalThis, String(exposedAs), arenite);
    if (evaluateOption(this.#inputConfig.inspect)) (await import('../agent/index.js')).inspect();

    let root: Context | undefined;
    try {
      const loading = { context: { ready: { run: (site: Site) => this.#loadDependencies(site) } } };
      const $plugins = [createInstancePlugin(this.executor, this.#registry), loading];
      const options = { name: 'arenite', loadLimit: this.#inputConfig.timeout, [BOOT_DESCRIPTOR]: this.#descriptor };
      root = await wire({ $plugins, arenite: { literal: arenite } }, options);
      await this.#wirePhases(root);
      await this.#start();
      return arenite;
    } catch (error) {
      await root?.destroy().catch(console.error);
      if (error instanceof WiringError) error.message += ` (The mode is "${arenite.config.mode}".)`;
      throw error;
    }
  }

  async #loadDependencies(site: Site): Promise<void> {
    const modules = await fetchModules(site, this.#inputConfig);
    const modes = listModes(this.#inputConfig, modules);
    const mode = modes.includes(this.#requestedMode) ? this.#requestedMode : 'default';
    if (mode !== this.#requestedMode)
      console.warn(
        `Wirescope: there is no mode "${this.#requestedMode}", so "default" is used. The modes are: ${modes.join(', ')}.`,
      );
    Object.assign(this.#descriptor, {
      mode,
      modes,
      imports: modules.map(({ name, url, depth }) => ({ name, url, depth })),
    });
    const { config } = this.arenite;
    for (const [key, value] of Object.entries(mergeConfig(site, config, modules, mode))) assignKey(config, key, value);
    const { context = {} } = config;

    const scripts = listScripts(site, this.#inputConfig, modules, mode);
    const declared = [];
    for (const script of scripts.sync) declared.push(await this.scripts.load(site, script));
    declared.push(...(await Promise.all(scripts.async.map((script) => this.scripts.load(site, script)))));
    for (const { instances, start } of declared.filter((declarations) => !!declarations)) {
      for (const [name, instance] of instances) assignKey(context.instances as object, name, instance);
      context.start?.push(...start);
    }
  }

  async #wirePhases(root: Context): Promise<void> {
    const { arenite } = this;
    const onCreated = (name: string, value: unknown) => {
      const service = readKey(arenite, name);
      // An extension with the name of a service inherits that service's other members.
      if (isRecord(service) && isRecord(value)) Object.assign(value, { ...service, ...value });
      assignKey(arenite, name, value);
    };
    let context = root;
    for (const role of ['extension', 'instance'] as const) {
      const values = this.#registry.takeUndeclaredValues();
      if (Object.keys(values).length) context = await wireChild(context, [], values, 'registered');
      const instances = arenite.config.context?.[`${role}s`] ?? {};
      if (role === 'extension' && !Object.keys(instances).length) continue;
      const phase =
        role === 'extension'
          ? { role, instances, onCreated: onCreated }
          : { role, instances, spec: this.#inputConfig.spec };
      context = await wirePhase(context, phase, this.executor, this.#registry);
    }
  }

  async #start(): Promise<void> {
    if (globalThis.document && document.readyState !== 'complete')
      await new Promise((loaded) => addEventListener('load', loaded));
    const site = this.#registry.site as Site;
    const executor = this.executor;
    const startSite = createStartSite(site);
    await site.trackStep('ready', async () => {
      for (const execution of this.arenite.config.context?.start ?? []) {
        const waiting = executor.runWaiting(startSite, execution);
        if (waiting) await waiting;
      }
      await Promise.all(executor.pendingWaits ?? []);
    });
    executor.pendingWaits = undefined;
  }
}

/** Wraps `site` so that its errors name a `start` entry as their subject. */
function createStartSite(site: Site): Site {
  const error: Site['error'] = (code, problem, fix, options) =>
    new WiringError(code, `An entry of start ${problem}`, fix, [], options);
  return new Proxy(site, {
    get: (_, key) => (key === 'error' ? error : (Reflect.get(site, key)?.bind?.(site) ?? Reflect.get(site, key))),
  });
}
