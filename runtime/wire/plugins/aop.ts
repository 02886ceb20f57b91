import { getInstalledMethod } from '../../aop/method-patching.js';
import { afterFulfilling, afterRejecting, afterSettling } from '../../aop/promise-advice.js';
import type { Aspect, Pointcut } from '../../aop/types.js';
import { type Eventual, resolveAll, runSequentially, whenResolved } from '../../container/async.js';
import {
  type Callable,
  type Dictionary,
  hasMember,
  isObject,
  isPlain,
  listKeys,
  toArray,
} from '../../container/objects.js';
import type { Facet, PluginInstance, Site } from '../../container/plugins/plugin.js';
import { describeValue } from '../../utils/describe-value.js';
import { adviseUntilDestroyed, createConnectionHandler } from './connections.js';

type AspectEntry = string | { pointcut: Pointcut; advice: string };

/**
 * Creates listeners that apply the aspects to each component on creation. An aspect's own dependencies cannot wait for
 * it, so they are advised after they have been injected.
 */
function createAspectListeners(entries: AspectEntry[]): Facet {
  const names = entries.map((entry) => (typeof entry === 'string' ? entry : entry.advice));
  let aspectDependencies: Set<string> | undefined;
  const createListener = (isLate: boolean) => ({
    run(site: Site) {
      const [outermost = ''] = site.path.split('.');
      // Advice on an aspect's own methods would recurse.
      if (!isObject(site.target) || names.includes(outermost) || names.includes(site.path)) return;
      aspectDependencies ??= findReachableNames(entries, site);
      if (aspectDependencies.has(outermost) === isLate)
        return runSequentially(entries, (entry) => applyAspect(site, entry));
    },
  });
  return { create: createListener(false), 'connect:before': createListener(true) };
}

/** Over-approximates the dependencies of `start`: every segment of every string counts as a component name. */
function findReachableNames(start: unknown, site: Site): Set<string> {
  const names = new Set<string>();
  const values = new Set([start]);
  for (const value of values) {
    if (Array.isArray(value) || isPlain(value)) for (const inner of Object.values(value)) values.add(inner);
    if (typeof value !== 'string') continue;
    for (const word of value.split(/\s*[.|]\s*/)) {
      names.add(word);
      values.add(site.definitionOf(word));
    }
  }
  return names;
}

function applyAspect(site: Site, entry: AspectEntry): Eventual {
  const { advice: label, pointcut: declared } =
    typeof entry === 'string' ? { advice: entry, pointcut: undefined } : entry;
  const pointcut = typeof declared === 'string' && site.has(declared) ? site.resolve(declared, 'advice') : declared;
  return whenResolved(
    resolveAll([site.resolve(label, 'advice'), pointcut]),
    ([aspect, resolvedPointcut = (aspect as Dictionary)?.pointcut]) => {
      if (!resolvedPointcut)
        throw site.error(
          'INVALID_SPEC',
          `is woven with "${label}", which has no pointcut.`,
          'Add a `pointcut` to the aspect.',
        );
      // An aspect applies to every component, so a missing method is not an error.
      const filterExisting = (names: unknown) =>
        toArray(names as string).filter(
          (name) =>
            hasMember(site.target, name) && typeof getInstalledMethod(site.target as object, name) === 'function',
        );
      const methods =
        resolvedPointcut instanceof RegExp
          ? resolvedPointcut
          : filterExisting(typeof resolvedPointcut === 'function' ? resolvedPointcut(site.target) : resolvedPointcut);
      adviseUntilDestroyed(site, site.target, methods, aspect as Aspect, { origin: 'spec', label });
    },
  );
}

export interface AopOptions {
  /** Aspects to apply to every component: the name of one that has a `pointcut`, or a pointcut and a name. */
  aspects?: AspectEntry[];
}

const ASPECTS: Record<string, (handler: Callable) => Aspect> = {
  before: (before) => ({ before }),
  around: (around) => ({ around }),
  on: (on) => ({ on }),
  afterReturning: (afterReturning) => ({ afterReturning }),
  afterThrowing: (afterThrowing) => ({ afterThrowing }),
  after: afterSettling,
  afterPromise: afterSettling,
  afterFulfilling,
  afterResolving: afterFulfilling,
  afterRejecting,
};

/** The advice facets, `decorate` and the `aspects` option. */
function aop({ aspects }: AopOptions = {}): PluginInstance {
  const facets: Record<string, Facet> = { decorate: { 'configure:after': { run: applyDecorators } } };
  for (const [kind, toAspect] of Object.entries(ASPECTS)) {
    facets[kind] = { 'connect:before': createConnectionHandler(kind, toAspect), yields: kind === 'on' };
  }
  return aspects ? { facets, ...createAspectListeners(toArray(aspects)) } : { facets };
}

function applyDecorators(site: Site, decorators: unknown): Eventual {
  if (!isPlain(decorators)) {
    throw site.error(
      'INVALID_SPEC',
      `has an invalid \`decorate\`: expected an object; received ${describeValue(decorators)}.`,
      'Write decorate: { name: [arguments] }.',
    );
  }
  return runSequentially(listKeys(decorators), (name) =>
    whenResolved(
      resolveAll([site.resolve({ $ref: name, $call: true }), site.wire(decorators[name] ?? [], name)]),
      ([decorator, args]) => {
        if (typeof decorator === 'function') return decorator(site.target, ...toArray(args));
        throw site.error(
          'INVALID_SPEC',
          `is decorated by "${name}", which is ${describeValue(decorator)}.`,
          'Name a function.',
        );
      },
    ),
  );
}

export default aop;
