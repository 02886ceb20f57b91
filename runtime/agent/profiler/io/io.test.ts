import { expect, onTestFinished, test, vi } from 'vitest';
import { secrets } from '../../../redaction/secrets.js';
import { instrument } from '../../index.js';
import { startAgent } from '../../start.js';

/** The recorder that driver instrumentations use. */
const io = startAgent().interceptors.profiler.operations.io.reporter;

function timeService(service) {
  const switches = instrument(service, 'shelf');
  const stop = switches.time();
  onTestFinished(() => {
    stop();
    switches.remove();
  });
  return switches;
}

test('queries beyond the row limit are still counted by statement and caller', async () => {
  const shelf = {
    one: () => io.begin({ system: 'sqlite', text: 'SELECT ?' }).end(),
    async all() {
      for (let row = 0; row < 2000; row++) await this.one();
      io.begin({ system: 'sqlite', text: 'SELECT ?' }).end();
    },
  };
  const switches = timeService(shelf);
  await shelf.all();
  const counts = switches.operations().flatMap(({ io }) => io.map(({ method, count }) => `${method} ${count}`));
  expect(counts.sort()).toEqual(['all 1', 'one 2000']);
  const { rows } = switches.recording();
  expect(rows.io).toHaveLength(300);
  expect(rows.io.every(({ call }) => rows.calls.some(({ id }) => id === call))).toBe(true);
});

test.each([
  ['loop', ', called from `shelf.loop`: '],
  ['together', ', called from `shelf.together`: '],
  ['own', ': '],
])('an N+1 names the method that repeats the call: %s', async (method, words) => {
  const query = async () => io.begin({ system: 'sqlite', text: `SELECT ${method}` }).end();
  const shelf = {
    one: () => query(),
    find: () => shelf.one(),
    async loop() {
      for (let row = 0; row < 6; row++) await this.find();
    },
    together: () => Promise.all(Array.from({ length: 6 }, () => shelf.find())),
    own: () => Promise.all(Array.from({ length: 6 }, query)),
    page: () => shelf[method](),
  };
  const switches = timeService(shelf);
  await shelf.page();
  const messages = switches.findings().map(({ message }) => message);
  expect(messages).toContainEqual(expect.stringContaining(`6 times in \`shelf.page\`${words}SELECT ${method}`));
});

test('an N+1 whose loop is in the top-level call names that call once', async () => {
  const shelf = {
    one: () => io.begin({ system: 'sqlite', text: 'SELECT title' }).end(),
    list() {
      for (let row = 0; row < 6; row++) this.one();
    },
  };
  const switches = timeService(shelf);
  shelf.list();
  const messages = switches.findings().map(({ message }) => message);
  expect(messages).toContainEqual(expect.stringContaining('6 times in `shelf.list`: SELECT title'));
});

test("an outer layer's query is listed only if no driver reported it", () => {
  const shelf = {
    find(isSeenBelow) {
      const outer = io.begin({ system: 'mysql', text: 'outer', isFallback: true });
      if (isSeenBelow) io.begin({ system: 'mysql', text: 'driver' }).end();
      outer.end();
    },
  };
  const switches = timeService(shelf);
  for (const isSeenBelow of [true, false]) shelf.find(isSeenBelow);
  expect(switches.operations().map(({ io }) => io.map(({ text }) => text))).toEqual([['driver'], ['outer']]);
});

test.each([
  [{ code: '22P02', severity: 'FEHLER', message: 'ungültige Eingabe: »Hara«' }, '22P02: invalid text representation'],
  [{ code: 'ER_DUP_ENTRY', errno: 1062, sqlState: '23000', message: 'Hara' }, 'ER_DUP_ENTRY: unique violation'],
  [{ code: 'E1', message: 'an unknown driver quotes Hara' }, 'E1'],
  [{ code: 'ENOTFOUND', message: 'getaddrinfo ENOTFOUND db' }, 'ENOTFOUND: getaddrinfo ENOTFOUND db'],
])('an error is recorded without values: %j', (fields, expected) => {
  const error = Object.assign(new Error(), fields);
  const shelf = { find: () => io.begin({ system: 'postgresql', text: 'SELECT * FROM books' }).end({ error }) };
  const switches = timeService(shelf);
  shelf.find();
  expect(switches.recording().rows.io.at(-1).error).toBe(expected);
});

test("the agent's overhead is excluded from a statement's duration", () => {
  const shelf = { find: () => io.begin({ system: 'sqlite', text: 'SELECT title FROM maps' }).end() };
  const switches = timeService(shelf);
  let time = performance.now();
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  const hide = vi.spyOn(secrets, 'redact').mockImplementation((text) => {
    time += 100;
    return text;
  });
  shelf.find();
  expect(hide).toHaveBeenCalled();
  expect(switches.operations().at(-1).io).toMatchObject([{ count: 1, time: 0 }]);
});
