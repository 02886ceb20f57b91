import { expect, test } from 'vitest';
import { createView, stopAfterTest } from './fixtures/helpers.js';
import { patchMethod, watchOnce } from './index.js';

function createToyAdapter() {
  let context;
  const switches = watchOnce({}, 'Toy', undefined, (adapter) => {
    context = adapter.openRoot('toy');
  });
  stopAfterTest(switches);
  const db = context.declare({ name: 'db', lifetime: 'lazy', origin: 'a factory' });
  return { context, db, getView: () => createView(switches) };
}

test('setNote applies to a component that has no instance', () => {
  const { db, getView } = createToyAdapter();
  db.setNote('Its hooks are not seen.');
  expect(getView().getComponent('db')).toMatchObject({ state: 'declared', note: 'Its hooks are not seen.' });
});

test('start-up completes when every holdStartUp is released, and a repeated release is ignored', () => {
  const { context, db, getView } = createToyAdapter();
  db.make(() => ({}));
  const [releaseFirst, releaseSecond] = [context.holdStartUp(), context.holdStartUp()];
  releaseFirst();
  releaseFirst();
  expect(getView().contexts[0].state).toBe('wiring');
  releaseSecond();
  expect(getView().contexts[0].state).toBe('ready');
});

test('patchMethod preserves name and length, adds no own key, and skips methods that it cannot patch', () => {
  const target = Object.create({ add: (a, b) => a + b });
  const restore = patchMethod(target, 'add', (add) => (a) => add(a, 10));
  expect([target.add(1, 2), target.add.name, target.add.length, Object.keys(target)]).toEqual([11, 'add', 2, []]);
  restore();
  expect(Reflect.ownKeys(target)).toEqual([]);
  expect(patchMethod(target, 'absent', () => () => {})).toBeUndefined();
  expect(patchMethod(Object.freeze(target), 'add', () => () => {})).toBeUndefined();
});
