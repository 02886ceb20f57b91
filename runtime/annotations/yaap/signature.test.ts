import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { readSignature } from './signature.js';

const TRAPS = [
  "'/*@Trap*/)'",
  '"),{"',
  '`${[1, 2]},)/*@Trap*/`',
  '/[),]\\/*/g',
  '(1, 2)',
  '[1, { a: 2 }]',
  '(a, /*@Trap*/ b) => { return a / b; }',
  '4 / 2',
];
const literal = fc.oneof(fc.boolean(), fc.integer(), fc.constantFrom('a, b', ')', '@Not', 'é', null, [1, { a: '(' }]));
const annotations = fc.array(
  fc.record({ name: fc.constantFrom('@A', '@Bb'), parameters: fc.array(literal, { maxLength: 2 }) }),
  { maxLength: 2 },
);
const parameter = fc.record({
  form: fc.constantFrom('plain', '{ a, b: [c] = [] }', '[d, e]'),
  fallback: fc.option(fc.constantFrom(...TRAPS)),
  annotations,
});
const FORMS = [
  'function (P)C{B}',
  'async function* named(P)C{B}',
  'method(P) C {B}',
  "async ['key(' + (1)](P)C{B}",
  "'a(b'(P)C{B}",
  '*class(P)C{B}',
  '(P)C => {B}',
  'async (P) => C{B}',
];

const formatComment = (list) =>
  list.length
    ? `/*${list.map(({ name, parameters }) => name + (parameters.length ? `(${JSON.stringify(parameters).slice(1, -1)})` : '')).join('\r\n * ')}*/`
    : '';

test('any signature is read back as it was written', async () => {
  const property = fc.property(
    fc.constantFrom(...FORMS),
    fc.array(parameter, { maxLength: 4 }),
    fc.boolean(),
    annotations,
    fc.constantFrom(' ', '\n// /*@Trap*/ )\n', '/* plain, ) */'),
    (form, list, rest, own, gap) => {
      const written = list.map(
        ({ form, fallback, annotations }, index) =>
          `${formatComment(annotations)}${gap}${form === 'plain' ? `p${index}` : form}${fallback ? ` = ${fallback}` : ''}`,
      );
      const parts = {
        P: [...written, rest ? '...more' : ''].join(','),
        C: formatComment(own),
        B: `/*@Trap*/ ${TRAPS.join(';')}`,
      };
      expect(readSignature(form.replace(/[PCB]/g, (key) => parts[key]))).toEqual({
        annotations: own,
        parameters: [
          ...list.map(({ form, annotations }, index) => ({
            name: form === 'plain' ? `p${index}` : '',
            index,
            rest: false,
            annotations,
          })),
          ...(rest ? [{ name: 'more', index: list.length, rest, annotations: [] }] : []),
        ],
      });
    },
  );
  await fc.assert(property, { seed: 9, numRuns: 1000 });
});

test('an arrow with a bare parameter, and a class', () => {
  expect(readSignature('async x => /*@A*/ x(/*@B*/ 1)')).toMatchObject({
    parameters: [{ name: 'x' }],
    annotations: [{ name: '@A' }],
  });
  expect(readSignature('class A { run(/*@A*/ x) {} }')).toEqual({ parameters: [], annotations: [] });
});
