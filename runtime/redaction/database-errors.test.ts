import { expect, test } from 'vitest';
import { BOUND_VALUE, expectRedactedError } from '../agent/fixtures/error-outputs.js';

const createError = (name, message, fields = {}) => Object.assign(new Error(message), { name }, fields);
const createPostgresError = (message, code = '22P02') =>
  createError('error', message, { code, severity: 'FEHLER', detail: `Wert ${BOUND_VALUE}` });
const createConnectionError = () =>
  createError('Error', 'connect ECONNREFUSED 127.0.0.1:5432', { code: 'ECONNREFUSED', syscall: 'connect' });
const INVALID_TEXT = '22P02: invalid text representation';
const RAISED = 'P0001: exception raised by a routine';

test.each([
  ['another locale', () => createPostgresError(`ungültige Eingabe: »${BOUND_VALUE}«`), INVALID_TEXT],
  ['only the value', () => createPostgresError(BOUND_VALUE, 'P0001'), RAISED],
  ['a value that resembles a stack', () => createPostgresError(`x\n    at ${BOUND_VALUE}`), INVALID_TEXT],
  [
    'a copy of a short message',
    () => new Error(`Cannot save: ${BOUND_VALUE}`, { cause: createPostgresError(BOUND_VALUE, 'P0001') }),
    `Cannot save: ${RAISED}`,
  ],
  [
    'a copy of the detail',
    () => new Error(`Conflict (Wert ${BOUND_VALUE})`, { cause: createPostgresError('doppelter Wert') }),
    'Conflict (••••••)',
  ],
  [
    'an aggregate',
    () => new AggregateError([createPostgresError(`1: ${BOUND_VALUE}`)], `[1: ${BOUND_VALUE}]`),
    `[${INVALID_TEXT}]`,
  ],
  [
    'an English copy with no cause',
    () =>
      new Error(`Cannot save: insert into t values ('${BOUND_VALUE}') - Duplicate entry '${BOUND_VALUE}' for key 'a'`),
    'Cannot save: ER_DUP_ENTRY: unique violation',
  ],
  [
    'Sequelize',
    () =>
      createError('SequelizeUniqueConstraintError', 'Validation error', {
        parent: createPostgresError('doppelter Wert', '23505'),
        fields: { name: BOUND_VALUE },
      }),
    '23505: unique violation',
  ],
  [
    'Prisma',
    () => createError('PrismaClientKnownRequestError', `Got ${BOUND_VALUE}`, { code: 'P2000', meta: { BOUND_VALUE } }),
    'P2000: value too long',
  ],
  [
    "Prisma's validation",
    () => createError('PrismaClientValidationError', `{ name: "${BOUND_VALUE}" }`),
    'PrismaClientValidationError: invalid query arguments',
  ],
  [
    'Drizzle with no connection',
    () =>
      createError('Error', `Failed query: select $1\nparams: ${BOUND_VALUE}`, {
        params: [BOUND_VALUE],
        cause: createConnectionError(),
      }),
    'query failed: connect ECONNREFUSED 127.0.0.1:5432',
  ],
  [
    'Knex with no connection',
    () => new Error(`select * from \`t\` where a = '${BOUND_VALUE}' - read ECONNRESET`),
    'query failed: read ECONNRESET',
  ],
  [
    'a connection error with the parameters',
    () => Object.assign(createConnectionError(), { query: 'select $1', parameters: [BOUND_VALUE] }),
    'connect ECONNREFUSED 127.0.0.1:5432',
  ],
])('no output has the bound value of a database error: %s', async (_name, create, expected) => {
  expect(await expectRedactedError(() => Promise.reject(create()))).toBe(expected);
});
