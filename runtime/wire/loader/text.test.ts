import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText } from '../../utils/decode.js';
import { parseJson } from './text.js';

test.each([
  ['{\n  "a": 1,\n}', '"}" at line 3, column 1'],
  ['{ "a" 1 }', '"1" at line 1, column 7'],
  ["{ 'a': 1 }", 'line 1, column 3'],
  ['[1, [2}', '"}" at line 1, column 7'],
  ['{} {}', 'line 1, column 4'],
  ['[1,', 'end at line 1, column 4'],
  ['', 'end at line 1, column 1'],
])('the syntax error in %j is located', (text, location) => {
  expect(() => parseJson(text)).toThrow(location);
});

test('a stray character after any JSON is located at its end', async () => {
  const property = fc.property(fc.json(), (json) => {
    expect(() => parseJson(`${json}\n@`)).toThrow('"@" at line 2, column 1');
  });
  await fc.assert(property, { seed: 4 });
});

test('every encoding reads the same', () => {
  const text = '\ufeff{\r\n"é"}';
  const saved = [
    Buffer.from(text.slice(1)),
    Buffer.from(text),
    Buffer.from(text, 'utf16le'),
    Buffer.from(text, 'utf16le').swap16(),
  ];
  expect(new Set(saved.map((bytes) => decodeText(bytes)))).toEqual(new Set(['{\n"é"}']));
  expect(() => decodeText(Buffer.from('Café!', 'latin1'))).toThrow('save it as UTF-8');
});

test.each([true, false])('UTF-16 without a byte-order mark is rejected with lenient %s', (lenient) => {
  for (const bytes of [Buffer.from('{}', 'utf16le'), Buffer.from('{}', 'utf16le').swap16()])
    expect(() => decodeText(bytes, lenient)).toThrow('save it as UTF-8');
});

test.each(['ab', '\\n'])('a syntax error after a very long string of %s is located', (chunk) => {
  expect(() => parseJson(`["${chunk.repeat(7_500_000)}"\n@`)).toThrow('"@" at line 2, column 1');
});

test('a syntax error within a string is located', () => {
  expect(() => parseJson('["a\\x"]')).toThrow('line 1, column 4');
  expect(() => parseJson('["a')).toThrow('end at line 1, column 4');
});
