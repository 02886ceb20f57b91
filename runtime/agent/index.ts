import { watchWirescope } from '../adapters/wirescope/index.js';
import { describeValue } from '../utils/describe-value.js';
import { type InspectOptions, startAgent } from './start.js';
import { createSwitches, type Switches } from './switches.js';

export type { OperationTimes } from '../analysis/calls/operations.js';
export type { Finding } from '../analysis/findings/finding.js';
export type { Route } from '../analysis/routes.js';
export type { Recording } from '../protocol/recording.js';
export type { Tracer } from './rules/tracing.js';
export type { MethodTimes, Selection, Switches, WhatIfSelection } from './switches.js';
export { inspectWorkers } from './transports.js';
export type { InspectOptions };

let isWatching = false;

function startWatching(options?: InspectOptions) {
  const agent = startAgent(options);
  if (!isWatching) watchWirescope(agent.model);
  isWatching = true;
  return agent;
}

/** Lets the Wirescope panel watch every context wired from now on. Calling it again only changes the options. */
export function inspect(options?: InspectOptions): Switches {
  return createSwitches(startWatching(options));
}

/**
 * Lists `object`, which no container created, as a component called `name` until it is removed or garbage-collected.
 */
export function instrument(object: object, name: string): Switches & { remove(): void } {
  if (Object(object) !== object)
    throw new TypeError(`\`object\` must be an object or a function; received ${describeValue(object)}.`);
  if (typeof name !== 'string') throw new TypeError(`\`name\` must be a string; received ${describeValue(name)}.`);
  const agent = startWatching();
  const record = agent.model.addExternal(object, name);
  return { ...createSwitches(agent, record.aliasOf ?? record), remove: () => record.remove() };
}
