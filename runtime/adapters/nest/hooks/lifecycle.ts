import { copyMetadata, dataProperty, isOpaque, type Method, observeResult } from '../../index.js';
import type { WatchedApp } from '../model/app.js';
import type { Provider } from '../model/provider.js';
import { type Application, LIFECYCLE_HOOKS } from '../types.js';
import type { Hooks } from './hooks.js';

type Phase = keyof typeof LIFECYCLE_HOOKS;
type HookName = (typeof LIFECYCLE_HOOKS)[Phase];

const isStartupHook = (hook: HookName) => hook === 'onModuleInit' || hook === 'onApplicationBootstrap';

/** Times lifecycle hooks as steps. An instance's hook is wrapped only from the start of its phase until it is called. */
export function hookLifecycle(hooks: Hooks, application: Application): void {
  let prototype = Object.getPrototypeOf(application);
  while (!Object.hasOwn(prototype, 'callInitHook') && Object.getPrototypeOf(prototype) !== Object.prototype)
    prototype = Object.getPrototypeOf(prototype);
  for (const phase of Object.keys(LIFECYCLE_HOOKS) as Phase[]) hookPhase(hooks, prototype, phase);
}

function hookPhase(hooks: Hooks, prototype: object, phase: Phase): void {
  const hook = LIFECYCLE_HOOKS[phase];
  hooks.around(prototype, `NestApplicationContext.${phase}`, (proceed, { container }: Application) => {
    const app = hooks.apps.get(container);
    if (!app) return proceed();
    const restores = hooks.adapter.guard(() => beginPhase(hooks, app, hook));
    const result = proceed();
    const restoreAll = () => {
      for (const restore of restores ?? []) restore?.();
    };
    // The hooks are restored even if the adapter has stopped by then.
    Promise.resolve(result).then(restoreAll, restoreAll);
    observeResult(hooks.adapter, result, (failed) => {
      if (isStartupHook(hook) && !failed) app.context.setState('ready');
      if (hook !== 'onApplicationShutdown') return;
      hooks.apps.delete(container);
      app.close();
    });
    return result;
  });
}

function beginPhase(hooks: Hooks, app: WatchedApp, hook: HookName) {
  app.context.setState(isStartupHook(hook) ? 'wiring' : 'destroying');
  return [...app.listProviders()].flatMap((provider) => {
    const instances = provider.staticInstances.filter(
      (instance): instance is object =>
        app.getInstanceProvider(instance) === provider &&
        !isOpaque(instance) &&
        typeof dataProperty(instance as object, hook) === 'function',
    );
    const step = instances.length ? createStep(app, provider, hook) : undefined;
    return step ? instances.map((instance) => wrapOnce(hooks, app, provider, instance, hook, step)) : [];
  });
}

/** A transient's instances share one step, which lasts until the last has finished. */
function createStep(app: WatchedApp, provider: Provider, hook: HookName) {
  const { row, module } = provider;
  const isStartup = isStartupHook(hook);
  const name = isStartup ? hook : 'destroy';
  let runningCount = 0;
  return {
    begin() {
      if (runningCount++) return;
      row.beginStep(name, false);
      if (isStartup) row.setState('wiring');
      if (isStartup) module.beginHook();
    },
    end(failed: boolean, error: unknown) {
      if (!--runningCount) row.endStep(name, false);
      if (failed) app.failures.reportHookFailure(provider, hook, error);
      else if (!runningCount && isStartup && !provider.hasFailed) {
        row.setState('ready');
        module.endHook();
      }
    },
  };
}

function wrapOnce(
  hooks: Hooks,
  app: WatchedApp,
  provider: Provider,
  instance: object,
  hook: HookName,
  step: ReturnType<typeof createStep>,
) {
  const { adapter } = hooks;
  const original = dataProperty(instance, hook) as Method;
  const isInherited = !Object.hasOwn(instance, hook);
  let wasCalled = false;
  const restore = hooks.aroundTemporarily(instance, `instance.${hook}`, (proceed, self, args: unknown[]) => {
    if (wasCalled) return proceed();
    wasCalled = true;
    restore?.();
    const outer = app.activeProvider;
    app.activeProvider = provider;
    adapter.guard(step.begin);
    try {
      // An earlier hook may have instrumented the class since.
      const method = isInherited ? Reflect.get(Object.getPrototypeOf(instance), hook, instance) : original;
      const result = Reflect.apply(method, self, args);
      observeResult(hooks.adapter, result, step.end);
      return result;
    } catch (error) {
      adapter.guard(() => step.end(true, error));
      throw error;
    } finally {
      app.activeProvider = outer;
    }
  });
  // An earlier hook may search the providers for decorated methods.
  if (restore) copyMetadata(original, dataProperty(instance, hook) as Method);
  return restore;
}
