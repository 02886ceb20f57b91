import { type Eventual, resolveAll, runSequentially, whenResolved } from '../../container/async.js';
import { type Callable, type Dictionary, getMember, isPlain, listKeys } from '../../container/objects.js';
import { composePipeline, resolvePipeline } from '../../container/plugins/pipeline.js';
import type { PluginInstance, RefRequest, Site } from '../../container/plugins/plugin.js';
import { describeValue } from '../../utils/describe-value.js';
import { adviseUntilDestroyed, resolveHandlers } from '../plugins/connections.js';
import { bypassClobbering } from './clobbering.js';
import { addListener, type Handler, isNavigation } from './events.js';
import { checkSelector, listItems } from './nodes.js';

/** Parses `text`, such as `'change,focusout:.edit'`, into event types and a selector. */
function parseEvents(site: Site, text: string, defaultSelector?: string) {
  const [names = '', ...rest] = text.split(':');
  const types = names.split(',').map((type) => type.trim());
  const selector = rest.join(':').trim() || defaultSelector;
  if (types.some((type) => !/^[^\s#.][^\s#]*$/.test(type))) {
    throw site.error(
      'INVALID_SPEC',
      `listens to "${text}", which does not start with an event.`,
      "Write 'click', or 'click:selector'.",
    );
  }
  if (selector) checkSelector(site, selector);
  return { types, selector };
}

/**
 * `on!` resolves to a function `(node, event, handler, selector)`, and `on!click:a` to `([node,] handler)`. Each call
 * returns a remover.
 */
function resolveOn(site: Site, { id }: RefRequest): unknown {
  const activeRemovers = new Set<() => void>();
  site.onDestroy(() => {
    for (const remove of activeRemovers) remove();
  });
  const add = (node: EventTarget, types: string[], handler: Handler, selector?: string) => {
    const removers = types.map((type) => addListener(node, type, handler, selector));
    const remove = () => {
      activeRemovers.delete(remove);
      for (const removeListener of removers) removeListener();
    };
    activeRemovers.add(remove);
    return remove;
  };
  if (!id)
    return (node: EventTarget, type: string, handler: Handler, selector?: string) =>
      add(node, [type], handler, selector);
  const { types, selector } = parseEvents(site, id);
  return (...args: [Handler] | [EventTarget, Handler]) =>
    args.length === 1 ? add(document, types, args[0], selector) : add(args[0], types, args[1], selector);
}

export interface OnOptions {
  /**
   * By default, only submits and clicks inside a link or submit button are prevented, including through open shadow
   * roots. A checkbox or label inside the link is exempt, as is a link that is only a descendant of the selector's
   * match.
   */
  preventDefault?: boolean | 'auto';
  /** Does not apply to a delegated non-bubbling event, which is handled in the capture phase. */
  stopPropagation?: boolean;
}

const OPTION_KEYS = ['selector', 'transform', 'preventDefault', 'stopPropagation'];

/** The `on` facet, which connects DOM events to methods, and the `on!` resolver. */
function on({ preventDefault, stopPropagation }: OnOptions = {}): PluginInstance {
  const run = (site: Site, facet: unknown) => connectGroup(site, undefined, facet, { preventDefault, stopPropagation });
  return { facets: { on: { connect: { run } } }, resolvers: { on: { run: resolveOn } } };
}

/** `group` maps events on `source`, or on the component itself, to handlers. Nested groups inherit its options. */
function connectGroup(site: Site, source: string | undefined, group: unknown, inherited: Dictionary): Eventual {
  if (!isPlain(group))
    throw site.error(
      'INVALID_SPEC',
      `has an invalid \`on\`: expected an object; received ${describeValue(group)}.`,
      "Write on: { click: 'controller.method' }.",
    );
  const isSourceName = (key: string) =>
    !source && (/^[\w.]+!/.test(key) || site.has(key) || site.has(key.split('.')[0] as string));
  const isOption = (key: string) => OPTION_KEYS.includes(key) && !(isSourceName(key) && isPlain(group[key]));
  const keys = listKeys(group);
  const options = { ...inherited, ...Object.fromEntries(keys.filter(isOption).map((key) => [key, group[key]])) };
  return runSequentially(
    keys.filter((key) => !isOption(key)),
    (key) => {
      const value = group[key];
      // If the component is not a node, a key whose value is a group must be a component name, even if it is unknown.
      if (
        isPlain(value) &&
        (isSourceName(key) || (!source && !getMember(site.target, 'addEventListener') && !getMember(site.target, key)))
      )
        return connectGroup(site, key, value, options);
      const [, other, events] = (isSourceName(key) && /^([^:]+)\.([^.:]+(?::.*)?)$/.exec(key)) || [];
      return connectEvents(site, other ?? source, events ?? key, value, options);
    },
  );
}

function connectEvents(
  site: Site,
  source: string | undefined,
  events: string,
  value: unknown,
  options: Dictionary,
): Eventual {
  const { types, selector } = parseEvents(site, events, options.selector as string | undefined);
  const resolve = (name: string) => site.resolve({ $ref: name, $origin: events }, 'event');
  const { transform } = options;
  const parts = [
    source ? resolve(source) : site.target,
    typeof transform === 'string' ? resolvePipeline(site, transform, site.proxy()) : site.wire(transform, 'transform'),
  ];
  return whenResolved(resolveAll(parts), ([targets, first]) => {
    if (first !== undefined && typeof first !== 'function')
      throw site.error(
        'INVALID_SPEC',
        `has an invalid \`transform\`: expected a function; received ${describeValue(first)}.`,
        'Pass a function or a pipeline.',
      );
    return site.after(resolveHandlers(site, value, site.proxy(), resolve), (handlers) => {
      for (const { handler, label } of handlers) {
        const call = (first ? composePipeline([first as Callable, handler]) : handler).bind(site.target);
        for (const target of listItems(targets)) {
          if (typeof getMember(bypassClobbering(target), 'addEventListener') === 'function') {
            for (const type of types)
              site.onDestroy(addListener(target as EventTarget, type, createEventHandler(call, options), selector));
          } else if (typeof getMember(target, events) === 'function') {
            // wire/aop also has an `on` facet, which this one overrides.
            adviseUntilDestroyed(site, target, events, { on: call }, { origin: 'spec', label });
          } else {
            const problem = `listens to "${events}" on ${source ? `"${source}"` : 'itself'}, which is not a node.`;
            throw site.error(
              'MISSING_NODE',
              problem,
              "Write on: { nameOfANode: { click: 'method' } }, and check that name.",
            );
          }
        }
      }
    });
  });
}

function createEventHandler(call: Callable, { preventDefault = 'auto', stopPropagation }: Dictionary) {
  return (event: Event) => {
    if (preventDefault === 'auto' ? isNavigation(event) : preventDefault) event.preventDefault();
    // Stopping it in the capture phase would keep it from its target.
    if (stopPropagation && event.eventPhase !== Event.CAPTURING_PHASE) event.stopPropagation();
    return call(event);
  };
}

export default on;
