/**
 * mysql2 3. Its diagnostics channels are not used: while they have a subscriber, mysql2 swallows the error of a query
 * that has neither a callback nor an error listener. They also publish statements with interpolated values, and cannot
 * bind a callback to its caller.
 */
import type { Instrumentation, IoRecorder, PendingIo } from '../../profiler/io/instrumentation-api.js';
import {
  type Callback,
  createPatchSet,
  createQueryStarter,
  endOnThrow,
  getPrototype,
  wrapCallback,
} from './driver-hooks.js';

const system = 'mysql';

interface Connection {
  stream?: unknown;
}

/** A pending query, which is an `EventEmitter`. */
interface Command {
  sql?: string;
  statement?: { query: string };
  onResult?: Callback;
  prependOnceListener(event: string | symbol, listener: (error?: unknown) => void): unknown;
}

/** Ends `pending` when `command` ends. Unlike an `error` listener, `errorMonitor` does not mark an error as handled. */
function trackCommand(io: IoRecorder, pending: PendingIo | undefined, command: Command): void {
  io.guard(() => {
    if (command.onResult) command.onResult = wrapCallback(io, pending, command.onResult);
    else if (pending) {
      command.prependOnceListener(Reflect.get(command.constructor, 'errorMonitor'), (error) => pending.end({ error }));
      command.prependOnceListener('end', () => pending.end());
    }
  });
}

export const mysql2Instrumentation: Instrumentation = {
  file: /\/mysql2[^/]*\/lib\/(?:base\/)?connection\.js$/,
  install(io, exports) {
    const { around, undo } = createPatchSet();
    const beginQuery = createQueryStarter(io, system);
    const connection = getPrototype(exports);
    for (const name of ['query', 'execute'])
      around<Connection>(connection, name, (proceed, self, args) => {
        const query = args[0] as Command | undefined;
        const pending = beginQuery(
          () => (typeof query === 'string' ? query : query?.sql),
          () => self.stream,
        );
        // A pool creates the command before it has a connection.
        if (typeof query?.prependOnceListener === 'function') {
          trackCommand(io, pending, query);
          return endOnThrow(pending, proceed);
        }
        const callbackIndex = args.findIndex((argument) => typeof argument === 'function');
        if (callbackIndex > 0)
          return endOnThrow(pending, () =>
            proceed(args.with(callbackIndex, wrapCallback(io, pending, args[callbackIndex] as Callback))),
          );
        const command = endOnThrow(pending, proceed) as Command;
        trackCommand(io, pending, command);
        return command;
      });
    // A statement from `prepare` passes its command directly to `addCommand`, without `sql`.
    around<Connection>(connection, 'addCommand', (proceed, self, args) => {
      const command = args[0] as Command;
      if (command?.statement && command.sql === undefined) {
        const pending = beginQuery(
          () => command.statement?.query,
          () => self.stream,
        );
        trackCommand(io, pending, command);
      }
      return proceed();
    });
    return undo;
  },
};

export const mysql2PoolInstrumentation: Instrumentation = {
  file: /\/mysql2[^/]*\/lib\/(?:base\/)?pool\.js$/,
  install(io, exports) {
    const { around, undo } = createPatchSet();
    // When a connection is lost, the pool calls `getConnection` again for its first queued callback, in another
    // request's context.
    const queued = new WeakSet<object>();
    around<{ _freeConnections?: { length: number } }>(getPrototype(exports), 'getConnection', (proceed, pool, args) => {
      const [callback] = args;
      if (typeof callback !== 'function' || queued.has(callback)) return proceed();
      const wait = pool._freeConnections?.length ? undefined : io.begin({ system, text: '', isPoolWait: true });
      const wrappedCallback = wrapCallback(io, wait, callback as Callback);
      queued.add(wrappedCallback);
      return endOnThrow(wait, () => proceed(args.with(0, wrappedCallback)));
    });
    return undo;
  },
};
