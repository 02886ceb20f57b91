import type { Model } from '../../agent/model/model.js';

/** The part of the Nest adapter's progress that is read here. */
export interface NestProgress {
  isPreview: boolean;
  apps: Map<unknown, { stage: string; failure?: { error: unknown; step: string } }>;
  hasUsedStub?: boolean;
  initRemainingApps?: () => Promise<unknown>;
}

const NEST_WAITS: Record<string, string> = {
  creating: 'NestFactory to create the app',
  created: 'the app to call listen() or init()',
  initializing: 'app.init() to finish',
  binding: 'app.listen() to finish',
};
const MAX_NAMED_COMPONENTS = 5;

export const listRootContexts = (model: Model) => [...model.contexts].filter(({ parent }) => !parent);

/** Returns the components whose own step blocks startup, each with that step. */
function listBlockingComponents(model: Model): string[] {
  const wiring = [...model.listComponents()].filter(({ state }) => state === 'wiring').map((record) => record.row());
  const ids = new Set(wiring.map(({ id }) => id));
  return wiring
    .filter(({ waits }) => !waits.some(({ on }) => ids.has(on)))
    .map(({ name, steps }) => {
      const step = steps.findLast(({ end }) => end === null);
      return step ? `\`${name}\` (${step.name})` : `\`${name}\``;
    })
    .sort();
}

export const isWiring = (model: Model): boolean =>
  [...model.contexts].some(({ state, parent }) => state === 'wiring' && !parent) ||
  [...model.listComponents()].some(({ state }) => state === 'wiring');

export const isListening = (): boolean => process.getActiveResourcesInfo().some((name) => /^TCPServer/i.test(name));

/**
 * Whether an exit now would cut off a startup that has not failed. A factory that is pending in a request's scope, or
 * in a server that is listening, is not part of startup.
 */
export function isExitPremature(model: Model): boolean {
  const rootStates = listRootContexts(model).map(({ state }) => state);
  if (rootStates.includes('failed')) return false;
  if (rootStates.includes('wiring')) return true;
  const pending = [...model.listComponents()].filter(({ state }) => state === 'wiring');
  return (
    pending.some(({ context, lifetime }) => lifetime !== 'scoped' && !(context.parent && context.weak)) &&
    !isListening()
  );
}

export const describePendingExit = (model: Model, nest?: NestProgress): string =>
  `The app ended while waiting for ${describeWait(model, nest)}.`;

export const describeExitCode = (code: number): string =>
  `The app ended with exit code ${code}. Its own output may say why.`;

export const describeNestWait = ({ apps }: NestProgress): string | undefined =>
  [...apps.values()].map(({ stage }) => NEST_WAITS[stage]).find(Boolean);

/** Describes what startup is blocked on, as the object of "waiting for". */
export function describeWait(model: Model, nest?: NestProgress): string {
  const blocking = listBlockingComponents(model);
  const remainder = blocking.length > MAX_NAMED_COMPONENTS ? ` and ${blocking.length - MAX_NAMED_COMPONENTS} more` : '';
  if (blocking.length) return blocking.slice(0, MAX_NAMED_COMPONENTS).join(', ') + remainder;
  const context = listRootContexts(model).find(({ state }) => state === 'wiring');
  return (
    (nest && describeNestWait(nest)) ??
    (context ? `\`${context.name}\` to be wired` : 'the app to listen, end or stop adding to its containers')
  );
}
