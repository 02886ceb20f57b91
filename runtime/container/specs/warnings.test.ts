import { expect, test, vi } from 'vitest';
import { captureRejection, ref, waitForNextTask } from '../../fixtures/helpers.js';
import wire from '../../wire/index.js';

class Http {
  open() {}
}
const onDemand = (args, $lifetime = 'lazy') => ({ create: { module: expect.unreachable, args }, $lifetime });

async function collectWarnings(spec) {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  await wire(spec);
  return warn.mock.calls.flat();
}

test.each([
  [/"http" has "craete".*Did you mean "create"/, { http: { craete: Http, init: 'open' } }],
  [/"http" has "creat".*Did you mean "create"/, { http: { creat: { module: Http } } }],
  [/\{ ref: "x" \}.*Write \$ref/, { x: 1, a: { create: { module: Http, args: [{ ref: 'x' }] } } }],
  [/"pdf" refers to "fnots".*Did you mean "fonts"/, { fonts: 1, pdf: onDemand([{ deep: ref('fnots') }]) }],
  [/"pdf" refers to "fonts.bold"/, { pdf: onDemand(ref('fonts.bold'), 'transient') }],
  [/"unit" refers to "databse"/, { database: 1, unit: onDemand(ref('databse'), 'scoped') }],
])('a typo logs the warning %s', async (warning, spec) => {
  expect(await collectWarnings(spec)).toEqual([expect.stringMatching(warning)]);
});

test.each([
  ['data whose keys resemble spec keys', { row: { created: 1, modules: ['a'], ref: 'main' }, git: { ref: 'main' } }],
  ['a literal', { x: 1, a: { literal: { ref: 'x' } }, b: onDemand({ literal: ref('nothing') }) }],
  ['a name in a nested scope', { a: onDemand({ inner: 1, other: ref('inner') }) }],
  ['a ref that a child may provide', { unit: onDemand(ref('request'), 'scoped') }],
])('%s logs no warning', async (_, spec) => {
  expect(await collectWarnings(spec)).toEqual([]);
});

test.each([
  ['synchronously', { a: ref('nothing') }],
  ['after a wait', { slow: { create: () => waitForNextTask().then(Object) }, a: ref('slow.nothing') }],
])('the stack of an error detected %s includes the call of wire', async (_, spec) => {
  async function startTheApp() {
    await wire(spec);
  }
  expect((await captureRejection(startTheApp())).stack).toContain('startTheApp');
});
