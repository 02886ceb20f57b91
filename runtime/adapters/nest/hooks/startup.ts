// Tracks the startup stage of each app for the CLI, and implements its `--preview` option.
import { type Adapter, isPlainPromise, observeResult } from '../../index.js';
import type { Application, Container, ModuleRef } from '../types.js';
import { UNKNOWN_VALUE } from '../types.js';
import { Hooks } from './hooks.js';

/** Can be read, called and awaited to any depth, and does nothing. */
const inertProxy: object = new Proxy(() => {}, {
  get(_, key) {
    if (key === Symbol.toPrimitive) return () => UNKNOWN_VALUE;
    if (key === Symbol.iterator) return () => [].values();
    return key === 'then' || typeof key === 'symbol' ? undefined : inertProxy;
  },
  apply: () => inertProxy,
});

/**
 * Creates a stub for a provider that preview mode has not instantiated. It keeps `type` as its class, which names a
 * global guard.
 */
function createStub(type: unknown, onUse: () => void): object {
  const prototype = (typeof type === 'function' && type.prototype) || Object.prototype;
  return new Proxy(Object.create(prototype), {
    get(target, key) {
      if (key === 'constructor') return target.constructor;
      if (key !== 'then') onUse();
      return Reflect.get(inertProxy, key);
    },
  });
}

interface PreviewApplication extends Application, Pick<ModuleRef, 'instanceLinksHost'> {
  appOptions?: object;
  injector?: { options?: object };
  init(): Promise<unknown>;
}

const addPreviewOption = (options: unknown) => ({ ...(options as object), preview: true });

/**
 * Sets Nest's `preview` option. It does not hook `create`, because an ES module app is first observed after that has
 * begun.
 */
function hookPreview(hooks: Hooks, factory: object): void {
  hooks.before(factory, 'NestFactory.initialize', (_, args: [unknown, Container, unknown, unknown, unknown]) => {
    args[4] = addPreviewOption(args[4]);
    Reflect.set(args[1], '_contextOptions', args[4]);
  });
}

/** Lets the app's `main` run until `listen`, because it sets the global prefix, guards and middleware before that. */
function hookPreviewApplication(hooks: Hooks, created: Application, progress: StartupProgress): void {
  const application = created as PreviewApplication;
  application.appOptions = addPreviewOption(application.appOptions);
  if (application.injector) application.injector.options = addPreviewOption(application.injector.options);

  let base = Object.getPrototypeOf(application);
  while (!Object.hasOwn(base, 'resolve')) base = Object.getPrototypeOf(base);
  function findStub(self: PreviewApplication, token: unknown): object | undefined {
    const { metatype, host, inject } = [self.instanceLinksHost.get(token, {})].flat()[0]?.wrapperRef ?? {};
    if (!metatype || host?.initOnPreview) return;
    return createStub(inject ? token : metatype, () => {
      progress.hasUsedStub = true;
    });
  }
  // Nest's own lookup runs first, so that an unknown token is reported as a failed start and not attributed to a stub.
  hooks.around(base, 'NestApplicationContext.get', (proceed, self: PreviewApplication, [token]: unknown[]) => {
    const { hasUsedStub } = progress;
    progress.hasUsedStub = false;
    const found = proceed();
    progress.hasUsedStub = hasUsedStub;
    return Array.isArray(found) ? found : (findStub(self, token) ?? found);
  });
  hooks.around(
    base,
    'NestApplicationContext.resolve',
    async (proceed, self: PreviewApplication, [token]: unknown[]) => {
      return findStub(self, token) ?? proceed();
    },
  );
  if (!('listen' in application)) return;

  const prototype = Object.getPrototypeOf(application);
  hooks.around(prototype, 'NestApplication.listen', async (_, self: PreviewApplication) => {
    if (self.routesResolver) await self.init();
    const app = progress.apps.get(self.container);
    if (app) app.stage = 'listening';
    // The code after `listen` expects a server, so the promise never settles. The timer keeps the process alive
    // instead.
    return new Promise(() => setInterval(() => {}, 1000));
  });
  if (!application.routesResolver) return;

  hooks.around(prototype, 'NestApplication.startAllMicroservices', async (_, self) => self);
  hooks.before(prototype, 'NestApplication.setGlobalPrefix', (_, args: unknown[]) => {
    if (typeof args[0] === 'function') args[0] = UNKNOWN_VALUE;
  });
  const { initRemainingApps } = progress;
  progress.initRemainingApps = async () => {
    await initRemainingApps?.();
    if (progress.apps.get(application.container)?.stage === 'created') await application.init();
  };
}

/** The startup stage of one app. An application context that is `initialized` has no further stage. */
interface AppProgress {
  stage: 'creating' | 'created' | 'initializing' | 'initialized' | 'binding' | 'listening' | 'closed';
  /** Why its last `init` or `listen` rejected. */
  failure?: { error: unknown; step: string };
}

/** The state of this process's Nest apps, for a command that waits for startup. */
interface StartupProgress {
  isPreview: boolean;
  apps: Map<Container, AppProgress>;
  /** In preview mode: whether the app has used a stub, in which case the stub may have caused an error. */
  hasUsedStub?: boolean;
  /** In preview mode: builds the routes of the apps that never reached `init`. */
  initRemainingApps?: () => Promise<unknown>;
}

let trackedProgress: StartupProgress | undefined;

/** Only the commands that start an app call this. Otherwise none of this file's hooks is installed. */
export function trackStartup(isPreview: boolean): StartupProgress {
  trackedProgress = { isPreview, apps: new Map() };
  return trackedProgress;
}

export function hookStartup(adapter: Adapter, factory: object): void {
  const progress = trackedProgress;
  if (!progress) return;
  const hooks = new Hooks(adapter);
  if (progress.isPreview) hookPreview(new Hooks(adapter), factory);

  hooks.before(factory, 'NestFactory.initialize', (_, [, container]: [unknown, Container]) => {
    progress.apps.set(container, { stage: 'creating' });
  });

  const factoryApps = new WeakSet<object>();
  const createStageHook =
    (step: string, during: AppProgress['stage'], after: AppProgress['stage']) =>
    (proceed: () => unknown, self: Application) => {
      const app = progress.apps.get(self.container);
      // `listen` calls `init`, and a hybrid app's microservices share its container.
      if (!app || (step === 'init' && app.stage !== 'created') || !factoryApps.has(self)) return proceed();
      Object.assign(app, { stage: during, failure: undefined });
      const result = proceed();
      observeResult(adapter, result, (failed, error) => {
        if (failed) app.failure = { error, step };
        else if (app.stage === during) app.stage = after;
      });
      // An app may ignore this promise, which is new and now has a reaction. A derived one is reported in its place.
      return isPlainPromise(result) ? result.then() : result;
    };

  const previewHooks = new Hooks(adapter);
  hooks.before(factory, 'NestFactory.createNestInstance', (_, [application]: [Application]) => {
    const app = progress.apps.get(application.container);
    if (app) app.stage = 'created';
    factoryApps.add(application);
    if (progress.isPreview) hookPreviewApplication(previewHooks, application, progress);
    const prototype = Object.getPrototypeOf(application);
    hooks.around(prototype, 'NestApplication.init', createStageHook('init', 'initializing', 'initialized'));
    hooks.before(prototype, 'NestApplicationContext.close', ({ container }: Application) => {
      const closing = progress.apps.get(container);
      if (closing) closing.stage = 'closed';
    });
    if ('listen' in application && !progress.isPreview)
      hooks.around(prototype, 'NestApplication.listen', createStageHook('listen', 'binding', 'listening'));
  });
}
