import { interceptMethod } from '../../../utils/patch.js';
import type { Instrumentation, IoRecorder } from '../../profiler/io/instrumentation-api.js';
import { formatRedisBatch, formatRedisCommand } from './redis-command.js';

// For ioredis 5 and 6. Its diagnostics channel is not used, because with a subscriber ioredis silences unhandled
// rejections, and it publishes a queued command from whichever request happens to flush the queue.

interface Deferred {
  resolve(value: unknown): unknown;
  reject(error: unknown): unknown;
}

interface Command extends Deferred {
  name: string;
  args: unknown[];
}

interface Sender {
  sendCommand(command: Command, ...rest: unknown[]): unknown;
}

interface Pipeline extends Sender, Deferred {
  _queue: Command[];
  _transactions: number;
  exec(...args: unknown[]): unknown;
}

type Exports = Record<'default' | 'Cluster', { prototype: Sender }> & { Pipeline: { prototype: Pipeline } };

const getCommandPrefix = ({ name, args }: Command) => [name, ...args.slice(0, 2)];

/** `enableAutoPipelining` batches the commands of many requests in a pipeline that is marked with a symbol. */
const isAutoPipeline = (pipeline: Sender) =>
  Object.getOwnPropertySymbols(pipeline).some(({ description }) => description === 'callbacks');

/** A pipeline resolves with `[error, reply]` pairs, and the reply of an EXEC contains the errors of its commands. */
function findPipelineError(pairs: unknown): unknown {
  const isError = (value: unknown) => value instanceof Error;
  for (const [error, reply] of Array.isArray(pairs) ? pairs : []) {
    const found = error ?? (Array.isArray(reply) ? reply.find(isError) : undefined);
    if (found) return found;
  }
}

/** Wraps `resolve` and `reject`, because a reaction on the promise would mark its rejection as handled. */
function trackCommand(
  io: IoRecorder,
  deferred: Deferred,
  text: string | undefined,
  findError?: (value: unknown) => unknown,
): void {
  const pending = text && io.begin({ system: 'redis', text });
  if (!pending) return;
  const { resolve, reject } = deferred;
  deferred.resolve = (value) => {
    io.guard(() => pending.end({ error: findError?.(value) }));
    return resolve.call(deferred, value);
  };
  deferred.reject = (error) => {
    io.guard(() => pending.end({ error }));
    return reject.call(deferred, error);
  };
}

export const ioredisInstrumentation: Instrumentation = {
  file: /\/ioredis[^/]*\/built\/index\.js$/,
  install(io, exports) {
    const { default: Redis, Cluster, Pipeline } = exports as Exports;
    // Prevents duplicates: a dequeued command is sent again, and a pipeline's commands are recorded with the pipeline.
    const seen = new WeakSet<object>();
    const markSeen = (command: object) => !seen.has(command) && Boolean(seen.add(command));

    const patchSendCommand = (prototype: Sender, shouldRecord: (sender: Sender) => boolean = () => true) =>
      interceptMethod(
        prototype,
        'sendCommand',
        (proceed, self: Sender, [command]: Parameters<Sender['sendCommand']>) => {
          io.guard(
            () =>
              shouldRecord(self) &&
              markSeen(command) &&
              trackCommand(io, command, formatRedisCommand(getCommandPrefix(command))),
          );
          return proceed();
        },
      );

    function trackPipeline(pipeline: Pipeline): void {
      const queue = pipeline._queue;
      // While a transaction is open, `exec` only queues an EXEC.
      if (pipeline._transactions > 0 || !queue.length || !markSeen(pipeline)) return;
      for (const command of queue) seen.add(command);
      if (isAutoPipeline(pipeline)) return;
      const kind = queue[0]?.name === 'multi' && queue.at(-1)?.name === 'exec' ? 'MULTI' : 'PIPELINE';
      trackCommand(io, pipeline, formatRedisBatch(kind, queue.map(getCommandPrefix)), findPipelineError);
    }

    const restoreCallbacks = [
      patchSendCommand(Redis.prototype),
      patchSendCommand(Cluster.prototype),
      patchSendCommand(Pipeline.prototype, isAutoPipeline),
      interceptMethod(Pipeline.prototype, 'exec', (proceed, self: Pipeline) => {
        io.guard(() => trackPipeline(self));
        return proceed();
      }),
    ];
    return () => {
      for (const undo of restoreCallbacks) undo?.();
    };
  },
};
