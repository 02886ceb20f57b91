// Runs each message, scheduled job, event and queue job as an operation. A message includes its guards, pipes and
// interceptors.
import {
  createRequireFrom,
  dataProperty,
  getMethodAdvice,
  type Method,
  type OperationDescriptor,
  type WatchedOperation,
} from '../../index.js';
import type { NestCore } from '../find-nest.js';
import { describeMessage, type Handler, isTransport, type Transport, type Trigger } from '../handler-discovery.js';
import type { Provider } from '../model/provider.js';
import type { MessageBuilder } from '../types.js';
import type { Hooks } from './hooks.js';
import type { CallInterceptor, CallStyle, HandlerRedirects } from './redirects.js';

const TRANSPORTS = {
  gateway: { prefix: 'Ws', path: '@nestjs/websockets/context/ws' },
  pattern: { prefix: 'Rpc', path: '@nestjs/microservices/context/rpc' },
} as const;

type Creation = [instance: object, callback: Method, module: string, method: string];

/** The members of RxJS 7 that are needed to observe the end of Nest's subscription. */
interface Subscriber {
  add(teardown: () => void): void;
}
interface Observable {
  lift(operator: (this: Subscriber, source: Observable) => void): Observable;
  subscribe(subscriber: Subscriber): unknown;
}

const isObservable = (value: unknown): value is Observable =>
  Object(value) === value &&
  ['lift', 'subscribe'].every((key) => typeof dataProperty(value as object, key) === 'function');

function createMessageHooks(hooks: Hooks, core: NestCore | undefined) {
  const { adapter, apps } = hooks;
  const isHooked = new Map<Transport, boolean>();
  /** The message whose handler Nest is building. */
  let pendingMessage: OperationDescriptor | undefined;

  /** A handler's decorator has loaded its package, so this loads nothing new. A bundle has no such files. */
  function loadPrototypes(transport: Transport) {
    const { prefix, path } = TRANSPORTS[transport];
    const loadPrototype = (file: string, name: string) => {
      const exported = core && createRequireFrom(core.file)?.(`${path}-${file}.js`);
      return (exported as Record<string, { prototype: object }> | undefined)?.[prefix + name]?.prototype;
    };
    try {
      return [loadPrototype('context-creator', 'ContextCreator'), loadPrototype('proxy', 'Proxy')];
    } catch {
      return [];
    }
  }

  function hookTransport(transport: Transport): boolean {
    const { prefix } = TRANSPORTS[transport];
    const [creator, proxy] = loadPrototypes(transport);
    if (!creator || !proxy) return false;
    hooks.around(
      creator,
      `${prefix}ContextCreator.create`,
      (proceed, self: MessageBuilder, [instance, , , name]: Creation) => {
        adapter.guard(() =>
          apps.get(self.guardsContextCreator.container)?.routes.recordMessageBuilder(transport, self),
        );
        pendingMessage = adapter.guard(() => {
          const provider = [...apps.values()].map((app) => app.getInstanceProvider(instance)).find(Boolean);
          const triggers = provider?.handlers?.find(({ method }) => method === name)?.triggers ?? [];
          return describeMessage(triggers.filter(({ kind }) => kind === transport));
        });
        try {
          return proceed();
        } finally {
          pendingMessage = undefined;
        }
      },
    );
    // The proxy passes errors to the exception filters, so the operation must be inside it.
    hooks.before(proxy, `${prefix}Proxy.create`, (_, args: [Method]) => {
      if (pendingMessage) args[0] = wrapInOperation(pendingMessage, args[0]);
    });
    return true;
  }

  function wrapInOperation(descriptor: OperationDescriptor, handle: Method): Method {
    return (...args) => {
      const operation = adapter.guard(() => adapter.operations.begin(descriptor));
      if (!operation) return handle(...args);
      return operation.run(async () => {
        try {
          const result = await handle(...args);
          if (isObservable(result)) return trackObservable(result, operation);
          operation.end(false);
          return result;
        } catch (error) {
          operation.end(true);
          throw error;
        }
      });
    };
  }

  /** Only Nest gets this Observable. Interceptors, and with them the handler, run when Nest subscribes. */
  function trackObservable(result: Observable, operation: WatchedOperation): Observable {
    return result.lift(function (source) {
      hooks.aroundTemporarily(this, 'Subscriber.error', (proceed) => {
        operation.end(true);
        return proceed();
      });
      this.add(() => operation.end(false));
      operation.run(() => source.subscribe(this));
    });
  }

  return {
    prepare(triggers: Trigger[]): void {
      for (const { kind } of triggers)
        if (isTransport(kind) && !isHooked.has(kind)) isHooked.set(kind, hookTransport(kind));
    },
    /** Whether the transport could not be hooked, so that the operation covers only the handler's call. */
    isUnhooked: ({ kind }: Trigger) => isTransport(kind) && !isHooked.get(kind),
  };
}

const UNPATCHABLE_REASON =
  'Nest calls it through a function that it took at start-up, which is frozen or has its own call, apply or bind';
const SHADOWED_REASON = 'Nest calls the method of the class, which a property of the same name hides on the instance';

/** Returns the function that prepares each new instance, before Nest reads its handlers. */
export function createHandlerPreparer(hooks: Hooks, redirects: HandlerRedirects, core: NestCore | undefined) {
  const { adapter } = hooks;
  const messages = createMessageHooks(hooks, core);

  /**
   * Whether an operation is active. The emitter is a provider too, so a timed call of its own `emit` does not count.
   */
  function isInsideOperation(): boolean {
    const { current } = adapter.operations;
    return !!current && !(current.kind === 'call' && /\bEventEmitter2?\.emit(Async)?$/.test(current.name));
  }

  /** Each library uses one `callStyle`, which distinguishes the triggers of one method. */
  function describeOperation(owner: string, { method, triggers }: Handler, callStyle: CallStyle, args: unknown[]) {
    // A resolver runs hundreds of times in one request, which is its operation.
    if (triggers.every(({ kind }) => kind === 'graphql')) return;
    const listLabels = (expectedKind: Trigger['kind']) =>
      triggers.filter(({ kind }) => kind === expectedKind).map(({ label }) => label);
    const describeJob = (name: string): OperationDescriptor => ({ kind: 'job', name });
    if (callStyle === 'apply')
      return listLabels('route').length ? undefined : describeMessage(triggers.filter(messages.isUnhooked));
    if (callStyle === 'bind') {
      const [queue] = listLabels('queue');
      const name = queue && Object(args[0]) === args[0] && dataProperty(args[0] as object, 'name');
      return queue ? describeJob(typeof name === 'string' ? `queue ${queue}: ${name}` : `queue ${queue}`) : undefined;
    }
    const [scheduler] = listLabels('schedule');
    const events = listLabels('event');
    if (events.length && isInsideOperation()) return;
    if (scheduler) return describeJob(`${scheduler} ${owner}.${method}`);
    if (events.length) return { kind: 'message', name: `event ${events.join(', ')}: ${owner}.${method}` } as const;
  }

  function createOperationInterceptor(owner: string, handler: Handler): CallInterceptor {
    return (callStyle, args, proceed) => {
      const { operations } = adapter;
      const descriptor = operations.enabled && adapter.guard(() => describeOperation(owner, handler, callStyle, args));
      return descriptor ? operations.run(descriptor, proceed) : proceed();
    };
  }

  return (provider: Provider, instance: object, isStatic: boolean) =>
    adapter.guard(() => {
      for (const handler of provider.handlers ?? []) {
        const { method: name, triggers } = handler;
        // The router's hooks handle routes.
        if (triggers.length && triggers.every(({ kind }) => kind === 'route')) continue;
        messages.prepare(triggers);
        const method = getMethodAdvice(instance, name)?.original ?? dataProperty(instance, name);
        if (typeof method !== 'function') continue;
        const isOwn = method !== dataProperty(Object.getPrototypeOf(instance), name);
        if (isOwn && triggers.some(({ kind }) => kind === 'graphql' || kind === 'gateway'))
          provider.row.markBypassed(name, SHADOWED_REASON);
        else if (isOwn && !isStatic) continue;
        else if (
          !redirects.add(instance, name, method as Method, createOperationInterceptor(provider.name, handler)) &&
          triggers.length
        )
          provider.row.markBypassed(name, UNPATCHABLE_REASON);
      }
    });
}
