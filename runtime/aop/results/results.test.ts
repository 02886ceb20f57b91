import * as rx from 'rxjs';
import { describe, expect, test, vi } from 'vitest';
import { captureRejection } from '../../fixtures/helpers.js';
import { profileObject } from './fixtures/profile-object.js';

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const collect = async (values) => {
  const all = [];
  for await (const value of values) all.push(value);
  return all;
};

class Task extends Promise {}

/** Simulates a PrismaPromise: a plain object that sends its request on the first `then`, `catch` or `finally`. */
function createPrismaPromise(send) {
  let sent;
  const start = () => (sent ??= send());
  return {
    then: (onValue, onError) => start().then(onValue, onError),
    catch: (onError) => start().catch(onError),
    finally: (onEnd) => start().finally(onEnd),
    [Symbol.toStringTag]: 'PrismaPromise',
  };
}

/** For each kind, a function that creates a result from async work, and a function that reads its value. */
const KINDS = {
  Observable: [(work) => rx.defer(work), (result) => rx.lastValueFrom(result.pipe(rx.map((value) => value)))],
  thenable: [createPrismaPromise, async (result) => await result],
  'thenable, by catch': [createPrismaPromise, (result) => result.catch((error) => Promise.reject(error))],
  subclass: [(work) => new Task((resolve) => resolve(work())), async (result) => await result],
  generator: [
    async function* (work) {
      yield await work();
    },
    async (result) => (await collect(result))[0],
  ],
};

function createService(createResult) {
  return {
    get(fails) {
      this.lastResult = createResult(async () => {
        this.step();
        await sleep(30);
        if (fails) throw new Error('down');
        return 7;
      });
      return this.lastResult;
    },
    step() {},
  };
}

/** Advances `performance.now()` by `ms`. */
function advanceClock(ms) {
  const { now } = Object.getPrototypeOf(performance);
  vi.spyOn(performance, 'now').mockImplementation(() => now.call(performance) + ms);
}

describe.each(['node', 'page'])('in a %s', (environment) => {
  describe.each(Object.entries(KINDS))('a %s', (_, [createResult, consume]) => {
    test('is timed until its work ends, and that work is a child of its call', async () => {
      const service = createService(createResult);
      const { stat, parentsOf, switches } = await profileObject(service, environment);
      const result = service.get();
      expect(result).toBe(service.lastResult);
      expect(await consume(result)).toBe(7);
      expect((await captureRejection(consume(service.get(true)))).message).toBe('down');
      expect(stat('get')).toMatchObject({ calls: 2, errors: 1, pending: 0 });
      expect(stat('get').elapsed).toBeGreaterThan(50);
      expect(parentsOf('step')).toEqual(['get', 'get']);
      expect(switches.recording().rows.operationGroups).toMatchObject([{ count: 2, failures: 1 }]);
      // On a loaded machine, other work can be the largest share.
      for (const { shares } of switches.operations())
        expect(shares.find(({ method }) => method !== 'other work').method).toBe('get');
    });

    test('that is never started is not pending, and the time before a late start is not counted', async () => {
      const service = createService(createResult);
      const { stat, switches } = await profileObject(service, environment);
      const result = service.get();
      expect(stat('get')).toMatchObject({ calls: 1, pending: 0 });
      expect(switches.recording().rows.operations.map(({ end }) => end)).toEqual([expect.any(Number)]);
      advanceClock(1e6);
      await consume(result);
      expect(stat('get').max).toBeLessThan(1e5);
      expect(switches.operations()[0].elapsed).toBeLessThan(1e5);
    });

    test('can be delayed, failed and stubbed', async () => {
      const service = createService(createResult);
      const { switches } = await profileObject(service, environment);
      vi.spyOn(console, 'warn').mockImplementation(() => {});
      let stop = switches.delay({ method: 'get' }, 60);
      const start = performance.now();
      expect(await consume(service.get())).toBe(7);
      expect(performance.now() - start).toBeGreaterThan(80);
      stop();
      stop = switches.fail({ method: 'get' }, 'no');
      expect((await captureRejection(consume(service.get()))).message).toBe('no');
      stop();
      switches.stub({ method: 'get' }, 9);
      const stubbed = service.get();
      expect(await consume(stubbed)).toBe(9);
      if (createResult === createPrismaPromise) expect(console.warn.mock.calls.join()).toContain('cannot be imitated');
      else expect(stubbed.constructor).toBe(service.lastResult.constructor);
    });

    test('has a span that ends with its work', async () => {
      const service = createService(createResult);
      const { switches } = await profileObject(service, environment);
      const spans = [];
      const startActiveSpan = (_name, _options, run) => {
        const span = { recordException() {}, setStatus: ({ message }) => (span.error = message), end: vi.fn() };
        spans.push(span);
        run(span);
      };
      switches.trace({ method: 'get' }, { startActiveSpan });
      await captureRejection(consume(service.get(true)));
      expect(spans.map(({ error, end }) => [error, end.mock.calls.length])).toEqual([
        [undefined, 1],
        ['down', 1],
      ]);
    });

    test('keeps a job open until its work ends', async () => {
      const service = createService(createResult);
      const { switches, operations } = await profileObject(service, environment);
      await captureRejection(consume(operations.run({ kind: 'job', name: 'tidy' }, () => service.get(true))));
      const [job] = switches.operations();
      expect(job).toMatchObject({ name: 'tidy', failed: true });
      expect(job.elapsed).toBeGreaterThan(25);
    });
  });

  test('a Subject, and a view of one, are not modified', async () => {
    const subject = new rx.Subject();
    const service = { itself: () => subject, view: () => subject.pipe(rx.map(String)) };
    const { stat, switches } = await profileObject(service, environment, 'itself,view');
    const keys = Reflect.ownKeys(subject);
    expect(Reflect.ownKeys(service.itself())).toEqual(keys);
    service.view().subscribe();
    expect(stat('view').pending).toBe(0);
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    switches.delay({ method: 'itself' }, 10);
    expect(service.itself()).toBe(subject);
    expect(warn.mock.calls.join()).toContain('cannot be delayed');
  });

  test('a stream counts up to its first value, and its later error counts too', async () => {
    const sinks = [];
    const service = {
      ticks() {
        return new rx.Observable((sink) => void sinks.push(sink));
      },
    };
    const { stat } = await profileObject(service, environment);
    const [left] = [1, 2].map(() => service.ticks().subscribe({ error() {} }));
    for (const sink of sinks) sink.next(1);
    advanceClock(1e6);
    left.unsubscribe();
    expect(stat('ticks')).toMatchObject({ pending: 0, errors: 0 });
    sinks[1].error(new Error('cut'));
    expect(stat('ticks')).toMatchObject({ calls: 2, pending: 0, errors: 1 });
    expect(stat('ticks').elapsed).toBeLessThan(1e5);
  });

  test('a generator that is left unfinished is neither pending nor slow', async () => {
    const service = {
      async *ticks() {
        yield 1;
        advanceClock(1e6);
        yield 2;
        yield 3;
      },
    };
    const { stat } = await profileObject(service, environment);
    const ticks = service.ticks();
    await ticks.next();
    await ticks.next();
    expect(stat('ticks').pending).toBe(0);
    expect(stat('ticks').max).toBeLessThan(1e5);
    await collect(ticks);
    expect(stat('ticks').max).toBeGreaterThan(9e5);
  });

  test('take stops an endless source, and calls in the subscriber are attributed to its caller', async () => {
    const service = {
      numbers() {
        return rx.range(0, Infinity);
      },
      show() {
        this.numbers()
          .pipe(rx.take(2))
          .subscribe(() => this.paint());
      },
      paint() {},
    };
    const { parentsOf, stat } = await profileObject(service, environment);
    service.show();
    expect(parentsOf('paint')).toEqual(['show', 'show']);
    expect(stat('numbers').pending).toBe(0);
  });

  test('many generators, finished and not, are all counted', async () => {
    const service = {
      async *pages() {
        yield await sleep(3);
      },
    };
    const { stat } = await profileObject(service, environment);
    for (let run = 0; run < 80; run++) await (run % 2 ? service.pages().next() : collect(service.pages()));
    expect(stat('pages')).toMatchObject({ calls: 80, pending: 0, errors: 0 });
  });

  test('an Observable that an async method returns is observed', async () => {
    const service = {
      async intercept() {
        return rx.timer(40);
      },
    };
    const { stat } = await profileObject(service, environment);
    await rx.lastValueFrom(await service.intercept());
    expect(stat('intercept').elapsed).toBeGreaterThan(35);
  });
});
