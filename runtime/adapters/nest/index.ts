import { describeValue } from '../../utils/describe-value.js';
import { type AdapterSwitches, getCallerFile, type InspectOptions, logWarning } from '../index.js';
import { hasCreatedApp, loadNest, PASS_FACTORY_HINT } from './find-nest.js';
import { usedFactories, watchFactory } from './hooks/factory.js';

export interface NestOptions extends InspectOptions {
  /** The app's `NestFactory`, from `@nestjs/core`. It is needed only where Wirescope cannot find it, as in a bundle. */
  NestFactory?: { create(...args: never[]): unknown };
}

/** Shows every Nest app that is created after this call in the panel. Call it before `NestFactory.create`. */
export function inspect(options: NestOptions = {}): AdapterSwitches {
  const isObject = typeof options === 'object' && !!options;
  if (!isObject || 'createApplicationContext' in options || 'enableShutdownHooks' in options)
    throw new TypeError(
      `\`options\` must be an object such as { NestFactory }; received ${isObject ? 'a Nest app' : describeValue(options)}. Call inspect() before NestFactory.create.`,
    );
  const factoryOption = options.NestFactory;
  const nest =
    factoryOption === undefined || factoryOption === null
      ? loadNest(getCallerFile(inspect))
      : { factory: factoryOption };
  const factory = nest.factory as NestOptions['NestFactory'];
  if (typeof factory?.create !== 'function')
    throw new TypeError(
      `\`NestFactory\` must be the export of that name from @nestjs/core; received ${describeValue(factory)}.`,
    );
  const switches = watchFactory(factory, options, nest.core);
  if (nest.core && !usedFactories.has(factory) && hasCreatedApp(nest.core)) logWarning(LATE_INSPECT_WARNING);
  else warnIfUnused(factory, switches);
  return switches;
}

const LATE_INSPECT_WARNING =
  'Wirescope cannot show the Nest app that was created before inspect(). Call inspect() before NestFactory.create, or start the app with "wirescope run".';

const UNUSED_WARNING_DELAY_MS = 10_000;

/**
 * Covers the cases that cannot be detected immediately: a late call in a bundle, or a copy of Nest that the app does
 * not use.
 */
function warnIfUnused(factory: object, switches: AdapterSwitches): void {
  const timer = setTimeout(() => {
    if (!usedFactories.has(factory))
      logWarning(`Wirescope has seen no Nest app yet. Call inspect() before NestFactory.create. ${PASS_FACTORY_HINT}`);
  }, UNUSED_WARNING_DELAY_MS);
  timer.unref?.();
  const { stop } = switches;
  switches.stop = () => {
    clearTimeout(timer);
    stop();
  };
}
