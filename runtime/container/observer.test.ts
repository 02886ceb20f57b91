import { afterEach, expect, test, vi } from 'vitest';
import { ref } from '../fixtures/helpers.js';
import wire from '../wire/index.js';
import { setObserver } from './observer.js';

const EVENTS =
  'contextOpened contextChanged componentDeclared componentChanged stepBegan stepEnded refResolved waitBegan resumed loadBegan failed';
const createObserver = (report) =>
  Object.fromEntries(EVENTS.split(' ').map((event) => [event, (...args) => report(event, ...args)]));

afterEach(() => setObserver(undefined));

test('an observer is notified of steps and refs', async () => {
  const events = [];
  setObserver(
    createObserver(
      (event, subject) => /^(step|ref)/.test(event) && events.push(`${event} ${subject.name} ${subject.step}`),
    ),
  );
  await wire({ a: 1, b: ref('a') });
  expect(events).toEqual([
    'stepBegan a create',
    'stepEnded a create',
    'stepBegan b create',
    'refResolved b create',
    'stepEnded b create',
  ]);
});

test('an observer that throws is logged, and wiring continues', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  setObserver(
    createObserver(() => {
      throw new Error('broken');
    }),
  );
  const context = await wire({ b: ref('a'), a: 1 });
  await context.destroy();
  expect(context.b).toBe(1);
  expect(logged).toHaveBeenCalled();
});
