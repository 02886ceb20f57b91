import type { Row } from './rows.js';

const DATA_LIBRARY =
  /^(pg|pg-pool|postgres|mysql2?|better-sqlite3|mongodb|mongoose|ioredis|redis|typeorm|knex|drizzle-orm|sequelize|kysely|axios|undici|got|@(redis|mikro-orm|prisma)\/.*|@nestjs\/(axios|typeorm|mongoose|sequelize))$/;

/** Matches drivers, ORMs and HTTP clients. Their objects are often components, but a query belongs to their caller. */
export const isDataLibrary = (name: string | false | undefined) => !!name && DATA_LIBRARY.test(name);

export type OperationKind = 'request' | 'message' | 'job' | 'interaction' | 'call';

export type ShareRow = Row<'operations'>['shares'][number];

/** The names of the shares that do not belong to a method. */
export const UNTIMED_CODE = 'untimed code';
export const OTHER_WORK = 'other work';
export const AGENT_WORK = "Wirescope's own work";

/** The text of an `io` row that is a wait for a pooled connection. */
export const POOL_WAIT = 'waiting for a connection';
