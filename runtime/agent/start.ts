import { runOutsideZone } from '../interop/zone.js';
import type { Mask } from '../redaction/keys.js';
import { secrets } from '../redaction/secrets.js';
import { describeValue } from '../utils/describe-value.js';
import { Agent } from './agent.js';
import { detectHost } from './hosts.js';
import { checkTracer, type Tracer } from './rules/tracing.js';

export interface InspectOptions {
  /** The app's name in the panel. Defaults to the page's title or the script's name. */
  name?: string;
  /** Selects the keys whose values never leave the app. The default matches names of passwords and tokens. */
  mask?: Mask;
  /** An OpenTelemetry tracer for the panel's trace rules. */
  tracer?: Tracer;
  /**
   * Whether a panel may read live values and change the app. With `false` it gets structure and timing only. The default
   * is `true`, except in a process with `NODE_ENV=production` and without `WIRESCOPE_ALLOW_CHANGES=1`.
   */
  allowChanges?: boolean;
}

let agent: Agent | undefined;

export const getStartedAgent = () => agent;

/** Returns the singleton agent, which the first call creates. Later calls only update the options. */
export function startAgent({ name, mask, tracer, allowChanges }: InspectOptions = {}): Agent {
  if (mask && typeof mask !== 'function' && !(mask instanceof RegExp))
    throw new TypeError(`\`mask\` must be a RegExp, a function of the key, or false; received ${describeValue(mask)}.`);
  if (tracer !== undefined) checkTracer(tracer);
  if (allowChanges !== undefined && typeof allowChanges !== 'boolean')
    throw new TypeError(`\`allowChanges\` must be true or false; received ${describeValue(allowChanges)}.`);
  agent ??= runOutsideZone(() => new Agent(detectHost(), name));
  if (name !== undefined) agent.rename(name);
  if (mask !== undefined) secrets.setMask(mask);
  if (tracer) agent.setTracer(tracer);
  if (allowChanges !== undefined) agent.setAllowChanges(allowChanges);
  return agent;
}
