import { type AdapterSwitches, type InspectOptions, watchOnce } from '../index.js';
import { watchElements } from './elements/watch-elements.js';
import { findAngular } from './find-angular.js';
import { InjectorWatcher } from './injectors.js';
import { SUPPORT } from './support.js';
import { runInRootZone } from './zone.js';

/**
 * Shows an Angular development build in the panel. Call it before the app is bootstrapped. It imports nothing from
 * Angular, and works whether or not Angular has loaded.
 */
export function inspect(options?: InspectOptions): AdapterSwitches {
  return runInRootZone(() =>
    watchOnce(SUPPORT, SUPPORT, options, (adapter) =>
      findAngular(adapter, (injector, isRunning) => {
        const injectors = new InjectorWatcher(adapter, injector);
        if (isRunning) injectors.adopt(injector);
        watchElements(adapter, injectors, isRunning);
      }),
    ),
  );
}
