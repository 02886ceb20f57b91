import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatSqlStatement } from './sql-statement.js';

test.each([
  [
    'postgresql',
    `SELECT "a1"."b" FROM t2 WHERE c = 'it''s' AND d > -1.5e3`,
    'SELECT "a1"."b" FROM t2 WHERE c = ? AND d > ?',
  ],
  ['postgresql', "SELECT E'a\\'b', $x$ ' $$ $x$, U&'d', x'1f', $1::int, 'c:\\'", 'SELECT ?, ?, ?, ?, ?::int, ?'],
  ['postgresql', "SELECT /* a /* b */ ' */ a - 1 -- c\n FROM t", 'SELECT a - ? FROM t'],
  ['postgresql', 'SET a = true, b = NULL WHERE c IS NOT NULL', 'SET a = ?, b = ? WHERE c IS NOT NULL'],
  ['postgresql', "SELECT 'never closed", 'SELECT ? …'],
  ['mysql', "SELECT `a'b`, \"c\", 'd\\'e', _utf8'f', 0xAB # g", "SELECT `a'b`, ?, ?, ?, ?"],
  ['mysql', "SELECT 'a\\', 'hidden', 'b\\', 'hidden'", 'SELECT ? …'],
  [
    'sqlite',
    'SELECT "a", [b 1] FROM t WHERE "t"."c" = "d" AND e = "t"."f" OR :g',
    'SELECT "a", [b 1] FROM t WHERE "t"."c" = ? AND e = "t"."f" OR ?',
  ],
  ['sqlite', 'INSERT INTO "t" ("a", "b") VALUES ("c", 1), ("d", 2)', 'INSERT INTO "t" ("a", "b") VALUES (?, ?)'],
  ['mssql', "SELECT [a'b] FROM #t WHERE c = N'd' AND e = @0", "SELECT [a'b] FROM #t WHERE c = ? AND e = ?"],
  ['postgresql', "select 1 as a -- note\r, 'line\nhidden ' as b", 'select ? as a , ? as b'],
  ['postgresql', "SELECT E'a'\n'\\' hidden -- ' AS b", 'SELECT ? AS b'],
  ['mysql', "select 5--(1) as a, 'line\nhidden ' as b", 'select ?--(?) as a, ? as b'],
  ['mysql', "SELECT 1 -- note\r'\n, ' hidden ' --", 'SELECT ? , ?'],
  ['mysql', "SELECT $a$, ' $a$ hidden -- '", 'SELECT $a$, ?'],
  ['mysql', "SELECT /*! ' */ hidden -- ' */", 'SELECT'],
  ['spanner', "SELECT b'''a\\''' hidden ''', 1", 'SELECT ?, ?'],
  ['other_sql', 'SELECT "t"."a", `b`, "hidden" FROM "t" WHERE c = $1', 'SELECT "t"."a", `b`, ? FROM "t" WHERE c = ?'],
  ['other_sql', "SELECT a::int, ARRAY[7] # '\n, ' hidden '", 'SELECT a::int, ARRAY[?] ? …'],
  ['cassandra', 'SELECT a FROM t WHERE id = fe2b8c1e-aaaa-4bbb-8ccc-abcdefabcdef', 'SELECT a FROM t WHERE id = ?'],
  ['oracle', "SELECT q'[it's]' FROM t WHERE a = :1", 'SELECT ? FROM t WHERE a = ?'],
])('%s: %s', (system, statement, expected) => {
  expect(formatSqlStatement(statement, system)).toBe(expected);
});

test.each([1, 4, 5, 60_000])(
  'a list of %i items collapses to one placeholder, with an ellipsis for a batch',
  (length) => {
    const more = length < 5 ? '' : ', …';
    const list = (item, maxLength = length) =>
      Array.from({ length: Math.min(length, maxLength) }, (_, at) => item(at)).join(', ');
    const text = (statement) => formatSqlStatement(statement, 'postgresql');
    expect(text(`a IN (${list((at) => `$${at + 1}`)}) AND b = $${length + 1}`)).toBe(`a IN (?${more}) AND b = ?`);
    expect(text(`a = ANY(ARRAY[${list((at) => at - 1)}])`)).toBe(`a = ANY(ARRAY[?${more}])`);
    expect(text(`(a, b) in (${list((at) => `(${at}, 'x')`, 1000)})`)).toBe(`(a, b) in ((?, ?)${more})`);
  },
);

test('a truncated statement retains its distinguishing suffix', () => {
  const text = formatSqlStatement(`SELECT ${'a.column, '.repeat(2000)} b FROM t WHERE id = 1`, 'sqlite');
  expect(text).toMatch(/^SELECT a\.column.* … .*WHERE id = \?$/);
  expect(text.length).toBeLessThan(2000);
});

test.each(["'", "''", '/*', '(', 'IN (', 'VALUES (', '$a', '$a$ ', '1', '1e', '_', '\\', '"', '[', 'a ', '-'])(
  'a very long statement of %s is truncated',
  (fragment) => {
    for (const system of ['postgresql', 'mysql', 'sqlite'])
      expect(formatSqlStatement(fragment.repeat(1_000_000), system).length).toBeLessThan(2000);
  },
);

const escapeByDoubling = (quote) => (value) => quote + value.replaceAll(quote, quote + quote) + quote;
const escapeByBackslash = (quote) => (value) => quote + value.replace(/['"\\]/g, '\\$&') + quote;
const comment = (value) => `/* ${value.replace(/[*/]/g, '')} */ 1`;
const QUOTINGS = {
  postgresql: [
    escapeByDoubling("'"),
    (value) => `E${escapeByBackslash("'")(value)}`,
    (value) => `$tag$${value}$tag$`,
    comment,
  ],
  mysql: [escapeByBackslash("'"), escapeByBackslash('"'), (value) => `1 # ${value.replaceAll('\n', '')}\n`, comment],
  sqlite: [escapeByDoubling("'"), escapeByDoubling('"'), (value) => `1 -- ${value.replaceAll('\n', '')}\n`, comment],
  mssql: [escapeByDoubling("'"), (value) => `N${escapeByDoubling("'")(value)}`, comment],
  oracle: [escapeByDoubling("'"), (value) => `q'{${value}}'`, comment],
};

test.each(Object.entries(QUOTINGS))('a literal never appears in the output for %s', async (system, quotings) => {
  const noise = fc.string({ unit: fc.constantFrom(...'\'"`\\$-/*#[]()?;, \né', '--', '/*', '*/', '$$'), maxLength: 6 });
  const literal = fc.oneof(
    fc.tuple(fc.constantFrom(...quotings), noise, noise).map(([quote, a, b]) => quote(`${a}planted${b}`)),
    fc.constantFrom('7777', '-7777', '0.7777', '.7777e7', '0x7777'),
  );
  await fc.assert(
    fc.property(fc.array(literal, { minLength: 1, maxLength: 5 }), (literals) => {
      const text = formatSqlStatement(
        `SELECT a FROM t WHERE ${literals.map((value) => `b = ${value}`).join(' OR ')}`,
        system,
      );
      expect(text).toBe(`SELECT a FROM t WHERE ${literals.map(() => 'b = ?').join(' OR ')}`);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

/** For each dialect, text that is valid between two tokens, built from `noise`. */
const lineComment = (opener, terminator, excluded) => (noise) => `${opener}${noise.replace(excluded, '')}${terminator}`;
const blockComment = (noise) => `/* ${noise.replaceAll('*', '')} */`;
const nestedComment = (noise) => `/* ${blockComment(noise)} ${noise.replaceAll('*', '')} */`;
const flatComment = (noise) => `/* /* ${noise.replaceAll('*', '')} */`;
const SEPARATORS = {
  postgresql: [lineComment('--', '\r', /[\r\n]/g), lineComment('--', '\n', /[\r\n]/g), nestedComment, () => '# 1'],
  mysql: [lineComment('-- ', '\n', /\n/g), lineComment('#', '\n', /\n/g), flatComment, () => '--(1)', () => '--a'],
  sqlite: [lineComment('--', '\n', /\n/g), flatComment],
  mssql: [lineComment('--', '\r\n', /[\r\n]/g), nestedComment],
  oracle: [lineComment('--', '\n', /[\r\n]/g), flatComment],
};

test.each(Object.keys(SEPARATORS))(
  'no comment exposes a literal in %s, even if the system is unknown',
  async (system) => {
    const unit = fc.constantFrom(...'\'"`\\$#[] \r\n', '--', '-- ', '/*', '*/', '$$', '//');
    const noise = fc.string({ unit, maxLength: 5 });
    const term = fc
      .tuple(
        fc.constantFrom(...QUOTINGS[system].slice(0, 2)),
        fc.constantFrom(...SEPARATORS[system]),
        noise,
        noise,
        noise,
      )
      .map(([quote, separate, a, b, c]) => `b = ${quote(`${a} planted ${b}`)} ${separate(c)}`);
    await fc.assert(
      fc.property(fc.array(term, { minLength: 1, maxLength: 4 }), (terms) => {
        const statement = `SELECT a FROM t WHERE ${terms.join(' OR ')} ORDER BY c`;
        expect(formatSqlStatement(statement, system)).toMatch(/^SELECT a FROM t WHERE b = \?.* ORDER BY c$/);
        for (const reported of [system, 'other_sql'])
          expect(formatSqlStatement(statement, reported)).not.toContain('planted');
      }),
      { seed: 2, numRuns: 1000 },
    );
  },
);
