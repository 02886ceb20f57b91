import type { Component } from '../instantiation/component.js';
import { listNamesInScope } from '../instantiation/scopes.js';
import { type Callable, type Dictionary, isConstructor, isPlain, isRef, listKeys } from '../objects.js';
import type { Site } from '../plugins/plugin.js';
import { isTypoOf, suggestName } from '../suggestions.js';

/** Warns about an object that is wired as plain data, but resembles a misspelled definition or ref. */
function checkNested(spec: Dictionary, site: Component): void {
  const { factories, facets } = site.scope.home.registry;
  const keys = listKeys(spec);
  const { ref } = spec;
  if (spec.$plugins) site.warn('has $plugins, which are ignored there.', 'Move them to the top of the spec.');
  if (keys.length === 1 && typeof ref === 'string' && site.has(ref.split('.')[0] as string))
    site.warn(`is { ref: "${ref}" }, which is data.`, 'Write $ref, or wrap it in { literal: … }.');
  const hasFacet = keys.some((key) => facets.has(key) && (typeof spec[key] === 'string' || isPlain(spec[key])));
  for (const key of keys) {
    const value = spec[key];
    const resemblesDefinition =
      typeof value === 'function'
        ? hasFacet || isConstructor(value as Callable)
        : isPlain(value)
          ? value.module
          : hasFacet;
    const intended = resemblesDefinition && [...factories.keys()].find((name) => isTypoOf(key, name));
    if (intended) site.warn(`has "${key}" and no factory, so it is data.`, `Did you mean "${intended}"?`);
  }
}

/** A spec that is wired for each request is checked only once. */
const checkedSpecs = new WeakSet<object>();

/** Warns about unknown refs that would otherwise fail only when their component is first requested. */
function checkOnDemandRefs(templates: Component[]): void {
  for (const template of templates.splice(0)) {
    const spec = template.spec as object;
    if (checkedSpecs.has(spec)) continue;
    checkedSpecs.add(spec);
    const refs = new Set<string>();
    // Any key may be a name in a nested scope.
    const localNames = new Set<string>();
    const values = new Set<unknown>([spec]);
    for (const value of values) {
      if (isRef(value)) refs.add(value.$ref);
      else if (Array.isArray(value) || (isPlain(value) && !value.$imports)) {
        for (const key of listKeys(value)) {
          if (value !== spec) localNames.add(key);
          if (key !== 'literal' && key !== 'wire') values.add((value as Dictionary)[key]);
        }
      }
    }
    for (const ref of refs) {
      const name = ref.split('.')[0] as string;
      if (ref.includes('!') || localNames.has(name) || template.has(ref) || template.has(name)) continue;
      const names = [...listNamesInScope(template.scope)];
      // A child context may provide the dependencies of a scoped component.
      if (template.lifetime !== 'scoped' || names.some((other) => isTypoOf(name, other)))
        template.warn(
          `refers to "${ref}", but no component is named "${name}".`,
          `${suggestName(name, names)}It will fail when it is created.`,
        );
    }
  }
}

/** Warns about keys that are ignored beside a `$ref` or a factory. */
function checkSiblingKeys(spec: Dictionary, site: Component): void {
  const { factories, facets } = site.scope.home.registry;
  const isPlainRef = isRef(spec) && !spec.$ref.includes('!');
  for (const key of listKeys(spec)) {
    if (isPlainRef && facets.has(key))
      site.warn(`has "${key}" beside a $ref, where it is ignored.`, 'Move the facet to the component it refers to.');
    else if (site.factory && key !== site.factory && factories.has(key) && !facets.has(key))
      site.warn(`has "${key}" beside "${site.factory}", where it is ignored.`, 'Keep one factory.');
  }
}

const CREATE_OPTIONS = ['module', 'args', 'isConstructor', 'constructorName', 'namedConstructor'];

function checkCreateOptions(options: Dictionary, site: Site): void {
  for (const key in options) {
    if (key === 'module' || key === 'args' || CREATE_OPTIONS.includes(key)) continue;
    const fix = `${suggestName(key, CREATE_OPTIONS)}Arguments go in "args", and facets beside "create".`;
    site.warn(`has "${key}" inside "create", where it is ignored.`, fix);
  }
}

const checks = {
  checkNested,
  checkDeferred: checkOnDemandRefs,
  checkBeside: checkSiblingKeys,
  checkCreate: checkCreateOptions,
};

/** Undefined in production builds. Bundlers replace this exact expression, and an unbundled page has no `process`. */
export let specChecks: typeof checks | undefined;
try {
  if (process.env.NODE_ENV !== 'production') specChecks = checks;
} catch {
  specChecks = checks;
}
