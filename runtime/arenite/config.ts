import type { SpecSource } from '../container/index.js';
import type { Arenite } from './services.js';

type AnyFunction = (...args: never[]) => unknown;

export type Argument =
  | { value: unknown }
  | { ref: string }
  | { func: unknown }
  | { instance: Instance }
  | { exec: ((arenite: Arenite) => unknown) | Execution };

export interface Execution {
  /** The name of the instance that has the method `func`. */
  instance?: string;
  func: string | AnyFunction;
  args?: Argument[];
  /** Passes a callback as the last argument, and blocks the next phase until it is called. */
  wait?: boolean;
}

export interface Instance {
  /** A function or class, or its dotted path from `window` or from a registered instance. */
  namespace?: string | AnyFunction | (new (...args: never[]) => unknown);
  args?: Argument[];
  init?: string | Execution;
  /** Creates a new instance for every `get` and `ref`. */
  factory?: boolean;
}

export interface Script {
  url: string;
  type?: 'module';
  integrity?: string;
  /** Maps each name to register to a module export, or to a property of `window`, which is then deleted. */
  instances?: Record<string, string>;
  /** Called once the script has loaded. */
  init?(arenite: Arenite): unknown;
}

export interface Dependencies {
  sync?: (string | Script)[];
  async?: (string | Script)[];
}

export interface Import {
  module: string;
  vendor?: string;
  version?: string;
}

export interface BootConfig {
  /** Fixes the mode, so that `?mode=` has no effect. */
  mode?: string;
  /** The name of the global variable that receives the `arenite` object. */
  expose?: string | ((arenite: Arenite) => string | false | undefined);
  /** Whether to load the inspector. */
  inspect?: boolean | ((arenite: Arenite) => unknown);
  imports?: Record<string, Import>;
  /** The URL template for vendor modules, with `{vendor}`, `{version}` and `{module}`. */
  repo?: string;
  /** A wire spec, whose components and the instances can refer to each other. */
  spec?: SpecSource;
  /** The timeout in milliseconds for each load and each `wait`; 0 disables it. */
  timeout?: number;
  context?: {
    dependencies?: Record<string, Dependencies>;
    extensions?: Record<string, Instance>;
    instances?: Record<string, Instance>;
    start?: Execution[];
  };
  [own: string]: unknown;
}
