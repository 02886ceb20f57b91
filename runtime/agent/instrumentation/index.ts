import type { Instrumentation } from '../profiler/io/instrumentation-api.js';
import { betterSqlite3Instrumentation } from './databases/better-sqlite3.js';
import { ioredisInstrumentation } from './databases/ioredis.js';
import { mongodbCommandInstrumentation, mongodbPoolInstrumentation } from './databases/mongodb.js';
import { mysql2Instrumentation, mysql2PoolInstrumentation } from './databases/mysql2.js';
import { pgInstrumentation, pgPoolInstrumentation } from './databases/pg.js';
import { postgresJsInstrumentation } from './databases/postgres-js.js';
import {
  redisChannelInstrumentation,
  redisClientInstrumentation,
  redisPoolInstrumentation,
} from './databases/redis.js';
import { typeormInstrumentation } from './databases/typeorm.js';
import { fetchInstrumentation } from './http-client/fetch.js';
import { nodeHttpInstrumentation, undiciInstrumentation } from './http-client/node-clients.js';
import { xhrInstrumentation } from './http-client/xhr.js';

/** All instrumented drivers and HTTP clients. */
export const INSTRUMENTATIONS: Instrumentation[] = [
  mongodbCommandInstrumentation,
  mongodbPoolInstrumentation,
  ioredisInstrumentation,
  redisChannelInstrumentation,
  redisClientInstrumentation,
  redisPoolInstrumentation,
  undiciInstrumentation,
  nodeHttpInstrumentation,
  fetchInstrumentation,
  xhrInstrumentation,
  pgInstrumentation,
  pgPoolInstrumentation,
  postgresJsInstrumentation,
  mysql2Instrumentation,
  mysql2PoolInstrumentation,
  betterSqlite3Instrumentation,
  typeormInstrumentation,
];
