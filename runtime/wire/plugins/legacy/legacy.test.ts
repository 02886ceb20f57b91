import { expect, test, vi } from 'vitest';
import { captureRejection } from '../../../fixtures/helpers.js';
import wire from '../../index.js';

/** Returns the result of `use(wire)`, called with the contextual `wire` of a wire.js-style factory. */
async function runInFactory(use) {
  const plugin = () => ({ factories: { use: (resolver, _, contextualWire) => resolver.resolve(use(contextualWire)) } });
  return (await wire({ $plugins: [plugin], pair: [1, 2], result: { use: true } })).result;
}

test.each([
  ['otherwise', ({ absent }) => absent().otherwise((error) => error.code), 'UNKNOWN_REF'],
  [
    'catch with a test',
    ({ absent }) =>
      absent()
        .catch(TypeError, () => 'no')
        .catch(Boolean, () => 'yes'),
    'yes',
  ],
  ['else and orElse', ({ absent, pair }) => pair().yield(absent()).else(absent().orElse(3)), 3],
  ['always', ({ absent }) => absent().always((error) => error.name), 'WiringError'],
  [
    'tap and ensure',
    ({ pair }) =>
      pair()
        .tap((items) => items.push(3))
        .ensure(() => 0),
    [1, 2, 3],
  ],
  [
    'spread, later in a chain',
    ({ pair }) =>
      pair()
        .then((items) => items)
        .delay(1)
        .spread((a, b) => a + b),
    3,
  ],
  [
    'timeout',
    ({ pair }) =>
      pair()
        .yield(new Promise(() => {}))
        .timeout(1)
        .otherwise(({ name }) => name),
    'TimeoutError',
  ],
  ['done', ({ pair }) => new Promise((resolve) => pair().done(resolve)), [1, 2]],
])("a plugin's promises have when.js's %s", async (_, use, result) => {
  const refs = ({ resolveRef }) => ({ pair: () => resolveRef('pair'), absent: () => resolveRef('absent') });
  expect(await runInFactory((contextualWire) => use(refs(contextualWire)))).toEqual(result);
});

test('wire/lib/pipeline and wire/lib/array work in a facet', async () => {
  const { pipeline, array } = await wire({
    pipeline: { module: 'wire/lib/pipeline' },
    array: { module: 'wire/lib/array' },
  });
  const handlers = [];
  const connect = (resolver, facet, contextualWire) =>
    resolver.resolve(
      Promise.all(
        array.delegate(facet.options).map(async (text) => handlers.push(await pipeline(facet, text, contextualWire))),
      ),
    );
  const show = vi.fn();
  const spec = (pipelines) => ({
    $plugins: [() => ({ facets: { pipelines: { connect } } })],
    double: (n) => n * 2,
    maths: {
      literal: {
        step: 1,
        next(n) {
          return n + this.step;
        },
      },
    },
    view: { literal: { show }, pipelines },
  });
  await wire(spec('double | maths.next | show'));
  handlers[0](4);
  expect(show).toHaveBeenCalledWith(9);
  expect((await captureRejection(wire(spec('maths')))).message).toContain('is not a function');
  expect([array.union([1, 2], [2, 3]), array.fromArguments('abc', 1)]).toEqual([
    [1, 2, 3],
    ['b', 'c'],
  ]);
});
