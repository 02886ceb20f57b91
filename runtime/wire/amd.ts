import { optionalFeatures } from '../aop/optional-features.js';
import { isPlain } from '../container/objects.js';
import { BUILT_INS, loadBuiltIn } from './built-ins.js';
import { type Context, type SpecSource, type WireOptions, wire } from './index.js';
import { withWhenMethods } from './plugins/legacy/when-promise.js';

type Require = NonNullable<WireOptions['require']>;
type OnLoad = ((context: Context) => void) & { error?(error: unknown): void };

export interface Define {
  (...args: [...id: string[], dependencies: string[], factory: (require: Require) => unknown]): void;
  amd?: unknown;
}

/** The key through which the stubs in dist/wire/ load their modules. The build script writes the same key into them. */
const BUILT_IN = Symbol.for('wirescope.builtIn');

/** Registers wire.js's AMD modules with the page's loader. `extras` become properties of the `wire` function. */
export function defineAmdModules(define: Define, extras: object): void {
  const factory = (require: Require) => {
    optionalFeatures.decoratePromise = withWhenMethods;
    return Object.assign(createWire(require), extras, { [BUILT_IN]: loadBuiltIn });
  };
  if (isLoadedByLoader()) define(['require'], factory);
  else define('wire', ['require'], factory);
  // For apps that depend on a built-in directly. All are in this bundle, so they are defined before its load event.
  for (const id of Object.keys(BUILT_INS).map((name) => `wire/${name}`)) {
    Promise.resolve(loadBuiltIn(id)).then((module) => define(id, [], () => module));
  }
}

/** An AMD loader rejects an anonymous module that it did not request. */
function isLoadedByLoader(): boolean {
  const script = document.currentScript as HTMLScriptElement | null;
  return 'requirejs' in globalThis ? !!script?.hasAttribute('data-requiremodule') : !!script?.async;
}

function createWire(defaultRequire: Require) {
  // A global `wire` object is the spec of the root context of all other contexts.
  const rootSpec: unknown = Reflect.get(globalThis, 'wire');
  let root: Promise<Context> | undefined;
  function amdWire(spec: SpecSource, inputOptions?: WireOptions): Promise<Context> {
    const options = { require: defaultRequire, ...inputOptions };
    if (!isPlain(rootSpec)) return wire(spec, options);
    root ??= wire(rootSpec, { require: defaultRequire });
    return root.then((context) => context.wire(spec, options));
  }
  return Object.assign(amdWire, {
    /** The AMD loader plugin: `wire!app/main`, or several comma-separated ids. */
    load(ids: string, require: Require, done: OnLoad) {
      amdWire(ids.split(','), { require, name: ids }).then(done, done.error).catch(reportError);
    },
  });
}
