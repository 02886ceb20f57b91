import type { Instrumentation, PendingIo } from '../../profiler/io/instrumentation-api.js';
import { createPatchSet, createQueryStarter, endOnThrow, getPrototype } from './driver-hooks.js';

type Addon = Partial<Record<'Database' | 'Statement' | 'StatementIterator', unknown>>;

/** better-sqlite3 12 and 13. Patching the addon's classes also covers statements that were prepared earlier. */
export const betterSqlite3Instrumentation: Instrumentation = {
  // The addon is either compiled on installation or, in 13, prebuilt for each platform.
  file: /\/(?:better_sqlite3|better-sqlite3[^/]*\/prebuilds\/[^/]+)\.node$/,
  install(io, exports) {
    const addon = exports as Addon;
    const database = getPrototype(addon.Database);
    const statement = getPrototype(addon.Statement);
    const iterator = getPrototype(addon.StatementIterator);
    const { around, undo } = createPatchSet();
    const beginQuery = createQueryStarter(io, 'sqlite');
    const iterations = new WeakMap<object, PendingIo>();

    function runQuery(getStatement: () => unknown, proceed: () => unknown) {
      const pending = beginQuery(getStatement);
      const result = endOnThrow(pending, proceed);
      pending?.end();
      return result;
    }

    around(database, 'exec', (proceed, _self, args) => runQuery(() => args[0], proceed));
    around(database, 'prepare', (proceed, _self, args) => {
      try {
        return proceed();
      } catch (error) {
        beginQuery(() => args[0])?.end({ error });
        throw error;
      }
    });
    for (const name of ['run', 'get', 'all'])
      around<{ source: string }>(statement, name, (proceed, self) => runQuery(() => self?.source, proceed));
    around<{ source: string }>(statement, 'iterate', (proceed, self) => {
      const pending = beginQuery(() => self?.source);
      const rows = endOnThrow(pending, proceed) as object;
      if (pending) iterations.set(rows, pending);
      return rows;
    });
    for (const name of ['next', 'return'])
      around<object>(iterator, name, (proceed, self) => {
        const pending = iterations.get(self);
        const step = endOnThrow(pending, proceed) as IteratorResult<unknown>;
        if (step.done) pending?.end();
        return step;
      });
    return undo;
  },
};
