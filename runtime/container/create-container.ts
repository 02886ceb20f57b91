import { runAsPromise } from './async.js';
import type { Context } from './context/context-object.js';
import { type Environment, Wiring } from './context/wiring.js';
import type { Component } from './instantiation/component.js';
import type { Dictionary } from './objects.js';
import { childContextPlugin, facetPlugin, factoryPlugin } from './plugins/built-in-plugins.js';
import { PluginRegistry } from './plugins/registry.js';
import type { Wired } from './specs/inference.js';

/** A spec; a module id or promise of one; or several, merged left to right. */
export type SpecSource = Dictionary | string | PromiseLike<unknown> | readonly SpecSource[];

export interface WireOptions {
  /** Names the context in errors and in the panel. */
  name?: string;
  /** Milliseconds after which unfinished wiring fails, with a report of what each component is waiting for. */
  timeout?: number;
  /** Cancels wiring that has not finished. */
  signal?: AbortSignal;
  /**
   * A CommonJS or AMD `require` that loads module ids. A compiled ES module then resolves to its whole exports object.
   */
  require?: (...args: never[]) => unknown;
  /** Loads ids for a bundler: a function, or a map from id to a function that imports it. Tried before `require`. */
  load?: ((id: string) => unknown) | Record<string, () => unknown>;
  /**
   * The base for relative ids in a spec that is passed as an object; usually `import.meta.url`.
   *
   * In Node it may be the path of a file or directory, and an id may be a path, omit its extension or name a directory.
   * A package is resolved from the spec's own file, or else from `baseUrl`; with neither, from Wirescope's location and
   * then from the working directory. In a page, load a spec that has relative ids by its URL, not through an import
   * map.
   */
  baseUrl?: string | URL;
  /** Calls `Symbol.asyncDispose` or `Symbol.dispose` on instances from `create` that have no `destroy` facet. */
  dispose?: boolean;
  /** Lets `mixin` overwrite a component's existing members, as wire.js does. */
  mixinOverwrites?: boolean;
}

export interface Loader {
  /** Resolves `id` against `base`, the id of the spec that contains it. */
  locate(id: string, base: string | undefined): string;
  load(located: string, consumer: Component): unknown;
}

export type Wire = <const Spec extends object | string>(
  spec: Spec,
  options?: WireOptions,
) => Promise<Context<Wired<Spec>>>;

const builtIns = new PluginRegistry().add(factoryPlugin).add(facetPlugin).add(childContextPlugin);

/**
 * Returns a `wire` function with the built-in factories and facets. Entry points differ only in `loaderEnvironment`.
 */
export function createContainer(loaderEnvironment: Omit<Environment, 'builtIns'>): Wire {
  const environment = { ...loaderEnvironment, builtIns };
  const wire = (spec: SpecSource, options?: WireOptions) =>
    runAsPromise(() => new Wiring(environment, spec, options ?? {}).open(spec));
  return wire as Wire;
}
