import { describeValue } from '../utils/describe-value.js';
import type { BootConfig } from './config.js';
import { Engine } from './engine.js';
import { type Arenite as AreniteObject, createBus, installGlobals } from './services.js';

export type { Argument, BootConfig, Dependencies, Execution, Import, Instance, Script } from './config.js';
export type Arenite = AreniteObject;

function createEngine(config: BootConfig): Engine {
  if (typeof config !== 'object' || !config)
    throw new TypeError(
      `\`config\` must be an object, such as { context: { dependencies, instances, start } }; received ${describeValue(config)}.`,
    );
  return new Engine(config);
}

/** Loads an app's scripts for the current mode, wires its instances and starts it. */
export async function boot(config: BootConfig): Promise<Arenite> {
  return createEngine(config).run();
}

/** `boot`, with the global variables and prototype methods that existing Arenite apps rely on. */
export async function Arenite(config: BootConfig): Promise<Arenite> {
  const engine = createEngine(config);
  if (!('Arenite' in globalThis)) Object.assign(globalThis, { Arenite });
  installGlobals(engine.arenite);
  return engine.run();
}

Arenite.Bus = createBus;
