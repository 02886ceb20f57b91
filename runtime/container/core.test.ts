import { expect, test } from 'vitest';
import { captureRejection, ref } from '../fixtures/helpers.js';
import aop from '../wire/plugins/aop.js';
import wire from './core.js';

test('plugins passed as values, including wire.js-style ones, run before wire returns', async () => {
  const log = [];
  const upper = () => ({ resolvers: { upper: (resolver, id) => resolver.resolve(id.toUpperCase()) } });
  const wiring = wire({
    $plugins: [aop, upper],
    logWord: { literal: (word) => log.push(word) },
    bell: { create: () => ({ ring() {} }), before: { ring: 'logWord' }, ready: { ring: ref('upper!ding') } },
  });
  expect(log).toEqual(['DING']);
  await wiring;
});

test.each([
  [{ $plugins: ['wire/aop'] }, "Import 'wirescope/aop'"],
  [{ cart: { create: './cart.js' } }, "Import './cart.js'"],
  ['./spec.js', "Import './spec.js'"],
])('the id in %j throws an error that names the module to import', async (spec, fix) => {
  expect(await captureRejection(wire(spec))).toMatchObject({ code: 'LOAD_FAILED', mend: expect.stringContaining(fix) });
});
