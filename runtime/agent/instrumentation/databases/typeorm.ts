import type { Instrumentation } from '../../profiler/io/instrumentation-api.js';
import { createPatchSet, createQueryStarter, endOnPromise, getPrototype } from './driver-hooks.js';

/** Database systems by the class name of the query runner. All other runners use SQLite. */
const SYSTEMS: [RegExp, string][] = [
  [/Postgres|Cockroach/, 'postgresql'],
  [/Mysql/, 'mysql'],
  [/SqlServer/, 'mssql'],
  [/Oracle/, 'oracle'],
  [/Sap/, 'hanadb'],
  [/Spanner/, 'spanner'],
];

/**
 * TypeORM 0.3 and 1: a fallback for drivers without their own instrumentation. Each driver has a query runner class.
 */
export const typeormInstrumentation: Instrumentation = {
  file: /\/typeorm[^/]*\/driver\/(?!mongodb\/).+QueryRunner\.js$/,
  install(io, exports) {
    const { around, undo } = createPatchSet();
    for (const [name, runner] of Object.entries(exports as object)) {
      const beginQuery = createQueryStarter(io, SYSTEMS.find(([pattern]) => pattern.test(name))?.[1] ?? 'sqlite', true);
      around(getPrototype(runner), 'query', (proceed, _self, args) => {
        const pending = beginQuery(() => args[0]);
        return endOnPromise(io, pending, proceed);
      });
    }
    return undo;
  },
};
