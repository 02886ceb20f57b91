// Converts a context's route descriptors and their metadata to rows.

import { MAX_ITEMS, type Row } from '../../../protocol/rows.js';
import { REDACTED, redactSecrets, secrets } from '../../../redaction/secrets.js';
import { isOpaque } from '../../../utils/proxies.js';
import { dataProperty, getTypeName, isClass } from '../../../utils/reflection.js';
import type { EnhancerDescriptor, RouteDescriptor, RouteMetadata, WatchedComponent } from '../adapter-api.js';
import type { ComponentRecord } from '../components/component-record.js';
import { createPlainEntity, type Entity, type EntityStore, truncate } from '../entity-store.js';

const MAX_ENTRIES = 50;
const MAX_KEY_LENGTH = 200;
const MAX_VALUE_LENGTH = 1000;
const MAX_VALUE_COUNT = 100;
const MAX_DEPTH = 4;

/** Formats one metadata value as masked text. It runs no getter, `toJSON`, iterator or Proxy trap of the app. */
class ValueFormatter {
  #remainingCount = MAX_VALUE_COUNT;

  formatProperty(key: unknown, value: unknown, depth: number): string {
    this.#remainingCount--;
    if (secrets.isSecret(key, value)) return REDACTED;
    if (typeof value === 'string') return JSON.stringify(redactSecrets(value));
    if (Object(value) !== value) return String(value);
    if (isOpaque(value)) return 'Proxy';
    if (typeof value !== 'function')
      return depth < MAX_DEPTH ? this.#formatObject(value as object, depth + 1) : `${getTypeName(value)} {…}`;
    const name = dataProperty(value, 'name');
    return `${isClass(value) ? 'class' : 'function'} ${typeof name === 'string' ? name : ''}`.trim();
  }

  #formatObject(object: object, depth: number): string {
    const type = getTypeName(object);
    const formatItem = (item: unknown) => this.formatProperty(undefined, item, depth);
    const formatOwnProperty = (key: string) => {
      const descriptor = Object.getOwnPropertyDescriptor(object, key);
      if (!descriptor?.get) return this.formatProperty(key, descriptor?.value, depth);
      this.#remainingCount--;
      return '(getter)';
    };
    if (Array.isArray(object))
      return `[${this.#formatList(Array.prototype.keys.call(object), (index) => formatOwnProperty(String(index)))}]`;
    if (ArrayBuffer.isView(object)) return type;
    try {
      if (object instanceof RegExp) return `/${redactSecrets(Reflect.get(RegExp.prototype, 'source', object))}/`;
      if (object instanceof Set) return `${type} {${this.#formatList(Set.prototype.values.call(object), formatItem)}}`;
      if (object instanceof Map) {
        const formatEntry = ([key, value]: [unknown, unknown]) =>
          `${formatItem(key)}: ${this.formatProperty(key, value, depth)}`;
        return `${type} {${this.#formatList(Map.prototype.entries.call(object), formatEntry)}}`;
      }
    } catch {
      // `object` only inherits from the built-in prototype, so it is formatted as an ordinary instance.
    }
    const properties = this.#formatList(
      Object.keys(object),
      (key) => `${redactSecrets(key)}: ${formatOwnProperty(key)}`,
    );
    return `${type === 'Object' ? '' : `${type} `}{${properties}}`;
  }

  #formatList<Item>(items: Iterable<Item>, formatItem: (item: Item) => string): string {
    const parts = [];
    for (const item of items) {
      if (this.#remainingCount <= 0) return [...parts, '…'].join(', ');
      parts.push(formatItem(item));
    }
    return parts.join(', ');
  }
}

/** Converts a route's metadata to row fields. A last entry counts those beyond `MAX_ENTRIES`. */
function serializeRouteMetadata(entries: RouteMetadata[]) {
  const rows = entries.slice(0, MAX_ENTRIES).map(({ key, value, level }) => ({
    key: truncate(key, MAX_KEY_LENGTH),
    value: truncate(new ValueFormatter().formatProperty(key, value, 0), MAX_VALUE_LENGTH),
    level,
  }));
  const [firstOmitted] = entries.slice(MAX_ENTRIES);
  if (firstOmitted)
    rows.push({ key: '(omitted keys)', value: String(entries.length - MAX_ENTRIES), level: firstOmitted.level });
  return rows;
}

const MAX_ROUTES = 20_000;

const getComponentId = (component?: WatchedComponent) => (component as ComponentRecord | undefined)?.id ?? null;
const truncateOptional = (text?: string) => (text === undefined ? null : truncate(text));

function toEnhancerRow({ kind, name, level, component, parameter, conditional }: EnhancerDescriptor) {
  return {
    kind,
    name: truncate(name),
    level,
    component: getComponentId(component),
    parameter: truncateOptional(parameter),
    conditional: !!conditional,
  };
}

function toRouteFields(context: number, descriptor: RouteDescriptor): Omit<Row<'routes'>, 'id'> {
  const { kind, method, path, handler, operation, enhancers } = descriptor;
  return {
    context,
    kind,
    method: truncate(method),
    path: truncate(path),
    ...(descriptor.pathAfterUnknownPrefix !== undefined && {
      pathAfterUnknownPrefix: truncate(descriptor.pathAfterUnknownPrefix),
    }),
    version: truncateOptional(descriptor.version),
    host: truncateOptional(descriptor.host),
    endpoint: truncateOptional(descriptor.endpoint),
    component: getComponentId(descriptor.component),
    owner: truncate(handler.owner),
    member: truncate(handler.method),
    operation: operation ? { kind: operation.kind, name: truncate(operation.name) } : null,
    enhancers: enhancers.slice(0, MAX_ITEMS).map(toEnhancerRow),
    ...(descriptor.metadata && { metadata: serializeRouteMetadata(descriptor.metadata) }),
    note:
      enhancers.length > MAX_ITEMS
        ? `Only its first ${MAX_ITEMS} guards, interceptors and the like are listed.`
        : truncateOptional(descriptor.note),
  };
}

/** Replaces a context's route rows, which are keyed by their content so that an unchanged route is not sent again. */
export function replaceRoutes(
  store: EntityStore,
  context: number,
  previousRows: Map<string, Entity> | undefined,
  routes: RouteDescriptor[],
) {
  const rows = new Map<string, Entity>();
  for (const descriptor of routes.slice(0, MAX_ROUTES)) {
    const fields = toRouteFields(context, descriptor);
    const key = JSON.stringify(fields);
    if (!rows.has(key))
      rows.set(
        key,
        previousRows?.get(key) ?? store.add(createPlainEntity('routes', { id: store.nextId(), ...fields })),
      );
  }
  store.dropped.rows += Math.max(0, routes.length - MAX_ROUTES);
  for (const [key, entity] of previousRows ?? []) if (!rows.has(key)) store.remove(entity);
  return rows;
}
