// This file lists the versions of Nest that the adapter supports, and every method that it patches. Most of the methods
// are private, so check each of them, and the shapes in `types.ts`, before adding a version here and in `e2e/compatibility/`.
import { type Adapter, getPackageVersion } from '../index.js';

export const SUPPORT = { name: 'Nest', majors: [10, 11, 12] };

/** Warns once if `file` belongs to an untested major version of Nest. */
export const checkVersion = (adapter: Adapter, file?: string) =>
  adapter.checkVersion(getPackageVersion('@nestjs/core', file));

/** Each patched method, as `Class.method`, with the reason. `Hooks` accepts no other. */
const PATCHES = {
  'NestFactory.initialize': 'Opens an app, and learns whether it started.',
  'NestFactory.createNestInstance': "Reaches the app's lifecycle methods and router.",
  'ModulesContainer.set': "Reaches each module's ModuleRef, and through that the injector.",
  'Injector.loadInstance': "Begins a provider's create step, and learns of its failure.",
  'Injector.addDependencyMetadata': 'Records which provider waits for which.',
  'Injector.instantiateClass': 'Times the constructor or factory, and receives the instance.',
  'ModuleRef.find': 'Lists ModuleRef.get as a ref.',
  'ModuleRef.resolvePerContext': 'Lists ModuleRef.resolve as a ref, and opens its request context.',
  'NestApplicationContext.get':
    'Records which providers the app fetches, which are then not unused; in a preview, returns stubs.',
  'NestApplicationContext.resolve': 'Does the same for those that it resolves.',
  'NestApplicationContext.callInitHook': 'Times onModuleInit.',
  'NestApplicationContext.callBootstrapHook': 'Times onApplicationBootstrap.',
  'NestApplicationContext.callDestroyHook': 'Times onModuleDestroy.',
  'NestApplicationContext.callBeforeShutdownHook': 'Times beforeApplicationShutdown.',
  'NestApplicationContext.callShutdownHook': 'Times onApplicationShutdown, and closes the app.',
  'RouterExplorer.getContextId': "Names a request's context after its route.",
  'RouterExecutionContext.create': "Records which controller's handler a route is for.",
  'RouterExecutionContext.createGuardsFn': "Times a route's guards, and lets them be disabled.",
  'RouterExecutionContext.createPipesFn': "Times a route's pipes, and lets them be disabled.",
  'InterceptorsContextCreator.create': "Times a route's interceptors, and lets them be disabled.",
  'ContextCreator.createConcreteContext': 'Finds the guards, interceptors, pipes and filters that are not providers.',
  'RouterResponseController.apply': "Keeps the writing of a response out of a middleware's time.",
  'RouterResponseController.render': 'Does the same for a template.',
  'RouterExceptionFilters.create': 'Reaches the handler of exceptions.',
  'ExceptionsHandler.next': "Keeps the handling of an exception out of a middleware's time.",
  'RoutesResolver.resolve': 'Records which modules and global enhancers the router is built with.',
  'NestApplication.use': "Lists the app's own middleware.",
  'MiddlewareModule.loadConfiguration': "Reaches a module's configure method.",
  'ConfigProxy.forRoutes': "Records a middleware's name and exclusions.",
  'MiddlewareModule.registerRouteMiddleware': 'Records where, and in which order, middleware is mounted.',
  'WsContextCreator.create': "Records which gateway's handler is being built.",
  'WsProxy.create': "Makes each of a gateway's messages an operation.",
  'RpcContextCreator.create': "Records which microservice's handler is being built.",
  'RpcProxy.create': "Makes each of a microservice's messages an operation.",
  // The apps of `@nestjs/testing` bypass the factory.
  'DependenciesScanner.scan': 'Opens a testing module, and learns of a failed scan.',
  'InstanceLoader.createInstancesOfDependencies': 'Records that a testing module failed to compile.',
  'DependenciesScanner.applyApplicationProviders': 'Records that a testing module has compiled.',
  'NestApplicationContext.init': "Reaches a testing module's lifecycle methods.",
  'NestApplicationContext.close': 'Reaches the lifecycle methods of a testing module that skipped init.',
  'NestApplication.init': "Reaches a testing app's lifecycle methods and router.",
  // Only under a command that waits for startup. All but the first are for its `--preview`.
  'NestApplication.listen': 'Records that startup has ended; in preview mode, only initializes the app.',
  'NestApplication.startAllMicroservices': 'Skips what preview mode rejects.',
  'NestApplication.setGlobalPrefix': 'Names a prefix that comes from a provider as unknown.',
  // These are undone by the code that installs them. `instance` and `handler` are the app's own objects.
  'Logger.error': 'Learns, during startup, why Nest is about to end the process.',
  'InstanceWrapper.metatype': 'Learns, for one call, whether a factory returns a promise.',
  'instance.configure': 'Reaches the builder of middleware.',
  'instance.onModuleInit': 'Times one call.',
  'instance.onApplicationBootstrap': 'Times one call.',
  'instance.onModuleDestroy': 'Times one call.',
  'instance.beforeApplicationShutdown': 'Times one call.',
  'instance.onApplicationShutdown': 'Times one call.',
  'handler.apply': 'Sends a route, resolver or message through advice that was added after Nest read the handler.',
  'handler.call': 'Does the same for a scheduled job or an event listener, and makes it an operation.',
  'handler.bind':
    "Does the same for middleware, a filter, a field resolver or a queue's job, and makes the job an operation.",
  // This one is on a subscriber of Nest's, and ends with it.
  'Subscriber.error': "Records that the Observable of a message's handler failed.",
};

export type Patch = keyof typeof PATCHES;
