import { getNodeModule } from '../../../utils/node.js';
import { type Interceptor, interceptMethod } from '../../../utils/patch.js';
import type { Instrumentation, IoRecorder, PendingIo } from '../../profiler/io/instrumentation-api.js';
import { endOnPromise } from './driver-hooks.js';
import { formatRedisBatch, formatRedisCommand } from './redis-command.js';

// For redis 5 and 6. Single commands come from its diagnostics channel. The patches cover the commands of a batch, pool
// waits, and versions without the channel.

interface CommandMessage {
  args: unknown[];
  batchMode?: string;
  error?: unknown;
}

type SendBatch = (commands: { args: unknown[] }[], ...rest: unknown[]) => Promise<unknown>;

interface Client {
  sendCommand(args: unknown[], ...rest: unknown[]): Promise<unknown>;
  _executeMulti: SendBatch;
  _executePipeline: SendBatch;
}

interface Pool {
  idleClients: number;
  execute(task: (client: unknown) => unknown): Promise<unknown>;
}

const system = 'redis';
/** The number of commands that the channel has published. The `sendCommand` patch uses it to detect the channel. */
let publishedCount = 0;

function beginCommand(io: IoRecorder, args: unknown[]): PendingIo | undefined {
  const text = formatRedisCommand(args);
  return text ? io.begin({ system, text }) : undefined;
}

export const redisChannelInstrumentation: Instrumentation = {
  install(io) {
    const channels = getNodeModule('node:diagnostics_channel');
    if (!channels) return;
    const pendingByMessage = new WeakMap<CommandMessage, PendingIo | undefined>();
    const end = (message: CommandMessage) => pendingByMessage.get(message)?.end({ error: message.error });
    const start = (message: CommandMessage) => {
      publishedCount++;
      if (!message.batchMode) pendingByMessage.set(message, beginCommand(io, message.args));
    };
    const restoreCallbacks = Object.entries({ start, error: end, asyncStart: end }).map(([event, handle]) => {
      const channel = channels.channel(`tracing:node-redis:command:${event}`);
      const listener = (message: unknown) => void io.guard(() => handle(message as CommandMessage));
      channel.subscribe(listener);
      return () => channel.unsubscribe(listener);
    });
    return () => {
      for (const undo of restoreCallbacks) undo();
    };
  },
};

export const redisClientInstrumentation: Instrumentation = {
  file: /\/@redis\/client\/dist\/lib\/client\/index\.js$/,
  install(io, exports) {
    const { prototype } = (exports as { default: { prototype: Client } }).default;
    const createBatchWrapper =
      (kind: 'MULTI' | 'PIPELINE'): Interceptor<Client, Parameters<SendBatch>> =>
      (proceed, _self, args) => {
        const result = proceed() as ReturnType<SendBatch>;
        io.guard(() => {
          const commands = args[0].map((command) => command.args);
          const pending = io.begin({ system, text: formatRedisBatch(kind, commands) });
          if (!pending) return;
          io.whenSettled(result, (rejected, outcome) => {
            const replies: unknown[] = Array.isArray(outcome) ? outcome : [];
            pending.end({ error: rejected ? outcome : replies.find((reply) => reply instanceof Error) });
          });
        });
        return result;
      };
    const restoreCallbacks = [
      interceptMethod(prototype, '_executeMulti', createBatchWrapper('MULTI')),
      interceptMethod(prototype, '_executePipeline', createBatchWrapper('PIPELINE')),
      interceptMethod(prototype, 'sendCommand', (proceed, _self, args: Parameters<Client['sendCommand']>) => {
        const previousCount = publishedCount;
        const result = proceed();
        if (publishedCount !== previousCount) return result;
        const pending = io.guard(() => beginCommand(io, args[0]));
        return endOnPromise(io, pending, () => result);
      }),
    ];
    return () => {
      for (const undo of restoreCallbacks) undo?.();
    };
  },
};

export const redisPoolInstrumentation: Instrumentation = {
  file: /\/@redis\/client\/dist\/lib\/client\/pool\.js$/,
  install: (io, exports) =>
    interceptMethod(
      (exports as { RedisClientPool: { prototype: Pool } }).RedisClientPool.prototype,
      'execute',
      (proceed, pool: Pool, [task]: Parameters<Pool['execute']>) => {
        if (io.guard(() => pool.idleClients) !== 0) return proceed();
        const wait = io.begin({ system, text: '', isPoolWait: true });
        const run = io.bind((client: unknown) => {
          wait?.end();
          return task(client);
        });
        return endOnPromise(io, wait, () => proceed([run]));
      },
    ),
};
