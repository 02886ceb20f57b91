import { type Adapter, dataProperty, isOpaque, logWarning, patchMethod } from '../index.js';
import type { Injector } from './support.js';
import { runInRootZone } from './zone.js';

/** A CLI build replaces this name with `false` in production, in the adapter as in Angular. */
declare const ngDevMode: unknown;

interface DebugApi {
  getInjector?(element: Element): unknown;
  ɵgetInjectorResolutionPath?(injector: unknown): unknown[];
}

const PRODUCTION_WARNING =
  'Wirescope cannot inspect a production build of Angular, which has no debugging hooks and no readable names. ' +
  'Use `ng serve`, or `ng build --configuration development`.';

const isProduction = () => typeof ngDevMode !== 'undefined' && !ngDevMode;
const getDebugApi = (): DebugApi | undefined => Reflect.get(globalThis, 'ng');
const findRootElement = () => globalThis.document?.querySelector('[ng-version]');

/** Call it only on what Angular itself uses as an injector, since it does not check for a Proxy. */
export const isInjector = (value: unknown): value is Injector =>
  typeof value === 'object' &&
  !!value &&
  dataProperty(value, 'records') instanceof Map &&
  dataProperty(value, 'scopes') instanceof Set;

/**
 * Calls `onFound` once with an environment injector: the first one, possibly still in its constructor, or a running
 * app's.
 */
export function findAngular(adapter: Adapter, onFound: (injector: Injector, isRunning: boolean) => void): void {
  if (isProduction()) {
    logWarning(PRODUCTION_WARNING);
    return;
  }
  let isSearching = true;
  const onInjector = (injector: Injector, isRunning = false) => {
    if (!isSearching) return;
    isSearching = false;
    runInRootZone(() => adapter.guard(() => onFound(injector, isRunning)));
  };
  const inspectDocument = () => {
    const element = findRootElement();
    if (!element) return;
    const ng = getDebugApi();
    if (ng?.getInjector) adapter.checkVersion(element.getAttribute('ng-version') ?? undefined);
    // A page that was rendered on a server has the attribute before Angular has started.
    if (!isSearching || !('__ngContext__' in element)) return;
    const injector = ng?.ɵgetInjectorResolutionPath?.(ng.getInjector?.(element)).find(isInjector);
    if (injector) return onInjector(injector, true);
    isSearching = false;
    if (ng?.getInjector) adapter.warn('its injectors were not found');
    else logWarning(PRODUCTION_WARNING);
  };
  adapter.onStop(adapter.reporter.beforeLooking(() => adapter.guard(inspectDocument)));
  inspectDocument();
  watchProperty(adapter, globalThis, 'ng', (ng) =>
    // The compiler creates `ng` long before a platform adds its functions to it.
    watchProperty(adapter, Object(ng), 'getInjector', () => isSearching && interceptFirstInjector(onInjector)),
  );
}

/**
 * Calls `onValue` once `target[key]` has a value, then restores the original descriptor, including another tool's
 * accessor.
 */
function watchProperty(adapter: Adapter, target: object, key: string, onValue: (value: unknown) => void): void {
  const currentValue: unknown = Reflect.get(target, key);
  if (currentValue) {
    onValue(currentValue);
    return;
  }
  const originalDescriptor = Object.getOwnPropertyDescriptor(target, key);
  const restore = () => {
    if (Object.getOwnPropertyDescriptor(target, key)?.set !== set) return;
    if (originalDescriptor) Reflect.defineProperty(target, key, originalDescriptor);
    else Reflect.deleteProperty(target, key);
  };
  const set = (value: unknown) => {
    restore();
    Reflect.set(target, key, value);
    adapter.guard(() => watchProperty(adapter, target, key, onValue));
  };
  Reflect.defineProperty(target, key, { configurable: true, get: () => undefined, set });
  adapter.onStop(restore);
}

/**
 * Angular does not expose the injector prototype to the page, but it stores an injector in a map immediately after it
 * publishes `ng`. The patched built-ins are restored at that point, or else in a microtask.
 */
function interceptFirstInjector(onInjector: (injector: Injector) => void): void {
  const restore = () => {
    for (const undo of undos.splice(0)) undo?.();
  };
  const prototypes: { set(key: object, value: unknown): unknown }[] = [Map.prototype, WeakMap.prototype];
  let isInspecting = false;
  const undos = prototypes.map((prototype) =>
    patchMethod(
      prototype,
      'set',
      (set) =>
        function (this: unknown, key, value) {
          if (!isInspecting) {
            isInspecting = true;
            const candidates = [key, isOpaque(Object(value)) || dataProperty(Object(value), 'value')];
            const injector = candidates.filter((each) => !isOpaque(each)).find(isInjector);
            isInspecting = false;
            if (injector) {
              restore();
              onInjector(injector);
            }
          }
          return set.call(this, key, value);
        },
    ),
  );
  runInRootZone(() => queueMicrotask(restore));
}
