import { EventEmitter } from 'node:events';
import { runInNewContext } from 'node:vm';
import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';

/** A new copy of the runtime, whose patches start uninstalled. */
function importInspector() {
  vi.resetModules();
  return import('../index.js');
}

class Scraper {
  readTitle() {
    return 'title';
  }
}

test('a timed method keeps its source text, also after timing has stopped', async () => {
  const { instrument } = await importInspector();
  const scraper = new Scraper();
  const expected = String(scraper.readTitle);
  const nativeSource = String(Function.prototype.toString);
  const stop = instrument(scraper, 'scraper').time();
  const wrapper = scraper.readTitle;
  expect(wrapper).not.toBe(Scraper.prototype.readTitle);
  expect(runInNewContext(`(function ${wrapper})()`)).toBe('title');
  expect(Function.prototype.toString.call(wrapper)).toBe(expected);
  expect(String(Function.prototype.toString)).toBe(nativeSource);
  stop();
  expect([String(wrapper), wrapper.toString()]).toEqual([expected, expected]);
});

test('the platform is restored when no wrapper was added as a listener', async () => {
  const { instrument } = await importInspector();
  const prototypes = [Function.prototype, EventEmitter.prototype, EventTarget.prototype];
  const expected = prototypes.map(Object.getOwnPropertyDescriptors);
  const stop = instrument(new Scraper(), 'scraper').time();
  expect(EventEmitter.prototype.off).toBe(EventEmitter.prototype.removeListener);
  new EventEmitter().on('tick', () => {});
  stop();
  expect(prototypes.map(Object.getOwnPropertyDescriptors)).toEqual(expected);
});

test('assigning over a timed inherited method creates an enumerable property, last in the key order', async () => {
  const { instrument } = await importInspector();
  const scraper = new Scraper();
  const heir = Object.create(scraper);
  const stop = instrument(scraper, 'scraper').time();
  const readTitle = () => 'other';
  Object.assign(heir, { readTitle });
  expect([Object.keys(heir), Object.keys(scraper), scraper.readTitle()]).toEqual([['readTitle'], [], 'title']);
  Object.assign(new Proxy(scraper, {}), { first: 1, readTitle, last: 2 });
  expect(Object.entries(scraper)).toEqual(Object.entries({ first: 1, readTitle, last: 2 }));
  stop();
  expect(Object.entries(scraper)).toEqual(Object.entries({ first: 1, readTitle, last: 2 }));
});

const EMITTER_ACTIONS = {
  on: ({ emitter }, listener) => void emitter.on('tick', listener),
  once: ({ emitter }, listener) => void emitter.once('tick', listener),
  prepend: ({ emitter }, listener) => void emitter.prependListener('tick', listener),
  off: ({ emitter }, listener) => void emitter.off('tick', listener),
  emit: ({ emitter }) => emitter.emit('tick'),
  add: ({ target }, listener) => target.addEventListener('tick', listener),
  capture: ({ target }, listener) => target.addEventListener('tick', listener, { capture: true }),
  remove: ({ target }, listener) => target.removeEventListener('tick', listener),
  removeCapture: ({ target }, listener) => target.removeEventListener('tick', listener, { capture: true }),
  dispatch: ({ target }) => target.dispatchEvent(new Event('tick')),
};

test('emitters call the same listeners whenever timing is switched on and off', async () => {
  const { instrument } = await importInspector();
  let timedCallCount = 0;

  function runSteps(steps, isTimingAllowed) {
    let callCount = 0;
    class Widget {
      handleTick() {
        callCount++;
      }
    }
    const widgets = [new Widget(), new Widget()];
    const switches = widgets.map((widget) => instrument(widget, 'widget'));
    const emitters = { emitter: new EventEmitter().setMaxListeners(0), target: new EventTarget() };
    let stops = [];
    const counts = steps.map(({ action, index, isTimed }) => {
      if ((isTimed && isTimingAllowed) !== stops.length > 0) {
        for (const stop of stops) stop();
        stops = stops.length ? [] : switches.map((item) => item.time());
      }
      EMITTER_ACTIONS[action](emitters, widgets[index].handleTick);
      return [callCount, emitters.emitter.listenerCount('tick')];
    });
    timedCallCount += switches[0].stats()[0]?.calls ?? 0;
    for (const stop of stops) stop();
    for (const item of switches) item.remove();
    return counts;
  }

  const step = fc.record({
    action: fc.constantFrom(...Object.keys(EMITTER_ACTIONS)),
    index: fc.nat(1),
    isTimed: fc.boolean(),
  });
  await fc.assert(
    fc.property(fc.array(step, { maxLength: 25, size: 'max' }), (steps) => {
      expect(runSteps(steps, true)).toEqual(runSteps(steps, false));
    }),
    { seed: 3, numRuns: 400 },
  );
  expect(timedCallCount).toBeGreaterThan(10);
});
