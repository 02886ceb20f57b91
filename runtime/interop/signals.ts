// Reads Angular signals and RxJS's BehaviorSubject, detected structurally. Only their fields are read: calling a signal
// would recompute it and register it as a dependency of the active consumer.
import { isOpaque, isProxy } from '../utils/proxies.js';
import { dataProperty } from '../utils/reflection.js';

const MAX_PRODUCERS = 1000;

/** Angular's sentinel values, by symbol description. */
const PLACEHOLDERS = new Map([
  ['UNSET', 'not computed yet'],
  ['COMPUTING', 'being computed'],
  ['ERRORED', 'threw'],
  ['InputSignalNode#UNSET', 'not set yet'],
]);

export interface Reactive {
  kind: 'signal' | 'computed' | 'BehaviorSubject';
  /** The latest value or, after a failure, the error. */
  content?: { value: unknown };
  /** Why `content` is missing or is not the current value. */
  state?: string;
}

/** The value under a function's `SIGNAL` symbol. */
function getSignalProperty(value: unknown): unknown {
  if (typeof value !== 'function' || isOpaque(value)) return;
  const key = Object.getOwnPropertySymbols(value).find(({ description }) => description === 'SIGNAL');
  return key && Object.getOwnPropertyDescriptor(value, key)?.value;
}

function getSignalNode(value: unknown): object | undefined {
  const node = getSignalProperty(value);
  return isReadable(node) && typeof dataProperty(node, 'version') === 'number' ? node : undefined;
}

const isReadable = (value: unknown): value is object => typeof value === 'object' && !!value && !isOpaque(value);

/** It does not read the signal's node, which would need a Proxy check for each field of a new instance. */
export const isSignal = (value: unknown): boolean => typeof getSignalProperty(value) === 'object';

export function readReactive(value: unknown): Reactive | undefined {
  const node = getSignalNode(value);
  if (node) return readSignal(node);
  if (!isBehaviorSubject(value)) return;
  return dataProperty(value, 'hasError')
    ? { kind: 'BehaviorSubject', state: 'threw', content: { value: dataProperty(value, 'thrownError') } }
    : { kind: 'BehaviorSubject', content: { value: dataProperty(value, '_value') } };
}

/** Returns the content of a signal or a BehaviorSubject, and any other `value` unchanged. */
export function unwrapReactive(value: unknown): unknown {
  const node = getSignalNode(value);
  if (node) return dataProperty(node, 'value');
  return isBehaviorSubject(value) ? dataProperty(value, '_value') : value;
}

function isBehaviorSubject(value: unknown): value is object {
  return (
    typeof value === 'object' &&
    !!value &&
    !isProxy(value) &&
    Object.hasOwn(value, '_value') &&
    Object.hasOwn(value, 'observers') &&
    !isOpaque(value) &&
    typeof dataProperty(value, 'getValue') === 'function'
  );
}

const isComputed = (node: object) => typeof dataProperty(node, 'computation') === 'function';

function readSignal(node: object): Reactive {
  const kind = isComputed(node) ? 'computed' : 'signal';
  const value = dataProperty(node, 'value');
  const state = typeof value === 'symbol' ? PLACEHOLDERS.get(value.description ?? '') : undefined;
  if (state && state !== 'threw') return { kind, state };
  const states = [isStale(node) && 'stale', state].filter(Boolean).join(', ');
  return { kind, content: { value: state ? dataProperty(node, 'error') : value }, ...(states && { state: states }) };
}

/** Angular marks a computed as dirty only while it has a live consumer, so the producers' versions are compared too. */
function isStale(root: object): boolean {
  const nodes = new Set([root]);
  for (const node of nodes) {
    if (!isComputed(node)) continue;
    if (dataProperty(node, 'dirty') || nodes.size > MAX_PRODUCERS) return true;
    for (const [producer, version] of listProducers(node)) {
      if (!isReadable(producer)) continue;
      if (dataProperty(producer, 'version') !== version) return true;
      nodes.add(producer);
    }
  }
  return false;
}

/** Angular stores producers in two arrays before version 20, and in a linked list since. */
function listProducers(node: object): [producer: unknown, versionRead: unknown][] {
  const producerNodes = dataProperty(node, 'producerNode');
  const versions = dataProperty(node, 'producerLastReadVersion');
  if (Array.isArray(producerNodes) && Array.isArray(versions))
    return producerNodes.map((producer, index) => [producer, versions[index]]);
  const producers: [unknown, unknown][] = [];
  let link = dataProperty(node, 'producers');
  for (; isReadable(link) && producers.length <= MAX_PRODUCERS; link = dataProperty(link, 'nextProducer'))
    producers.push([dataProperty(link, 'producer'), dataProperty(link, 'lastReadVersion')]);
  return producers;
}
