// Finds the methods of a class that Nest or a library calls from outside the app. It reads only their metadata.

import { dataProperty, isOpaque, listMethods, type OperationDescriptor } from '../index.js';
import { getField, getMetadata, INJECTION_KEY, listMetadataKeys, toArray } from './metadata.js';

/** One entry point of a method. A method may have several. */
export interface Trigger {
  kind: 'route' | 'graphql' | 'gateway' | 'pattern' | 'schedule' | 'event' | 'queue' | 'hook';
  /** A path, field, message, pattern, schedule, event or queue name. */
  label: string;
}

export interface Handler {
  method: string;
  /** This is empty for a method whose decorators are unknown. */
  triggers: Trigger[];
}

/** A pattern may be an object, and an event a symbol or a list of parts. */
function formatLabel(value: unknown): string {
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** The members of the enum `SchedulerType` of `@nestjs/schedule`, which counts from 1. */
const SCHEDULERS = ['cron', 'timeout', 'interval'];
const GATEWAY_HOOKS = ['afterInit', 'handleConnection', 'handleDisconnect'];
const SCALAR_HOOKS = ['parseValue', 'serialize', 'parseLiteral'];

function listTriggers(type: unknown, name: string, method: unknown, mayBeMiddleware: boolean): Trigger[] {
  const triggers: Trigger[] = [];
  const add = (kind: Trigger['kind'], label: unknown) => triggers.push({ kind, label: formatLabel(label) });

  for (const path of toArray(getMetadata('path', method))) add('route', path);

  const parent = getMetadata('graphql:resolver_type', method) ?? getMetadata('graphql:resolver_type', type);
  const isReference = getMetadata('graphql:resolve_reference', method);
  if (isReference || getMetadata('graphql:resolve_property', method) || getMetadata('graphql:resolver_type', method)) {
    const fieldName = isReference ? '__resolveReference' : (getMetadata('graphql:resolver_name', method) ?? name);
    add('graphql', typeof parent === 'string' ? `${parent}.${fieldName}` : fieldName);
  }

  if (getMetadata('websockets:message_mapping', method)) add('gateway', getMetadata('message', method));
  for (const pattern of toArray(getMetadata('microservices:pattern', method))) add('pattern', pattern);

  const scheduler = SCHEDULERS[Number(getMetadata('SCHEDULER_TYPE', method)) - 1];
  if (scheduler) add('schedule', scheduler);

  for (const listener of toArray(getMetadata('EVENT_LISTENER_METADATA', method)))
    add('event', toArray(getField(listener, 'event')).map(String).join('.'));

  const processor = name === 'process' && getMetadata('bullmq:processor_metadata', type);
  if (processor) add('queue', getField(processor, 'name') ?? 'default');

  const isHook =
    (name === 'use' && mayBeMiddleware) ||
    (name === 'catch' && getMetadata('__filterCatchExceptions__', type)) ||
    (GATEWAY_HOOKS.includes(name) && getMetadata('websockets:is_gateway', type)) ||
    (SCALAR_HOOKS.includes(name) && getMetadata('graphql:scalar_name', type)) ||
    getMetadata('bullmq:worker_events_metadata', method) ||
    getMetadata('bullmq:queue_events_metadata', method);
  if (isHook) add('hook', name);
  return triggers;
}

/** Lists the handlers of an instance, and its other decorated methods, which a library may call in the same way. */
export function listHandlers(instance: unknown, mayBeMiddleware: boolean): Handler[] {
  const prototype = Object(instance) === instance && !isOpaque(instance) && Object.getPrototypeOf(instance);
  if (!prototype || isOpaque(prototype)) return [];
  const type = dataProperty(prototype, 'constructor');
  const names = new Set(listMethods(prototype));
  if (mayBeMiddleware && typeof getField(instance, 'use') === 'function') names.add('use');
  return [...names].flatMap((name) => {
    const found = dataProperty(prototype, name);
    const method = !found || isOpaque(found) ? undefined : (found as object);
    const triggers = listTriggers(type, name, method, mayBeMiddleware);
    const isDecorated = listMetadataKeys(method).length || listMetadataKeys(prototype, name).length;
    return triggers.length || isDecorated ? [{ method: name, triggers }] : [];
  });
}

const joinMethodNames = (handlers: Handler[]) => handlers.map(({ method }) => method).join(', ');

/**
 * Returns the note on methods that are called from outside the app, except routes. A provider with a note is never
 * reported as unused.
 */
export function getDecoratedMethodsNote(handlers: Handler[]): string {
  const recognized = handlers.filter(({ triggers }) =>
    triggers.some(({ kind }) => kind !== 'route' && kind !== 'hook'),
  );
  const unrecognized = handlers.filter(({ triggers }) => !triggers.length);
  const sentences = [
    recognized.length && `Nest calls its handlers: ${joinMethodNames(recognized)}.`,
    unrecognized.length &&
      `If a library stored one of these decorated methods and calls it directly, Wirescope cannot time, delay, fail or stub that call: ${joinMethodNames(unrecognized)}.`,
  ];
  return sentences.filter(Boolean).join(' ');
}

/**
 * Whether a library may find an instance by its class: by a decorator, as a command's handler is, or by what it extends,
 * as a Passport strategy is.
 */
export function mayBeDiscovered(instance: unknown): boolean {
  const prototype = Object(instance) === instance && !isOpaque(instance) && Object.getPrototypeOf(instance);
  const type = prototype && dataProperty(prototype, 'constructor');
  if (typeof type !== 'function' || isOpaque(type)) return false;
  const keys = listMetadataKeys(type);
  return Object.getPrototypeOf(type) !== Function.prototype || keys.some((key) => !INJECTION_KEY.test(String(key)));
}

/** The first word of an operation's name, for each kind of trigger that is a message. */
const MESSAGE_LABELS = { gateway: 'ws', pattern: 'message' } as const;

export type Transport = keyof typeof MESSAGE_LABELS;

export const isTransport = (kind: string): kind is Transport => kind in MESSAGE_LABELS;

/** Names the operation of a handler that has these triggers, if any of them is a message. */
export function describeMessage(triggers: Trigger[]): OperationDescriptor | undefined {
  const kind = triggers.map((trigger) => trigger.kind).find(isTransport);
  if (!kind) return;
  const labels = triggers.filter((trigger) => trigger.kind === kind).map(({ label }) => label);
  return { kind: 'message', name: `${MESSAGE_LABELS[kind]} ${labels.join(', ')}` };
}
