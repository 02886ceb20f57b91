import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { installTarball, TSC } from '../support/installed.js';
import { listVersions } from '../support/versions.js';

describe.each(listVersions('typescript'))('$label', ({ set, directory }) => {
  const tsc = set ? [join(directory, 'bin/tsc'), ...TSC.slice(1)] : TSC;
  const app = installTarball();
  afterAll(app.remove);

  /** Compiles `source` as the file `name`, and returns the line and message of each error. */
  function compileAndListErrors(name, source, ...flags) {
    app.write({ [name]: source });
    const output = app.node(...tsc, '--module', 'nodenext', '--target', 'es2022', ...flags, name);
    const errors = [...output.matchAll(/^(\S+)\((\d+),\d+\): (.*)/gm)];
    if (!errors.length) expect(output).toBe('');
    return errors.map(([, file, line, message]) => ({ line: file === name ? Number(line) : file, message }));
  }

  test('valid usage has the inferred types, and each invalid usage is a compile error', () => {
    const source = readFileSync('e2e/fixtures/types.ts', 'utf8');
    const lines = source.trimEnd().split('\n');
    const invalidLines = lines.slice(lines.findIndex((line) => line.includes('must fail to compile')) + 1);
    expect(compileAndListErrors('types.mts', source).map(({ line }) => lines[line - 1] ?? line)).toEqual(invalidLines);
  });

  test('defineSpec accepts valid specs, and reports each error on its line', () => {
    const source = readFileSync('e2e/fixtures/checked.ts', 'utf8');
    const expected = source.split('\n').flatMap((text, index) => {
      const expectedText = /[,;] \/\/ ✗ (.*)/.exec(text)?.[1];
      return expectedText ? [{ line: index + 1, message: expect.stringContaining(expectedText) }] : [];
    });
    expect(compileAndListErrors('checked.mts', source)).toEqual(expected);
  });

  test('the type checks are identical for wirescope/core and for require()', () => {
    const createUsage = (from) => `
      ${from}.wire(${from}.defineSpec({ a: ${from}.create(Date), b: ${from}.ref('a') })).then((app) => app.b.getTime());
      ${from}.defineSpec({ b: ${from}.ref('a') });`;
    const expectedErrors = [{ line: 3, message: expect.stringContaining("No component is named 'a'") }];
    expect(compileAndListErrors('core.mts', `import * as core from 'wirescope/core';${createUsage('core')}`)).toEqual(
      expectedErrors,
    );
    expect(compileAndListErrors('required.cts', `import full = require('wirescope');${createUsage('full')}`)).toEqual(
      expectedErrors,
    );
  });

  test('a spec of 200 components type-checks, also without the DOM lib', () => {
    const indices = Array.from({ length: 200 }, (_, index) => index);
    const generateLines = (write) => indices.map(write).join('\n');
    const listDependencies = (i) => (i ? [i - 1, i >> 1] : []);
    const source = `import wire, { create, defineSpec } from 'wirescope';
      ${generateLines((i) => `declare class C${i} { constructor(${listDependencies(i).map((n, position) => `p${position}: C${n}`)}); id: ${i}; open(): void }`)}
      const app = await wire(defineSpec({
        ${generateLines((i) => `c${i}: create(C${i}, [${listDependencies(i).map((n) => `'c${n}'`)}], { init: 'open', $lifetime: 'lazy', before: { open: 'c0.open' } }), r${i}: { $ref: 'c${i}' },`)}
      }));
      ${generateLines((i) => `app.r${i}.id satisfies ${i}; (await app.c${i}).id satisfies ${i};`)}`;
    app.link('@types/node');
    expect(compileAndListErrors('large.mts', source, '--lib', 'es2022', '--types', 'node', '--skipLibCheck')).toEqual(
      [],
    );
  });
});

test.each(['wirescope', 'wirescope/core'])('require(%j) exports defineSpec, create and ref', (entry) => {
  const app = installTarball();
  onTestFinished(app.remove);
  const program = `const wire = require('${entry}');
    const spec = wire.defineSpec({ n: 2, half: wire.create((n) => n / 2, ['n']), same: wire.ref('half') });
    wire(spec).then(({ same }) => console.log(String(same)));`;
  expect(app.node('-e', program)).toBe('1');
});
