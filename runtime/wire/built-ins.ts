import { getMember } from '../container/objects.js';
import { suggestName } from '../container/suggestions.js';

type Import = () => Promise<{ default: unknown }>;

const resource: Import = () => import('./plugins/resource.js');
const dom: Import = () => import('./dom/dom.js');
const on: Import = () => import('./dom/legacy/on.js');

const yaap: Import = () => import('../annotations/yaap/legacy.js');
const express: Import = () => import('../annotations/express/index.js');

/** Keyed by the part of the id after `wire/` or `wirescope/`. */
export const BUILT_INS: Record<string, Import> = {
  aop: () => import('./plugins/aop.js'),
  connect: () => import('./plugins/connect.js'),
  debug: () => import('./plugins/debug.js'),
  resource,
  'dojo/store': resource,
  'lib/WireProxy': () => import('./plugins/legacy/wire-proxy.js'),
  'lib/array': () => import('./plugins/legacy/array.js'),
  'lib/pipeline': () => import('./plugins/legacy/pipeline.js'),
  annotations: yaap,
  'annotations/express': express,
  boneyard: () => import('../annotations/boneyard/plugin.js'),
  dom,
  sizzle: dom,
  'jquery/dom': dom,
  'dojo/dom': dom,
  on,
  'jquery/on': on,
  'dojo/on': on,
  domReady: () => import('./dom/legacy/dom-ready.js'),
  'dom/render': () => import('./dom/legacy/render.js'),
  'dom/transform/cardinality': () => import('./dom/transform/cardinality.js'),
  'dom/transform/mapClasses': () => import('./dom/transform/map-classes.js'),
  'dom/transform/mapTokenList': () => import('./dom/transform/map-token-list.js'),
  'dom/transform/replaceClasses': () => import('./dom/transform/replace-classes.js'),
  'dom/transform/toggleClasses': () => import('./dom/transform/toggle-classes.js'),
};

const YAAP_IDS: Record<string, Import> = {
  yaap,
  'yaap/wire': yaap,
  'yaap/wire/html': yaap,
  'yaap/wire/express': express,
};

const getBuiltInName = (id: string) => /^wire(?:scope)?\/(.+)$/.exec(id)?.[1];

const moduleCache = new Map<Import, unknown>();

/**
 * Returns the built-in module for `id`, such as `wire/aop`: a promise until it has loaded, and then the module itself.
 */
export function loadBuiltIn(id: string): unknown {
  const name = getBuiltInName(id) ?? '';
  const load = (getMember(BUILT_INS, name) ?? getMember(YAAP_IDS, id)) as Import | undefined;
  if (!load) return;
  return moduleCache.get(load) ?? load().then((module) => moduleCache.set(load, module.default).get(load));
}

/** Returns the fix for an `id` that failed to load, which may be a misspelled built-in or lack the `wire/` prefix. */
export function suggestBuiltIn(id: string): string {
  const name = getBuiltInName(id);
  const names = Object.keys(BUILT_INS).filter((candidate) => (name ? candidate !== name : candidate === id));
  const suggestion = suggestName(name ?? id, names).replace('"', '"wire/');
  return `${suggestion}Check the id, and that options.baseUrl, require or load can reach it.`;
}
