// The script that the extension injects before an app's own.

import { LOCATORS_KEY } from '../../../protocol/envelope.js';
import { runInRootZone } from '../zone.js';

// The bundler runs a required module only at the call. So a page without Angular never loads the agent, and an app
// loads it after zone.js, as it does when it calls `inspect()` itself.
declare const require: (path: './agent.js') => typeof import('./agent.js');

/**
 * Calls `onValue` once `target[key]` has a value, then restores the original descriptor, including another tool's
 * accessor.
 */
function watchProperty(target: object, key: string, onValue: (value: unknown) => void): void {
  const currentValue: unknown = Reflect.get(target, key);
  if (currentValue) {
    onValue(currentValue);
    return;
  }
  const originalDescriptor = Object.getOwnPropertyDescriptor(target, key);
  Reflect.defineProperty(target, key, {
    configurable: true,
    get: () => undefined,
    set(value) {
      if (originalDescriptor) Reflect.defineProperty(target, key, originalDescriptor);
      else Reflect.deleteProperty(target, key);
      Reflect.set(target, key, value);
      watchProperty(target, key, onValue);
    },
  });
}

function loadAgent(): void {
  if (Reflect.get(window, Symbol.for(LOCATORS_KEY))?.size) return;
  try {
    runInRootZone(() => require('./agent.js').startInjectedAgent());
  } catch (error) {
    // This runs inside Angular's startup, which must continue.
    console.warn('Wirescope could not start its agent.', error);
  }
}

// The compiler creates `ng` early, also in production. Only a development build adds `getInjector`, during startup.
watchProperty(window, 'ng', (ng) => watchProperty(Object(ng), 'getInjector', loadAgent));
