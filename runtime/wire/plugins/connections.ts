import { type AdviceSource, addAdvice } from '../../aop/advise.js';
import type { Aspect, Pointcut } from '../../aop/types.js';
import { type Eventual, resolveAll, whenResolved } from '../../container/async.js';
import { undoOnDestroy } from '../../container/context/weak-cleanup.js';
import { type Callable, getMember, isPlain, isRef, listKeys, toArray } from '../../container/objects.js';
import { resolvePipeline } from '../../container/plugins/pipeline.js';
import type { ComponentProxy, Site } from '../../container/plugins/plugin.js';
import { createMissingMethodError } from '../../container/plugins/proxy.js';
import { describeValue } from '../../utils/describe-value.js';
import { findDescriptor } from '../../utils/methods.js';

/** Calls `handler` when the method `event` of `source` is called. */
interface Connection {
  source: unknown;
  event: string;
  handler: Callable;
  /** The handler as written in the spec. */
  label: string;
}

type Handlers = Pick<Connection, 'handler' | 'label'>[];

/** Resolves every form of a connection facet. The result is in declaration order, regardless of resolution time. */
function readConnections(site: Site, facet: unknown): Eventual<Connection[]> {
  if (!isPlain(facet)) throw createConnectionError(site, facet);
  const join = (source: Eventual, event: string, handlers: Eventual<Handlers>) =>
    whenResolved(source, (resolved) =>
      whenResolved(handlers, (list) => list.map(({ handler, label }) => ({ handler, label, source: resolved, event }))),
    );
  const ownProxy = site.proxy();
  const resolve = (name: string) => site.resolve(name, 'advice');

  return flattenLists(
    listKeys(facet).map((key): Eventual<Connection[]> => {
      const value = facet[key];
      const dot = key.lastIndexOf('.');
      // 'other.method': 'ownMethod'
      if (dot > 0 && typeof ownProxy.get(key) !== 'function') {
        return join(resolve(key.slice(0, dot)), key.slice(dot + 1), resolveHandlers(site, value, ownProxy, resolve));
      }
      // other: { method: 'ownMethod' }
      if (isPlain(value) && site.has(key)) {
        const source = resolve(key);
        return flattenLists(
          listKeys(value).map((event) => join(source, event, resolveHandlers(site, value[event], ownProxy, resolve))),
        );
      }
      // ownMethod: 'other.method', or ownMethod: { other: 'method' }
      return join(site.target, key, resolveHandlers(site, value, ownProxy, resolve));
    }),
  );
}

/** Resolves `value`: a pipeline, a function, a map from component name to pipeline, or an array of those. */
export function resolveHandlers(
  site: Site,
  value: unknown,
  receiver: ComponentProxy,
  resolve: (name: string) => Eventual,
  prefix = '',
): Eventual<Handlers> {
  return flattenLists(
    toArray(value).map((item): Eventual<Handlers> => {
      if (typeof item === 'function') return [{ handler: item as Callable, label: item.name }];
      if (typeof item === 'string') {
        const label = prefix + item.trim();
        return whenResolved(resolvePipeline(site, item, receiver, resolve), (handler) => [{ handler, label }]);
      }
      if (!isPlain(item)) throw createConnectionError(site, item);
      const [first = ''] = listKeys(item);
      if (prefix || isRef(item) || (!site.has(first) && /^(compose|create|module|literal|invoker)$/.test(first))) {
        return whenResolved(isRef(item) ? resolve(item.$ref) : site.wire(item, 'handler'), (resolved) => {
          if (typeof resolved !== 'function') throw createConnectionError(site, resolved);
          return [
            {
              handler: (...args) => receiver.invoke(resolved as Callable, args),
              label: isRef(item) ? item.$ref : first,
            },
          ];
        });
      }
      return flattenLists(
        listKeys(item).map((name) =>
          whenResolved(resolve(name), (other) =>
            resolveHandlers(site, item[name], site.proxy(other), resolve, `${name}: `),
          ),
        ),
      );
    }),
  );
}

function flattenLists<T>(lists: Eventual<T[]>[]): Eventual<T[]> {
  // Fast path: there is nearly always one list, and `flat` is slow.
  return lists.length === 1
    ? (lists[0] as Eventual<T[]>)
    : whenResolved(resolveAll(lists), (resolved) => resolved.flat());
}

function createConnectionError(site: Site, value: unknown): Error {
  return site.error(
    'INVALID_SPEC',
    `has an invalid connection: received ${describeValue(value)}.`,
    "Write { method: 'component.method' }.",
  );
}

/** Adds advice that is removed when `site` is destroyed. */
export function adviseUntilDestroyed(
  site: Site,
  target: unknown,
  pointcut: Pointcut,
  aspect: Aspect,
  source: AdviceSource,
): void {
  const proxyAdvice = site.proxy(target).advise?.(pointcut, aspect);
  if (proxyAdvice) return void site.onDestroy(() => proxyAdvice.remove());
  // For an accessor, `addAdvice` throws a more specific error.
  if (
    typeof pointcut === 'string' &&
    !findDescriptor(Object(target), pointcut)?.get &&
    typeof getMember(target, pointcut) !== 'function'
  ) {
    throw createMissingMethodError(
      site,
      target,
      pointcut,
      target === site.target ? 'it' : 'the component it connects to',
    );
  }
  try {
    undoOnDestroy(site, target, addAdvice(target as object, pointcut, aspect, source).remove);
  } catch (cause) {
    throw site.error('NOT_ADVISABLE', 'has advice that cannot be added.', (cause as Error).message, { cause });
  }
}

/** Creates a facet handler that adds one advice for each connection. */
export function createConnectionHandler(declaredAs: string, toAspect: (handler: Callable) => Aspect) {
  return {
    run: (site: Site, facet: unknown) =>
      site.after(readConnections(site, facet), (connections) => {
        for (const { source, event, handler, label } of connections) {
          const displayLabel = source === site.target ? label : `${site.path}: ${label}`;
          adviseUntilDestroyed(site, source, event, toAspect(handler), {
            origin: 'spec',
            label: displayLabel,
            declaredAs,
          });
        }
      }),
  };
}
