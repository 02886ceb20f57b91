import { createRequire } from 'node:module';
import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { ref, waitForNextTask } from '../fixtures/helpers.js';
import wire from '../wire/index.js';

const original = createRequire(import.meta.url)('wire');
const STEPS = ['create', 'init', 'ready'];

const plans = fc.array(
  fc.record({
    position: fc.nat(),
    dependencies: fc.array(
      fc.record({ on: fc.nat(), via: fc.constantFrom('args', 'properties', 'init', 'nested', 'inline') }),
      { maxLength: 3 },
    ),
    slow: fc.subarray([...STEPS, 'destroy']),
    inScope: fc.boolean(),
  }),
  { minLength: 1, maxLength: 12 },
);

/** Builds a spec in which each component depends only on earlier ones, declared in a shuffled order. */
function createSpec(plan, log, failing) {
  const getPath = (index) => (plan[index].inScope ? `c${index}.inner` : `c${index}`);
  function definition(name, slow, inputs) {
    const step = (kind, result) => {
      const finish = () => {
        if (failing === `${name}:${kind}`) throw failing;
        log.push(`${name}:${kind}`);
        return result;
      };
      return slow.includes(kind) ? waitForNextTask().then(finish) : finish();
    };
    const methods = {
      init(...args) {
        this.initArgs = args;
        return step('init');
      },
      ready: () => step('ready'),
      destroy: () => step('destroy'),
    };
    const module = (...args) => step('create', Object.assign(Object.create(methods), { name, args }));
    return {
      create: { module, args: inputs.args },
      properties: { ...inputs.properties },
      init: { init: inputs.init },
      ready: 'ready',
      destroy: 'destroy',
    };
  }
  const edges = [];
  const entries = plan.map(({ dependencies, slow, inScope, position }, index) => {
    const inputs = { args: [], properties: [], init: [] };
    for (const [count, { on, via }] of (index ? dependencies : []).entries()) {
      const dependency = ref(getPath(on % index));
      edges.push([`c${index}`, `c${on % index}`]);
      if (via === 'nested') inputs.properties.push({ deep: { list: [dependency] } });
      else if (via === 'inline')
        inputs.args.push(definition(`c${index}i${count}`, slow, { args: [dependency], init: [] }));
      else inputs[via].push(dependency);
    }
    const component = definition(`c${index}`, slow, inputs);
    return { position, name: `c${index}`, value: inScope ? { inner: component } : component };
  });
  const spec = Object.fromEntries(
    entries.toSorted((a, b) => a.position - b.position).map(({ name, value }) => [name, value]),
  );
  return { spec, edges };
}

/** Serializes the object graph of `value`, numbering objects so that shared references are compared too. */
function serializeGraph(value, seen = new Map()) {
  if (typeof value !== 'object') return value;
  if (seen.has(value)) return `#${seen.get(value)}`;
  seen.set(value, seen.size);
  // wire.js also leaves a nested scope's inline components on it, under keys such as "undefined[0]".
  return Object.keys(value)
    .filter((key) => !key.includes('['))
    .sort()
    .map((key) => [key, serializeGraph(value[key], seen)]);
}

const listNames = (log, step) =>
  log
    .filter((entry) => entry.endsWith(step))
    .map((entry) => entry.split(':')[0])
    .sort();

test('random specs produce the same object graph as wire.js', async () => {
  const property = fc.property(plans, async (plan) => {
    const [actual, expected] = await Promise.all([wire, original].map((each) => each(createSpec(plan, []).spec)));
    const names = plan.map((_, index) => `c${index}`);
    expect(serializeGraph(names.map((name) => actual[name]))).toEqual(
      serializeGraph(names.map((name) => expected[name])),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('steps run in order, dependencies are initialized first and destroyed last', async () => {
  const property = fc.property(plans, async (plan) => {
    const log = [];
    const { spec, edges } = createSpec(plan, log);
    await (await wire(spec)).destroy();
    for (const name of listNames(log, 'create')) {
      expect(log.filter((entry) => entry.startsWith(`${name}:`))).toEqual(
        [...STEPS, 'destroy'].map((step) => `${name}:${step}`),
      );
    }
    for (const [dependent, dependency] of edges) {
      expect(log.indexOf(`${dependency}:init`)).toBeLessThan(log.indexOf(`${dependent}:init`));
      expect(log.indexOf(`${dependency}:destroy`)).toBeGreaterThan(log.indexOf(`${dependent}:destroy`));
    }
  });
  await fc.assert(property, { seed: 2, numRuns: 200 });
});

test('after a failure anywhere, every created component is destroyed exactly once', async () => {
  const stray = vi.spyOn(console, 'error');
  const property = fc.property(plans, fc.nat(), fc.constantFrom(...STEPS), async (plan, failingIndex, step) => {
    const log = [];
    const failing = `c${failingIndex % plan.length}:${step}`;
    await expect(wire(createSpec(plan, log, failing).spec)).rejects.toBe(failing);
    // Each pending step takes one task, so three tasks without a log entry mean that all have finished.
    for (let quiet = 0, length; quiet < 3; quiet = log.length === length ? quiet + 1 : 0) {
      length = log.length;
      await waitForNextTask();
    }
    expect(listNames(log, 'destroy')).toEqual(listNames(log, 'create'));
  });
  await fc.assert(property, { seed: 3, numRuns: 400 });
  expect(stray).not.toHaveBeenCalled();
});
