import { createRequire } from 'node:module';
import { Container } from 'inversify';
import { expect, test } from 'vitest';
import { stopAfterTest } from '../../../adapters/fixtures/helpers.js';
import { inspect } from '../../../adapters/inversify/index.js';
import { createAppBuilder } from '../../../adapters/nest/fixtures/builder.js';

const listLabels = (switches) => switches.recording().rows.components.map(({ label, name }) => label ?? name);

test('members of a multi-binding get distinct labels, without running a getter or exposing a secret', () => {
  const container = new Container();
  const switches = stopAfterTest(inspect(container));
  let reads = 0;
  const getter = { enumerable: true, get: () => `name ${reads++}` };
  container.bind('Tool').to(class Hammer {});
  container.bind('Tool').to(class Saw {});
  for (const kind of ['move', 'select'])
    container.bind('Command').toConstantValue(Object.defineProperty({ group: 'edit', kind }, 'name', getter));
  for (const password of ['abc', 'xyz']) container.bind('Login').toConstantValue({ password });
  for (const key of ['abc', 'xyz']) container.bind('apiKey').toConstantValue(key);
  expect(listLabels(switches).join('; ')).toBe(
    'Tool (Hammer); Tool (Saw); Command (kind: move); Command (kind: select); Login; Login #2; apiKey; apiKey #2',
  );
  expect(reads).toBe(0);
});

test('minified names are reported once, with the fix', () => {
  const container = new Container();
  const switches = stopAfterTest(inspect(container));
  const listNotes = () => switches.findings().filter(({ rule }) => rule === 'minified-names');
  const bind = (name) => container.bind(name).toConstantValue(new { [name]: class {} }[name]());
  ['A', 'B', 'C', 'Db'].forEach(bind);
  expect(listNotes()).toEqual([]);
  ['e', 'tn'].forEach(bind);
  expect(listNotes()).toMatchObject([{ fix: expect.stringContaining('keepNames') }]);
});

test("Nest's generated names are replaced by readable ones in components, routes, advice and calls", async () => {
  const { common, core, createController, startServer, inspectNest, createService } = createAppBuilder(
    createRequire(import.meta.url),
  );
  const createGuard = (type) =>
    common.mixin(
      class MixinAuthGuard {
        canActivate() {
          return type !== 'none';
        }
      },
    );
  const { switches } = inspectNest();
  const guards = common.UseGuards(createGuard('jwt'), createGuard(['a', 'b']), createGuard());
  const get = await startServer({
    controllers: [createController('Shop', [], { item: () => 'item' }, { item: [guards] })],
    providers: [
      { provide: core.APP_GUARD, useValue: new (createService('Open', [], { canActivate: () => true }))() },
      { provide: '80c25110b2da778834ff5', useClass: createService('Mailer') },
      { provide: 'OPTIONS[80c25110b2da778834ff5]', useValue: {} },
    ],
  });
  const stop = switches.time();
  await get('item');
  const { components, advice, calls, routes } = switches.recording().rows;
  stop();
  const expected = [
    "AuthGuard('jwt')",
    "AuthGuard(['a', 'b'])",
    'AuthGuard()',
    'APP_GUARD (Open)',
    'Mailer',
    'OPTIONS',
  ];
  expect(listLabels(switches)).toEqual(expect.arrayContaining(expected));
  const displayed = JSON.stringify([components.map(({ name, ...rest }) => rest), advice, calls, routes]);
  expect(displayed).not.toMatch(/[\da-f]{21}/);
  expect(calls.map(({ path }) => path)).toContain("AuthGuard('jwt')");
});
