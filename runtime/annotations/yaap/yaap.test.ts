import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { openPage } from '../../agent/fixtures/page.js';
import { captureRejection } from '../../fixtures/helpers.js';
import wire from '../../wire/index.js';
import { process, register } from '../index.js';

const { Base, Service, custom, invalid, createStartable } = createRequire(import.meta.url)('../fixtures/yaap.js');
const createSpec = (buttons = []) => ({
  plugins: [{ module: 'yaap/wire' }],
  service: { create: Service },
  level: 'WARN',
  db: Promise.resolve('db'),
  config: { size: 3 },
  buttons,
});

test('process applies @Default before @NotNull', () => {
  const logger = process(new Base());
  expect([logger.log('a'), logger.log('a', null, false)]).toEqual(['INFO a true', 'INFO a false']);
  expect(() => logger.log()).toThrow(new TypeError('@NotNull: the parameter "message" of log() is null or undefined.'));
});

test('the plugin autowires, listens, and calls the lifecycle methods', async () => {
  const buttons = [new EventTarget(), new EventTarget()];
  const click = () => buttons.map((button) => button.dispatchEvent(new Event('click')));
  const context = await wire(createSpec(buttons));
  const { service } = context;
  expect([service.log('a'), service.arrow(), service.both('own'), (await service.generate().next()).value]).toEqual([
    'INFO a true',
    'WARN',
    ['own', 'db'],
    3,
  ]);
  click();
  await context.destroy();
  click();
  expect(service.events).toEqual(['open db', 'click', 'click', 'close WARN']);
});

test('a registered processor has all three hooks called', () => {
  const calls = [];
  register({
    annotation: '@Tag',
    processClass: (_, value, config) => calls.push([value, config.own]),
    processParameter: (_, fn, parameters) =>
      calls.push([
        fn.parameters.length,
        ...parameters.map(({ name, index, annotation }) => `${name}${index}${annotation.parameters}`),
      ]),
    processFunction: (_, fn, args) => calls.push([fn.name, ...args]),
  });
  process(custom(), { own: 1 });
  expect(calls).toEqual([
    ['class', 1],
    [3, '_a01', '_c2'],
    ['run', 'x', 2],
  ]);
});

test.each([
  ['unknown', 'unknown annotation @Defualt on the parameter "_level" of run()'],
  ['unresolved', '@Autowired on the parameter "_absent" of run(), but no component'],
  ['misplaced', '@PostConstruct on the parameter "_a" of run(), where it has no meaning'],
  ['unreadable', 'run(): @Default cannot be read: its arguments are not literals'],
  ['route', 'wirescope/annotations/express'],
])('an %s annotation is reported', async (name, message) => {
  expect((await captureRejection(wire({ $plugins: ['yaap/wire'], it: { literal: invalid[name] } }))).message).toContain(
    message,
  );
});

test('the panel shows the annotation as the origin of refs and advice, and can disable the advice', async () => {
  const page = await openPage();
  const { service } = await page.wire(createSpec());
  const panel = page.attach();
  expect(panel.component('service').refs).toContainEqual(expect.objectContaining({ ref: 'db', origin: '@Autowired' }));
  const advice = panel.rows('advice').find(({ label }) => label.startsWith('@NotNull'));
  expect(advice.origin).toBe('annotation');
  panel.send({ type: 'enableAdvice', id: advice.id, enabled: false });
  expect(service.log()).toBe('INFO undefined true');
});

test('@PostConstruct waits for that of autowired dependencies, and a cycle does not hang', async () => {
  const log = [];
  const part = (...args) => ({ literal: createStartable(log, ...args) });
  await wire({ $plugins: ['yaap/wire'], app: part('app', 'db'), db: part('db') });
  expect(log).toEqual(['db begins', 'db ends', 'app begins', 'app ends']);
  await wire({ $plugins: ['yaap/wire'], a: part('a', 'b'), b: part('b', 'a') });
  expect(log.length).toBe(8);
});
