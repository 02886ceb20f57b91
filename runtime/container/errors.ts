import type { Component } from './instantiation/component.js';
import { isObject } from './objects.js';
import type { Step } from './plugins/plugin.js';

export type WiringErrorCode =
  | 'INVALID_SPEC'
  | 'INVALID_PLUGIN'
  | 'UNKNOWN_REF'
  | 'UNKNOWN_RESOLVER'
  | 'UNKNOWN_FACET'
  | 'MISSING_METHOD'
  | 'LOAD_FAILED'
  | 'CYCLE'
  | 'CAPTIVE'
  | 'TOO_DEEP'
  | 'TIMEOUT'
  | 'DESTROYED'
  | (string & {});

/**
 * An error that the container detected. Errors thrown by the app's constructors and methods are never wrapped in one.
 * Its stack ends with the call of `wire`; after an asynchronous step, that frame appears only if the call is awaited.
 */
export class WiringError extends Error {
  override name = 'WiringError';
  readonly code: WiringErrorCode;
  /** The resolution path, outermost component first. For a cycle, the cycle. */
  readonly path: string[];
  /** The suggested fix, which is also the end of `message`. */
  readonly mend: string;

  constructor(code: WiringErrorCode, problem: string, fix: string, path: string[] = [], options?: ErrorOptions) {
    super(`${problem} ${fix}`, options);
    this.code = code;
    this.path = path;
    this.mend = fix;
  }
}

export const isDestroyedError = (error: unknown) => error instanceof WiringError && error.code === 'DESTROYED';

/** The component and lifecycle step in which an error originated. */
export interface Explanation {
  component: string;
  step: Step;
  /** The resolution path, ending in `component`. */
  chain: string[];
  context: string;
  /** The component, step and chain as a sentence. */
  text: string;
}

interface ErrorOrigin {
  treeId: number;
  explanation: Explanation;
}

const originByError = new WeakMap<object, ErrorOrigin>();
// A primitive cannot be a WeakMap key, so only the most recently thrown primitive is recorded.
let lastPrimitive: [error: unknown, origin: ErrorOrigin] | undefined;

function getErrorOrigin(error: unknown): ErrorOrigin | undefined {
  if (isObject(error)) return originByError.get(error);
  return lastPrimitive && Object.is(lastPrimitive[0], error) ? lastPrimitive[1] : undefined;
}

/** Returns the component, step and resolution path of any `error` thrown during wiring or teardown. */
export function explain(error: unknown): Explanation | undefined {
  return getErrorOrigin(error)?.explanation;
}

/** Records `source` as the origin of `error`. Returns `false` if it already has an origin in this context tree. */
export function recordErrorOrigin(error: unknown, source: Component): boolean {
  const { treeId, name: context } = source.context;
  if (getErrorOrigin(error)?.treeId === treeId) return false;
  const { path: component, step } = source;
  const chain = getResolutionPath(source);
  const suffix = chain.length > 1 ? ` (${formatPath(chain)})` : '';
  const text = `"${component}" failed in its ${step} step${suffix}.`;
  const origin = { treeId, explanation: { component, step, chain, context, text } };
  if (isObject(error)) originByError.set(error, origin);
  else lastPrimitive = [error, origin];
  return true;
}

export function getResolutionPath(component: Component): string[] {
  const chain = new Set<Component>();
  for (
    let current: Component | undefined = component;
    current?.name && !chain.has(current);
    current = current.requestedBy ?? current.owner
  ) {
    chain.add(current);
  }
  return [...chain].reverse().map((current) => current.path);
}

export function formatPath(names: string[]): string {
  const displayed =
    names.length > 60 ? [...names.slice(0, 30), `(${names.length - 60} more)`, ...names.slice(-30)] : names;
  return displayed.join(' → ');
}

/** Logs an error that has no caller to receive it. */
export function logUnhandledError(error: unknown): void {
  console.error(`Wirescope: ${explain(error)?.text ?? ''}`, error);
}

/** Throws a single error unchanged, or several as an `AggregateError`. */
export function throwErrors(errors: unknown[], name: string): void {
  if (errors.length > 1) throw new AggregateError(errors, `${errors.length} errors while destroying "${name}".`);
  if (errors.length) throw errors[0];
}
