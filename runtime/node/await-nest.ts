import { readFileSync } from 'node:fs';
import Module, { findPackageJSON } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createCoreLoader, type NestCore, resolveNest } from '../adapters/nest/find-nest.js';
import { watchFactory } from '../adapters/nest/hooks/factory.js';
import { isInJest } from './jest.js';
import { writeToStderr } from './output.js';

export { trackStartup } from '../adapters/nest/hooks/startup.js';

const FACTORY_FILE_PATTERN = /[\\/]@nestjs[\\/]core[\\/](index|nest-factory)\.js$/;

/** The members of Node's CommonJS loader that its type declarations omit. */
interface LoaderModule extends Module {
  load(file: string): unknown;
  _compile(source: string, file: string, format: 'module'): unknown;
}

/**
 * Starts the adapter if and when the app uses Nest. It installs no loader hook: `registerHooks` runs before a module
 * is evaluated, so it could reach `NestFactory` only by rewriting Nest's source. Nor does it load Nest ahead of the app,
 * which may first set its environment or instrument modules.
 */
export function detectNest(): void {
  if (!isInJest()) hookRequire();
  // Neither Jest's `require` nor an ES module `import` passes through Node's CommonJS loader. The entry script may be a
  // tool's, which resolves a different copy of Nest than the app does.
  for (const file of resolveNest())
    runGuarded(() => {
      if (isInJest()) hookFirstApp(createCoreLoader(file));
      else if (isEsModule(file)) hookFirstApp({ file, load: (path) => importSync(join(dirname(file), path)) });
    });
}

function runGuarded(callback: () => void): void {
  try {
    callback();
  } catch (error) {
    const cause = String((error as Error)?.message).split('\n')[0];
    writeToStderr(`Wirescope may not see this Nest app: ${cause}\nCall inspect({ NestFactory }) from wirescope/nest.`);
  }
}

function hookRequire(): void {
  const prototype = Module.prototype as LoaderModule;
  const { load } = prototype;
  prototype.load = function (file) {
    const result = load.call(this, file);
    const factory = FACTORY_FILE_PATTERN.test(file) && this.exports?.NestFactory;
    if (typeof factory === 'object' && factory) watchFactory(factory, undefined, createCoreLoader(file));
    return result;
  };
}

/**
 * Each app first constructs a `ModulesContainer`, whose file imports nothing else from Nest. Its first `super()` call
 * comes after the app has loaded the factory, and before the factory does anything that the adapter must observe.
 */
function hookFirstApp(core: NestCore): void {
  const modules = core.load('injector/modules-container.js').ModulesContainer as object;
  const base = Object.getPrototypeOf(modules);
  if (base === Function.prototype) throw new Error('its ModulesContainer is not as expected.');
  const baseProxy = new Proxy(base, {
    construct(_, args, target) {
      Object.setPrototypeOf(modules, base);
      runGuarded(() => watchFactory(core.load('nest-factory.js').NestFactory as object, undefined, core));
      return Reflect.construct(base, args, target);
    },
  });
  Object.setPrototypeOf(modules, baseProxy);
}

function isEsModule(file: string): boolean {
  try {
    const manifestPath = findPackageJSON(pathToFileURL(file));
    return !!manifestPath && JSON.parse(readFileSync(manifestPath, 'utf8')).type === 'module';
  } catch {
    return false;
  }
}

/** Loads an ES module as `require` does, but bypasses tools such as tsx, which would compile a second copy. */
function importSync(file: string): Record<string, unknown> {
  const module = new Module(file) as LoaderModule;
  module.filename = file;
  module._compile(readFileSync(file, 'utf8'), file, 'module');
  return module.exports;
}
