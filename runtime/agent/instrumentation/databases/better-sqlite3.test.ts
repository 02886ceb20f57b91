import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { instrument } from '../../index.js';

function openDatabase() {
  const db = new Database(':memory:');
  onTestFinished(() => db.close());
  return db.exec("CREATE TABLE book (id INTEGER PRIMARY KEY, title TEXT); INSERT INTO book VALUES (1, 'a'), (2, 'b')");
}

/** Runs `work` as a timed method, and returns its result and its queries in order. */
function runTimed(callback) {
  const shelf = { work: callback };
  const switches = instrument(shelf, 'shelf');
  const stop = switches.time();
  try {
    const result = shelf.work();
    const { rows } = switches.recording();
    const queries = rows.io.filter(({ operation }) => operation === rows.operations.at(-1).id);
    return { result, queries, io: switches.operations().at(-1).io };
  } finally {
    stop();
    switches.remove();
  }
}

test('a statement prepared before timing is listed without its values, and the patch is removed afterwards', () => {
  const find = openDatabase().prepare("SELECT title FROM book WHERE id = ? AND title <> 'hidden'");
  const { get } = find;
  const { result, io } = runTimed(() => [find.get(1), find.all(2)]);
  expect(result).toEqual([{ title: 'a' }, [{ title: 'b' }]]);
  expect(io).toMatchObject([
    { system: 'sqlite', text: 'SELECT title FROM book WHERE id = ? AND title <> ?', count: 2, method: 'work' },
  ]);
  expect(find.get).toBe(get);
});

test('timing does not change results, errors, transactions or iterators', () => {
  const captureError = (callback) => {
    try {
      return callback();
    } catch ({ name, code, message }) {
      return { name, code, message };
    }
  };
  const use = (db) => {
    const add = db.prepare('INSERT INTO book VALUES (?, ?)');
    const ids = db.prepare('SELECT id FROM book').pluck();
    const [first] = ids.iterate();
    const addTwice = db.transaction(() => [add.run(3, 'c'), add.run(3, 'c')]);
    return [first, captureError(addTwice), captureError(() => db.prepare('SELECT nothing_here')), [...ids.iterate()]];
  };
  const db = openDatabase();
  const { result, queries } = runTimed(() => use(db));
  expect(result).toEqual(use(openDatabase()));
  expect(queries.map(({ text, error }) => [text, error?.split(':')[0]])).toEqual([
    ['SELECT id FROM book', undefined],
    ['BEGIN', undefined],
    ['INSERT INTO book VALUES (?, ?)', undefined],
    ['INSERT INTO book VALUES (?, ?)', 'SQLITE_CONSTRAINT_PRIMARYKEY'],
    ['ROLLBACK', undefined],
    ['SELECT nothing_here', 'SQLITE_ERROR'],
    ['SELECT id FROM book', undefined],
  ]);
  expect(queries.filter(({ end }) => end === null)).toEqual([]);
});
