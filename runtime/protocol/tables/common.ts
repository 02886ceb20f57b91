import { amount, maybe, openEnum } from '../schema.js';

/** The maximum number of rows for each table in one message. `MAX_ITEMS` limits each list inside a row. */
export const MAX_ROWS = 2000;
export const MAX_ITEMS = 200;

/** A time interval. `end` is null while it is pending. */
export const span = { start: amount, end: maybe(amount) };

export const operationKind = openEnum('request', 'message', 'job', 'interaction', 'call');
