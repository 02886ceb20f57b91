// Loads specs with their imports, and the modules that they name.

import { describeValue } from '../../utils/describe-value.js';
import { isThenable } from '../../utils/thenable.js';
import { type Eventual, resolveAll, whenResolved } from '../async.js';
import { formatPath } from '../errors.js';
import type { Component } from '../instantiation/component.js';
import { type Dictionary, isObject, isPlain, listKeys, toArray } from '../objects.js';
import { observer } from '../observer.js';
import type { PluginList } from '../plugins/registry.js';

const MAX_IMPORT_DEPTH = 100;

/** A spec with its imports merged in. */
export interface Definitions {
  spec: Dictionary;
  /** The keys of `spec` that are components. */
  names: string[];
  /** The id of the spec that declares the components. If there are several specs, `bases` has the id for each name. */
  base?: string | undefined;
  bases?: Map<string, string | undefined>;
  plugins?: PluginList[];
}

/** A node of the import graph: a spec, id, array or promise. Each is read and merged only once. */
interface SpecNode {
  source: unknown;
  own?: Definitions;
  children: SpecNode[];
  merged?: Definitions;
}

export function loadSpec(source: unknown, site: Component, base?: string): Eventual<Definitions> {
  const { loader } = site.scope.home;
  const nodes = new Map<unknown, SpecNode>();
  const createDepthError = () =>
    site.error('TOO_DEEP', `has $imports nested more than ${MAX_IMPORT_DEPTH} levels deep.`, 'Flatten them.');

  // Only the first importer of a node waits for it, so a cycle cannot deadlock.
  function readSource(input: unknown, base: string | undefined, depth: number): Eventual<SpecNode> {
    const source = typeof input === 'string' ? loader.locate(input, base) : input;
    const cached = nodes.get(source);
    if (cached) return cached;
    if (depth > MAX_IMPORT_DEPTH) throw createDepthError();
    const node: SpecNode = { source, children: [] };
    nodes.set(source, node);
    const readChildren = (sources: unknown[], from = base, childDepth = depth) =>
      whenResolved(resolveAll(sources.map((child) => readSource(child, from, childDepth))), (children) =>
        Object.assign(node, { children }),
      );

    if (typeof source === 'string')
      return whenResolved(loader.load(source, site), (spec) => readChildren([spec], source));
    if (Array.isArray(source)) return readChildren(source, base, depth + Number(source.some(Array.isArray)));
    if (isPlain(source) && Object.hasOwn(source, 'then')) throw createThenNameError(site);
    if (isThenable(source)) return whenResolved(source, (spec) => readChildren([spec]));
    node.own = readDefinitions(source, site, base);
    const imports = node.own.spec.$imports;
    return imports ? readChildren(toArray(imports), base, depth + 1) : node;
  }

  function flatten(node: SpecNode, ancestors: unknown[]): Definitions {
    const { source, own, children } = node;
    if (own && !children.length) return own;
    if (ancestors.includes(source))
      throw createImportCycleError(site, [...ancestors.slice(ancestors.indexOf(source)), source]);
    // One import level may consist of an id, a promise and a spec.
    if (ancestors.length > 4 * MAX_IMPORT_DEPTH) throw createDepthError();
    node.merged ??= mergeDefinitions([
      ...children.map((child) => flatten(child, [...ancestors, source])),
      ...(own ? [own] : []),
    ]);
    return node.merged;
  }

  return whenResolved(readSource(source, base, 0), (node) => flatten(node, []));
}

function readDefinitions(spec: unknown, site: Component, base: string | undefined): Definitions {
  if (!isObject(spec) || typeof spec === 'function') {
    const fix = 'Pass an object, a module id, or an array or promise of those.';
    throw site.error('INVALID_SPEC', `has an invalid \`spec\`: received ${describeValue(spec)}.`, fix);
  }
  const own: Definitions = { spec, names: listKeys(spec), base };
  const pluginsKey = spec.$plugins === undefined && !site.name ? 'plugins' : '$plugins';
  const plugins = spec[pluginsKey];
  if (plugins === undefined && spec.$imports === undefined) return own;
  own.names = own.names.filter((name) => name !== pluginsKey && name !== '$imports');
  if (plugins !== undefined) own.plugins = [[plugins, base]];
  return own;
}

function mergeDefinitions(nodes: Definitions[]): Definitions {
  if (nodes.length === 1) return nodes[0] as Definitions;
  const spec: Dictionary = Object.create(null);
  const bases = new Map<string, string | undefined>();
  for (const node of nodes) {
    for (const name of node.names) {
      spec[name] = node.spec[name];
      bases.set(name, node.bases ? node.bases.get(name) : node.base);
    }
  }
  const plugins = nodes
    .flatMap((node) => node.plugins ?? [])
    .filter((list, index, lists) => !lists.includes(list, index + 1));
  return { spec, names: [...bases.keys()], bases, plugins };
}

function createImportCycleError(site: Component, cycle: unknown[]): Error {
  const ids = cycle.filter((step) => typeof step === 'string');
  return site.error(
    'CYCLE',
    `has a spec that imports itself${ids.length ? `: ${formatPath(ids)}` : ''}.`,
    'Remove one of the $imports.',
  );
}

export function createThenNameError(site: Component): Error {
  const problem = 'has a component named "then", which would make it look like a promise that never settles.';
  return site.error('INVALID_SPEC', problem, 'Rename that component.');
}

/**
 * Creates a `Loader.load` that reports to the observer, and defers the context's ready steps while a module is loading.
 */
export const createTrackedLoad =
  (fetchModule: (id: string) => unknown, suggest: (id: string) => string) =>
  (id: string, consumer: Component): Eventual => {
    const { context } = consumer;
    const onLoadEnd = observer?.loadBegan(consumer, id);
    const handleError = (cause: unknown): never => {
      onLoadEnd?.(true);
      const reason = cause instanceof Error ? cause.message.split('\n')[0] : String(cause);
      throw consumer.error('LOAD_FAILED', `could not load "${id}" (${reason}).`, suggest(id), { cause });
    };
    const handleModule = (module: unknown) => {
      onLoadEnd?.(false);
      if (!consumer.teardownOwner) context.assertOpen();
      return module;
    };
    let module: unknown;
    try {
      module = fetchModule(id);
    } catch (cause) {
      handleError(cause);
    }
    return isThenable(module)
      ? context.deferReadySteps(whenResolved(module, handleModule, handleError))
      : handleModule(module);
  };
